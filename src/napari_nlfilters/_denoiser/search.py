"""The search for a recipe: first against a sine pattern, then impulses, then fine noise."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from .._engine import Pending
from .._kernels import Array
from .candidates import (
    NOTHING,
    Method,
    Trial,
    hot_pixel_removal,
    impulse_families,
    plainer_families,
)
from .content import Content
from .fine_noise import FineNoise, Verdict, channel_grains, fine_noise_of
from .grain import Grain
from .residual_check import removes_only_impulses
from .risk import Risk, against_reference, by_simulation, by_sure, mean_square
from .sample import representative
from .smoothing import checked_smoothing, fitted_smoothing, loses_picture
from .stacking import stack_trial
from .survey import Survey, rounded
from .variance import Variance

_CROP_SIDE, _SEARCHED_SAMPLES, _COMPARED_SAMPLES = 128, 100_000, 50_000
#: How many strides a strength may move, and the part of its error that each must save: 0.02 dB.
_MOST_NOTCHES, _LEAST_GAIN_DIVISOR = 6, 200
#: The estimate flatters filters that ignore how the noise varies, so none may come first by it.
_AT_LEAST_WORSE = 1.02
#: A real detector's noise has a coarse part, such as fixed patterns and drift, that passes for
#: picture. This is about its share.
_UNSEEN_SHARE = 0.032


class Findings(NamedTuple):
    fine: FineNoise
    #: The error before filtering.
    before: float
    #: Best first.
    trials: list[Trial]
    #: What removes only the impulses and the sine pattern, if there are any.
    repair: Trial


def _tuned(family: Method, risk: Risk) -> Trial:
    """Walk the strength downhill."""

    @cache
    def trial(notch: int) -> Trial:
        steps = family.steps(family.stride**notch)
        return Trial(risk(steps), family.title, steps)

    best = 0
    for direction in () if family.stride == 1 else (1, -1):
        # Stop where the slope flattens: the estimate cannot tell such trials apart.
        while (
            abs(best) < _MOST_NOTCHES
            and trial(best + direction).error
            < trial(best).error - abs(trial(best).error) / _LEAST_GAIN_DIVISOR
        ):
            best += direction
        if best:
            break
    return trial(best)


def _trials(families: Iterable[Method], risk: Risk) -> list[Trial]:
    """Best first, and one under each title."""
    kept: dict[str, Trial] = {}
    for trial in sorted((_tuned(family, risk) for family in families), key=lambda t: t.error):
        kept.setdefault(trial.title, trial)
    return list(kept.values())


def _tone_removal(survey: Survey) -> Trial:
    if survey.tone is None:
        return NOTHING
    rates = survey.tone.frequency[-len(survey.layout.axes) :]
    frequency = [rounded(rates[axis], 5) for axis in np.argsort(np.argsort(survey.layout.axes))]
    return Trial(
        0.0, "Remove periodic noise", [{"op": "remove_periodic_noise", "frequency": frequency}]
    )


def _repairs(survey: Survey, sample: Array, reference: Array | None) -> list[Trial]:
    """Against impulses, best first."""
    cut, families = (
        representative(sample, _SEARCHED_SAMPLES, _CROP_SIDE),
        [*impulse_families(survey)],
    )
    if families and reference is not None:
        return _trials(families, against_reference(survey, cut(sample), cut(reference)))
    if families:
        risk = by_simulation(survey, survey.run(families[0].steps(1), cut(sample)))
        some = cut(sample)
        measured = np.where(np.isnan(cut(survey.measurable(sample))), np.nan, some)
        return [
            trial
            for trial in _trials(families, risk)
            if removes_only_impulses(measured, survey.run(trial.steps, some))
        ] or [NOTHING]
    steps = hot_pixel_removal(survey)
    error = 0 if reference is None else against_reference(survey, sample, reference)(steps)
    return [
        Trial(error, "Remove hot pixels", steps)
        if survey.has_certain_hot_pixels
        else NOTHING._replace(error=error)
    ]


def _measured_against(fine: FineNoise, errors: Array) -> FineNoise:
    """With a reference, noise that was too faint or too smooth to be found is known after all."""
    if fine.verdict is Verdict.NOISY and fine.variance > mean_square(errors) / 2:
        return fine
    variances = [mean_square(errors[:, [n]]) for n in range(errors.shape[1])]
    grains = [Grain(Variance(variance), deviation=variance**0.5) for variance in variances]
    return FineNoise(grains, False, Verdict.NOISY if any(variances) else Verdict.CLEAN)


def _plainer(
    survey: Survey, fine: FineNoise, best: Trial, noisy: Array, clean: Array | None
) -> list[Trial]:
    """They are scored on less of the sample, so their errors are put on the scale of `best`'s."""
    cut = representative(noisy, _COMPARED_SAMPLES, _CROP_SIDE)
    some = cut(noisy)
    if not all(grain.deviation for grain in fine.grains):  # These filters spare no channel.
        return []
    grains = channel_grains(survey, fine)
    if clean is None:
        risk = by_sure(survey, grains, some)
    else:
        risk = against_reference(survey, some, cut(clean))
    own = risk(best.steps) or 1.0
    least = 0 if clean is not None else own * _AT_LEAST_WORSE
    trials = _trials(plainer_families(grains), risk)
    if clean is None:
        trials = [
            trial
            for trial in trials
            if not any(loses_picture(noisy, survey.run(trial.steps, noisy), fine.is_joint))
        ]
    return [trial._replace(error=max(trial.error, least) * best.error / own) for trial in trials]


def search(survey: Survey, reference: Pending | None, wants_others: bool) -> Findings:
    """Without `wants_others`, trials that cannot be the best are left out."""
    sample, tone = survey.toneless, _tone_removal(survey)
    clean = None if reference is None else survey.crops_of(reference)
    repairs = _repairs(survey, sample, clean)
    is_filled = survey.tone is None and repairs[0].steps == [survey.salt_and_pepper_step]
    repaired = survey.filled if is_filled else survey.run(repairs[0].steps, sample)
    fine = fine_noise_of(survey, repaired)
    repair = tone.then(repairs[0])
    if clean is None:
        fine, smoothing = checked_smoothing(survey, fine, repair.steps, repaired)
        grain = fine.variance if smoothing else 0.0
        before = grain + mean_square(survey.sample - repaired)
        # Smoothing also evens out about half of what the repair got wrong.
        trials, left = [r._replace(error=r.error + grain) for r in repairs], repairs[0].error / 2
    else:
        fine = _measured_against(fine, repaired - clean)
        is_noisy = fine.verdict is Verdict.NOISY and survey.image.dtype != bool
        smoothing = fitted_smoothing(survey, fine, repaired, clean) if is_noisy else None
        before, trials, left = mean_square(survey.sample - clean), list(repairs), 0
    repair = tone.then(trials[0])
    if smoothing is not None:
        fit, fitted = smoothing
        noise = fine.variance if clean is None else mean_square(repaired - clean)
        best = Trial(fitted.error * noise / (fitted.noise or 1), "Camera denoise", [fitted.step])
        smoothings = [best]
        if wants_others:
            smoothings += _plainer(survey, fine, best, repaired, clean)
        if deep := stack_trial(survey, fit, best, repair.steps, reference):
            smoothings.insert(0, deep)
        if clean is None and survey.content is not Content.PHOTONS:
            left += _UNSEEN_SHARE * fine.variance
        trials += [repairs[0].then(s._replace(error=s.error + left)) for s in smoothings]
    joined = (trial for trial in map(tone.then, trials) if trial.steps)
    return Findings(fine, before, sorted(joined, key=lambda trial: trial.error), repair)
