"""The recipes that are worth trying against the noise that was found.

The constants are empirical. Most only say where the search starts, and how far it steps; the
`search` benchmark shows what a change to one does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._engine import Arguments
from .._kernels import Array
from .noise_model import camera_terms
from .survey import ChannelNoise, Survey, rounded

Steps = list[Arguments]


class Family(NamedTuple):
    """A filter with one strength to tune."""

    title: str
    #: From a strength near 1.
    steps: Callable[[float], Steps]
    #: The factor between the strengths to try; 1 for a filter that has none.
    stride: float = 1.0
    #: Whether it is a variant of the family before it, and is tried only at that one's strength.
    is_variant: bool = False


class _Threshold(NamedTuple):
    """How far an impulse stands out: a share of the picture's span, and some of its fine noise."""

    spans: float
    deviations: float

    def of(self, channels: list[ChannelNoise], strength: float) -> float | list[float]:
        span = np.array([channel.span for channel in channels])
        deviation = np.array([channel.deviation for channel in channels])
        return rounded(strength * (self.spans * span + self.deviations * deviation))


class _Level(NamedTuple):
    """The parameter of a smoothing filter that follows the noise."""

    name: str
    #: Its first value, in standard deviations of the noise.
    factor: float
    stride: float


_SWITCHING, _OUTLIER = _Threshold(0.17, 4), _Threshold(0.15, 3)
_IMPULSE_STRIDE, _GAUSSIAN_STRIDE = 1.4, 1.3
#: Densities of impulses that call for one more pass, and for a wider switching or plain median.
_DENSE, _DENSER, _DENSEST = 0.04, 0.15, 0.25
#: The adaptive median's greatest radius grows by this from no salt and pepper to nothing else.
_RADIUS_PER_DENSITY = 8

_DCT, _UNSTABILISED_DCT = _Level("sigma", 0.95, 1.15), _Level("sigma", 1.3, 1.25)
_NON_LOCAL, _BILATERAL = _Level("strength", 1, 1.15), _Level("sigma_range", 2.2, 1.3)
#: On a larger image, the widest blocks would take seconds for a tenth of a decibel.
_SAMPLES_FOR_WIDEST_BLOCKS = 2**21
#: Of the line that stands in for speckle's variance, in speckle × level. The tangent's is 2.
_SPECKLE_SLOPE = 1.6
#: A gain this many times smaller than the noise makes Anscombe's transform a plain scaling.
_NO_GAIN = 300
_CAMERA_DIGITS = 7


def _against_random_impulses(
    channels: list[ChannelNoise], density: float, first: Steps
) -> Iterator[Family]:
    def switching(radius: int, iterations: int) -> Family:
        def steps(strength: float) -> Steps:
            step: Arguments = {"op": "switching_median", "radius": radius}
            threshold = _SWITCHING.of(channels, strength)
            return [*first, step | {"threshold": threshold, "iterations": iterations}]

        return Family("Switching median", steps, _IMPULSE_STRIDE)

    def removal(strength: float) -> Steps:
        return [*first, {"op": "remove_outliers", "threshold": _OUTLIER.of(channels, strength)}]

    passes = 1 if density < _DENSE else 2
    yield switching(1, passes)
    yield switching(2 if density > _DENSER else 1, passes + 1)
    yield Family("Remove outliers", removal, _IMPULSE_STRIDE)
    median = {"op": "median", "radius": 2 if density > _DENSEST else 1}
    yield Family("Median", lambda _: [*first, median])


def impulse_families(survey: Survey) -> Iterator[Family]:
    """The first is the best guess."""
    channels = survey.channels
    density = max(channel.salt_and_pepper for channel in channels)
    first = [survey.salt_and_pepper_step] if density else []
    if random := max(channel.outliers.random for channel in channels):
        yield from _against_random_impulses(channels, random, first)
    elif density:
        yield Family("Remove impulses", lambda _: first)
        adaptive = {"op": "adaptive_median", "max_radius": 2 + round(_RADIUS_PER_DENSITY * density)}
        yield Family("Adaptive median", lambda _: [adaptive])
    elif hot := [c.outliers.hot_threshold for c in channels if c.outliers.hot]:
        threshold = rounded([c.outliers.hot_threshold or max(*hot, c.span) for c in channels])
        step = {"op": "remove_outliers", "threshold": threshold, "which": "bright"}
        yield Family("Remove hot pixels", lambda _: [step])


