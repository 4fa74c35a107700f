"""How many samples of a plane are impulses, and of which kind."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._engine.planes import filtered
from .._kernels.portable.salt_and_pepper import examine, scaled
from .._kernels.tile import Array
from ..operations.rank import maximum, median, minimum, percentile
from ._variance import Variance

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
_PLANE = {"axes": (0, 1), "channel_axis": None, "backend": "cpu", "mode": "mirror"}
# Fewer outliers than this are the picture's own glints, unless they are very bright.
_LEAST_DENSITY = 5e-4


class Outliers(NamedTuple):
    #: The density of impulses of any height.
    random: float = 0.0
    hot: float = 0.0
    #: How far above their neighbours all hot pixels lie.
    hot_threshold: float = 0.0


def _is_few_photons(planes: Sequence[Array], black: float) -> bool:
    """A few photons a pixel give zeros among multiples of one step, which are no pepper."""
    values = np.concatenate([plane.ravel() for plane in planes]) - black
    levels, counts = np.unique(values[values > 0], return_counts=True)
    if levels.size < 3 or counts[0] < counts.sum() / 100:
        return False
    return bool(abs(levels[:3] / levels[0] - (1, 2, 3)).max() < 0.1)


def salt_and_pepper_density(planes: Sequence[Array], value_range: Any) -> float:
    black, white = map(float, value_range)
    if black == white or not planes:
        return 0.0
    found = [
        examine(scaled(plane, black, white), np.isfinite(plane), filtered).densities
        if (plane == black).any() or (plane == white).any()
        else (0, 0)
        for plane in planes
    ]
    pepper, salt = np.average(found, axis=0, weights=[plane.size for plane in planes])
    density = float(salt + pepper * (not (pepper and _is_few_photons(planes, black))))
    # The tail of heavily clipped fine noise looks like a little salt and pepper.
    clipped = np.mean([np.isin(plane, value_range).mean() for plane in planes]) - density
    return density if density >= _LEAST_DENSITY + min(clipped / 5, 0.004) else 0.0


def find_outliers(planes: Sequence[Array], variance: Variance, span: float) -> Outliers:
    """Count where the neighbours are calm. They alone decide that, so the count is fair."""
    excesses, limits = [], []
    options: Any = _PLANE
    for given in planes:
        plane = given.astype(np.float32)
        level = median(plane, 2, **options)
        spread = (percentile(plane, 75, 2, **options) - percentile(plane, 25, 2, **options)) / 1.35
        limit = (
            6 * np.maximum(spread, np.sqrt(variance.at(level))) + 4 * variance.gain + 0.05 * span
        )
        ring = (
            maximum(plane, footprint=_RING, **options),
            minimum(plane, footprint=_RING, **options),
        )
        is_calm = (np.maximum(ring[0] - level, level - ring[1]) < limit / 2) & np.isfinite(plane)
        excesses.append((plane - level)[is_calm])
        limits.append(limit[is_calm])
    excess, limit = np.concatenate(excesses or [[]]), np.concatenate(limits or [[]])
    if not excess.size:
        return Outliers()
    is_outlier = abs(excess) > limit
    if is_outlier.mean() >= _LEAST_DENSITY and is_outlier.sum() >= 5:
        # Impulses lower than the limit go unseen.
        seen = np.clip(1 - 1.6 * limit / span, 0.15, 1).mean()
        return Outliers(random=min(float(is_outlier.mean() / seen), 0.5))
    is_hot = excess > np.maximum(2 * limit, 0.6 * span)
    if not is_hot.any():
        return Outliers()
    return Outliers(hot=float(is_hot.mean()), hot_threshold=0.7 * float(excess[is_hot].min()))
