"""The step against fine noise: fitted, checked for lost picture, and weakened until it passes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .camera_step import CameraFit, Fitted
from .candidates import Steps
from .fine_noise import FineNoise, Verdict, weakened
from .representative import representative
from .residual_check import MOST_REPEATED, holds_picture, repeated_share
from .survey import Survey

_FITTED_SAMPLES = 270_000


class Smoothing(NamedTuple):
    fit: CameraFit
    fitted: Fitted


def loses_picture(before: Array, after: Array) -> list[bool]:
    """Return for each channel of (crop, channel, y, x) whether picture shows in its residual."""
    return list(map(holds_picture, before.swapaxes(0, 1), after.swapaxes(0, 1)))


def _repeated_shares(survey: Survey, steps: Steps, neighbours: list[Array]) -> list[float]:
    """Return for each channel how much of the residual repeats in the next plane, if too much."""
    if not neighbours:
        return [0.0] * survey.layout.channels
    first, second = ((own - survey.run(steps, own)).swapaxes(0, 1) for own in neighbours)
    # A plane that was copied has the same noise too, and so says nothing.
    is_copy = [np.array_equal(a, b, equal_nan=True) for a, b in zip(first, second, strict=True)]
    shares = np.where(is_copy, 0, list(map(repeated_share, first, second)))
    return np.where(shares > MOST_REPEATED, shares, 0).tolist()


def checked_smoothing(
    survey: Survey, fine: FineNoise, repair: Steps, repaired: Array
) -> tuple[FineNoise, Smoothing | None]:
    """Return the noise that can be removed without loss of picture, and the step that does it.

    `repaired` is the survey's sample after the steps of `repair`.
    """
    if fine.verdict is not Verdict.NOISY:
        return fine, None
    neighbours = [survey.run(repair, plane) for plane in survey.neighbouring_planes()]
    while fine.verdict is Verdict.NOISY:
        smoothing = fitted_smoothing(survey, fine, repaired, None)
        steps = [smoothing.fitted.step]
        is_lossy = loses_picture(repaired, survey.run(steps, repaired))
        repeated = _repeated_shares(survey, steps, neighbours)
        if not any(is_lossy) and not any(repeated):
            return fine, smoothing
        fine = weakened(survey, fine, repaired, is_lossy, repeated)
    return fine, None


def fitted_smoothing(
    survey: Survey, fine: FineNoise, noisy: Array, clean: Array | None
) -> Smoothing:
    """Fit the step without a check. That is enough where a clean image shows its true error."""
    noisy = survey.without_small_gaps(noisy)
    fit, cut = CameraFit(survey, fine, noisy), representative(noisy, _FITTED_SAMPLES)
    return Smoothing(fit, fit.by_plane(cut(noisy), None if clean is None else cut(clean)))
