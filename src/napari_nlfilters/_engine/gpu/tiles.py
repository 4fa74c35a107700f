"""A tiled step on a GPU, which takes each channel of a block as one tile."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cupy
import numpy as np

from ..._kernels import SELECTING, Array, Triple, cuda
from ..blocks import Block, Box
from ..borders import Padding, kernel_dtype
from ..steps import Runner, for_channel
from ..tiled import TiledStep, Tiles
from ..tiling import cut


def _axis(pad: Padding) -> cuda.ViewAxis:
    (first, stop), size = pad.inside, len(pad.indices)
    margins = None
    if stop - first < size:
        margins = np.concatenate([pad.indices[:first], pad.indices[stop:]])
        margins = np.full_like(margins, -1) if pad.outside else margins
    return cuda.ViewAxis(first, stop - first, int(pad.indices[first]), margins)


def _source(data: Array, paddings: Sequence[Padding], constant: Any) -> cuda.ArrayView:
    unused = 3 - data.ndim
    axes = [cuda.ViewAxis(0, 1)] * unused + [*map(_axis, paddings)]
    return cuda.ArrayView(_for_kernels(data)[(None,) * unused], axes, constant)


def _for_kernels(data: Array) -> Array:
    dtype = kernel_dtype(data.dtype)
    return data.view(dtype) if data.dtype == bool else data.astype(dtype, copy=False)


class _DeviceTiles(Tiles):
    def gather(
        self, data: Array, paddings: Sequence[Padding], padded: Triple, outside: Any
    ) -> Array:
        return cuda.padded_copy(_source(data, paddings, outside), padded)

    def try_unpadded(self, box: Box) -> bool:
        """Return whether a kernel that needs no padded copy has done the box."""
        step, data, channel = self.step, self.source.data, self.channel_of(box)
        kernel = cuda.UNPADDED.get(step.kernel)
        is_plain = data.dtype == step.dtype == self.result_dtype and step.mode != "ignore"
        if kernel is None or not is_plain or step.finite_only or channel == step.layout.channels:
            return False
        index, paddings = self.place(self.source.region, box)
        met_nan = cupy.zeros((), bool) if data.dtype.kind == "f" else None
        source = _source(data[tuple(index)], paddings, step.cval)._replace(met_nan=met_nan)
        out = self.out.view(box)[self.cube]
        return kernel(source, out, **for_channel(step.parameters, channel)) and not met_nan


def _has_denormals(step: TiledStep, source: Block) -> bool:
    if source.data.dtype != np.float32:
        return False
    return 0 < abs(step.cval) < np.finfo(np.float32).tiny or cuda.has_denormals(source.data)


def _run_tiled(step: TiledStep, source: Block, out: Block) -> None:
    axes, tiles = step.layout.kernel_axes, _DeviceTiles(step, source, out, cuda)
    boxes = itertools.product(*(s if a in axes else cut(s, 1) for a, s in enumerate(out.region)))
    left = [box for box in boxes if not tiles.try_unpadded(box)]
    if left and step.kernel in SELECTING and _has_denormals(step, source):
        _run_widened(step, source, out)
        return
    for box in left:
        tiles.compute(box)


def _run_widened(step: TiledStep, source: Block, out: Block) -> None:
    wide = Block(cuda.widened(source.data), source.region)
    if step.dtype != np.float32:
        _run_tiled(step, wide, out)
        return
    result = RUNNER.block(out.region, float)
    _run_tiled(replace(step, dtype=result.data.dtype), wide, result)
    cuda.narrow(result.data, out.data)


RUNNER = Runner(cuda, 1, lambda _: None, _run_tiled)
