"""The fixed parts of an image from which defaults are resolved, and what is measured on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._kernels import Array, extremes
from .blocks import Block, Box, slices, whole
from .layout import Layout
from .pending import Pending
from .tiling import cut, split

_SCAN_PIECE = 2**22
_SCAN_PIECES = 16
_USUAL_BITS = (8, 10, 12, 14, 16)


def read_only(image: Pending, box: Box) -> Array:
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


def crops(image: Pending, layout: Layout, side: int = 128, across: int = 3) -> list[Array]:
    """Up to ``across**2`` fixed parts, spread over the plane and the stack, as (channel, y, x)."""
    shape, plane_axes = layout.shape, sorted(layout.axes)[-2:]
    if 0 in shape:
        return []
    if len(plane_axes) == 1:
        side, across = side**2, across**2
    places = []
    for axis in plane_axes:
        count = min(across, math.ceil(shape[axis] / side))
        length = min(side, shape[axis] // count)
        starts = (shape[axis] * (2 * i + 1) // (2 * count) - length // 2 for i in range(count))
        places.append(
            [(s := min(max(start, 0), shape[axis] - length), s + length) for start in starts]
        )
    grid = list(itertools.product(*places))
    others = [a for a in range(len(shape)) if a not in (*plane_axes, layout.channel_axis)]
    planes = math.prod(shape[axis] for axis in others)
    total = max(len(grid), min(planes, across ** len(plane_axes)))
    # Where each crop would cost a whole plane, that plane is computed once.
    margins = image.margins() if image.steps else [0.0] * len(shape)
    held, found = lru_cache(1)(partial(read_only, image)), []
    for number in range(total):
        plane = np.unravel_index(
            planes * (2 * number + 1) // (2 * total), [shape[a] for a in others]
        )
        spans = {axis: (int(i), int(i) + 1) for axis, i in zip(others, plane, strict=True)}
        spans |= zip(plane_axes, grid[number % len(grid)], strict=True)
        box = [spans.get(a, (0, layout.channels)) for a in range(len(shape))]
        around = tuple(
            (0, shape[a]) if a in plane_axes and margins[a] == math.inf else span
            for a, span in enumerate(box)
        )
        part = Block(held(around), tuple((span,) for span in around)).view(box)
        if layout.channel_axis is not None:
            part = np.moveaxis(part, layout.channel_axis, 0)
        width = spans[plane_axes[-1]][1] - spans[plane_axes[-1]][0]
        found.append(part.astype(np.float64).reshape(layout.channels, -1, width))
    return found


def curvature(plane: Array) -> Array:
    """Second differences along both axes, scaled so that white noise keeps its deviation."""
    with np.errstate(invalid="ignore", over="ignore"):
        for axis in (0, 1):
            if plane.shape[axis] > 2:
                plane = np.diff(plane, 2, axis) / math.sqrt(6)
    return plane if max(plane.shape) > 2 else plane[:0]


def robust_deviation(values: Array) -> float:
    """The deviation of the Gaussian core of zero-mean values."""
    sizes = np.abs(values[np.isfinite(values)])
    if not sizes.any():
        return 0.0
    # Padding and saturation hold no noise. If nearly all is flat, the image is simply clean.
    if np.count_nonzero(sizes) > sizes.size / 4:
        sizes = sizes[sizes > 0]
    deviation = float(np.median(sizes)) / 0.6745
    for _ in range(2):  # The median of rounded data jumps in steps; a trimmed mean does not.
        core = sizes[sizes <= 3 * deviation] / (deviation or 1)
        deviation *= math.sqrt(np.mean(core**2)) / 0.9866
    return deviation


def white_deviation(planes: Sequence[Array]) -> float:
    """The white noise that these (y, x) planes share."""
    return robust_deviation(np.concatenate([curvature(plane).ravel() for plane in planes] or [[]]))


def noise_deviations(parts: Sequence[Array], channels: int) -> list[float]:
    """Each channel's white noise, from `crops`."""
    return [white_deviation([part[c] for part in parts]) for c in range(channels)]
