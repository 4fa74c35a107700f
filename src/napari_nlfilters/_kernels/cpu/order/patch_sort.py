"""The first half of the ordinal method: a radix sort of one patch of a tile."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tile import Array, Triple
from ..toolchain.compiler import Kernel, inline
from ..toolchain.simd import load, ordered, put, splat
from ..toolchain.sweep import LANES
from .patch_layout import Shifts

SEGMENT = 64
DIGIT_BITS = 11


class SortedPatch(NamedTuple):
    """A patch's samples in ascending order, by where each came from."""

    zs: Array
    ys: Array
    xs: Array
    #: By packed place, the segment of that order in which the sample lies.
    segment_of: Array


class Buckets(NamedTuple):
    """Room for a radix sort, which goes to and fro between the halves of the first two."""

    keys: Array
    places: Array
    counts: Array


class Part(NamedTuple):
    """Where a patch lies in a tile's `flat`."""

    start: int
    strides: Triple
    extent: Triple


@Kernel
def to_keys(flat: Array, size: int, keys: Array) -> None:
    for at in range(0, size, LANES):
        put(keys, at, ordered(load(flat, at, LANES)))


@inline
def _collect(
    keys: Array, valid: Array, part: Part, shifts: Shifts, work: Buckets
) -> tuple[int, np.uint64, np.uint64]:
    """List the patch's samples with their packed positions; gives their number and range."""
    items, places, start, extent = work.keys, work.places, part.start, part.extent
    along_z, along_y, along_x = part.strides
    low, high = ~np.uint64(0), np.uint64(0)
    size = 0
    for z in range(extent[0]):
        for y in range(extent[1]):
            row = start + z * along_z + y * along_y
            place = (z << shifts.z) | (y << shifts.y)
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
def _radix_sort(work: Buckets, size: int, low: np.uint64, high: np.uint64) -> int:
    """Sort by the bits that differ, between the two halves of `work`; gives the result's start."""
    items, places, counts = work.keys, work.places, work.counts
    width = 0
    while size > 0 and width < 64 and (high - low) >> np.uint64(width):
        width += 1
    passes = (width + DIGIT_BITS - 1) // DIGIT_BITS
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
def sort_patch(
    keys: Array, valid: Array, part: Part, shifts: Shifts, work: Buckets, patch: SortedPatch
) -> int:
    """Fills `patch`, and gives the number of its samples."""
    size, low, high = _collect(keys, valid, part, shifts, work)
    start = _radix_sort(work, size, low, high)
    places, zs, ys, xs, segment_of = work.places, patch.zs, patch.ys, patch.xs, patch.segment_of
    for i in range(size):
        segment_of[places[np.uint64(start + i)]] = i // SEGMENT
    for i in range(0, size, LANES):
        place = load(places, start + i, LANES)
        put(zs, i, place >> shifts.z)
        put(ys, i, (place & ((1 << shifts.z) - 1)) >> shifts.y)
        put(xs, i, place & ((1 << shifts.y) - 1))
    # No window reaches this column, so the last segment's spare lanes never count.
    put(xs, size, splat(np.int32(-1), SEGMENT))
    return size
