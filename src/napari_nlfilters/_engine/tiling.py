"""How large to cut the pieces of work."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .blocks import Span, Spans

# A tile is small enough for the L2 cache and for a prompt Cancel, but large enough that the
# Python around its kernel does not count.
_CACHE_BYTES = 2**19
_TILE_NANOSECONDS = 2e7
_LONGEST_NANOSECONDS = 2e8
_LEAST_NANOSECONDS = 1e5
_MOST_PADDED_SAMPLES = 2**21
# Narrow tiles waste vector lanes, which costs as much as a margin of this width.
_ROW_PENALTY = 96


def split(shape: Sequence[int], margins: Sequence[float], samples: float) -> list[int]:
    """Halve the sides that add the least margin until `samples` fit; an infinite margin pins one."""
    sides = list(shape)
    while math.prod(sides) > samples and _halve(sides, margins, range(len(sides))):
        pass
    return sides


def _halve(sides: list[int], margins: Sequence[float], axes: Sequence[int]) -> bool:
    axes = [axis for axis in axes if sides[axis] > 1 and margins[axis] < math.inf]
    if axes:
        axis = min(axes, key=lambda axis: margins[axis] / sides[axis])
        sides[axis] = (sides[axis] + 1) // 2
    return bool(axes)


def tile_shape(
    shape: Sequence[int], margins: Sequence[int], itemsize: int, cost: float, threads: int
) -> list[int]:
    """Sides for the tiles of a kernel that takes about `cost` nanoseconds a sample."""
    share = max(math.prod(shape) / threads, _LEAST_NANOSECONDS / cost)
    samples = min(_CACHE_BYTES / itemsize, _TILE_NANOSECONDS / cost, share)
    weights = [*margins[:-1], margins[-1] + _ROW_PENALTY]
    sides = list(shape)
    while (volume := math.prod(sides)) > samples:
        padded = math.prod(side + margin for side, margin in zip(sides, margins, strict=True))
        must = volume * cost > _LONGEST_NANOSECONDS or padded > _MOST_PADDED_SAMPLES
        least = 0.25 if must or volume > share else 6
        if not _halve(sides, weights, [a for a, m in enumerate(margins) if sides[a] >= least * m]):
            break
    return sides


def cut(spans: Spans, most: int, breaks: Sequence[int] = ()) -> list[Span]:
    """Even pieces of at most that length, none of which crosses one of the `breaks`."""
    pieces = []
    for start, stop in spans:
        for end in (*sorted(at for at in set(breaks) if start < at < stop), stop):
            step = math.ceil((end - start) / math.ceil((end - start) / most))
            pieces += [(at, min(at + step, end)) for at in range(start, end, step)]
            start = end
    return pieces
