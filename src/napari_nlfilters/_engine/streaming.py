"""The short way for the fastest 2-D kernels: one call for each thread's share of a plane."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .._kernels.tile import Array, Rows
from .blocks import Block, Box, Region, Spans, position, region_shape
from .borders import padding
from .padding import kernel_dtype
from .steps import Runner, for_channel
from .threads import run_all
from .tiling import cut

if TYPE_CHECKING:
    from .tiled import TiledStep

_LEAST_PLANE = 2**16
_NARROWEST = 64
# A window's rows should stay in the L1 cache.
_ROW_BYTES = 4096
_MOST_SAMPLES = 2**21


def _is_plain(data: Array) -> bool:
    is_aligned = isinstance(data, np.ndarray) and data.flags.aligned
    return is_aligned and data.dtype == kernel_dtype(data.dtype)


def can_stream(step: TiledStep, source: Block, out: Block) -> bool:
    last = out.data.ndim - 1
    return (
        step.layout.kernel_axes[-2:] == (last - 1, last)
        and step.before[0] == step.after[0] == 0
        and step.mode not in ("constant", "ignore")
        and _is_plain(source.data)
        and source.data.flags.c_contiguous
        and all(stop - start >= _NARROWEST for start, stop in out.region[-1])
        and math.prod(out.data.shape[-2:]) >= _LEAST_PLANE
    )


@lru_cache(maxsize=32)
def _shares(region: Region, threads: int, widest: int) -> list[Spans]:
    *outer, height, width = region_shape(region)
    share = min(_MOST_SAMPLES, math.prod(outer) * height * width / threads)
    sides = [1] * len(outer) + [max(math.ceil(share / min(width, widest)), 32), widest]
    return [(*cut(spans, side),) for spans, side in zip(region, sides, strict=True)]


def stream(
    kernel: Callable[..., bool], step: TiledStep, source: Block, out: Block, runner: Runner
) -> list[Box]:
    """Run the kernel on all of `out`; gives the parts on which it gave up."""
    flat, held = source.data.reshape(-1), source.region
    strides = [math.prod(source.data.shape[axis + 1 :]) for axis in range(len(held))]
    channel_axis, left_over = step.layout.channel_axis, []

    def compute(box: Box) -> int:
        down, across = (
            padding(box[a][0] - before, box[a][1] + after, step.layout.shape[a], step.mode, held[a])
            for a, before, after in step.reach[-2:]
        )
        plane = sum(position(held[a], box[a][0]) * strides[a] for a in range(len(box) - 2))
        rows = Rows(
            flat, down.indices * strides[-2] + plane, across.indices, across.inside, strides[-2]
        )
        target = out.view(box)[(0,) * (len(box) - 2) + (None,)]
        channel = 0 if channel_axis is None else box[channel_axis][0]
        if kernel(rows, target, **for_channel(step.parameters, channel)):
            return target.size
        left_over.append(box)
        return 0

    cuts = _shares(out.region, runner.threads, _ROW_BYTES // min(flat.itemsize, 4))
    threads = min(runner.threads, math.prod(map(len, cuts)))
    run_all(compute, itertools.product(*cuts), threads, runner.advance)
    return left_over
