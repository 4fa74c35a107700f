"""Which filter to use: a search over recipes, scored on a few crops."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._declaring import SampleType
from .._engine import (
    Arguments,
    AxisChoice,
    Backend,
    ChannelAxis,
    ImageLike,
    Progress,
    Remark,
    log_remarks,
    matching,
    note,
    share_of,
    to_pending,
    warning,
)
from ..recipe import Recipe
from .hints import hints
from .noise_model import NoiseEstimate, summarize
from .page_offers import page_offers
from .ranking import GIVEN_UP, ROUNDING, Ranking
from .search import search
from .survey import Survey

__all__ = ["Suggestion", "denoise", "suggest"]

# About how many filter runs a search takes; it scales the progress.
_TYPICAL_TICKS = 300


class Suggestion(Recipe):
    """A `Recipe`, together with what you can expect of it.

    If the image is best left alone, the recipe has no filter.

    Attributes
    ----------
    title
        A short name, or the reason why the image is left alone.
    expected_error
        The mean squared error that is expected to remain.
    expected_gain
        The expected rise of the PSNR, in dB.
    noise
        The `NoiseEstimate` of the image.
    remarks
        Sentences that you should read before you apply the recipe.
    """

    def __init__(
        self,
        steps: Iterable[Any],
        title: str,
        expected_error: float,
        expected_gain: float,
        noise: NoiseEstimate,
        remarks: Iterable[str] = (),
    ) -> None:
        super().__init__(steps)
        self.title = title
        self.expected_error = expected_error
        self.expected_gain = expected_gain
        self.noise = noise
        self.remarks = tuple(remarks)

    def __repr__(self) -> str:
        return f"<Suggestion {self.title!r}, {self.expected_gain:+.1f} dB: {self}>"


def remarks_of(suggestion: Suggestion) -> list[Remark]:
    """Return what to tell one who applies the suggestion without having seen it."""
    gave_up = [warning(f"{suggestion.title}. Choose a filter yourself.")]
    own = (Remark(text, is_warning=text.startswith(ROUNDING)) for text in suggestion.remarks)
    return [*gave_up * (suggestion.title in GIVEN_UP), *own]


class Advice:
    """One search, from which suggestions for any type of result can be had."""

    def __init__(
        self,
        image: ImageLike,
        reference: ImageLike | None,
        axes: AxisChoice,
        channel_axis: ChannelAxis,
        progress: Progress | None,
        wants_others: bool = True,
        wants_hints: bool = False,
    ) -> None:
        ticks = 0

        def tick(*_: int) -> None:
            nonlocal ticks
            ticks += 1
            if progress is not None:
                progress(int(1000 * (1 - math.exp(-ticks / _TYPICAL_TICKS)) * 0.999), 1000)

        clean = None if reference is None else matching(image, reference, ("image", "reference"))[1]
        survey = Survey(image, axes, channel_axis, tick)
        with np.errstate(invalid="ignore"):  # Differences of infinite samples are left out.
            findings = search(survey, clean, wants_others)
        self._hints = hints(survey) if wants_others or wants_hints else []
        may_be_page = wants_others and reference is None and survey.stack_axis is None
        self._for_pages = page_offers(survey) if may_be_page else {}
        self.noise = summarize(survey, findings.fine)
        self._ranking = Ranking(survey, findings, reference is not None)
        #: What rounding the best result to the image's integers costs, if that is worth a word.
        self.rounding_cost = self._ranking.rounding_cost()
        if progress is not None:
            progress(1000, 1000)

    def suggestions(self, dtype: str | None = None, **given: Any) -> list[Suggestion]:
        """The steps get the `given` options. Unless three axes were asked for, they name none."""
        best, *others = self._ranking.choices(dtype, self._for_pages)
        best = best._replace(remarks=(*best.remarks, *self._hints))
        return [
            Suggestion([given | step for step in steps], title, error, gain, self.noise, remarks)
            for steps, title, error, gain, remarks in (best, *others)
        ]


def suggestions_for(
    image: ImageLike,
    reference: ImageLike | None,
    axes: AxisChoice,
    channel_axis: ChannelAxis,
    progress: Progress | None,
) -> list[Suggestion]:
    """As `suggest`, but the steps leave the axes to whoever runs them."""
    return Advice(image, reference, axes, channel_axis, progress).suggestions()


def _suggestions(
    image: ImageLike,
    reference: ImageLike | None,
    axes: AxisChoice,
    channel_axis: ChannelAxis,
    dtype: DTypeLike | None,
    progress: Progress | None,
    wants_others: bool,
) -> list[Suggestion]:
    name = None if dtype is None else SampleType().check("dtype", dtype)
    given: Arguments = {"axes": axes} if axes is not None else {}
    given |= {"channel_axis": channel_axis} if channel_axis != "auto" else {}
    advice = Advice(image, reference, axes, channel_axis, progress, wants_others)
    return advice.suggestions(name, **given)


def suggest(
    image: ImageLike,
    reference: ImageLike | None = None,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    dtype: DTypeLike | None = None,
    progress: Progress | None = None,
) -> list[Suggestion]:
    """Measure the noise of an image, and return the recipes that should remove it best.

    The search reads only fixed parts of the image, and gives the same answer each time. The recipes
    keep the mean intensity of both dark and bright regions, apart from the impulses that they
    remove.

    Parameters
    ----------
    image
        The noisy image.
    reference
        A clean version of the image. With it, the errors are measured and not estimated.
    axes
        The axes to filter along, as for the filters. If you give three, the recipes may use the
        neighbouring planes or frames along the first of them. Unless that axis is z, they also
        follow a drift between the frames.
    channel_axis, progress
        These work as they do for the filters.
    dtype
        The type of the result. The default is the type of the image. With "float32", the result is
        not rounded.

    Returns
    -------
    list of Suggestion
        Up to four recipes, with the best one first. If the image is best left alone, the first
        recipe has no filter, and its title says why. Its ``remarks`` name stripes, an uneven
        background, drift and bleaching, which no recipe removes. For a scanned page, the list also
        has recipes that straighten and clean it. These do more than remove noise, so they have no
        expected gain.

    Examples
    --------
    >>> noisy = nl.add_salt_and_pepper(np.full((128, 128), 100, np.uint8), 0.2, seed=0)
    >>> best = nl.suggest(noisy)[0]
    >>> best.noise.kind, np.unique(best(noisy))
    ('salt and pepper', array([100], dtype=uint8))
    """
    return _suggestions(image, reference, axes, channel_axis, dtype, progress, True)


@overload
def denoise(
    image: NDArray[Any],
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> NDArray[Any]: ...
@overload
def denoise(
    image: ImageLike,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> Any: ...
def denoise(
    image: ImageLike,
    *,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> Any:
    """Remove the noise of an image with the best recipe that `suggest` finds.

    If the image is clean, a copy of it is returned. The choice and its remarks are logged at the
    level INFO. There is a warning if no filter suits the noise, or if rounding to integers spoils
    the result. The arguments work as they do for `suggest` and for the filters.

    Examples
    --------
    >>> clean = np.full((128, 128), 100.0)
    >>> noisy = nl.add_gaussian_noise(clean, 10, seed=0)
    >>> nl.mse(clean, nl.denoise(noisy)) < nl.mse(clean, noisy) / 10
    True
    """
    arguments = to_pending(image), None, axes, channel_axis, dtype, share_of(progress, 0, 2)
    best = _suggestions(*arguments, False)[0]
    log_remarks([note(f"Found {best.noise}. {best.title}: {best}"), *remarks_of(best)])
    return best(image, backend=backend, progress=share_of(progress, 1, 2))
