"""The short way for the fastest 2-D kernels: one call for each thread's share of a plane."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from .._kernels import Array, Rows, StreamedKernel, Triple
from .blocks import Block, Box, Region, Spans, index_in, position, region_shape
from .borders import Mode, kernel_dtype, padding
from .layout import Layout
from .steps import Runner, for_channel
from .threads import run_all
from .tiling import cut

_LEAST_PLANE = 2**16
_NARROWEST = 64
# A window's rows should stay in the L1 cache.
_L1_BYTES, _LEAST_ROW_BYTES = 2**15, 4096
# What the caller's thread gets through while a helper wakes.
_HEAD_START_BYTES = 2**18
_MOST_SAMPLES = 2**21


class Windowed(Protocol):
    """What streaming needs to know of a `TiledStep`."""

    @property
    def parameters(self) -> dict[str, object]: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def mode(self) -> Mode: ...
    @property
    def before(self) -> Triple: ...
    @property
    def after(self) -> Triple: ...
    @property
    def reach(self) -> tuple[Triple, ...]: ...
    def __hash__(self) -> int: ...


def _is_plain(data: Array) -> bool:
    is_aligned = isinstance(data, np.ndarray) and data.flags.aligned
    return is_aligned and data.dtype == kernel_dtype(data.dtype)


def can_stream(step: Windowed, source: Block, out: Block) -> bool:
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
def _cuts(region: Region, threads: int, itemsize: int, window_rows: int) -> list[Spans]:
    *outer, height, width = region_shape(region)
    share = math.prod(outer) * height * width / threads + _HEAD_START_BYTES / itemsize
    widest = max(_L1_BYTES // (window_rows + 1), _LEAST_ROW_BYTES) // min(itemsize, 4)
    columns = cut(region[-1], widest)
    step = max(math.ceil(min(share, _MOST_SAMPLES) / (columns[0][1] - columns[0][0])), 32)
    rows = [
        (y, min(y + step, stop)) for start, stop in region[-2] for y in range(start, stop, step)
    ]
    return [(*pieces,) for pieces in (*(cut(spans, 1) for spans in region[:-2]), rows, columns)]


@lru_cache(maxsize=32)
def _share(step: Windowed, held: Region, wanted: Region, box: Box) -> tuple[Any, ...]:
    """A box's `Rows` but for the source, its index in the result, and the kernel's parameters."""
    shape, layout = region_shape(held), step.layout
    down, across = (
        padding(box[a][0] - before, box[a][1] + after, layout.shape[a], step.mode, held[a])
        for a, before, after in step.reach[-2:]
    )
    outer = range(len(box) - 2)
    plane = sum(position(held[a], box[a][0]) * math.prod(shape[a + 1 :]) for a in outer)
    rows = down.indices * shape[-1] + plane, across.indices, across.inside, shape[-1], box[-2][0]
    *place, y, x = index_in(wanted, box)
    channel = 0 if layout.channel_axis is None else box[layout.channel_axis][0]
    return rows, (*(p.start for p in place), None, y, x), for_channel(step.parameters, channel)


def stream(
    kernel: StreamedKernel, step: Windowed, source: Block, out: Block, runner: Runner
) -> list[Box]:
    """Run the kernel on all of `out`; gives the parts on which it gave up."""
    flat, left_over = source.data.ravel(), []

    def compute(box: Box) -> int:
        rows, index, parameters = _share(step, source.region, out.region, box)
        target = out.data[index]
        if kernel(Rows(flat, *rows), target, **parameters):
            return target.size
        left_over.append(box)
        return 0

    cuts = _cuts(out.region, runner.threads, flat.itemsize, step.before[1] + step.after[1] + 1)
    threads = min(runner.threads, math.prod(map(len, cuts)))
    run_all(compute, itertools.product(*cuts), threads, runner.advance)
    return left_over
