"""A step's check of its own result, and the planes that it is given to look at."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._engine import Box, Doubt, Layout, Pending, Remark

#: Without a choice, this many planes are checked, so that no check computes a whole stack.
SAMPLED_PLANES = 3


class Inspection(NamedTuple):
    """What a check is given. Neither image is computed until the check reads a part of it."""

    before: Pending
    after: Pending
    layout: Layout
    #: Each is a box of `before` with one plane and all its channels.
    planes: Sequence[Box]

    @property
    def outer_axes(self) -> list[int]:
        return outer_axes(self.layout)


Check: TypeAlias = Callable[[Inspection], Iterable[Remark]]


def outer_axes(layout: Layout) -> list[int]:
    """Return the axes along which one plane follows another."""
    inner = (*layout.axes, layout.channel_axis)
    return [axis for axis, length in enumerate(layout.shape) if axis not in inner and length > 1]


def remark_of(doubt: Doubt, page: Box, layout: Layout) -> Remark:
    axis = next(iter(outer_axes(layout)), None)
    return Remark(doubt.text, doubt.is_warning, () if axis is None else (page[axis][0],), axis)


def planes_to_check(layout: Layout, shown: Box | None = None) -> list[Box]:
    """Return the plane that a box starts in, or else a few that are spread over the image."""
    axes = outer_axes(layout)
    lengths = [layout.shape[axis] for axis in axes]
    if shown is not None:
        places = [[min(shown[axis][0], n - 1) for axis, n in zip(axes, lengths, strict=True)]]
    else:
        numbers = np.unique(np.linspace(0, np.prod(lengths) - 1, SAMPLED_PLANES).astype(int))
        places = [[*map(int, np.unravel_index(number, lengths))] for number in numbers]
    boxes = []
    for place in places if 0 not in layout.shape else ():
        spans = {axis: (index, index + 1) for axis, index in zip(axes, place, strict=True)}
        boxes.append(tuple(spans.get(axis, (0, n)) for axis, n in enumerate(layout.shape)))
    return boxes
