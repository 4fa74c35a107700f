"""Which sample stands at each index beyond the border."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._kernels import SLACK, Array, DType, Triple
from .blocks import Span, Spans, merged, position

Mode: TypeAlias = Literal["nearest", "reflect", "mirror", "wrap", "constant", "ignore"]


def source_indices(start: int, stop: int, length: int, mode: Mode) -> Array:
    index = np.arange(start, stop)
    if mode == "wrap":
        return index % length
    if mode == "reflect":
        return np.minimum(index % (2 * length), (-1 - index) % (2 * length))
    if mode == "mirror" and length > 1:
        return np.minimum(index % (2 * length - 2), -index % (2 * length - 2))
    return np.clip(index, 0, length - 1)


@lru_cache(maxsize=4096)
def widened(spans: Spans, before: int, after: int, length: int, mode: Mode) -> Spans:
    """The samples that windows centred in `spans` read."""
    found = []
    for start, stop in spans:
        found.append((max(start - before, 0), min(stop + after, length)))
        for low, high in ((start - before, 0), (length, stop + after)):
            if low < high:
                index = source_indices(low, high, length, mode)
                found.append((int(index.min()), int(index.max()) + 1))
    return merged(found)


class Padding(NamedTuple):
    """How to fill one axis of a tile from a block."""

    #: Pairs of (slice of the tile, slice of the block), unless the margin folds more than once.
    copies: tuple[tuple[slice, slice], ...] | None
    #: The block's index for each of the tile's.
    indices: Array
    #: The parts of the tile that get a constant, or count as missing.
    outside: tuple[slice, ...]
    #: The part of the tile that lies in the image.
    inside: Span


@lru_cache(maxsize=4096)
def padding(start: int, stop: int, length: int, mode: Mode, held: Spans) -> Padding:
    """The recipe for image indices `start` to `stop`, from a block that holds `held`."""
    indices = position(held, source_indices(start, stop, length, mode))
    left, right = max(-start, 0), min(length, stop) - start
    margins = tuple(s for s in (slice(0, left), slice(right, stop - start)) if s.start < s.stop)
    copies = [(slice(left, right), slice(int(indices[left]), int(indices[right - 1]) + 1))]
    if mode in ("constant", "ignore"):
        return Padding(tuple(copies), indices, margins, (left, right))
    for margin in margins:
        steps = set(np.diff(indices[margin]).tolist()) or {0}
        if len(steps) > 1 or not steps <= {-1, 0, 1}:
            return Padding(None, indices, (), (left, right))
        first, last, step = int(indices[margin][0]), int(indices[margin][-1]), steps.pop() or 1
        copies.append((margin, slice(first, last + step if last + step >= 0 else None, step)))
    return Padding(tuple(copies), indices, (), (left, right))


@cache
def kernel_dtype(dtype: DType) -> DType:
    """The type in which kernels see these samples."""
    return np.dtype({"?": "u1", "e": "f4"}.get(dtype.char, f"{dtype.kind}{dtype.itemsize}"))


def gather(data: Array, paddings: Sequence[Padding], padded: Triple, outside: Any) -> Array:
    """A padded copy, laid out as a tile's ``flat``."""
    size = math.prod(padded)
    flat = np.empty(size + SLACK, kernel_dtype(data.dtype))
    flat[size:] = 0
    cube = flat[:size].reshape(padded[3 - data.ndim :])
    copies = [pad.copies for pad in paddings if pad.copies is not None]
    if len(copies) < len(paddings):
        cube[...] = data[np.ix_(*(pad.indices for pad in paddings))]
    else:
        for parts in itertools.product(*copies):
            into, out_of = zip(*parts, strict=True)
            cube[into] = data[out_of]
    fill_outside(flat, paddings, padded, outside)
    return flat


def fill_outside(flat: Array, paddings: Sequence[Padding], padded: Triple, value: Any) -> None:
    for axis, pad in enumerate(paddings, 3 - len(paddings)):
        for margin in pad.outside:
            flat[:-SLACK].reshape(padded)[(slice(None),) * axis + (margin,)] = value
