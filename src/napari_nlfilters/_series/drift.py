"""How far the picture of each frame has moved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from .._engine import Pending, Remark, report_measuring, warning
from .._kernels import Array
from .correlation import Band
from .drift_check import Explanation, still_part
from .drift_pictures import Pictures, evening
from .frames import Frames, NothingMeasuredError

_SHORTEST_SIDE = 16
#: The pictures are kept up to this size. Beyond it, frames are read again for each pass.
_KEPT_BYTES = 2**27
_REFINEMENTS = 3
#: The running template forgets this share of itself with each frame, as the specimen changes.
_FORGETTING = 0.2
#: The check looks at so many frames, and at fewer if they have more than so many samples in all.
_CHECKED_FRAMES, _CHECKED_SAMPLES = 24, 2**21
#: Frames that lie further apart than this share of their side have too little in common for it.
_FAR = 0.25
#: In pixels: shifts that differ by more are other shifts, and a larger error gets a warning.
_OTHER, _LARGEST_ERROR = 0.4, 0.35
#: A pattern is taken out if it has this share of the pictures' power.
_NOTABLE_PATTERN = 0.004
#: With more than this share of the slopes, the pattern of single pixels may have been followed.
_MOST_PIXEL_PATTERN = 0.3
_NOTHING = "The frames show nothing that can be followed from one to the next."
_ADVICE = "Draw a region around things that only drift, or give the shifts yourself."


class Drift(NamedTuple):
    #: A row for each frame.
    shifts: Array
    warnings: list[Remark]


def _followed(band: Band, band_of: Callable[[int], Array], count: int, anchor: int) -> Array:
    """Return rough shifts, from the anchor outwards. Those of frames with no match are NaN."""
    shifts, done = np.full((count, len(band.shape)), np.nan), 0
    shifts[anchor] = 0
    for numbers in (range(anchor + 1, count), range(anchor - 1, -1, -1)):
        template, last = band_of(anchor), shifts[anchor]
        for number in numbers:
            report_measuring(0.55 * (done := done + 1) / count)
            found = band.match(own := band_of(number), template, last)
            if found.is_sure:
                shifts[number] = last = found.shift
                template = np.float32(1 - _FORGETTING) * template + band.moved_back(own, last)
    return shifts


def _filled(shifts: Array) -> Array:
    known = np.flatnonzero(~np.isnan(shifts[:, 0]))
    return np.stack([np.interp(range(len(shifts)), known, own[known]) for own in shifts.T], axis=1)


def _refine(band: Band, band_of: Callable[[int], Array], shifts: Array) -> None:
    """Match each frame with the sum of all the others, so that errors do not add up."""
    known = np.flatnonzero(~np.isnan(shifts[:, 0])).tolist()
    total = reduce(np.add, (band.moved_back(band_of(n), shifts[n]) for n in known))
    for round_ in range(_REFINEMENTS):
        guesses, largest_change = _filled(shifts), 0.0
        for number, guess in enumerate(guesses):
            report_measuring(0.55 + 0.45 * (round_ + number / len(shifts)) / _REFINEMENTS)
            own, is_lost = band_of(number), bool(np.isnan(shifts[number, 0]))
            others = total if is_lost else total - band.moved_back(own, guess)
            found = band.match(own, others, guess, searches=is_lost)
            if found.is_sure:
                change = np.inf if is_lost else np.abs(found.shift - guess).max()
                shifts[number], largest_change = found.shift, max(largest_change, change)
                total = others + band.moved_back(own, found.shift)
        if largest_change < 0.05:
            return


def _tracked(band: Band, picture: Callable[[int], Array], count: int, anchor: int) -> Array:
    """Return shifts with NaN for the frames that match no others."""

    def spectrum(number: int) -> Array:
        own = picture(number)
        return band.of(own * evening(own))

    band_of = lru_cache(_KEPT_BYTES // spectrum(anchor).nbytes)(spectrum)
    shifts = _followed(band, band_of, count, anchor)
    _refine(band, band_of, shifts)
    return shifts


def _is_mostly_lost(shifts: Array) -> bool:
    return bool(2 * np.isnan(shifts[:, 0]).sum() >= len(shifts))


def _differ(first: Array, second: Array) -> bool:
    return bool(np.sqrt(np.var(first - second, axis=0).sum()) > _OTHER)


class _Search:
    """Follows the frames, and has the result checked. The check may then find better shifts."""

    def __init__(self, frames: Frames) -> None:
        self.pictures = pictures = Pictures(frames)
        self._band, self._count = pictures.band, len(frames)
        self._picture = lru_cache(_KEPT_BYTES // pictures.window.nbytes)(pictures.__getitem__)
        self.shifts = _tracked(self._band, self._picture, self._count, pictures.anchor)

    def _without(self, pattern: Array) -> Array:
        def picture(number: int) -> Array:
            return self._picture(number) - pattern

        return _tracked(self._band, picture, self._count, self.pictures.anchor)

    def _checked_numbers(self) -> Array:
        """Return frames that were followed, and that lie near enough to the anchor."""
        reach = abs(self.shifts - self.shifts[self.pictures.anchor]) / self.pictures.shape
        numbers = np.flatnonzero(reach.max(axis=1) <= _FAR)
        count = int(np.clip(_CHECKED_SAMPLES // self.pictures.window.size, 8, _CHECKED_FRAMES))
        return numbers[np.unique(np.linspace(0, len(numbers) - 1, count).round().astype(int))]

    def settled(self) -> Explanation | None:
        """Take the shifts that explain the frames best, and return how well they do."""
        if len(numbers := self._checked_numbers()) < 3:
            return None
        some = np.array([*map(self._picture, numbers)])

        def explained(shifts: Array) -> Explanation:
            report_measuring()
            return Explanation(self._band, self.pictures.window, some, shifts)

        best, pattern = explained(self.shifts[numbers]), None
        still = still_part(some)
        other = _tracked(self._band, (some - still).__getitem__, len(some), len(some) // 2)
        if not _is_mostly_lost(other) and _differ(other := _filled(other), self.shifts[numbers]):
            found = explained(other)
            if found.misfit < best.misfit:
                best, pattern = found, still
        for _ in range(2):
            if (
                pattern is None
                and (best.pattern**2).sum() < _NOTABLE_PATTERN * (some[0] ** 2).sum()
            ):
                break
            shifts = self._without(best.pattern if pattern is None else pattern)
            if _is_mostly_lost(shifts):
                break
            found = explained(_filled(shifts)[numbers])
            if pattern is None and found.misfit > best.misfit:
                break
            self.shifts, best, pattern = shifts, found, None
        none = np.zeros_like(self.shifts)
        is_whole = (
            len(numbers) == min(_CHECKED_FRAMES, self._count) or np.ptp(numbers) > self._count / 2
        )
        if is_whole and _differ(_filled(self.shifts), none):
            found = explained(none[numbers])
            if found.misfit < best.misfit:
                self.shifts, best = none, found
        return best


def _doubts(search: _Search) -> list[Remark]:
    found, pictures, texts = search.settled(), search.pictures, []
    if found is not None and found.has_other_motion:
        texts.append(
            "Parts of the picture move together in another way than the drift that was found."
        )
    elif (
        found is not None
        and (error := np.hypot.reduce(found.errors * pictures.factors)) > _LARGEST_ERROR
    ):
        texts.append(f"The drift is uncertain by about {error:.1f} pixels.")
    elif pictures.pattern_share > _MOST_PIXEL_PATTERN:
        texts.append(
            "The camera's own pattern is nearly as strong as the picture, and hides its drift."
        )
    return [warning(f"{text} {_ADVICE}") for text in texts]


def _along_one_axis(frames: Frames) -> Drift:
    """Follow the means of the rows or of the columns, which is all that a picture of bands has."""
    factors, count = [1] * len(frames.shape), len(frames)
    lines: list[list[Array]] = [[], []]
    for number in range(count if len(frames.shape) == 2 else 0):
        report_measuring()
        frame = frames.read(number, factors)
        for axis, own in enumerate(lines):
            own.append(np.nansum(frame, 1 - axis) / np.isfinite(frame).sum(1 - axis).clip(1))
    for axis, own in enumerate(lines if lines[0] else ()):
        image = Pending(np.array(own))
        layout = replace(
            frames.layout, shape=image.shape, axes=(1,), channel_axis=None, has_alpha=False
        )
        search = _Search(Frames(image, layout, 0))
        if np.isnan(search.shifts).any() or _doubts(search):
            continue
        shifts = np.zeros((count, 2))
        shifts[:, axis] = (search.shifts - search.shifts[0])[:, 0].round(3) + 0.0
        text = f"The picture changes only along {'yx'[axis]}, so only that drift was measured."
        return Drift(shifts, [warning(f"{text} Give the shifts yourself if there is more.")])
    raise NothingMeasuredError(_NOTHING)


def measure_drift(frames: Frames) -> Drift:
    frames = frames.cropped()
    if len(frames) < 2:
        raise NothingMeasuredError("Drift needs at least two frames.")
    if min(frames.shape[-2:]) < _SHORTEST_SIDE or min(frames.shape) < 4:
        raise NothingMeasuredError(f"Frames of the shape {frames.shape} are too small to follow.")
    search = _Search(frames)
    if _is_mostly_lost(search.shifts):
        return _along_one_axis(frames)
    warnings = _doubts(search)
    if lost := np.flatnonzero(np.isnan(search.shifts[:, 0])).tolist():
        text = (
            "These frames match no others, and get the shifts of their neighbours. Look at "
            "them, or "
            "give the shifts yourself."
        )
        warnings.append(warning(text, lost, frames.axis))
    shifts = _filled(search.shifts) * search.pictures.factors
    return Drift((shifts - shifts[0]).round(3) + 0.0, warnings)
