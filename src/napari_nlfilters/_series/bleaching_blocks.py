"""One pass over a series for its bleaching, which keeps the means of each frame in blocks."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from .._engine import report_measuring
from .._kernels import Array
from .frames import Frames, Plane, block_means, known_block_means

#: A frame is measured in up to so many blocks along each side.
_SIDE = 20
#: A block counts if each frame has this share of the usable pixels that it ever has.
_STEADY = 0.75
#: A frame with less than this share of its neighbours' signal is blank.
_BLANK = 0.1
#: A block has an event if it is so many times further from its usual level than most blocks are.
EVENT = 4
#: The picture has moved if a shift leaves less than this share of what else is unexplained.
_STILL = 0.85


def _without_blanks(signal: Array) -> Array:
    """Return the signal with NaN for the frames that show next to nothing."""
    usual = ndimage.median_filter(np.nan_to_num(signal), 7, mode="mirror")
    return np.where((signal > 0) & (signal > _BLANK * usual), signal, np.nan)


def early_and_late(values: Array, times: Array, parts: int) -> Array:
    """Return the means of the first and the last part of these frames, as (end, half, block).

    The two halves of each end have noise of their own.
    """
    count = max(len(times) // parts, 1)
    halves = [[own[::2], own[len(own) > 1 :: 2]] for own in (times[:count], times[-count:])]
    return np.array([[values[own].mean(axis=0) for own in end] for end in halves])


class Blocks:
    """All frames are measured on the same pixels.

    Otherwise a margin or a saturated spot would pass for a change of the light.
    """

    def __init__(self, frames: Frames) -> None:
        self._frames, self._factors = frames, frames.factors_for(_SIDE)
        self._hot, self._saturating = frames.unusable.hot(), frames.unusable.saturating()
        self.saturated_share, self.scattered_share = frames.unusable.saturated_shares()
        #: The highest value of each plane of each frame.
        self.peaks: dict[tuple[int, Plane], float] = {}
        each = [frames.averaged(partial(self._in_blocks, n)) for n in range(len(frames))]
        means, shares, whole = np.array(each, float).swapaxes(0, 1)
        totals = shares.reshape(len(shares), -1).sum(axis=1)
        shows_any = totals >= np.median(totals) / 2
        least, most = shares[shows_any].min(axis=0), shares[shows_any].max(axis=0)
        self._is_steady = (least > _STEADY * most) & np.isfinite(means[shows_any]).all(axis=0)
        means[~shows_any] = np.nan
        #: As (frame, block), and the share of each block that is measured.
        self.means, self.weights = means[:, self._is_steady], least[self._is_steady]
        #: The means with the pixels that saturate in other frames, or NaN if any do in this one.
        self.whole = whole[:, self._is_steady]
        #: The index of each block along each axis, and the lengths of those.
        self.places, self.shape = np.argwhere(self._is_steady), self._is_steady.shape
        first = frames.usable(frames.planes[len(frames.planes) // 2], 0)
        self.lowest = np.fmin.reduce(first, None)
        #: The level of a typical bright pixel.
        self.bright = np.quantile(known, 0.85) if (known := first[~np.isnan(first)]).size else 0

    def _in_blocks(self, number: int, plane: Plane) -> Array:
        report_measuring(number / len(self._frames))
        frame, factors = self._frames.usable(plane, number), self._factors
        self.peaks[number, plane] = float(np.nan_to_num(np.fmax.reduce(frame, None)))
        if self._hot is not None:
            frame[self._hot] = np.nan
        # The blocks at two sides are only partly filled.
        widths = [
            (0, -length % factor) for length, factor in zip(frame.shape, factors, strict=True)
        ]
        frame = np.pad(frame, widths, constant_values=np.nan)
        whole, shares = known_block_means(frame, factors)
        if self._saturating is None:
            return np.array([whole, shares, whole])
        whole = np.where(block_means(self._frames.saturated(frame), factors) > 0, np.nan, whole)
        frame[np.pad(self._saturating, widths)] = np.nan
        return np.array([*known_block_means(frame, factors), whole])

    def mean_signal(self, background: float) -> Array:
        return _without_blanks((self.means - background) @ self.weights / self.weights.sum())

    def around(self, levels: Array) -> Array:
        """Return the highest level next to each block, as what moves can bring that into it."""
        grid = np.zeros(self._is_steady.shape)
        grid[self._is_steady] = levels
        return ndimage.maximum_filter(grid, 3)[self._is_steady]

    def signal_at_rest(self, background: float) -> Array:
        """Return each frame's signal, without the blocks in which something happens."""
        signal, above = self.mean_signal(background), self.means - background
        known = np.flatnonzero(~np.isnan(signal))
        usual = np.median(above[known] / signal[known, None], axis=0).clip(0)
        scales = np.sqrt(self.around(usual) * (usual + 0.1) + 0.1)
        votes = self.weights * np.minimum(usual, np.quantile(usual, 0.95)) + 1e-9
        quantile = partial(np.quantile, weights=votes, method="inverted_cdf")
        for number in known:
            own = above[number]
            level = quantile(own / np.maximum(usual, 1e-9), 0.5)
            errors = (own - level * usual) / scales
            weights = self.weights * (abs(errors) <= EVENT * quantile(abs(errors), 0.7))
            signal[number] = own @ weights / max(usual @ weights, 1e-30)
        return _without_blanks(signal)

    def has_moved(self, early: Array, late: Array) -> bool:
        """Return whether the late picture is like the early one only after a shift."""
        grid = np.full(self._is_steady.shape, np.nan)
        grid[self._is_steady] = early / (early.std() or 1) + late / (late.std() or 1)
        axes = [axis for axis, length in enumerate(grid.shape) if length > 1]
        slopes = [np.nan_to_num(np.gradient(grid, axis=axis))[self._is_steady] for axis in axes]
        above = self.around(early - early.min())
        weights = 1 / np.sqrt(above + above.mean() + 1e-30)
        rows, late = np.column_stack([early, np.ones_like(early), *slopes]), late * weights
        rows *= weights[:, None]
        still, moving = (
            np.sum((late - own @ np.linalg.lstsq(own, late)[0]) ** 2) for own in (rows[:, :2], rows)
        )
        return bool(moving < _STILL * still)
