"""Which filter to use: a search over recipes, scored on a few crops."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._engine.arrays import to_pending
from .._engine.backends import Backend
from .._engine.pending import Progress, share_of
from .._kernels.tile import Array
from ..recipe import Recipe
from . import _risk
from ._candidates import Family, Steps, impulse_families, smoothing_families
from ._pieces import matching
from ._survey import Channel, Survey, rounded
from ._variance import Variance
from .noise_model import NoiseEstimate, has_fine_noise, summarize

__all__ = ["Suggestion", "denoise", "suggest"]

_CROP_SIDE, _SEARCHED_SAMPLES = 128, 150_000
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


class _Trial(NamedTuple):
    error: float
    title: str
    steps: Steps


def _tuned(family: Family, risk: _risk.Risk, start: int) -> tuple[_Trial, int]:
    """Walk the strength downhill; gives the best trial and its notch."""

    @cache
    def trial(notch: int) -> _Trial:
        steps = family.steps(family.stride**notch)
        return _Trial(risk(steps), family.title, steps)

    best = start
    for direction in () if family.stride == 1 or family.is_variant else (1, -1):
        # Stop where the slope flattens: the estimate cannot tell such trials apart.
        while (
            abs(best) < 4
            and trial(best + direction).error < trial(best).error - abs(trial(best).error) / 200
        ):
            best += direction
        if best != start:
            break
    return trial(best), best


def _trials(families: Iterable[Family], risk: _risk.Risk) -> list[_Trial]:
    """Best first."""
    trials, notch = [], 0
    for family in families:
        trial, notch = _tuned(family, risk, notch if family.is_variant else 0)
        trials.append(trial)
    return sorted(trials, key=lambda trial: trial.error)


def _one_of_each(
    trials: list[_Trial], accept: Callable[[Steps], Steps | None] = lambda steps: steps
) -> list[_Trial]:
    """The first trial under each title whose steps `accept` returns, maybe corrected."""
    kept: dict[str, _Trial] = {}
    for trial in trials:
        if trial.title not in kept and (steps := accept(trial.steps)) is not None:
            kept[trial.title] = trial._replace(steps=steps)
    return list(kept.values())


def _representative(sample: Array) -> Any:
    """A function that cuts the same small crops, from flat to busy, out of any such sample."""
    count, channels, height, width = sample.shape
    rows, columns = (
        min(_CROP_SIDE if channels == 1 else _CROP_SIDE * 2 // 3, n) for n in (height, width)
    )
    columns = width if height == 1 else columns
    places = [
        np.s_[n, :, y : y + rows, x : x + columns]
        for n in range(count)
        for y in range(0, height - rows + 1, rows)
        for x in range(0, width - columns + 1, columns)
    ]
    places.sort(key=lambda place: np.nan_to_num(sample[place], posinf=0, neginf=0).std())
    wanted = min(max(_SEARCHED_SAMPLES // (channels * rows * columns), 1), len(places))
    chosen = [places[len(places) * (2 * n + 1) // (2 * wanted)] for n in range(wanted)]
    return lambda whole: np.stack([whole[place] for place in chosen])


def _measured_against(channels: list[Channel], noisy: Array, clean: Array) -> list[Channel]:
    """With a reference, noise that was too faint or too smooth to be found is known after all."""
    errors = [_risk.mean_square((noisy - clean)[:, [n]]) for n in range(len(channels))]
    return [
        c
        if c.deviation**2 > error / 2
        else c._replace(variance=Variance(error), deviation=error**0.5)
        for c, error in zip(channels, errors, strict=True)
    ]


def _search(survey: Survey, reference: Array) -> tuple[float, list[_Trial]]:
    """The error before filtering, and the trials, best first."""
    cut, sample = _representative(survey.sample), survey.sample
    start = _Trial(0.0, "", [])
    if survey.tone is not None:
        rates = survey.tone.frequency[-len(survey.layout.axes) :]
        order = np.argsort(np.argsort(survey.layout.axes))
        step = {
            "op": "remove_periodic_noise",
            "frequency": [rounded(rates[axis], 5) for axis in order],
        }
        start, sample = _Trial(0.0, "Remove periodic noise", [step]), survey.without_tone(sample)
    noisy, clean = cut(sample), None if reference is None else cut(reference)

    repairs = [_Trial(0.0, "", [])]
    if families := list(impulse_families(survey)):
        if clean is None:
            risk = _risk.by_simulation(survey, survey.run(families[0].steps(1), noisy))
        else:
            risk = _risk.against_reference(survey, noisy, clean)
        repairs = _one_of_each(_trials(families, risk))
    repaired = survey.run(repairs[0].steps, noisy)

    channels = (
        survey.channels if clean is None else _measured_against(survey.channels, repaired, clean)
    )
    if clean is None:
        fine = float(np.mean([channel.deviation**2 for channel in channels])) * has_fine_noise(
            survey
        )
        # Crops can miss rare impulses, so their share of the error is taken from all of the sample.
        removed = survey.sample - (
            survey.run(repairs[0].steps, sample)
            if any(c.outliers.hot for c in channels)
            else sample
        )
        before, base = (
            fine + _risk.mean_square(removed) + _risk.mean_square(noisy - repaired),
            repairs[0].error,
        )
        trials = [trial._replace(error=trial.error + fine) for trial in repairs]
        risk = _risk.by_sure(survey, channels, repaired)
    else:
        fine, base = _risk.mean_square(repaired - clean), 0.0
        before = _risk.mean_square(cut(survey.sample) - clean)
        trials = [trial._replace(error=trial.error or fine) for trial in repairs]
        risk = _risk.against_reference(survey, repaired, clean)
    if fine and survey.image.dtype != bool:
        smoothings = _trials(smoothing_families(survey, channels, repaired), risk)
        for error, title, steps in _one_of_each(
            smoothings, lambda s: _risk.keeping_the_mean(survey, s, repaired)
        ):
            # The estimate is a small difference of large terms, and can come out near or below 0.
            floor = 0.0 if clean is not None else fine / 100 * math.exp(min(error / fine, 0))
            trials.append(
                _Trial(
                    base / 2 + max(error, floor),
                    " + ".join(filter(None, [repairs[0].title, title])),
                    repairs[0].steps + steps,
                )
            )
    joined = (
        _Trial(t.error, " + ".join(filter(None, [start.title, t.title])), start.steps + t.steps)
        for t in trials
    )
    return before, sorted((trial for trial in joined if trial.steps), key=lambda trial: trial.error)


def suggestions_for(
    image: Any, reference: Any, axes: Any, channel_axis: Any, progress: Progress | None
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
    before, trials = _search(survey, None if clean is None else survey.crops_of(clean))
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
    image: Any,
    reference: Any = None,
    *,
    axes: Any = None,
    channel_axis: Any = "auto",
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
    given = {"axes": axes} if axes is not None else {}
    given |= {"channel_axis": channel_axis} if channel_axis != "auto" else {}
    return [
        Suggestion(
            [step | given for step in s], s.title, s.expected_error, s.expected_gain, s.noise
        )
        for s in suggestions_for(image, reference, axes, channel_axis, progress)
    ]


def denoise(
    image: Any,
    *,
    axes: Any = None,
    channel_axis: Any = "auto",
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
