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
        return self.power.reshape(len(self.power), -1) @ band.ravel() / (spectrum[band].sum() or 1)


def blocks_of(
    planes: Sequence[Array], guides: Sequence[Array], ends: ValueBounds, side: int = SIDE
) -> Blocks:
    """Return the blocks that have no missing sample.

    `guides` give their levels. For photon counts, which are never clipped, `ends` are NaN.
    """
    pairs = [pair for pair in zip(planes, guides, strict=True) if min(pair[0].shape) >= side]
    known = sum(np.isfinite(plane).sum() for plane, _ in pairs)
    most = _MOST_BLOCKS * (SIDE / side) ** 2
    step = max(int(np.sqrt(known / most)) + 1, _LEAST_STEP * side // SIDE)
    basis = cosine_basis(side)

    def transformed(plane: Array, rows: Array) -> Array:
        """Across and then down, so that blocks in one column share the first half of the work."""
        across = sliding_window_view(plane, side, axis=1)[:, ::step] @ rows.T
        return (sliding_window_view(across, side, axis=0)[::step] @ rows.T).swapaxes(2, 3)

    columns: list[list[Array]] = [[np.empty(0)], [np.empty((0, side, side))], [np.empty(0, bool)]]
    mean = np.full((1, side), 1 / side)
    for plane, guide in pairs:
        with np.errstate(invalid="ignore"):
            levels, power = transformed(guide, mean).ravel(), transformed(plane, basis) ** 2
        clipped = transformed(np.isin(guide, ends).astype(float), mean).ravel() > _MOST_CLIPPED
        power = power.reshape(-1, side, side)
        is_whole = np.isfinite(levels + power[:, 0, 0])
        if np.isnan(ends).all():  # A block without a photon says nothing of their noise.
            is_whole &= levels > np.nanmin(guide, initial=np.inf) + 1e-9 * abs(levels)
        for column, values in zip(columns, (levels, power, clipped), strict=True):
            column.append(values[is_whole])
    return Blocks(*map(np.concatenate, columns))
