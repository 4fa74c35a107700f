"""The step against fine noise: fitted, checked for lost picture, and weakened until it passes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .camera_step import CameraFit, Fitted
from .candidates import Steps
from .content import Content
from .fine_noise import FineNoise, Verdict, assumed_noise, weakened
from .grain import Caution, Grain
from .residual_check import (
    holds_filaments,
    holds_picture,
    is_textured,
    periodic_share,
    repeated_share,
)
from .sample import representative
from .spectrum import neighbour_correlation
from .survey import Survey

_FITTED_SAMPLES = 270_000
#: Where half of what is removed is picture, nothing is gained. This leaves a margin.
_MOST_REPEATED = 0.35
# These are empirical.
#: A correlation between neighbours.
_SMOOTH = 0.2
#: As a share of the picture's span.
_FAINT_GRAIN = 0.05


class Smoothing(NamedTuple):
    fit: CameraFit
    fitted: Fitted


class Checked(NamedTuple):
    fine: FineNoise
    smoothing: Smoothing | None
    #: Whether what it removes may be a texture of the picture.
    is_doubtful: bool = False


def loses_picture(
    survey: Survey, before: Array, after: Array, is_joint: bool, has_grain: bool = False
) -> list[bool]:
    """Return for each channel of (crop, channel, y, x) whether picture shows in its residual.

    A photograph is judged by its brightness, as its colour noise comes in blotches like spots.
    """

    def is_lossy(image: Array, result: Array) -> bool:
        traits = has_grain, survey.content is Content.PHOTONS
        return holds_picture(image, result, *traits) or holds_filaments(image, result)

    if is_joint:
        return [is_lossy(before.mean(axis=1), after.mean(axis=1))] * before.shape[1]
    return [*map(is_lossy, before.swapaxes(0, 1), after.swapaxes(0, 1))]


def _share_in_next_plane(first: Array, second: Array) -> float:
    # A plane that was copied has the same noise too, and so says nothing.
    return 0.0 if np.array_equal(first, second, equal_nan=True) else repeated_share(first, second)


def _repeated_shares(
    survey: Survey, steps: Steps, residual: Array, neighbours: list[Array]
) -> list[float]:
    """Return for each channel how much of its residual repeats, or 0 if that is little."""
    shares = [periodic_share(own) for own in residual.swapaxes(0, 1)]

    def in_next_plane(steps: Steps) -> list[float]:
        first, second = ((own - survey.run(steps, own)).swapaxes(0, 1) for own in neighbours)
        return list(map(_share_in_next_plane, first, second))

    # Without its blend the step is four times as fast, and removes nearly the same.
    plain = [{name: own for name, own in step.items() if name != "blend"} for step in steps]
    if neighbours and max(in_next_plane(plain)) > _MOST_REPEATED / 4:
        shares = list(map(max, shares, in_next_plane(steps)))
    return [share if share > _MOST_REPEATED else 0.0 for share in shares]


def _weakened_until_it_passes(
    survey: Survey, fine: FineNoise, repair: Steps, repaired: Array
) -> Checked:
    neighbours = [survey.run(repair, plane) for plane in survey.neighbouring_planes()]
    has_texture = False
    while fine.verdict is Verdict.NOISY:
        smoothing = fitted_smoothing(survey, fine, repaired, None)
        steps = [smoothing.fitted.step]
        result = survey.run(steps, repaired)
        is_lossy = loses_picture(survey, repaired, result, fine.is_joint)
        repeated = _repeated_shares(survey, steps, repaired - result, neighbours)
        if not any(is_lossy) and not any(repeated):
            if neighbours:  # They would have shown a texture.
                return Checked(fine, smoothing)
            # If even the noise floor held picture, a part of it may too.
            has_texture |= any(x.deviation and x.caution is Caution.REDUCED for x in fine.grains)
            if fine.is_joint:  # The colors of a photograph would have shown any other texture.
                return Checked(fine, smoothing, has_texture)
            pairs = [*zip(fine.grains, repaired.swapaxes(0, 1), result.swapaxes(0, 1), strict=True)]
            is_lossy = [_is_smooth(own) and is_textured(*images) for own, *images in pairs]
            has_texture = has_texture or any(is_lossy)
            if not any(is_lossy) or survey.is_said_noisy:
                is_doubtful = has_texture or any(map(_may_be_spots, fine.grains))
                return Checked(fine, smoothing, is_doubtful)
        fine = weakened(survey, fine, repaired, is_lossy, repeated)
    return Checked(fine, None)


def _is_smooth(grain: Grain) -> bool:
    """No picture through a lens is as sharp as white noise, so only smooth grain is in doubt."""
    return max(neighbour_correlation(grain.spectrum)) > _SMOOTH


def _may_be_spots(grain: Grain) -> bool:
    """Crowded vesicles behind a lens have the very statistics of blurred shot noise."""
    return bool(grain.deviation) and min(neighbour_correlation(grain.spectrum)) > _SMOOTH


def _is_faint(survey: Survey, fine: FineNoise) -> bool:
    spans = [channel.span for channel in survey.channels]
    pairs = zip(fine.grains, [np.mean(spans) * 3**0.5] if fine.is_joint else spans, strict=False)
    return all(grain.deviation <= _FAINT_GRAIN * span for grain, span in pairs)


def _is_harmless(
    survey: Survey, fine: FineNoise, steps: Steps, before: Array, repair: Steps
) -> bool:
    """Return whether grain that nothing vouches for is like noise in every way."""
    after = survey.run(steps, before)
    images = [own.mean(axis=1, keepdims=True) if fine.is_joint else own for own in (before, after)]
    if any(map(is_textured, *(image.swapaxes(0, 1) for image in images))):
        return False
    if any(loses_picture(survey, before, after, fine.is_joint, has_grain=True)):
        return False
    neighbours = [survey.run(repair, plane) for plane in survey.neighbouring_planes()]
    return not any(_repeated_shares(survey, steps, before - after, neighbours))


def checked_smoothing(survey: Survey, fine: FineNoise, repair: Steps, repaired: Array) -> Checked:
    """Return the noise that can be removed without loss of picture, and the step that does it.

    `repaired` is the survey's sample after the steps of `repair`.
    """
    found = Checked(fine, None)
    if fine.verdict is Verdict.NOISY and survey.empty is None:
        found = _weakened_until_it_passes(survey, fine, repair, repaired)
    if survey.is_said_noisy:
        if found.smoothing is not None and not found.fine.is_cautious:
            return found
    elif fine.verdict is not Verdict.HIDDEN:
        return found
    assumed = assumed_noise(survey, repaired, fine.is_joint)
    may_be_noise = survey.is_said_noisy or _is_faint(survey, assumed)
    if assumed.verdict is not Verdict.NOISY or survey.image.dtype == bool or not may_be_noise:
        return found
    smoothing = fitted_smoothing(survey, assumed, repaired, None)
    steps = [smoothing.fitted.step]
    if survey.is_said_noisy and survey.empty is None:
        return Checked(assumed, smoothing, True)
    if survey.is_said_noisy:
        is_lossy = loses_picture(survey, repaired, survey.run(steps, repaired), fine.is_joint, True)
        return Checked(assumed, smoothing, any(is_lossy))
    is_harmless = _is_harmless(survey, assumed, steps, repaired, repair)
    return Checked(assumed, smoothing, True) if is_harmless else found


def fitted_smoothing(
    survey: Survey, fine: FineNoise, noisy: Array, clean: Array | None
) -> Smoothing:
    """Fit the step without a check. That is enough where a clean image shows its true error."""
    noisy = survey.without_small_gaps(noisy)
    fit, cut = CameraFit(survey, fine, noisy), representative(noisy, _FITTED_SAMPLES)
    return Smoothing(fit, fit.by_plane(cut(noisy), None if clean is None else cut(clean)))
