"""Indices that apply to each axis on its own, such as those of a pyramid's coarser level."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._kernels import Array
from .blocks import Span

#: Of one axis: an index, which drops the axis, or several as a range or an array.
Pick: TypeAlias = Any
View: TypeAlias = tuple[Pick, ...]


def picked(array: Array, view: Sequence[Pick]) -> Array:
    """Each of the first axes indexed on its own."""
    kept = [pick for pick in view if not isinstance(pick, int)]
    array = array[tuple(map(_as_basic_index, view))]
    for axis, pick in enumerate(kept):
        if not isinstance(pick, range):
            array = array[*[slice(None)] * axis, pick]
    return array


def span_of(pick: Pick) -> Span:
    if isinstance(pick, int):
        return pick, pick + 1
    ends = [*pick[:1], *pick[-1:]] if isinstance(pick, range) else pick
    return (int(np.min(ends)), int(np.max(ends)) + 1) if len(pick) else (0, 0)


def moved(pick: Pick, by: int) -> Pick:
    if isinstance(pick, range):
        return range(pick.start + by, pick.stop + by, pick.step)
    return pick + by


def _as_basic_index(pick: Pick) -> int | slice:
    if not isinstance(pick, range):
        return pick if isinstance(pick, int) else slice(None)
    if not pick:
        return slice(0)
    return slice(pick.start, pick.stop if pick.stop >= 0 else None, pick.step)


def pyramid_stride(full: int, coarse: int) -> int | None:
    """The whole factor between two lengths, if it is one but for rounding."""
    factor = max(round(full / coarse), 1)
    powers_first = (2 ** round(np.log2(factor)), factor)
    return next((f for f in powers_first if coarse in (full // f, -(-full // f))), None)


def pyramid_indices(full: int, coarse: int) -> Array:
    """Spread over all of the axis."""
    if stride := pyramid_stride(full, coarse):
        return np.arange(coarse) * stride
    return (2 * np.arange(coarse) + 1) * full // (2 * coarse)


def pyramid_index(full: int, coarse: int) -> slice | Array:
    """As a slice where it can be one, which costs no copy."""
    stride = 1 if full == coarse else pyramid_stride(full, coarse)
    return slice(0, stride * coarse, stride) if stride else pyramid_indices(full, coarse)
