"""Keeps float32's smallest values, which CuPy's compile options turn into 0 in all arithmetic.

As float64 they are ordinary numbers. The conversions are written in PTX, which those options do
not change.
"""

from __future__ import annotations

import cupy

from ..tile import Array

_widen = cupy.ElementwiseKernel(
    "float32 narrow",
    "float64 wide",
    'asm("cvt.f64.f32 %0, %1;" : "=d"(wide) : "f"(narrow))',
    "widen",
)
_narrow = cupy.ElementwiseKernel(
    "float64 wide",
    "float32 narrow",
    'asm("cvt.rn.f32.f64 %0, %1;" : "=f"(narrow) : "d"(wide))',
    "narrow_down",
)
_any_denormal = cupy.ReductionKernel(
    "float32 x",
    "bool found",
    "(__float_as_uint(x) & 0x7fffffffu) - 1 < 0x7fffffu",
    "a || b",
    "found = a",
    "false",
    "any_denormal",
)


def has_denormals(samples: Array) -> bool:
    # One reduction over all axes would have a single block, so the rows go first.
    return samples.dtype == "float32" and bool(_any_denormal(samples, axis=-1).any())


def widened(samples: Array) -> Array:
    """Return float32 as float64, and any other type as it is."""
    return _widen(samples) if samples.dtype == "float32" else samples


def narrow(samples: Array, out: Array) -> None:
    """Store float64 in a float32 array."""
    _narrow(samples, out)