def _as_shot_noise(channel: ChannelNoise, levels: Array) -> tuple[float, float, float]:
    """Gain, offset and sigma; for speckle, those of the line nearest to its variance."""
    variance = channel.variance
    if variance.speckle:
        level = float(np.mean(levels))
        gain = _SPECKLE_SLOPE * variance.speckle * abs(level)
        variance = variance._replace(
            constant=float(variance.at(level)), gain=gain, dark=level, speckle=0
        )
    if not variance.gain:
        sigma = variance.constant**0.5 or 1.0
        return sigma / _NO_GAIN, float(np.mean(levels)), sigma
    return camera_terms(channel._replace(variance=variance))


def _stabilising(
    survey: Survey, channels: list[ChannelNoise], sample: Array
) -> tuple[Steps, Steps]:
    """The steps before and after a filter that make the noise alike at all levels, if it is not."""
    if not any(channel.variance.gain or channel.variance.speckle for channel in channels):
        return [], []
    levels = [values[np.isfinite(values)] for values in sample.swapaxes(0, 1)]
    terms = np.array([_as_shot_noise(*pair) for pair in zip(channels, levels, strict=True)]).T
    named = zip(("gain", "offset", "sigma"), terms, strict=True)
    camera = {name: rounded(values, _CAMERA_DIGITS) for name, values in named}
    back = {"op": "convert", "dtype": survey.image.dtype.name}
    return [{"op": "anscombe", **camera}], [{"op": "inverse_anscombe", **camera}, back]


def _correlation(survey: Survey, channels: list[ChannelNoise]) -> list[float]:
    """Along the filtered axes, in their order."""
    axes = survey.layout.axes
    down_and_across = np.mean([channel.variance.correlation for channel in channels], axis=0)
    found: list[float] = down_and_across.round(2).tolist()[-len(axes) :]
    return found if axes[0] <= axes[-1] else found[::-1]


def smoothing_families(
    survey: Survey, channels: list[ChannelNoise], sample: Array
) -> Iterator[Family]:
    deviation = np.array([channel.deviation or 1e-9 for channel in channels])
    correlation = _correlation(survey, channels)
    shaped = {"correlation": correlation} if any(correlation) else {}
    before, after = _stabilising(survey, channels, sample)

    def family(title: str, step: Arguments, level: _Level, is_stabilised: bool = True) -> Family:
        def steps(strength: float) -> Steps:
            if before and is_stabilised:
                return [*before, step | {level.name: rounded(level.factor * strength)}, *after]
            return [step | {level.name: rounded(level.factor * strength * deviation)}]

        return Family(title, steps, level.stride)

    is_small = math.prod(survey.image.shape) <= _SAMPLES_FOR_WIDEST_BLOCKS
    for size in (8, 4, 16 if is_small else 12):
        blocks = {"op": "dct_denoise", "block_size": size, **shaped}
        yield family("DCT denoise", blocks, _DCT)._replace(is_variant=size != 8)
    if before:
        plain = {"op": "dct_denoise", **shaped}
        yield family("DCT denoise", plain, _UNSTABILISED_DCT, is_stabilised=False)
    for patch in (2, 1):
        patches = {"op": "non_local_means", "radius": 5, "patch_radius": patch}
        yield family("Non-local means", patches, _NON_LOCAL)._replace(is_variant=patch == 1)
    yield family("Bilateral", {"op": "bilateral", "radius": 3, "sigma_spatial": 1.6}, _BILATERAL)

    def gaussian(strength: float) -> Steps:
        return [{"op": "gaussian", "sigma": rounded(strength)}]

    yield Family("Gaussian", gaussian, _GAUSSIAN_STRIDE)
