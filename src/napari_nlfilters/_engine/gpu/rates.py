"""How fast this card and this processor are. They are measured once, and stored."""

from __future__ import annotations

import json
import platform
import time
from collections.abc import Callable, Sequence
from functools import partial
from threading import Lock
from typing import NamedTuple

import cupy
import numpy as np

from ..._kernels import Array, DType, Window, cpu, cuda, fetch, portable, short_digest, store
from ..blocks import Block, whole
from ..layout import Layout
from ..nested import leaves
from ..steps import Runner, Step, run_steps
from ..threads import thread_count
from ..tiled import TiledStep
from . import memory
from .costs import cost_of
from .parts import PartRun, in_one_line

#: The side of the planes that are timed, here and in the checks. An emulator needs small ones.
TEST_SIDE = 2048
_SMALL_SIDE, _PLANES, _REPEATS = 32, 8, 3
#: What the engine expects a core to take for a sample of a 15×15 median.
_MEDIAN_COST = 28


class GpuRates(NamedTuple):
    """All times are in nanoseconds."""

    instruction: float
    float64_instruction: float
    #: For one byte of an image to go to the card, and one of the result to come back.
    round_trip: float
    #: For a step on an image so small that only the Python counts.
    step: float
    #: The processor's real time over the engine's estimate.
    cpu_factor: float

    def summary(self) -> str:
        return (
            f"In one second, the card runs {1 / self.instruction:,.0f} billion instructions, or "
            f"{1 / self.float64_instruction:,.0f} billion on float64. In that time, "
            f"{1 / self.round_trip:.1f} GB go to it and back. A call takes at least "
            f"{self.step / 1e6:.2f} ms."
        )

    def gpu_time(self, steps: Sequence[Step], dtype: DType, samples: int) -> float:
        """Return the time for an image that is on the host, with its copies."""
        instructions, in_float64 = cost_of(steps, dtype)
        kernels = max(instructions * self.instruction, in_float64 * self.float64_instruction)
        copies = self.round_trip * (dtype.itemsize + steps[-1].dtype.itemsize) / 2
        return self.step * len([*leaves(steps)]) + samples * (kernels + copies)


def _best_time(call: Callable[[], object]) -> float:
    times = []
    for _ in range(1 + _REPEATS):  # The first call compiles.
        start = time.perf_counter_ns()
        call()
        cupy.cuda.get_current_stream().synchronize()
        times.append(time.perf_counter_ns() - start)
    return min(times[1:])


def _step(kernel: Callable[..., None], radius: int, image: Array) -> TiledStep:
    window, layout = Window.box((0, radius, radius)), Layout(image.shape, (1, 2))
    parameters = {"window": window} | ({"noise_variance": 1.0} if kernel is portable.wiener else {})
    reach = window.before, window.after
    return TiledStep(kernel, parameters, layout, image.dtype, *reach, cost=_MEDIAN_COST)


def _gpu_time(step: TiledStep, image: Array) -> float:
    region, xp = whole(image.shape), cupy.get_array_module(image)
    source, margins = Block(image, region), [2 * reach for reach in step.before]

    def run() -> None:
        out = Block(xp.empty_like(image), region)
        job = PartRun(
            [step], image.dtype, xp is cupy, lambda _: source, lambda: margins, out, lambda _: None
        )
        for _, fault in job.run():
            raise RuntimeError(fault)

    return _best_time(run)


def _measured() -> GpuRates:
    plane = np.random.default_rng(0).integers(0, 2**16, (1, TEST_SIDE, TEST_SIDE), np.uint16)
    small, stack = plane[:, :_SMALL_SIDE, :_SMALL_SIDE], np.repeat(plane, _PLANES, 0)
    resident = cupy.asarray(plane)

    def each(kernel: Callable[..., None], radius: int) -> tuple[float, cuda.Cost]:
        step = _step(kernel, radius, plane)
        idle = _gpu_time(_step(kernel, radius, small), resident[:, :_SMALL_SIDE, :_SMALL_SIDE])
        whole_time = _gpu_time(step, resident)
        return max(whole_time - idle, whole_time / 4) / plane.size, cost_of([step], plane.dtype)

    (sorting, sorts), (summing, sums) = each(portable.median, 7), each(portable.wiener, 4)
    source, out = (Block(data, whole(plane.shape)) for data in (plane, np.empty_like(plane)))
    runner = Runner(cpu, thread_count(), lambda _: None)
    on_cpu = _best_time(partial(run_steps, [_step(portable.median, 7, plane)], source, out, runner))
    return GpuRates(
        sorting / sorts.instructions,
        summing / sums.float64_instructions,
        _gpu_time(_step(portable.median, 1, stack), stack) / stack.nbytes,
        _gpu_time(_step(portable.median, 1, small), small),
        on_cpu * runner.threads / plane.size / _MEDIAN_COST,
    )


#: By device. A measurement that failed is not tried again, and has its message here.
known: dict[int, GpuRates | str] = {}
_one_at_a_time = Lock()


def _file_name(device: int) -> str:
    card = cupy.cuda.runtime.getDeviceProperties(device)["name"]
    machine = platform.node(), card, cuda.source_digest(), GpuRates._fields
    return f"gpu-rates-{short_digest(repr(machine).encode())}.json"


def _stored_or_measured(device: int, measure_again: bool) -> GpuRates:
    name = _file_name(device)
    if not measure_again and (stored := fetch(name)):
        return GpuRates(*json.loads(stored))
    with memory.workspace():
        found = _measured()
    store(name, json.dumps(found).encode())
    return found


def rates(measure_again: bool = False) -> GpuRates | str:
    """Return those of the current device, or else why it could not be measured."""
    device = cupy.cuda.runtime.getDevice()
    with _one_at_a_time:
        if measure_again or device not in known:
            try:
                known[device] = _stored_or_measured(device, measure_again)
            except Exception as error:  # CuPy and the libraries under it have many kinds.
                known[device] = f"the GPU could not be measured: {in_one_line(error)}"
    return known[device]
