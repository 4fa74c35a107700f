"""Maps of one sample at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tile import Array, Tile
from ..values import assign


def samples(tile: Tile) -> Array:
    return tile.interior(tile.flat).astype(float)


def copy(tile: Tile, out: Array) -> None:
    assign(out, tile.interior(tile.flat if out.dtype.kind == "f" else tile.filled(0).flat))


def rescale(tile: Tile, out: Array, pivot: float, gain: float, level: float, shift: float) -> None:
    """``(sample - pivot) * gain + level + shift``."""
    values = samples(tile if out.dtype.kind == "f" else tile.filled(0))
    assign(out, (values - pivot) * gain + (level + shift))


def gamma(tile: Tile, out: Array, exponent: float, value_range: Any) -> None:
    black, white = map(float, value_range)
    share = (samples(tile) - black) / (white - black or 1)
    assign(out, black + np.copysign(abs(share) ** exponent, share) * (white - black))


def threshold(tile: Tile, out: Array, value: float) -> None:
    out[...] = tile.interior(tile.flat) > np.float64(value)
