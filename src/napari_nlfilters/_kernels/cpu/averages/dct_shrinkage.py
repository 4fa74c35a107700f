"""Shrinkage of the cosine transform of every block, at every position."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...tile import SLACK, Array, Tile, Triple, Window
from ..toolchain.compiler import Constant, Kernel, inline, value_of
from ..toolchain.simd import (
    VECTOR_BYTES,
    cosine_transform,
    fma,
    like,
    load,
    put,
    store,
    where,
)
from ..toolchain.sweep import scratch

_LANES = VECTOR_BYTES // 4


class _Work(NamedTuple):
    #: The last rows, transformed across; of the image and of the pilot.
    ring: Array
    pilot_ring: Array
    #: One vector of blocks, transformed both ways.
    block: Array
    pilot_block: Array
    #: What the blocks so far give each row, and their weights.
    sums: Array
    weight_sums: Array
    #: The same for the row that is complete, by the column of each block.
    shares: Array
    row_weights: Array


@inline
def _block_spectrum(
    image: Array,
    at: int,
    ring: Array,
    start: int,
    row: int,
    sides: tuple[Constant, Constant],
    block: Array,
) -> None:
    """Add one row's transform to the ring, and transform the last rows downwards into `block`."""
    height, width = value_of(sides[0]), value_of(sides[1])
    line = width * _LANES
    # The ring holds each row twice, so that the last `height` rows always follow one another.
    first = start + row % height * line
    cosine_transform((image, at, 1), (ring, first, _LANES), sides[1], _LANES, False)
    for u in range(0, line, _LANES):
        put(ring, first + height * line + u, load(ring, first + u, _LANES))
        cosine_transform((ring, first + line + u, line), (block, u, line), sides[0], _LANES, False)


@Kernel
def _shrink(
    image: Array,
    pilot: Array,
    scales: Array,
    grid: Triple,
    out: Array,
    tables: tuple[Array, Array],
    sides: tuple[Constant, Constant],
    work: _Work,
) -> None:
    start, plane, stride = grid
    variances, costs = tables
    height, width = value_of(sides[0]), value_of(sides[1])
    ring, pilot_ring, block, pilot_block, sums, weight_sums, shares, row_weights = work
    line, size = width * _LANES, height * width * _LANES
    length = row_weights.size
    zero = like(load(block, 0, _LANES), 0)
    for z in range(out.shape[0]):
        for row in range(out.shape[1] + 2 * (height - 1)):
            top = row - (height - 1)
            for x in range(0, out.shape[2] + width - 1, _LANES):
                at, column = start + z * plane + row * stride + x, x // _LANES
                _block_spectrum(image, at, ring, column * 2 * size, row, sides, block)
                if pilot is not None:
                    _block_spectrum(
                        pilot, at, pilot_ring, column * 2 * size, row, sides, pilot_block
                    )
                if top < 0:
                    continue
                # The mean is never shrunk. A block that keeps less noise counts for more.
                kept, scale = like(zero, costs[0]), load(scales, at - (height - 1) * stride, _LANES)
                is_usable = scale > 0
                scale = where(is_usable, scale, 1)
                for k in range(1, height * width):
                    value = load(block, k * _LANES, _LANES)
                    if pilot is None:
                        gain = where(value * value > scale * variances[k], like(zero, 1), zero)
                    else:
                        guide = load(pilot_block, k * _LANES, _LANES)
                        gain = guide * guide / fma(guide, guide, scale * variances[k])
                    kept = fma(gain * costs[k], gain, kept)
                    put(block, k * _LANES, value * gain)
                weight = where(is_usable, 1 / (kept * scale), 0)
                for u in range(0, line, _LANES):
                    cosine_transform((block, u, line), (block, u, line), sides[0], _LANES, True)
                # Each running sum moves up a row; the top one is then complete.
                own, own_weights = column * (size + line), column * (height + 1) * _LANES
                for k in range(0, size, _LANES):
                    put(
                        sums,
                        own + k,
                        fma(load(block, k, _LANES), weight, load(sums, own + k + line, _LANES)),
                    )
                for k in range(own_weights, own_weights + height * _LANES, _LANES):
                    put(weight_sums, k, weight + load(weight_sums, k + _LANES, _LANES))
                cosine_transform((sums, own, _LANES), (shares, x, length), sides[1], _LANES, True)
                put(row_weights, x, load(weight_sums, own_weights, _LANES))
            if top < height - 1:
                continue
            for x in range(0, out.shape[2], _LANES):
                total, weights = zero, zero
                for j in range(width):
                    total += load(shares, j * length + x + width - 1 - j, _LANES)
                    weights += load(row_weights, x + j, _LANES)
                same = load(image, start + z * plane + top * stride + x + width - 1, _LANES)
                store(out, z, top - (height - 1), x, where(weights > 0, total / weights, same))


def shrink_blocks(
    tile: Tile,
    out: Array,
    reach: Window,
    variances: Array,
    pilot: Array,
    scales: Array,
    costs: Array,
) -> None:
    """Zero the coefficients whose square is under `variances`; with a pilot, Wiener-filter them.

    The tile holds floats. At each block's corner, `scales` has the factor of its variances; a
    block does not count unless that is above 0. `costs` is the noise that each coefficient brings.
    """
    order = (0, 1, 2)
    if variances.shape[0] > 1:  # The kernel takes blocks along its last two axes.
        order = (1, 0, 2) if variances.shape[1] == 1 else (2, 0, 1)

    def turned(flat: Array) -> Array:
        if flat is None or order == (0, 1, 2):
            return flat
        return np.append(tile.cube(flat).transpose(order), np.zeros(SLACK, flat.dtype))

    padded, corner = (
        [values[axis] for axis in order]
        for values in (tile.padded, np.subtract(tile.before, reach.before))
    )
    grid = int(np.ravel_multi_index(corner, padded)), padded[1] * padded[2], padded[2]
    result = out if order == (0, 1, 2) else np.empty(out.transpose(order).shape, out.dtype)
    table, cost = (values.transpose(order)[0].astype(tile.dtype) for values in (variances, costs))
    tables = table.ravel(), cost.ravel()
    height, width = table.shape
    # Strips narrow enough for the rings to stay in the L2 cache.
    strip = min(max(2**14 // table.size, 8 * _LANES), 2**12) - (width - 1)
    columns = (min(strip, result.shape[2]) + width) // _LANES + 2
    sizes = [2 * height * width * columns] * 2 + [height * width] * 2
    sizes += [(height + 1) * width * columns, (height + 1) * columns, width * columns, columns]
    work = _Work(*(scratch(size * _LANES, tile.dtype) for size in sizes))
    planes, sides = (
        tuple(map(turned, (tile.flat, pilot, scales))),
        (Constant(height), Constant(width)),
    )
    shrink = _shrink.pinned()
    for left in range(0, result.shape[2], strip):
        part = result[:, :, left : left + strip]
        shrink(*planes, (grid[0] + left, *grid[1:]), part, tables, sides, work)
    if result is not out:
        out.transpose(order)[...] = result
