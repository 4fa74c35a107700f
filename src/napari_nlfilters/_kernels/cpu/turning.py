"""Turning a picture about its middle, by cubic convolution."""

from __future__ import annotations

import math

import numpy as np

from ..tile import Array
from ..values import float_for
from .toolchain.compiler import Kernel, inline

#: The copies of the edge's pixels around the picture.
_MARGIN = 2


@inline
def _weights(t: float) -> tuple[float, float, float, float]:
    """Return Keys' weights for the four samples around a place that is `t` past the second."""
    square, cube = t * t, t * t * t
    return (
        square - 0.5 * (cube + t),
        1.5 * cube - 2.5 * square + 1.0,
        2.0 * square - 1.5 * cube + 0.5 * t,
        0.5 * (cube - square),
    )


@inline
def _along_row(flat: Array, at: int, step: int, w: tuple[float, float, float, float]) -> float:
    return (
        w[0] * flat[np.uint64(at)]
        + w[1] * flat[np.uint64(at + step)]
        + w[2] * flat[np.uint64(at + 2 * step)]
        + w[3] * flat[np.uint64(at + 3 * step)]
    )


@Kernel
def _turn(
    flat: Array,
    shape: tuple[int, int, int],
    turn: tuple[float, float, float],
    top: int,
    fill: Array,
    side: int,
    out: Array,
) -> None:
    height, width, colors = shape
    cos, rise, shift = turn
    row = (width + 2 * _MARGIN) * colors
    middle_y, middle_x = (height - 1) / 2, (width - 1) / 2
    for line in range(out.shape[0]):
        down = top + line - middle_y
        for column in range(width):
            y = middle_y + down * cos - (column - middle_x) * rise
            x = middle_x + down * shift + (column - middle_x) * cos
            if not (-0.5 <= y <= height - 0.5 and -0.5 <= x <= width - 0.5):
                cell_y = np.int64(min(max(y, 0.0), height - 1.0)) // side
                cell_x = np.int64(min(max(x, 0.0), width - 1.0)) // side
                for color in range(colors):
                    out[line, column, color] = fill[cell_y, cell_x, color]
                continue
            above, left = np.int64(y + 1.0), np.int64(x + 1.0)
            across, along = _weights(y + 1.0 - above), _weights(x + 1.0 - left)
            for color in range(colors):
                at = above * row + left * colors + color
                out[np.uint64(line), np.uint64(column), np.uint64(color)] = (
                    across[0] * _along_row(flat, at, colors, along)
                    + across[1] * _along_row(flat, at + row, colors, along)
                    + across[2] * _along_row(flat, at + 2 * row, colors, along)
                    + across[3] * _along_row(flat, at + 3 * row, colors, along)
                )


class Turned:
    """A (y, x, color) picture, turned clockwise by an angle in degrees.

    What lay outside it gets the color of the nearest cell of `fill`, whose cells have that `side`.
    A pixel is `aspect` times as high as it is wide.
    """

    def __init__(self, picture: Array, angle: float, fill: Array, side: int, aspect: float) -> None:
        self._shape, self._real = picture.shape, float_for(picture.dtype)
        own = picture.dtype if picture.dtype in (np.uint8, np.uint16) else self._real
        margins = (_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)
        self._flat = np.pad(picture.astype(own, copy=False), margins, "edge").ravel()
        # Rounding makes a quarter turn exact.
        cos, sin = (round(f(math.radians(angle)), 15) for f in (math.cos, math.sin))
        self._turn = cos, sin / aspect, sin * aspect
        self._fill, self._side = fill.astype(float), int(side)

    def rows(self, rows: slice) -> Array:
        out = np.empty((rows.stop - rows.start, *self._shape[1:]), self._real)
        _turn(self._flat, self._shape, self._turn, int(rows.start), self._fill, self._side, out)
        return out
