"""Arrays that are read only as they are sliced, and that pickle without their samples."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from .._engine import Box, MappedArray, slices
from .._kernels import Array
from .._system import Snapshot

#: How much of a large image is in memory at a time.
SLAB_BYTES = 2**26


class Pixels(Protocol):
    """A NumPy array, or anything that gives one for a slice along each axis."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[np.generic]: ...

    def __getitem__(self, index: tuple[slice, ...], /) -> Array: ...


def full_box(shape: Sequence[int]) -> Box:
    return tuple((0, length) for length in shape)


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(stop - start for start, stop in box)


def read_box(data: Pixels, box: Box | None = None) -> Array:
    """That part, or all, in this computer's byte order."""
    part = np.asarray(data[slices(full_box(data.shape) if box is None else box)])
    return part.astype(part.dtype.newbyteorder("="), copy=False)


def in_memory(data: Pixels) -> Array:
    """All of it, with no tie to its file."""
    if isinstance(data, MappedArray) and data.dtype.isnative:  # Mapping costs more than reading.
        flat = np.fromfile(data.path, data.dtype, math.prod(data.shape), offset=data.offset)
        return flat.reshape(data.shape, order=data.order)
    return data if isinstance(data, np.ndarray) and data.dtype.isnative else read_box(data).copy()


def slabs(data: Pixels, whole_axes: int = 0) -> Iterator[Array]:
    """All samples in C order, a bounded piece at a time; the last `whole_axes` are never cut."""
    shape = data.shape
    most = max(
        SLAB_BYTES * getattr(data, "workers", 1) // data.dtype.itemsize,
        math.prod(shape[len(shape) - whole_axes :]),
    )
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            span = start, min(start + step, shape[axis])
            yield read_box(data, (*((i, i + 1) for i in outer), span, *full_box(shape[axis + 1 :])))


class View:
    """Subclasses have a shape and a dtype, and `read` a box."""

    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]

    @property
    def chunks(self) -> tuple[int, ...] | None:
        """The engine knows a lazy array by this name."""
        return None

    def read(self, box: Box) -> Array:
        raise NotImplementedError

    def __getitem__(self, index: tuple[slice, ...], /) -> Array:
        return self.read(tuple(s.indices(n)[:2] for s, n in zip(index, self.shape, strict=True)))


@dataclass(eq=False)
class Arranged(View):
    """Axes in another order, with some added, reversed or fixed at one place."""

    data: Pixels
    #: For each axis, the one of `data` that it shows; None adds one of length 1.
    order: Sequence[int | None]
    #: The index along the axes of `data` that `order` leaves out; 0 if not given.
    fixed: Mapping[int, int] | None = None
    #: The axes of `data` that run backwards.
    flipped: Sequence[int] = ()

    def __post_init__(self) -> None:
        self.shape = tuple(1 if axis is None else self.data.shape[axis] for axis in self.order)
        self.dtype = self.data.dtype

    @property
    def workers(self) -> int:
        return getattr(self.data, "workers", 1)

    def read(self, box: Box) -> Array:
        wanted, spans = dict(zip(self.order, box, strict=True)), []
        for axis, length in enumerate(self.data.shape):
            place = (self.fixed or {}).get(axis, 0)
            start, stop = wanted.get(axis, (place, place + 1))
            spans.append((length - stop, length - start) if axis in self.flipped else (start, stop))
        part = np.flip(read_box(self.data, tuple(spans)), tuple(self.flipped))
        shown = [axis for axis in self.order if axis is not None]
        return np.moveaxis(part, shown, range(len(shown))).reshape(box_shape(box))


class Watched(View):
    """Samples that are refused once their files have changed, as they would then be scrambled."""

    def __init__(self, data: Pixels, files: Sequence[Path]) -> None:
        self.data, self.files, self._snapshot = data, files, Snapshot(files)
        self.shape, self.dtype = data.shape, data.dtype

    @property
    def chunks(self) -> tuple[int, ...] | None:
        return getattr(self.data, "chunks", None)

    def read(self, box: Box) -> Array:
        self._check()
        part = read_box(self.data, box)
        self._check()
        return part

    def _check(self) -> None:
        if name := self._snapshot.changed():
            raise OSError(
                f"{name} has been changed or replaced since it was opened; open it again."
            )


def reshaped(data: Pixels, shape: Sequence[int]) -> Pixels:
    """Lazy if only axes of length 1 come or go."""
    if data.shape == tuple(shape):
        return data
    long = [axis for axis, length in enumerate(data.shape) if length != 1]
    if [data.shape[axis] for axis in long] != [length for length in shape if length != 1]:
        return read_box(data).reshape(shape)
    return Arranged(data, [None if length == 1 else long.pop(0) for length in shape])


@dataclass(eq=False)
class Converted(View):
    """A function of each sample, or of each pixel's samples along the last axis."""

    data: Pixels
    convert: Callable[[Array], Array]
    per_pixel: bool = False

    def __post_init__(self) -> None:
        self._places = len(self.data.shape) - self.per_pixel
        one_pixel = (1,) * self._places + self.data.shape[self._places :]
        probe = self.convert(np.zeros(one_pixel, self.data.dtype.newbyteorder("=")))
        self.shape = self.data.shape[: self._places] + probe.shape[self._places :]
        self.dtype = probe.dtype

    def read(self, box: Box) -> Array:
        given = box[: self._places] + full_box(self.data.shape[self._places :])
        return self.convert(read_box(self.data, given))[..., *slices(box[self._places :])]


@dataclass(eq=False)
class Stack(View):
    """Arrays of one shape, in C order along new first axes."""

    parts: Sequence[Pixels]
    outer: tuple[int, ...]

    def __post_init__(self) -> None:
        self.shape = self.outer + self.parts[0].shape
        self.dtype = np.result_type(*{part.dtype for part in self.parts}).newbyteorder("=")

    def read(self, box: Box) -> Array:
        out, inner = np.empty(box_shape(box), self.dtype), box[len(self.outer) :]
        for place, number in planes_in(box, self.outer):
            out[place] = read_box(self.parts[number], inner)
        return out


def planes_in(box: Box, outer: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], int]]:
    """Where each plane that the box touches lies in it, and the plane's number in C order."""
    for place in np.ndindex(box_shape(box[: len(outer)])):
        number = 0
        for index, (start, _), length in zip(place, box, outer, strict=False):
            number = number * length + start + index
        yield place, number


def paste(out: Array, box: Box, part: Array, corner: Sequence[int]) -> None:
    """Copy into `out`, which holds the box, what it shares with a part that starts at `corner`."""
    into, taken = [], []
    for (start, stop), first, length in zip(box, corner, part.shape, strict=True):
        low = max(start, first)
        high = max(min(stop, first + length), low)
        into.append(slice(low - start, high - start))
        taken.append(slice(low - first, high - first))
    out[tuple(into)] = part[tuple(taken)]
