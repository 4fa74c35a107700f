"""The recipes that are worth trying against the noise that was found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ._survey import Channel, Survey, rounded
from .noise_model import camera_terms

Steps = list[dict[str, Any]]


class Family(NamedTuple):
    """A filter with one strength to tune."""

    title: str
    #: From a strength near 1.
    steps: Callable[[float], Steps]
    #: The factor between the strengths to try; 1 for a filter that has none.
    stride: float = 1.0
    #: Whether it is a variant of the family before it, and is tried only at that one's strength.
    is_variant: bool = False


def impulse_families(survey: Survey) -> Iterator[Family]:
    """The first is the best guess."""
    channels = survey.channels
    density = max(channel.salt_and_pepper for channel in channels)
    random = max(channel.outliers.random for channel in channels)
    first = [survey.salt_and_pepper_step] if density else []
    span, fine = (np.array([getattr(c, name) for c in channels]) for name in ("span", "deviation"))

    if random:

        def switching(radius: int, iterations: int) -> Family:
            def steps(strength: float) -> Steps:
                threshold = rounded(strength * (0.17 * span + 4 * fine))
                return [
                    *first,
                    {
                        "op": "switching_median",
                        "radius": radius,
                        "threshold": threshold,
                        "iterations": iterations,
                    },
                ]

            return Family("Switching median", steps, 1.4)

        yield switching(1, 1 if random < 0.04 else 2)
        yield switching(2 if random > 0.15 else 1, 2 if random < 0.04 else 3)
        yield Family(
            "Remove outliers",
            lambda s: [
                *first,
                {"op": "remove_outliers", "threshold": rounded(s * (0.15 * span + 3 * fine))},
            ],
            1.4,
        )
        yield Family("Median", lambda _: [*first, {"op": "median", "radius": 1 + (random > 0.25)}])
    elif density:
        yield Family("Remove impulses", lambda _: first)
        yield Family(
            "Adaptive median",
            lambda _: [{"op": "adaptive_median", "max_radius": 2 + round(8 * density)}],
        )
    elif hot := [c.outliers.hot_threshold for c in channels if c.outliers.hot]:
        threshold = rounded([c.outliers.hot_threshold or max(*hot, c.span) for c in channels])
        yield Family(
            "Remove hot pixels",
            lambda _: [{"op": "remove_outliers", "threshold": threshold, "which": "bright"}],
        )


def _as_shot_noise(channel: Channel, levels: Any) -> tuple[float, float, float]:
    """Gain, offset and sigma; for speckle, those of the line nearest to its variance."""
    variance = channel.variance
    if variance.speckle:
        level = float(np.mean(levels))
        gain = 1.6 * variance.speckle * abs(level)
        variance = variance._replace(
            constant=float(variance.at(level)), gain=gain, dark=level, speckle=0
        )
    if not variance.gain:  # So small a gain makes the transform a plain scaling.
        sigma = variance.constant**0.5 or 1.0
        return sigma / 300, float(np.mean(levels)), sigma
    return camera_terms(channel._replace(variance=variance))


def smoothing_families(survey: Survey, channels: list[Channel], sample: Any) -> Iterator[Family]:
    deviation = np.array([channel.deviation or 1e-9 for channel in channels])
    correlation = np.mean([channel.variance.correlation for channel in channels], axis=0)
    correlation = correlation.round(2).tolist()[-len(survey.layout.axes) :][
        :: 1 if survey.layout.axes[0] <= survey.layout.axes[-1] else -1
    ]
    shaped = {"correlation": correlation} if any(correlation) else {}
    before: Steps = []
    after: Steps = []
    if any(channel.variance.gain or channel.variance.speckle for channel in channels):
        levels = [values[np.isfinite(values)] for values in sample.swapaxes(0, 1)]
        terms = np.array([_as_shot_noise(*pair) for pair in zip(channels, levels, strict=True)]).T
        camera = {
            name: rounded(values, 7)
            for name, values in zip(("gain", "offset", "sigma"), terms, strict=True)
        }
        before = [{"op": "anscombe", **camera}]
        after = [
            {"op": "inverse_anscombe", **camera},
            {"op": "convert", "dtype": survey.image.dtype.name},
        ]

    def family(
        title: str,
        step: dict[str, Any],
        level: str,
        factor: float,
        stride: float,
        stabilised: bool = True,
    ) -> Family:
        def steps(strength: float) -> Steps:
            if before and stabilised:
                return [*before, step | {level: rounded(factor * strength)}, *after]
            return [step | {level: rounded(factor * strength * deviation)}]

        return Family(title, steps, stride)

    # On a large image, the widest blocks would take seconds for a tenth of a decibel.
    for size in (8, 4, 16 if math.prod(survey.image.shape) <= 2**21 else 12):
        blocks = {"op": "dct_denoise", "block_size": size, **shaped}
        yield family("DCT denoise", blocks, "sigma", 0.95, 1.15)._replace(is_variant=size != 8)
    if before:
        yield family(
            "DCT denoise", {"op": "dct_denoise", **shaped}, "sigma", 1.3, 1.25, stabilised=False
        )
    for patch in (2, 1):
        patches = {"op": "non_local_means", "radius": 5, "patch_radius": patch}
        yield family("Non-local means", patches, "strength", 1, 1.15)._replace(
            is_variant=patch == 1
        )
    yield family(
        "Bilateral", {"op": "bilateral", "radius": 3, "sigma_spatial": 1.6}, "sigma_range", 2.2, 1.3
    )
    yield Family("Gaussian", lambda strength: [{"op": "gaussian", "sigma": rounded(strength)}], 1.3)
