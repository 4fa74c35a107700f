"""Sums, weighted sums and extremes, by runs.cu. A box takes one pass along each axis.

GeForce cards do float64 at 1/64 of their rate, so the usual means do without it. The method
depends only on the window and the types, and never on the part of the image.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import cupy
import numpy as np

from ..tile import Array, DType, Triple, triple
from ..values import extremes
from .launcher import THREADS, by_value, c_type, compiled, count_pieces, defined, start, table
from .views import ArrayView, Pattern, target

#: `RESULTS` of runs.cu.
_RESULTS = 8
_SCALING = struct.Struct("2d5i0d")
_WEIGHT_BITS, _FRACTION_BITS = 31, 16
#: With more members in a pass, float32's rounding could add up to over 1e-5 of the range.
_MOST_FLOAT32_MEMBERS = 129
_LEAST_FLOAT32_WEIGHT = 1e-30
_FLOAT32, _FLOAT64 = np.dtype("f4"), np.dtype("f8")


class _Pass(NamedTuple):
    shape: Triple
    axis: int
    #: The (z, y, x) start and the length of each run.
    runs: Array
    #: The members as the runs visit them: their (z, y, x), and their numbers in row order.
    members: Array
    numbers: Array

    @property
    def instructions(self) -> float:
        """About how many it takes for each result."""
        return 30 + 8 * len(self.runs) + 2 * len(self.members)


def _runs_along(footprint: Array, axis: int) -> _Pass:
    turned = np.moveaxis(footprint, axis, -1)
    edges = np.diff(turned.astype(np.int8), prepend=0, append=0)
    starts, stops, members = (np.argwhere(part) for part in (edges > 0, edges < 0, turned))
    back = np.argsort([*(a for a in range(3) if a != axis), axis])
    runs = np.column_stack([starts[:, back], stops[:, -1] - starts[:, -1]]).astype(np.int32)
    numbers = np.moveaxis(footprint.cumsum().reshape(footprint.shape) - 1, axis, -1)[turned]
    return _Pass(triple(footprint.shape), axis, runs, members[:, back], numbers)


@lru_cache(maxsize=64)
def _single_pass(pattern: Pattern) -> _Pass:
    """Along y is best, where the threads of a warp read neighbouring samples."""
    footprint = pattern.footprint()
    axes = [axis for axis in (1, 0, 2) if pattern.shape[axis] > 1] or [2]
    return min((_runs_along(footprint, axis) for axis in axes), key=lambda own: len(own.runs))


@lru_cache(maxsize=64)
def _passes(pattern: Pattern) -> list[_Pass]:
    if pattern.bits is not None or pattern.size == 1:
        return [_single_pass(pattern)]
    sides = [(axis, pattern.shape[axis]) for axis in (2, 1, 0) if pattern.shape[axis] > 1]
    lines = [(triple(side if a == axis else 1 for a in range(3)), side) for axis, side in sides]
    return [_single_pass(Pattern(*line)) for line in lines]


def instructions(pattern: Pattern) -> float:
    return sum(own.instructions for own in _passes(pattern))


class _Method(NamedTuple):
    #: A struct of runs.cu.
    name: str
    #: The types of a thread's totals, and of the results of all passes but the last.
    total: DType
    between: DType


class _Scaling(NamedTuple):
    nudge: float = 0
    factor: float = 1
    divisor: int = 1
    shift: int = 0


_UNSCALED = _Scaling()
_FLOAT64_SUM = _Method("Float64Sum", _FLOAT64, _FLOAT64)
_FLOAT32_MEAN = _Method("Float32Mean", _FLOAT32, _FLOAT32)
_FIXED_POINT_MEAN = _Method("FixedPointMean", np.dtype("u8"), np.dtype("u4"))


def _in_fixed_point(weights: Array) -> Array:
    whole = np.rint(weights * 2.0**_WEIGHT_BITS).astype(np.int64)
    whole[weights.argmax()] += 2**_WEIGHT_BITS - whole.sum()
    return whole.astype(np.uint32)


@lru_cache(maxsize=64)
def _prepared(data: bytes, method: _Method) -> tuple[Array, int]:
    """Return the weights in the method's type, and the heaviest one that is nearest the middle."""
    weights = np.frombuffer(data)
    heaviest = np.flatnonzero(weights == weights.max())
    own = _in_fixed_point(weights) if method is _FIXED_POINT_MEAN else weights.astype(method.total)
    return own, heaviest[len(heaviest) // 2]


def _start_pass(
    source: ArrayView,
    out: Array,
    own: _Pass,
    method: _Method,
    given: Array | None,
    scaling: _Scaling,
) -> None:
    weights, anchor = None, 0
    if given is not None:
        values, anchor = _prepared(np.asarray(given, float)[own.numbers].tobytes(), method)
        weights = table(values, values.dtype)
    definitions = defined(AXIS=own.axis, METHOD=method.name, Total=c_type(method.total))
    kernel = compiled("runs.reduce_runs", source.samples.dtype, out.dtype, definitions)
    arguments = (
        *(source.as_argument(), target(out)),
        *(table(own.runs, np.int32), np.int32(len(own.runs)), weights),
        by_value(_SCALING.pack(*scaling, *own.members[anchor])),
    )
    threads = count_pieces(out.shape, [_RESULTS if a == own.axis else 1 for a in range(3)])
    start(kernel, -(-threads // THREADS), arguments, THREADS * _RESULTS * own.instructions)


def _reduce(
    source: ArrayView,
    out: Array,
    passes: Sequence[_Pass],
    method: _Method,
    weights: Sequence[Array] | None = None,
    scaling: _Scaling = _UNSCALED,
) -> None:
    """Each pass has its own weights. The scaling is that of the last."""
    for number, own in enumerate(passes):
        later, result = passes[number + 1 :], out
        if later:
            z, y, x = (n + sum(p.shape[a] - 1 for p in later) for a, n in enumerate(out.shape))
            # Rows of whole threads let each store its results at once.
            result = cupy.empty((z, y, x + -x % _RESULTS), method.between)[..., :x]
        shift = _WEIGHT_BITS + _FRACTION_BITS * ((number > 0) - bool(later))
        own_scaling = (_UNSCALED if later else scaling)._replace(shift=shift)
        _start_pass(source, result, own, method, weights and weights[number], own_scaling)
        source = ArrayView.of_array(result)


def _method_for_mean(sample: DType, result: DType, weights: Sequence[Array]) -> _Method:
    is_mean = all(own.min() >= 0 and abs(own.sum() - 1) < 1e-12 for own in weights)
    if is_mean and sample == result:
        if sample.kind in "iu" and sample.itemsize <= 2:
            return _FIXED_POINT_MEAN
        is_short = max(map(len, weights)) <= _MOST_FLOAT32_MEMBERS
        if sample == _FLOAT32 and is_short and min(map(np.min, weights)) > _LEAST_FLOAT32_WEIGHT:
            return _FLOAT32_MEAN
    return _FLOAT64_SUM


def extreme(source: ArrayView, out: Array, pattern: Pattern, greatest: bool) -> None:
    keys = np.dtype(f"u{max(out.itemsize, 4)}")
    method = _Method("Greatest" if greatest else "Least", keys, out.dtype)
    _reduce(source, out, _passes(pattern), method)


def window_sum(source: ArrayView, out: Array, pattern: Pattern, divisor: int) -> None:
    passes, dtype = _passes(pattern), source.samples.dtype
    scaling = _Scaling(0.25 * (out.dtype.kind != "f"), 1 / divisor, divisor)
    if dtype.kind != "f" and dtype.itemsize <= 4:
        total = np.dtype("i4" if pattern.size * (extremes(dtype)[1] + 2) < 2**31 else "i8")
        _reduce(source, out, passes, _Method("IntegerSum", total, total), None, scaling)
        return
    counts = [len(own.members) for own in passes]
    shares = [np.full(count, 1 / count) for count in counts]
    if divisor == math.prod(counts) and _method_for_mean(dtype, out.dtype, shares) is _FLOAT32_MEAN:
        _reduce(source, out, passes, _FLOAT32_MEAN, shares)
    else:
        _reduce(source, out, passes, _FLOAT64_SUM, [*map(np.ones, counts)], scaling)


def correlate(source: ArrayView, out: Array, pattern: Pattern, weights: Array) -> None:
    method = _method_for_mean(source.samples.dtype, out.dtype, [weights])
    _reduce(source, out, [_single_pass(pattern)], method, [weights])


def correlate_separable(
    source: ArrayView, out: Array, pattern: Pattern, factors: Sequence[Array]
) -> None:
    passes = _passes(pattern)
    weights = [factors[own.axis] for own in passes]
    spanned = {own.axis for own in passes}
    weights[0] = weights[0] * math.prod(f[0] for a, f in enumerate(factors) if a not in spanned)
    _reduce(
        source, out, passes, _method_for_mean(source.samples.dtype, out.dtype, weights), weights
    )
