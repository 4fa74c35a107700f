"""The fine noise of all channels, as the denoiser sees it, and whether it is worth removing."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._kernels import Array, ValueBounds
from .._kernels.portable import OPPONENTS
from .calm_places import calm_grain, region_grain
from .content import Content
from .full_model import measure_color_grain
from .grain import Caution, Grain
from .model_choice import measure_floor, measure_grain
from .survey import Survey
from .variance import Variance

Planes = list[Array]

# As shares of the picture's span: noise that nobody would see, and the least that is worth the
# risk of taking texture for it. That risk is next to none if the model holds all over the image.
# In a photograph's brightness, which has √3 times the span, lies only a part of its noise.
_CLEAN, _FAINT, FAINT_IF_EVEN, _FAINT_IN_COLOR = 0.01, 0.016, 0.003, 0.0145
#: Bright objects set the span of a fluorescence image, but dim ones drown in its background.
_FAINT_IN_BACKGROUND = 0.0001
#: In levels: rounding a smooth picture to integers is no noise that a filter could remove.
ROUNDING, _ABOVE_ROUNDING = 0.45, 2.0
#: Unrelated channels would put a third of their edges into the brightness.
_ALIKE_CHANNELS, _BRIGHTNESS_SHARE = 12, 0.45
#: A noise floor whose removal took picture away is tried again with this share of its variance.
_REDUCED_VARIANCE = 0.4
#: The floor is worth a try of its own if its deviation is under this share of the model's.
_CLEARLY_LESS = 0.85
#: If more than this share of a residual repeats, too little of it is noise.
_MOSTLY_REPEATED = 0.7
_NO_GRAIN = Grain(Variance(0.0), caution=Caution.REDUCED)


class Verdict(Enum):
    CLEAN = auto()
    FAINT = auto()
    #: It cannot be told from the picture.
    HIDDEN = auto()
    #: Removing it would take picture away too.
    REFUSED = auto()
    #: It is the same in other places or planes, which noise is not.
    REPEATS = auto()
    NOISY = auto()


class FineNoise(NamedTuple):
    #: One for each channel; if `is_joint`, for the brightness and the two colour differences.
    grains: list[Grain]
    is_joint: bool
    verdict: Verdict

    @property
    def variance(self) -> float:
        return float(np.mean([grain.deviation**2 for grain in self.grains]))

    @property
    def is_cautious(self) -> bool:
        cautions = {grain.caution for grain in self.grains if grain.deviation}
        return bool(cautions & {Caution.FLOOR, Caution.REDUCED})


def as_opponents(sample: Array) -> Array:
    """Along the third axis from the end."""
    return np.einsum("ij,...jyx->...iyx", OPPONENTS.astype(sample.dtype), sample)


def _components(survey: Survey, sample: Array, is_joint: bool) -> tuple[list[Planes], ValueBounds]:
    """Return the planes of each channel or opponent colour, and where the first are clipped."""
    measured = survey.measurable(sample).astype(float)
    black, white = survey.ends
    if is_joint:
        measured = as_opponents(measured)
        black, white = (float(OPPONENTS[0] @ np.full(3, end)) for end in (black, white))
    return [list(planes) for planes in measured.swapaxes(0, 1)], (black, white)


def _joint_grains(survey: Survey, sample: Array) -> list[Grain]:
    (bright, *colors), ends = _components(survey, sample, True)
    first = measure_grain(bright, ends, is_photograph=True)
    if first.caution:
        return [first, *(measure_floor(own, bright, ends) for own in colors)]
    return [first, *(measure_color_grain(own, bright, ends, first) for own in colors)]


def _verdict(survey: Survey, grain: Grain, span: float, is_joint: bool) -> Verdict:
    deviation = grain.least_deviation
    share, is_float = deviation / (span or np.inf), survey.image.dtype.kind == "f"
    if survey.content is Content.PHOTONS:
        return Verdict.NOISY if grain.deviation else Verdict.CLEAN
    if survey.content is not Content.LEVELS:
        return Verdict.CLEAN
    if grain.is_texture and (grain.caution or not is_joint):
        return Verdict.HIDDEN if share > _CLEAN else Verdict.CLEAN
    least = _FAINT_IN_BACKGROUND if grain.fills_background else FAINT_IF_EVEN
    is_certain = grain.is_even or grain.fills_background
    if is_certain and share > least and (is_float or deviation > _ABOVE_ROUNDING):
        return Verdict.NOISY
    if share <= _CLEAN or (deviation < ROUNDING and not is_float):
        return Verdict.CLEAN
    if share <= (_FAINT_IN_COLOR if is_joint else _FAINT):
        return Verdict.FAINT
    return Verdict.NOISY if is_joint or grain.is_plain or grain.is_even else Verdict.HIDDEN


def _judged(survey: Survey, grains: list[Grain], is_joint: bool) -> FineNoise:
    spans = [channel.span for channel in survey.channels]
    if is_joint:
        return FineNoise(grains, True, _verdict(survey, grains[0], float(np.mean(spans)), True))
    verdicts = [_verdict(survey, *pair, False) for pair in zip(grains, spans, strict=True)]
    verdict = max(verdicts, key=lambda own: own.value)
    if verdict is Verdict.NOISY:  # A channel that shows no noise must pass through.
        grains = [
            _NO_GRAIN if own is Verdict.HIDDEN or grain.is_texture else grain
            for grain, own in zip(grains, verdicts, strict=True)
        ]
    return FineNoise(grains, False, verdict)


def _all_local_or_none(survey: Survey, sample: Array, grains: list[Grain]) -> list[Grain]:
    """One step measures the variance locally in all channels, so each must give evidence for it."""
    kinds = {grain.is_local for grain in grains if grain.deviation}
    if len(kinds) < 2:
        return grains
    channels, ends = _components(survey, sample, False)
    return [
        measure_grain(planes, ends, may_be_local=False) if grain.is_local else grain
        for grain, planes in zip(grains, channels, strict=True)
    ]


def fine_noise_of(survey: Survey, sample: Array) -> FineNoise:
    """`sample` is the survey's, free of impulses if it had any."""
    layout, grains = survey.layout, [channel.grain for channel in survey.channels]
    is_rgb = layout.channels == 3 and layout.channel_axis == len(layout.shape) - 1
    # The channels of a microscope may be stored like colours, but share neither picture nor noise.
    deviations = [grain.deviation for grain in grains]
    if is_rgb and max(deviations) < _ALIKE_CHANNELS * min(deviations) and _are_related(sample):
        return _judged(survey, _joint_grains(survey, sample), True)
    return _judged(survey, _all_local_or_none(survey, sample, grains), False)


