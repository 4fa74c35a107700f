"""Estimates of a recipe's mean squared error, with a clean image and without."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import Array
from ..operations.noise import add_impulse_noise, add_salt_and_pepper
from .candidates import Steps
from .survey import ChannelNoise, Survey, rounded

#: Gives the expected error of steps.
Risk = Callable[[Steps], float]

_MOST_MEAN_SHIFT = 0.006
# As a share of the noise. A smaller probe is noisier for filters that switch; a larger one biased.
_PROBE = 0.3
#: The offset's correction takes this share of the shift each time, as rounding makes that jump.
_CORRECTIONS, _DAMPING = 5, 0.6
#: A shift within so many standard errors of the mean is chance.
_CHANCE_ERRORS = 3
#: The widest rim of a crop that is left out of a mean.
_RIM = 4


def mean_square(values: Array) -> float:
    return _mean(np.square(values, dtype=float))


def _mean(values: Array) -> float:
    """Without the crops' rims, where filters see a border that the image does not have."""
    margins = (min(_RIM, length // 8) for length in values.shape[2:])
    inner = values[
        (..., *(slice(m, n - m) for m, n in zip(margins, values.shape[2:], strict=True)))
    ]
    finite = inner[np.isfinite(inner)]
    return float(finite.mean(dtype=float)) if finite.size else 0.0


def keeping_the_mean(survey: Survey, steps: Steps, noisy: Array) -> Steps | None:
    """The steps, corrected if they can be; None if they would shift the mean intensity."""
    result, is_stabilised = survey.run(steps, noisy), steps[0]["op"] == "anscombe"
    corrections = []
    for channel in range(noisy.shape[1]):
        old, new, correction = noisy[:, [channel]], result[:, [channel]], 0.0
        # The inverse transform is unbiased for Poisson counts, but a real detector's differ a
        # little, and so does rounding a smooth background. Its offset makes up for both.
        for attempt in range(_CORRECTIONS + 1 if is_stabilised else 1):
            stored = (
                new + correction
                if survey.image.dtype.kind == "f"
                else np.floor(new + correction + 0.5)
            )
            shift = _mean(stored - old)
            if is_stabilised and attempt < _CORRECTIONS:
                correction -= _DAMPING * shift
        # Data about zero has no mean to speak of, only the chance one of its noise.
        if abs(shift) > max(
            _MOST_MEAN_SHIFT * abs(_mean(old)),
            _CHANCE_ERRORS * math.sqrt(mean_square(stored - old) / old.size),
        ):
            return None
        corrections.append(correction)
    return [
        step | {"offset": rounded(np.add(step["offset"], corrections), 7)}
        if step["op"] == "inverse_anscombe"
        else step
        for step in steps
    ]


def against_reference(survey: Survey, noisy: Array, clean: Array) -> Risk:
    return lambda steps: mean_square(survey.run(steps, noisy) - clean)


def by_simulation(survey: Survey, stand_in: Array) -> Risk:
    """For impulses: hit a repaired copy with the same kind, and see how well that is undone."""
    options: dict[str, Any] = {"seed": 0, "channel_axis": None, "backend": "cpu"}
    planes = []
    for channel, clean in zip(survey.channels, stand_in.swapaxes(0, 1), strict=True):
        known = clean[np.isfinite(clean)]
        ends = (known.min(), known.max()) if known.size else (0, 1)
        hit = add_impulse_noise(
            clean, channel.outliers.random, "replace", value_range=ends, **options
        )
        planes.append(
            add_salt_and_pepper(
                hit, channel.salt_and_pepper, value_range=survey.value_range, **options
            )
        )
    return against_reference(survey, np.stack(planes, axis=1), stand_in)


def _correlated(white: Array, correlation: float, axis: int) -> Array:
    """Unit noise in which each sample shares a part with the next."""
    angle = math.asin(2 * correlation) / 2
    return math.cos(angle) * white + math.sin(angle) * np.roll(white, 1, axis)


def by_sure(survey: Survey, channels: list[ChannelNoise], noisy: Array) -> Risk:
    """For fine noise: Stein's unbiased estimate, from how the result follows a random probe.

    The probe has the noise's own variance and correlation. A white one would miss the noise that
    a filter keeps by way of the neighbours, and so favour too little smoothing.
    """
    levels = survey.run([{"op": "mean"}], noisy)
    probe = np.random.default_rng(0).choice([-1.0, 1.0], noisy.shape).astype(noisy.dtype)
    variances = np.stack([c.variance.at(levels[:, n]) for n, c in enumerate(channels)], axis=1)
    for number, channel in enumerate(channels):
        for axis, correlation in zip((-2, -1), channel.variance.correlation, strict=True):
            probe[:, number] = _correlated(probe[:, number], correlation, axis)
    probe *= np.sqrt(np.nan_to_num(variances, posinf=0))
    noise = _mean(variances)
    # The estimate assumes symmetric noise. Shot noise is skewed until it is stabilised, so a recipe
    # that does not do so has to win by more than the estimate's error.
    doubt = noise / 100 * any(channel.variance.gain for channel in channels)

    def risk(steps: Steps) -> float:
        result = survey.run(steps, noisy)
        with np.errstate(invalid="ignore"):
            kept = (
                _mean(probe.astype(float) * (survey.run(steps, noisy + _PROBE * probe) - result))
                / _PROBE
            )
            return (
                mean_square(result - noisy)
                - noise
                + 2 * kept
                + doubt * (steps[0]["op"] != "anscombe")
            )

    return risk
