"""Biharmonic interpolation: the values for a plane's gaps that make its Laplacian least."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..tile import SLACK, Array
from .toolchain.compiler import Kernel, inline
from .toolchain.simd import fma, like, load, put, where
from .toolchain.sweep import LANES, Lanes

_MOST_ITERATIONS = 400
_TOLERANCE = 3e-4


class _Work(NamedTuple):
    residual: Array
    direction: Array
    curvature: Array
    spare: Array


@inline
def _laplacian(values: Array, degrees: Array, at: int, strides: tuple[int, ...]) -> Lanes:
    """Values are 0 outside the plane, and `degrees` counts each sample's neighbours inside it."""
    degree = load(degrees, at, LANES)
    total = -degree * load(values, at, LANES)
    for stride in strides:
        total += load(values, at - stride, LANES) + load(values, at + stride, LANES)
    return where(degree > 0, total, 0)


@inline
def _sum(partial: Lanes, spare: Array) -> float:
    put(spare, 0, partial)
    total = 0.0
    for lane in range(LANES):
        total += spare[lane]
    return total


@Kernel
def _solve(
    values: Array, gaps: Array, degrees: Array, strides: tuple[int, ...], work: _Work
) -> None:
    """Conjugate gradients on the gaps, starting from the values that they hold."""
    residual, direction, curvature, spare = work
    start, stop = strides[0], values.size - SLACK - strides[0]
    zero = like(load(values, 0, LANES), 0)
    for at in range(start, stop, LANES):
        put(curvature, at, _laplacian(values, degrees, at, strides))
    partial = zero
    for at in range(start, stop, LANES):
        error = where(load(gaps, at, LANES) != 0, -_laplacian(curvature, degrees, at, strides), 0)
        put(residual, at, error)
        put(direction, at, error)
        partial = fma(error, error, partial)
    size = first_size = _sum(partial, spare)
    for _ in range(_MOST_ITERATIONS):
        if not size > _TOLERANCE**2 * first_size:
            return
        partial = zero
        for at in range(start, stop, LANES):
            bend = _laplacian(direction, degrees, at, strides)
            put(curvature, at, bend)
            partial = fma(bend, bend, partial)
        step, partial = size / _sum(partial, spare), zero
        for at in range(start, stop, LANES):
            change = where(
                load(gaps, at, LANES) != 0, _laplacian(curvature, degrees, at, strides), 0
            )
            error = fma(change, -step, load(residual, at, LANES))
            put(residual, at, error)
            partial = fma(error, error, partial)
        earlier, size = size, _sum(partial, spare)
        for at in range(start, stop, LANES):
            along = load(direction, at, LANES)
            put(values, at, fma(along, step, load(values, at, LANES)))
            put(direction, at, fma(along, size / earlier, load(residual, at, LANES)))


def inpaint(guess: Array, gaps: Array) -> Array:
    """`guess` with its gaps filled smoothly. It should be scaled to about ±1."""

    def framed(array: Array, dtype: DTypeLike) -> Array:
        return np.append(np.pad(array.astype(dtype), 1), np.zeros(SLACK, dtype))

    padded = np.add(guess.shape, 2)
    strides = tuple(int(padded[axis + 1 :].prod()) for axis in range(guess.ndim))
    neighbours = (
        np.minimum(np.arange(n), 1) + np.minimum(np.arange(n)[::-1], 1) for n in guess.shape
    )
    values, degrees = framed(guess, np.float32), framed(sum(np.ix_(*neighbours)), np.float32)
    work = _Work(*(np.zeros_like(values) for _ in _Work._fields))
    _solve(values, framed(gaps, np.uint8), degrees, strides, work)
    return values[:-SLACK].reshape(padded)[(slice(1, -1),) * guess.ndim].copy()
