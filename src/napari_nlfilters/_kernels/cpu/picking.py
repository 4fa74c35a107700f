"""Filters that pick a value from the window by more than its rank."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..tile import Array, Tile, Window
from ..values import HALF_WEIGHT
from .compiler import inline
from .simd import (
    any_lane,
    cast,
    fma,
    gather,
    greatest,
    least,
    like,
    load,
    maximum,
    midpoint,
    minimum,
    ordered,
    present,
    splat,
    unordered,
    where,
)
from .sorting import sort_window, window_rows
from .sweep import LANES, Lanes, per_vector, real


@inline
def _weight_up_to(flat: Array, valid: Array, at: int, groups: Any, limit: Lanes) -> Lanes:
    offsets, ends, weights = groups
    total = splat(0.0, LANES)
    k = 0
    for group in range(ends.size):
        count = splat(np.int16(0), LANES)
        while k < ends[group]:
            is_below = ordered(load(flat, at + offsets[k], LANES)) <= limit
            count = where(is_below & present(valid, at + offsets[k], LANES), count + 1, count)
            k += 1
        total = fma(cast(count, np.float64), weights[group], total)
    return total


@per_vector
def _weighted_median_by_rank(
    flat: Array, valid: Array, at: int, groups: Any, rows: Array, ranks: Any, total: float
) -> Lanes:
    """Bisect over those ranks of the sorted window that can hold the answer."""
    count = sort_window(flat, valid, at, groups[0], groups[0].size, rows)
    first, last = ranks
    result = load(rows, last * LANES, LANES)
    half = splat(total * HALF_WEIGHT, LANES)
    if valid is not None:
        half = _weight_up_to(flat, valid, at, groups, greatest(ordered(result))) * HALF_WEIGHT
    low, step = splat(np.int16(first), LANES), 1
    while 2 * step <= last - first:
        step *= 2
    while step:
        # All lanes take the same steps, so few rows can be next: blending beats gathering.
        probe = result
        for start in range(first, last - step + 1, 2 * step):
            probe = where(low == start, load(rows, (start + step - 1) * LANES, LANES), probe)
        enough = _weight_up_to(flat, valid, at, groups, ordered(probe)) >= half
        result, low = where(enough, probe, result), where(enough, low, low + step)
        step //= 2
    return where(count > 0, result, load(flat, at, LANES))


@per_vector
def _weighted_median_by_value(flat: Array, valid: Array, at: int, groups: Any) -> Lanes:
    """Bisect between the window's least and greatest value, read as ordered integers."""
    offsets = groups[0]
    centre = ordered(load(flat, at, LANES))
    low, high = greatest(centre), least(centre)
    for k in range(offsets.size):
        here, key = (
            present(valid, at + offsets[k], LANES),
            ordered(load(flat, at + offsets[k], LANES)),
        )
        low, high = where(here, minimum(low, key), low), where(here, maximum(high, key), high)
    low, high = where(low > high, centre, low), where(low > high, centre, high)
    half = _weight_up_to(flat, valid, at, groups, high) * HALF_WEIGHT
    while any_lane(low < high):
        middle = low + ((high - low) >> 1)
        enough = _weight_up_to(flat, valid, at, groups, middle) >= half
        low, high = where(enough, low, middle + 1), where(enough, middle, high)
    return unordered(low, flat)


@lru_cache(maxsize=16)
def _weight_groups(weights: bytes) -> tuple[Array, Array, Array]:
    """Equal weights together, so that their samples can be counted in 16 bits."""
    values = np.frombuffer(weights)
    order = np.argsort(values, kind="stable")
    changes = np.flatnonzero(np.diff(values[order], append=np.inf)) + 1
    ends = np.union1d(changes, np.arange(2**14, values.size, 2**14))
    return order, ends, values[order][ends - 1]


def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    order, ends, values = _weight_groups(weights.tobytes())
    groups = window.offsets(tile)[order], ends, values
    # Sorting pays while it saves many more rounds of bisection than it costs.
    if window.size <= min(30 * tile.dtype.itemsize**2, 1000):
        total, ranks = float(weights.sum()), (0, window.size - 1)
        if (
            tile.valid is None
        ):  # From the heaviest samples all being lowest to the lightest being so.
            sums = np.cumsum(weights[order[::-1]]), np.cumsum(weights[order])
            ranks = (
                int(np.searchsorted(sums[0], total * 0.499)),
                int(np.searchsorted(sums[1], total * 0.501)),
            )
        _weighted_median_by_rank(tile, out, groups, window_rows(tile, window.size), ranks, total)
    else:
        _weighted_median_by_value(tile, out, groups)


