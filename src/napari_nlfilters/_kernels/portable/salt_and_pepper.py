"""Telling salt and pepper from areas that are truly black or white. On the CPU only."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage, special

from ..tile import Array, Plane, Strips, ValueBounds
from .linear import mean
from .rank import extreme
from .smoothing import dct_denoise

#: As `Plane.filtered`.
Filter: TypeAlias = Callable[..., Array]

# How many shapes of noise may be taken for picture in one plane, on average.
_FALSE_ALARMS = 0.002
_LEAST_EVIDENCE = 200
# In deviations of the picture.
_TEXTURE_THRESHOLDS = (0.64, 0.32, 0.16)


def _box_mean(filtered: Filter, values: Array, radius: int) -> Array:
    return filtered(values.astype(np.float32, copy=False), mean, radius)


def _dilated(filtered: Filter, mask: Array, radius: int) -> Array:
    return filtered(mask, extreme, radius, greatest=True)


def _neighbours(mask: Array, diagonal: bool) -> Array:
    """How many of each sample's nearest neighbours are set."""
    padded, total = np.pad(mask.view(np.uint8), 1), np.zeros(mask.shape, np.uint8)
    for step in np.argwhere(
        ndimage.generate_binary_structure(mask.ndim, mask.ndim if diagonal else 1)
    ):
        if (step != 1).any():
            total += padded[tuple(map(slice, step, step + mask.shape))]
    return total


class Findings(NamedTuple):
    #: The densities of pepper and of salt.
    densities: tuple[float, float]
    #: The samples at black, and those at white.
    extremes: tuple[Array, Array]
    #: From the ordinary samples around each place, with black at 0 and white at 1.
    expected: Array
    spread: Array


def scaled(values: Array, black: float, white: float) -> Array:
    """float32 with black at 0 and white at 1, and nothing else exactly there."""
    levels = ((values - black) / (white - black)).astype(np.float32)
    levels[(levels == 1) & (values != white)] = np.nextafter(np.float32(1), np.float32(0))
    return levels


def examine(levels: Array, known: Array, filtered: Filter) -> Findings:
    """`levels` are `scaled`, and `known` is False at NaN."""
    extremes = known & (levels == 0), known & (levels == 1)
    ordinary = known & ~(extremes[0] | extremes[1])
    radius = _radius_for(14 / max(ordinary.mean(), 0.03), levels.ndim)
    values, share = np.where(ordinary, levels, 0), _box_mean(filtered, ordinary, radius)
    is_informed = share * (2 * radius + 1) ** levels.ndim > 2.5
    share[~is_informed] = np.nan
    expected = _box_mean(filtered, values, radius) / share
    spread = np.sqrt(np.maximum(_box_mean(filtered, values**2, radius) / share - expected**2, 0))

    densities = []
    for level, own, opposite in zip((0, 1), extremes, extremes[::-1], strict=True):
        # Count only where the picture itself is unlikely to have this level. The neighbours
        # decide that, so the sample in the middle is a fair draw.
        is_far = abs(expected - level) > 4 * spread + 0.004
        is_far |= _neighbours(opposite, diagonal=True) == 3**levels.ndim - 1
        fair = known & is_far & (_neighbours(own, diagonal=own.mean() < 0.25) == 0)
        if fair.sum() < _LEAST_EVIDENCE:
            fair = known & is_informed & (is_far if is_far.any() else True)
        densities.append(float(own[fair].mean()) if fair.any() else 0.0)
    return Findings((densities[0], densities[1]), extremes, expected, spread)


def _radius_for(size: float, ndim: int) -> int:
    return max(math.ceil((min(size, 2000) ** (1 / ndim) - 1) / 2), 1)


