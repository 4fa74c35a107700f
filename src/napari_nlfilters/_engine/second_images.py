"""A second image, repeated along the axes that it lacks so that it lies on the first."""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from .._kernels import Array
from .blocks import Block, Box, Region, boxes, region_shape
from .pending import Composite, Pending, Progress, read_only
from .spec import Grid, GridAxis


@dataclass(frozen=True, eq=False)
class Repeated(Composite):
    parts: tuple[Pending]
    #: For each axis of the first image, the second's own that runs along it, if there is one.
    #: Its other axes have length 1.
    axes: tuple[int | None, ...]
    full_shape: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.full_shape

    @property
    def grid(self) -> Grid:
        return tuple(map(GridAxis, self.axes))

    def distinct(self, box: Box, xp: ModuleType = np) -> Array:
        """Return the samples of a box, with length 1 along each axis that repeats them."""
        spans, image = dict(zip(self.axes, box, strict=True)), self.parts[0]
        part = read_only(image, tuple(spans.get(axis, (0, 1)) for axis in range(image.ndim)), xp=xp)
        own = [axis for axis in self.axes if axis is not None]
        shape = [1 if axis is None else part.shape[axis] for axis in self.axes]
        return xp.moveaxis(part, own, [*range(len(own))]).reshape(shape)

    def read(self, box: Box, progress: Progress | None) -> Array:
        shape = [stop - start for start, stop in box]
        return np.broadcast_to(self.distinct(box), shape).astype(self.dtype, order="C")

    def block(self, region: Region, xp: ModuleType) -> Block:
        """Return a region for a backend's kernels. Repeated samples are not copied."""
        once = tuple(
            ((0, 1),) if axis is None else spans
            for axis, spans in zip(self.axes, region, strict=True)
        )
        if all(len(spans) == 1 for spans in once):
            data = self.distinct(next(boxes(once)), xp)
        else:
            packed = Block(xp.empty(region_shape(once), self.dtype), once)
            for box in boxes(once):
                packed.view(box)[...] = self.distinct(box, xp)
            data = packed.data
        return Block(xp.broadcast_to(data, region_shape(region)), region)
