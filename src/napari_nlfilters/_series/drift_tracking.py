"""Following the frames of a series, by correlating each with the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np

from .._engine import report_measuring
from .._kernels import Array
from .correlation import Band
from .drift_pictures import evening

#: The pictures are kept up to this size. Beyond it, frames are read again for each pass.
KEPT_BYTES = 2**27
_REFINEMENTS = 3
#: The running template forgets this share of itself with each frame, as the specimen changes.
_FORGETTING = 0.2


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


def filled(shifts: Array) -> Array:
    known = np.flatnonzero(~np.isnan(shifts[:, 0]))
    return np.stack([np.interp(range(len(shifts)), known, own[known]) for own in shifts.T], axis=1)


def _refine(band: Band, band_of: Callable[[int], Array], shifts: Array) -> None:
    """Match each frame with the sum of all the others, so that errors do not add up."""
    known = np.flatnonzero(~np.isnan(shifts[:, 0])).tolist()
    total = reduce(np.add, (band.moved_back(band_of(n), shifts[n]) for n in known))
    for round_ in range(_REFINEMENTS):
        guesses, largest_change = filled(shifts), 0.0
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


def tracked(
    band: Band, picture: Callable[[int], Array], count: int, anchor: int, is_quiet: bool = False
) -> Array:
    """Return shifts with NaN for the frames that match no others.

    If it `is_quiet`, the loudest places are left out, and not only evened out.
    """

    def spectrum(number: int) -> Array:
        own = picture(number)
        return band.of(own * evening(own) ** (4 if is_quiet else 1))

    band_of = lru_cache(KEPT_BYTES // spectrum(anchor).nbytes)(spectrum)
    shifts = _followed(band, band_of, count, anchor)
    _refine(band, band_of, shifts)
    return shifts


def is_mostly_lost(shifts: Array) -> bool:
    return bool(2 * np.isnan(shifts[:, 0]).sum() >= len(shifts))
