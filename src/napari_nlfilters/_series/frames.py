"""One channel of an image as a series of frames, which are read one at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from .._engine import (
    Box,
    Layout,
    Pending,
    Progress,
    Repeated,
    axis_number,
    letter_of,
    missing_as_nan,
    read_only,
    report_measuring,
    share_of,
    sliced,
    slices,
)
from .._kernels import Array, float_for
from .unusable import Unusable

_RUN_SAMPLES, _SHORTEST_RUN = 2**24, 4
_SURVEYED_FRAMES = 10
_NEARLY_WHOLE = 0.8
#: An axis and an index, for each axis that holds neither the frames nor their pixels.
Plane: TypeAlias = tuple[tuple[int, int], ...]


class NothingMeasuredError(ValueError):
    """The series does not show what is to be measured. The message says why."""


def frame_axis(image: Pending, layout: Layout, given: Any) -> int:
    """Return the axis of the frames. By default it is time, or else the first that is free."""
    in_frame = {*layout.axes, layout.channel_axis}
    if given is not None:
        axis = axis_number("axis", given, image.shape, image.axis_names)
        if axis in in_frame:
            raise ValueError(
                f"axis got {given!r}, which holds channels or is one of the filtered axes; give "
                "the axis along which the frames follow one another."
            )
        return axis
    free = [axis for axis in range(image.ndim) if axis not in in_frame]
    if not free:
        raise ValueError(
            f"An image of the shape {image.shape} has no axis of frames beside its filtered axes; "
            "give a time-lapse or a stack of tiles."
        )
    letters = [*map(letter_of, image.axis_names)] or [""] * image.ndim
    return min(free, key=lambda axis: (letters[axis] != "T", image.shape[axis] == 1))


def region_mask(region: Repeated, axes: Sequence[int]) -> Array:
    """Return a mask along these axes. What is marked in any plane counts for all of them."""
    found = np.zeros([region.shape[axis] for axis in axes], bool)
    others = [axis for axis in range(len(region.shape)) if axis not in axes]
    for place in np.ndindex(*(1 if region.axes[a] is None else region.shape[a] for a in others)):
        spans = {axis: (index, index + 1) for axis, index in zip(others, place, strict=True)}
        own = region.distinct(tuple(spans.get(a, (0, n)) for a, n in enumerate(region.shape)))
        turned = np.moveaxis(own, axes, range(len(axes)))
        found |= np.nan_to_num(turned.reshape(turned.shape[: len(axes)])) != 0
    if not found.any():
        raise ValueError(
            "region marks no pixel of the image; draw it on the image, or leave it out."
        )
    return found


def spans_of_mask(mask: Array) -> Box:
    """Return the smallest box that holds it."""
    axes = range(mask.ndim)
    marked = (np.flatnonzero(mask.any(axis=tuple(a for a in axes if a != own))) for own in axes)
    return tuple((int(own[0]), int(own[-1]) + 1) for own in marked)


def with_span(box: Box, axis: int, numbers: range) -> Box:
    return (*box[:axis], (numbers.start, numbers.stop), *box[axis + 1 :])


def one_frame(array: Array, axis: int, number: int) -> Array:
    """Return a view that keeps the axis."""
    return array[*[slice(None)] * axis, number : number + 1]


def runs_of_frames(
    box: Box, axis: int, progress: Progress | None, longest: int | None = None
) -> Iterator[tuple[range, Progress | None]]:
    """Yield the frames to read together, each time with the callback for their share.

    A filter across frames that comes before would repeat its work if they were read one by one.
    """
    (start, stop), size = box[axis], math.prod(b - a for a, b in box)
    step = max(_RUN_SAMPLES * (stop - start) // size, _SHORTEST_RUN)
    step = min(step, longest or step)
    starts = range(start, stop, step)
    for number, first in enumerate(starts):
        share = share_of(progress, number, len(starts))
        yield range(first, min(first + step, stop)), share
        if share is not None:
            share(1, 1)


def block_means(values: Array, factors: Sequence[int]) -> Array:
    for axis, factor in enumerate(factors):
        if factor > 1:
            moved = np.moveaxis(values, axis, 0)
            count = len(moved) // factor
            blocks = moved[: count * factor].reshape(count, factor, *moved.shape[1:])
            values = np.moveaxis(blocks.mean(axis=1, dtype=np.float32), 0, axis)
    return values


def known_block_means(values: Array, factors: Sequence[int]) -> tuple[Array, Array]:
    """Return the means without NaN, and the share of each block that they come from."""
    if not (is_gap := np.isnan(values)).any():
        return (means := block_means(values, factors)), np.ones_like(means)
    shares = block_means(~is_gap, factors).astype(np.float32, copy=False)
    with np.errstate(invalid="ignore"):
        return block_means(np.where(is_gap, 0, values), factors) / shares, shares


def whole_block_means(values: Array, factors: Sequence[int]) -> Array:
    """A block is NaN if more than a few of its pixels are."""
    if max(factors) == 1:
        return values
    means, shares = known_block_means(values, factors)
    return np.where(shares > _NEARLY_WHOLE, means, np.nan)


@dataclass(frozen=True, eq=False)
class Frames:
    image: Pending
    layout: Layout
    axis: int
    channel: int = 0
    #: A mask with the shape of one frame. Only there are the frames measured.
    region: Array | None = None

    def __len__(self) -> int:
        return self.image.shape[self.axis]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one frame, along the filtered axes."""
        return tuple(self.image.shape[axis] for axis in self.layout.axes)

    def of(self, other: Pending) -> Frames:
        """Return the same frames of another image of this shape."""
        return replace(self, image=other, region=None)

    @property
    def planes(self) -> list[Plane]:
        """Its channel at each place along the other axes, such as z."""
        layout, inner = self.layout, (self.axis, *self.layout.axes)
        choices = (
            [(axis, self.channel)]
            if axis == layout.channel_axis
            else [(axis, n) for n in range(length)]
            for axis, length in enumerate(self.image.shape)
            if axis not in inner
        )
        return list(itertools.product(*choices))

    def box(self, plane: Plane, numbers: range) -> Box:
        spans = {axis: (index, index + 1) for axis, index in plane}
        spans[self.axis] = numbers.start, numbers.stop
        return tuple(spans.get(axis, (0, length)) for axis, length in enumerate(self.image.shape))

    def run(self, plane: Plane, numbers: range) -> Array:
        """Return these frames of one plane. It may be a view."""
        inner, box = (self.axis, *self.layout.axes), self.box(plane, numbers)
        turned = np.moveaxis(read_only(self.image, box), inner, range(len(inner)))
        return turned.reshape(turned.shape[: len(inner)])

    @cached_property
    def unusable(self) -> Unusable:
        def frame(number: int) -> Array:
            report_measuring()
            return self.run(planes[number % len(planes)], range(number, number + 1))[0]

        planes = self.planes
        return Unusable.of(map(frame, self.spread(_SURVEYED_FRAMES)))

    def with_gaps(self, frame: Array) -> Array:
        """Return a frame as floats that hold it exactly, with NaN for all that is unusable."""
        found = missing_as_nan(frame).astype(float_for(frame.dtype))
        found[self.unusable.saturated(frame) | self.unusable.margins(frame)] = np.nan
        return found

    def usable(self, plane: Plane, number: int) -> Array:
        """Return one frame as float32, with NaN where it does not show the specimen.

        Saturated pixels keep their value, as they still show where things are.
        """
        frame = self.run(plane, range(number, number + 1))[0]
        with np.errstate(over="ignore"):
            found = missing_as_nan(frame).astype(np.float32)
        found[self.unusable.margins(frame)] = np.nan
        if self.region is not None:
            found[~self.region] = np.nan
        return found

    def saturated(self, usable: Array) -> Array:
        """Return those pixels of a frame that `usable` gave."""
        with np.errstate(over="ignore"):
            return usable == np.float32(self.unusable.top)

    def factors_for(self, side: int) -> list[int]:
        """Return the sides of the blocks with which a frame has at most `side` along each axis."""
        return [max(math.ceil(length / side), 1) for length in self.shape]

    def averaged(self, of_plane: Callable[[Plane], Array]) -> Array:
        """Return the mean of something over its planes."""
        with np.errstate(invalid="ignore", over="ignore"):
            return reduce(np.add, map(of_plane, self.planes)) / np.float32(len(self.planes))

    def read(self, number: int, factors: list[int]) -> Array:
        """Return the means of a frame's usable pixels in blocks, and over the other axes too."""
        return self.averaged(lambda plane: whole_block_means(self.usable(plane, number), factors))

    def cropped(self) -> Frames:
        """Return the frames without what lies beyond their region."""
        if self.region is None:
            return self
        spans = spans_of_mask(self.region)
        image = self.image
        for axis, span in zip(self.layout.axes, spans, strict=True):
            image = sliced(image, axis, *span)
        layout = replace(self.layout, shape=image.shape)
        return replace(self, image=image, layout=layout, region=self.region[slices(spans)])

    def spread(self, most: int) -> list[int]:
        """Return the numbers of at most so many frames, evenly spread."""
        numbers: list[int] = (
            np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int).tolist()
        )
        return numbers
