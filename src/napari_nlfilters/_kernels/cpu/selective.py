"""Means of part of the window."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tile import Array, Tile, Window
from .compiler import inline
from .simd import cast, fma, gather, like, load, maximum, minimum, present, splat, where
from .sorting import sort_window, window_rows
from .sweep import LANES, Lanes, per_vector, real


@per_vector
def _clamped_mean(
    flat: Array, valid: Array, at: int, offsets: Array, bounds: Any, dropped: Any
) -> Lanes:
    low, high = load(bounds[0], at, LANES), load(bounds[1], at, LANES)
    total, count = splat(0.0, LANES), splat(np.int32(0), LANES)
    for k in range(offsets.size):
        here = present(valid, at + offsets[k], LANES)
        value = minimum(maximum(load(flat, at + offsets[k], LANES), low), high)
        total = where(here, total + cast(value, np.float64), total)
        count += cast(here, np.int32)
    kept = cast(count, np.float64)
    for end in range(2):
        if valid is None:
            number = like(total, dropped[end][-1])
        else:
            number = cast(gather(dropped[end], count, 1, 0), np.float64)
        bound = real(bounds[end], at)
        total = where(abs(bound) < np.inf, total - number * bound, total)
        kept -= number
    return where(kept > 0, total / kept, real(flat, at))


def clamped_mean(tile: Tile, out: Array, window: Window, bounds: Any, dropped: Any) -> None:
    """The mean of the window clamped to two planes, less ``dropped[end][m]`` of each bound."""
    _clamped_mean(tile, out, window.offsets(tile), bounds, dropped)


@per_vector
def _near_mean(
    flat: Array, valid: Array, at: int, offsets: Array, middles: Any, tolerance: float
) -> Lanes:
    centre = real(middles[0], at) * 0.5 + real(middles[1], at) * 0.5
    total, count = splat(0.0, LANES), splat(0.0, LANES)
    for k in range(offsets.size):
        difference = real(flat, at + offsets[k]) - centre
        near = present(valid, at + offsets[k], LANES) & (abs(difference) <= tolerance)
        total = where(near, total + difference, total)
        count = where(near, count + 1, count)
    return centre + total / maximum(count, 1)


def near_mean(tile: Tile, out: Array, window: Window, middles: Any, tolerance: float) -> None:
    """The mean of the values near the midpoint of two planes; that midpoint if there are none."""
    _near_mean(tile, out, window.offsets(tile), middles, tolerance)


@per_vector
def _k_nearest_mean(
    flat: Array, valid: Array, at: int, offsets: Array, rows: Array, counts: Array
) -> Lanes:
    size = offsets.size
    available = sort_window(flat, valid, at, offsets, size, rows)
    k = like(available, counts[-1]) if valid is None else gather(counts, available, 1, 0)
    centre = real(flat, at)
    # The nearest values are a run of the sorted window. It moves up while that brings it nearer.
    start = like(k, 0)
    for j in range(size - (counts[-1] if valid is None else 1)):
        if valid is None:
            above = real(rows, (j + counts[-1]) * LANES)
        else:
            above = cast(gather(rows, minimum(k + j, size - 1), LANES, 1), np.float64)
        nearer = above - centre < centre - real(rows, j * LANES)
        start += cast(nearer & (k + j < available), np.int32)
    total = like(centre, 0)
    for j in range(size):
        total = where(
            (start <= j) & (start + k > j), total + (real(rows, j * LANES) - centre), total
        )
    return centre + total / cast(k, np.float64)


def k_nearest_mean(tile: Tile, out: Array, window: Window, counts: Array) -> None:
    _k_nearest_mean(tile, out, window.offsets(tile), window_rows(tile, window.size), counts)


@per_vector
def _symmetric_nearest_mean(flat: Array, valid: Array, at: int, offsets: Array) -> Lanes:
    centre = real(flat, at)
    total, count = like(centre, 0), like(centre, 0)
    for k in range(offsets.size // 2):
        has_a, has_b = (
            present(valid, at + offsets[k], LANES),
            present(valid, at - offsets[k], LANES),
        )
        a, b = real(flat, at + offsets[k]) - centre, real(flat, at - offsets[k]) - centre
        a, b = where(has_a, a, b), where(has_b, b, a)
        nearer = where(abs(a) < abs(b), a, where(abs(b) < abs(a), b, (a + b) * 0.5))
        total = where(has_a | has_b, total + nearer, total)
        count = where(has_a | has_b, count + 1, count)
    return centre + total / maximum(count, 1)


def symmetric_nearest_mean(tile: Tile, out: Array, window: Window) -> None:
    _symmetric_nearest_mean(tile, out, window.offsets(tile))


@inline
def _moments(flat: Array, valid: Array, at: int, offsets: Array) -> Any:
    """The count, and the sums of the differences to the centre and of their squares.

    Taking the centre off first keeps an offset in the data from costing precision.
    """
    centre = real(flat, at)
    count, total, squares = like(centre, 0), like(centre, 0), like(centre, 0)
    for k in range(offsets.size):
        here = present(valid, at + offsets[k], LANES)
        difference = where(here, real(flat, at + offsets[k]) - centre, 0)
        total += difference
        squares = fma(difference, difference, squares)
        if valid is not None:
            count = where(here, count + 1, count)
    return like(centre, offsets.size) if valid is None else maximum(count, 1), total, squares


@per_vector
def _mean_where_flat(
    flat: Array, valid: Array, at: int, offsets: Array, elsewhere: Array, threshold: float
) -> Lanes:
    count, total, squares = _moments(flat, valid, at, offsets)
    is_flat = (count * squares - total * total) / (count * count) < threshold
    return where(is_flat, real(flat, at) + total / count, real(elsewhere, at))


def mean_where_flat(
    tile: Tile, out: Array, window: Window, elsewhere: Array, threshold: float
) -> None:
    """The mean where the window's variance is under the threshold, and a given plane elsewhere."""
    _mean_where_flat(tile, out, window.offsets(tile), elsewhere, threshold)


@per_vector
def _wiener(flat: Array, valid: Array, at: int, offsets: Array, noise_variance: float) -> Lanes:
    count, total, squares = _moments(flat, valid, at, offsets)
    shift = total / count
    variance = squares / count - shift * shift
    return real(flat, at) + where(variance > noise_variance, noise_variance / variance, 1) * shift


def wiener(tile: Tile, out: Array, window: Window, noise_variance: float) -> None:
    _wiener(tile, out, window.offsets(tile), noise_variance)


@per_vector
def _squared_differences(flat: Array, valid: Array, at: int, offsets: Array) -> Lanes:
    return _moments(flat, valid, at, offsets)[2]


def squared_differences(tile: Tile, out: Array, window: Window) -> None:
    """The sum of the squared differences between each pixel and its window."""
    _squared_differences(tile, out, window.offsets(tile))
