"""A step that runs a kernel on padded tiles."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._kernels.tile import SLACK, Array, Tile, Triple, triple
from .._kernels.values import assign
from .blocks import Block, Region, Span, position, region_shape, with_spans
from .borders import Mode, Padding, padding, widened
from .layout import Layout
from .steps import Runner, for_channel, portable
from .threads import run_all
from .tiling import cut, tile_shape

# Threads are held back where their tiles' scratch space would add up to more than this.
_SCRATCH_BYTES = 96 * 2**20
_SCRATCH_PER_SAMPLE = 40


def kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which kernels see these samples."""
    return np.dtype({"?": "u1", "e": "f4"}.get(dtype.char, f"{dtype.kind}{dtype.itemsize}"))


@dataclass(frozen=True, eq=False)
class TiledStep:
    #: A portable kernel, as ``"module.function"``.
    kernel: str
    parameters: dict[str, Any]
    layout: Layout
    dtype: np.dtype[Any]
    #: The reach towards lower and higher (z, y, x).
    before: Triple = (0, 0, 0)
    after: Triple = (0, 0, 0)
    mode: Mode = "nearest"
    cval: Any = 0
    #: Rough nanoseconds a sample, which sizes the tiles.
    cost: float = 2.0
    #: Treat infinities as NaN is treated.
    finite_only: bool = False
    #: Let the kernel's result replace a NaN pixel.
    fills_missing: bool = False
    #: Give the kernel all three colours of each tile.
    joint_color: bool = False
    _reach: dict[int, tuple[int, int]] = field(init=False)

    def __post_init__(self) -> None:
        axes = self.layout.kernel_axes
        reaches = list(zip(self.before, self.after, strict=True))[3 - len(axes) :]
        object.__setattr__(self, "_reach", dict(zip(axes, reaches, strict=True)))

    def needs(self, wanted: Region) -> Region:
        shape, channel_axis = self.layout.shape, self.layout.channel_axis
        for axis, reach in self._reach.items():
            wanted = with_spans(wanted, axis, *widened(wanted[axis], *reach, shape[axis], self.mode))
        if self.joint_color and channel_axis is not None:
            wanted = with_spans(wanted, channel_axis, (0, shape[channel_axis]))
        return wanted

    def work(self, wanted: Region) -> int:
        return math.prod(region_shape(wanted))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        extent = [region_shape(out.region)[axis] for axis in self._reach]
        margins = [sum(reach) for reach in self._reach.values()]
        itemsize = kernel_dtype(source.data.dtype).itemsize
        sides = tile_shape(extent, margins, itemsize, self.cost, runner.threads)
        cuts = [cut(spans, 1) if a not in self._reach else [] for a, spans in enumerate(out.region)]
        for (axis, (before, after)), side in zip(self._reach.items(), sides, strict=True):
            # A frame of thin tiles lets all the others take the fast path for full windows.
            frame = (before, self.layout.shape[axis] - after) if self.mode == "ignore" else ()
            cuts[axis] = cut(out.region[axis], side, frame if before + after < 16 else ())
        padded = math.prod(side + margin for side, margin in zip(sides, margins, strict=True))
        affordable = max(1, _SCRATCH_BYTES // (padded * _SCRATCH_PER_SAMPLE))
        run_all(
            lambda box: self._run_tile(box, source, out, runner.kernels),
            itertools.product(*cuts),
            min(runner.threads, affordable, math.prod(map(len, cuts))),
            runner.advance,
        )

    def _cube(self, array: Array) -> Array:
        """The (z, y, x) view of an array that has one index along every other axis."""
        index = tuple(slice(None) if axis in self._reach else 0 for axis in range(array.ndim))
        return array[(None,) * (3 - len(self._reach)) + index]

    def _run_tile(self, box: tuple[Span, ...], source: Block, out: Block, kernels: Any) -> int:
        target = self._cube(out.view(box))
        channel = 0 if self.layout.channel_axis is None else box[self.layout.channel_axis][0]
        if channel == self.layout.channels:
            assign(target, self._cube(source.view(box)))
            return target.size

        tile, missing = self._tile(box, source, kernels)
        dtype = kernel_dtype(self.dtype)
        is_direct = dtype == target.dtype and target.strides[2] == dtype.itemsize
        result = target if is_direct else tile.xp.empty(tile.shape, dtype)
        with np.errstate(all="ignore"):
            portable(self.kernel)(tile, result, **for_channel(self.parameters, channel))
        if missing is not None and dtype.kind == "f" and not self.fills_missing:
            tile.xp.copyto(result, tile.interior(tile.flat), where=tile.interior(missing))
        if not is_direct:
            assign(target, result)
        return target.size

    def _tile(self, box: tuple[Span, ...], source: Block, kernels: Any) -> tuple[Tile, Array]:
        """The padded tile, and which of its samples are missing in the image, if any are."""
        xp, shape = kernels.xp, self.layout.shape
        spans = [(0, 1)] * (3 - len(self._reach)) + [box[axis] for axis in self._reach]
        interior = triple(stop - start for start, stop in spans)
        padded = triple(map(sum, zip(interior, self.before, self.after, strict=True)))
        paddings = [
            padding(box[a][0] - before, box[a][1] + after, shape[a], self.mode, source.region[a])
            for a, (before, after) in self._reach.items()
        ]
        index: list[Any] = [
            slice(None) if axis in self._reach else position(source.region[axis], start)
            for axis, (start, _) in enumerate(box)
        ]
        flat = self._gather(source.data[tuple(index)], paddings, padded, xp)
        colors = []
        if self.joint_color and self.layout.channel_axis is not None:
            for channel in range(self.layout.channels):
                index[self.layout.channel_axis] = channel
                colors.append(self._gather(source.data[tuple(index)], paddings, padded, xp))

        missing = None
        for samples in colors or [flat]:
            if (found := self._missing(samples, xp)) is not None:
                missing = found if missing is None else missing | found
        valid = None if missing is None else ~missing
        if self.mode == "ignore" and any(pad.outside for pad in paddings):
            valid = xp.ones(flat.size, bool) if valid is None else valid
            _fill_outside(valid, paddings, padded, False)

        steps = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        first = sum(start * step for (start, _), step in zip(box, steps, strict=True))
        z, y, x = [0] * (3 - len(self._reach)) + [steps[axis] for axis in self._reach]
        origin = triple(start for start, _ in spans)
        numbering = first, z, y, x
        tile = Tile(flat, valid, padded, self.before, interior, origin, numbering, kernels, (*colors,))
        return tile, missing

    def _gather(self, data: Array, paddings: list[Padding], padded: Triple, xp: Any) -> Array:
        size = math.prod(padded)
        flat = xp.empty(size + SLACK, kernel_dtype(data.dtype))
        flat[size:] = 0
        cube = flat[:size].reshape(padded[3 - data.ndim :])
        copies = [pad.copies for pad in paddings if pad.copies is not None]
        if len(copies) < len(paddings):
            cube[...] = data[xp.ix_(*(xp.asarray(pad.indices) for pad in paddings))]
        else:
            for parts in itertools.product(*copies):
                into, out_of = zip(*parts, strict=True)
                cube[into] = data[out_of]
        _fill_outside(flat, paddings, padded, self.cval if self.mode == "constant" else 0)
        return flat

    def _missing(self, flat: Array, xp: Any) -> Array:
        if flat.dtype.kind != "f":
            return None
        # A reduction finds out without the cost of a mask.
        least = float(flat.min())
        if self.finite_only:
            return None if math.isfinite(least - float(flat.max())) else ~xp.isfinite(flat)
        return xp.isnan(flat) if math.isnan(least) else None


def _fill_outside(flat: Array, paddings: list[Padding], padded: Triple, value: Any) -> None:
    for axis, pad in enumerate(paddings, 3 - len(paddings)):
        for margin in pad.outside:
            flat[:-SLACK].reshape(padded)[(slice(None),) * axis + (margin,)] = value
