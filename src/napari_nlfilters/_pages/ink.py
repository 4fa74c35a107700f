"""Telling ink from paper, stains and print that shows through from behind.

Each page is asked what its paper looks like away from the certain ink, and a mark must be darker
than that clutter. A fainter mark is ink too if its edges are as sharp as those of the certain ink,
because the paper blurs what shows through it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._engine import averaged, dilated
from .._kernels import Array, Plane
from .components import Components
from .darkness import BLACK, Darkness, darkness_of
from .levels import by_strips, colors_of, repeated, sparse, two_levels

USUAL_BOLDNESS, USUAL_SENSITIVITY = 0.58, 0.4
# The constants were set on real pages; docs/benchmarks.md says which.
#: Marks with this share of the darkness of the page's ink are certain.
_CERTAIN = 0.72
#: Where all marks within so many strokes' widths are fainter, that darkness falls to this share.
_INK_REACH, _FADED = 6, 0.65
#: Under ink of this darkness, the paper's grain has at most the second share of it.
_CLEAR_INK, _MOST_GRAIN = 0.4, 0.15
#: The clutter is this percentile of the rest, and is followed over so many strokes' widths.
_CLUTTER_PERCENTILE, _CLUTTER_REACH = 92, 6
#: In crowded print, ink must be so much darker than the mean around it. That may raise the share
#: of its stroke's darkness that it needs by the second factor.
_OVER_MEAN, _MOST_THINNING = 1.05, 1.4
#: A mark that is not certain is no ink if it has less than this share of the ink's sharpness.
_BLURRED = 0.74
#: A mark must be so many times as dark as the paper around it is uneven.
_OVER_RIM = 1.7
#: Faint marks are judged together with the others in a square of so many strokes' widths.
_NEIGHBOURHOOD = 12
#: Each faint stroke must touch a darker part that makes up this share of its mark.
_SEED_SHARE = 0.1
#: A faint mark is ink if it has this share of the ink's sharpness, and is so much over the grain.
_AS_SHARP, _OVER_GRAIN = 0.87, 4.0
#: This share of the ink's darkness is enough however coarse the grain is.
_ALWAYS_OVER = 0.55
#: It must also cover so many squares as wide as a stroke, or have this share of the ink's darkness.
_LEAST_AREA, _SMALL_PRINT = 1.5, 0.4


class _Limit(NamedTuple):
    """A darkness that follows the clutter, between a floor and a share of the ink's darkness."""

    per_clutter: float
    of_ink: float
    most_of_ink: float
    least_of_grain: float
    least: float

    def at(self, clutter: Array, ink: Array, grain: float) -> Array:
        own = np.minimum(self.per_clutter * clutter + self.of_ink * ink, self.most_of_ink * ink)
        return np.maximum(own, max(self.least_of_grain * grain, self.least * BLACK))


#: For a stroke, for the darker part that it must touch, and for a mark that may be faint print.
_STROKE = _Limit(per_clutter=0.85, of_ink=0.01, most_of_ink=0.65, least_of_grain=1.5, least=0.015)
_SEED = _Limit(per_clutter=1.6, of_ink=0.1, most_of_ink=_CERTAIN, least_of_grain=2.5, least=0.04)
_FAINT = _Limit(per_clutter=0, of_ink=0.12, most_of_ink=1, least_of_grain=2.5, least=0.03)


def _shapes(plane: Plane, page: Darkness, peaks: Array, boldness: float) -> Array:
    """Return the pixels that are dark for their own stroke, however faint that is."""
    means, share = averaged(page.values, max(page.stroke_width, 2)), np.float32(1 - boldness)
    over_mean = np.float32(_OVER_MEAN * share / (1 - USUAL_BOLDNESS))

    def is_inside(rows: slice) -> Array:
        cut = share * peaks[rows]
        crowded = np.minimum(
            over_mean * means[rows], min(_MOST_THINNING, 0.9 / (share + 1e-9)) * cut
        )
        return page.values[rows] > np.maximum(cut, crowded)

    return by_strips(plane, is_inside, bool)


