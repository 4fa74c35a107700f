"""Images whose frames or lines are moved, by any fraction of a pixel."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import (
    Box,
    Composite,
    Mode,
    Pending,
    Progress,
    counter,
    pieces,
    read_only,
    shifted,
    slices,
    source_indices,
)
from .._kernels import Array, assign, float_for
from .frames import one_frame, runs_of_frames, with_span

#: A place so far beyond the middle of a frame's last pixel still counts as seen.
_SEEN = 0.25


def _taps(shift: float) -> tuple[int, list[float]]:
    """Return the offset of the first sample and the weights of Keys' cubic convolution."""
    whole = math.floor(shift)
    if not (t := shift - whole):
        return whole, [1.0]
    return whole - 1, [
        ((2 - t) * t - 1) * t / 2,
        ((3 * t - 5) * t * t + 2) / 2,
        ((4 - 3 * t) * t + 1) * t / 2,
        (t - 1) * t * t / 2,
    ]


def _along(axis: int, index: Any) -> tuple[Any, ...]:
    return (*[slice(None)] * axis, index)


def _interpolated(values: Array, axis: int, weights: list[float]) -> Array:
    length = values.shape[axis] - len(weights) + 1
    parts = (values[_along(axis, slice(n, n + length))] for n in range(len(weights)))
    total = weights[0] * next(parts)
    for weight, part in zip(weights[1:], parts, strict=True):
        total += weight * part
    if np.isfinite(total.sum()):
        return total
    # Beside a gap, the two nearest samples are used, or only the nearer one. So a gap keeps its
    # size.
    left, right = (values[_along(axis, slice(n, n + length))] for n in (1, 2))
    share = weights[2] + 2 * weights[3] - weights[0]
    linear, nearest = (1 - share) * left + share * right, right if share > 0.5 else left
    return np.where(np.isfinite(total), total, np.where(np.isfinite(linear), linear, nearest))


class _Move:
    """What lies so many samples beyond a box, along each axis."""

    def __init__(
        self, box: Box, shifts: Mapping[int, float], shape: Sequence[int], mode: Mode
    ) -> None:
        self._box, self._shifts, self._shape, self._mode = box, shifts, shape, mode
        self._taps = {axis: _taps(shift) for axis, shift in shifts.items()}
        self._indices = {
            axis: source_indices(
                box[axis][0] + first, box[axis][1] + first + len(weights) - 1, shape[axis], mode
            )
            for axis, (first, weights) in self._taps.items()
        }
        spans = {axis: (int(own.min()), int(own.max()) + 1) for axis, own in self._indices.items()}
        #: The part of the image that it reads.
        self.needed = tuple(spans.get(axis, span) for axis, span in enumerate(box))

    def store(self, values: Array, out: Array, cval: float = 0) -> None:
        """The values are those of the `needed` part."""
        for axis, own in self._indices.items():
            if own[0] != self.needed[axis][0] or (np.diff(own) != 1).any():
                values = values.take(own - self.needed[axis][0], axis)
        with np.errstate(invalid="ignore", over="ignore"):
            for axis, (_, weights) in self._taps.items():
                if weights[1:]:
                    values = _interpolated(
                        values.astype(float_for(out.dtype), copy=False), axis, weights
                    )
        assign(out, values)
        for axis, shift in self._shifts.items() if self._mode == "constant" else ():
            places = np.arange(*self._box[axis]) + shift
            out[_along(axis, (places < -0.5) | (places > self._shape[axis] - 0.5))] = cval


@dataclass(frozen=True, eq=False)
class MovedFrames(Composite):
    """Each frame's picture is moved back by its shift."""

    parts: tuple[Pending]
    axis: int
    axes: tuple[int, ...]
    #: A row for each frame, with a column for each of `axes`.
    shifts: Array
    mode: Mode
    cval: float = 0
    #: Its shape, if that is not the image's.
    canvas: tuple[int, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.canvas or self.parts[0].shape

    def unseen_widths(self) -> list[tuple[int, int]]:
        """Return for each axis how many pixels at its two ends some frame did not see."""
        before, after = (
            np.ceil(own.max(axis=0) - _SEEN).clip(0) for own in (-self.shifts, self.shifts)
        )
        return [(int(a), int(b)) for a, b in zip(before, after, strict=True)]

    def _move(self, box: Box, number: int) -> _Move:
        shifts = dict(zip(self.axes, self.shifts[number].tolist(), strict=True))
        own = with_span(box, self.axis, range(number, number + 1))
        return _Move(own, shifts, self.parts[0].shape, self.mode)

    def _cheapest_run(self, box: Box) -> int:
        """Return how many frames to read together.

        A long run reads all places that its frames pass, and a short one repeats the work of a
        filter across the frames before it.
        """
        margins, shifts = np.array(self.parts[0].margins()), self.shifts[slice(*box[self.axis])]
        sides = np.array([box[axis][1] - box[axis][0] for axis in self.axes])
        sides = sides + np.nan_to_num(margins[[*self.axes]], posinf=0) / 2

        def cost(length: int) -> float:
            runs = np.split(shifts, range(length, len(shifts), length))
            return sum(
                (len(x) + margins[self.axis] / 4) * np.prod(sides + np.ptp(x, 0)) for x in runs
            )

        return min([2**n for n in range(len(shifts).bit_length(), -1, -1)], key=cost)

    def read(self, box: Box, progress: Progress | None) -> Array:
        out = np.empty([stop - start for start, stop in box], self.dtype)
        longest = self._cheapest_run(box) if self.parts[0].steps else None
        for numbers, share in runs_of_frames(box, self.axis, progress, longest):
            moves = [self._move(box, number) for number in numbers]
            spans = np.array([move.needed for move in moves])
            starts, stops = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
            slab = read_only(
                self.parts[0], (*zip(starts.tolist(), stops.tolist(), strict=True),), share
            )
            for number, move, own in zip(numbers, moves, spans - starts[:, None], strict=True):
                target = one_frame(out, self.axis, number - box[self.axis][0])
                move.store(slab[*(slice(*span) for span in own)], target, self.cval)
        return out


@dataclass(frozen=True, eq=False)
class MovedLines(Composite):
    """The rows with odd numbers are moved back along themselves."""

    parts: tuple[Pending]
    #: The axes of the rows and of the columns.
    axes: tuple[int, ...]
    shift: float

    def read(self, box: Box, progress: Progress | None) -> Array:
        (down, across), image = self.axes, self.parts[0]
        out = np.empty([stop - start for start, stop in box], self.dtype)
        advance = counter(progress, out.size)
        for part in pieces(out.shape):
            own = shifted(part, box)
            move, target = (
                _Move(own, {across: self.shift}, image.shape, "nearest"),
                out[slices(part)],
            )
            move.store(read_only(image, move.needed), target)
            even = _along(down, slice(own[down][0] % 2, None, 2))
            target[even] = read_only(image, own)[even]
            advance(target.size)
        return out
