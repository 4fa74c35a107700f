"""The recipes that are worth trying against the noise that was found.

The constants are empirical. Most only say where the search starts, and how far it steps; the
`search` benchmark shows what a change to one does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._engine import Arguments
from .grain import Grain
from .survey import ChannelNoise, Survey, rounded

Steps = list[Arguments]


class Method(NamedTuple):
    """A filter with one strength to tune."""

    title: str
    #: From a strength near 1.
    steps: Callable[[float], Steps]
    #: The factor between the strengths to try; 1 for a filter that has none.
    stride: float = 1.0


class _Threshold(NamedTuple):
    """How far an impulse stands out: a share of the picture's span, and some of its fine noise."""

    spans: float
    deviations: float

    def of(self, channels: list[ChannelNoise], strength: float) -> float | list[float]:
        span = np.array([channel.span for channel in channels])
        deviation = np.array([channel.grain.deviation for channel in channels])
        return rounded(strength * (self.spans * span + self.deviations * deviation))


_SWITCHING, _OUTLIER = _Threshold(0.17, 4), _Threshold(0.15, 3)
_IMPULSE_STRIDE, _GAUSSIAN_STRIDE = 1.4, 1.4
#: Densities of impulses that call for one more pass, and for a wider switching or plain median.
_DENSE, _DENSER, _DENSEST = 0.04, 0.15, 0.25
#: The adaptive median's greatest radius grows by this from no salt and pepper to nothing else.
_RADIUS_PER_DENSITY = 8


def _against_random_impulses(
    channels: list[ChannelNoise], density: float, first: Steps
) -> Iterator[Method]:
    def switching(radius: int, iterations: int) -> Method:
        def steps(strength: float) -> Steps:
            step: Arguments = {"op": "switching_median", "radius": radius}
            threshold = _SWITCHING.of(channels, strength)
            return [*first, step | {"threshold": threshold, "iterations": iterations}]

        return Method("Switching median", steps, _IMPULSE_STRIDE)

    def removal(strength: float) -> Steps:
        return [*first, {"op": "remove_outliers", "threshold": _OUTLIER.of(channels, strength)}]

    passes = 1 if density < _DENSE else 2
    yield switching(1, passes)
    yield switching(2 if density > _DENSER else 1, passes + 1)
    yield Method("Remove outliers", removal, _IMPULSE_STRIDE)
    median = {"op": "median", "radius": 2 if density > _DENSEST else 1}
    yield Method("Median", lambda _: [*first, median])


def impulse_families(survey: Survey) -> Iterator[Method]:
    """The first is the best guess."""
    channels = survey.channels
    density = max(channel.salt_and_pepper for channel in channels)
    first = [survey.salt_and_pepper_step] if density else []
    if random := max(channel.outliers.random for channel in channels):
        yield from _against_random_impulses(channels, random, first)
    elif density:
        if first[0]["op"] == "adaptive_median":
            yield Method("Adaptive median", lambda _: first)
            return
        yield Method("Remove impulses", lambda _: first)
        adaptive = {"op": "adaptive_median", "max_radius": 2 + round(_RADIUS_PER_DENSITY * density)}
        yield Method("Adaptive median", lambda _: [adaptive])


def hot_pixel_removal(survey: Survey) -> Steps:
    channels = survey.channels
    if not (found := [c.outliers.hot_threshold for c in channels if c.outliers.hot]):
        return []
    threshold = rounded([c.outliers.hot_threshold or max(*found, c.span) for c in channels])
    return [{"op": "remove_hot_pixels", "threshold": threshold}]


def plainer_families(grains: list[Grain]) -> Iterator[Method]:
    """Filters for fine noise that are easier to describe in a paper."""
    strength = rounded([grain.deviation for grain in grains])
    patches = {"op": "non_local_means", "radius": 5, "patch_radius": 2, "strength": strength}
    yield Method("Non-local means", lambda _: [patches])

    def gaussian(strength: float) -> Steps:
        return [{"op": "gaussian", "sigma": rounded(strength), "mode": "reflect"}]

    yield Method("Gaussian", gaussian, _GAUSSIAN_STRIDE)


class Trial(NamedTuple):
    error: float
    title: str
    steps: Steps

    def then(self, later: Trial) -> Trial:
        """Both sets of steps, with the later one's error."""
        title = " + ".join(filter(None, [self.title, later.title]))
        return Trial(later.error, title, self.steps + later.steps)


NOTHING = Trial(0.0, "", [])
