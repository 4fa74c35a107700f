"""Maps of one sample at a time."""

from __future__ import annotations

from ..tile import Array, Tile
from ..values import assign


def copy(tile: Tile, out: Array) -> None:
    assign(out, tile.interior(tile.flat))
