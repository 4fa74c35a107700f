"""A page in the forms in which it is measured: without gaps, as bytes, and as coarse cells."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike
from PIL import Image

from .._engine import dilated
from .._kernels import Array, Plane, Strips, float_for

_SAMPLED = 2**17
#: On a mixed page, black pixels within so many of a grey one belong to its picture.
_BESIDE_PICTURES = 12


def sparse(values: Array) -> Array:
    """Return a view of enough evenly spread pixels for a statistic."""
    step = max(math.isqrt(values.shape[0] * values.shape[1] // _SAMPLED), 1)
    return values[::step, ::step]


def by_strips(plane: Plane, compute: Strips, dtype: DTypeLike, *colors: int) -> Array:
    """Return an array of the page's size, whose strips of rows are computed by all threads."""
    out = np.empty((*plane.samples.shape[:2], *colors), dtype)

    def store(rows: slice) -> None:
        out[rows] = compute(rows)

    plane.each(store, plane.strips)
    return out


def colors_of(plane: Plane) -> Array:
    """Return the samples with the page's usual level in its gaps. A grey page has one color."""
    samples = plane.samples
    if plane.valid is not None:
        known = samples[plane.valid]
        usual = np.percentile(known[:: known.size // _SAMPLED + 1], 75, method="nearest")
        samples = np.where(plane.valid, samples, usual)
    for part in (sparse(samples), samples):
        if not all(np.array_equal(part[..., 0], part[..., n]) for n in range(1, part.shape[2])):
            return samples
    return samples[..., :1]


def two_levels(colors: Array) -> tuple[Array, Array] | None:
    """Return the levels of ink and paper if the page has no others. A blank page has one twice."""
    if colors.dtype == bool and colors.shape[2] == 1:
        return np.False_, np.True_
    if colors.shape[2] > 1:
        return None
    for part in (sparse(colors), colors):
        ink, paper = part.min(), part.max()
        if np.count_nonzero(part == ink) + np.count_nonzero(part == paper) < part.size:
            return None
    return ink, paper


def pictures_of_mixed_page(colors: Array) -> Array | None:
    """Return the pixels of the pictures if the print beside them is black and white already."""
    white = colors.max()
    if np.mean((sparse(colors) == 0).all(axis=2) | (sparse(colors) == white).all(axis=2)) < 0.1:
        return None
    is_black, is_white = colors[..., 0] == 0, colors[..., 0] == white
    for color in range(1, colors.shape[2]):
        is_black &= colors[..., color] == 0
        is_white &= colors[..., color] == white
    is_picture = dilated(~(is_black | is_white), _BESIDE_PICTURES)
    return is_picture if (is_black & ~is_picture).any() else None


def black_and_scale(colors: Array) -> tuple[float, float]:
    """Return the level of no light, and the factor that brings the page's light into 0 to 255."""
    if colors.dtype == np.uint8:
        return 0.0, 1.0
    black = min(float(colors.min()), 0.0)
    return black, 255 / (float(colors.max()) - black or 1)


def grey_bytes(
    plane: Plane, colors: Array, mix: Callable[[list[Array]], Array] | None = None
) -> Array:
    """Return the page as uint8. `mix` joins red, green and blue; by default they are averaged."""
    if colors.shape[2] == 1 and colors.dtype in (np.uint8, bool):
        grey = colors[..., 0]
        return grey * np.uint8(255) if grey.dtype == bool else np.ascontiguousarray(grey)
    black, scale = black_and_scale(colors)
    real = np.result_type(colors.dtype, np.float32)

    def convert(rows: slice) -> Array:
        lights = [colors[rows, :, n].astype(real) for n in range(colors.shape[2])]
        if (black, scale) != (0, 1):
            lights = [(light - black) * scale for light in lights]
        grey: Array = mix(lights) if mix and lights[1:] else sum(lights) / len(lights)
        return (grey + 0.5).clip(0, 255)

    return by_strips(plane, convert, np.uint8)


def cell_means(values: Array, side: int) -> Array:
    """Return the mean of each square of that side, as float32. The last ones may be smaller."""
    rows = [np.arange(0, length, side) for length in values.shape[:2]]
    sums = np.zeros((len(rows[0]), *values.shape[1:]), np.float32)
    for offset in range(side):
        part = values[offset::side]
        sums[: len(part)] += part
    sums = np.add.reduceat(sums, rows[1], axis=1)
    heights, widths = (np.diff(r, append=n) for r, n in zip(rows, values.shape, strict=False))
    counts = np.outer(heights, widths).astype(np.float32)
    return sums / counts.reshape(counts.shape + (1,) * (values.ndim - 2))


def reduced(colors: Array, length: int) -> tuple[Array, int]:
    """Return the page from 0 to 255 with about so many pixels along it, and their side."""
    side = max(round(max(colors.shape[:2]) / length), 1)
    black, scale = black_and_scale(colors)

    def shrunk(light: Array) -> Array:
        if light.dtype != np.uint8:
            light = np.subtract(light, black, dtype=float_for(light.dtype)) * scale
            light = light.astype(np.float32, copy=False)
        return np.asarray(Image.fromarray(np.ascontiguousarray(light)).reduce(side), np.float32)

    # Each color lies in one piece, which is how the measurements read them.
    return np.moveaxis(np.stack([*map(shrunk, np.moveaxis(colors, 2, 0))]), 0, 2), side


def repeated(cells: Array, side: int, width: int) -> Strips:
    """Return the rows of a page in which each cell fills a square of that side."""
    wide = cells.repeat(side, axis=1)[:, :width]
    return lambda rows: wide[np.arange(rows.start, rows.stop) // side]


def interpolated(cells: Array, side: int, width: int) -> Strips:
    """As `repeated`, but the values change linearly between the middles of the cells."""

    def along(values: Array, places: Array) -> Array:
        at = ((places + 0.5) / side - 0.5).clip(0, len(values) - 1)
        first = at.astype(int)
        shares = (at - first).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
        low = values[first]
        return low + (values[np.minimum(first + 1, len(values) - 1)] - low) * shares

    wide = np.ascontiguousarray(along(cells.swapaxes(0, 1), np.arange(width)).swapaxes(0, 1))
    return lambda rows: along(wide, np.arange(rows.start, rows.stop))
