"""The fixed parts of an image from which defaults are resolved, and what is measured on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._kernels.tile import Array
from .._kernels.values import extremes
from .blocks import Span, slices, whole
from .pending import Pending
from .tiling import cut, split

_SCAN_PIECE = 2**22
_SCAN_PIECES = 16
_USUAL_BITS = (8, 10, 12, 14, 16)


def read_only(image: Pending, box: tuple[Span, ...]) -> Array:
    """Part of an image; a view where it can be one."""
    if not image.steps and isinstance(image.source, np.ndarray):
        return image.source[slices(box)]
    return image.read(box)


def scan(image: Pending, extent: tuple[int, ...] | None = None) -> Iterator[Array]:
    """Pieces that cover an image of up to 2**26 samples, or that many spread over a larger one."""
    shape = image.shape if extent is None else extent
    if 0 in shape:
        return
    sides = split(shape, [0] * len(shape), _SCAN_PIECE)
    cuts = [cut(spans, side) for spans, side in zip(whole(shape), sides, strict=True)]
    if math.prod(shape) <= _SCAN_PIECE * _SCAN_PIECES:
        chosen: Any = itertools.product(*cuts)
    else:
        counts = [len(spans) for spans in cuts]
        numbers = np.linspace(0, math.prod(counts) - 1, _SCAN_PIECES).round().astype(np.int64)
        chosen = (
            tuple(spans[i] for spans, i in zip(cuts, np.unravel_index(n, counts), strict=True))
            for n in numbers
        )
    for box in chosen:
        yield read_only(image, box)


def data_range(image: Pending, extent: tuple[int, ...] | None = None) -> tuple[Any, Any]:
    """The least and the greatest finite sample that `scan` finds; (0, 0) if there is none."""
    found = []
    for piece in scan(image, extent):
        ends = piece.min(), piece.max()
        if not np.isfinite(ends).all():
            finite = piece[np.isfinite(piece)]
            ends = (finite.min(), finite.max()) if finite.size else ()  # type: ignore[assignment]
        found += [end.item() for end in ends]
    return min(found, default=0), max(found, default=0)


def default_value_range(image: Pending, extent: tuple[int, ...] | None = None) -> tuple[Any, Any]:
    """Black and white for an image that does not state them."""
    least, greatest = extremes(image.dtype)
    if least == 0 and greatest <= 255:
        return 0, greatest
    low, high = data_range(image, extent)
    if image.dtype.kind == "f":
        return (0.0, 1.0) if low >= 0 and high <= 1 else (low, high)
    for bits in _USUAL_BITS:
        if low >= 0 and high < 2**bits:
            return 0, min(2**bits - 1, greatest)
    return least, greatest
