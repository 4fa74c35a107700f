"""From the trials of a search to what is offered, for one type of result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._kernels import DType, float_for
from .candidates import Steps, Trial, hot_pixel_removal
from .content import Content
from .fine_noise import Verdict
from .over_time import is_depth, is_time
from .search import Findings
from .survey import Survey

_MOST_CHOICES = 4
_LEAST_GAIN_DB, _NOTABLE_COST_DB = 0.3, 0.5
#: The mean squared errors of rounding to integers, and of dithering.
_ROUNDING, _DITHERING = 1 / 12, 1 / 6
#: Rounding can shift a region's mean by half a level. With noise of the first deviation, enough of
#: it is left to prevent that. Under the second, no filter is offered that cannot dither.
_DITHERED_BELOW, _ONLY_DITHERED_BELOW = 10, 2.5
_DITHERING_STEPS = "camera_denoise", "movie_denoise"
_PLAIN_AVERAGES = "gaussian", "non_local_means"
#: These round off the letters of a page.
_MEDIANS = "Despeckle", "Median"
_LEFT_ALONE = {
    Content.TWO_LEVELS: "The image has only two levels, as a mask does, so it is left as it is",
    Content.LABELS: "The image looks like labels, which no filter may mix, so it is left as it is",
    Content.PRINT: "The picture lies on a blank ground with no noise, so it is left as it is",
    Verdict.CLEAN: "The image looks clean at its full contrast, so it is left as it is",
    Verdict.FAINT: "The noise is too faint to be worth removing, so the image is left as it is",
    Verdict.HIDDEN: "The noise could not be told from the picture, so the image is left as it is",
    Verdict.REFUSED: "A filter would remove detail of the picture, so the image is left as it is",
    Verdict.REPEATS: "What looks like noise repeats, as only picture does, so it is left as it is",
    Verdict.NOISY: "No filter would gain much on this noise, so the image is left as it is",
}
#: With these titles, there may be noise that no filter was found for.
GIVEN_UP = [_LEFT_ALONE[own] for own in (Verdict.HIDDEN, Verdict.REFUSED, Verdict.NOISY)]
_ROUNDING_COSTS = "Rounding the result to integers costs"
_DOUBTFUL_HOT_PIXELS = (
    "Some bright pixels may be hot pixels or tiny spots. They are kept; the second suggestion "
    "removes them."
)
_MAY_BE_TEXTURE = (
    "One plane cannot show whether the fine grain is noise or a texture of the picture, and it is "
    "removed. Look at the residual; if it is picture, use no filter."
)
_MAY_BE_NOISE = (
    "Some of the fine grain looks like a texture of the picture, so only a part is removed. "
    "Look at the residual. If all of it is picture, use no filter; if it is noise, say so to "
    "Suggest."
)
_SAID_NOISY = (
    "What is removed as noise may hold picture. Look at the residual, and mark a region "
    "that holds nothing but noise."
)
_MIXES_FRAMES = "It mixes the planes, so if they are frames in time, it flattens short events."
_MIXES_EVENTS = (
    "The planes change abruptly. If they are frames in time, use Movie denoise, or name the axis; "
    "this step mixes them, and flattens short events."
)
_NO_FILTER = "The image is left as it is"
#: A remark that starts so is a warning.
WARNINGS = (
    _MIXES_EVENTS,
    _ROUNDING_COSTS,
    _DOUBTFUL_HOT_PIXELS,
    _MAY_BE_TEXTURE,
    _MAY_BE_NOISE,
    _SAID_NOISY,
)
_PRINTED = "It looks like printed matter, and the next suggestions are for that."
_CAUTIOUS = (
    "The noise is hard to tell from the picture's own detail, so only the part that is certain is "
    "removed. Some noise may remain."
)


class Ranked(NamedTuple):
    steps: Steps
    title: str
    error: float
    gain: float
    remarks: tuple[str, ...] = ()


def mixes_planes(steps: Steps) -> bool:
    return any(np.size(step.get("axes", ())) == 3 and "depth" in step for step in steps)


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


class Ranking:
    def __init__(
        self, survey: Survey, findings: Findings, is_informed: bool, dtype: DType | None
    ) -> None:
        self._dtype = dtype or survey.image.dtype
        self._survey, self._findings = survey, findings
        self._is_discrete = (
            survey.content in (Content.TWO_LEVELS, Content.LABELS) and not is_informed
        )

    @property
    def _least_variance(self) -> float:
        """That of the darkest parts, which may be far less than the mean."""
        fine, sample = self._findings.fine, self._survey.sample
        darkest = sample[np.isfinite(sample)].min(initial=np.inf)
        varied = (g.variance.at(darkest) for g in fine.grains if g.deviation and not g.is_local)
        return float(min([fine.variance, *varied]))

    def _reason_to_leave(self) -> Content | Verdict:
        survey, verdict = self._survey, self._findings.fine.verdict
        if self._is_discrete:
            return survey.content
        if survey.has_impulses and not self._findings.repair.steps:
            return Verdict.REFUSED
        return Content.PRINT if survey.content is Content.PRINT else verdict

    def _offered(self) -> list[Trial]:
        survey, (_, before, trials, repair, is_doubtful, _) = self._survey, self._findings
        has_hot_pixels = any(channel.outliers.hot for channel in survey.channels)
        worthwhile = [
            trial
            for n, trial in enumerate(trials if before else [])
            if _decibels(before / (trial.error + before * 1e-6)) >= _LEAST_GAIN_DB
            or (has_hot_pixels and (not n or trial == repair))
            or (survey.is_said_noisy and not n)
        ]
        alone = Trial(before, _LEFT_ALONE[self._reason_to_leave()], [])
        if self._is_discrete and survey.content is Content.TWO_LEVELS:
            return [alone, Trial(before, "Despeckle", [{"op": "median", "radius": 1}])]
        if self._is_discrete:
            return [alone, *worthwhile]
        best, *others = worthwhile or [alone]
        if repair in others:  # It changes the fewest pixels, so it is always on offer.
            others.remove(repair)
            others.insert(_MOST_CHOICES - 2, repair)
        if is_doubtful and best.steps and not repair.steps:
            others.insert(0, Trial(before, _NO_FILTER, []))
        if removal := self._doubtful_removal():
            first = Trial(best.error, "Remove hot pixels", removal)
            others.insert(0, first.then(best) if best.steps else first)
        return [best, *others]

    def _doubtful_removal(self) -> Steps:
        survey = self._survey
        is_settled = survey.has_certain_hot_pixels or survey.has_impulses
        return [] if is_settled else hot_pixel_removal(survey)

    def _typed(self, trial: Trial, dtype: str | None) -> Ranked:
        survey, before, own = self._survey, self._findings.before, self._dtype
        wanted, steps, error = np.dtype(dtype or own), trial.steps, trial.error
        is_averaged = any(step["op"] in (*_DITHERING_STEPS, *_PLAIN_AVERAGES) for step in steps)
        if wanted.kind != "f" and is_averaged:
            dithers = steps[-1]["op"] in _DITHERING_STEPS and own.kind != "f"
            dithers = dithers and self._least_variance < _DITHERED_BELOW**2
            steps = [*steps[:-1], steps[-1] | {"dither": True}] if dithers else steps
            error += min(_DITHERING if dithers else _ROUNDING, max(before - error, 0))
        elif steps and own.kind != "f":
            error += min(_ROUNDING, before / 100)
        if wanted != own:
            working = float_for(own) if wanted.kind == "f" and is_averaged else own
            first, last = (
                [{"op": "convert", "dtype": b.name}] * (a != b)
                for a, b in ((own, working), (working, wanted))
            )
            steps = [*first, *steps, *last]
        if survey.stack_axis is not None:
            plane = [axis - survey.image.ndim for axis in survey.layout.axes]
            steps = [{"axes": plane} | step for step in steps]
        gain = _decibels(before / (error + before * 1e-6)) if before and error != before else 0.0
        return Ranked(steps, trial.title, error, gain)

    def rounding_cost(self) -> float:
        """In dB; 0 unless it is worth a word."""
        best = self._offered()[0]
        cost = self._typed(best, "float32").gain - self._typed(best, None).gain
        return cost if cost > _NOTABLE_COST_DB else 0.0

    def choices(self, dtype: str | None, for_pages: Mapping[str, Steps]) -> list[Ranked]:
        best, *others = (self._typed(trial, dtype) for trial in self._offered()[:_MOST_CHOICES])
        findings, fine = self._findings, self._findings.fine
        if best.steps and best.steps[-1].get("dither") and fine.variance < _ONLY_DITHERED_BELOW**2:
            others = [c for c in others if not any(x["op"] in _PLAIN_AVERAGES for x in c.steps)]
        remarks = [_DOUBTFUL_HOT_PIXELS] * bool(self._doubtful_removal() and not self._is_discrete)
        if any(step["op"] == "camera_denoise" for step in best.steps):
            if findings.is_doubtful and self._survey.is_said_noisy:
                remarks.append(_SAID_NOISY)
            elif findings.is_doubtful:
                remarks.append(_MAY_BE_NOISE if fine.is_cautious else _MAY_BE_TEXTURE)
            elif fine.is_cautious:
                remarks.append(_CAUTIOUS)
        if np.dtype(dtype or self._dtype).kind != "f" and (cost := self.rounding_cost()):
            remarks.append(f"{_ROUNDING_COSTS} about {cost:.1f} dB; the dtype float32 avoids that.")
        if for_pages:
            remarks.append(_PRINTED)
            before = self._findings.before
            offers = [self._typed(Trial(before, *own), dtype) for own in for_pages.items()]
            others = [
                *(offer._replace(error=before, gain=0.0) for offer in offers),
                *(own for own in others if own.title not in _MEDIANS),
            ]
        listed = [best._replace(remarks=tuple(remarks)), *others][:_MOST_CHOICES]
        mixing = (
            _MIXES_EVENTS
            if findings.may_hold_events and not is_time(self._survey)
            else _MIXES_FRAMES
        )
        return [
            own._replace(remarks=(*own.remarks, mixing))
            if mixes_planes(own.steps) and not is_depth(self._survey)
            else own
            for own in listed
        ]
