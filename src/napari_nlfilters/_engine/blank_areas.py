"""Areas of one value, which are either padding around a picture or the blank paper under print."""

from __future__ import annotations

import numpy as np

from .._kernels import Array, portable
from .small_filters import by_plane

#: A mark is narrower than twice this radius, and has blank paper on both sides.
_MARK_RADIUS = 8
#: Blank paper differs from the ground by less than this share of what the ink does.
_RIPPLE = 0.08
#: In print, marks are at least this share of the samples outside the flat areas.
_LEAST_MARKS = 0.03
#: The ground is at least this share of all samples.
_LEAST_GROUND = 0.02


def _spread(planes: Array, radius: int, greatest: bool) -> Array:
    """Return the dilation or the erosion of a mask of (plane, y, x)."""
    return (
        by_plane(lambda filters, p: filters.extreme(p, radius, greatest), planes, radius, "edge")
        > 0
    )


def flat_areas(sample: Array) -> Array:
    """Return where a sample lies in a square of one value, along the last two axes.

    Areas of NaN count as flat.
    """
    with np.errstate(over="ignore"):
        planes = np.nan_to_num(sample, posinf=0, neginf=0).astype(np.float32)
    return by_plane(portable.is_flat, planes, 2 * portable.FLAT_RADIUS, "edge")


def is_print(planes: Array) -> bool:
    """Return whether (plane, y, x) shows sharp marks on a blank ground, as print and drawings do.

    Such a ground is part of the picture, and shows that it has no noise. Padding has no marks on
    it, and says nothing about the picture that it surrounds.
    """
    is_known = np.isfinite(planes)
    is_flat = flat_areas(planes) & is_known
    if is_flat.mean() < _LEAST_GROUND:
        return False
    values, counts = np.unique(planes[is_flat], return_counts=True)
    ground = values[counts.argmax()]
    contrast = abs(planes - ground)
    others = contrast[is_known & ~is_flat]
    if not others.size:
        return False
    ink = np.quantile(others, 0.99)
    # A small patch of the ground is enough between two marks, and JPEG may have made it ripple.
    is_blank = _spread(contrast < _RIPPLE * ink, 1, False) & (contrast == 0)
    is_between = _spread(_spread(is_blank, _MARK_RADIUS, True), _MARK_RADIUS, False)
    marks = np.count_nonzero(is_between & (contrast > ink / 2))
    return bool(marks > _LEAST_MARKS * others.size)
