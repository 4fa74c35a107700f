"""How the ordinal method cuts a tile into patches, and moves a window over them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..tile import Array, Triple, Window, triple
from .sweep import LANES

#: How to tell whether a sample is in the window.
BOX, BALL, TABLE = range(3)


class Patching(NamedTuple):
    """How a window is moved over patches. Everything is in the order of `axes`."""

    axes: Triple
    interior: Triple
    padded: Triple
    shifts: tuple[int, int]
    offsets: tuple[Array, Array, Array]
    shape: Any
    form: int


def _patch_side(side: int, spanned_axes: int) -> int:
    """Small patches keep segments dense in the window; large ones are sorted less often."""
    if side == 1:
        return 1
    if spanned_axes == 3:
        return min(max(2 * side, 12), max(64 - side, side // 2))
    wanted = max(5 * side, 100)
    return min(wanted, 256 - side) if side <= 160 else min(side, 8192)


@lru_cache(maxsize=16)
def patching(window: Window) -> Patching:
    # Columns slide along the window's longest side, where the fewest samples enter and leave.
    down = max((1, 0, 2), key=lambda axis: window.shape[axis])
    z, x = (axis for axis in range(3) if axis != down)
    axes = (z, down, x) if window.shape[x] > 1 or window.shape[z] == 1 else (x, down, z)
    footprint = np.ascontiguousarray(window.footprint.transpose(axes))
    sides = triple(footprint.shape)
    spanned = sum(side > 1 for side in sides)
    interior = [_patch_side(side, spanned) for side in sides]
    if spanned == 1:
        interior[1:] = max(interior[1], 128 if sides[1] < 128 else 0), LANES
    if sides[1] > 160:
        interior[2] = max(1, min(interior[2], 2**19 // (sides[0] * sides[1]) - sides[2]))
    padded = triple(np.add(interior, sides) - 1)
    y_shift = (padded[2] - 1).bit_length()
    shifts = y_shift + (padded[1] - 1).bit_length(), y_shift
    strides = 1 << shifts[0], 1 << shifts[1], 1
    change = np.diff(footprint.astype(np.int8), axis=1, prepend=0, append=0)
    offsets = (
        np.argwhere(footprint) @ strides,
        np.argwhere(change == -1) @ strides - strides[1],
        np.argwhere(change == 1) @ strides - strides[1],
    )
    is_ball = window.ball is not None and sum((side // 2) ** 2 for side in sides) < 2**16
    form = BOX if window.is_box else BALL if is_ball else TABLE
    centre = triple(window.before[axis] for axis in axes)
    shape = sides, centre, window.ball or 0, footprint.ravel().copy()
    return Patching(axes, triple(interior), padded, shifts, offsets, shape, form)


def patch_spans(length: int, most: int) -> list[tuple[int, int]]:
    step = math.ceil(length / math.ceil(length / most))
    return [(start, min(start + step, length)) for start in range(0, length, step)]
