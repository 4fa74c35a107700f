"""How many samples of a plane are impulses, and of which kind."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._engine import filtered
from .._kernels import Array, ValueBounds
from .._kernels.portable import examine, scaled
from ..operations.rank import maximum, median, minimum, percentile
from .variance import Variance

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
_PLANE = {"axes": (0, 1), "channel_axis": None, "backend": "cpu", "mode": "mirror"}
# Fewer outliers than this are the picture's own glints, unless they are very bright.
_LEAST_DENSITY = 5e-4
_LEAST_COUNT = 5
#: The distance between the quartiles of a normal distribution, in standard deviations.
_QUARTILES = 1.35
# The rest are empirical.
#: An outlier is beyond the sum of so many deviations, photons, and spans of the picture.
_DEVIATIONS, _PHOTONS, _SPANS = 6, 4, 0.05
#: The share of impulses that hide under a limit of one span, and the least that are ever seen.
_HIDDEN_PER_SPAN, _LEAST_SEEN = 1.6, 0.15
#: A hot pixel stands out by this many spans. The threshold is a share of the faintest one's height.
_HOT_SPANS, _HOT_MARGIN = 0.6, 0.7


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


def salt_and_pepper_density(planes: Sequence[Array], value_range: ValueBounds) -> float:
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
        spread = (
            percentile(plane, 75, 2, **options) - percentile(plane, 25, 2, **options)
        ) / _QUARTILES
        deviation = np.maximum(spread, np.sqrt(variance.at(level)))
        limit = _DEVIATIONS * deviation + _PHOTONS * variance.gain + _SPANS * span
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
    if is_outlier.mean() >= _LEAST_DENSITY and is_outlier.sum() >= _LEAST_COUNT:
        # Impulses lower than the limit go unseen.
        seen = np.clip(1 - _HIDDEN_PER_SPAN * limit / span, _LEAST_SEEN, 1).mean()
        return Outliers(random=min(float(is_outlier.mean() / seen), 0.5))
    is_hot = excess > np.maximum(2 * limit, _HOT_SPANS * span)
    if not is_hot.any():
        return Outliers()
    return Outliers(
        hot=float(is_hot.mean()), hot_threshold=_HOT_MARGIN * float(excess[is_hot].min())
    )
