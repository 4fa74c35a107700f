"""The weighted median."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile, Window
from ...values import HALF_WEIGHT
from ..toolchain.compiler import inline
from ..toolchain.simd import (
    cast,
    fma,
    greatest,
    load,
    ordered,
    present,
    splat,
    tallied,
    where,
)
from ..toolchain.sweep import LANES, Lanes, per_vector
from .ordinal import weighted_median_by_order
from .window_sort import sort_window, sorting_for

#: By bytes per sample.
_SORTED_UP_TO = {1: 49, 2: 49, 4: 49, 8: 25}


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
            count = tallied(count, is_below & present(valid, at + offsets[k], LANES))
            k += 1
        total = fma(cast(count, np.float64), weights[group], total)
    return total


@inline
def median_of(flat: Array, valid: Array, at: int, groups: Groups, sorting: Sorting) -> Lanes:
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


@lru_cache(maxsize=16)
def _weight_groups(weights: bytes) -> tuple[Array, Array, Array]:
    """Equal weights together, so that their samples can be counted in 16 bits."""
    values = np.frombuffer(weights)
    order = np.argsort(values, kind="stable")
    ends = np.flatnonzero(np.diff(values[order], append=np.inf)) + 1
    return order, ends, values[order][ends - 1]


@per_vector
def _weighted_median(flat: Array, valid: Array, at: int, groups: Groups, sorting: Sorting) -> Lanes:
    return median_of(flat, valid, at, groups, sorting)


def is_sorted_whole(tile: Tile, window: Window) -> bool:
    """Whether sorting each window beats the ordinal method."""
    return window.size <= _SORTED_UP_TO[tile.dtype.itemsize]


def weighing(tile: Tile, window: Window, weights: Array) -> tuple[Groups, Sorting]:
    """The groups of equal weight, and the rest of what `median_of` needs."""
    order, ends, values = _weight_groups(weights.tobytes())
    groups = Groups(window.offsets(tile)[order], ends, values)
    total, ranks = float(weights.sum()), (0, window.size - 1)
    if tile.valid is None:  # From the heaviest samples all being lowest to the lightest being so.
        ranks = (
            int(np.searchsorted(np.cumsum(weights[order[::-1]]), total * 0.499)),
            int(np.searchsorted(np.cumsum(weights[order]), total * 0.501)),
        )
    return groups, Sorting(*sorting_for(tile, window.size), *ranks, total)


def weighted_median(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    if is_sorted_whole(tile, window):
        _weighted_median(tile, out, *weighing(tile, window, weights))
    else:
        weighted_median_by_order(tile, out, window, weights)
