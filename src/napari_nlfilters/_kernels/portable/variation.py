"""Rudin, Osher and Fatemi's denoising, by Chambolle and Pock's second algorithm (2011)."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from ..tile import SLACK, Array, Plane, Strips
from ..values import float_for
from ..variation import Rates, State

# Any share of the true convexity, 1, converges; this one was fastest on photographs.
_CONVEXITY = 0.4
#: Convergence is checked after this many rounds, and then after half as many again each time.
_FIRST_ROUNDS, _MOST_ROUNDS = 16, 20_000
_CHECKED_SAMPLES = 2**16
# Rows that start on a cache line are much faster to write.
_ROW_MULTIPLE = 16


def _rounds(weight: float, axes: int) -> Iterator[tuple[float, float, float, float]]:
    step = 1.0
    while True:
        lead = 1 / math.sqrt(1 + 2 * _CONVEXITY * step)
        yield 1 / (4 * axes * step * weight), 1 / (1 + step), weight * step / (1 + step), lead
        step *= lead


def total_variation(plane: Plane, weight: float, tolerance: float) -> Strips:
    xp, samples = plane.kernels.xp, plane.samples
    real, shape = float_for(samples.dtype), np.add(samples.shape, 2)
    shape[-1] += -shape[-1] % _ROW_MULTIPLE
    if weight < np.finfo(real).tiny ** 0.8:
        return samples.__getitem__
    # This weight already flattens the whole plane, and a greater one could overflow.
    low, high = plane.ends()
    weight = min(weight, (high - low) * samples.size or 1.0)
    strides = tuple(int(shape[axis + 1 :].prod()) for axis in range(samples.ndim))

    def inside(flat: Array) -> Array:
        return flat[:-SLACK].reshape(shape.tolist())[tuple(slice(1, n + 1) for n in samples.shape)]

    def framed(values: Array, dtype: DTypeLike = real) -> Array:
        flat = plane.kernels.scratch(int(shape.prod()) + SLACK, dtype)
        if values is not None:
            inside(flat)[...] = values
        return flat

    known = samples if plane.valid is None else xp.where(plane.valid, samples, 0)
    valid = framed(True if plane.valid is None else plane.valid, bool)
    own = samples.dtype.newbyteorder("=") if samples.dtype.kind in "iu" else real
    flows, ends = tuple(framed(None) for _ in strides), (strides[0], int(shape.prod()) - strides[0])
    state = State(framed(known, own), valid, framed(None), framed(known), flows, strides, *ends)

    # An odd stride visits all columns.
    checked = state.change[:: samples.size // _CHECKED_SAMPLES | 1]
    rounds, done = _rounds(weight, samples.ndim), 0
    while done < _MOST_ROUNDS:
        count, before = done // 2 or _FIRST_ROUNDS, checked.astype(float)
        table = np.array([next(rounds) for _ in range(count)], real)
        plane.kernels.lessen_variation(plane, state, Rates(*table.T.copy()))
        done, after = done + count, checked.astype(float)
        # What it moved in the last third of the rounds is about how far it still has to go.
        if not float(((after - before) ** 2).sum()) > tolerance**2 * float((after**2).sum()):
            break
    change = inside(state.change)
    return lambda rows: samples[rows] + change[rows]
