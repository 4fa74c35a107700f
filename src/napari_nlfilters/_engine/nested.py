"""Steps that run other steps: on the intensity of colors, or to join the result with the image."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import Array, DType, assign, float_for
from .blocks import Block, Box, Region, boxes, merged, with_spans
from .layout import Layout
from .steps import Runner, Step, regions_along, run_steps, work_along
from .threads import run_all
from .tiling import cut, parts_of

_PIECE_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class NestedStep:
    steps: tuple[Step, ...]

    def inner_dtype(self, given: DType) -> DType:
        """What its steps are given, if it is given this."""
        return given


def leaves(steps: Sequence[Step]) -> Iterator[Any]:
    """The steps that run a kernel."""
    for step in steps:
        yield from leaves(step.steps) if isinstance(step, NestedStep) else [step]


def in_pieces(work: Callable[[Box], None], region: Region, runner: Runner) -> None:
    """For work on whole arrays, whose temporaries should stay in the cache."""

    def run(box: Box) -> int:
        with np.errstate(all="ignore"):
            work(box)
        return 0

    # Long rows, as each costs NumPy a call of its inner loop.
    margins = [0] * (len(region) - 1) + [1]
    parts = parts_of(region, margins, math.inf if runner.on_device else _PIECE_SAMPLES)
    pieces = (next(boxes(part)) for part in parts)
    run_all(run, pieces, min(runner.threads, len(parts)), runner.advance)


@dataclass(frozen=True, eq=False)
class CombinedStep(NestedStep):
    #: ``combine(image, result, out)``, sample by sample.
    combine: Callable[[Array, Array, Array], None]
    layout: Layout
    dtype: DType

    def needs(self, wanted: Region) -> Region:
        inner = regions_along(self.steps, wanted)[0]
        return tuple(merged([*a, *b]) for a, b in zip(inner, wanted, strict=True))

    def work(self, wanted: Region) -> int:
        return work_along(self.steps, wanted)

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        result, layout = runner.block(out.region, self.steps[-1].dtype), self.layout

        def join(box: Box) -> None:
            image, target = source.view(box), out.view(box)
            self.combine(image.astype(self.dtype, copy=False), result.view(box), target)
            axis = layout.channel_axis
            if axis is not None and box[axis][1] > layout.channels:
                alpha = (slice(None),) * axis + (-1,)
                target[alpha] = image[alpha]

        run_steps(self.steps, source, result, runner)
        in_pieces(join, out.region, runner)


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
