"""Which filter to use: a search over recipes, scored on a few crops."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from typing import Any, overload

from numpy.typing import NDArray

from .._engine import (
    Arguments,
    AxisChoice,
    Backend,
    ChannelAxis,
    ImageLike,
    Progress,
    matching,
    share_of,
    to_pending,
)
from ..recipe import Recipe
from .noise_model import NoiseEstimate, summarize
from .search import search
from .survey import Survey

__all__ = ["Suggestion", "denoise", "suggest"]

_MOST_SUGGESTIONS = 4
_LEAST_GAIN_DB = 0.3
# About how many filter runs a search takes; it scales the progress.
_TYPICAL_TICKS = 2500


class Suggestion(Recipe):
    """A recipe, with what to expect of it. It has no steps if the image is best left alone."""

    def __init__(
        self,
        steps: Iterable[Any],
        title: str,
        expected_error: float,
        expected_gain: float,
        noise: NoiseEstimate,
    ) -> None:
        super().__init__(steps)
        self.title = title
        #: The mean squared error that should remain.
        self.expected_error = expected_error
        #: The rise in PSNR, in dB.
        self.expected_gain = expected_gain
        self.noise = noise

    def __repr__(self) -> str:
        return f"<Suggestion {self.title!r}, {self.expected_gain:+.1f} dB: {self}>"


def suggestions_for(
    image: ImageLike,
    reference: ImageLike | None,
    axes: AxisChoice,
    channel_axis: ChannelAxis,
    progress: Progress | None,
) -> list[Suggestion]:
    """As `suggest`, but the steps leave the axes to whoever runs them."""
    ticks = 0

    def tick(*_: int) -> None:
        nonlocal ticks
        ticks += 1
        if progress is not None:
            progress(int(1000 * (1 - math.exp(-ticks / _TYPICAL_TICKS)) * 0.999), 1000)

    clean = None if reference is None else matching(image, reference, ("image", "reference"))[1]
    survey = Survey(image, axes, channel_axis, tick)
    noise = summarize(survey)
    before, trials = search(survey, None if clean is None else survey.crops_of(clean))
    rounding = before * 1e-6 if survey.image.dtype.kind == "f" else min(1 / 12, before / 100)
    found: list[Suggestion] = []
    for error, title, steps in trials[:_MOST_SUGGESTIONS] if before else []:
        gain = 10 * math.log10(before / (error + rounding))
        if gain >= _LEAST_GAIN_DB or (noise.hot_pixels and not found):
            found.append(Suggestion(steps, title, error + rounding, gain, noise))
    if progress is not None:
        progress(1000, 1000)
    return found or [
        Suggestion([], "The image looks clean, so it is left as it is", before, 0.0, noise)
    ]


def suggest(
    image: ImageLike,
    reference: ImageLike | None = None,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    progress: Progress | None = None,
) -> list[Suggestion]:
    """Find the image's noise, and rank recipes against it by their expected error.

    The search is deterministic and reads only fixed parts of the image. Impulses aside, the
    recipes keep the mean intensity within 1%.

    Parameters
    ----------
    image
        The noisy image.
    reference
        A clean version, to measure the errors with instead of estimating them.
    axes, channel_axis, progress
        As for the filters; at most two axes.

    Returns
    -------
    list of Suggestion
        Up to four recipes, best first. For a clean image there is one, and it has no steps.

    Examples
    --------
    >>> noisy = nl.add_salt_and_pepper(np.full((128, 128), 100, np.uint8), 0.2, seed=0)
    >>> best = nl.suggest(noisy)[0]
    >>> best.noise.kind, np.unique(best(noisy))
    ('salt and pepper', array([100], dtype=uint8))
    """
    given: Arguments = {"axes": axes} if axes is not None else {}
    given |= {"channel_axis": channel_axis} if channel_axis != "auto" else {}
    return [
        Suggestion(
            [step | given for step in s], s.title, s.expected_error, s.expected_gain, s.noise
        )
        for s in suggestions_for(image, reference, axes, channel_axis, progress)
    ]


@overload
def denoise(
    image: NDArray[Any],
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> NDArray[Any]: ...
@overload
def denoise(
    image: ImageLike,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> Any: ...
def denoise(
    image: ImageLike,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> Any:
    """Apply the best recipe that `suggest` finds; a clean image comes back as a copy.

    The choice is logged at level INFO. The arguments are as for the filters.

    Examples
    --------
    >>> clean = np.full((128, 128), 100.0)
    >>> noisy = nl.add_gaussian_noise(clean, 10, seed=0)
    >>> nl.mse(clean, nl.denoise(noisy)) < nl.mse(clean, noisy) / 10
    True
    """
    best = suggest(
        to_pending(image), axes=axes, channel_axis=channel_axis, progress=share_of(progress, 0, 2)
    )[0]
    logging.getLogger("napari_nlfilters").info("Found %s. %s: %s", best.noise, best.title, best)
    return best(image, backend=backend, progress=share_of(progress, 1, 2))
