"""The kernels that pick a value. Each does what its namesake on the CPU does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..tile import Array, Tile, Window
from ..values import HALF_WEIGHT, middle_ranks, midpoint
from .launcher import Launch, bisections, table
from .selection import select_in_tile


def select(tile: Tile, out: Array, window: Window, ranks: Array) -> None:
    select_in_tile(tile, out, window, (ranks, ranks))


def select_pair(tile: Tile, window: Window, lower: Array, upper: Array) -> tuple[Array, Array]:
    if tile.valid is None and lower[-1] == upper[-1]:
        return (both := tile.flat_result(select, window, lower)), both
    high = tile.blank()
    return tile.flat_result(select_in_tile, window, (lower, upper), high), high


def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    arguments = table(weights, float), np.float64(HALF_WEIGHT)
    Launch(tile, window, stage=True)(
        "picking.weighted_median", out, arguments, passes=bisections(out.itemsize)
    )


def improved_median(tile: Tile, out: Array, window: Window, black: float, white: float) -> None:
    Launch(tile, window, stage=True)(
        "picking.improved_median",
        out,
        (np.float64(black), np.float64(white)),
        passes=window.size + 2 * bisections(out.itemsize),
    )


def adaptive_median(tile: Tile, out: Array, windows: Sequence[Window]) -> None:
    arguments = table([window.size for window in windows], np.int32), np.int32(len(windows))
    steps = np.concatenate([window.steps for window in windows])
    Launch(tile, windows[-1], stage=True)(
        "picking.adaptive_median", out, arguments, steps, passes=2 * bisections(out.itemsize)
    )


def cheapest(tile: Tile, out: Array, window: Window, costs: Array) -> None:
    Launch(tile, window)("picking.cheapest", out, (costs,))


def majority(tile: Tile, out: Array, window: Window) -> None:
    Launch(tile, window, stage=True)("shapes.majority", out, passes=window.size)


def touch(tile: Tile, out: Array, window: Window, drops: Array, greatest: bool) -> None:
    arguments = table(drops, tile.dtype), np.int32(greatest)
    Launch(tile, window, stage=True)("shapes.touch", out, arguments)


def separate_medians(tile: Tile, out: Array, window: Window) -> None:
    low, high = select_pair(tile, window, *middle_ranks(window.size))
    out[...] = midpoint(tile.interior(low), tile.interior(high))
