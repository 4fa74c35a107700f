"""A series whose frames each get a gain of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._engine import Box, Composite, Pending, Progress, read_only
from .._kernels import Array, assign, float_for
from .frames import one_frame, runs_of_frames, with_span


@dataclass(frozen=True, eq=False)
class Rescaled(Composite):
    """An image whose signal above a background is multiplied by a gain."""

    parts: tuple[Pending]
    axis: int
    channel_axis: int | None
    #: A row for each frame, with a column for each channel.
    gains: Array
    #: One for each channel.
    background: Array

    def read(self, box: Box, progress: Progress | None) -> Array:
        out, work = (
            np.empty([stop - start for start, stop in box], self.dtype),
            float_for(self.dtype),
        )
        channels = slice(1) if self.channel_axis is None else slice(*box[self.channel_axis])
        shape = [-1 if axis == self.channel_axis else 1 for axis in range(len(box))]
        level = self.background[channels].reshape(shape).astype(work)
        for numbers, share in runs_of_frames(box, self.axis, progress):
            slab = read_only(self.parts[0], with_span(box, self.axis, numbers), share)
            for place, number in enumerate(numbers):
                gain = self.gains[number, channels].reshape(shape).astype(work)
                values = one_frame(slab, self.axis, place)
                target = one_frame(out, self.axis, number - box[self.axis][0])
                with np.errstate(invalid="ignore", over="ignore"):
                    assign(target, (values - level) * gain + level)
                if (gain == 1).any():
                    np.copyto(target, values, where=gain == 1)
        return out
