"""Which samples are missing: NaN, infinities, and the huge values that stand for "no data"."""

from __future__ import annotations

import math
from types import ModuleType

import numpy as np

from .._kernels import Array

#: The sizes of the usual no-data values, with either sign: those of climate and GIS files, netCDF's
#: fill value, and the ends of float32 and float64. Files often hold them rounded to a few digits.
_NO_DATA = (
    (0.999999e20, 1.000001e20),
    (0.999999e30, 1.000001e30),
    (9.96e36, 9.98e36),
    (3.39e38, 3.41e38),
    (1.79e308, math.inf),
)
_LEAST_NO_DATA = _NO_DATA[0][0]


def _is_ordinary(samples: Array) -> bool:
    """Return whether all samples are finite and smaller than any no-data value."""
    return float(samples.min()) > -_LEAST_NO_DATA and float(samples.max()) < _LEAST_NO_DATA


def find_missing(samples: Array, finite_only: bool, xp: ModuleType) -> Array:
    """Return a mask of the samples that are NaN, or None if there are none.

    With `finite_only`, infinities and no-data values are missing too.
    """
    if samples.dtype.kind != "f" or not samples.size:
        return None
    # A reduction finds out without the cost of a mask.
    if not finite_only:
        return xp.isnan(samples) if math.isnan(float(samples.min())) else None
    if _is_ordinary(samples):
        return None
    missing, sizes = ~xp.isfinite(samples), abs(samples)
    greatest = float(np.finfo(samples.dtype).max)
    for low, high in _NO_DATA:
        if low <= greatest:
            missing |= (sizes >= low) & (sizes <= min(high, greatest))
    return missing if missing.any() else None


def missing_as_nan(samples: Array) -> Array:
    """Return the samples with NaN in place of infinities and no-data values."""
    missing = find_missing(samples, True, np)
    return samples if missing is None else np.where(missing, np.nan, samples)
