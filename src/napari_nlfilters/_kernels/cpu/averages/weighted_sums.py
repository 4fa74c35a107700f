"""Weighted sums, in float64. Tiles must have no missing samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...tile import SLACK, Array, DType, Rows, Tile, Triple, Window
from ..toolchain.bands import streamed
from ..toolchain.compiler import Kernel, inline
from ..toolchain.simd import cast, fma, load, put, splat, store
from ..toolchain.sweep import LANES, Lanes, per_vector, real, scratch

# Two vectors at a time halve the cost of counting the taps.
_WIDE = 2 * LANES


class _Factor(NamedTuple):
    """The weights along one axis."""

    weights: Array
    #: How many at either end mirror one another.
    pairs: int


@per_vector
def _correlate(flat: Array, valid: Array, at: int, offsets: Array, weights: Array) -> Lanes:
    total = splat(0.0, LANES)
    for k in range(offsets.size):
        total = fma(real(flat, at + offsets[k]), weights[k], total)
    return total


def correlate(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    _correlate(tile, out, window.offsets(tile), weights)


@inline
def _dot(flat: Array, at: int, stride: int, factor: _Factor, model: np.number | Array) -> Lanes:
    """Where weights are symmetric, two samples are added in the type of `model`, and share one."""
    weights, pairs = factor
    total = splat(0.0, _WIDE)
    for k in range(pairs):
        near, far = (
            load(flat, at + k * stride, _WIDE),
            load(flat, at + (weights.size - 1 - k) * stride, _WIDE),
        )
        total = fma(cast(cast(near, model) + cast(far, model), np.float64), weights[k], total)
    for k in range(pairs, weights.size - pairs):
        total = fma(cast(load(flat, at + k * stride, _WIDE), np.float64), weights[k], total)
    return total


def _terms(
    dtype: DType, down: Array, across: Array, length: int
) -> tuple[_Factor, _Factor, np.number, Array]:
    first, second = (
        _Factor(w, w.size // 2 if np.array_equal(w, w[::-1]) else 0) for w in (down, across)
    )
    is_narrow = dtype.kind != "f" and dtype.itemsize <= 2
    model = np.dtype(f"i{2 * dtype.itemsize}" if is_narrow else "f8").type(0)
    return first, second, model, scratch(length + 2 * _WIDE, float)


def _down_and_across(
    flat: Array,
    grid: Triple,
    out: Array,
    down: _Factor,
    across: _Factor,
    model: np.number | Array,
    line: Array,
) -> None:
    start, plane, stride = grid
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            at = start + z * plane + y * stride
            for x in range(0, out.shape[2] + across.weights.size - 1, _WIDE):
                put(line, x, _dot(flat, at + x, stride, down, model))
            for x in range(0, out.shape[2], _WIDE):
                store(out, z, y, x, _dot(line, x, 1, across, line))


_tiled, _streamed = Kernel(_down_and_across), streamed(_down_and_across)


def correlate_separable(tile: Tile, out: Array, window: Window, factors: Sequence[Array]) -> None:
    """Correlate with the outer product of one factor each for z, y and x."""
    start, plane, stride = tile.corner(window)
    deep, down, across = factors
    flat = tile.flat
    if deep.size > 1:  # Along z first, with each plane taken as one long row.
        flat = np.zeros(tile.shape[0] * plane + SLACK)
        planes = flat[:-SLACK].reshape(1, -1, plane)
        grid = start - start % plane, 0, plane
        _tiled(tile.flat, grid, planes, *_terms(tile.dtype, deep, np.ones(1), plane))
        start %= plane
    _tiled(flat, (start, plane, stride), out, *_terms(flat.dtype, down, across, stride))


def stream_separable(rows: Rows, out: Array, window: Window, weights: Sequence[Array]) -> bool:
    terms = _terms(out.dtype, weights[1], weights[2], rows.columns.size)
    return window.shape[1] <= 33 and _streamed(rows, out, *terms)
