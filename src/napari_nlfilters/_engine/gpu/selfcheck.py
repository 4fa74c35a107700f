"""Each GPU kernel must agree with the CPU on a small tile before it is trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import cupy
import numpy as np
from numpy.typing import DTypeLike

from ..._kernels import SELECTING, Array, DType, Window, assign, cpu, cuda, extremes
from ..blocks import Block, Region, region_shape, whole
from ..nested import NestedStep
from ..steps import Runner, Step
from .parts import in_one_line, run_part

_SIDES = 3, 9, 37

#: The fault found for each device, type and variant of a step; None if it agreed.
_verdicts: dict[Any, str | None] = {}


def agree(found: Array, expected: Array, is_exact: bool) -> bool:
    """Return whether they are equal, or else within one level or 1e-5 of the range."""
    if is_exact:
        return np.array_equal(found, expected, equal_nan=True)
    wanted, kind = expected.astype(float), expected.dtype.kind
    tolerance = 1e-5 * np.abs(wanted[np.isfinite(wanted)]).max(initial=0) + (kind != "f")
    rounding = np.finfo(expected.dtype).eps if kind == "f" else 0
    return np.allclose(found.astype(float), wanted, rounding, tolerance, equal_nan=True)


def _samples(shape: tuple[int, ...], dtype: DType, seed: int, uses_all_bits: bool = False) -> Array:
    samples, (low, high) = np.empty(shape, dtype), extremes(dtype)
    if not uses_all_bits or dtype.kind == "f":
        low, high = -4000 * uses_all_bits, min(high, 4000)
    assign(samples, np.random.default_rng(seed).uniform(low, high, shape))
    return samples


@dataclass(frozen=True)
class _RandomImage:
    """It stands in for a second image."""

    dtype: DType

    def block(self, region: Region, xp: ModuleType) -> Block:
        return Block(xp.asarray(_samples(region_shape(region), self.dtype, 1)), region)


def _fault(step: Any, dtype: DType) -> str | None:
    layout = step.layout
    sides = dict(zip(sorted(layout.axes)[::-1], _SIDES[::-1], strict=False))
    shape = tuple(
        n if a == layout.channel_axis else sides.get(a, 1) for a, n in enumerate(layout.shape)
    )
    small, region = replace(step, layout=replace(layout, shape=shape)), whole(shape)
    if getattr(step, "others", None):
        stand_ins = {name: _RandomImage(own.dtype) for name, own in step.others.items()}
        small = replace(small, others=stand_ins)
    selects, name = step.kernel in SELECTING, step.kernel.__name__
    source = Block(_samples(shape, dtype, 0, selects), region)
    expected, found = (Block(np.empty(shape, step.dtype), region) for _ in range(2))
    small.run(source, expected, Runner(cpu, 1, lambda _: None))
    try:
        run_part([small], source, found)
    except cupy.cuda.memory.OutOfMemoryError:
        raise
    except Exception as error:  # CuPy has many kinds, and a missing NVRTC adds more.
        return f"its GPU kernel {name} did not compile or run ({in_one_line(error)})"
    agrees = agree(found.data, expected.data, selects)
    return None if agrees else f"its GPU kernel {name} gave other values than the CPU's"


def _variant(step: Any) -> tuple[Any, ...]:
    """Return what decides which CUDA kernels a step runs, beside the type of its input."""
    given = step.parameters
    windows = [cuda.Pattern.of(own) for own in given.values() if isinstance(own, Window)]
    others = [other.dtype for other in getattr(step, "others", {}).values()]
    rank, has_gaps = given.get("ranks", [None])[-1], getattr(step, "mode", None) == "ignore"
    return step.kernel, step.dtype, rank, given.get("greatest"), has_gaps, *windows, *others


def first_fault(steps: Sequence[Step], dtype: DTypeLike) -> str | None:
    """Why the GPU should not run these steps on samples of this type, if there is a reason."""
    dtype = np.dtype(dtype).newbyteorder("=")
    step: Any
    for step in steps:
        if isinstance(step, NestedStep):
            fault = first_fault(step.steps, step.inner_dtype(dtype))
        else:
            key = cupy.cuda.runtime.getDevice(), dtype, *_variant(step)
            if key not in _verdicts:
                try:
                    _verdicts[key] = _fault(step, dtype)
                except cupy.cuda.memory.OutOfMemoryError:
                    return "the GPU is out of memory"
            fault = _verdicts[key]
        if fault is not None:
            return fault
        dtype = step.dtype
    return None
