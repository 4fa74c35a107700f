"""Starts a CUDA kernel with one thread for each pixel of a tile."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import cupy
import numpy as np
from numpy.typing import DTypeLike

from ..tile import Array, Tile, Window
from .sources import GEOMETRY, OPTIONS, source

_THREADS = 256
# What every device offers a block without being asked for more.
_SHARED_BYTES = 48 * 1024
# Samples read in one launch. A slow card takes under a second, and Windows resets it after two.
_MOST_VISITS = 2e10


@cache
def _kernel(name: str, sample: DTypeLike, result: DTypeLike, definitions: str) -> Any:
    file, function = name.split(".")
    return cupy.RawKernel(source(file, sample, result, definitions), function, OPTIONS)


@lru_cache(maxsize=256)
def _uploaded(data: bytes, dtype: DTypeLike, device: int) -> Array:
    return cupy.asarray(np.frombuffer(data, dtype).copy())


def table(values: Any, dtype: DTypeLike) -> Array:
    """Small constants on the device. Those that come again are uploaded once."""
    return _uploaded(
        np.asarray(values, dtype).tobytes(), np.dtype(dtype), cupy.cuda.runtime.getDevice()
    )


def scratch(size: int, dtype: DTypeLike) -> Array:
    return cupy.zeros(size, dtype)


class Launch:
    """The grid for a tile. With `stage`, blocks copy their reach to shared memory if it fits."""

    def __init__(self, tile: Tile, reach: Window, stage: bool = False) -> None:
        self._tile, self._reach = tile, reach
        rows = 8 if tile.shape[1] >= 8 else 1
        self._block = _THREADS // rows, rows
        width, height = self._block[0] + reach.shape[2] - 1, rows + reach.shape[1] - 1
        needed = reach.shape[0] * height * width * (tile.dtype.itemsize + (tile.valid is not None))
        self._shared = needed if stage and needed <= _SHARED_BYTES else 0
        self._strides = (height * width, width, 1) if self._shared else (*tile.strides, 1)

    def offsets(self, steps: Array) -> Array:
        return table(steps @ self._strides, np.int32)

    def __call__(
        self,
        name: str,
        out: Array,
        arguments: Sequence[Any] = (),
        steps: Array = None,
        definitions: str = "",
        passes: int = 1,
    ) -> None:
        """Run ``"file.kernel"`` over the window's members, or over other (z, y, x) `steps`.

        A thread goes through them up to `passes` times.
        """
        tile, reach = self._tile, self._reach
        steps = reach.steps if steps is None else steps
        out_strides = [stride // out.itemsize for stride in out.strides[:2]]
        fields = (
            tile.grid,
            out_strides,
            tile.shape,
            reach.before,
            reach.shape,
            len(steps),
            self._shared > 0,
        )
        depth, height, width = tile.shape
        blocks = depth * math.ceil(height / self._block[1]) * math.ceil(width / self._block[0])
        kernel = _kernel(name, tile.dtype, out.dtype, definitions)
        common = tile.flat, tile.valid, out, self.offsets(steps)
        most = max(int(_MOST_VISITS / (_THREADS * len(steps) * passes)), 1)
        for first in range(0, blocks, most):
            # CuPy passes a NumPy array of one element by value, as a struct.
            given = *common, np.array([(*fields, first)], GEOMETRY), *arguments
            kernel((min(most, blocks - first),), self._block, given, shared_mem=self._shared)


def bisections(tile: Tile) -> int:
    """The most passes that finding one rank takes."""
    return 8 * tile.dtype.itemsize + 2
