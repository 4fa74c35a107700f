"""The most frequent value of a window."""

from __future__ import annotations

import numpy as np

from ...tile import Array, Tile, Window
from ..toolchain.compiler import inline
from ..toolchain.simd import (
    any_lane,
    cast,
    greatest,
    least,
    like,
    load,
    maximum,
    minimum,
    present,
    splat,
    tallied,
    where,
)
from ..toolchain.sweep import LANES, Lanes, per_vector
from .window_sort import sort_window, sorting_for

_SORTED_UP_TO = 81


@inline
def _votes(flat: Array, valid: Array, at: int, offsets: Array, value: Lanes) -> tuple[Lanes, Lanes]:
    """How often the value occurs, and how many samples there are."""
    votes, count = splat(np.int32(0), LANES), splat(np.int32(0), LANES)
    for k in range(offsets.size):
        here = present(valid, at + offsets[k], LANES)
        votes = tallied(votes, here & (load(flat, at + offsets[k], LANES) == value))
        if valid is not None:
            count = tallied(count, here)
    return votes, like(count, offsets.size) if valid is None else count


@inline
def _tally(flat: Array, valid: Array, at: int, offsets: Array, value: Lanes) -> tuple[Lanes, Lanes]:
    """How often the value occurs, and the next larger one."""
    votes, larger = splat(np.int32(0), LANES), greatest(value)
    for k in range(offsets.size):
        here, own = present(valid, at + offsets[k], LANES), load(flat, at + offsets[k], LANES)
        votes = tallied(votes, here & (own == value))
        larger = where(here & (own > value), minimum(larger, own), larger)
    return votes, larger


@per_vector
def _majority(
    flat: Array, valid: Array, at: int, offsets: Array, rows: Array, sorter: int, passes: int
) -> Lanes:
    winner = load(flat, at, LANES)
    most, count = _votes(flat, valid, at, offsets, winner)
    if not any_lane(most + most < count):  # As nearly everywhere in a label image.
        return winner
    # Labels are few in a window, so counting them one by one is tried before sorting.
    value, left = least(winner), count
    for _ in range(passes):
        votes, larger = _tally(flat, valid, at, offsets, value)
        winner, most = where(votes > most, value, winner), maximum(votes, most)
        value, left = larger, left - votes
        if not any_lane(left > most):
            return winner
    sort_window(flat, valid, at, offsets, rows, sorter)
    run, last = like(most, 0), load(rows, 0, LANES)
    for k in range(offsets.size):
        value = load(rows, k * LANES, LANES)
        run, last = where(value == last, run, 0) + cast(count > k, np.int32), value
        winner, most = where(run > most, value, winner), maximum(run, most)
    return winner


def majority(tile: Tile, out: Array, window: Window) -> None:
    passes = 0 if window.size <= _SORTED_UP_TO else window.size.bit_length()
    _majority(tile, out, window.offsets(tile), *sorting_for(tile, window.size), passes)
