"""What some frames of a time-lapse say about its drift and its bleaching."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .. import _series
from .._engine import (
    UNKNOWN,
    Cropped,
    Pending,
    joined,
    letter_of,
    measuring_with,
    middle_span,
    sliced,
)
from .._kernels import Array
from .survey import Survey

#: Only the middle of so many frames is looked at, however long the series is.
_SIDE, _FRAMES_IN_A_ROW, _SPREAD_FRAMES = 384, 16, 10
#: A drift of so many pixels, and a signal that fades to this share, are worth a hint.
_NOTABLE_DRIFT, _NOTABLE_DECAY = 2, 0.85


def _letter(survey: Survey, axis: int) -> str:
    names = survey.image.axis_names
    return letter_of(names[axis]) if names else UNKNOWN


def _channels(survey: Survey, axis: int, numbers: Sequence[int]) -> list[_series.Frames]:
    """Return the middle of these frames for each channel, in memory."""
    layout, box = survey.layout, []
    for own, length in enumerate(layout.shape):
        side = length if own in (axis, layout.channel_axis) else _SIDE if own in layout.axes else 1
        box.append(middle_span(length, side))
    middle = Pending(Cropped((survey.image,), tuple(box)))
    is_one_run = numbers[-1] - numbers[0] == len(numbers) - 1
    spans = [(numbers[0], numbers[-1] + 1)] if is_one_run else [(n, n + 1) for n in numbers]
    some = Pending(
        joined([sliced(middle, axis, *span) for span in spans], axis).compute(survey.tick)
    )
    layout = replace(layout, shape=some.shape, axes=tuple(sorted(layout.axes)))
    return [_series.Frames(some, layout, axis, channel) for channel in range(layout.channels)]


def _shifts(survey: Survey, channels: Sequence[_series.Frames]) -> Array | None:
    for frames in channels:
        with suppress(_series.NothingMeasuredError), measuring_with(lambda *_: survey.tick()):
            return _series.measure_drift(frames).shifts
    return None


def alignment(survey: Survey) -> Callable[[Pending], Pending] | None:
    """Return what moves the middle frames of the stack onto one another, if they have drifted."""
    axis = survey.stack_axis
    if axis is None or is_depth(survey):
        return None
    numbers = range(*middle_span(survey.image.shape[axis], _FRAMES_IN_A_ROW))
    shifts = _shifts(survey, _channels(survey, axis, numbers))
    if shifts is None or not (rows := np.rint(shifts)).any():
        return None
    centred, axes = rows - np.rint(rows.mean(axis=0)), tuple(sorted(survey.layout.axes))

    def moved(image: Pending) -> Pending:
        frames = sliced(image, axis, numbers.start, numbers.stop)
        return Pending(_series.MovedFrames((frames,), axis, axes, centred, "reflect"))

    return moved


def is_time(survey: Survey) -> bool:
    return survey.stack_axis is not None and _letter(survey, survey.stack_axis) == "T"


def is_depth(survey: Survey) -> bool:
    return survey.stack_axis is not None and _letter(survey, survey.stack_axis) == "Z"


def _remaining_share(frames: _series.Frames) -> float:
    with suppress(_series.NothingMeasuredError):
        fading = _series.Fading(frames)
        found = fading.decay(fading.background, is_fitted=True)
        return 1.0 if found.doubt else float(found.levels[-1])
    return 1.0


def series_hints(survey: Survey) -> list[str]:
    layout = survey.layout
    free = [a for a in range(len(layout.shape)) if a not in (*layout.axes, layout.channel_axis)]
    axis = _series.frame_axis(survey.image, layout, None) if free else None
    if axis is None or _letter(survey, axis) not in ("T", UNKNOWN) or layout.shape[axis] < 2:
        return []
    numbers = _series.Frames(survey.image, layout, axis).spread(_SPREAD_FRAMES)
    channels, found = _channels(survey, axis, numbers), []
    start = "The" if _letter(survey, axis) == "T" else "If this is a time-lapse, the"
    shifts = _shifts(survey, channels)
    if shifts is not None and (reach := np.hypot.reduce(np.ptp(shifts, axis=0))) >= _NOTABLE_DRIFT:
        found.append(f"{start} picture drifts by {reach:.0f} pixels; Correct drift is for that.")
    if (share := min(map(_remaining_share, channels))) < _NOTABLE_DECAY:
        found.append(f"{start} signal fades to {share:.0%}; Correct bleaching is for that.")
    return found
