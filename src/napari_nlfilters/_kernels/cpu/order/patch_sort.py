"""The first half of the ordinal method: a radix sort of one patch of a tile."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...tile import Array, Triple
from ..toolchain.compiler import Kernel, inline
from ..toolchain.simd import (
    flipped,
    greatest,
    least,
    like,
    load,
    maximum,
    minimum,
    ordered,
    put,
    unordered,
)
from ..toolchain.sweep import LANES
from .patch_layout import Shifts

DIGIT_BITS, _LEAST_DIGIT_BITS = 16, 8

_Four: TypeAlias = tuple[Any, Any, Any, Any]


class Source(NamedTuple):
    """A tile's samples as unsigned integers that sort as they do; a missing one is the greatest."""

    keys: Array
    #: Empty if none is missing.
    valid: Array
    #: From the corner of the first window.
    grid: Triple


class Patch(NamedTuple):
    #: By packed place.
    keys: Array
    digits: Array
    #: Two halves. After sorting, they hold the places by ascending and by descending key.
    places: Array
    counts: Array
    #: The number of each lane.
    columns: Array
    #: Room for two vectors of keys.
    ends: Array


@Kernel
def to_keys(flat: Array, size: int, keys: Array) -> None:
    for at in range(0, size, LANES):
        put(keys, at, ordered(load(flat, at, LANES)))


@Kernel
def from_keys(keys: Array, size: int, flat: Array) -> None:
    for at in range(0, size, LANES):
        put(flat, at, unordered(load(keys, at, LANES), flat))


@inline
def _collect(source: Source, corner: Triple, extent: Triple, shifts: Shifts, patch: Patch) -> int:
    """Copy the keys, note their range in `ends`, and list the places; gives their number."""
    start, plane, stride = source.grid
    keys, places, valid = patch.keys, patch.places, source.valid
    low, high = greatest(load(keys, 0, LANES)), least(load(keys, 0, LANES))
    size = np.uint64(0)
    for z in range(extent[0]):
        for y in range(extent[1]):
            at = start + (corner[0] + z) * plane + (corner[1] + y) * stride + corner[2]
            row = (z << shifts.z) | (y << shifts.y)
            for x in range(0, extent[2], LANES):
                key = load(source.keys, at + x, LANES)
                put(keys, row + x, key)
                put(places, np.int64(size) + x, load(patch.columns, 0, LANES) + (row + x))
                low, high = minimum(low, key), maximum(high, key)
            for x in range(extent[2] if valid.size else 0):
                places[size] = row + x
                size += np.uint64(valid[np.uint64(at + x)])
            size += np.uint64(0 if valid.size else extent[2])
    put(patch.ends, 0, low)
    put(patch.ends, LANES, high)
    return int(np.int64(size))


@inline
def _count_digits(patch: Patch, extent: Triple, shifts: Shifts, given: Array) -> None:
    """Row by row where none is missing, which is faster than by the listed places."""
    counts, digits = patch.counts, patch.digits
    is_full = given.size == extent[0] * extent[1] * extent[2]
    for z in range(extent[0] if is_full else 0):
        for y in range(extent[1]):
            row = np.uint64((z << shifts.z) | (y << shifts.y))
            for x in range(extent[2]):
                counts[digits[row + np.uint64(x)]] += 1
    for i in range(0 if is_full else given.size):
        counts[digits[given[np.uint64(i)]]] += 1


@inline
def _next_slot(slots: Array, digit: np.uint16) -> np.uint32:
    slot = slots[digit]
    slots[digit] = slot + 1
    return slot


@inline
def _four(values: Array, at: _Four) -> _Four:
    return values[at[0]], values[at[1]], values[at[2]], values[at[3]]


@inline
def _four_slots(slots: Array, digits: _Four) -> _Four:
    a, b, c, d = digits
    return _next_slot(slots, a), _next_slot(slots, b), _next_slot(slots, c), _next_slot(slots, d)


@inline
def _from(start: int) -> _Four:
    return np.uint64(start), np.uint64(start + 1), np.uint64(start + 2), np.uint64(start + 3)


@inline
def _distribute(given: Array, digits: Array, slots: Array, places: Array) -> None:
    """Eight at a time, loads first: some hosts let no load pass a store of unknown address."""
    whole = given.size & -8
    for i in range(0, whole, 8):
        left, right = _four(given, _from(i)), _four(given, _from(i + 4))
        left_digits, right_digits = _four(digits, left), _four(digits, right)
        a, b, c, d = _four_slots(slots, left_digits)
        e, f, g, h = _four_slots(slots, right_digits)
        places[a], places[b], places[c], places[d] = left
        places[e], places[f], places[g], places[h] = right
    for i in range(whole, given.size):
        place = given[np.uint64(i)]
        places[_next_slot(slots, digits[place])] = place


@inline
def sort_patch(source: Source, corner: Triple, extent: Triple, shifts: Shifts, patch: Patch) -> int:
    """Gives the number of samples."""
    size = _collect(source, corner, extent, shifts, patch)
    keys, digits, places, counts, _, ends = patch
    low, high = np.uint64(ends[0]), np.uint64(0)
    for lane in range(LANES):
        low, high = min(low, np.uint64(ends[lane])), max(high, np.uint64(ends[LANES + lane]))
    width = np.int64(1)
    while width < 64 and (high - low) >> np.uint64(width):
        width += 1
    # Going over four counts for each sample costs less than another pass.
    most_bits = np.int64(DIGIT_BITS)
    while most_bits > _LEAST_DIGIT_BITS and 1 << most_bits > 4 * size:
        most_bits -= 1
    # Only the bits that differ are sorted by, to and fro between the halves.
    passes, half = (width + most_bits - 1) // most_bits, places.size // 2
    digit_bits, start = (width + passes - 1) // passes, np.int64(0)
    mask = np.uint64((1 << digit_bits) - 1)
    for number in range(passes):
        shift, total = np.uint64(number * digit_bits), half - start
        used = np.int64(min((high - low) >> shift, mask)) + 1
        for at in range(0, used, LANES):
            put(counts, at, like(load(counts, 0, LANES), 0))
        for z in range(extent[0]):
            for at in range(z << shifts.z, (z << shifts.z) + (extent[1] << shifts.y), LANES):
                put(digits, at, ((load(keys, at, LANES) - low) >> shift) & mask)
        _count_digits(patch, extent, shifts, places[start : start + size])
        for digit in range(used):
            counts[np.uint64(digit)], total = total, total + counts[np.uint64(digit)]
        _distribute(places[start : start + size], digits, counts, places)
        start = half - start
    for i in range(0, size if start else 0, LANES):
        put(places, i, load(places, half + i, LANES))
    for i in range(0, size, LANES):
        put(places, half + size - LANES - i, flipped(load(places, i, LANES)))
    return size


@inline
def count_below(patch: Patch, size: int, key: np.uint64, or_equal: bool) -> int:
    """In the sorted patch."""
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        own = np.uint64(patch.keys[patch.places[np.uint64(middle)]])
        is_below = (own < key) | (or_equal & (own == key))
        low, high = (middle + 1 if is_below else low), (high if is_below else middle)
    return low
