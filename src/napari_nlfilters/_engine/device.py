"""Running steps on the GPU, in parts that fit its memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import cupy
import numpy as np

from .._kernels import Array, cuda
from .blocks import Block, Region, boxes, is_cupy, region_shape
from .gpu_cost import gpu_nanoseconds
from .nested import leaves
from .steps import Runner, Step, regions_along, run_steps
from .tiling import parts_of

# Room for a tile, its mask, and the float64 planes that the hungriest kernels make of it.
_BYTES_PER_SAMPLE = 96
# For a part, which keeps Cancel prompt. The launcher bounds each launch.
_LONGEST_NANOSECONDS = 5e8
_MOST_SAMPLES, _LEAST_SAMPLES = 2**27, 2**12


def _samples_that_fit(steps: Sequence[Step]) -> float:
    free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
    slowest = sum(gpu_nanoseconds(step, step.dtype.itemsize) for step in leaves(steps))
    return max(
        min(free / _BYTES_PER_SAMPLE, _LONGEST_NANOSECONDS / slowest, _MOST_SAMPLES), _LEAST_SAMPLES
    )


def _uploaded(source: Block, region: Region) -> Block:
    if is_cupy(source.data):
        return source
    host = Block(np.empty(region_shape(region), source.data.dtype.newbyteorder("=")), region)
    host.fill_from(source)
    return Block(cupy.asarray(host.data), region)


def run_part(steps: Sequence[Step], source: Block, part: Region) -> Array:
    """One copy to the device; all steps and iterations then stay there."""
    runner = Runner(cuda, 1, lambda _: None, on_device=True)
    result = runner.block(part, steps[-1].dtype)
    run_steps(steps, _uploaded(source, regions_along(steps, part)[0]), result, runner)
    return result.data


def run_on_device(
    steps: Sequence[Step],
    fetch: Callable[[Region], Block],
    margins: Sequence[float],
    out: Block,
    advance: Callable[[int], None],
) -> list[tuple[Region, str]]:
    """Fill `out`, and give the parts that are left, each with the fault that it met."""
    try:
        waiting = parts_of(out.region, margins, _samples_that_fit(steps))[::-1]
    except Exception as error:  # After some faults, CUDA refuses every call.
        return [(out.region, _failure(error))]
    left_over: list[tuple[Region, str]] = []
    while waiting:
        part = waiting.pop()
        size, source = math.prod(region_shape(part)), fetch(part)
        try:
            result = run_part(steps, source, part)
            out.view(next(boxes(part)))[...] = result if is_cupy(out.data) else cupy.asnumpy(result)
        except cupy.cuda.memory.OutOfMemoryError:
            pass
        except Exception as error:  # CuPy and the libraries under it have many kinds.
            return left_over + [(rest, _failure(error)) for rest in (part, *waiting)]
        else:
            advance(size)
            continue
        # Outside the handler, whose traceback holds the arrays.
        cupy.get_default_memory_pool().free_all_blocks()
        smaller = parts_of(part, margins, size / 4)
        if size > _LEAST_SAMPLES and len(smaller) > 1:
            waiting += smaller[::-1]
        else:
            left_over.append((part, "the GPU is out of memory"))
    return left_over


def in_one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


def _failure(error: Exception) -> str:
    return f"the GPU failed ({in_one_line(error)})"
