"""Order statistics of large rectangles in 8-bit planes, in a time that the size does not change.

Each column keeps a cumulative histogram of its part of the window, and a row's windows are running
sums of those. The value of a rank is the number of levels whose count has not passed it.
"""

from __future__ import annotations

import numpy as np

from ...tile import Array, Tile, Triple, Window
from ..toolchain.compiler import Kernel, inline
from ..toolchain.simd import bits, cast, load, popcount, put, where
from ..toolchain.sweep import scratch

_LEVELS = 256
_PART = 64


@inline
def _count(columns: Array, x: int, levels: Array, value: int, change: int) -> None:
    for part in range(0, _LEVELS, _PART):
        counts = load(columns, x * _LEVELS + part, _PART)
        reached = load(levels, part, _PART) >= value
        put(columns, x * _LEVELS + part, where(reached, counts + change, counts))


@Kernel
def _slide(
    flat: Array,
    grid: Triple,
    out: Array,
    sides: tuple[int, int],
    rank: int,
    work: tuple[Array, Array, Array],
) -> None:
    start, plane, row = grid
    height, width = sides
    levels, columns, totals = work
    for z in range(out.shape[0]):
        for i in range(columns.size):
            columns[np.uint64(i)] = 0
        for y in range(1 - height, out.shape[1]):
            bottom = start + z * plane + (y + height - 1) * row
            for i in range(_LEVELS):
                totals[np.uint64(i)] = 0
            for x in range(out.shape[2] + width - 1):
                # The first `width` columns stay empty, to be what leaves at the start of a row.
                _count(columns, x + width, levels, flat[np.uint64(bottom + x)], 1)
                if y > 0:
                    leaving = flat[np.uint64(bottom + x - height * row)]
                    _count(columns, x + width, levels, leaving, -1)
                if y < 0:
                    continue
                value = 0
                for part in range(0, _LEVELS, _PART):
                    total = load(totals, part, _PART)
                    total += cast(load(columns, (x + width) * _LEVELS + part, _PART), np.uint16)
                    total -= cast(load(columns, x * _LEVELS + part, _PART), np.uint16)
                    put(totals, part, total)
                    value += popcount(bits(total <= rank))
                if x >= width - 1:
                    out[np.uint64(z), np.uint64(y), np.uint64(x - width + 1)] = value


def suits_histogram(tile: Tile, window: Window) -> bool:
    depth, height, width = window.shape
    is_plain = tile.dtype == np.uint8 and tile.valid is None and window.is_box and depth == 1
    # A column counts in 8 bits and a window in 16. A single row is mostly setting up.
    return is_plain and 1 < height < 256 and width < 256


def select_by_histogram(tile: Tile, out: Array, window: Window, rank: int) -> None:
    _, height, width = window.shape
    columns = scratch((out.shape[2] + 2 * width) * _LEVELS, np.uint8)
    work = np.arange(_LEVELS, dtype=np.uint8), columns, scratch(_LEVELS, np.uint16)
    _slide(tile.flat, tile.corner(window), out, (height, width), rank, work)
