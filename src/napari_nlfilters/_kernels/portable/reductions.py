"""Many samples as one: projections along a first axis, and the binning of blocks.

Floats are added in the order of the planes, so a result does not depend on how its planes were
read. NaN is left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import ModuleType
from typing import Literal, TypeAlias

import numpy as np

from ..protocol import Kernels
from ..tile import SLACK, Array, DType, Tile, Window
from ..values import assign, extremes

Projection: TypeAlias = Literal["max", "min", "mean", "sum", "median", "std"]

#: The temporary floats of this many samples fit the cache.
_BATCH_SAMPLES = 2**17
#: Smaller planes are added by one call for all, as a call for each would take most of the time.
_SMALL_PLANE = 1024


def _missing(xp: ModuleType, samples: Array) -> Array | None:
    has_nan = samples.dtype.kind == "f" and math.isnan(float(samples.min()))
    return xp.isnan(samples) if has_nan else None


def _sum_type(dtype: DType, count: int) -> DType | None:
    """Return the narrowest integer type that holds any sum of `count` samples, if one does."""
    if dtype.kind == "f":
        return None
    low, high = extremes(dtype)
    fitting = (t for t in ("i4", "i8") if count * max(high, -low) <= extremes(t)[1])
    return next(map(np.dtype, fitting), None)


def _add_in_order(xp: ModuleType, total: Array, planes: Array) -> None:
    if total.size < _SMALL_PLANE and xp is np:  # CuPy's running sum adds in another order.
        total[...] = np.cumsum(np.concatenate([total[None], planes.astype(float)]), axis=0)[-1]
        return
    for number in range(planes.shape[0]):
        xp.add(total, planes[number], out=total)


class Accumulator:
    """A projection other than the median. It is given its planes a few at a time."""

    def __init__(self, xp: ModuleType, method: Projection) -> None:
        self._xp, self._method = xp, method
        #: How many samples are not missing: one number for all pixels, or one for each.
        self._count: Array = 0
        self._total: Array = None
        self._squares: Array = None
        #: Each pixel's first sample. Deviations from it lose no digits to an offset in the data.
        self._pivot: Array = None

    def add(self, planes: Array) -> None:
        missing = _missing(self._xp, planes)
        if self._method in ("max", "min"):
            self._add_extreme(planes, missing)
        elif self._method == "std":
            self._add_deviations(planes, missing)
        else:
            self._add_values(planes, missing)
        self._count = (
            self._count + planes.shape[0] - (0 if missing is None else missing.sum(axis=0))
        )

    def finish(self, planes: Array, out: Array) -> None:
        """Take the last planes, and store the result."""
        is_extreme = self._method in ("max", "min") and planes.dtype.kind != "f"
        if is_extreme and self._total is None and out.size >= _SMALL_PLANE and planes.shape[0] > 1:
            # This is bound by memory, so the copy of a partial result would count.
            extreme = self._xp.maximum if self._method == "max" else self._xp.minimum
            for number in range(1, planes.shape[0]):
                extreme(planes[0] if number == 1 else out, planes[number], out=out)
        else:
            self.add(planes)
            self._store(out)

    def _add_extreme(self, planes: Array, missing: Array | None) -> None:
        xp, is_max = self._xp, self._method == "max"
        if missing is not None:
            planes = xp.where(missing, -math.inf if is_max else math.inf, planes)
        found = planes.max(axis=0) if is_max else planes.min(axis=0)
        if self._total is not None:
            found = (xp.maximum if is_max else xp.minimum)(found, self._total)
        self._total = found

    def _add_values(self, planes: Array, missing: Array | None) -> None:
        xp = self._xp
        if (exact := _sum_type(planes.dtype, planes.shape[0])) is not None:
            found = planes.sum(axis=0, dtype=exact)
            self._total = found if self._total is None else self._total.astype(np.int64) + found
            return
        if self._total is None:
            self._total = xp.zeros(planes.shape[1:])
        _add_in_order(xp, self._total, planes if missing is None else xp.where(missing, 0, planes))

    def _add_deviations(self, planes: Array, missing: Array | None) -> None:
        xp, shape = self._xp, planes.shape[1:]
        if self._total is None:
            self._total, self._squares = xp.zeros(shape), xp.zeros(shape)
            self._pivot = xp.full(shape, math.nan)
        first = planes[0]
        if missing is not None:
            first = xp.take_along_axis(planes, xp.argmin(missing, axis=0)[None], axis=0)[0]
        self._pivot = xp.where(xp.isnan(self._pivot), first, self._pivot)
        batch = max(_BATCH_SAMPLES // self._total.size, 1)
        for start in range(0, planes.shape[0], batch):
            deviations = planes[start : start + batch] - self._pivot
            if missing is not None:
                deviations = xp.where(missing[start : start + batch], 0, deviations)
            _add_in_order(xp, self._total, deviations)
            _add_in_order(xp, self._squares, xp.square(deviations, out=deviations))

    def _store(self, out: Array) -> None:
        xp, count, result = self._xp, self._count, self._total
        if self._method == "mean":
            result = result / count
        elif self._method == "std":
            result = xp.sqrt(xp.maximum(self._squares - result * result / count, 0) / count)
        assign(out, result if isinstance(count, int) else xp.where(count == 0, math.nan, result))


def median_of_planes(kernels: Kernels, planes: Array, out: Array, dtype: DType) -> None:
    """`dtype` is the type in which kernels see these samples."""
    xp, count, size = kernels.xp, planes.shape[0], out.size
    flat = xp.empty(count * size + SLACK, dtype)
    flat[:-SLACK].reshape(planes.shape)[...] = planes
    flat[-SLACK:] = 0
    missing = _missing(xp, flat)
    valid = None if missing is None else ~missing
    window = Window(np.broadcast_to(True, (count, 1, 1)), (0, 0, 0))
    tile = Tile(
        flat, valid, (count, 1, size), (0, 0, 0), (1, 1, size), (0, 0, 0), (0,) * 4, kernels
    )
    result = xp.empty(tile.shape, dtype)
    kernels.separate_medians(tile, result, window)
    if missing is not None:
        result = xp.where(tile.cube(missing).all(axis=0), math.nan, result)
    assign(out, result.reshape(out.shape))


def bin_blocks(
    xp: ModuleType, samples: Array, out: Array, factors: Sequence[int], is_mean: bool
) -> None:
    """`samples` has `factors` times the length of `out` along each axis."""
    missing, count = _missing(xp, samples), math.prod(factors)

    def summed(values: Array, dtype: DType) -> Array:
        for axis, factor in enumerate(factors):
            if factor > 1:
                parts = (values[*[slice(None)] * axis, n::factor] for n in range(factor))
                total = next(parts).astype(dtype)
                for part in parts:
                    xp.add(total, part, out=total)
                values = total
        return values.astype(dtype, copy=False)

    if missing is None:
        total = summed(samples, _sum_type(samples.dtype, count) or np.dtype(float))
        assign(out, total / count if is_mean else total)
        return
    counts = summed(~missing, np.dtype(np.int64))
    total = summed(xp.where(missing, 0, samples), np.dtype(float))
    assign(out, xp.where(counts == 0, math.nan, total / counts if is_mean else total))
