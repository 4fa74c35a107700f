"""Filters that pick a value from the window by more than its rank."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...tile import Array, Tile, Window
from ...values import extremes
from ..averages.sums_and_extremes import window_extreme
from ..toolchain.compiler import inline
from ..toolchain.simd import (
    any_lane,
    cast,
    gather,
    like,
    load,
    maximum,
    midpoint,
    minimum,
    present,
    splat,
    where,
)
from ..toolchain.sweep import LANES, Lanes, per_vector, real
from .methods import select_pair
from .window_sort import sort_window, sorter_for, sorting_for, window_rows

_SORTED_UP_TO = 81


@inline
def _landmarks(
    rows: Array, valid: Array, size: int, count: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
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


@inline
def _planned(
    planes: tuple[Array, Array, Array, Array], at: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    low, lower, upper, high = planes
    return (
        load(low, at, LANES),
        load(lower, at, LANES),
        load(upper, at, LANES),
        load(high, at, LANES),
    )


@per_vector
def _improved_median(
    flat: Array,
    valid: Array,
    at: int,
    offsets: Array,
    rows: Array,
    sorter: int,
    value_range: tuple[float, float],
    planes: tuple[Array, Array, Array, Array] | None,
) -> Lanes:
    """With `planes` of the landmarks, a window is sorted only where they do not decide."""
    black, white = value_range
    if planes is None:
        count = sort_window(flat, valid, at, offsets, rows, sorter)
        low, lower, upper, high = _landmarks(rows, valid, offsets.size, count)
        is_empty = count == 0
    else:
        low, lower, upper, high = _planned(planes, at)
        is_empty = low > high
    centre = load(flat, at, LANES)
    is_clean = (cast(low, np.float64) > black) & (cast(high, np.float64) < white)
    keep = ((low < centre) & (centre < high) & is_clean) | is_empty
    middle = cast(lower, np.float64) * 0.5 + cast(upper, np.float64) * 0.5
    settled = keep | ((low < upper) & (lower < high) & (middle > black) & (middle < white))
    result = where(keep, centre, midpoint(lower, upper))
    if not any_lane(~settled & (low < high)):
        return result
    if planes is not None:
        count = sort_window(flat, valid, at, offsets, rows, sorter)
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
    planes = None
    if window.size > _SORTED_UP_TO:
        counts, ends = np.arange(window.size + 1, dtype=np.int32), extremes(tile.dtype)
        middles = select_pair(tile, window, np.maximum(counts - 1, 0) // 2, counts // 2)
        low, high = (
            tile.filled(ends[not greatest]).flat_result(window_extreme, window, greatest)
            for greatest in (False, True)
        )
        planes = low, *middles, high
    sorting = sorting_for(tile, window.size)
    _improved_median(tile, out, window.offsets(tile), *sorting, (black, white), planes)


@per_vector
def _adaptive_median(
    flat: Array, valid: Array, at: int, offsets: Array, sizes: Array, rows: Array, sorters: Array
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
        count = sort_window(flat, valid, at, members, rows, sorters[level])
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
    # Few pixels reach the larger windows, which are not worth a network each.
    sorters = np.array([sorter_for(tile, window.size, longest_network=25) for window in windows])
    _adaptive_median(tile, out, offsets, sizes, window_rows(tile, windows[-1].size), sorters)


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
