"""The variance of a window, from its sums where they lose nothing, else from its samples."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile, Triple, Window
from ..toolchain.compiler import Kernel, inline
from ..toolchain.simd import any_lane, fma, like, load, maximum, present, splat, store, where
from ..toolchain.sweep import LANES, Lanes, per_vector, real
from .partial_means import Members, members_of, moments
from .sums_and_extremes import window_sum

_DIRECT_UP_TO, _SLIDING_UP_TO = 100, 41
# Adding this and taking it off again rounds to a whole number.
_ROUNDER = 1.5 * 2**52
#: By the result's size: under this share of the mean square, a variance has lost too many digits.
_TRUSTED_SHARE = {4: 1e-7, 8: 1e-3}


class _Sums(NamedTuple):
    """Laid out like the tile."""

    values: Array
    squares: Array
    #: None if all windows are full.
    counts: Array | None


@inline
def _direct(flat: Array, valid: Array, at: int, members: Members) -> Lanes:
    count, total, squares = moments(flat, valid, at, members)
    return maximum((count * squares - total * total) / (count * count), 0)


@per_vector
def _from_samples(flat: Array, valid: Array, at: int, members: Members) -> Lanes:
    return _direct(flat, valid, at, members)


@inline
def _count(counts: Array, at: int, full: Lanes) -> Lanes:
    if counts is None:
        return full
    return maximum(load(counts, at, LANES), 1)


@inline
def _spread(total: Lanes, squares: Lanes, count: Lanes, inverse: Lanes) -> Lanes:
    """The sum of squares about the mean. About a whole number, it is exact for 16-bit data."""
    level = (total * inverse + _ROUNDER) - _ROUNDER
    rest = total - count * level
    return squares - level * (total + rest) - rest * rest * inverse


@per_vector
def _from_sums(
    flat: Array, valid: Array, at: int, members: Members, sums: _Sums, trusted: float
) -> Lanes:
    total, squares = load(sums.values, at, LANES), load(sums.squares, at, LANES)
    count = _count(sums.counts, at, like(total, members.offsets.size))
    spread = _spread(total, squares, count, 1 / count)
    is_doubtful = ~(spread >= trusted * squares) & present(valid, at, LANES)
    if any_lane(is_doubtful):
        return where(is_doubtful, _direct(flat, valid, at, members), spread * (1 / count))
    return spread * (1 / count)


@Kernel
def _sliding(
    flat: Array, grid: Triple, out: Array, whole: Array, ends: tuple[Array, Array]
) -> None:
    """Sums of small integers have no rounding, so they can be carried from row to row."""
    start, plane, row = grid
    count = splat(np.float64(whole.size), LANES)
    inverse = 1 / count
    for z in range(out.shape[0]):
        for x in range(0, out.shape[2], LANES):
            at, total, squares = start + z * plane + x, like(count, 0), like(count, 0)
            for k in range(whole.size):
                value = real(flat, at + whole[k])
                total, squares = total + value, fma(value, value, squares)
            for y in range(out.shape[1]):
                for k in range(ends[0].size if y else 0):
                    old, new = real(flat, at + ends[0][k] - row), real(flat, at + ends[1][k])
                    total, squares = total + (new - old), fma(new - old, new + old, squares)
                store(out, z, y, x, _spread(total, squares, count, inverse) * inverse)
                at += row


@lru_cache(maxsize=16)
def _run_ends(window: Window) -> tuple[Array, Array]:
    """The numbers of the members that have none above them, and of those with none below."""
    padded = np.pad(window.footprint, ((0, 0), (1, 1), (0, 0)))
    tops, bottoms = (~beside[window.footprint] for beside in (padded[:, :-2], padded[:, 2:]))
    return np.flatnonzero(tops), np.flatnonzero(bottoms)


def variance(tile: Tile, out: Array, window: Window) -> None:
    members = members_of(tile, window)
    is_exact = tile.dtype.kind != "f" and tile.dtype.itemsize <= 2
    if is_exact and tile.valid is None and len((ends := _run_ends(window))[0]) <= _SLIDING_UP_TO:
        whole = members.offsets
        _sliding(tile.flat, tile.grid, out, whole, (whole[ends[0]], whole[ends[1]]))
        return
    if not is_exact and window.size <= _DIRECT_UP_TO:
        _from_samples(tile, out, members)
        return

    def summed(flat: Array) -> Array:
        return tile.holding(flat).flat_result(window_sum, window, dtype=float)

    flat = tile.filled(0).flat
    counts = None if tile.valid is None else summed(tile.valid.view(np.uint8))
    sums = _Sums(summed(flat), summed(np.square(flat, dtype=float)), counts)
    _from_sums(tile, out, members, sums, 0.0 if is_exact else _TRUSTED_SHARE[out.itemsize])
