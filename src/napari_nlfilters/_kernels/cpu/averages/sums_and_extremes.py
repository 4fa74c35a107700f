"""Sums, minima and maxima over a window, at a cost that hardly grows with it.

No sum is carried from one output to the next, so rounding does not depend on where a tile starts,
and an infinity stays inside its windows.
"""

from __future__ import annotations

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...tile import SLACK, Array, DType, Rows, Tile, Triple, Window
from ..toolchain.bands import streamed
from ..toolchain.compiler import Constant, Kernel, inline, value_of
from ..toolchain.simd import cast, load, put
from ..toolchain.sweep import LANES, Lanes, scratch
from .joining import MAXIMUM, MINIMUM, SUM, Scaling, finish, join, neutral
from .large_boxes import stream_box, tile_box

#: Boxes with no longer side are summed directly.
_DIRECT_TAPS = 7
SHORTENS_MEANS = False


class _Ring(NamedTuple):
    """Room for one run, and for the rows of the result that are begun and not finished."""

    #: The window's depth and height.
    sides: tuple[int, int]
    #: A power of two.
    rows: int
    line: Array
    totals: Array


@inline
def _taps(how: Constant, flat: Array, at: int, count: int, stride: int, model: Array) -> Lanes:
    total = cast(load(flat, at, LANES), model)
    for k in range(1, count):
        total = join(how, total, cast(load(flat, at + k * stride, LANES), model))
    return total


@inline
def _averaged(total: Lanes, count: int, divides: bool | None) -> Lanes:
    if divides is None:
        return total
    return (total + count // 2) // count


@partial(streamed, in_place=True)
def _small_box(
    flat: Array,
    grid: Triple,
    out: Array,
    sides: tuple[Constant, Constant],
    how: Constant,
    divides: bool | None,
    scaling: Scaling | None,
    line: Array,
) -> None:
    height, width = value_of(sides[0]), value_of(sides[1])
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2] + width - 1, LANES):
            put(line, x, _taps(how, flat, grid[0] + y * grid[2] + x, height, grid[2], line))
        for x in range(0, out.shape[2], LANES):
            total = _taps(how, line, x, width, 1, line)
            finish(out, 0, y, x, _averaged(total, height * width, divides), scaling)


@Kernel
def _direct_box(
    flat: Array,
    grid: Triple,
    out: Array,
    sides: tuple[int, int],
    how: Constant,
    scaling: Scaling | None,
    line: Array,
) -> None:
    start, plane, stride = grid
    height, width = sides
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            at = start + z * plane + y * stride
            for x in range(0, out.shape[2] + width - 1, LANES):
                put(line, x, _taps(how, flat, at + x, height, stride, line))
            for x in range(0, out.shape[2], LANES):
                finish(out, z, y, x, _taps(how, line, x, width, 1, line), scaling)


@inline
def _join_row(how: Constant, row: Array, start: int, flat: Array, at: int, length: int) -> None:
    for x in range(0, length, LANES):
        value = cast(load(flat, at + x, LANES), row)
        put(row, start + x, join(how, load(row, start + x, LANES), value))


@inline
def _clear(how: Constant, row: Array, start: int, length: int) -> None:
    for x in range(start, start + length, LANES):
        put(row, x, neutral(how, load(row, 0, LANES)))


@Kernel
def _runs(
    flat: Array,
    grid: Triple,
    out: Array,
    ring: _Ring,
    runs: Array,
    how: Constant,
    scaling: Scaling | None,
) -> None:
    """Reduce each input row over ever wider runs, and hand each run to the output it belongs to."""
    start, plane, stride = grid
    depth, height, width = out.shape
    sides, rows, line, totals = ring
    length = line.size
    _clear(how, totals, 0, totals.size)
    for z in range(depth + sides[0] - 1):
        for y in range(height + sides[1] - 1):
            at = start + z * plane + y * stride
            left, right = np.int64(0), np.int64(0)
            for k in range(runs.shape[0]):
                first, stop = runs[k, 2], runs[k, 3]
                if first > left or stop < right or k == 0:
                    _clear(how, line, 0, length)
                    left, right = first, first
                while left > first:
                    left -= 1
                    _join_row(how, line, 0, flat, at + left, length)
                while right < stop:
                    _join_row(how, line, 0, flat, at + right, length)
                    right += 1
                out_z, out_y = z - runs[k, 0], y - runs[k, 1]
                if 0 <= out_z < depth and 0 <= out_y < height:
                    _join_row(
                        how, totals, ((out_z * height + out_y) & rows - 1) * length, line, 0, length
                    )
            out_z, out_y = z - sides[0] + 1, y - sides[1] + 1
            if out_z >= 0 and out_y >= 0:
                done = ((out_z * height + out_y) & rows - 1) * length
                for x in range(0, width, LANES):
                    finish(out, out_z, out_y, x, load(totals, done + x, LANES), scaling)
                _clear(how, totals, done, length)


