"""What a long stretch of a movie has in common, and the denoising of one frame with it.

A stretch gives only a mean picture, and weights for the neighbours of each pixel. A frame's change
from that mean is averaged within the frame. Whatever still stands out of the noise in what that has
removed is then put back. All values are in the units of a `MovieNoise`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._engine import by_plane, dilated_planes, quickly_blurred
from .._kernels import Array, float_for
from .._kernels.portable import PlaneFilters, middle, zeroed
from .alike_pixels import RADIUS, Weights, learn_weights
from .frames import Frames, Plane
from .movie_noise import MovieNoise

#: With fewer frames, time courses say too little, and each change is denoised as a plane is.
FEWEST_FOR_WEIGHTS = 12
#: The frames are read in bands of rows with about so many samples.
_BAND_SAMPLES, _FEWEST_ROWS = 2**25, 64
# These are empirical; the `movies` benchmark shows what a change to one does.
#: Where things move, few neighbours are alike. As the weights keep between these shares of the
#: noise, they give way to the denoising of a plane.
_FEW_ALIKE = 0.06, 0.12
#: That is judged over an area, as a thin thing that stays in place has few alike pixels too.
_MOTION_SIGMA = 5
#: What was removed comes back at these scales, as it rises between so many deviations: first
#: smoothed, and then with all its sharpness and its noise.
_EVENT_SIGMAS, _FAINT_EVENT, _STRONG_EVENT = (1.0, 2.0, 4.0), (3.8, 4.8), (7.0, 12.0)
#: Where a frame's change is clear at this scale, an event is known to be there. So what was removed
#: from it comes back from fewer deviations on.
_KNOWN_SIGMA, _KNOWN_EVENT, _LOST_FROM_EVENT = 2.0, (3.5, 5.0), (0.5, 2.0)
_THRESHOLD = 2.7
#: The two passes on small blocks and the one on large blocks reach so far.
_SHRINKING_MARGIN = 2 * 7 + 15


def _shrunk(plane: Array, variances: Array, noise: MovieNoise) -> Array:
    """Return the plane with its cosine components shrunk, as `camera_denoise` does."""
    small, large = noise.spectra[8], noise.spectra[16]
    wide = np.pad(np.nan_to_num(variances, nan=1e6), _SHRINKING_MARGIN, "symmetric")

    def work(filters: PlaneFilters, noisy: Array) -> Array:
        first = filters.shrunk_twice(noisy, wide, small, _THRESHOLD, small)
        second = filters.shrunk(middle(noisy, first.shape), first, wide, large, large)
        return (second + middle(first, second.shape)) / 2

    return by_plane(work, plane, _SHRINKING_MARGIN)


def _filled(plane: Array) -> Array:
    """Return it with the mean of the nearest known pixels in its gaps."""
    is_known = np.isfinite(plane)
    if is_known.all():
        return plane
    sums, shares = (quickly_blurred(own, 2) for own in (np.nan_to_num(plane), is_known))
    return np.where(is_known, plane, sums / np.maximum(shares, 1e-9))


def _variances(levels: Array, noise: MovieNoise) -> Array:
    return by_plane(lambda filters, own: filters.looked_up(own, noise.scaled_curve), levels, 0)


def _spread(is_clear: Array, heights: Array, limits: tuple[float, float], sigma: float) -> Array:
    """Return shares that rise between these heights, and that cover each whole spot."""
    shares = np.zeros(is_clear.shape, np.float32)
    shares[is_clear] = np.interp(heights, limits, (0, 1))
    return quickly_blurred(dilated_planes(shares, round(2 * sigma)), sigma / 2)


def _standing_out(removed: Array, variances: Array, noise: MovieNoise) -> tuple[Array, Array]:
    """Return the spots that noise does not explain, and the share that is taken at each pixel."""
    left, taken = removed.copy(), np.zeros_like(removed)
    for sigma in _EVENT_SIGMAS:
        squares = np.square(quickly_blurred(left, sigma))
        squares /= quickly_blurred(variances, sigma / np.sqrt(2))
        by_chance = noise.share_after_blur(sigma)
        if not (is_clear := squares > _FAINT_EVENT[0] ** 2 * by_chance).any():
            continue
        heights = np.sqrt(squares[is_clear] / by_chance)
        shares = _spread(is_clear, heights, _FAINT_EVENT, sigma)
        # Twice a blur less its own blur lets a spot of this scale pass whole.
        smooth = quickly_blurred(left, 0.6 * sigma)
        left -= shares * (2 * smooth - quickly_blurred(smooth, 0.6 * sigma))
        if heights.max() > _STRONG_EVENT[0]:
            left *= 1 - _spread(is_clear, heights, _STRONG_EVENT, sigma)
        np.maximum(taken, shares, out=taken)
    return removed - left, taken


def _lost_from_events(change: Array, kept: Array, variances: Array, noise: MovieNoise) -> Array:
    """Return what averaging has taken from the height of clear events."""
    sigma = _KNOWN_SIGMA
    by_chance = noise.share_after_blur(sigma) * quickly_blurred(variances, sigma / np.sqrt(2))
    whole, lost = quickly_blurred(change, sigma), quickly_blurred(change - kept, sigma)
    is_clear = np.square(whole) > _KNOWN_EVENT[0] ** 2 * by_chance
    in_deviations = np.sign(whole[is_clear]) / np.sqrt(by_chance[is_clear])
    shares = np.zeros_like(lost)
    shares[is_clear] = np.interp(whole[is_clear] * in_deviations, _KNOWN_EVENT, (0, 1))
    shares[is_clear] *= np.interp(lost[is_clear] * in_deviations, _LOST_FROM_EVENT, (0, 1))
    return shares * lost


class Stretch:
    """It lies on a canvas that holds all of its frames, each moved back by whole pixels."""

    def __init__(
        self,
        frames: Frames,
        plane: Plane,
        numbers: range,
        shifts: Array,
        noise: MovieNoise,
        advance: Callable[[int], None],
    ) -> None:
        self._frames, self._plane, self._numbers, self._noise = frames, plane, numbers, noise
        own = shifts[numbers.start : numbers.stop]
        whole = np.rint(own).astype(int)
        self._corners = whole.max(axis=0) - whole
        self._fractions = (own - whole - (own - whole).mean(axis=0)).astype(np.float32)
        height, width = np.add(frames.shape, self._corners.max(axis=0)).tolist()
        self._mean = np.empty((height, width), np.float32)
        self._weights = Weights((height, width)) if len(numbers) >= FEWEST_FOR_WEIGHTS else None
        self._ends = np.inf, -np.inf
        rows = max(_BAND_SAMPLES // (len(numbers) * width), _FEWEST_ROWS)
        count = -(-height // rows)
        with np.errstate(all="ignore"):
            for band in range(count):
                self._learn(height * band // count, height * (band + 1) // count, advance)
        self._slopes = np.gradient(self._mean)
        self._trust = np.zeros_like(self._mean)
        if self._weights is not None:
            kept, (least, most) = (
                quickly_blurred(self._weights.kept_noise, _MOTION_SIGMA),
                _FEW_ALIKE,
            )
            self._trust = ((most - kept) / (most - least)).clip(0, 1)

    def _scaled(self, frame: Array) -> Array:
        found = self._frames.with_gaps(frame)
        found -= self._noise.origin
        found /= self._noise.unit
        return found.astype(np.float32, copy=False)

    def _band(self, top: int, bottom: int, advance: Callable[[int], None]) -> Array:
        """Return these rows of the canvas for all frames, with NaN for what a frame did not see."""
        (height, width), first = self._frames.shape, self._numbers.start
        band = np.full((len(self._numbers), bottom - top, self._mean.shape[1]), np.nan, np.float32)
        step = max(_BAND_SAMPLES // 4 // (height * width), 1)
        for start in range(0, len(band), step):
            advance(0)
            corners = self._corners[start : start + step].tolist()
            run = self._frames.run(self._plane, range(first + start, first + start + len(corners)))
            for target, frame, (y, x) in zip(band[start:], run, corners, strict=False):
                low, high = max(top, y), min(bottom, y + height)
                if low < high:
                    seen = self._scaled(frame)[low - y : high - y]
                    target[low - top : high - top, x : x + width] = seen
        return band

    def _learn(self, top: int, bottom: int, advance: Callable[[int], None]) -> None:
        noise, margin = self._noise, 3 * RADIUS
        first = max(top - margin, 0)
        band = self._band(first, min(bottom + margin, len(self._mean)), advance)
        own = slice(top - first, bottom - first)
        low, high = np.fmin.reduce(band), np.fmax.reduce(band)
        self._ends = (
            np.fmin(self._ends[0], np.fmin.reduce(low, None)),
            np.fmax(self._ends[1], np.fmax.reduce(high, None)),
        )
        total, counts = np.zeros((2, *band.shape[1:]))
        for frame in band:
            is_known = ~np.isnan(frame)
            np.add(total, frame, out=total, where=is_known)
            counts += is_known
        raw = _filled((total / counts).astype(np.float32))
        variances = _variances(quickly_blurred(raw, 0.5), noise)
        uncertainty = variances / np.maximum(counts, 1).astype(np.float32)
        mean = _shrunk(raw, uncertainty, noise)
        mean += _standing_out(raw - mean, uncertainty, noise)[0]
        self._mean[top:bottom] = mean[own]
        if self._weights is not None:
            down, across = np.gradient(mean)
            for frame, (y, x) in zip(band, self._fractions, strict=True):
                frame -= raw - y * down - x * across if y or x else raw
            weights = learn_weights(band, mean + 0 * low, variances, noise, advance)
            self._weights.store(top, weights[own])

    def _averaged(self, change: Array, seen: tuple[slice, slice]) -> Array:
        if self._weights is None:
            return np.zeros_like(change)
        canvas = np.full(self._mean.shape, np.nan, np.float32)
        canvas[seen] = change
        return zeroed(self._weights.averaged(canvas)[seen])

    @np.errstate(all="ignore")
    def denoised(self, number: int, frame: Array) -> Array:
        """Return one of its frames without its noise, as floats in the image's own levels."""
        noise, values, place = self._noise, self._scaled(frame), number - self._numbers.start
        (top, left), (y, x) = self._corners[place], self._fractions[place]
        seen = np.s_[top : top + frame.shape[0], left : left + frame.shape[1]]
        usual = self._mean[seen]
        if y or x:
            usual = usual - y * self._slopes[0][seen] - x * self._slopes[1][seen]
        change, trust = values - usual, self._trust[seen]
        is_gap = np.isnan(change)
        known = _filled(change) if is_gap.any() else change
        # A lone photon must not pass for an event, so the frame's own light counts too.
        variances = _variances(usual + np.maximum(quickly_blurred(known, 1), 0) * 0.7, noise)
        kept = self._averaged(change, seen)
        if (unsure := trust < 1).any():
            spans = (np.flatnonzero(unsure.any(axis=axis)) for axis in (1, 0))
            part = tuple(slice(max(own[0] - 16, 0), own[-1] + 17) for own in spans)
            shrunk = _shrunk(known[part], variances[part], noise)
            kept[part] += (1 - trust[part]) * (shrunk - kept[part])
        events, taken = _standing_out(np.where(is_gap, 0, known - kept), variances, noise)
        if events.any():
            # The mean has spread their light. They get that back, and it must not count twice.
            events += taken * trust * self._averaged(events, seen)
            kept += events - trust * self._averaged(events, seen)
        kept += _lost_from_events(np.where(is_gap, kept, known), kept, variances, noise)
        removed = values - (usual + kept).clip(*self._ends)
        removed[is_gap] = 0
        return frame - removed.astype(float_for(frame.dtype), copy=False) * noise.unit
