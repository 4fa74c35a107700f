"""Weighted sums, in float64. Tiles must have no missing samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tile import SLACK, Array, Rows, Tile, Triple, Window
from .compiler import Kernel, inline
from .simd import fma, put, splat, store
from .streaming import streamed
from .sweep import LANES, Lanes, per_vector, real, scratch


@per_vector
def _correlate(flat: Array, valid: Array, at: int, offsets: Array, weights: Array) -> Lanes:
    total = splat(0.0, LANES)
    for k in range(offsets.size):
        total = fma(real(flat, at + offsets[k]), weights[k], total)
    return total


def correlate(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    _correlate(tile, out, window.offsets(tile), weights)


@inline
def _dot(flat: Array, at: int, stride: int, weights: Array) -> Lanes:
    total = splat(0.0, LANES)
    for k in range(weights.size):
        total = fma(real(flat, at + k * stride), weights[k], total)
    return total


def _down_and_across(
    flat: Array, grid: Triple, out: Array, down: Array, across: Array, line: Array
) -> None:
    start, plane, stride = grid
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            at = start + z * plane + y * stride
            for x in range(0, out.shape[2] + across.size - 1, LANES):
                put(line, x, _dot(flat, at + x, stride, down))
            for x in range(0, out.shape[2], LANES):
                store(out, z, y, x, _dot(line, x, 1, across))


_tiled, _streamed = Kernel(_down_and_across), streamed(_down_and_across)


def correlate_separable(tile: Tile, out: Array, window: Window, factors: Any) -> None:
    """Correlate with the outer product of one factor each for z, y and x."""
    start, plane, stride = tile.corner(window)
    deep, down, across = factors
    flat = tile.flat
    if deep.size > 1:  # Along z first, with each plane taken as one long row.
        flat = np.zeros(tile.shape[0] * plane + SLACK)
        planes = flat[:-SLACK].reshape(1, -1, plane)
        grid, line = (start - start % plane, 0, plane), scratch(plane + LANES, float)
        _tiled(tile.flat, grid, planes, deep, np.ones(1), line)
        start %= plane
    line = scratch(stride + 2 * LANES, float)
    _tiled(flat, (start, plane, stride), out, down, across, line)


def stream_separable(rows: Rows, out: Array, window: Window, weights: Any) -> bool:
    line = scratch(rows.columns.size + 2 * LANES, float)
    return window.shape[1] <= 33 and _streamed(rows, out, *weights[1:], line)
