"""One array less another, without overflow."""

from __future__ import annotations

import numpy as np

from ..tile import Array
from ..values import assign, extremes, float_for


def difference(image: Array, other: Array, out: Array, level: float = 0) -> None:
    """``image - other + level``, clipped to an integer `out`."""
    if other.dtype.kind != "f":
        _integer_difference(image, other, out, int(level))
        return
    result = np.subtract(image, other, dtype=float_for(other.dtype))
    if image.dtype.kind == "f":  # Equal infinities cancel.
        result[image == other] = 0
    if level:
        result += level
    assign(out, result)


def shortfall(image: Array, other: Array, out: Array) -> None:
    difference(other, image, out)


def _integer_difference(image: Array, other: Array, out: Array, level: int) -> None:
    """In unsigned arithmetic, which holds the distance between any two values of a type."""
    (low, high), unsigned = extremes(out.dtype), np.dtype(f"u{out.itemsize}")
    larger = np.maximum(image, other).astype(unsigned, copy=False)
    result = np.minimum(larger - other.astype(unsigned, copy=False), unsigned.type(high - level))
    if level > low:
        result -= np.minimum(
            larger - image.astype(unsigned, copy=False), unsigned.type(level - low)
        )
    result += unsigned.type(level % 256**out.itemsize)
    out[...] = result
