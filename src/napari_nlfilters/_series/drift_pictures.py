"""The frames of a series as they are compared for their drift: band-passed, on a coarse grid."""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np
from scipy import fft

from .._engine import quickly_blurred, report_measuring
from .._kernels import Array
from .correlation import Band
from .frames import Frames
from .unusable import hot_pixels

#: Larger frames are binned to at most this side, by their number of axes.
_LONGEST_SIDES = {1: 2**16, 2: 1024, 3: 256}
_PATTERN_FRAMES, _PROBES, _TAPERED_SHARE = 16, 5, 0.15
#: The widths of the band-passes that are tried, in pixels.
_WIDTHS = (1.0, 2.0, 4.0)
#: In radians for each pixel. Beyond this, a lens leaves nothing but the camera's own pattern.
_FINEST = 0.75 * np.pi
#: That pattern may have this share of a band's slopes.
_MOST_PATTERN = 0.04
#: Places are evened out over this many cells, down to the power of this quantile, but not under so
#: many times the median.
_EVEN_SIGMA, _LOUD, _OVER_MEDIAN = 2.5, 0.85, 4


def blurred(values: Array, sigma: float) -> Array:
    """Along the last two axes, or the only one."""
    return quickly_blurred(np.atleast_2d(values), sigma).reshape(values.shape)


def evening(picture: Array) -> Array:
    """Return factors that keep a few loud places, such as dust or a firing cell, from ruling."""
    power = blurred(picture**2, _EVEN_SIGMA)
    middle, loud = np.quantile(power.ravel()[:: power.size // 4096 * 2 + 1], (0.5, _LOUD))
    return 1 / np.sqrt(1 + power / max(loud, _OVER_MEDIAN * middle, 1e-4 * power.max(), 1e-30))


def _taper(length: int) -> Array:
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(inward / (_TAPERED_SHARE * length), 1)).astype("f4") ** 2


def without_gaps(frame: Array) -> Array:
    """Fill them smoothly, so that their edges show as little as they can."""
    for sigma in (1, 6):
        if not (is_gap := np.isnan(frame)).any() or is_gap.all():
            break
        shares = blurred(~is_gap, sigma)
        is_near = is_gap & (shares > 0.02)
        frame[is_near] = blurred(np.where(is_gap, 0, frame), sigma)[is_near] / shares[is_near]
    if (is_gap := np.isnan(frame)).any():
        frame[is_gap] = 0 if is_gap.all() else frame[~is_gap].mean()
    return frame


def _line_levels(frame: Array, axis: int) -> Array:
    """Return the means along an axis without bright things, whose lines would move with them."""
    lines = np.moveaxis(frame, axis, 0)
    middles = np.median(lines[:: len(lines) // 32 + 1], axis=0)
    deviations = lines - middles
    limit = np.quantile(abs(deviations.ravel()[:: frame.size // 4096 * 2 + 1]), 0.95)
    return np.expand_dims(middles + deviations.clip(-limit, limit).mean(axis=0), axis)


class Pictures:
    """Hot pixels and the offsets of rows and columns are taken out, as they would be followed."""

    def __init__(self, frames: Frames) -> None:
        self.frames = frames
        self.factors = frames.factors_for(_LONGEST_SIDES[len(frames.shape)])
        numbers, total, known = frames.spread(_PATTERN_FRAMES), np.float32(0), np.float32(0)
        for frame in map(self._read, numbers):
            known, total = known + np.isfinite(frame), total + without_gaps(frame)
        self.shape: tuple[int, ...] = total.shape
        self._known, self._hot = known / len(numbers), np.nonzero(hot_pixels(total))
        self._unit = np.float32(total.std() / len(numbers) or 1)
        # Each takes the value of the pixel beside it.
        self._beside = (*self._hot[:-1], np.abs(self._hot[-1] - 1))
        self._taper = reduce(np.multiply.outer, map(_taper, self.shape))
        self.band, self.anchor, self.pattern_share = self._best_band()

    def _read(self, number: int) -> Array:
        report_measuring()
        return self.frames.read(number, self.factors)

    def _spectrum(self, frame: Array) -> Array:
        frame = without_gaps(frame) / self._unit
        frame[self._hot] = frame[self._beside]
        for axis in range(frame.ndim)[-2:]:
            frame -= _line_levels(frame, axis)
        return fft.rfftn(frame * self._taper)

    def _seen(self, band: Band, known: Array) -> Array:
        """Return shares on a band's grid that fall to 0 near a large gap."""
        if known.min() == 1:
            return np.float32(1)
        return ((band.on_grid(blurred(known, 2.5 * band.width)) - 0.7) / 0.25).clip(0, 1)

    def _picture(self, band: Band, spectrum: Array, known: Array) -> Array:
        return band.picture(spectrum) * self._seen(band, known)

    def __getitem__(self, number: int) -> Array:
        known = np.isfinite(frame := self._read(number))
        return self._picture(self.band, self._spectrum(frame), known)

    @cached_property
    def window(self) -> Array:
        """The share of the scene that a picture shows at each place."""
        return self.band.on_grid(self._taper) * self._seen(self.band, self._known)

    def _pattern_shares(self, bands: list[Band], pairs: list[list[Array]]) -> list[float]:
        """Return for each band how much of its slopes the offsets and gains of single pixels make.

        Those are white, so the finest frequencies that two frames share tell their power.
        """
        angles = [2 * np.pi * fft.fftfreq(n) for n in self.shape[:-1]]
        angles.append(2 * np.pi * fft.rfftfreq(self.shape[-1]))
        is_finest = reduce(np.add.outer, [own**2 for own in angles]) > _FINEST**2
        shared = np.median([(a * b.conj()).real[is_finest].mean() for a, b in pairs])
        power = np.mean([abs(pair[0]) ** 2 for pair in pairs], axis=0)
        scene = power - power[is_finest].mean()
        return [
            max(shared, 0)
            * own.slope_power(np.ones_like(scene))
            / max(own.slope_power(scene), 1e-30)
            for own in bands
        ]

    def _best_band(self) -> tuple[Band, int, float]:
        """Return the band in which neighbouring frames match best, and a frame that matches well.

        The camera's pattern matches best of all, so a band that has much of it does not count.
        """
        bands, count = [Band(self.shape, width) for width in _WIDTHS], len(self.frames)
        numbers = sorted({min(number, count - 2) for number in self.frames.spread(_PROBES)})
        pairs = [[self._spectrum(self._read(n + step)) for step in (0, 1)] for n in numbers]

        def score(band: Band, pair: list[Array]) -> float:
            pictures = (self._picture(band, own, self._known) for own in pair)
            first, second = (band.of(own * evening(own)) for own in pictures)
            return band.match(first, second, np.zeros(len(self.shape))).score

        scores = np.array([[score(band, pair) for band in bands] for pair in pairs])
        shares = np.array(self._pattern_shares(bands, pairs))
        is_clean = shares <= max(_MOST_PATTERN, shares.min())
        best = int(np.where(is_clean, np.median(scores, axis=0), -1).argmax())
        return bands[best], numbers[scores[:, best].argmax()], float(shares[best])
