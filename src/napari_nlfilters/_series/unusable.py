"""The pixels of a series that do not show the specimen: margins, labels and saturation."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._engine import missing_as_nan
from .._kernels import Array

#: An image with fewer levels, and with more equal neighbours, is a drawing. Its even areas are its
#: picture.
_FEWEST_LEVELS, _EVEN = 16, 0.7
#: It takes so many samples, and so many times those of the next level, to pile up at the top.
_PILE, _PILE_RATIO = 8, 2
#: Black is a margin if this share of the neighbours of both black and other pixels are their like.
_IN_PATCHES = 0.9
#: More lone bright pixels than this share are single photons.
_MOST_HOT = 0.01
_SATURATED_RIM = 0.25
_FEWEST_FRAMES, _MOST_SET_ASIDE, _MOST_COUNTED = 4, 0.6, 2**18


def _lines_from_edges(is_black: Array) -> Array:
    """Return the rows and columns that are black all along, counted inwards from each edge."""
    found = np.zeros(is_black.shape, bool)
    for axis in range(is_black.ndim)[-2:]:
        lines = np.moveaxis(is_black, axis, 0)
        is_whole = lines.reshape(len(lines), -1).all(axis=1)
        outer = np.cumprod(is_whole) + np.cumprod(is_whole[::-1])[::-1]
        np.moveaxis(found, axis, 0)[outer > 0] = True
    return found


def _is_apart(is_black: Array, values: Array) -> bool:
    """Return whether black lies far under all else and in patches, as no camera gives it."""
    others = values[values > values.min()]
    gap, tail = others.min() - values.min(), np.quantile(others, 0.02) - others.min()
    is_same = is_black[..., 1:] == is_black[..., :-1]
    sides = (is_same[own] for own in (is_black[..., 1:], ~is_black[..., 1:]))
    return bool(gap > 3 * tail and all(own.size and own.mean() > _IN_PATCHES for own in sides))


def _saturated_cores(always: Array, at_times: Array) -> Array:
    """Return the middles of bright things. Unlike a scale bar, their rim saturates too."""
    from scipy import ndimage

    cores, count = ndimage.label(always)
    rims = np.where(always, 0, ndimage.maximum_filter(cores, 3))
    sizes, saturated = (
        np.bincount(rims.ravel(), own, count + 1) for own in (None, at_times.ravel())
    )
    return always & (saturated > _SATURATED_RIM * sizes)[cores]


def hot_pixels(picture: Array, least: float = 0) -> Array:
    """Return the pixels that stand far above all their neighbours, and by at least so much."""
    count = min(picture.ndim, 2)
    wide = np.pad(picture, [(0, 0)] * (picture.ndim - count) + [(1, 1)] * count, "reflect")
    windows = sliding_window_view(wide, picture.shape[-count:], tuple(range(-count, 0)))
    places = (own for own in np.ndindex((3,) * count) if own != (1,) * count)
    ring = [windows[..., *own, *[slice(None)] * count] for own in places]
    highest = reduce(np.maximum, ring)
    spread = highest - reduce(np.minimum, ring)
    usual = np.median(np.nan_to_num(spread.ravel()[:: spread.size // _MOST_COUNTED * 2 + 1]))
    found = picture - highest > np.maximum(spread, max(usual, least))
    return found & (found.mean() < _MOST_HOT)


class Unusable(NamedTuple):
    #: The level at which the camera saturates, and that of a margin.
    top: float = np.nan
    black: float = np.nan
    #: Whether all that is black is margin, and not only whole lines at the edges.
    is_black_apart: bool = False
    #: What is the same in all frames, such as a scale bar.
    fixed: Array | None = None
    #: The lowest and the highest value of each pixel in the frames that were looked at.
    ends: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, frames: Iterable[Array]) -> Unusable:
        some, lows, highs, darkest = [], None, None, None
        for frame in map(missing_as_nan, frames):
            known = frame[np.isfinite(frame)]
            if not known.size or known.min() == known.max():  # A blank frame shows no margin.
                continue
            lows = frame if lows is None else np.fmin(lows, frame)
            highs = frame if highs is None else np.fmax(highs, frame)
            some.append(known[:: known.size // _MOST_COUNTED * 2 + 1])
            rank = float(known.min()), -np.count_nonzero(known == known.min())
            darkest = (rank, frame) if darkest is None or rank < darkest[0] else darkest
        levels, counts = np.unique(np.concatenate(some or [[]]), return_counts=True)
        if darkest is None or lows is None or highs is None or len(levels) < 2:
            return cls()
        (black, _), frame = darkest
        if len(levels) < _FEWEST_LEVELS and np.mean(frame[..., 1:] == frame[..., :-1]) > _EVEN:
            return cls()
        is_saturated = counts[-1] >= max(_PILE, _PILE_RATIO * counts[-2])
        is_black = frame == black
        is_apart = is_black.mean() < _MOST_SET_ASIDE and _is_apart(
            is_black, frame[np.isfinite(frame)].astype(float)
        )
        # Few photons leave many pixels black in all frames, and one pixel stays the same by chance.
        fixed = (lows == highs) & (lows != black)
        fixed[..., 1:] &= fixed[..., :-1] | np.roll(fixed, -1, -1)[..., 1:]
        if is_saturated:
            fixed &= ~_saturated_cores(fixed & (highs == levels[-1]), highs == levels[-1])
        has_fixed = len(some) >= _FEWEST_FRAMES and 0 < fixed.mean() < _MOST_SET_ASIDE
        top = levels[-1] if is_saturated else np.nan
        return cls(top, black, is_apart, fixed if has_fixed else None, (lows, highs))

    @np.errstate(over="ignore")
    def hot(self) -> Array | None:
        return None if self.ends is None else hot_pixels(self.ends[0].astype(np.float32))

    def saturating(self) -> Array | None:
        """Return the pixels that saturate at times, if any do."""
        return None if self.ends is None or np.isnan(self.top) else self.saturated(self.ends[1])

    def saturated_shares(self) -> tuple[float, float]:
        """Return that of the pixels that saturate at times, and of those that do so singly."""
        if self.ends is None:
            return 0, 0
        own = self.saturated(self.ends[1]) & ~self.margins(self.ends[1])
        beside = (np.roll(own, by, axis) for axis in range(own.ndim)[-2:] for by in (-1, 1))
        return float(own.mean()), float((own & ~reduce(np.logical_or, beside)).mean())

    def saturated(self, frame: Array) -> Array:
        return frame == self.top

    def margins(self, frame: Array) -> Array:
        """Return also what is the same in all frames."""
        found = np.zeros(frame.shape, bool) if self.fixed is None else self.fixed
        if np.isnan(self.black) or not 0 < (share := (is_black := frame == self.black).mean()) < 1:
            return found
        if self.is_black_apart:
            return found | is_black
        has_lines = share < _MOST_SET_ASIDE and is_black.flat[[0, -1]].any()
        return found | _lines_from_edges(is_black) if has_lines else found
