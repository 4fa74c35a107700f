"""A step that needs all of each plane or volume, as transforms and histograms do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from .._kernels import Array, DType, Plane, PlaneKernel, TileKernel, Window, assign, cpu
from .blocks import Block, Box, Region, boxes, region_shape, whole, with_spans
from .gathering import find_missing
from .layout import Layout
from .steps import Arguments, Runner, for_channel
from .threads import run_all, thread_count
from .tiled import TiledStep
from .tiling import cut

# Planes larger than this are done one at a time, as each needs several float64 copies.
_SHARED_SAMPLES = 2**22


def filtered(array: Array, kernel: TileKernel, radius: int, **parameters: Any) -> Array:
    """A portable kernel's result over all axes of an array, with a box of this radius as window."""
    layout, region = Layout(array.shape, tuple(range(array.ndim))), whole(array.shape)
    box = Window.box(layout.radii([radius] * array.ndim))
    step = TiledStep(
        kernel, {"window": box, **parameters}, layout, array.dtype, box.before, box.after, "reflect"
    )
    out = Block(np.empty_like(array), region)
    step.run(Block(array, region), out, Runner(cpu, thread_count(), lambda _: None))
    return out.data


@dataclass(frozen=True, eq=False)
class PlaneStep:
    kernel: PlaneKernel
    parameters: Arguments
    layout: Layout
    dtype: DType
    on_gpu: bool = True

    def needs(self, wanted: Region) -> Region:
        for axis in self.layout.axes:
            wanted = with_spans(wanted, axis, (0, self.layout.shape[axis]))
        return wanted

    def work(self, wanted: Region) -> int:
        return math.prod(region_shape(self.needs(wanted)))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        layout = self.layout
        planes = tuple(
            spans if axis in layout.axes else (*cut(spans, 1),)
            for axis, spans in enumerate(self.needs(out.region))
        )
        shape = [layout.shape[axis] for axis in sorted(layout.axes)]

        def compute(box: Box) -> int:
            given = source.view(box)
            channel = 0 if layout.channel_axis is None else box[layout.channel_axis][0]
            result = given
            if channel < layout.channels:
                result = self._filter(given.reshape(shape), channel, runner.kernels)
            done = Block(result.reshape(given.shape), tuple((span,) for span in box))
            wanted = (out.region[a] if a in layout.axes else s for a, s in enumerate(done.region))
            for part in boxes(tuple(wanted)):
                assign(out.view(part), done.view(part))
            return given.size

        threads = max(1, min(runner.threads, _SHARED_SAMPLES // math.prod(shape)))
        run_all(compute, boxes(planes), threads, runner.advance)

    def _filter(self, given: Array, channel: int, kernels: ModuleType) -> Any:
        values = given.astype(np.float64, order="C")
        missing = find_missing(values, True, kernels.xp)
        if missing is not None and missing.all():
            return values
        plane = Plane(values, None if missing is None else ~missing, kernels, filtered)
        with np.errstate(all="ignore"):
            result = self.kernel(plane, **for_channel(self.parameters, channel))
        return result if missing is None else kernels.xp.where(missing, values, result)
