"""Plain and weighted means, and the variance."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..tile import Array, Tile, TileKernel, Window
from ..values import assign
from .rank import keep_where_empty, present_counts


def _redo_full_windows(
    tile: Tile, out: Array, kernel: TileKernel, shares: Array, full: float
) -> None:
    """A full window must give the same last bit as in a tile with nothing missing."""
    if tile.kernels.SHORTENS_MEANS and out.dtype == tile.dtype:
        kernel(tile.filled(0), results := tile.xp.empty(tile.shape, out.dtype))
        tile.xp.copyto(out, results, where=shares == full)


def mean(tile: Tile, out: Array, window: Window) -> None:
    if tile.valid is None:
        tile.kernels.window_sum(tile, out, window, window.size)
        return
    sums = tile.xp.empty(tile.shape)
    tile.kernels.window_sum(tile.filled(0), sums, window)
    counts = tile.xp.maximum(present_counts(tile, window), 1)
    # Floats multiply, as `window_sum` does, so that a full window gives the same last bit.
    assign(out, sums * (1 / counts) if out.dtype.kind == "f" else sums / counts)
    _redo_full_windows(tile, out, partial(mean, window=window), counts, window.size)
    keep_where_empty(tile, out, window)


def variance(tile: Tile, out: Array, window: Window) -> None:
    tile.kernels.variance(tile, out, window)
    keep_where_empty(tile, out, window)


def weighted_mean(tile: Tile, out: Array, window: Window, weights: Any) -> None:
    """`weights` sum to 1: one for each member of the window, or a factor each for z, y and x."""

    def correlate(samples: Tile, target: Array) -> None:
        if not isinstance(weights, tuple):
            tile.kernels.correlate(samples, target, window, weights)
            return
        # Only a result that is rounded to 8 bits is exact without float64.
        is_quick = target.dtype == samples.dtype == "uint8"
        tile.kernels.correlate_separable(samples, target, window, weights, is_quick)

    if tile.valid is None:
        correlate(tile, out)
        return
    sums, shares = tile.xp.empty(tile.shape), tile.xp.empty(tile.shape)
    correlate(tile.filled(0), sums)
    correlate(tile.holding(tile.valid.view("u1")), shares)
    # A full window must give the same last bit as in a tile with nothing missing.
    shares[abs(shares - 1) < 1e-12] = 1
    assign(out, tile.xp.where(abs(shares) > 1e-12, sums / shares, tile.interior(tile.flat)))
    _redo_full_windows(tile, out, correlate, shares, 1)


def _smoothed(tile: Tile, window: Window, weights: Any) -> Array:
    result = tile.xp.empty(tile.shape)
    weighted_mean(tile, result, window, weights)
    return result


def unsharp_mask(tile: Tile, out: Array, window: Window, weights: Any, amount: float) -> None:
    image = tile.interior(tile.flat)
    assign(out, image + amount * (image - _smoothed(tile, window, weights)))


def difference_of_means(
    tile: Tile, out: Array, narrow: tuple[Window, Any], wide: tuple[Window, Any]
) -> None:
    """Each of the two is a window and its weights."""
    assign(out, _smoothed(tile, *narrow) - _smoothed(tile, *wide))
