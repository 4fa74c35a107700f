"""Shrinking planes to cells and enlarging them, each in one pass over the samples.

They give the bits of the rolling ball's portable steps, for tiles with no missing sample.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..tile import Array, Tile, Triple
from ..values import float_for
from .toolchain.compiler import Kernel
from .toolchain.simd import cast, load, minimum, put, splat, store, where
from .toolchain.sweep import LANES, scratch


@Kernel
def _least_sums(
    flat: Array,
    grid: Triple,
    shape: Triple,
    factor: int,
    sign: int,
    out: Array,
    lines: tuple[Array, Array],
) -> None:
    """Of each 3×3 window, times the sign."""
    start, plane, row = grid
    sums, least = lines
    for z in range(shape[0]):
        for y in range(shape[1]):
            at, is_first = start + z * plane + y * row - 1, splat(y % factor, LANES) == 0
            for x in range(0, shape[2] + 2, LANES):
                total = cast(load(flat, at + x - row, LANES), sums)
                total += cast(load(flat, at + x, LANES), sums)
                put(sums, x, total + cast(load(flat, at + x + row, LANES), sums))
            for x in range(0, shape[2], LANES):
                total = load(sums, x, LANES) + load(sums, x + 1, LANES) + load(sums, x + 2, LANES)
                total *= sign
                put(least, x, where(is_first, total, minimum(total, load(least, x, LANES))))
            for cell in range(out.shape[2] if (y + 1) % factor == 0 or y + 1 == shape[1] else 0):
                best = least[np.uint64(cell * factor)]
                for x in range(cell * factor + 1, min((cell + 1) * factor, shape[2])):
                    best = min(best, least[np.uint64(x)])
                out[z, y // factor, cell] = best * sign * (1 / 9)


def smoothed_cells(tile: Tile, factor: int, greatest: bool) -> Array:
    """The least or greatest 3×3 mean in each square of that side."""
    depth, height, width = tile.shape
    out = np.empty((depth, -(-height // factor), -(-width // factor)), float_for(tile.dtype))
    total = np.int32 if tile.dtype.kind != "f" and tile.dtype.itemsize <= 2 else np.float64
    lines = scratch(width + 2 * LANES, total), scratch(width + 2 * LANES, total)
    _least_sums(tile.flat, tile.grid, tile.shape, factor, -1 if greatest else 1, out, lines)
    return out


class _Blend(NamedTuple):
    """For each sample along an axis: a cell, and how far it lies towards the next."""

    lefts: Array
    shares: Array


@Kernel
def _enlarge(
    flat: Array,
    grid: Triple,
    out: Array,
    cells: Array,
    blends: tuple[_Blend, _Blend],
    level: float | None,
    lines: Array,
) -> None:
    start, plane, row = grid
    down, across = blends
    length = lines.size // 2
    for z in range(out.shape[0]):
        ready = down.lefts[0]
        for y in range(out.shape[1]):
            top = down.lefts[y]
            while ready <= top + 1:  # Rows of cells take turns in the two lines.
                for x in range(out.shape[2]):
                    left = np.uint64(across.lefts[np.uint64(x)])
                    own = cells[np.uint64(z), np.uint64(ready), left]
                    slope = cells[np.uint64(z), np.uint64(ready), left + np.uint64(1)] - own
                    lines[np.uint64(ready % 2 * length + x)] = (
                        slope * across.shares[np.uint64(x)] + own
                    )
                ready += 1
            for x in range(0, out.shape[2], LANES):
                upper = load(lines, top % 2 * length + x, LANES)
                lower = load(lines, (1 - top % 2) * length + x, LANES)
                value = (lower - upper) * down.shares[y] + upper
                if level is not None:
                    sample = load(flat, start + z * plane + y * row + x, LANES)
                    value = cast(sample, value) - value + level
                store(out, z, y, x, value)


def enlarge_cells(
    tile: Tile, out: Array, cells: Array, blends: list[tuple[Array, Array]], level: float | None
) -> None:
    """The interpolated cells, or with a `level` the samples less them plus that."""
    down, across = (_Blend(lefts, shares.astype(cells.dtype)) for lefts, shares in blends)
    lines = scratch(2 * -(-out.shape[2] // LANES) * LANES, cells.dtype)
    shift = None if level is None else float(level)
    _enlarge(tile.flat, tile.grid, out, cells, (down, across), shift, lines)
