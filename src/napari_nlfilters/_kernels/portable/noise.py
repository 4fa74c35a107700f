"""Noise generators."""

from __future__ import annotations

from typing import Any

from ..tile import Array, Tile


def salt_and_pepper(
    tile: Tile, out: Array, key: int, density: float, salt_fraction: float, value_range: Any
) -> None:
    black, white = (tile.dtype.type(level) for level in value_range)
    chance = tile.kernels.uniform(tile, key, 0)
    peppered = tile.xp.where(chance < density, black, tile.interior(tile.flat))
    out[...] = tile.xp.where(chance < density * salt_fraction, white, peppered)
