"""Plain and weighted means."""

from __future__ import annotations

from ..tile import Array, Tile, Window
from ..values import assign
from .rank import keep_where_empty, present_counts


def mean(tile: Tile, out: Array, window: Window) -> None:
    if tile.valid is None:
        tile.kernels.window_sum(tile, out, window, window.size)
        return
    sums = tile.xp.empty(tile.shape)
    tile.kernels.window_sum(tile.filled(0), sums, window)
    counts = tile.xp.maximum(present_counts(tile, window), 1)
    # Floats multiply, as `window_sum` does, so that a full window gives the same last bit.
    assign(out, sums * (1 / counts) if out.dtype.kind == "f" else sums / counts)
    keep_where_empty(tile, out, window)
