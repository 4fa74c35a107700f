"""A step that joins the result of other steps with the image that they started from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .._kernels import Array, DType
from .blocks import Block, Box, Region, merged
from .layout import Layout
from .nested import NestedStep, in_pieces
from .steps import Runner, regions_along, run_steps, work_along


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
