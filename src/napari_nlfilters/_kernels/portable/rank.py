"""Filters that pick from the sorted window."""

from __future__ import annotations

import numpy as np

from ..tile import Array, Tile, ValueBounds, Window, selects
from ..values import extremes, middle_ranks, midpoint


def present_counts(tile: Tile, window: Window) -> Array:
    """How many samples of each window are not missing, in a tile that has such samples."""
    assert tile.valid is not None
    counts = tile.xp.empty(tile.shape)
    tile.kernels.window_sum(tile.holding(tile.valid.view(np.uint8)), counts, window)
    return counts


def keep_where_empty(tile: Tile, out: Array, window: Window) -> None:
    """A window without its centre can lose all its samples; the pixel then stays."""
    if tile.valid is not None and not window.footprint[window.before]:
        tile.xp.copyto(out, tile.interior(tile.flat), where=present_counts(tile, window) == 0)


@selects
def ranked(tile: Tile, out: Array, window: Window, ranks: Array) -> None:
    if ranks[-1] in (0, window.size - 1) and tile.valid is None:
        tile.kernels.window_extreme(tile, out, window, bool(ranks[-1]))
    else:
        tile.kernels.select(tile, out, window, ranks)
        keep_where_empty(tile, out, window)


@selects
def extreme(tile: Tile, out: Array, window: Window, greatest: bool) -> None:
    harmless = extremes(tile.dtype)[not greatest]
    tile.kernels.window_extreme(tile.filled(harmless), out, window, greatest)
    keep_where_empty(tile, out, window)


@selects
def median(tile: Tile, out: Array, window: Window) -> None:
    lower, upper = middle_ranks(window.size)
    if tile.valid is None and window.size % 2:
        tile.kernels.select(tile, out, window, lower)
        return
    out[...] = tile.interior(midpoint(*tile.kernels.select_pair(tile, window, lower, upper)))
    keep_where_empty(tile, out, window)


@selects
def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    tile.kernels.weighted_median(tile, out, window, weights)


@selects
def majority(tile: Tile, out: Array, window: Window) -> None:
    tile.kernels.majority(tile, out, window)


@selects
def clamp_to_ranks(tile: Tile, out: Array, window: Window, lower: Array, upper: Array) -> None:
    low, high = tile.kernels.select_pair(tile, window, lower, upper)
    out[...] = tile.interior(np.minimum(np.maximum(tile.flat, low), high))


@selects
def hybrid_median(tile: Tile, out: Array, window: Window, diagonals: Window) -> None:
    a, b = tile.flat_result(median, window), tile.flat_result(median, diagonals)
    out[...] = tile.interior(np.minimum(np.maximum(tile.flat, np.minimum(a, b)), np.maximum(a, b)))


@selects
def maximum_likelihood(tile: Tile, out: Array, window: Window) -> None:
    costs = tile.grown(window).flat_result(tile.kernels.squared_differences, window, dtype=float)
    tile.kernels.cheapest(tile, out, window, costs)


@selects
def clean_scan(
    tile: Tile, out: Array, window: Window, ranks: Array, threshold: float, value_range: ValueBounds
) -> None:
    ranked(tile, out, window, ranks)
    black, white = (tile.dtype.type(level) for level in value_range)
    out[...] = tile.xp.where(out > np.float64(threshold), white, black)
