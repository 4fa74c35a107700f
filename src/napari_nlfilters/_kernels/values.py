"""Exact conversions between sample types, for NumPy and CuPy arrays alike."""

from __future__ import annotations

from typing import Any

import numpy as np

from .tile import Array


def extremes(dtype: Any) -> tuple[Any, Any]:
    """The least and the greatest value of a dtype."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return -np.inf, np.inf
    if dtype.kind == "b":
        return 0, 1
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def assign(out: Array, values: Array) -> None:
    """Store values, rounding half up and clipping where `out` is not floating."""
    if out.dtype.kind == "f" or np.can_cast(values.dtype, out.dtype):
        with np.errstate(over="ignore"):
            out[...] = values
        return
    low, high = extremes(out.dtype)
    if values.dtype.kind != "f":
        least, greatest = extremes(values.dtype)
        out[...] = np.clip(values, max(low, least), min(high, greatest))
        return
    rounded = np.floor(values.astype(np.float64, copy=False) + 0.5)
    # A float cannot hold the greatest 64-bit integers, and would wrap just above them.
    top = high if float(high) == high else np.nextafter(float(high), 0)
    out[...] = np.fmin(np.fmax(rounded, float(low)), float(top))
    if top != high:
        out[rounded > top] = high


def midpoint(low: Array, high: Array) -> Array:
    """The mean of two arrays without overflow; integers round half up."""
    if low.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            return np.where(low == high, low, low * 0.5 + high * 0.5)
    return (low | high) - ((low ^ high) >> 1)
