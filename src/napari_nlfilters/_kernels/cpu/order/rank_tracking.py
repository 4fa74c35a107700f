"""Order statistics of large windows, of any shape and type.

A patch of the tile is radix-sorted once, and the sorted list is cut into segments of 64. Each
column of the patch keeps a pivot segment and how many of its window's samples lie below that.
One row further down, the count follows from the samples that enter and leave, for a vector of
columns at once. The wanted rank is then a few segments from the pivot, and one vector comparison
of coordinates tells which of a segment's samples are in the window.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile, Triple, Window, even_pieces, triple
from ..toolchain.compiler import Constant, Kernel, inline, value_of
from ..toolchain.simd import (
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
from ..toolchain.sweep import LANES, Lanes, scratch
from .patch_layout import BALL, TABLE, Offsets, Outline, Shifts, patching
from .patch_sort import DIGIT_BITS, SEGMENT, Buckets, Part, SortedPatch, sort_patch, to_keys

_MISSING = 65535


class _Columns(NamedTuple):
    """What each column of a patch remembers from the row above."""

    pivots: Array
    #: How many of its window's samples lie below the pivot, and how many exist.
    belows: Array
    counts: Array


class _Wanted(NamedTuple):
    """One rank of each window."""

    out: Array
    #: The rank for each number of samples that a window may have.
    ranks: Array


class _Walk(NamedTuple):
    """The window as the kernel needs it. The last two are compiled in."""

    shifts: Shifts
    offsets: Offsets
    outline: Outline
    form: Constant
    is_deep: Constant


@inline
def _members(segment: int, corner: Triple, patch: SortedPatch, walk: _Walk) -> np.uint64:
    """A bit for each of the segment's samples that lies in the window at `corner`."""
    zs, ys, xs, form, deep = patch.zs, patch.ys, patch.xs, walk.form, walk.is_deep
    sides, centre = walk.outline.sides, walk.outline.centre
    limit, footprint = walk.outline.squared_radius, walk.outline.footprint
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
def _tally(
    segment_of: Array, at: int, offsets: Array, pivot: Lanes, valid: Array
) -> tuple[Lanes, Lanes]:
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
    patch: SortedPatch,
    size: int,
    walk: _Walk,
    columns: _Columns,
    first: _Wanted,
    second: _Wanted,
) -> None:
    """An empty `second.out` asks for one rank only."""
    zs, ys, xs, segment_of = patch.zs, patch.ys, patch.xs, patch.segment_of
    whole, entering, leaving = walk.offsets.whole, walk.offsets.entering, walk.offsets.leaving
    pivots, belows, counts = columns.pivots, columns.belows, columns.counts
    out, second_out, shifts = first.out, second.out, walk.shifts
    width = out.shape[2]
    for x in range(width):
        pivots[x] = size // (2 * SEGMENT)
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            row = (z << shifts.z) | (y << shifts.y)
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
                rank = first.ranks[np.uint64(number)]
                segment, under = np.int64(pivots[column]), np.int64(belows[column])
                found = np.uint64(0)
                if under > rank:
                    while under > rank:
                        segment -= 1
                        found = _members(segment, corner, patch, walk)
                        under -= popcount(found)
                else:
                    segment -= 1
                    while under + popcount(found) <= rank:
                        under += popcount(found)
                        segment += 1
                        found = _members(segment, corner, patch, walk)
                pivots[column], belows[column] = segment, under
                i = np.uint64(segment * SEGMENT + nth_bit(found, rank - under))
                out[np.uint64(z), np.uint64(y), column] = cube[zs[i], ys[i], xs[i]]
                if second_out.size:
                    rank = second.ranks[np.uint64(number)]
                    while under + popcount(found) <= rank:
                        under += popcount(found)
                        segment += 1
                        found = _members(segment, corner, patch, walk)
                    i = np.uint64(segment * SEGMENT + nth_bit(found, rank - under))
                    second_out[z, y, x] = cube[zs[i], ys[i], xs[i]]


def select_by_order(
    tile: Tile, outs: tuple[Array, ...], window: Window, tables: tuple[Array, ...]
) -> None:
    """Write one rank of each window into ``outs[0]``, and maybe a slightly higher one next."""
    plan = patching(window)
    sides = plan.outline.sides
    # Empty arrays in place of None, so that these slow compiles have no variants.
    valid = np.empty(0, bool) if tile.valid is None else tile.valid
    keys = np.empty(tile.flat.size, f"u{tile.dtype.itemsize}")
    to_keys(tile.flat, math.prod(tile.padded), keys)
    room = math.prod(plan.padded) + 2 * SEGMENT
    digits = np.empty(1 << DIGIT_BITS, np.uint32)
    work = Buckets(np.empty(2 * room, keys.dtype), np.empty(2 * room, np.uint32), digits)
    coordinate = np.uint8 if max(plan.padded) < 256 else np.uint16
    zs, ys, xs = (scratch(room, coordinate) for _ in range(3))
    patch = SortedPatch(zs, ys, xs, np.zeros((plan.padded[0] << plan.shifts.z) + LANES, np.uint16))
    width = plan.interior[2] + LANES
    columns = _Columns(*(np.zeros(width, dtype) for dtype in (np.uint16, np.int32, np.int32)))
    variant = Constant(plan.form), Constant(int(sides[0] > 1))
    walk = _Walk(plan.shifts, plan.offsets, plan.outline, *variant)

    corner = tuple(slice(b - w, None) for b, w in zip(tile.before, window.before, strict=True))
    cube = tile.cube(tile.flat)[corner].transpose(plan.axes)
    strides = triple((*tile.strides, 1)[axis] for axis in plan.axes)
    origin = tile.corner(window)[0]
    outs = tuple(out.transpose(plan.axes) for out in outs)
    cuts = (even_pieces(0, *pair) for pair in zip(outs[0].shape, plan.interior, strict=True))
    sort, track = sort_patch.pinned(), _track_ranks.pinned()
    for (z, z_end), (y, y_end), (x, x_end) in itertools.product(*cuts):
        lower, *upper = (out[z:z_end, y:y_end, x:x_end] for out in outs)
        start = origin + z * strides[0] + y * strides[1] + x * strides[2]
        extent = triple(n + side - 1 for n, side in zip(lower.shape, sides, strict=True))
        if tile.valid is not None:
            patch.segment_of.fill(_MISSING)
        size = sort(keys, valid, Part(start, strides, extent), plan.shifts, work, patch)
        wanted = _Wanted(lower, tables[0]), _Wanted(upper[0] if upper else lower[:0], tables[-1])
        track(cube[z:, y:, x:], valid, patch, size, walk, columns, *wanted)
