"""The first half of the ordinal method: a radix sort of one patch of a tile."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tile import Array, Triple
from .compiler import Kernel, inline
from .simd import (
    load,
    ordered,
    put,
    splat,
)
from .sweep import LANES

SEGMENT = 64
DIGIT_BITS = 11


@Kernel
def to_keys(flat: Array, size: int, keys: Array) -> None:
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
        segment_of[places[np.uint64(start + i)]] = i // SEGMENT
    zs, ys, xs = coordinates
    for i in range(0, size, LANES):
        place = load(places, start + i, LANES)
        put(zs, i, place >> shifts[0])
        put(ys, i, (place & ((1 << shifts[0]) - 1)) >> shifts[1])
        put(xs, i, place & ((1 << shifts[1]) - 1))
    # No window reaches this column, so the last segment's spare lanes never count.
    put(xs, size, splat(np.int32(-1), SEGMENT))
    return size
