"""The color that the paper has at each place of a page."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._engine import blurred, closed, eroded
from .._kernels import Array, Strips
from .levels import black_and_scale, cell_means, interpolated

#: The paper is measured on about so many pixels along the page, in so many cells.
_PIXELS, _CELLS = 1000, 125
#: Across three cells, the light changes by the first share at a picture's sharp edge, and by less
#: than the second in a shadow.
_FAINTEST_EDGE, _STEEPEST_SHADOW = 0.06, 0.35
#: An edge is sharp if it has this share of the change across seven cells.
_SHARP = 0.62
#: Edges that are no more than so many cells apart belong to one picture.
_PICTURE_GAP = 13
#: A separate area is paper if it has this share of the light of the paper around it.
_AS_LIGHT = 0.93
#: Paper encloses no more than the second share of cells that are lighter by the first factor.
_LIGHTER, _MOST_LIGHTER = 1.2, 0.005
#: Shadows and stains leave this share of the paper's light, and change its hue by at most the next.
_DEEPEST_SHADOW, _MOST_HUE = 0.25, 0.6


class Paper(NamedTuple):
    #: Its color in each cell, as (y, x, color). Under pictures it is interpolated.
    cells: Array
    side: int
    #: The cells in which it was seen.
    is_seen: Array

    def rows(self, width: int) -> Strips:
        return interpolated(self.cells, self.side, width)

    @property
    def usual(self) -> Array:
        return np.median(self.cells[self.is_seen], axis=0)


def spread(values: Array, weights: Array) -> Array:
    """Return (y, x, color) values with those of weight 0 filled smoothly from the others."""
    if weights.all() or max(weights.shape) == 1:
        return values
    shares = cell_means(weights, 2)
    sums = cell_means(values * weights[..., None], 2)
    coarse = spread(sums / np.maximum(shares, 1e-9)[..., None], shares)
    filling = interpolated(coarse, 2, weights.shape[1])(slice(0, len(weights)))
    result = np.where(weights[..., None] > 0, values, filling)
    for _ in range(4):
        smooth = ndimage.uniform_filter(result, (3, 3, 1), mode="nearest")
        result = np.where(weights[..., None] > 0, values, smooth)
    return result


def _lightest_in_cells(pixels: Array, side: int) -> Array:
    """Return the mean color of those pixels of each cell that are not print."""
    grey = pixels @ np.ones(pixels.shape[2], np.float32)
    roof = closed(blurred(grey, 0.6), side)
    is_light = eroded(grey, 1) >= 0.85 * roof
    weights = (is_light + np.float32(0.01) * (grey >= 0.9 * roof)).astype(np.float32)
    shares = cell_means(weights, side)
    means = cell_means(pixels * weights[..., None], side) / np.maximum(shares, 1e-9)[..., None]
    return spread(means, shares) if shares.any() else cell_means(pixels, side)


def _bridged(cells: Array, gap: int) -> Array:
    """Return the cells, and the gaps of up to that width between them."""
    return ndimage.grey_closing(np.pad(cells, gap), gap)[gap:-gap, gap:-gap]


def _pictures(logs: Array) -> Array:
    """Return the cells at sharp edges and between them, from the logarithm of their light."""
    calm = ndimage.median_filter(logs, (5, 5, 1), mode="nearest")
    near, far = (
        ndimage.morphological_gradient(calm, (n, n, 1), mode="nearest").max(axis=2) for n in (3, 7)
    )
    is_edge = (near > np.maximum(_FAINTEST_EDGE, _SHARP * far)) | (near > _STEEPEST_SHADOW)
    is_headline = (calm - logs).max(axis=2) > 2 * _FAINTEST_EDGE
    return _bridged(is_edge, _PICTURE_GAP) | is_headline


def _paper_cells(light: Array, is_allowed: Array) -> Array:
    """Return which cells show paper. A picture or a panel is set off from it by a step."""
    logs = np.log(np.maximum(light, 1))
    areas, count = ndimage.label(~_pictures(logs) & is_allowed)
    if not count:
        return light.sum(axis=2) >= np.median(light.sum(axis=2))
    numbers, grey = np.arange(1, count + 1), light.mean(axis=2)
    # A large panel may outweigh the margins around it, but it is darker.
    main = areas == 1 + np.argmax(ndimage.sum_labels(grey**6, areas, numbers))
    ratios = logs - np.median(logs[main & (grey >= np.median(grey[main]))], axis=0)
    is_likely = (ratios.mean(axis=2) > np.log(_DEEPEST_SHADOW)) & (np.ptp(ratios, 2) < _MOST_HUE)
    main = main & is_likely if (main & is_likely).any() else main
    around = spread(light, main.astype(np.float32))
    is_lighter = (light > _LIGHTER * around).all(axis=2) & is_allowed
    enclosed = is_lighter & _bridged(main, 2 * _PICTURE_GAP)
    if enclosed.mean() > _MOST_LIGHTER:  # It is a panel with white letters.
        return enclosed & (grey >= np.median(grey[enclosed]))
    is_light = (light >= _AS_LIGHT * around).all(axis=2)
    is_paper = np.append(False, ndimage.mean(is_light, areas, numbers) > 0.5)[areas]
    return main | (is_paper & is_likely) | (is_light & is_allowed)


def paper_of(colors: Array, is_outside: Strips | None = None) -> Paper:
    """`is_outside` gives the pixels that are known not to belong to the sheet."""
    step = max(max(colors.shape[:2]) // _PIXELS, 1)
    black, scale = black_and_scale(colors)
    pixels = ((colors[::step, ::step].astype(float) - black) * scale).astype(np.float32)
    side = max(max(pixels.shape[:2]) // _CELLS, 6)
    light = _lightest_in_cells(pixels, side)
    is_allowed = np.ones(light.shape[:2], bool)
    if is_outside is not None:
        is_allowed = cell_means(is_outside(slice(0, len(colors)))[::step, ::step], side) == 0
    is_seen = _paper_cells(light, is_allowed)
    cells = spread(light, is_seen.astype(np.float32))
    return Paper(cells.astype(float) / scale + black, side * step, is_seen)
