"""How the ordinal method cuts a tile into patches, and moves a window over them."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...tile import Array, Triple, Window, triple
from ..toolchain.sweep import LANES

#: How to tell whether a sample is in the window.
BOX, BALL, TABLE = range(3)


class Shifts(NamedTuple):
    """A place in a patch is packed as ``(z << shifts.z) | (y << shifts.y) | x``."""

    z: int
    y: int


class Offsets(NamedTuple):
    """Packed steps from a window's corner."""

    whole: Array
    #: To the samples that enter, and that leave, as the window moves one row down.
    entering: Array
    leaving: Array


class Outline(NamedTuple):
    """The window, for each of the ways to tell whether a sample is in it."""

    sides: Triple
    centre: Triple
    squared_radius: int
    footprint: Array


class Patching(NamedTuple):
    """How a window is moved over patches. Everything is in the order of `axes`."""

    axes: Triple
    interior: Triple
    padded: Triple
    shifts: Shifts
    offsets: Offsets
    outline: Outline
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
    shifts = Shifts(y_shift + (padded[1] - 1).bit_length(), y_shift)
    strides = 1 << shifts.z, 1 << shifts.y, 1
    change = np.diff(footprint.astype(np.int8), axis=1, prepend=0, append=0)
    offsets = Offsets(
        np.argwhere(footprint) @ strides,
        np.argwhere(change == -1) @ strides - strides[1],
        np.argwhere(change == 1) @ strides - strides[1],
    )
    is_ball = window.ball is not None and sum((side // 2) ** 2 for side in sides) < 2**16
    form = BOX if window.is_box else BALL if is_ball else TABLE
    centre = triple(window.before[axis] for axis in axes)
    outline = Outline(sides, centre, window.ball or 0, footprint.ravel().copy())
    return Patching(axes, triple(interior), padded, shifts, offsets, outline, form)
