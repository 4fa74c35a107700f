"""The power of each cosine component, in blocks all over some planes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._kernels import Array, ValueBounds, cosine_basis

SIDE = 16
#: Each component's frequency; Nyquist's along one axis would be `SIDE`.
FREQUENCY = np.hypot(*np.indices((SIDE, SIDE)))
_MOST_BLOCKS, _LEAST_STEP = 6000, 3
# With a greater share of black or white samples, clipping has taken some of the noise.
_MOST_CLIPPED = 0.03


class Blocks(NamedTuple):
    levels: Array
    #: (block, y, x)
    power: Array
    is_clipped: Array

    def where(self, chosen: Array) -> Blocks:
        return Blocks(*(column[chosen] for column in self))

    def relative(self, band: Array, spectrum: Array) -> Array:
        """Each block's variance, if that band holds only noise of that spectrum."""
        return self.power.reshape(len(self.power), -1) @ band.ravel() / spectrum[band].sum()


def blocks_of(planes: Sequence[Array], guides: Sequence[Array], ends: ValueBounds) -> Blocks:
    """Those without a missing sample. `guides` give their levels. Counts have NaN for `ends`."""
    pairs = [pair for pair in zip(planes, guides, strict=True) if min(pair[0].shape) >= SIDE]
    known = sum(np.isfinite(plane).sum() for plane, _ in pairs)
    step, basis = max(int(np.sqrt(known / _MOST_BLOCKS)) + 1, _LEAST_STEP), cosine_basis(SIDE)

    def transformed(plane: Array, rows: Array) -> Array:
        """Across and then down, so that blocks in one column share the first half of the work."""
        across = sliding_window_view(plane, SIDE, axis=1)[:, ::step] @ rows.T
        return (sliding_window_view(across, SIDE, axis=0)[::step] @ rows.T).swapaxes(2, 3)

    columns: list[list[Array]] = [[np.empty(0)], [np.empty((0, SIDE, SIDE))], [np.empty(0, bool)]]
    mean = np.full((1, SIDE), 1 / SIDE)
    for plane, guide in pairs:
        with np.errstate(invalid="ignore"):
            levels, power = transformed(guide, mean).ravel(), transformed(plane, basis) ** 2
        clipped = transformed(np.isin(guide, ends).astype(float), mean).ravel() > _MOST_CLIPPED
        power = power.reshape(-1, SIDE, SIDE)
        is_whole = np.isfinite(levels + power[:, 0, 0])
        if np.isnan(ends).all():  # A block without a photon says nothing of their noise.
            is_whole &= levels > np.nanmin(guide, initial=np.inf) + 1e-9 * abs(levels)
        for column, values in zip(columns, (levels, power, clipped), strict=True):
            column.append(values[is_whole])
    return Blocks(*map(np.concatenate, columns))
