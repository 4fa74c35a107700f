"""Steps that filter the intensity of an RGB image and keep its hue and saturation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import Array, DType, assign
from .blocks import Block, Box, Region, boxes, with_spans
from .steps import Runner, Step, regions_along, run_steps, work_along
from .threads import run_all
from .tiling import cut, parts_of

_PIECE_SAMPLES = 2**16


def intensity_of(colors: Array, axis: int) -> Array:
    """(R + G + B) / 3, with a channel axis of length 1."""
    red, green, blue = (colors[(slice(None),) * axis + (slice(c, c + 1),)] for c in range(3))
    return (red.astype(np.float64) + green + blue) / 3


@dataclass(frozen=True, eq=False)
class IntensityStep:
    #: Steps over the float64 intensity.
    steps: tuple[Step, ...]
    channel_axis: int
    channels: int
    dtype: DType

    def _grey(self, region: Region) -> Region:
        return with_spans(region, self.channel_axis, (0, 1))

    def needs(self, wanted: Region) -> Region:
        needed = regions_along(self.steps, self._grey(wanted))[0]
        return with_spans(needed, self.channel_axis, (0, self.channels))

    def work(self, wanted: Region) -> int:
        return work_along(self.steps, self._grey(wanted))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        axis, xp = self.channel_axis, runner.kernels.xp
        before = runner.block(self._grey(self.needs(out.region)), np.float64)
        after = runner.block(self._grey(out.region), np.float64)

        def channels(box: Box, start: int, stop: int) -> Box:
            return (*box[:axis], (start, stop), *box[axis + 1 :])

        def separate(box: Box) -> None:
            before.view(box)[...] = intensity_of(source.view(channels(box, 0, 3)), axis)

        def recombine(box: Box) -> None:
            old, new = before.view(box), after.view(box)
            gain = xp.where(xp.isfinite(old), new / old, 1)
            for channel, _ in cut(out.region[axis], 1):
                one = channels(box, channel, channel + 1)
                color = source.view(one)
                # Black has no hue to keep, and takes the new intensity as grey.
                result = color if channel == 3 else xp.where(old == 0, color + new, color * gain)
                assign(out.view(one), result)

        _in_pieces(separate, before.region, runner)
        run_steps(self.steps, before, after, runner)
        _in_pieces(recombine, after.region, runner)


def _in_pieces(work: Callable[[Box], None], region: Region, runner: Runner) -> None:
    def run(box: Box) -> int:
        with np.errstate(all="ignore"):
            work(box)
        return 0

    parts = parts_of(region, [0] * len(region), math.inf if runner.on_device else _PIECE_SAMPLES)
    run_all(
        run, (next(boxes(part)) for part in parts), min(runner.threads, len(parts)), runner.advance
    )


def leaves(steps: Sequence[Step]) -> Iterator[Any]:
    """The steps that run a kernel."""
    for step in steps:
        yield from leaves(step.steps) if isinstance(step, IntensityStep) else [step]