def _sharpness(marks: Components, darkness: Array, peaks: Array) -> tuple[Array, Array]:
    """Return for each mark the sums of the slopes and of the peaks at the ends of its runs."""
    height, width = darkness.shape
    slopes, depths = np.zeros(marks.count), np.zeros(marks.count)
    above, below = np.maximum(marks.rows - 1, 0), np.minimum(marks.rows + 1, height - 1)
    for x in (marks.starts, marks.starts + marks.lengths - 1):
        left, right = np.maximum(x - 1, 0), np.minimum(x + 1, width - 1)
        across = darkness[marks.rows, right].astype(np.float32) - darkness[marks.rows, left]
        down = darkness[below, x].astype(np.float32) - darkness[above, x]
        slopes += marks.sums(np.hypot(across, down))
        depths += marks.sums(peaks[marks.rows, x])
    return slopes, depths


def _ink_sharpness(shapes: Array, page: Darkness, peaks: Array, ink: float) -> float:
    step = max(len(shapes) // 400, 1)
    sample = Components(shapes[::step] & (peaks[::step] > _CERTAIN * ink))
    sample.rows *= step
    slopes, depths = _sharpness(sample, page.values, peaks)
    return float(slopes.sum() / max(depths.sum(), 1))


def _sharp_marks(
    marks: Components, page: Darkness, peaks: Array, least: tuple[float, float], sharp: float
) -> Array:
    """Return which marks are that sharp, and as dark as a large or a small mark must be."""
    slopes, depths = _sharpness(marks, page.values, peaks)
    is_large = marks.areas > _LEAST_AREA * page.stroke_width**2
    is_notable = depths > np.where(is_large, *least) * 2 * marks.run_counts
    # One mark's sharpness is uncertain, and some of those that show through would pass by chance.
    side = _NEIGHBOURHOOD * page.stroke_width
    places = (*((marks.boxes[:2] + marks.boxes[2:]) // (2 * side)).astype(int),)
    excess = np.zeros([int(length // side) + 1 for length in marks.shape])
    np.add.at(excess, places, (slopes - sharp * depths) * is_notable)
    around = ndimage.uniform_filter(excess, 3, mode="constant")[places]
    return is_notable & (slopes > sharp * depths) & ((around > 0) | (slopes > 1.1 * sharp * depths))


def _clutter(page: Darkness, cells: Array, is_ink: Array) -> Array:
    """Return for each cell how dark the marks nearby are that are no ink."""
    strokes = page.stroke_width / page.side
    is_away = page.is_sheet & ~dilated(is_ink, max(strokes, 1))
    if is_away.mean() < 0.02:
        is_away = ~is_ink
    if not sparse(is_away).any():
        return np.zeros(cells.shape)
    some = sparse(cells)[sparse(is_away)]
    level, mean = np.percentile(some, _CLUTTER_PERCENTILE), max(some.mean(), 1)
    sums = averaged(cells * is_away.astype(np.float32), _CLUTTER_REACH * strokes)
    shares = averaged(is_away.astype(np.float32), _CLUTTER_REACH * strokes)
    # Where ink covers nearly all, the page's usual paper takes over.
    nearby = (sums + np.float32(0.05 * np.median(some))) / (shares + np.float32(0.05))
    return float(level) * (nearby.clip(0) / float(mean)) ** 0.9


def find_ink(
    plane: Plane,
    colors: Array,
    boldness: float = USUAL_BOLDNESS,
    sensitivity: float = USUAL_SENSITIVITY,
    stroke_width: float | None = None,
) -> Array:
    from skimage.filters import threshold_otsu

    page = darkness_of(plane, colors, stroke_width)
    darkness, side = page.values, page.side
    peaks = dilated(darkness, max(page.stroke_width / 2, 2))
    shapes = _shapes(plane, page, peaks, boldness)
    cells, is_plain = peaks[::side, ::side], page.is_sheet & ~page.is_broad
    if not shapes.any():
        return shapes
    some = cells[shapes[::side, ::side] & is_plain]
    some = some[:: some.size // 2**16 + 1] if some.size else peaks[shapes]
    ink = float(np.median(some[some >= threshold_otsu(some.astype(np.float32))]))
    is_bare = sparse(is_plain & (cells < _CERTAIN * ink))
    grain = float(np.percentile(sparse(cells)[is_bare], 33)) if is_bare.any() else 0.0
    if ink > _CLEAR_INK * BLACK:  # A page may be so full that no bare paper is seen.
        grain = min(grain, _MOST_GRAIN * ink)
    elif ink < _SEED.least_of_grain * np.median(sparse(cells)) and is_bare.mean() < 0.1:
        grain = float(np.median(sparse(cells)))  # The page is blank, and its "ink" is the grain.
    demand = max(1 - sensitivity, 0.05) / (1 - USUAL_SENSITIVITY)

    faintest = demand * float(_FAINT.at(0, ink, grain))
    sharpness = _ink_sharpness(shapes, page, peaks, ink) * demand**0.25
    # The rim of a stain is dark and sharp too, but it has other paper on its two sides.
    rims = np.minimum(_OVER_RIM * page.unevenness, _FADED * ink) * ~page.is_broad
    over_rims = repeated(np.maximum(rims, faintest).astype(np.uint16), side, darkness.shape[1])
    is_faint = by_strips(plane, lambda rows: shapes[rows] & (peaks[rows] > over_rims(rows)), bool)
    faint = Components(is_faint & (peaks <= int(_CERTAIN * ink)))
    notable = max(min(_OVER_GRAIN * grain, _ALWAYS_OVER * ink), _SEED.at(0, 0, grain))
    notable = max(notable, (demand - 1) * ink)  # A low sensitivity gives up on faint marks.
    darkest = demand * notable, demand * max(notable, _SMALL_PRINT * ink)
    ys, xs = faint.pixels(_sharp_marks(faint, page, peaks, darkest, _AS_SHARP * sharpness))
    is_known = page.is_broad.copy()
    is_known[ys // side, xs // side] = True
    nearby = dilated(cells, _INK_REACH * page.stroke_width / side).clip(_FADED * ink, ink)
    clutter = _clutter(page, cells, is_known | (cells > min(_CERTAIN * demand, 0.95) * nearby))
    least, seed = (
        np.minimum(demand * limit.at(clutter, nearby, grain), max(ink, limit.at(0, ink, grain)))
        for limit in (_STROKE, _SEED)
    )
    least[is_known], seed[is_known] = np.minimum(least[is_known], faintest), 0
    limits = repeated(np.maximum(least, rims).astype(np.uint16), side, darkness.shape[1])
    marks = Components(
        by_strips(plane, lambda rows: shapes[rows] & (peaks[rows] > limits(rows)), bool)
    )
    middles = marks.starts + marks.lengths // 2
    is_seed = peaks[marks.rows, middles] > seed[marks.rows // side, middles // side]
    slopes, depths = _sharpness(marks, darkness, peaks)
    is_ink = (slopes > _BLURRED * sharpness * depths) | (
        depths > _CERTAIN * ink * 2 * marks.run_counts
    )
    is_ink |= marks.sums(is_known[marks.rows // side, middles // side]) > 0
    is_ink &= marks.sums(is_seed * marks.lengths) > _SEED_SHARE * marks.areas
    found = np.zeros(darkness.shape, bool)
    found[marks.pixels(is_ink)] = True
    return found


def binarize(
    plane: Plane, boldness: float, sensitivity: float, stroke_width: float | None, white: float
) -> Array:
    colors = colors_of(plane)
    if levels := two_levels(colors):
        is_paper = (colors == levels[1]) & (levels[1] > 0 or levels[0] != levels[1])
    else:
        is_paper = ~find_ink(plane, colors, boldness, sensitivity, stroke_width)[..., None]
    return is_paper * colors.dtype.type(white)
