"""Maps of one sample at a time."""

from __future__ import annotations

import math

import numpy as np

from ..tile import Array, Tile, ValueBounds, selects
from ..values import assign, extremes


def samples(tile: Tile) -> Array:
    return tile.interior(tile.flat).astype(float)


@selects
def copy(tile: Tile, out: Array) -> None:
    assign(out, tile.interior(tile.flat if out.dtype.kind == "f" else tile.filled(0).flat))


def rescale(tile: Tile, out: Array, pivot: float, gain: float, level: float, shift: float) -> None:
    """``(sample - pivot) * gain + level + shift``."""
    values = samples(tile if out.dtype.kind == "f" else tile.filled(0))
    assign(out, (values - pivot) * gain + (level + shift))


def gamma(tile: Tile, out: Array, exponent: float, value_range: ValueBounds) -> None:
    black, white = map(float, value_range)
    share = (samples(tile) - black) / (white - black or 1)
    assign(out, black + np.copysign(abs(share) ** exponent, share) * (white - black))


@selects
def threshold(tile: Tile, out: Array, value: float) -> None:
    least, greatest = extremes(tile.dtype)
    # Integers compare faster with an integer than with a float.
    is_whole = tile.dtype.kind != "f" and tile.dtype.itemsize <= 4 and least <= value <= greatest
    level = tile.dtype.type(math.floor(value)) if is_whole else np.float64(value)
    out[...] = tile.interior(tile.flat) > level


def anscombe(tile: Tile, out: Array, gain: float, offset: float, sigma: float) -> None:
    photons = (samples(tile) - offset) / gain
    out[...] = 2 * np.sqrt(np.maximum(photons + (3 / 8 + (sigma / gain) ** 2), 0))


def inverse_anscombe(tile: Tile, out: Array, gain: float, offset: float, sigma: float) -> None:
    dark = math.sqrt(3 / 2)  # What no light gives; the series does not hold below it.
    value = np.maximum(samples(tile), dark)
    bias = (dark / 4 + (5 * dark / 8 / value - 11 / 8) / value) / value - 1 / 8
    out[...] = (value * value / 4 + bias - (sigma / gain) ** 2) * gain + offset
