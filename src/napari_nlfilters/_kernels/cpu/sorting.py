"""Sort the windows of a vector of pixels at once. Row k of `rows` gets each lane's k-th value."""

from __future__ import annotations

import numpy as np

from ..tile import Array, Tile
from .compiler import inline
from .simd import (
    cast,
    gather,
    greatest,
    load,
    maximum,
    minimum,
    present,
    put,
    sort_rows,
    splat,
    where,
)
from .sweep import LANES, Lanes, scratch

_LEAF = 16


def window_rows(tile: Tile, size: int) -> Array:
    return scratch((size + _LEAF) * LANES, tile.dtype)


@inline
def sort_window(
    flat: Array, valid: Array, at: int, offsets: Array, size: int, rows: Array
) -> Lanes:
    """Sort the first `size` offsets' values, missing ones last; gives how many are present."""
    count = splat(np.int32(0), LANES)
    last = greatest(load(flat, at, LANES))
    for k in range(size):
        here = present(valid, at + offsets[k], LANES)
        put(rows, k * LANES, where(here, load(flat, at + offsets[k], LANES), last))
        count += cast(here, np.int32)
    for k in range(size, 9 if size <= 9 else 25 if size <= 25 else (size + _LEAF - 1) & -_LEAF):
        put(rows, k * LANES, last)
    if size <= 9:
        sort_rows(rows, 0, 9, LANES)
        return count
    if size <= 25:
        sort_rows(rows, 0, 25, LANES)
        return count
    end = size * LANES
    start = 0
    while start < end:
        sort_rows(rows, start, _LEAF, LANES)
        start += _LEAF * LANES

    # Batcher's odd-even merges of ever longer runs. Lengths are in elements of `rows`.
    run = _LEAF * LANES
    while run < end:
        start = 0
        while start + run < end:
            stop = min(start + 2 * run, end)
            gap = run
            while gap >= LANES:
                low = start if gap == run else start + gap
                while low + gap < stop:
                    a, b = load(rows, low, LANES), load(rows, low + gap, LANES)
                    put(rows, low, minimum(a, b))
                    put(rows, low + gap, maximum(a, b))
                    low += LANES
                    if low & (gap - 1) == 0:
                        low += gap
                gap >>= 1
            start += 2 * run
        run *= 2
    return count


@inline
def ranked(rows: Array, valid: Array, table: Array, count: Lanes) -> Lanes:
    """Each lane's sorted value of rank ``table[count]``."""
    if valid is None:
        return load(rows, table[-1] * LANES, LANES)
    return gather(rows, gather(table, count, 1, 0), LANES, 1)
