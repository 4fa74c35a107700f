"""Order statistics of large windows, of any shape and type.

A patch of the tile is radix-sorted once, and the sorted list is cut into segments of 64. Each
column of the patch keeps a pivot segment and how many of its window's samples lie below that.
One row further down, the count follows from the samples that enter and leave, for a vector of
columns at once. The wanted rank is then a few segments from the pivot, and one vector comparison
of coordinates tells which of a segment's samples are in the window.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..tile import Array, Tile, Triple, Window, triple
from .compiler import Constant, Kernel, inline, value_of
from .patch_sort import DIGIT_BITS, SEGMENT, sort_patch, to_keys
from .patches import BALL, TABLE, patch_spans, patching
from .simd import (
    bits,
    cast,
    load,
    lowest_bit,
    maximum,
    minimum,
    nth_bit,
    popcount,
    put,
    splat,
)
from .sweep import LANES, scratch

_MISSING = 65535


@inline
def _members(
    segment: int, corner: Triple, coordinates: Any, shape: Any, form: Constant, deep: Constant
) -> Any:
    """A bit for each of the segment's samples that lies in the window at `corner`."""
    zs, ys, xs = coordinates
    sides, centre, limit, footprint = shape
    at = segment * SEGMENT
    # Unsigned differences wrap, so one comparison tests both ends.
    dx = load(xs, at, SEGMENT) - corner[2]
    dy = load(ys, at, SEGMENT) - corner[1]
    dz = load(zs, at, SEGMENT) - corner[0]
    inside = (dx < sides[2]) & (dy < sides[1])
    if value_of(deep):
        inside &= dz < sides[0]
    if value_of(form) == BALL:
        ex = cast(maximum(dx, centre[2]) - minimum(dx, centre[2]), np.uint16)
        ey = cast(maximum(dy, centre[1]) - minimum(dy, centre[1]), np.uint16)
        distance = ex * ex + ey * ey
        if value_of(deep):
            ez = cast(maximum(dz, centre[0]) - minimum(dz, centre[0]), np.uint16)
            distance += ez * ez
        inside &= distance <= limit
    found = bits(inside)
    if value_of(form) == TABLE:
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
        pivots[x] = size // (2 * SEGMENT)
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
                i = np.uint64(segment * SEGMENT + nth_bit(found, rank - under))
                out[np.uint64(z), np.uint64(y), column] = cube[zs[i], ys[i], xs[i]]
                if second_out.size:
                    rank = tables[1][np.uint64(number)]
                    while under + popcount(found) <= rank:
                        under += popcount(found)
                        segment += 1
                        found = _members(segment, corner, coordinates, shape, form, deep)
                    i = np.uint64(segment * SEGMENT + nth_bit(found, rank - under))
                    second_out[z, y, x] = cube[zs[i], ys[i], xs[i]]


def select_by_order(tile: Tile, outs: tuple[Array, ...], window: Window, tables: Any) -> None:
    """Write one rank of each window into ``outs[0]``, and maybe a slightly higher one next."""
    plan = patching(window)
    # Empty arrays in place of None, so that these slow compiles have no variants.
    valid = np.empty(0, bool) if tile.valid is None else tile.valid
    keys = np.empty(tile.flat.size, f"u{tile.dtype.itemsize}")
    to_keys(tile.flat, math.prod(tile.padded), keys)
    room = math.prod(plan.padded) + 2 * SEGMENT
    work = np.empty(2 * room, keys.dtype), np.empty(2 * room, np.uint32)
    counts = np.empty(1 << DIGIT_BITS, np.uint32)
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
    zs, ys, xs = (patch_spans(*pair) for pair in zip(outs[0].shape, plan.interior, strict=True))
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
                size = sort_patch(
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