def _suspects(found: Findings, ordinary: Array, filtered: Filter) -> list[Array]:
    """The black and the white samples, without those that form shapes which noise would not."""
    (pepper, salt), ndim = np.clip(found.densities, 1e-9, 1 - 1e-9), ordinary.ndim
    budget = math.log(_FALSE_ALARMS / ordinary.size)
    # Areas without an ordinary sample that are too wide to be chance are black or white. A vote
    # says which, over as many samples as the noise makes necessary.
    radius = _radius_for(budget / math.log(min(pepper + salt, 0.999)), ndim)
    is_solid = _dilated(filtered, ~_dilated(filtered, ordinary, radius), radius)
    votes = np.zeros(ordinary.shape, np.float32)
    if is_solid.any():
        votes += found.extremes[1] * math.log((1 - pepper) / salt) * is_solid
        votes -= found.extremes[0] * math.log((1 - salt) / pepper) * is_solid
        overlap = math.sqrt(pepper * (1 - pepper)) + math.sqrt(salt * (1 - salt))
        votes = _box_mean(filtered, votes, _radius_for(-5 / math.log(min(overlap, 0.999)), ndim))

    suspects = []
    for own, density, sign in zip(found.extremes, found.densities, (-1, 1), strict=True):
        suspect = own & ~(is_solid & (sign * votes > 0)) & (density > 0)
        # Thin strokes. The number of connected shapes grows by this factor with each sample.
        if 0 < (growth := (1, 4.06, 8.35)[ndim - 1] * density) < 0.7:
            labels, _ = ndimage.label(own)
            suspect &= np.bincount(labels.ravel())[labels] < budget / math.log(growth)
        suspects.append(suspect)
    return suspects


def _first_guess(values: Array, known: Array, filtered: Filter) -> Array:
    """Local means of the known samples, over ever wider boxes."""
    guess, open_, radius = np.where(known, values, 0), ~known, 1
    given = guess.copy()
    while open_.any():
        share = _box_mean(filtered, known, radius)
        reached = open_ & (share > 0.5 / (2 * radius + 1) ** values.ndim)
        guess[reached] = _box_mean(filtered, given, radius)[reached] / share[reached]
        open_ &= ~reached
        radius *= 2
    return guess


def _continue_textures(values: Array, gaps: Array, filtered: Filter) -> Array:
    """Refill the gaps from the strong cosine components, with weaker ones in each round."""
    blocks = {"spectrum": np.ones((1, 8, 8)), "sigma": 1, "wiener": False}
    for threshold in _TEXTURE_THRESHOLDS:
        smooth = filtered(values, dct_denoise, 7, threshold=threshold, **blocks)
        np.copyto(values, smooth, where=gaps)
    return values


def remove_impulses(plane: Plane, value_range: ValueBounds) -> Strips:
    black, white = map(float, value_range)
    values = plane.real(dtype=float)
    if black == white:
        return values.__getitem__
    known = np.ones(values.shape, bool) if plane.valid is None else plane.valid
    levels = scaled(values, black, white)
    found = examine(levels, known, plane.filtered)
    suspects = _suspects(found, known & ~(found.extremes[0] | found.extremes[1]), plane.filtered)
    gaps = suspects[0] | suspects[1]
    trusted = known & ~gaps
    if not gaps.any() or not trusted.any():
        return values.__getitem__
    middle, scale = levels[trusted].mean(), levels[trusted].std() or 1.0
    guess = _first_guess((levels - middle) / scale, trusted, plane.filtered)
    guess = plane.kernels.inpaint(guess, ~trusted)
    if guess.ndim == 2 and min(guess.shape) > 8:
        guess = _continue_textures(guess, ~trusted, plane.filtered)
    filled = (guess * scale + middle).clip(min(levels[known].min(), 0), max(levels[known].max(), 1))

    # Where the picture comes close to black or white, a sample there is likelier to be true.
    for level, own, density in zip((0, 1), suspects, found.densities, strict=True):
        doubt = np.minimum(np.nan_to_num(found.spread[own]) / 2, 0.015) + 1e-3
        gaps[own] = (
            special.ndtr(-abs(filled[own] - level) / doubt) * (1 - sum(found.densities)) < density
        )
    values[gaps] = black + filled[gaps].astype(float) * (white - black)
    return values.__getitem__
