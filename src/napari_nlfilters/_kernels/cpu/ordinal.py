"""Order statistics of large windows, of any shape and type.

A patch of the tile is radix-sorted once, and the sorted list is cut into segments of 64. Each
column of the patch keeps a pivot segment and how many of its window's samples lie below that.
One row further down, the count follows from the samples that enter and leave, for a vector of
columns at once. The wanted rank is then a few segments from the pivot, and one vector comparison
of coordinates tells which of a segment's samples are in the window.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..tile import Array, Tile, Triple, Window, triple
from .compiler import Constant, Kernel, inline, value_of
from .simd import (
    bits,
    cast,
    load,
    lowest_bit,
    maximum,
    minimum,
    nth_bit,
    ordered,
    popcount,
    put,
    splat,
)
from .sweep import LANES, scratch

_SEGMENT = 64
_MISSING = 65535
_DIGIT_BITS = 11
_BOX, _BALL, _TABLE = range(3)


@Kernel
def _to_keys(flat: Array, size: int, keys: Array) -> None:
    for at in range(0, size, LANES):
        put(keys, at, ordered(load(flat, at, LANES)))


@inline
def _collect(keys: Array, valid: Array, grid: Any, extent: Triple, shifts: Any, work: Any) -> Any:
    """List the patch's samples with their packed positions; gives their number and range."""
    items, places = work
    start, along_z, along_y, along_x = grid
    low, high = ~np.uint64(0), np.uint64(0)
    size = 0
    for z in range(extent[0]):
        for y in range(extent[1]):
            row = start + z * along_z + y * along_y
            place = (z << shifts[0]) | (y << shifts[1])
            for x in range(extent[2]):
                at = np.uint64(row + x * along_x)
                if valid.size and not valid[at]:
                    continue
                key = keys[at]
                items[np.uint64(size)] = key
                places[np.uint64(size)] = place | x
                low = np.uint64(key) if key < low else low
                high = np.uint64(key) if key > high else high
                size += 1
    return size, low, high


@inline
def _radix_sort(work: Any, counts: Array, size: int, low: Any, high: Any) -> int:
    """Sort by the bits that differ, between the two halves of `work`; gives the result's start."""
    items, places = work
    width = 0
    while size > 0 and width < 64 and (high - low) >> np.uint64(width):
        width += 1
    passes = (width + _DIGIT_BITS - 1) // _DIGIT_BITS
    source, target = 0, items.size // 2
    for number in range(passes):
        digit_bits = (width + passes - 1) // passes
        shift, mask = np.uint64(number * digit_bits), np.uint64((1 << digit_bits) - 1)
        for digit in range(1 << digit_bits):
            counts[np.uint64(digit)] = 0
        for i in range(source, source + size):
            counts[((items[np.uint64(i)] - low) >> shift) & mask] += 1
        total = target
        for digit in range(1 << digit_bits):
            count = counts[np.uint64(digit)]
            counts[np.uint64(digit)] = total
            total += count
        for i in range(source, source + size):
            key = items[np.uint64(i)]
            bucket = ((key - low) >> shift) & mask
            slot = counts[bucket]
            counts[bucket] = slot + 1
            items[slot] = key
            places[slot] = places[np.uint64(i)]
        source, target = target, source
    return source


@Kernel
def _sort_patch(
    keys: Array,
    valid: Array,
    grid: Any,
    extent: Triple,
    shifts: Any,
    work: Any,
    counts: Array,
    coordinates: Any,
    segment_of: Array,
) -> int:
    size, low, high = _collect(keys, valid, grid, extent, shifts, work)
    start = _radix_sort(work, counts, size, low, high)
    places = work[1]
    for i in range(size):
        segment_of[places[np.uint64(start + i)]] = i // _SEGMENT
    zs, ys, xs = coordinates
    for i in range(0, size, LANES):
        place = load(places, start + i, LANES)
        put(zs, i, place >> shifts[0])
        put(ys, i, (place & ((1 << shifts[0]) - 1)) >> shifts[1])
        put(xs, i, place & ((1 << shifts[1]) - 1))
    # No window reaches this column, so the last segment's spare lanes never count.
    put(xs, size, splat(np.int32(-1), _SEGMENT))
    return size


