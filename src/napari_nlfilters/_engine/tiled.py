"""A step that runs a kernel on padded tiles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from .._kernels import (
    Array,
    DType,
    Kernels,
    StreamedKernel,
    Tile,
    TileKernel,
    Triple,
    assign,
    extremes,
    triple,
)
from .blocks import Block, Box, Region, position, region_shape, with_spans
from .borders import Mode, Padding, fill_outside, gather, kernel_dtype, padding, widened
from .layout import Layout
from .missing import find_missing
from .steps import Arguments, Runner, for_channel
from .streaming import can_stream, stream
from .threads import run_all
from .tiling import plan_tiles


class BlockSource(Protocol):
    """An image of the same shape as the one that a step is given."""

    @property
    def dtype(self) -> DType: ...

    def block(self, region: Region, xp: ModuleType) -> Block: ...


@dataclass(frozen=True, eq=False)
class TiledStep:
    kernel: TileKernel
    parameters: Arguments
    layout: Layout
    dtype: DType
    #: The reach towards lower and higher (z, y, x).
    before: Triple = (0, 0, 0)
    after: Triple = (0, 0, 0)
    mode: Mode = "nearest"
    cval: Any = 0
    #: Rough nanoseconds a sample, which sizes the tiles.
    cost: float = 5.0
    #: The sides of a tile, for a kernel whose margins would cost far more than the usual tile does.
    tile_sides: tuple[int, ...] = ()
    #: Whether the kernel makes float copies of the tile, which want a smaller one.
    makes_copies: bool = False
    #: Treat infinities and no-data values as NaN is treated.
    finite_only: bool = False
    #: Let the kernel's result replace a NaN pixel.
    fills_missing: bool = False
    #: Give the kernel all three colours of each tile.
    joint_color: bool = False
    on_gpu: bool = True
    #: A CPU kernel that pads for itself, to try first.
    streamed: StreamedKernel | None = None
    #: Further arguments of the kernel, which gets each laid out like the tile's ``flat``.
    others: Mapping[str, BlockSource] = field(default_factory=dict)

    @cached_property
    def reach(self) -> tuple[tuple[int, int, int], ...]:
        """(axis, before, after) for each axis of the image that tiles span."""
        axes = self.layout.kernel_axes
        return tuple(zip(axes, self.before[-len(axes) :], self.after[-len(axes) :], strict=True))

    def needs(self, wanted: Region) -> Region:
        shape, channel_axis = self.layout.shape, self.layout.channel_axis
        for axis, before, after in self.reach:
            spans = widened(wanted[axis], before, after, shape[axis], self.mode)
            wanted = with_spans(wanted, axis, *spans)
        if self.joint_color and channel_axis is not None:
            wanted = with_spans(wanted, channel_axis, (0, shape[channel_axis]))
        return wanted

    def work(self, wanted: Region) -> int:
        return math.prod(region_shape(wanted))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        if runner.run_tiled:
            runner.run_tiled(self, source, out)
        elif self.streamed and can_stream(self, source, out):
            for box in stream(self.streamed, self, source, out, runner):
                self._run_tiles(tuple((span,) for span in box), source, out, runner)
        else:
            self._run_tiles(out.region, source, out, runner)

    def _run_tiles(self, region: Region, source: Block, out: Block, runner: Runner) -> None:
        itemsize = 8 if self.makes_copies else kernel_dtype(source.data.dtype).itemsize
        shape, shrinks = self.layout.shape, self.mode == "ignore"
        needs = itemsize, self.cost, runner.threads, shrinks, self.tile_sides
        tiling = plan_tiles(region, shape, self.reach, *needs)
        boxes = itertools.chain.from_iterable(itertools.product(*cuts) for cuts in tiling.grids)
        tiles = Tiles(self, source, out, runner.kernels)
        run_all(tiles.compute, boxes, tiling.threads, runner.advance)


class Tiles:
    """One run of a step. It works out once what is the same for all tiles."""

    def __init__(self, step: TiledStep, source: Block, out: Block, kernels: Kernels) -> None:
        self.step, self.source, self.out, self.kernels = step, source, out, kernels
        self.others = {
            name: image.block(step.needs(out.region), kernels.xp)
            for name, image in step.others.items()
        }
        self.result_dtype = kernel_dtype(step.dtype)
        shape, axes = step.layout.shape, step.layout.kernel_axes
        self.unused = 3 - len(axes)
        spanned = tuple(slice(None) if axis in axes else 0 for axis in range(len(shape)))
        #: Gives the (z, y, x) view of a box.
        self.cube = (None,) * self.unused + spanned
        self.extent = triple([1] * self.unused + [shape[axis] for axis in axes])
        self.steps = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        self.kernel_steps = triple([0] * self.unused + [self.steps[axis] for axis in axes])

    def channel_of(self, box: Box) -> int:
        axis = self.step.layout.channel_axis
        return 0 if axis is None else box[axis][0]

    def gather(
        self, data: Array, paddings: Sequence[Padding], padded: Triple, outside: Any
    ) -> Array:
        return gather(data, paddings, padded, outside)

    def compute(self, box: Box) -> int:
        step, channel = self.step, self.channel_of(box)
        target = self.out.view(box)[self.cube]
        if channel == step.layout.channels:
            assign(target, self.source.view(box)[self.cube])
            return target.size

        tile, missing = self._tile(box, target.shape)
        dtype = self.result_dtype
        is_direct = dtype == target.dtype and target.strides[2] == dtype.itemsize
        result = target if is_direct else tile.xp.empty(tile.shape, dtype)
        with np.errstate(all="ignore"):
            others = {name: self._other(own, box, tile) for name, own in self.others.items()}
            step.kernel(tile, result, **for_channel(step.parameters, channel), **others)
        if missing is not None and dtype.kind == "f" and not step.fills_missing:
            tile.xp.copyto(result, tile.interior(tile.flat), where=tile.interior(missing))
        if not is_direct:
            assign(target, result)
        return target.size

    def place(self, held: Region, box: Box) -> tuple[list[Any], list[Padding]]:
        """Return the index of a tile's plane in a block, and how to fill each of its axes."""
        step, paddings = self.step, []
        index = [position(spans, start) for spans, (start, _) in zip(held, box, strict=True)]
        for axis, before, after in step.reach:
            (start, stop), length = box[axis], step.layout.shape[axis]
            paddings.append(padding(start - before, stop + after, length, step.mode, held[axis]))
            index[axis] = slice(None)
        return index, paddings

    def _other(self, block: Block, box: Box, tile: Tile) -> Array:
        index, paddings = self.place(block.region, box)
        low, high = extremes(block.data.dtype)
        outside = min(max(self.step.cval, low), high) if self.step.mode == "constant" else 0
        return self.gather(block.data[tuple(index)], paddings, tile.padded, outside)

    def _tile(self, box: Box, shape: Triple) -> tuple[Tile, Array]:
        """The padded tile, and which of its samples are missing in the image, if any are."""
        step, xp, layout = self.step, self.kernels.xp, self.step.layout
        data = self.source.data
        padded = triple(map(sum, zip(shape, step.before, step.after, strict=True)))
        index, paddings = self.place(self.source.region, box)
        origin = [0] * self.unused + [box[axis][0] for axis, _, _ in step.reach]
        outside = step.cval if step.mode == "constant" else 0
        flat = self.gather(data[tuple(index)], paddings, padded, outside)
        colors = []
        if step.joint_color and layout.channel_axis is not None:
            for channel in range(layout.channels):
                index[layout.channel_axis] = channel
                colors.append(self.gather(data[tuple(index)], paddings, padded, outside))

        missing = None
        for samples in colors or [flat]:
            if (found := find_missing(samples, step.finite_only, xp)) is not None:
                missing = found if missing is None else missing | found
        valid = None if missing is None else ~missing
        if step.mode == "ignore" and any(pad.outside for pad in paddings):
            valid = xp.ones(flat.size, bool) if valid is None else valid
            fill_outside(valid, paddings, padded, False)

        first = sum(start * size for (start, _), size in zip(box, self.steps, strict=True))
        place = triple(origin), (first, *self.kernel_steps)
        tile = Tile(flat, valid, padded, step.before, shape, *place, self.kernels)
        tile.colors, tile.extent = (*colors,), self.extent
        return tile, missing
