"""The mean where the window is flat, and the weighted median elsewhere."""

from __future__ import annotations

import numpy as np

from ...tile import Array, Tile, Window
from ..averages.partial_means import Members, flat_mean, mean_where_flat, members_of
from ..toolchain.simd import any_lane, cast, where
from ..toolchain.sweep import Lanes, per_vector
from .weighted_median import (
    Groups,
    Sorting,
    is_sorted_whole,
    median_of,
    weighing,
    weighted_median,
)


@per_vector
def _mean_or_weighted_median(
    flat: Array,
    valid: Array,
    at: int,
    groups: Groups,
    sorting: Sorting,
    members: Members,
    threshold: float,
) -> Lanes:
    is_flat, result = flat_mean(flat, valid, at, members, threshold)
    if any_lane(~is_flat):
        median = median_of(flat, valid, at, groups, sorting)
        result = where(is_flat, result, cast(median, np.float64))
    return result


def mean_or_weighted_median(
    tile: Tile, out: Array, window: Window, weights: Array, threshold: float
) -> None:
    """The mean where the window's variance is under the threshold, else the weighted median."""
    if not is_sorted_whole(tile, window):
        medians = tile.flat_result(weighted_median, window, weights)
        mean_where_flat(tile, out, window, medians, threshold)
        return
    plan = weighing(tile, window, weights)
    _mean_or_weighted_median(tile, out, *plan, members_of(tile, window), threshold)