@inline
def _members(
    segment: int, corner: Triple, coordinates: Any, shape: Any, form: Constant, deep: Constant
) -> Any:
    """A bit for each of the segment's samples that lies in the window at `corner`."""
    zs, ys, xs = coordinates
    sides, centre, limit, footprint = shape
    at = segment * _SEGMENT
    # Unsigned differences wrap, so one comparison tests both ends.
    dx = load(xs, at, _SEGMENT) - corner[2]
    dy = load(ys, at, _SEGMENT) - corner[1]
    dz = load(zs, at, _SEGMENT) - corner[0]
    inside = (dx < sides[2]) & (dy < sides[1])
    if value_of(deep):
        inside &= dz < sides[0]
    if value_of(form) == _BALL:
        ex = cast(maximum(dx, centre[2]) - minimum(dx, centre[2]), np.uint16)
        ey = cast(maximum(dy, centre[1]) - minimum(dy, centre[1]), np.uint16)
        distance = ex * ex + ey * ey
        if value_of(deep):
            ez = cast(maximum(dz, centre[0]) - minimum(dz, centre[0]), np.uint16)
            distance += ez * ez
        inside &= distance <= limit
    found = bits(inside)
    if value_of(form) == _TABLE:
        rest = found
        first = (corner[0] * sides[1] + corner[1]) * sides[2] + corner[2]
        while rest:
            lane = lowest_bit(rest)
            rest &= rest - np.uint64(1)
            i = np.uint64(at) + lane
            index = (np.int64(zs[i]) * sides[1] + ys[i]) * sides[2] + xs[i] - first
            found ^= np.uint64(not footprint[np.uint64(index)]) << lane
    return found


@inline
def _tally(segment_of: Array, at: int, offsets: Array, pivot: Any, valid: Array) -> Any:
    """How many samples at these offsets lie below each column's pivot, and how many exist."""
    below = splat(np.int32(0), LANES)
    count = splat(np.int32(0), LANES)
    for k in range(offsets.size):
        segment = load(segment_of, at + offsets[k], LANES)
        below += cast(segment < pivot, np.int32)
        if valid.size:
            count += cast(segment < _MISSING, np.int32)
    return below, count


@Kernel
def _track_ranks(
    cube: Array,
    valid: Array,
    out: Array,
    second_out: Array,
    tables: Any,
    size: int,
    shifts: Any,
    coordinates: Any,
    segment_of: Array,
    offsets: Any,
    state: Any,
    shape: Any,
    form: Constant,
    deep: Constant,
) -> None:
    zs, ys, xs = coordinates
    whole, entering, leaving = offsets
    pivots, belows, counts = state
    width = out.shape[2]
    for x in range(width):
        pivots[x] = size // (2 * _SEGMENT)
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            row = (z << shifts[0]) | (y << shifts[1])
            for x in range(0, width, LANES):
                pivot = load(pivots, x, LANES)
                below, count = _tally(segment_of, row + x, entering if y else whole, pivot, valid)
                if y:
                    fell, gone = _tally(segment_of, row + x, leaving, pivot, valid)
                    below += load(belows, x, LANES) - fell
                    count += load(counts, x, LANES) - gone
                put(belows, x, below)
                put(counts, x, count)
            for x in range(width):
                column = np.uint64(x)
                number = counts[column] if valid.size else whole.size
                if number == 0:
                    continue
                corner = (z, y, x)
                rank = tables[0][np.uint64(number)]
                segment, under = np.int64(pivots[column]), np.int64(belows[column])
                found = np.uint64(0)
                if under > rank:
                    while under > rank:
                        segment -= 1
                        found = _members(segment, corner, coordinates, shape, form, deep)
                        under -= popcount(found)
                else:
                    segment -= 1
                    while under + popcount(found) <= rank:
                        under += popcount(found)
                        segment += 1
                        found = _members(segment, corner, coordinates, shape, form, deep)
                pivots[column], belows[column] = segment, under
                i = np.uint64(segment * _SEGMENT + nth_bit(found, rank - under))
                out[np.uint64(z), np.uint64(y), column] = cube[zs[i], ys[i], xs[i]]
                if second_out.size:
                    rank = tables[1][np.uint64(number)]
                    while under + popcount(found) <= rank:
                        under += popcount(found)
                        segment += 1
                        found = _members(segment, corner, coordinates, shape, form, deep)
                    i = np.uint64(segment * _SEGMENT + nth_bit(found, rank - under))
                    second_out[z, y, x] = cube[zs[i], ys[i], xs[i]]


class _Patching(NamedTuple):
    """How a window is moved over patches. Everything is in the order of `axes`."""

    axes: Triple
    interior: Triple
    padded: Triple
    shifts: tuple[int, int]
    offsets: tuple[Array, Array, Array]
    shape: Any
    form: int


