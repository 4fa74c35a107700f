"""Non-local means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile, Triple, Window
from ...values import float_for
from ..toolchain.compiler import Kernel
from ..toolchain.simd import exp2, fma, like, load, minimum, present, put, store, tallied, where
from ..toolchain.sweep import LANES, scratch


class _Patch(NamedTuple):
    #: The offset to the middle of each row.
    rows: Array
    half_width: int
    #: As in `non_local_means`.
    scale: np.floating
    allowance: np.floating


class _Planes(NamedTuple):
    """Working arrays, laid out like the tile."""

    #: Sums of squared differences down each column of a patch, and their number.
    columns: Array
    counts: Array
    #: The weights for the current offset.
    likeness: Array
    totals: Array
    weights: Array


@Kernel
def _non_local_means(
    values: Array,
    valid: Array,
    grid: Triple,
    out: Array,
    offsets: Array,
    patch: _Patch,
    work: _Planes,
) -> None:
    """One offset at a time over the flat tile. A pair's weight serves both of its pixels."""
    rows, half_width, scale, allowance = patch
    columns, counts, likeness, totals, weights = work
    start, plane, stride = grid
    stop = start + (out.shape[0] - 1) * plane + (out.shape[1] - 1) * stride + out.shape[2]
    zero = like(load(values, 0, LANES), 0)
    for number in range(offsets.size):
        offset = offsets[number]
        # Column sums run a little ahead of their use, so that they are still in the L1 cache.
        ahead = start - offset - half_width
        at = start - offset
        while at < stop:
            while ahead < min(at + 2 * half_width + 4 * LANES, stop + half_width):
                total, count = zero, zero
                for k in range(rows.size):
                    i = ahead + rows[k]
                    both = present(valid, i, LANES) & present(valid, i + offset, LANES)
                    apart = (load(values, i + offset, LANES) - load(values, i, LANES)) * scale
                    total = where(both, fma(apart, apart, total), total)
                    count = tallied(count, both)
                put(columns, ahead, total)
                if valid is not None:
                    put(counts, ahead, count)
                ahead += LANES
            total, count = zero, zero
            for x in range(at - half_width, at + half_width + 1):
                total += load(columns, x, LANES)
                if valid is not None:
                    count += load(counts, x, LANES)
            if valid is None:
                count = like(zero, rows.size * (2 * half_width + 1))
            both = present(valid, at, LANES) & present(valid, at + offset, LANES)
            weight = exp2(minimum(fma(total, -1 / count, allowance), 0))
            put(likeness, at, where(both, weight, 0))
            at += LANES
        for at in range(start, stop, LANES):
            centre = load(values, at, LANES)
            forward, backward = load(likeness, at, LANES), load(likeness, at - offset, LANES)
            total = fma(
                forward, load(values, at + offset, LANES) - centre, load(totals, at - start, LANES)
            )
            put(totals, at - start, fma(backward, load(values, at - offset, LANES) - centre, total))
            put(weights, at - start, load(weights, at - start, LANES) + (forward + backward))
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                at = z * plane + y * stride + x
                shift = load(totals, at, LANES) / (load(weights, at, LANES) + 1)
                store(out, z, y, x, load(values, start + at, LANES) + shift)


def non_local_means(
    tile: Tile, out: Array, search: Window, patch: Window, scale: float, allowance: float
) -> None:
    """Weights are ``2 ** min(allowance - mean((scale * patch difference) ** 2), 0)``."""
    real = float_for(tile.dtype).type
    offsets = search.offsets(tile)
    rows = np.ascontiguousarray(patch.offsets(tile)[patch.before[2] :: patch.shape[2]])
    work = _Planes(*(scratch(tile.flat.size, real) for _ in _Planes._fields))
    _non_local_means(
        tile.filled(0).flat.astype(real, copy=False),
        tile.valid,
        tile.grid,
        out,
        offsets[offsets > 0],
        _Patch(rows, patch.before[2], real(scale), real(allowance)),
        work,
    )
