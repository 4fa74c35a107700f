"""The search for a recipe: first against a sine pattern, then impulses, then fine noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .candidates import Family, Steps, impulse_families, smoothing_families
from .noise_model import has_fine_noise
from .risk import Risk, against_reference, by_simulation, by_sure, keeping_the_mean, mean_square
from .survey import ChannelNoise, Survey, rounded
from .variance import Variance

_CROP_SIDE, _SEARCHED_SAMPLES = 128, 150_000
#: How many strides a strength may move, and the part of its error that each must save: 0.02 dB.
_MOST_NOTCHES, _LEAST_GAIN_DIVISOR = 4, 200


class Trial(NamedTuple):
    error: float
    title: str
    steps: Steps

    def then(self, later: Trial) -> Trial:
        """Both sets of steps, with the later one's error."""
        title = " + ".join(filter(None, [self.title, later.title]))
        return Trial(later.error, title, self.steps + later.steps)


_NOTHING = Trial(0.0, "", [])


def _tuned(family: Family, risk: Risk, start: int) -> tuple[Trial, int]:
    """Walk the strength downhill; gives the best trial and its notch."""

    @cache
    def trial(notch: int) -> Trial:
        steps = family.steps(family.stride**notch)
        return Trial(risk(steps), family.title, steps)

    best = start
    for direction in () if family.stride == 1 or family.is_variant else (1, -1):
        # Stop where the slope flattens: the estimate cannot tell such trials apart.
        while (
            abs(best) < _MOST_NOTCHES
            and trial(best + direction).error
            < trial(best).error - abs(trial(best).error) / _LEAST_GAIN_DIVISOR
        ):
            best += direction
        if best != start:
            break
    return trial(best), best


def _trials(families: Iterable[Family], risk: Risk) -> list[Trial]:
    """Best first."""
    trials, notch = [], 0
    for family in families:
        trial, notch = _tuned(family, risk, notch if family.is_variant else 0)
        trials.append(trial)
    return sorted(trials, key=lambda trial: trial.error)


def _one_of_each(
    trials: list[Trial], accept: Callable[[Steps], Steps | None] = lambda steps: steps
) -> list[Trial]:
    """The first trial under each title whose steps `accept` returns, maybe corrected."""
    kept: dict[str, Trial] = {}
    for trial in trials:
        if trial.title not in kept and (steps := accept(trial.steps)) is not None:
            kept[trial.title] = trial._replace(steps=steps)
    return list(kept.values())


def _representative(sample: Array) -> Callable[[Array], Array]:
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


def _measured_against(
    channels: list[ChannelNoise], noisy: Array, clean: Array
) -> list[ChannelNoise]:
    """With a reference, noise that was too faint or too smooth to be found is known after all."""
    errors = [mean_square((noisy - clean)[:, [n]]) for n in range(len(channels))]
    return [
        c
        if c.deviation**2 > error / 2
        else c._replace(variance=Variance(error), deviation=error**0.5)
        for c, error in zip(channels, errors, strict=True)
    ]


def _tone_removal(survey: Survey) -> Trial:
    if survey.tone is None:
        return _NOTHING
    rates = survey.tone.frequency[-len(survey.layout.axes) :]
    frequency = [rounded(rates[axis], 5) for axis in np.argsort(np.argsort(survey.layout.axes))]
    return Trial(
        0.0, "Remove periodic noise", [{"op": "remove_periodic_noise", "frequency": frequency}]
    )


def _smoothings(
    survey: Survey, channels: list[ChannelNoise], noisy: Array, risk: Risk
) -> list[Trial]:
    if survey.image.dtype == bool:
        return []
    trials = _trials(smoothing_families(survey, channels, noisy), risk)
    return _one_of_each(trials, lambda steps: keeping_the_mean(survey, steps, noisy))


def _informed(survey: Survey, noisy: Array, clean: Array) -> list[Trial]:
    risk = against_reference(survey, noisy, clean)
    repairs = _one_of_each(_trials(impulse_families(survey), risk)) or [
        _NOTHING._replace(error=risk([]))
    ]
    if not repairs[0].error:
        return repairs
    repaired = survey.run(repairs[0].steps, noisy)
    channels = _measured_against(survey.channels, repaired, clean)
    smoothings = _smoothings(survey, channels, repaired, against_reference(survey, repaired, clean))
    return repairs + [repairs[0].then(trial) for trial in smoothings]


def _blind(survey: Survey, noisy: Array, fine: float) -> list[Trial]:
    """`fine` is the variance of the fine noise. The first trial is the best against impulses."""
    repairs = [_NOTHING]
    if families := list(impulse_families(survey)):
        risk = by_simulation(survey, survey.run(families[0].steps(1), noisy))
        repairs = _one_of_each(_trials(families, risk))
    trials = [trial._replace(error=trial.error + fine) for trial in repairs]
    if fine:
        repaired = survey.run(repairs[0].steps, noisy)
        risk = by_sure(survey, survey.channels, repaired)
        for trial in _smoothings(survey, survey.channels, repaired, risk):
            # The estimate is a small difference of large terms, and can come out near or below 0.
            error = max(trial.error, fine / 100 * math.exp(min(trial.error / fine, 0)))
            # Smoothing also evens out about half of what the repair got wrong.
            trials.append(repairs[0].then(trial._replace(error=error + repairs[0].error / 2)))
    return trials


def search(survey: Survey, reference: Array) -> tuple[float, list[Trial]]:
    """The error before filtering, and the trials, best first. `reference` is a sample, or None."""
    cut, sample = _representative(survey.sample), survey.without_tone(survey.sample)
    if reference is None:
        fine = float(np.mean([c.deviation**2 for c in survey.channels])) * has_fine_noise(survey)
        trials = _blind(survey, cut(sample), fine)
        # Small crops can miss rare impulses, so what is removed is measured on all of the sample.
        before = fine + mean_square(survey.sample - survey.run(trials[0].steps, sample))
    else:
        trials = _informed(survey, cut(sample), cut(reference))
        before = mean_square(cut(survey.sample - reference))
    joined = map(_tone_removal(survey).then, trials)
    return before, sorted((trial for trial in joined if trial.steps), key=lambda trial: trial.error)
