"""Where a ball touches the image, seen as a landscape."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..tile import Array, Tile, Window
from .toolchain.compiler import Constant, inline, value_of
from .toolchain.simd import load, maximum, minimum
from .toolchain.sweep import LANES, Lanes, per_vector


@inline
def _extreme(greatest: Constant, a: Lanes, b: Lanes) -> Lanes:
    return maximum(a, b) if value_of(greatest) else minimum(a, b)


@per_vector
def _touch(
    flat: Array, valid: Array, at: int, offsets: Array, shifts: Array, greatest: Constant
) -> Lanes:
    """Each four offsets are mirror images, and share their shift."""
    result = load(flat, at, LANES)
    for k in range(shifts.size):
        a, b = load(flat, at + offsets[4 * k], LANES), load(flat, at + offsets[4 * k + 1], LANES)
        c, d = (
            load(flat, at + offsets[4 * k + 2], LANES),
            load(flat, at + offsets[4 * k + 3], LANES),
        )
        first = _extreme(greatest, _extreme(greatest, a, b), _extreme(greatest, c, d))
        result = _extreme(greatest, result, first + shifts[k])
    return result


@lru_cache(maxsize=16)
def _mirrored(window: Window) -> Array:
    """The numbers of the members of one quadrant, each followed by its three mirror images."""
    numbers = np.atleast_2d(np.arange(window.size).reshape(window.shape).squeeze())
    down, across = (side // 2 + 1 for side in numbers.shape)
    flips = [numbers[::y, ::x][:down, :across] for y in (1, -1) for x in (1, -1)]
    return np.stack(flips, axis=-1).ravel()


def touch(tile: Tile, out: Array, window: Window, drops: Array, greatest: bool) -> None:
    """The least of sample + drop, or the greatest of sample - drop. The centre's drop is 0."""
    members = _mirrored(window)
    shifts = (drops[members[::4]] * (-1 if greatest else 1)).astype(tile.dtype)
    _touch(tile, out, window.offsets(tile)[members], shifts, Constant(int(greatest)))
