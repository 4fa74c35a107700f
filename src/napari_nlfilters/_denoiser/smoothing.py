"""The step against fine noise: fitted, checked for lost picture, and weakened until it passes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .camera_step import CameraFit, Fitted
from .candidates import Steps
from .fine_noise import FineNoise, Verdict, weakened
from .residual_check import holds_picture, periodic_share, repeated_share
from .sample import representative
from .survey import Survey

_FITTED_SAMPLES = 270_000
#: Where half of what is removed is picture, nothing is gained. This leaves a margin.
_MOST_REPEATED = 0.35


class Smoothing(NamedTuple):
    fit: CameraFit
    fitted: Fitted


def loses_picture(before: Array, after: Array, is_joint: bool) -> list[bool]:
    """Return for each channel of (crop, channel, y, x) whether picture shows in its residual.

    A photograph is judged by its brightness, as its colour noise comes in blotches like spots.
    """
    if is_joint:
        return [holds_picture(before.mean(axis=1), after.mean(axis=1))] * before.shape[1]
    return list(map(holds_picture, before.swapaxes(0, 1), after.swapaxes(0, 1)))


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
        result = survey.run(steps, repaired)
        is_lossy = loses_picture(repaired, result, fine.is_joint)
        repeated = _repeated_shares(survey, steps, repaired - result, neighbours)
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
