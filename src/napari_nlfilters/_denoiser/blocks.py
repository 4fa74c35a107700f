"""The power of each cosine component, in blocks all over some planes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._engine import blurred_planes
from .._kernels import Array, ValueBounds, cosine_basis

SIDE = 16
#: Each component's frequency; Nyquist's along one axis would be `SIDE`.
FREQUENCY = np.hypot(*np.indices((SIDE, SIDE)))
_MOST_BLOCKS, _LEAST_STEP = 6000, 3
_MOST_RUNS, _RUN_SURROUNDINGS = 30_000, 1.5
# With a greater share of black or white samples, clipping has taken some of the noise.
_MOST_CLIPPED = 0.03


class Blocks(NamedTuple):
    levels: Array
    #: (block, y, x), or (block, frequency) for runs.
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


def runs_of(planes: Sequence[Array], guides: Sequence[Array], ends: ValueBounds) -> list[Blocks]:
    """Return blocks that are one pixel wide and `SIDE` long: first down, then across.

    They fit between lines of print that are too close for any square. A run's level is that of its
    surroundings, as it is for the filter.
    """
    found, basis = [], cosine_basis(SIDE)
    values, guide = np.stack(planes), np.stack(guides)
    origin = np.nanmin(guide, initial=np.inf)
    around = origin + blurred_planes(guide - origin, _RUN_SURROUNDINGS)
    step = max(values.size // _MOST_RUNS, _LEAST_STEP)
    for axis in (1, 2):
        if values.shape[axis] < SIDE:
            found.append(Blocks(np.empty(0), np.empty((0, SIDE)), np.empty(0, bool)))
            continue
        runs, levels, own = (
            sliding_window_view(np.moveaxis(a, axis, -1), SIDE, -1)[..., ::step, :].reshape(
                -1, SIDE
            )
            for a in (values, around, guide)
        )
        is_clipped = np.isin(own, ends).mean(axis=1) > _MOST_CLIPPED
        blocks = Blocks(levels.mean(axis=1), (runs @ basis.T) ** 2, is_clipped)
        found.append(blocks.where(np.isfinite(blocks.levels + blocks.power[:, 0])))
    return found
