"""Shrinkage of the cosine transform of every block. It does what its namesake on the CPU does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..cosines import cosine_basis
from ..tile import Array, Tile, Triple, Window, even_pieces
from .launcher import Launch, defined, table

_POINT = Window.box((0, 0, 0))
#: Each sample has up to 50 coefficients and sums at a time, so a plane is done in such pieces.
_PIECE_SAMPLES = 2**20
#: The rows that one thread finishes. More rows repeat less work, but make fewer threads.
_BAND = 32


def _shrink_piece(
    tile: Tile, out: Array, variances: Array, pilot: Array | None, scales: Array, costs: Array
) -> None:
    """The tile is one plane, which starts at the corner of the first block."""
    (height, width), xp, real = variances.shape, tile.xp, tile.dtype
    _, rows, stride = tile.padded
    blocks, size = (rows - height + 1, out.shape[2] + width - 1), np.int64(rows * stride)
    down, across = (table(cosine_basis(side), real) for side in (height, width))

    def launch(name: str, flat: Array, shape: Triple, target: Array, *arguments: object) -> None:
        before = (0, height - 1, width - 1) if target is out else (0, 0, 0)
        threads = Launch(replace(tile, flat=flat, before=before, shape=shape), _POINT)
        passes = height * width * (height + width) * (_BAND if name == "shrink_columns" else 1)
        threads(f"dct.{name}", target, arguments, None, defined(HEIGHT=height, WIDTH=width), passes)

    def transformed(flat: Array) -> Array:
        coefficients = xp.empty((width, rows, stride), real)
        launch("transform_rows", flat, (1, rows, blocks[1]), coefficients, across, size)
        return coefficients

    own, guides = transformed(tile.flat), None if pilot is None else transformed(pilot)
    weights, sums = (xp.empty((count, rows, stride), real) for count in (1, width + 1))
    tables = down, table(variances, real)
    guide = (own, np.int32(True)) if guides is None else (guides, np.int32(False))
    launch("weigh_blocks", scales, (1, *blocks), weights, *guide, *tables, table(costs, real), size)
    bands, lengths = (1, -(-out.shape[1] // _BAND), blocks[1]), map(np.int32, (_BAND, blocks[0]))
    launch("shrink_columns", scales, bands, sums, own, guides, weights, *tables, size, *lengths)
    launch("overlap_rows", tile.flat, out.shape, out, sums, across, size)


def shrink_blocks(
    tile: Tile, out: Array, variances: Array, pilot: Array | None, scales: Array, costs: Array
) -> None:
    height, width = variances.shape
    start, plane, stride = tile.corner(Window.box((0, height - 1, width - 1)))
    for z in range(out.shape[0]):
        for top, bottom in even_pieces(0, out.shape[1], max(_PIECE_SAMPLES // stride, _BAND)):
            at, rows = start + z * plane + top * stride, bottom - top + 2 * (height - 1)
            piece = replace(tile, flat=tile.flat[at:], padded=(1, rows, stride))
            guide, target = None if pilot is None else pilot[at:], out[z : z + 1, top:bottom]
            _shrink_piece(piece, target, variances, guide, scales[at:], costs)