@lru_cache(maxsize=16)
def _footprint_runs(window: Window) -> Array:
    """Rows of (z, y, first x, last x + 1), shortest first."""
    change = np.diff(window.footprint.astype(np.int8), axis=2, prepend=0, append=0)
    runs = np.column_stack([np.argwhere(change == 1), np.argwhere(change == -1)[:, 2]])
    return np.ascontiguousarray(runs[np.lexsort((runs[:, 2], runs[:, 3] - runs[:, 2]))])


def _reduce(
    tile: Tile, out: Array, window: Window, how: int, dtype: DTypeLike, scaling: Scaling | None
) -> None:
    start, plane, stride = tile.corner(window)
    depth, height, width = window.shape
    if not window.is_box:
        rows = 1 << ((depth - 1) * out.shape[1] + height - 1).bit_length()
        length = -(-out.shape[2] // LANES) * LANES
        ring = _Ring((depth, height), rows, scratch(length, dtype), scratch(rows * length, dtype))
        grid, runs = (start, plane, stride), _footprint_runs(window)
        _runs(tile.flat, grid, out, ring, runs, Constant(how), scaling)
        return

    def box(
        flat: Array,
        grid: Triple,
        out: Array,
        sides: tuple[int, int],
        top: int,
        scaling: Scaling | None,
    ) -> None:
        if max(sides) > _DIRECT_TAPS:
            tile_box(flat, grid, out, sides, top, how, dtype, scaling)
        else:
            line = scratch(out.shape[2] + sides[1] + 2 * LANES, dtype)
            _direct_box(flat, grid, out, sides, Constant(how), scaling, line)

    flat = tile.flat
    if depth > 1:  # Along z first, with each plane taken as one long row.
        flat = np.zeros(tile.shape[0] * plane + SLACK, dtype)
        planes = flat[:-SLACK].reshape(1, -1, plane)
        box(tile.flat, (start - start % plane, 0, plane), planes, (depth, 1), tile.origin[0], None)
        start %= plane
    box(flat, (start, plane, stride), out, (height, width), tile.origin[1], scaling)


def _summing(
    dtype: DType, out: Array, window: Window, divisor: int
) -> tuple[int, DTypeLike, Scaling]:
    rounds = out.dtype.kind != "f"
    # Below 2**21, float32 holds integer sums and rounds their quotients exactly.
    small = dtype.kind != "f" and window.size << 8 * dtype.itemsize <= 2**21
    real = np.float32 if small and (rounds or divisor == 1) else np.float64
    fits_16_bits = dtype == np.uint8 and window.size <= 257
    fits_32_bits = dtype.kind != "f" and window.size << 8 * dtype.itemsize <= 2**31
    total = np.uint16 if fits_16_bits else np.int32 if fits_32_bits else np.float64
    # The quarter keeps an exact half from slipping below it in the multiplication.
    return SUM, total, Scaling(real(0.25 * rounds), real(1 / divisor))


def window_sum(tile: Tile, out: Array, window: Window, divisor: int = 1) -> None:
    """Each window's sum over `divisor`. The tile must have no missing samples."""
    _reduce(tile, out, window, *_summing(tile.dtype, out, window, divisor))


def window_extreme(tile: Tile, out: Array, window: Window, greatest: bool) -> None:
    """Each window's minimum or maximum. The tile must have no missing samples."""
    _reduce(tile, out, window, MAXIMUM if greatest else MINIMUM, tile.dtype, None)


def _stream(
    rows: Rows, out: Array, window: Window, how: int, dtype: DTypeLike, scaling: Scaling | None
) -> bool:
    if not window.is_box:
        return False
    if max(window.shape) > _DIRECT_TAPS:
        return stream_box(rows, out, window.shape[1:], how, dtype, scaling)
    sides = Constant(window.shape[1]), Constant(window.shape[2])
    line = scratch(rows.columns.size + 2 * LANES, dtype)
    # Dividing 16-bit sums by a constant compiles to one multiplication, and needs no floats.
    ending = (True, None) if how == SUM and dtype == np.uint16 else (None, scaling)
    return _small_box(rows, out, sides, Constant(how), *ending, line)


def stream_mean(rows: Rows, out: Array, window: Window) -> bool:
    return _stream(rows, out, window, *_summing(out.dtype, out, window, window.size))


def stream_extreme(rows: Rows, out: Array, window: Window, greatest: bool) -> bool:
    return _stream(rows, out, window, MAXIMUM if greatest else MINIMUM, out.dtype, None)