def _patch_side(side: int, spanned_axes: int) -> int:
    """Small patches keep segments dense in the window; large ones are sorted less often."""
    if side == 1:
        return 1
    if spanned_axes == 3:
        return min(max(2 * side, 12), max(64 - side, side // 2))
    wanted = max(5 * side, 100)
    return min(wanted, 256 - side) if side <= 160 else min(side, 8192)


@lru_cache(maxsize=16)
def _patching(window: Window) -> _Patching:
    # Columns slide along the window's longest side, where the fewest samples enter and leave.
    down = max((1, 0, 2), key=lambda axis: window.shape[axis])
    z, x = (axis for axis in range(3) if axis != down)
    axes = (z, down, x) if window.shape[x] > 1 or window.shape[z] == 1 else (x, down, z)
    footprint = np.ascontiguousarray(window.footprint.transpose(axes))
    sides = triple(footprint.shape)
    spanned = sum(side > 1 for side in sides)
    interior = [_patch_side(side, spanned) for side in sides]
    if spanned == 1:
        interior[1:] = max(interior[1], 128 if sides[1] < 128 else 0), LANES
    if sides[1] > 160:
        interior[2] = max(1, min(interior[2], 2**19 // (sides[0] * sides[1]) - sides[2]))
    padded = triple(np.add(interior, sides) - 1)
    y_shift = (padded[2] - 1).bit_length()
    shifts = y_shift + (padded[1] - 1).bit_length(), y_shift
    strides = 1 << shifts[0], 1 << shifts[1], 1
    change = np.diff(footprint.astype(np.int8), axis=1, prepend=0, append=0)
    offsets = (
        np.argwhere(footprint) @ strides,
        np.argwhere(change == -1) @ strides - strides[1],
        np.argwhere(change == 1) @ strides - strides[1],
    )
    is_ball = window.ball is not None and sum((side // 2) ** 2 for side in sides) < 2**16
    form = _BOX if window.is_box else _BALL if is_ball else _TABLE
    centre = triple(window.before[axis] for axis in axes)
    shape = sides, centre, window.ball or 0, footprint.ravel().copy()
    return _Patching(axes, triple(interior), padded, shifts, offsets, shape, form)


def _cuts(length: int, most: int) -> list[tuple[int, int]]:
    step = math.ceil(length / math.ceil(length / most))
    return [(start, min(start + step, length)) for start in range(0, length, step)]


def select_by_order(tile: Tile, outs: tuple[Array, ...], window: Window, tables: Any) -> None:
    """Write one rank of each window into ``outs[0]``, and maybe a slightly higher one next."""
    plan = _patching(window)
    # Empty arrays in place of None, so that these slow compiles have no variants.
    valid = np.empty(0, bool) if tile.valid is None else tile.valid
    keys = np.empty(tile.flat.size, f"u{tile.dtype.itemsize}")
    _to_keys(tile.flat, math.prod(tile.padded), keys)
    room = math.prod(plan.padded) + 2 * _SEGMENT
    work = np.empty(2 * room, keys.dtype), np.empty(2 * room, np.uint32)
    counts = np.empty(1 << _DIGIT_BITS, np.uint32)
    coordinate = np.uint8 if max(plan.padded) < 256 else np.uint16
    coordinates = tuple(scratch(room, coordinate) for _ in range(3))
    segment_of = np.zeros((plan.padded[0] << plan.shifts[0]) + LANES, np.uint16)
    columns = plan.interior[2] + LANES
    state = np.zeros(columns, np.uint16), np.zeros(columns, np.int32), np.zeros(columns, np.int32)

    corner = tuple(slice(b - w, None) for b, w in zip(tile.before, window.before, strict=True))
    cube = tile.cube(tile.flat)[corner].transpose(plan.axes)
    strides = triple((*tile.strides, 1)[axis] for axis in plan.axes)
    first = tile.corner(window)[0]
    outs = tuple(out.transpose(plan.axes) for out in outs)
    sides = plan.shape[0]
    variant = Constant(plan.form), Constant(int(sides[0] > 1))
    zs, ys, xs = (_cuts(*pair) for pair in zip(outs[0].shape, plan.interior, strict=True))
    for z, z_end in zs:
        for y, y_end in ys:
            for x, x_end in xs:
                targets = [out[z:z_end, y:y_end, x:x_end] for out in outs]
                grid = first + z * strides[0] + y * strides[1] + x * strides[2], *strides
                extent = (
                    z_end - z + sides[0] - 1,
                    y_end - y + sides[1] - 1,
                    x_end - x + sides[2] - 1,
                )
                if tile.valid is not None:
                    segment_of.fill(_MISSING)
                size = _sort_patch(
                    keys,
                    valid,
                    grid,
                    extent,
                    plan.shifts,
                    work,
                    counts,
                    coordinates,
                    segment_of,
                )
                _track_ranks(
                    cube[z:, y:, x:],
                    valid,
                    targets[0],
                    targets[1] if len(targets) > 1 else targets[0][:0],
                    (tables[0], tables[-1]),
                    size,
                    plan.shifts,
                    coordinates,
                    segment_of,
                    plan.offsets,
                    state,
                    plan.shape,
                    *variant,
                )
