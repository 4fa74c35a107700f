"""Tiles made from a block: samples with their margins, and which of them are missing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from .._kernels import SLACK, Array, DType, Triple
from .borders import Padding


@cache
def kernel_dtype(dtype: DType) -> DType:
    """The type in which kernels see these samples."""
    return np.dtype({"?": "u1", "e": "f4"}.get(dtype.char, f"{dtype.kind}{dtype.itemsize}"))


def gather(data: Array, paddings: Sequence[Padding], padded: Triple, outside: Any) -> Array:
    """A padded copy, laid out as a tile's ``flat``."""
    size = math.prod(padded)
    flat = np.empty(size + SLACK, kernel_dtype(data.dtype))
    flat[size:] = 0
    cube = flat[:size].reshape(padded[3 - data.ndim :])
    copies = [pad.copies for pad in paddings if pad.copies is not None]
    if len(copies) < len(paddings):
        cube[...] = data[np.ix_(*(pad.indices for pad in paddings))]
    else:
        for parts in itertools.product(*copies):
            into, out_of = zip(*parts, strict=True)
            cube[into] = data[out_of]
    fill_outside(flat, paddings, padded, outside)
    return flat


def fill_outside(flat: Array, paddings: Sequence[Padding], padded: Triple, value: Any) -> None:
    for axis, pad in enumerate(paddings, 3 - len(paddings)):
        for margin in pad.outside:
            flat[:-SLACK].reshape(padded)[(slice(None),) * axis + (margin,)] = value
