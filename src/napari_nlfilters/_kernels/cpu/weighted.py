"""The weighted median, alone and as the fallback of a mean."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..tile import Array, Tile, Window
from ..values import HALF_WEIGHT
from .compiler import inline
from .selective import flat_mean, members_of
from .simd import (
    any_lane,
    cast,
    fma,
    greatest,
    least,
    load,
    maximum,
    minimum,
    ordered,
    present,
    splat,
    unordered,
    where,
)
from .sorting import sort_window, sorting_for
from .sweep import LANES, Lanes, per_vector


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


@inline
def _by_rank(flat: Array, valid: Array, at: int, groups: Any, sorting: Any) -> Lanes:
    """Bisect over those ranks of the sorted window that can hold the answer."""
    rows, sorter, first, last, total = sorting
    count = sort_window(flat, valid, at, groups[0], rows, sorter)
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


@inline
def _by_value(flat: Array, valid: Array, at: int, groups: Any) -> Lanes:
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


@inline
def _median(flat: Array, valid: Array, at: int, groups: Any, sorting: Any) -> Lanes:
    if sorting is None:
        return _by_value(flat, valid, at, groups)
    return _by_rank(flat, valid, at, groups, sorting)


@per_vector
def _weighted_median(flat: Array, valid: Array, at: int, groups: Any, sorting: Any) -> Lanes:
    return _median(flat, valid, at, groups, sorting)


@per_vector
def _mean_or_weighted_median(
    flat: Array, valid: Array, at: int, groups: Any, sorting: Any, members: Any, threshold: float
) -> Lanes:
    is_flat, result = flat_mean(flat, valid, at, members, threshold)
    if any_lane(~is_flat):
        median = _median(flat, valid, at, groups, sorting)
        result = where(is_flat, result, cast(median, np.float64))
    return result


def _plan(tile: Tile, window: Window, weights: Array) -> tuple[Any, Any]:
    """The groups of equal weight, and what `_by_rank` needs if it is the faster method."""
    order, ends, values = _weight_groups(weights.tobytes())
    groups = window.offsets(tile)[order], ends, values
    # Sorting pays while it saves many more rounds of bisection than it costs.
    if window.size > min(30 * tile.dtype.itemsize**2, 1000):
        return groups, None
    total, ranks = float(weights.sum()), (0, window.size - 1)
    if tile.valid is None:  # From the heaviest samples all being lowest to the lightest being so.
        ranks = (
            int(np.searchsorted(np.cumsum(weights[order[::-1]]), total * 0.499)),
            int(np.searchsorted(np.cumsum(weights[order]), total * 0.501)),
        )
    return groups, (*sorting_for(tile, window.size), *ranks, total)


def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    _weighted_median(tile, out, *_plan(tile, window, weights))


def mean_or_weighted_median(
    tile: Tile, out: Array, window: Window, weights: Array, threshold: float
) -> None:
    """The mean where the window's variance is under the threshold, else the weighted median."""
    plan = _plan(tile, window, weights)
    _mean_or_weighted_median(tile, out, *plan, members_of(tile, window), threshold)
