"""The second half of the ordinal method: the windows of 8×8 pixels walk the sorted patch together.

Each pixel has a lane, which holds how much weight its window still needs. A sample near the
block takes its weights in all 64 windows off them at once, and a pixel's answer is the
sample that uses up its need. For a plain rank the walk starts at a pivot, a value near the
answers, as column sums give each window's count below that at little cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tile import Array, Triple
from ..toolchain.compiler import Constant, Kernel, inline, value_of
from ..toolchain.simd import (
    any_lane,
    bits,
    cast,
    copy_chosen,
    like,
    load,
    maximum,
    minimum,
    popcount,
    put,
    tallied,
    where,
)
from ..toolchain.sweep import Lanes
from .patch_layout import BLOCK, SEGMENT, SIDE, SPAN, Outline
from .patch_sort import Patch, Source, count_below, sort_patch

#: Samples are gathered until there are so many. With one more segment, they still count in int8.
BATCH, _STEPS = 64, 16
#: With more samples at the pivot, it pays to count them and not to walk through them.
_MANY_TIES = 256
_BAND = 24


class Wanted(NamedTuple):
    """The weight at which each window has its answer; for a rank, that plus one."""

    out: Array
    needs: Array
    #: Of `needs`, which are all 0 if every window has the same.
    strides: Triple


class Variant(NamedTuple):
    has_pivots: Constant
    is_deep: Constant


class Work(NamedTuple):
    table: Array
    #: Where the weights of a batch's samples start in it, and the most need that its type holds.
    starts: Array
    most: float
    #: Of samples up to a key, down each column.
    sums: Array
    #: For `SIDE` rows of `SPAN` windows: how many lie below the pivot, then how many up to it.
    counts: Array
    #: For each block of a group: the needs on the way up, and then those on the way down.
    lanes: Array
    #: The numbers 0 to `SIDE`.
    columns: Array
    #: The places that the walk has met, and for each lane the number of its answer among them.
    met: Array
    answers: Array
    #: For each span of a patch's row.
    pivots: Array


@inline
def _count_up_to(keys: Array, corner: int, key: int, outline: Outline, work: Work, to: int) -> None:
    sides, shifts, _, row, tops, bottoms, together = outline
    sums, counts, height = work.sums, work.counts, sides[1] + SIDE - 1
    # In bands, since the keys of one long column would push each other out of the cache.
    for z in range(sides[0]):
        for band in range(0, height, _BAND):
            for x in range(0, row, SPAN):
                at, first = corner + (z << shifts.z) + x, z * (height + 1) * row + x
                total = load(sums, first + band * row, SPAN)
                for y in range(band, min(band + _BAND, height)):
                    total = tallied(total, load(keys, at + (y << shifts.y), SPAN) <= key)
                    put(sums, first + (y + 1) * row, total)
    for at in range(to, to + SIDE * SPAN, SPAN):
        put(counts, at, like(load(counts, 0, SPAN), 0))
    for first in range(0, tops.size, together):
        for y in range(0, SIDE, 2):
            upper, lower = like(load(sums, 0, SPAN), 0), like(load(sums, 0, SPAN), 0)
            for k in range(first, min(first + together, tops.size)):
                top, bottom = tops[np.uint64(k)] + y * row, bottoms[np.uint64(k)] + y * row
                upper += load(sums, bottom, SPAN) - load(sums, top, SPAN)
                lower += load(sums, bottom + row, SPAN) - load(sums, top + row, SPAN)
            at = to + y * SPAN
            put(counts, at, load(counts, at, SPAN) + cast(upper, counts))
            put(counts, at + SPAN, load(counts, at + SPAN, SPAN) + cast(lower, counts))


@inline
def _near(places: Array, at: int, corner: int, outline: Outline, is_deep: Constant) -> np.uint64:
    """A bit for each place of a segment, set if it lies in a window of the group."""
    sides, shifts = outline.sides, outline.shifts
    # Unsigned differences wrap, so one comparison tests both ends.
    step = load(places, at, SEGMENT) - corner
    is_near = (step & ((1 << shifts.y) - 1)) <= sides[2] + outline.group - 2
    if value_of(is_deep):
        is_near &= step <= (sides[0] << shifts.z) - 1
        step &= (1 << shifts.z) - 1
    return bits(is_near & (step <= ((sides[1] + SIDE - 1) << shifts.y) - 1))


@inline
def _weights(number: int, shift: int, work: Work) -> Lanes:
    return load(work.table, work.starts[np.uint64(number)] + shift, BLOCK)


@inline
def _take(first: int, count: int, shift: int, lanes_at: int, answers_at: int, work: Work) -> bool:
    """Take a batch's weights off one block's needs; gives whether any is left."""
    need = load(work.lanes, lanes_at, BLOCK)
    if not any_lane(need > 0):
        return False
    # In the table's type, which is one byte for ranks.
    part = minimum(maximum(need, 0), work.most)
    rest = cast(part, work.table)
    even = odd = like(rest, 0)
    # In pairs, neither step waits for the other. Floats would then round by the tile's place.
    paired = (count - first) & -2 if work.most < np.inf else 0
    for i in range(0, paired, 2):
        weight = _weights(i, shift, work)
        even, odd = tallied(even, rest > 0), tallied(odd, rest > weight)
        rest -= weight + _weights(i + 1, shift, work)
    for i in range(paired, count - first):
        even = tallied(even, rest > 0)
        rest -= _weights(i, shift, work)
    need, taken = need - part + cast(rest, need), cast(even + odd, work.answers)
    put(work.lanes, lanes_at, need)
    answers = load(work.answers, answers_at, BLOCK)
    put(work.answers, answers_at, where(taken > 0, taken + (first - 1), answers))
    return any_lane(need > 0)


@inline
def _fill_group(
    wanted: Wanted,
    place: Triple,
    room: tuple[int, int],
    corner: int,
    part: int,
    starts: tuple[int, int, int],
    patch: Patch,
    outline: Outline,
    work: Work,
    is_deep: Constant,
) -> None:
    """`starts` are where the walks up and down begin, and the size of the patch."""
    (out, needs, strides), (z, top, left) = wanted, place
    lanes, counts, answers, met = work.lanes, work.counts, work.answers, work.met
    sides, shifts, group = outline.sides, outline.shifts, outline.group
    for x in range(0, room[1], SIDE):
        put(answers, x * SIDE, like(load(answers, 0, BLOCK), 0))
        for y in range(SIDE):
            at = z * strides[0] + (top + min(y, room[0] - 1)) * strides[1] + (left + x) * strides[2]
            need, to = load(needs, at, SIDE), (x + SIDE - 1 - y) * SIDE
            is_real = (load(work.columns, 0, SIDE) < (room[1] - x if y < room[0] else 0)) & (
                need > 0
            )
            below = cast(load(counts, y * SPAN + part + x, SIDE), need)
            up_to = cast(load(counts, (SIDE + y) * SPAN + part + x, SIDE), need)
            put(lanes, to, where(is_real, need - up_to, 0))
            put(lanes, SPAN * SIDE + to, where(is_real & (below >= need), below - need + 1, 0))
    count, column = np.int64(1), (sides[1] + 2 * SIDE - 2) * SIDE
    for way in range(2):
        offset = way * (patch.places.size // 2)
        at, stop, is_open = offset + starts[way], offset + starts[2], False
        for x in range(0, room[1], SIDE):
            is_open |= any_lane(load(lanes, (way * SPAN + x) * SIDE, BLOCK) > 0)
        found = _near(patch.places, at, corner, outline, is_deep)
        while is_open and at < stop:
            first, is_open = count, False
            while at < stop and count < first + BATCH:
                # One segment ahead, so that the stores need not wait to learn where they go.
                following = _near(patch.places, at + SEGMENT, corner, outline, is_deep)
                if at + SEGMENT > stop:
                    found &= (np.uint64(1) << np.uint64(stop - at)) - np.uint64(1)
                copy_chosen(patch.places, at, found, met, count)
                at, count, found = at + SEGMENT, count + popcount(found), following
            for i in range(first, count, _STEPS):
                step = cast(load(met, i, _STEPS), np.int32) - corner
                across = (step >> shifts.z) * (sides[2] + 2 * group - SIDE - 1)
                across += step & ((1 << shifts.y) - 1)
                down = (step & ((1 << shifts.z) - 1)) >> shifts.y
                put(work.starts, i - first, across * column + down * SIDE)
            for x in range(0, room[1], SIDE):
                shift = (group - SIDE - x) * column
                is_open |= _take(first, count, shift, (way * SPAN + x) * SIDE, x * SIDE, work)
    for y in range(room[0]):
        row = out[np.uint64(z), np.uint64(top + y)]
        for x in range(0, room[1], SIDE):
            first_lane = (x + SIDE - 1 - y) * SIDE
            for lane in range(SIDE):
                if x + lane < room[1]:
                    answer = met[np.uint64(answers[np.uint64(first_lane + lane)])]
                    row[np.uint64(left + x + lane)] = patch.keys[answer]


@inline
def _fill_patch(
    wanted: Wanted,
    origin: Triple,
    shape: Triple,
    size: int,
    patch: Patch,
    outline: Outline,
    work: Work,
    variant: Variant,
) -> None:
    keys, places, shifts, pivots = patch.keys, patch.places, outline.shifts, work.pivots
    for number in range(pivots.size):
        pivots[number] = keys[places[size // 2]]
    for z in range(shape[0]):
        for y in range(0, shape[1], SIDE):
            for x in range(0, shape[2], SPAN):
                corner, up, down = (z << shifts.z) | (y << shifts.y) | x, np.int64(0), size
                if value_of(variant.has_pivots):
                    pivot = np.uint64(pivots[x // SPAN])
                    first = min(count_below(patch, size, pivot, False), size - 1)
                    work.met[0] = places[first]
                    pivot = np.uint64(keys[places[first]])
                    up = count_below(patch, size, pivot, True)
                    # Missing samples have the greatest key, so a count up to that is too high.
                    has_ties = (up - first > _MANY_TIES) | (up == size)
                    down = size - (first if has_ties else up)
                    for turn in range(1 + has_ties):
                        key = pivot - np.uint64(turn and pivot > 0)
                        _count_up_to(keys, corner, key, outline, work, (1 - turn) * SIDE * SPAN)
                    for at in range(0, SIDE * SPAN if pivot == 0 or not has_ties else 0, SPAN):
                        up_to = load(work.counts, SIDE * SPAN + at, SPAN)
                        put(work.counts, at, up_to * (0 if has_ties else 1))
                rows, width = min(shape[1] - y, SIDE), min(shape[2] - x, SPAN)
                for part in range(0, width, outline.group):
                    place = origin[0] + z, origin[1] + y, origin[2] + x + part
                    room, starts = (rows, min(width - part, outline.group)), (up, down, size)
                    _fill_group(
                        wanted,
                        place,
                        room,
                        corner + part,
                        part,
                        starts,
                        patch,
                        outline,
                        work,
                        variant.is_deep,
                    )
                middle = origin[2] + x + width // 2
                pivots[x // SPAN] = wanted.out[origin[0] + z, origin[1] + y + rows - 1, middle]


@Kernel
def scan(
    source: Source,
    both: tuple[Wanted, Wanted],
    interior: Triple,
    patch: Patch,
    outline: Outline,
    work: Work,
    variant: Variant,
) -> None:
    """The second of `both` may have an empty `out`."""
    (depth, height, width), sides = both[0].out.shape, outline.sides
    for z in range(0, depth, interior[0]):
        for y in range(0, height, interior[1]):
            for x in range(0, width, interior[2]):
                shape = (
                    min(interior[0], depth - z),
                    min(interior[1], height - y),
                    min(interior[2], width - x),
                )
                extent = shape[0] + sides[0] - 1, shape[1] + sides[1] - 1, shape[2] + sides[2] - 1
                size = sort_patch(source, (z, y, x), extent, outline.shifts, patch)
                for wanted in both:
                    if size and wanted.out.size:
                        _fill_patch(wanted, (z, y, x), shape, size, patch, outline, work, variant)
