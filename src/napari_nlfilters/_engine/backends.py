"""The choice between the CPU and the GPU."""

from __future__ import annotations

import ctypes
import math
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .nested import leaves
from .steps import Step
from .threads import thread_count
from .tiled import TiledStep

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]

INSTALL_HINT = (
    'Install it with `pip install "napari-nlfilters[cuda12]"`, which suits CUDA 13 drivers too.'
)
# No card gains on work below these, so it does not pay the seconds that starting CUDA takes.
_LEAST_CPU_NANOSECONDS, _LEAST_NANOSECONDS_PER_BYTE = 2e6, 0.03


class Processor(NamedTuple):
    on_gpu: bool
    reason: str

    def __str__(self) -> str:
        return f"{'GPU' if self.on_gpu else 'CPU'}: {self.reason}"


class GpuError(ValueError):
    """``backend="gpu"`` was asked for, but the GPU cannot do the work."""


def has_gpu_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@cache
def device_status() -> Processor:
    """Whether CuPy finds a device: its name, or else why not."""
    # Importing CuPy takes a second, which is wasted without a driver.
    if "cupy" not in sys.modules and find_spec("cupy") and not has_gpu_driver():
        return Processor(False, "there is no NVIDIA driver")
    try:
        import cupy
    except ImportError as error:
        missing = error.name == "cupy"
        return Processor(
            False,
            "CuPy is not installed"
            if missing
            else f"CuPy does not load ({str(error).strip().splitlines()[0]})",
        )
    try:
        if cupy.cuda.runtime.getDeviceCount():
            name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"]
            return Processor(True, name.decode())
    except cupy.cuda.runtime.CUDARuntimeError as error:
        return Processor(False, f"CuPy finds no usable NVIDIA driver ({error})")
    return Processor(False, "CuPy finds no GPU")


def _cpu_nanoseconds(steps: Sequence[Step]) -> float:
    """Return the estimate for one sample, with all threads at work."""
    costs = (step.cost if isinstance(step, TiledStep) else 100 for step in leaves(steps))
    return sum(costs) / thread_count()


def choose(steps: Sequence[Step], source: Any, backend: Backend, is_resident: bool) -> Processor:
    """It depends on the whole image, so that every part of it gets the same backend.

    An image that `is_resident` on a GPU stays there if it can.
    """
    if backend == "cpu":
        return Processor(False, "as asked")
    for step in leaves(steps):
        if not step.on_gpu:
            name = getattr(step.kernel, "func", step.kernel).__name__
            return fall_back(backend, f"{name} has no GPU version", warn=False)
    is_open, dtype = backend == "auto" and not is_resident, np.dtype(source.dtype)
    each, samples = _cpu_nanoseconds(steps), math.prod(source.shape)
    is_little = each < _LEAST_NANOSECONDS_PER_BYTE * dtype.itemsize
    if is_open and (is_little or each * samples < _LEAST_CPU_NANOSECONDS):
        return Processor(False, "too little work to be worth the copy to a GPU")
    if not (status := device_status()).on_gpu:
        return fall_back(backend, status.reason, warn=False, hint=INSTALL_HINT)
    from .gpu import rates, selfcheck

    if is_open:
        if isinstance(own := rates.rates(), str):
            return fall_back(backend, own)
        if own.gpu_time(steps, dtype, samples) > own.cpu_factor * each * samples:
            return Processor(False, "it is faster here than the GPU with its copies")
    fault = selfcheck.first_fault(steps, dtype)
    return status if fault is None else fall_back(backend, fault, hint=INSTALL_HINT)


_warned: set[str] = set()


def fall_back(backend: Backend, reason: str, warn: bool = True, hint: str = "") -> Processor:
    """The CPU, unless the GPU was asked for by name."""
    if backend == "gpu":
        raise GpuError(f'backend got "gpu", but {reason}. Use "auto" or "cpu". {hint}'.strip())
    if warn and not _warned:
        _warned.add(reason)
        warnings.warn(
            f"napari-nlfilters uses the CPU because {reason}.", RuntimeWarning, stacklevel=2
        )
    return Processor(False, reason)
