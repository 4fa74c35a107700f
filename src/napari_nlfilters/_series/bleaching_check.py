"""Whether a series is level after its bleaching has been corrected.

The decay was fitted to one signal for each frame. This judges the corrected picture instead: in its
parts, and in its bright and its dim places.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import Array
from .bleaching_blocks import EVENT, Blocks, early_and_late

#: A result may be this far from level, in its mean or in a part of its picture.
TOLERANCE = 0.04
#: Frames that keep this share of their signal do not fade. Then nothing is corrected, and a part
#: must change so many times as much to be worth a warning.
_STAYS, _LEEWAY = 0.985, 2.5
#: This share of the frames must lie on the decay.
_LEAST_AT_REST = 0.45
#: The middle of the series may be so many times as far from level, and the brightest things may
#: change by the second share.
_IN_THE_MIDDLE, _BRIGHTEST = 1.25, 0.07
#: An event that takes this share of the series must be followed by so much of its length at rest.
_LONG_EVENT, _AFTER_EVENT = 0.2, 0.6
#: The fading may differ by the second share if the first is cut from one side or another.
_EDGE, _UNEVEN = 0.25, 0.07
#: Saturation misleads if this share of the pixels saturate singly, by their noise; or the second
#: share in a picture that moves. The background may then be off by the third share of the signal.
_SCATTERED, _MOVING_SATURATED, _MISLED = 0.004, 0.015, 0.4
#: The error of the background may change bright pixels by this share.
_LARGEST_ERROR = 0.06
_DRAW = "You can draw a region around things that only fade."


class Background(NamedTuple):
    level: float
    #: Its standard error.
    error: float = 0
    #: Whether it rests on frames that hardly saturate.
    is_clean: bool = True
    is_given: bool = False


class Fit(NamedTuple):
    #: The signal that each frame has at rest.
    levels: Array
    #: The numbers of the frames that have it.
    at_rest: Array

    @property
    def kept(self) -> float:
        return float(self.levels[-1] / self.levels[0])

    @property
    def fades(self) -> bool:
        return self.kept <= _STAYS


def _harm(mean: float, kept: float, bright: float, error: float) -> float:
    """Return the share by which a bright pixel ends up wrong, if the background is too low.

    The levels are those above the background. A wrong one leaves the mean right.
    """
    # Some of the signal is always left at the end.
    error = min(error, mean * kept * (0.6 + 0.4 * kept))
    really_kept = (mean * kept - error) / (mean - error)
    return abs(bright - mean) * (1 - really_kept / kept) / (max(bright, mean) - error)


def _advice(background: Background, has_moved: bool) -> str:
    moves = ["The picture moves, so correct a drift first."] * has_moved
    gives = ["Give the camera's offset as the background, less what was subtracted."] * (
        not background.is_given
    )
    return " ".join([*moves, *gives, _DRAW])


def _of_background(
    blocks: Blocks, background: Background, fit: Fit, mean: float, has_moved: bool
) -> str:
    def harms(error: float) -> bool:
        return _harm(mean, fit.kept, blocks.bright - background.level, error) > _LARGEST_ERROR

    advice = _advice(background, has_moved)
    is_misled = blocks.scattered_share > _SCATTERED and not background.is_clean
    is_misled |= has_moved and blocks.saturated_share > _MOVING_SATURATED
    if is_misled and harms(max(background.error, _MISLED * mean)):
        share = blocks.saturated_share
        return f"is hard to measure, as {share:.0%} of the pixels saturate. {advice}"
    if harms(background.error):
        return f"fades towards a level that the picture does not show well. {advice}"
    return ""


def _differ_by_side(blocks: Blocks, ends: Array, weights: Array, leeway: float) -> bool:
    (early, late), places = ends, blocks.places / blocks.shape
    sides = np.array([*(places > _EDGE).T, *(places < 1 - _EDGE).T]) * weights
    sides = sides[sides @ early > 0.2 * abs(weights @ early)]
    return bool(len(sides) and np.ptp((sides @ late) / (sides @ early)) > leeway * _UNEVEN)


def _differ_by_brightness(early: Array, late: Array, noise: float, leeway: float) -> bool:
    """The blocks are sorted. The dimmer and the brighter half of the signal are judged apart."""
    sums = early.clip(0).cumsum()
    cuts = np.searchsorted(sums, sums[-1] * np.array([0.1, 0.5, 0.9]))
    for part in (slice(cuts[0], cuts[1] + 1), slice(cuts[1], cuts[2] + 1)):
        changes = late[part] - early[part]
        by_chance = 1.5 * changes.std() / np.sqrt(len(changes)) + noise
        if abs(changes.mean()) > leeway * TOLERANCE * early[part].mean() + by_chance:
            return True
    return False


def _are_brightest_level(corrected: Array, leeway: float) -> bool:
    """Cells on a bright ground have little of the signal, but they are what gets measured."""
    usual = np.median(corrected, axis=0)
    ground, top = np.quantile(usual, (0.5, 0.98))
    is_bright = usual > max((ground + top) / 2, 1.3 * abs(ground))
    if is_bright.sum() < 3 or len(corrected) < 10:
        return True
    # Medians over the cells and over the frames leave out the events of single cells.
    course = np.median(corrected[:, is_bright] / usual[is_bright], axis=1)
    parts = [np.median(own) for own in (course[:3], *np.array_split(course, 5))]
    by_chance = 2 * np.median(abs(np.diff(course)))
    return bool(np.ptp(parts) < leeway * _BRIGHTEST + by_chance)


def _hides_the_end(fit: Fit) -> bool:
    """Return whether a long event is followed by too few frames to show that it has ended.

    A rise that lasts looks like that, as the fit climbs to meet it in the last frames.
    """
    count = len(fit.levels)
    gaps = np.diff(fit.at_rest, append=count) - 1
    longest = int(gaps.argmax())
    after = len(fit.at_rest) - 1 - longest
    return bool(gaps[longest] > _LONG_EVENT * count and after < _AFTER_EVENT * gaps[longest])


def doubt_on(blocks: Blocks, background: Background, fit: Fit) -> str:
    """Return the end of a sentence on the brightness, or nothing if the result is level."""
    (levels, at_rest), count = fit, len(fit.levels)
    third, leeway = max(count // 3, 1), 1 if fit.fades else _LEEWAY
    above = blocks.means - background.level
    raw, corrected = (early_and_late(own, at_rest, 4) for own in (above, above / levels[:, None]))
    early, late = ends = corrected.mean(axis=1)
    has_moved = blocks.has_moved(early, late)
    mean = levels[0] * np.average(early, weights=blocks.weights)
    is_smooth = len(at_rest) >= _LEAST_AT_REST * count and at_rest[0] <= third
    is_smooth = is_smooth and not _hides_the_end(fit)
    if not fit.fades and (has_moved or not is_smooth):
        return ""
    if not is_smooth:
        return (
            "does not follow a smooth decay, so a real change may have been taken for bleaching. "
            f'{_DRAW} If the lamp flickers, try the method "ratio".'
        )
    if fit.fades and (found := _of_background(blocks, background, fit, mean, has_moved)):
        return found
    # A block with an event that lasts, or that lies at one end, is left out.
    changes = abs(late - early) / np.sqrt(blocks.around((early + late).clip(0)) + 1e-30)
    weights = blocks.weights * (changes <= 2 * EVENT * np.quantile(changes, 0.8))
    if _differ_by_side(blocks, ends, weights, leeway):
        advice = _advice(background._replace(is_given=True), has_moved)
        return f"does not fade alike all over the picture, or things move into it. {advice}"
    unlike = f"does not fade alike in bright and dim parts. {_advice(background, has_moved)}"
    # Two rates of fading can meet again at the end, so the middle is judged too.
    for last, room in ((len(at_rest), leeway), (len(at_rest) // 2 + 1, _IN_THE_MIDDLE * leeway)):
        pair = early_and_late(above / levels[:, None], at_rest[:last], 4)
        if has_moved:  # A motion does not change the sorted values, but more noise widens them.
            (early, late), noise = np.sort(pair.mean(axis=1)), 0.15 * np.diff(pair[1], axis=0).std()
        else:
            # The order must share no noise, and no pattern of the camera, with what it sorts.
            order = np.argsort(raw[0, 0] - raw[1, 0] * (fit.kept < 0.8))
            (early, late), noise = (pair[:, 1] * weights)[:, order], 0
        if _differ_by_brightness(early, late, noise, room):
            return unlike
    is_level = has_moved or _are_brightest_level(above[at_rest] / levels[at_rest, None], leeway)
    return "" if is_level else unlike
