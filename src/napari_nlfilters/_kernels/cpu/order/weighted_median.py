"""The weighted median."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile, Window
from ...values import HALF_WEIGHT
from ..toolchain.compiler import inline
from ..toolchain.simd import (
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
from ..toolchain.sweep import LANES, Lanes, per_vector
from .window_sort import sort_window, sorting_for


class Groups(NamedTuple):
    """The window's members, with those of equal weight together."""

    offsets: Array
    ends: Array
    weights: Array


class Sorting(NamedTuple):
    rows: Array
    sorter: int
    #: The ranks between which the answer lies.
    first: int
    last: int
    #: Of all weights.
    total: float


@inline
def _weight_up_to(flat: Array, valid: Array, at: int, groups: Groups, limit: Lanes) -> Lanes:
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
def _by_rank(flat: Array, valid: Array, at: int, groups: Groups, sorting: Sorting) -> Lanes:
    """Bisect over those ranks of the sorted window that can hold the answer."""
    rows, sorter, first, last, total = sorting
    count = sort_window(flat, valid, at, groups.offsets, rows, sorter)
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
def _by_value(flat: Array, valid: Array, at: int, groups: Groups) -> Lanes:
    """Bisect between the window's least and greatest value, read as ordered integers."""
    offsets = groups.offsets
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
def median_of(flat: Array, valid: Array, at: int, groups: Groups, sorting: Sorting | None) -> Lanes:
    if sorting is None:
        return _by_value(flat, valid, at, groups)
    return _by_rank(flat, valid, at, groups, sorting)


@per_vector
def _weighted_median(
    flat: Array, valid: Array, at: int, groups: Groups, sorting: Sorting | None
) -> Lanes:
    return median_of(flat, valid, at, groups, sorting)


def weighing(tile: Tile, window: Window, weights: Array) -> tuple[Groups, Sorting | None]:
    """The groups of equal weight, and what `_by_rank` needs if it is the faster method."""
    order, ends, values = _weight_groups(weights.tobytes())
    groups = Groups(window.offsets(tile)[order], ends, values)
    # Sorting pays while it saves many more rounds of bisection than it costs.
    if window.size > min(30 * tile.dtype.itemsize**2, 1000):
        return groups, None
    total, ranks = float(weights.sum()), (0, window.size - 1)
    if tile.valid is None:  # From the heaviest samples all being lowest to the lightest being so.
        ranks = (
            int(np.searchsorted(np.cumsum(weights[order[::-1]]), total * 0.499)),
            int(np.searchsorted(np.cumsum(weights[order]), total * 0.501)),
        )
    return groups, Sorting(*sorting_for(tile, window.size), *ranks, total)


def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    _weighted_median(tile, out, *weighing(tile, window, weights))