def assumed_noise(survey: Survey, sample: Array, is_joint: bool) -> FineNoise:
    """Return the noise of the region that the user has marked, or else of the calmest places."""
    components, ends = _components(survey, sample, is_joint)
    guides = [components[0] if is_joint else own for own in components]
    if survey.empty is None:
        grains = [calm_grain(*pair, ends) for pair in zip(components, guides, strict=True)]
    else:
        parts = as_opponents(survey.empty) if is_joint else survey.empty
        grains = [
            region_grain([*parts[:, n]], [*parts[:, 0 if is_joint else n]], *pair, ends)
            for n, pair in enumerate(zip(components, guides, strict=True))
        ]
    has_noise = any(grain.deviation for grain in grains)
    return FineNoise(grains, is_joint, Verdict.NOISY if has_noise else Verdict.CLEAN)


def channel_grains(survey: Survey, fine: FineNoise) -> list[Grain]:
    """Return the noise of the image's own channels, in keeping with what the search has settled."""
    grains = [channel.grain for channel in survey.channels]
    if not fine.is_joint:
        return [new if new.deviation else old for old, new in zip(grains, fine.grains, strict=True)]
    if fine.is_cautious or any(grain.caution for grain in grains):
        return [Grain(Variance(fine.variance), fine.grains[0].spectrum, fine.variance**0.5)] * 3
    return grains


def _weaker(grain: Grain, floor: Grain, repeated: float) -> Grain:
    """A full model gives way to the noise floor, that to a part of itself, and that to nothing."""
    if not grain.caution and floor.deviation < _CLEARLY_LESS * grain.deviation:
        return floor
    if grain.caution is Caution.REDUCED or repeated > _MOSTLY_REPEATED or not floor.deviation:
        return _NO_GRAIN
    kept = min(1 - repeated, _REDUCED_VARIANCE) * (grain.deviation / floor.deviation) ** 2
    return floor.times(kept)._replace(caution=Caution.REDUCED)


def weakened(
    survey: Survey, fine: FineNoise, sample: Array, is_lossy: list[bool], repeated: list[float]
) -> FineNoise:
    """Return a more cautious model for the channels whose residual held picture.

    `repeated` is the share of each channel's residual that was found again in another place or
    plane, and 0 where that share was small.
    """
    components, ends = _components(survey, sample, fine.is_joint)
    failed = [lossy or share > 0 for lossy, share in zip(is_lossy, repeated, strict=True)]
    if fine.is_joint or any(grain.is_local for grain in fine.grains):
        failed, repeated = [True] * len(failed), [max(repeated)] * len(failed)
    grains = list(fine.grains)
    for channel in np.flatnonzero(failed):
        floor = measure_floor(
            components[channel], components[0 if fine.is_joint else channel], ends
        )
        grains[channel] = _weaker(grains[channel], floor, repeated[channel])
    judged = _judged(survey, grains, fine.is_joint)
    if judged.verdict is Verdict.NOISY:
        return judged
    return judged._replace(verdict=Verdict.REPEATS if any(repeated) else Verdict.REFUSED)


def _are_related(sample: Array) -> bool:
    """Whether the brightness holds most of the picture's edges."""
    slopes = np.diff(
        as_opponents(np.nan_to_num(sample, posinf=0, neginf=0).astype(float))[..., ::4], axis=-1
    )
    power = (slopes**2).sum(axis=(0, 2, 3))
    return bool(power[0] > _BRIGHTNESS_SHARE * power.sum())
