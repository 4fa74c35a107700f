"""The bilateral filter. Weights are ``2 ** (nearness - (scale * difference) ** 2)``."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tile import Array, Rows, Tile, Triple, Window
from ...values import float_for
from ..toolchain.bands import band_stride, streamed
from ..toolchain.compiler import inline
from ..toolchain.simd import cast, exp2, fma, like, load, maximum, present, put, store, where
from ..toolchain.sweep import LANES, Lanes, per_vector, scratch

# Beyond this, the weights that `_paired` keeps fall out of the cache.
_PAIRED_UP_TO = 81


class _Ring(NamedTuple):
    """The weights that wait for the second pixel of their pair."""

    weights: Array
    #: For each pair: its offset, and where its weight is written and read.
    places: Array


@inline
def _lowered(exponent: Lanes, difference: Lanes, scale: np.floating) -> Lanes:
    return fma(-(difference * scale), difference * scale, exponent)


@per_vector
def _bilateral(
    flat: Array,
    valid: Array,
    at: int,
    offsets: Array,
    nearness: Array,
    own: np.floating,
    scale: np.floating,
    colors: tuple[Array, ...] | None,
) -> Lanes:
    centre = cast(load(flat, at, LANES), scale)
    total, weights = like(centre, 0), like(centre, own)
    for k in range(offsets.size):
        there = at + offsets[k]
        here = present(valid, there, LANES)
        difference = where(here, cast(load(flat, there, LANES), scale) - centre, 0)
        exponent = like(centre, nearness[k])
        if colors is None:
            exponent = _lowered(exponent, difference, scale)
        else:
            for color in colors:
                apart = cast(load(color, there, LANES), scale) - cast(load(color, at, LANES), scale)
                exponent = _lowered(exponent, apart, scale)
        weight = where(here, exp2(exponent), 0)
        total = fma(weight, difference, total)
        weights += weight
    return centre + total / maximum(weights, 1e-30)


def bilateral(tile: Tile, out: Array, window: Window, nearness: Array, scale: float) -> None:
    real, numbers = float_for(tile.dtype).type, np.arange(window.size)
    # Opposite members side by side, the order in which `_paired` adds them up.
    order = np.lexsort((-numbers, abs(2 * numbers - window.size + 1)))
    order = order[window.steps[order].any(axis=1)]
    terms = nearness[order].astype(real), real(order.size < window.size), real(scale)
    _bilateral(tile, out, window.offsets(tile)[order], *terms, tile.colors or None)


@streamed
def _paired(
    flat: Array,
    grid: Triple,
    out: Array,
    reach: tuple[int, int],
    steps: Array,
    nearness: Array,
    scale: np.floating,
    work: _Ring,
) -> None:
    """As `_bilateral`, but each weight waits in a ring of rows for the pair's second pixel."""
    ring, places = work
    stride, length = grid[2], grid[2] + 2 * LANES
    for y in range(out.shape[1] + reach[0]):
        first = np.int64(LANES)
        for k in range(nearness.size):
            down, across = steps[k, 1], steps[k, 2]
            places[k, 0] = down * stride + across
            places[k, 1] = first + y % (down + 1) * length
            places[k, 2] = first + (y + 1) % (down + 1) * length - across
            first += (down + 1) * length
        # The weights run two vectors ahead: loading across a store that is under way would stall.
        for x in range(0, out.shape[2] + 2 * LANES, LANES):
            if x < out.shape[2] + 2 * reach[1]:
                at = y * stride + x
                centre = cast(load(flat, at, LANES), scale)
                for k in range(nearness.size):
                    difference = cast(load(flat, at + places[k, 0], LANES), scale) - centre
                    put(ring, places[k, 1] + x, exp2(_lowered(nearness[k], difference, scale)))
            if y >= reach[0] and x >= 2 * LANES:
                column = x - 2 * LANES + reach[1]
                at = y * stride + column
                centre = cast(load(flat, at, LANES), scale)
                total, weights = like(centre, 0), like(centre, 1)
                for k in range(nearness.size):
                    for side in range(2):
                        weight = load(ring, places[k, 1 + side] + column, LANES)
                        there = at + (1 - 2 * side) * places[k, 0]
                        total = fma(weight, cast(load(flat, there, LANES), scale) - centre, total)
                        weights += weight
                store(out, 0, y - reach[0], x - 2 * LANES, centre + total / weights)


def stream_bilateral(rows: Rows, out: Array, window: Window, nearness: Array, scale: float) -> bool:
    is_paired = window.size % 2 and np.array_equal(window.steps, -window.steps[::-1])
    if not is_paired or window.size > _PAIRED_UP_TO or window.before[2] > LANES // 2:
        return False
    real, later = float_for(out.dtype).type, slice(window.size // 2 + 1, None)
    steps = np.ascontiguousarray(window.steps[later])
    ring = scratch(int((steps[:, 1] + 1).sum() + 1) * (band_stride(rows, out) + 2 * LANES), real)
    work = _Ring(ring, np.zeros((len(steps), 3), np.int64))
    return _paired(
        rows, out, window.before[1:], steps, nearness[later].astype(real), real(scale), work
    )
