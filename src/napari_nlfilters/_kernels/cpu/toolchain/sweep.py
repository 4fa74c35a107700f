"""The loop over a tile's interior that every window kernel shares."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ...tile import Array, Tile, Triple
from .compiler import Kernel, inline
from .simd import VECTOR_BYTES, cast, load, store

#: A vector with one pixel in each lane.
Lanes: TypeAlias = Any
#: One register of 16-bit samples.
LANES = VECTOR_BYTES // 2

_body: Any  # `per_vector` gives each copy of `_sweep` its own.


def _sweep(
    flat: Array, valid: Array, grid: Triple, out: Array, arguments: tuple[object, ...]
) -> None:
    start, plane, row = grid
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            x = 0
            while x < out.shape[2]:
                at = start + z * plane + y * row + x
                store(out, z, y, x, _body(flat, valid, at, *arguments))  # noqa: F821
                x += LANES


def per_vector(body: Callable[..., Lanes]) -> Callable[..., None]:
    """Turn ``body(flat, valid, at, *arguments)`` into ``kernel(tile, out, *arguments)``.

    The body returns the result for the `LANES` pixels that start at ``flat[at]``.
    """
    kernel = Kernel(_sweep, _body=inline(body))

    def run(tile: Tile, out: Array, *arguments: object) -> None:
        kernel(tile.flat, tile.valid, tile.grid, out, arguments)

    return run


@inline
def real(flat: Array, at: int) -> Lanes:
    """Samples as float64, which holds every sum of 32-bit integers exactly."""
    return cast(load(flat, at, LANES), np.float64)


def scratch(size: int, dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    itemsize = np.dtype(dtype).itemsize
    raw = np.zeros(size * itemsize + 64, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64
    return raw[start : start + size * itemsize].view(dtype)