@inline
def _landmarks(rows: Array, valid: Array, size: int, count: Lanes) -> Any:
    """The minimum, the two middle values and the maximum of a sorted window."""
    if valid is None:
        return (
            load(rows, 0, LANES),
            load(rows, (size - 1) // 2 * LANES, LANES),
            load(rows, size // 2 * LANES, LANES),
            load(rows, (size - 1) * LANES, LANES),
        )
    last = maximum(count - 1, 0)
    lower, upper = gather(rows, last >> 1, LANES, 1), gather(rows, count >> 1, LANES, 1)
    return load(rows, 0, LANES), lower, upper, gather(rows, last, LANES, 1)


@per_vector
def _improved_median(
    flat: Array, valid: Array, at: int, offsets: Array, rows: Array, black: float, white: float
) -> Lanes:
    count = sort_window(flat, valid, at, offsets, offsets.size, rows)
    low, lower, upper, high = _landmarks(rows, valid, offsets.size, count)
    centre = load(flat, at, LANES)
    is_clean = (cast(low, np.float64) > black) & (cast(high, np.float64) < white)
    keep = ((low < centre) & (centre < high) & is_clean) | (count == 0)
    middle = cast(lower, np.float64) * 0.5 + cast(upper, np.float64) * 0.5
    settled = keep | ((low < upper) & (lower < high) & (middle > black) & (middle < white))
    result = where(keep, centre, midpoint(lower, upper))
    if not any_lane(~settled):
        return result
    widest, below, above = like(middle, -1), low, low
    for j in range(1, offsets.size):
        gap = real(rows, j * LANES) - real(rows, (j - 1) * LANES)
        wider = (gap > widest) & (count > j)
        widest = where(wider, gap, widest)
        below = where(wider, load(rows, (j - 1) * LANES, LANES), below)
        above = where(wider, load(rows, j * LANES, LANES), above)
    grey = (black + white) / 2
    above_is_nearer = abs(cast(above, np.float64) - grey) < abs(cast(below, np.float64) - grey)
    return where(settled, result, where(above_is_nearer, above, below))


def improved_median(tile: Tile, out: Array, window: Window, black: float, white: float) -> None:
    _improved_median(tile, out, window.offsets(tile), window_rows(tile, window.size), black, white)


@per_vector
def _adaptive_median(
    flat: Array, valid: Array, at: int, offsets: Array, sizes: Array, rows: Array
) -> Lanes:
    centre = load(flat, at, LANES)
    result, undecided = centre, present(valid, at, LANES)
    start = 0
    for level in range(sizes.size):
        members = offsets[start : start + sizes[level]]
        start += members.size
        if 0 < level < sizes.size - 1:
            # A constant window cannot serve, and finding that out is cheaper than sorting it.
            low, high = centre, centre
            for k in range(members.size):
                here = present(valid, at + members[k], LANES)
                value = where(here, load(flat, at + members[k], LANES), centre)
                low, high = minimum(low, value), maximum(high, value)
            if not any_lane(undecided & (low < high)):
                continue
        count = sort_window(flat, valid, at, members, members.size, rows)
        low, lower, upper, high = _landmarks(rows, valid, members.size, count)
        serves = (low < upper) & (lower < high)
        keep = serves & (low < centre) & (centre < high)
        result = where(undecided, where(keep, centre, midpoint(lower, upper)), result)
        undecided &= ~serves
        if not any_lane(undecided):
            break
    return result


def adaptive_median(tile: Tile, out: Array, windows: Sequence[Window]) -> None:
    offsets = np.concatenate([window.offsets(tile) for window in windows])
    sizes = np.array([window.size for window in windows])
    _adaptive_median(tile, out, offsets, sizes, window_rows(tile, windows[-1].size))


@per_vector
def _cheapest(flat: Array, valid: Array, at: int, offsets: Array, costs: Array) -> Lanes:
    result, lowest = load(flat, at, LANES), splat(np.inf, LANES)
    for k in range(offsets.size):
        cost = load(costs, at + offsets[k], LANES)
        cheaper = (cost < lowest) & present(valid, at + offsets[k], LANES)
        lowest = where(cheaper, cost, lowest)
        result = where(cheaper, load(flat, at + offsets[k], LANES), result)
    return result


def cheapest(tile: Tile, out: Array, window: Window, costs: Array) -> None:
    """The window's first value of least cost."""
    _cheapest(tile, out, window.offsets(tile), costs)
