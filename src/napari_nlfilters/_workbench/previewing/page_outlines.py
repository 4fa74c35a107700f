"""Outlines around the ink that the page steps doubt."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..._engine import Box, Rectangle
from ..._kernels import Array

#: A line is this share of the view wide, so that it shows on a whole page too.
_WIDTH = 1 / 350


def outlines_of(places: Iterable[Rectangle], box: Box, axes: Sequence[int]) -> Array | None:
    """Return 1 on their outlines within the box, whose `axes` are y and x, or None for none."""
    (top, bottom), (left, right) = (box[axis] for axis in axes)
    lines = np.zeros((bottom - top, right - left), np.uint8)
    width = max(round(_WIDTH * max(lines.shape)), 1)
    for place in places:
        moved = Rectangle(*np.subtract(place, (top, left) * 2))
        # At the page's edge, the line must lie inside.
        outer, inner = (moved.scaled(1, margin, lines.shape) for margin in (width, 0))
        inner = inner if inner != outer else moved.scaled(1, -width, lines.shape)
        if min(outer.bottom - outer.top, outer.right - outer.left) > 0:
            lines[outer.slices] = 1
            lines[inner.top : max(inner.bottom, 0), inner.left : max(inner.right, 0)] = 0
    shape = [stop - start if axis in axes else 1 for axis, (start, stop) in enumerate(box)]
    return lines.reshape(shape) if lines.any() else None
