"""Filters that change only the pixels they take for impulses."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..tile import Array, Tile, Triple, ValueBounds, Window, selects
from ..values import middle_ranks, midpoint
from .rank import keep_where_empty, median, present_counts

# Chen and Wu's 40, 25, 10 and 5, for ever wider bands of the sorted window.
_THRESHOLD_SHARES = (1, 0.625, 0.25, 0.125)
#: Beside a spot of sigma 0.5, as sharp as optics give, lies twice this share of its height.
SPOT_GLOW = 0.065


@selects
def adaptive_median(tile: Tile, out: Array, windows: Sequence[Window]) -> None:
    tile.kernels.adaptive_median(tile, out, windows)


@selects
def improved_median(tile: Tile, out: Array, window: Window, value_range: ValueBounds) -> None:
    tile.kernels.improved_median(tile, out, window, *map(float, value_range))


@selects
def remove_outliers(tile: Tile, out: Array, window: Window, threshold: float, which: str) -> None:
    low, high = tile.kernels.select_pair(tile, window, *middle_ranks(window.size))
    is_odd = low is high
    middle = low if is_odd else low.astype(float) * 0.5 + high.astype(float) * 0.5
    excess = tile.xp.subtract(tile.flat, middle, dtype=float)
    excess = abs(excess) if which == "both" else excess if which == "bright" else -excess
    replacement = low if is_odd else midpoint(low, high)
    out[...] = tile.interior(tile.xp.where(excess > threshold, replacement, tile.flat))
    keep_where_empty(tile, out, window)


def _slices(box: Array) -> tuple[slice, ...]:
    return tuple(slice(start, stop) for start, stop in box.tolist())


def _use_true_neighbours_in_corners(tile: Tile, near: Array, lengths: Triple) -> None:
    """In a corner, half of the nearest neighbours are copies of the pixel, and would hide it."""
    ends = [{0, length - 1} if length else {None} for length in lengths]
    for corner in itertools.product(*ends):
        places = zip(corner, tile.origin, tile.shape, strict=True)
        spans = [(0, n) if i is None else (i - start, i - start + 1) for i, start, n in places]
        if any(start < 0 or stop > n for (start, stop), n in zip(spans, tile.shape, strict=True)):
            continue
        box = np.array(spans) + np.array(tile.before)[:, None]
        inwards = np.diag([-1 if i else 1 for i in corner])[np.array(lengths) > 1]
        neighbours = [tile.cube(tile.flat)[_slices(box + step[:, None])] for step in inwards]
        if neighbours:
            ordered = tile.xp.sort(tile.xp.stack(neighbours), axis=0)
            lower, upper = (len(neighbours) - 1) // 2, len(neighbours) // 2
            tile.cube(near)[_slices(box)] = midpoint(ordered[lower], ordered[upper])


@selects
def remove_hot_pixels(
    tile: Tile,
    out: Array,
    window: Window,
    beside: Window,
    ring: Window,
    threshold: float,
    lengths: Triple | None = None,
) -> None:
    """`beside` is a pixel's nearest neighbours, and `ring` what lies around those.

    `lengths` are the image's along the filtered axes and 0 along others. They are given only if
    the border mode repeats the outermost pixels.
    """
    near, around = (tile.flat_result(median, part) for part in (beside, ring))
    if lengths is not None:
        _use_true_neighbours_in_corners(tile, near, lengths)
    height = tile.xp.subtract(tile.flat, around, dtype=float)
    glow = tile.xp.subtract(near, around, dtype=float)
    is_hot = (height > threshold) & (glow < SPOT_GLOW * height)
    out[...] = tile.interior(tile.xp.where(is_hot, near, tile.flat))


@selects
def fill_missing(tile: Tile, out: Array, window: Window) -> None:
    values = tile.interior(tile.flat)
    if tile.valid is None:
        out[...] = values
        return
    median(tile, out, window)
    stays = tile.interior(tile.valid) | (present_counts(tile, window) == 0)
    tile.xp.copyto(out, values, where=stays)


@selects
def switching_median(
    tile: Tile, out: Array, window: Window, threshold: float, tolerance: float
) -> None:
    kernels, values = tile.kernels, tile.interior(tile.flat).astype(float)
    lower, upper = middle_ranks(window.size)
    bands = []
    for quarters in range(len(_THRESHOLD_SHARES)):
        outwards = lower * quarters // 4
        pair = kernels.select_pair(tile, window, lower - outwards, upper + outwards)
        bands.append([tile.interior(bound) for bound in pair])
    allowance = (bands[2][1].astype(float) - bands[2][0]) * (tolerance / 2)
    is_impulse = tile.xp.zeros(tile.shape, bool)
    for (low, high), share in zip(bands, _THRESHOLD_SHARES, strict=True):
        is_impulse |= np.maximum(low - values, values - high) > allowance + share * threshold
    out[...] = tile.xp.where(is_impulse, midpoint(*bands[0]), tile.interior(tile.flat))
