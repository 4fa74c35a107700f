"""Filters that change only the pixels they take for impulses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..tile import Array, Tile, Window
from ..values import midpoint
from .rank import keep_where_empty, median, middle_ranks, present_counts


def adaptive_median(tile: Tile, out: Array, windows: Sequence[Window]) -> None:
    tile.kernels.adaptive_median(tile, out, windows)


def improved_median(tile: Tile, out: Array, window: Window, value_range: Any) -> None:
    tile.kernels.improved_median(tile, out, window, *map(float, value_range))


def remove_outliers(tile: Tile, out: Array, window: Window, threshold: float, which: str) -> None:
    low, high = tile.kernels.select_pair(tile, window, *middle_ranks(window.size))
    is_odd = low is high
    middle = low if is_odd else low.astype(float) * 0.5 + high.astype(float) * 0.5
    excess = tile.xp.subtract(tile.flat, middle, dtype=float)
    excess = abs(excess) if which == "both" else excess if which == "bright" else -excess
    replacement = low if is_odd else midpoint(low, high)
    out[...] = tile.interior(tile.xp.where(excess > threshold, replacement, tile.flat))
    keep_where_empty(tile, out, window)


def fill_missing(tile: Tile, out: Array, window: Window) -> None:
    values = tile.interior(tile.flat)
    if tile.valid is None:
        out[...] = values
        return
    median(tile, out, window)
    stays = tile.interior(tile.valid) | (present_counts(tile, window) == 0)
    tile.xp.copyto(out, values, where=stays)
