"""Steps that filter the intensity of an RGB image and keep its hue and saturation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._kernels import Array, DType, assign, float_for
from .blocks import Block, Box, Region, with_spans
from .nested import NestedStep, in_pieces
from .steps import Runner, regions_along, run_steps, work_along
from .tiling import cut


def intensity_of(colors: Array, axis: int, dtype: DType) -> Array:
    """(R + G + B) / 3, with a channel axis of length 1."""
    red, green, blue = (colors[(slice(None),) * axis + (slice(c, c + 1),)] for c in range(3))
    return (red.astype(dtype) + green + blue) / 3


@dataclass(frozen=True, eq=False)
class IntensityStep(NestedStep):
    channel_axis: int
    channels: int
    dtype: DType
    #: Otherwise the result is grey.
    keeps_hue: bool = True

    def inner_dtype(self, given: DType) -> DType:
        return np.dtype(np.float64) if self.keeps_hue else float_for(given)

    def _grey(self, region: Region) -> Region:
        return with_spans(region, self.channel_axis, (0, 1))

    def needs(self, wanted: Region) -> Region:
        needed = regions_along(self.steps, self._grey(wanted))[0]
        return with_spans(needed, self.channel_axis, (0, self.channels))

    def work(self, wanted: Region) -> int:
        return work_along(self.steps, self._grey(wanted))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        axis, xp = self.channel_axis, runner.kernels.xp
        real = self.inner_dtype(self.dtype)
        before = runner.block(self._grey(self.needs(out.region)), real)
        after = runner.block(self._grey(out.region), self.steps[-1].dtype)

        def channels(box: Box, start: int, stop: int) -> Box:
            return (*box[:axis], (start, stop), *box[axis + 1 :])

        def separate(box: Box) -> None:
            before.view(box)[...] = intensity_of(source.view(channels(box, 0, 3)), axis, real)

        def recombine(box: Box) -> None:
            old, new = before.view(box), after.view(box)
            gain = xp.where(xp.isfinite(old), new / old, 1) if self.keeps_hue else None
            for channel, _ in cut(out.region[axis], 1):
                one = channels(box, channel, channel + 1)
                color = source.view(one)
                result = color if channel == 3 else new
                if channel < 3 and gain is not None:
                    # Black has no hue to keep, and takes the new intensity as grey.
                    result = xp.where(old == 0, color + new, color * gain)
                assign(out.view(one), result)

        in_pieces(separate, before.region, runner)
        run_steps(self.steps, before, after, runner)
        in_pieces(recombine, after.region, runner)
