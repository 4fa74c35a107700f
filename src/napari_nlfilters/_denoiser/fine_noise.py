"""The fine noise of all channels, as the denoiser sees it, and whether it is worth removing."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .._kernels.portable import OPPONENTS
from .content import Content
from .grain import Grain, measure_colour_grain, measure_grain
from .survey import Survey

# As shares of the picture's span: noise that nobody would see, and the least that is worth the
# risk of taking texture for it. That risk is next to none if the model holds all over the image.
# In a photograph's brightness, which has √3 times the span, lies only a part of its noise.
_CLEAN, _FAINT, _FAINT_IF_EVEN, _FAINT_IN_COLOUR = 0.01, 0.016, 0.003, 0.0145
#: In levels: rounding a smooth picture to integers is no noise that a filter could remove.
_ROUNDING, _ABOVE_ROUNDING = 0.45, 2.0
#: Unrelated channels would put a third of their edges into the brightness.
_ALIKE_CHANNELS, _BRIGHTNESS_SHARE = 12, 0.45


class Verdict(Enum):
    CLEAN = auto()
    FAINT = auto()
    #: It cannot be told from the picture.
    HIDDEN = auto()
    NOISY = auto()


class FineNoise(NamedTuple):
    #: One for each channel; if `is_joint`, for the brightness and the two colour differences.
    grains: list[Grain]
    is_joint: bool
    verdict: Verdict

    @property
    def variance(self) -> float:
        return float(np.mean([grain.deviation**2 for grain in self.grains]))


def as_opponents(sample: Array) -> Array:
    """Along the third axis from the end."""
    return np.einsum("ij,...jyx->...iyx", OPPONENTS.astype(sample.dtype), sample)


def _joint_grains(survey: Survey, sample: Array) -> list[Grain]:
    bright, *colours = map(
        list, as_opponents(survey.without_flat_areas(sample).astype(float)).swapaxes(0, 1)
    )
    black, white = (float(OPPONENTS[0] @ np.full(3, end)) for end in survey.ends)
    first = measure_grain(bright, (black, white), is_photograph=True)
    return [first, *(measure_colour_grain(own, bright, (black, white), first) for own in colours)]


def _verdict(survey: Survey, grain: Grain, span: float, is_joint: bool) -> Verdict:
    deviation = grain.least_deviation
    share, is_float = deviation / (span or np.inf), survey.image.dtype.kind == "f"
    if survey.content is Content.PHOTONS:
        return Verdict.NOISY
    if survey.content is not Content.LEVELS:
        return Verdict.CLEAN
    if grain.is_texture:
        return Verdict.HIDDEN if share > _CLEAN else Verdict.CLEAN
    if grain.is_even and share > _FAINT_IF_EVEN and (is_float or deviation > _ABOVE_ROUNDING):
        return Verdict.NOISY
    if share <= _CLEAN or (deviation < _ROUNDING and not is_float):
        return Verdict.CLEAN
    if share <= (_FAINT_IN_COLOUR if is_joint else _FAINT):
        return Verdict.FAINT
    return Verdict.NOISY if is_joint or grain.is_plain or grain.is_even else Verdict.HIDDEN


def fine_noise_of(survey: Survey, sample: Array) -> FineNoise:
    """`sample` is the survey's, free of impulses if it had any."""
    layout, channels = survey.layout, survey.channels
    is_rgb = layout.channels == 3 and layout.channel_axis == len(layout.shape) - 1
    # The channels of a microscope may be stored like colours, but share neither picture nor noise.
    deviations = [channel.grain.deviation for channel in channels]
    if is_rgb and max(deviations) < _ALIKE_CHANNELS * min(deviations) and _are_related(sample):
        grains = _joint_grains(survey, sample)
        span = float(np.mean([channel.span for channel in channels]))
        return FineNoise(grains, True, _verdict(survey, grains[0], span, True))
    verdicts = [_verdict(survey, c.grain, c.span, False) for c in channels]
    grains = [
        c.grain if verdict is not Verdict.HIDDEN else Grain(c.grain.variance.times(0))
        for c, verdict in zip(channels, verdicts, strict=True)
    ]
    return FineNoise(grains, False, max(verdicts, key=lambda verdict: verdict.value))


def _are_related(sample: Array) -> bool:
    """Whether the brightness holds most of the picture's edges."""
    slopes = np.diff(
        as_opponents(np.nan_to_num(sample, posinf=0, neginf=0).astype(float))[..., ::4], axis=-1
    )
    power = (slopes**2).sum(axis=(0, 2, 3))
    return bool(power[0] > _BRIGHTNESS_SHARE * power.sum())
