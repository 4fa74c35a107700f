"""How a series fades, and towards which level."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from .._engine import Box
from .._kernels import Array
from .bleaching_blocks import Blocks, early_and_late
from .bleaching_check import TOLERANCE, Background, Fit, doubt_on
from .frames import Frames, NothingMeasuredError, with_span

_FEWEST_FOR_A_FIT = 5
#: With less fading than this share, the contrast says nothing of the background.
_LEAST_FADING = 0.03
#: A frame is at rest within this share of the lowest level so far, or within the frames' scatter.
_AT_REST = 0.01
#: The decay is a sum of so many exponentials, of which the fastest lasts two frames.
_RATES = 12
#: Frames with few more saturated blocks than this share show the background, if they fade so far.
_CLIPPED_BLOCKS, _CLEAR_FADING = 0.12, 0.9
#: The error of the background is found by leaving out each of so many groups of columns.
_GROUPS = 6


class Decay(NamedTuple):
    #: Each frame's signal, as a share of the first frame's.
    levels: Array
    #: Why it may be wrong, if the check has found a reason.
    doubt: str = ""


class NoFadingError(NothingMeasuredError):
    """The frames keep their level, so there is nothing to correct."""


def _fitted(signal: Array) -> Fit:
    """Return a sum of falling exponentials and a falling line, and the frames that lie on it.

    Bleaching only takes light away and events only add it. So the fit starts from the frames before
    which none was darker.
    """
    times, count = np.flatnonzero(~np.isnan(signal)), len(signal)
    known = signal[times]
    logs = np.log(known)
    scatter = max(float(np.quantile(abs(np.diff(logs, 2)), 0.3)) / 0.95, _AT_REST / 2)
    # A short dip, as from a loss of focus, says nothing of the level.
    closed = ndimage.grey_closing(np.pad(logs, 4, "edge"), 5)[4:-4]
    is_dip = closed - logs > 5 * scatter
    lowest = np.minimum.accumulate(ndimage.median_filter(closed, 3, mode="nearest"))
    trust = (logs < lowest + 2.5 * scatter) * 1.0
    every = np.arange(count) / (count - 1)
    terms = np.exp(-np.outer(every, np.geomspace(0.05, count / 2, _RATES)))
    terms = np.column_stack([terms, np.ones(count), 1 - every])
    under = np.ones(len(times))
    for width in np.geomspace(8, 2, 12) * scatter:
        shares = optimize.nnls(terms[times] * (trust / known)[:, None], trust, maxiter=999)[0]
        errors = np.log(known / np.maximum(terms[times] @ shares, 1e-30))
        # A frame above the curve may have an event, but one that lies under it has no excuse.
        under = np.maximum(under, (-errors / scatter - 1).clip(1, 4))
        trust = np.where((errors > 0) | is_dip, 1 / (1 + (errors / width) ** 2), under)
    at_rest = times[abs(errors) <= max(3 * scatter, TOLERANCE, abs(errors).min())]
    return Fit(np.maximum(terms @ shares, 1e-30), at_rest)


def _crossing(ends: Array, scales: Array, weights: Array) -> float:
    """Fit a line to the blocks' levels and losses, and return the level with no loss, or -inf.

    The camera's pattern is in the levels, and the noise in the losses. So the levels are fitted,
    and each half of the losses stands in for the other.
    """
    middles, losses = ends.mean(axis=(0, 1)), ends[0] - ends[1]
    weights = weights * scales.min() / scales
    trust, level = weights * scales.min() / scales, -np.inf
    for _ in range(6):
        middle, loss = (np.average(own, axis=-1, weights=trust) for own in (middles, losses))
        own = losses - loss[:, None]
        shared = own[0] * own[1] @ trust
        slope = (middles - middle) * own.mean(axis=0) @ trust / shared if shared > 0 else 0
        if slope * loss.mean() <= 0:
            return -np.inf
        level = float(middle - slope * loss.mean())
        errors = abs(middles - level - slope * losses.mean(axis=0)) / scales
        trust = weights / (1 + (errors / (3 * np.quantile(errors, 0.7) + 1e-30)) ** 2) ** 2
    return level


def _level_without_loss(blocks: Blocks, ends: Array, floor: float) -> tuple[float, float]:
    """Return the level at which a block would lose no light, and its standard error."""
    early, late = ends.mean(axis=1)
    around = blocks.around(((early + late) / 2 - floor).clip(0))
    has_moved, groups, found = blocks.has_moved(early, late), blocks.places[:, -1] % _GROUPS, []
    for left_out in range(-1, _GROUPS):
        if (is_kept := groups != left_out).any():
            own, levels, weights = ends[..., is_kept], around[is_kept], blocks.weights[is_kept]
            if has_moved:  # A motion does not change the sorted values.
                own, levels, weights = np.sort(own), np.sort(levels), np.ones_like(weights)
            found.append(_crossing(own, levels + 0.2 * around.mean() + 1e-30, weights))
    if not np.isfinite(found).all():
        return found[0], np.inf
    return found[0], float(np.std(found[1:]) * np.sqrt(_GROUPS - 1))


def _better_background(blocks: Blocks, guess: Background) -> Background:
    """Each block loses light in proportion to what it has above the background.

    That is never taken to be above the darker parts of the picture.
    """
    if np.isnan(blocks.mean_signal(guess.level)).all():
        return guess
    signal = blocks.signal_at_rest(guess.level)
    times, means = np.flatnonzero(~np.isnan(signal)), blocks.means
    if len(times) >= _FEWEST_FOR_A_FIT and len(at_rest := _fitted(signal).at_rest) > 1:
        times = at_rest
    if len(times) < 2:
        return guess
    # The brightest pixels show the background best, in the frames that do not saturate.
    clipped = np.isnan(blocks.whole[times]).mean(axis=1)
    clean = times[clipped < 1.3 * clipped.min() + _CLIPPED_BLOCKS]
    if is_clean := bool(len(clean) > 3 and signal[clean[-1]] < _CLEAR_FADING * signal[clean[0]]):
        times, means = clean, np.where(np.isnan(blocks.whole[clean]).any(0), means, blocks.whole)
    ends = early_and_late(means, times, 3)
    darkest, dark = np.quantile(ends.mean(axis=1).min(axis=0), (0.02, 0.3))
    early, late = (ends.mean(axis=1) - guess.level) @ blocks.weights
    if abs(early - late) < _LEAST_FADING * early:
        return Background(darkest, guess.error, is_clean)
    level, error = _level_without_loss(blocks, ends, guess.level)
    # Values under 0 show that too much was subtracted. Otherwise a camera may have clipped them.
    lowest = min(darkest, 0) if blocks.lowest >= 0 else darkest - early / blocks.weights.sum()
    if np.isfinite(level) and level + 3 * error < lowest:
        error = lowest - level
    return Background(
        min(max(level, lowest if np.isfinite(level) else min(darkest, 0)), dark), error, is_clean
    )


class Fading:
    """It reads the series once, when it is first asked."""

    def __init__(self, frames: Frames) -> None:
        self.frames = frames

    @cached_property
    def _blocks(self) -> Blocks | None:
        if 0 in self.frames.image.shape:
            return None
        blocks = Blocks(self.frames.cropped())
        return None if np.isnan(blocks.means).all() else blocks

    @cached_property
    def _background(self) -> Background:
        if (blocks := self._blocks) is None:
            return Background(0.0)
        found = Background(float(np.nanmin(blocks.means)))
        found = _better_background(blocks, _better_background(blocks, found))
        return found._replace(level=float(f"{found.level:.5g}"))

    @property
    def background(self) -> float:
        """The grey level that does not fade, such as the camera's offset."""
        return self._background.level

    def decay(self, background: float, is_fitted: bool) -> Decay:
        count, fewest = len(self.frames), _FEWEST_FOR_A_FIT if is_fitted else 2
        if count < fewest:
            advice = ' The method "ratio" needs only two.' * is_fitted
            raise NothingMeasuredError(f"This method needs {fewest} frames.{advice}")
        if (blocks := self._blocks) is None:
            raise NothingMeasuredError("No part of the picture is usable in all frames.")
        signal = blocks.mean_signal(background)
        if is_fitted and not np.isnan(signal).all():
            signal = blocks.signal_at_rest(background)
        if len(known := np.flatnonzero(~np.isnan(signal))) < max(fewest, count / 2):
            raise NothingMeasuredError(
                f"The frames have no signal above the background of {background:g}."
            )
        if not is_fitted:
            levels = np.interp(range(count), known, signal[known])
            return Decay((levels / levels[0]).round(6).clip(1e-6))
        fit, is_found = _fitted(signal), background == self.background
        doubt = doubt_on(
            blocks, self._background if is_found else Background(background, is_given=True), fit
        )
        if not fit.fades and doubt:
            raise NothingMeasuredError(
                f"On the whole, the frames do not fade. The brightness {doubt}"
            )
        if not fit.fades:
            raise NoFadingError("The frames do not fade.")
        return Decay((fit.levels / fit.levels[0]).round(6).clip(1e-6), doubt)

    def brightest_plane(self, background: float, levels: Array) -> Box:
        """Return the plane that has the highest value after a correction by these levels."""
        assert self._blocks is not None
        peaks, frames = self._blocks.peaks, self.frames
        number, plane = max(peaks, key=lambda own: (peaks[own] - background) / levels[own[0]])
        box, axis = frames.box(plane, range(number, number + 1)), frames.layout.channel_axis
        return box if axis is None else with_span(box, axis, range(frames.image.shape[axis]))
