"""The fixed parts of an image from which defaults are resolved, and what is measured on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._kernels import Array, extremes
from .blank_areas import flat_areas, is_print
from .blocks import Block, whole
from .layout import Layout
from .missing import find_missing, missing_as_nan
from .pending import Composite, Pending, read_only
from .tiling import cut, split

_SCAN_PIECE = 2**22
_SCAN_PIECES = 16
SCANNED_SAMPLES = _SCAN_PIECE * _SCAN_PIECES
_USUAL_BITS = (8, 10, 12, 14, 16)
_CROP_SIDE, _CROPS_ACROSS = 128, 3
#: Crops along each axis, where the usual ones show mostly padding.
_FINER_GRIDS = (7, 24)
#: As a share of a crop. Where less lies outside flat areas, the image is a drawing or a mask.
_ENOUGH_PICTURE = 0.15


def scan(image: Pending, extent: tuple[int, ...] | None = None) -> Iterator[Array]:
    """Pieces that cover an image of up to 2**26 samples, or that many spread over a larger one."""
    shape = image.shape if extent is None else extent
    if 0 in shape:
        return
    sides = split(shape, [0] * len(shape), _SCAN_PIECE)
    cuts = [cut(spans, side) for spans, side in zip(whole(shape), sides, strict=True)]
    if math.prod(shape) <= SCANNED_SAMPLES:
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
    """The least and the greatest known sample that `scan` finds; (0, 0) if there is none."""
    found = []
    for piece in scan(image, extent):
        ends = np.array([piece.min(), piece.max()])
        if find_missing(ends, True, np) is not None:
            known = piece[~find_missing(piece, True, np)]
            ends = np.array([known.min(), known.max()]) if known.size else known
        found += ends.tolist()
    return min(found, default=0), max(found, default=0)


def default_value_range(image: Pending, extent: tuple[int, ...] | None = None) -> tuple[Any, Any]:
    """Return black and white for an image that does not state them."""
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


def crops(
    image: Pending, layout: Layout, side: int = _CROP_SIDE, across: int = _CROPS_ACROSS
) -> list[Array]:
    """Up to ``across**2`` fixed parts, spread over the plane and the stack, as (channel, y, x).

    Missing samples are NaN in them.
    """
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
    is_computed = image.steps or isinstance(image.source, Composite)
    margins = image.margins() if is_computed else [0.0] * len(shape)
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
        found.append(missing_as_nan(part).astype(np.float64).reshape(layout.channels, -1, width))
    return found


class CropChoice(NamedTuple):
    """Some of the crops that `crops` gives for this `across`."""

    across: int
    numbers: list[int]


def crops_with_least_padding(
    image: Pending, layout: Layout, side: int, count: int
) -> tuple[CropChoice, Array]:
    """Look for the picture on a mostly empty canvas, on finer grids until some of it is found.

    Return up to `count` crops as (crop, channel, y, x), and which they are.
    """
    for across in _FINER_GRIDS:
        found = crops(image, layout, side, across)
        shares = np.array([1 - flat_areas(part).mean() for part in found])
        is_covered = across * side >= max(layout.shape[axis] for axis in layout.axes)
        if shares.max() > _ENOUGH_PICTURE or is_covered:
            break
    best = np.argsort(-shares, kind="stable")[:count]
    numbers = sorted(best[shares[best] >= shares.max() / 2].tolist())
    return CropChoice(across, numbers), np.stack([found[number] for number in numbers])


def curvature(plane: Array) -> Array:
    """Second differences along y and x, scaled so that white noise keeps its deviation."""
    with np.errstate(invalid="ignore", over="ignore"):
        for axis in (-2, -1):
            if plane.shape[axis] > 2:
                plane = np.diff(plane, 2, axis) / math.sqrt(6)
    return plane if max(plane.shape[-2:]) > 2 else plane[:0]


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
    if len({(plane.shape, plane.dtype) for plane in planes}) == 1:
        return robust_deviation(curvature(np.stack(planes)).ravel())
    return robust_deviation(np.concatenate([curvature(plane).ravel() for plane in planes] or [[]]))


def noise_deviations(parts: Sequence[Array], channels: int) -> list[float]:
    """Each channel's white noise, from `crops`."""
    return [white_deviation([part[c] for part in parts]) for c in range(channels)]


def noise_crops(image: Pending, layout: Layout) -> list[Array]:
    """Return the crops in which to measure noise: the usual ones, unless they are mostly padding.

    In that case they are crops of the picture itself, with NaN for the padding.
    """
    usual = crops(image, layout)
    if not usual or any(noise_deviations(usual, layout.channels)):
        return usual
    sample = crops_with_least_padding(image, layout, _CROP_SIDE, len(usual))[1]
    is_flat = flat_areas(sample)
    if 1 - is_flat.mean() < _ENOUGH_PICTURE or is_print(sample.reshape(-1, *sample.shape[2:])):
        return usual
    return list(np.where(is_flat, np.nan, sample))
