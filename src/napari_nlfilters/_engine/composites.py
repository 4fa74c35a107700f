"""Images made of other pending images, which compute just the part that is asked of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from .._kernels import Array, DType, assign, cpu
from .blocks import Block, Box, boxes, index_in, overlap, region_shape, shifted
from .pending import Composite, Pending, PortableComposite, Progress, counter, read_only, share_of
from .spec import Grid, GridAxis
from .steps import Runner, Step, regions_along, work_along
from .threads import thread_count
from .tiling import parts_of

_CONTINUED_SAMPLES = 2**22


@dataclass(frozen=True, eq=False)
class Stacked(PortableComposite):
    """Images of one shape along a new first axis."""

    parts: tuple[Pending, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.parts), *self.parts[0].shape)

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        parts = self.parts[slice(*box[0])]

        return xp.stack(
            [p.read_as(xp, box[1:], share_of(progress, n, len(parts))) for n, p in enumerate(parts)]
        )


@dataclass(frozen=True, eq=False)
class Cropped(PortableComposite):
    parts: tuple[Pending]
    box: Box
    #: Called before each read, so that a long measurement can be cancelled.
    heartbeat: Progress | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in self.box)

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        if self.heartbeat is not None:
            self.heartbeat(0, 0)
        return self.parts[0].read_as(xp, shifted(box, self.box), progress)


class Cut(Cropped):
    """A part of an image that is a step's result, and so knows its place in the image."""

    @property
    def grid(self) -> Grid:
        pairs = enumerate(zip(self.box, self.parts[0].shape, strict=True))
        return tuple(GridAxis(a, 1, None if span == (0, n) else span[0]) for a, (span, n) in pairs)


def index_within(box: Box, part: Box) -> tuple[slice, ...]:
    return index_in(tuple((span,) for span in box), part)


@dataclass(frozen=True, eq=False)
class Confined(Composite):
    """A result within `bounds` and a mask, and the original elsewhere."""

    #: The result and the original.
    parts: tuple[Pending, Pending]
    bounds: Box
    #: Gives booleans that broadcast to a box.
    mask: Callable[[Box], Array] | None

    def read(self, box: Box, progress: Progress | None) -> Array:
        result, original = self.parts
        out = np.zeros([stop - start for start, stop in box], self.dtype)
        if self.dtype != bool or original.dtype == bool:  # A new mask is empty outside.
            assign(out, original.read(box))
        if inner := overlap(box, self.bounds):
            inside = True if self.mask is None else self.mask(inner)
            np.copyto(out[index_within(box, inner)], result.read(inner, progress), where=inside)
        return out


@dataclass(frozen=True, eq=False)
class Patched(PortableComposite):
    """The first image within some separate boxes, and the second elsewhere."""

    parts: tuple[Pending, Pending]
    patches: Sequence[Box]

    @property
    def dtype(self) -> DType:
        return np.result_type(*(part.dtype for part in self.parts))

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        inside, outside = self.parts
        patches = [common for own in self.patches if (common := overlap(own, box))]
        if patches == [box]:
            return inside.read_as(xp, box, progress).astype(self.dtype, copy=False)
        count = 1 + len(patches)
        out = read_only(outside, box, share_of(progress, 0, count), xp).astype(
            self.dtype, order="C"
        )
        for number, patch in enumerate(patches, 1):
            part = read_only(inside, patch, share_of(progress, number, count), xp)
            out[index_within(box, patch)] = part
        return out


@dataclass(frozen=True, eq=False)
class Continued(Stacked):
    """Parts that are stages of one long computation, which the CPU goes through only once."""

    start: Pending
    #: The steps of that computation, and how many of them each part has been through.
    steps: tuple[Step, ...]
    counts: tuple[int, ...]

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        counts = self.counts[slice(*box[0])]
        steps = self.steps[: max(counts)]
        if len(counts) == 1 or (last := self.start.then(*steps)).choice().on_gpu:
            return super().read_as(xp, box, progress)
        region = tuple((span,) for span in box[1:])
        out = np.empty((len(counts), *region_shape(region)), self.dtype)
        parts = parts_of(region, last.margins(), _CONTINUED_SAMPLES)
        total = sum(work_along(steps, part) for part in parts)
        runner = Runner(cpu, thread_count(), counter(progress, total))
        for part in parts:
            regions, own = regions_along(steps, part), next(boxes(part))
            block = Block(self.start.read(next(boxes(regions[0]))), regions[0])
            for done in range(len(steps) + 1):
                if done:
                    earlier, block = block, runner.block(regions[done], steps[done - 1].dtype)
                    steps[done - 1].run(earlier, block, runner)
                for number in np.flatnonzero(np.equal(counts, done)):
                    assign(Block(out[number], region).view(own), block.view(own))
        return xp.asarray(out)


@dataclass(frozen=True, eq=False)
class Joined(PortableComposite):
    """Images that follow one another along an axis, in the type that holds them all."""

    parts: tuple[Pending, ...]
    axis: int

    @property
    def shape(self) -> tuple[int, ...]:
        length, first = sum(part.shape[self.axis] for part in self.parts), self.parts[0].shape
        return (*first[: self.axis], length, *first[self.axis + 1 :])

    @property
    def dtype(self) -> DType:
        return np.result_type(*(part.dtype for part in self.parts))

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        out = xp.empty([stop - start for start, stop in box], self.dtype)
        axis, (start, stop), first = self.axis, box[self.axis], 0
        for number, part in enumerate(self.parts):
            low, high = max(start, first), min(stop, first + part.shape[axis])
            if low < high:
                own = (*box[:axis], (low - first, high - first), *box[axis + 1 :])
                share = share_of(progress, number, len(self.parts))
                out[*[slice(None)] * axis, low - start : high - start] = read_only(
                    part, own, share, xp
                )
            first += part.shape[axis]
        return out


@dataclass(frozen=True, eq=False)
class Regridded(PortableComposite):
    """The same samples, with axes of length 1 added or taken away."""

    parts: tuple[Pending]
    #: For each axis, the part's own that it is, or None for a new one.
    axes: tuple[int | None, ...]

    @property
    def grid(self) -> Grid:
        return tuple(map(GridAxis, self.axes))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if axis is None else self.parts[0].shape[axis] for axis in self.axes)

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        spans, image = dict(zip(self.axes, box, strict=True)), self.parts[0]
        part = image.read_as(xp, [spans.get(axis, (0, 1)) for axis in range(image.ndim)], progress)
        return part.reshape([stop - start for start, stop in box])


def sliced(image: Pending, axis: int, start: int, stop: int) -> Pending:
    """Return the image from `start` to `stop` along one axis."""
    box = tuple((start, stop) if a == axis else (0, n) for a, n in enumerate(image.shape))
    return image.made_into(Cropped((image,), box))


def joined(parts: Sequence[Pending], axis: int) -> Pending:
    return parts[0].made_into(Joined((*parts,), axis)) if parts[1:] else parts[0]
