"""Images made of other pending images, which compute just the part that is asked of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._kernels import Array, assign
from .blocks import Box
from .pending import Composite, Pending, Progress, share_of


@dataclass(frozen=True, eq=False)
class Stacked(Composite):
    """Images of one shape along a new first axis."""

    parts: tuple[Pending, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.parts), *self.parts[0].shape)

    def read(self, box: Box, progress: Progress | None) -> Array:
        parts = self.parts[slice(*box[0])]

        return np.stack(
            [p.read(box[1:], share_of(progress, n, len(parts))) for n, p in enumerate(parts)]
        )


@dataclass(frozen=True, eq=False)
class Cropped(Composite):
    parts: tuple[Pending]
    box: Box
    #: Called before each read, so that a long measurement can be cancelled.
    heartbeat: Progress | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in self.box)

    def read(self, box: Box, progress: Progress | None) -> Array:
        if self.heartbeat is not None:
            self.heartbeat(0, 0)
        moved = [(a + start, b + start) for (a, b), (start, _) in zip(box, self.box, strict=True)]
        return self.parts[0].read(moved, progress)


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
        inner = tuple(
            (max(a, c), min(b, d)) for (a, b), (c, d) in zip(box, self.bounds, strict=True)
        )
        if all(start < stop for start, stop in inner):
            index = tuple(slice(c - a, d - a) for (a, _), (c, d) in zip(box, inner, strict=True))
            inside = True if self.mask is None else self.mask(inner)
            np.copyto(out[index], result.read(inner, progress), where=inside)
        return out
