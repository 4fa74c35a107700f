"""Small filters along the last two axes of a sample, for the measurements that are made on it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._kernels import Array, cpu
from .._kernels.portable import Sheets, blur_radius


def _by_plane(work: Callable[[Sheets, Array], Array], values: Array, margin: int) -> Array:
    """Run a filter that needs this margin on each plane, whose border is mirrored."""
    sheets = Sheets(cpu, values.shape[-2] == 1)
    widths = [(side // 2,) * 2 for side in sheets.sides(2 * margin + 1)]
    planes = values.reshape(-1, *values.shape[-2:]).astype(np.float32, copy=False)
    return np.reshape([work(sheets, np.pad(p, widths, "symmetric")) for p in planes], values.shape)


def blurred(values: Array, sigma: float) -> Array:
    return _by_plane(lambda sheets, plane: sheets.blurred(plane, sigma), values, blur_radius(sigma))


def widened(values: Array, radius: int) -> Array:
    """Return the greatest value within the radius of each sample."""
    return _by_plane(lambda sheets, plane: sheets.extreme(plane, radius, True), values, radius)


def normalised(*images: Array) -> list[Array]:
    """Return them as float32 in units of the first one's size, so that squares cannot overflow."""
    size = float(np.nanmax(abs(images[0]), initial=0)) or 1.0
    return [(image / size).clip(-1e6, 1e6).astype(np.float32) for image in images]
