"""Random numbers that depend only on the seed and on a sample's place in the image."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tile import Array, Tile
from .compiler import Kernel, inline


@inline
def _mix(state: Any) -> Any:
    """The output function of SplitMix64."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def draw(key: int, stream: int, number: int) -> Any:
    """A number strictly between 0 and 1."""
    gamma = np.uint64(0x9E3779B97F4A7C15)
    state = _mix(np.uint64(key) + np.uint64(stream) * gamma) + np.uint64(number) * gamma
    return (np.int64(_mix(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@Kernel
def _uniform(out: Array, shape: Any, numbering: Any, key: int, stream: int) -> None:
    for z in range(shape[0]):
        for y in range(shape[1]):
            first = numbering[0] + z * numbering[1] + y * numbering[2]
            row = (z * shape[1] + y) * shape[2]
            for x in range(shape[2]):
                out[np.uint64(row + x)] = draw(key, stream, first + x * numbering[3])


def uniform(tile: Tile, key: int, stream: int) -> Array:
    """One number in (0, 1) for each interior sample. Streams are independent."""
    out = np.empty(tile.shape)
    _uniform(out.ravel(), tile.shape, tile.numbering, key, stream)
    return out
