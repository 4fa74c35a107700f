"""Telling ink from paper, stains and print that shows through from behind.

Each page is asked what its paper looks like away from the certain ink, and a mark must be darker
than that clutter. A fainter mark is ink too if its edges are as sharp as those of the certain ink,
because the paper blurs what shows through it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine import averaged, closed, dilated
from .._kernels import Array, Plane
from .components import Components
from .darkness import BLACK, Darkness, darkness_of
from .levels import by_strips, repeated, sparse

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
#: One that is sharp alone must be so many times as dark as what shows through.
_LONE = 1.4
#: Each faint stroke must touch a darker part that makes up this share of its mark.
_SEED_SHARE = 0.1
#: A faint mark is ink if it has this share of the ink's sharpness, and is so much over the grain.
_AS_SHARP, _OVER_GRAIN = 0.87, 4.0
#: This share of the ink's darkness is enough however coarse the grain is.
_ALWAYS_OVER = 0.55
#: It must also cover so many squares as wide as a stroke, or have this share of the ink's darkness.
_LEAST_AREA, _SMALL_PRINT = 1.5, 0.4
#: A soft mark is ink if it has the first share of the ink's darkness, is so many times as dark as
#: the clutter between the lines, has this share of the ink's sharpness, and is so many strokes
#: long.
_STAMP, _OVER_GHOSTS, _SOFTEST, _SHORTEST = 0.36, 2.0, 0.3, 3
#: This share of the faint marks around it must be like that.
_AGREEING = 0.85
#: Colored ink lacks more of one light than of another, by these shares of that light and its lack.
_TINT, _PURITY = 0.08, 0.22
#: At least so many of nine cells must be like that.
_TINTED_CELLS = 4
#: A small mark with less than this share of the darkness beside it is a fibre, or the ringing
#: within a block of a JPEG file. It would pass for a sign.
_BLOCK, _RINGING = 8, 0.27
#: A mark is ink if it has this share of the darkness of the ink within so many strokes' widths.
_ALIKE, _WORD = 0.8, 5
#: The first share is enough if it is so many times as dark as what shows through.
_ALIKE_IF_CLEAR, _CLEARLY_OVER = 0.58, 2.2
#: If no mark lacks this share of the paper's light, the page shows only the print of its back.
_GHOST = 0.08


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
    marks: Components,
    page: Darkness,
    peaks: Array,
    least: tuple[float, float],
    sharp: float,
    ghosts: float,
) -> Array:
    """Return which marks are that sharp, and as dark as a large or a small mark must be."""
    slopes, depths = _sharpness(marks, page.values, peaks)
    is_large = marks.areas > _LEAST_AREA * page.stroke_width**2
    is_notable = depths > np.where(is_large, *least) * 2 * marks.run_counts
    # One mark's sharpness is uncertain, and some of those that show through would pass by chance.
    side = _NEIGHBOURHOOD * page.stroke_width
    around = marks.around(marks.grid((slopes - sharp * depths) * is_notable, side), side)
    is_apart = (slopes > 1.1 * sharp * depths) & (depths > _LONE * ghosts * 2 * marks.run_counts)
    return is_notable & (slopes > sharp * depths) & ((around > 0) | is_apart)


def _ghost_darkness(page: Darkness, cells: Array, ink: float) -> float:
    """Return that of the print from the back, which also lies between the lines of the front."""
    is_certain, strokes = cells > _CERTAIN * ink, page.stroke_width / page.side
    is_between = dilated(is_certain, 2 * _CLUTTER_REACH * strokes) & page.is_sheet
    some = sparse(cells)[sparse(is_between & ~dilated(is_certain, max(1.5 * strokes, 2)))]
    return float(np.percentile(some, _CLUTTER_PERCENTILE)) if some.size else ink


def _soft_marks(
    marks: Components, page: Darkness, peaks: Array, least: float, sharp: float
) -> Array:
    """Return which marks stand out from all that shows through, as a stamp does."""
    slopes, depths = _sharpness(marks, page.values, peaks)
    is_long = marks.extents >= _SHORTEST * page.stroke_width
    is_clear = (depths > least * 2 * marks.run_counts) & (slopes > sharp * depths)
    # The darkest bits of what shows through lie among many fainter ones.
    side = _NEIGHBOURHOOD * page.stroke_width
    votes = marks.around(marks.grid(marks.areas * (is_clear - _AGREEING), side), side)
    return is_long & is_clear & (votes > 0)


def _colored(colors: Array, page: Darkness, is_certain: Array) -> Array:
    """Return the cells that are more red, green or blue than the page's main ink.

    Yellow does not count, as that is the color of stains.
    """
    if colors.shape[2] == 1:
        return np.zeros(page.is_sheet.shape, bool)
    lacks = []
    for color in range(3):
        light = colors[:: page.side, :: page.side, color].astype(np.float32)
        paper = closed(light, 2 * page.stroke_width / page.side)
        lacks.append(1 - light / np.maximum(paper, np.float32(1e-30)))
    red, green, blue = lacks
    found, least = np.zeros(red.shape, bool), np.maximum(red, green) * np.float32(_PURITY)
    for tint in (green - red, red - np.minimum(green, blue)):
        usual = sparse(tint)[sparse(is_certain)]
        is_tinted = tint > np.maximum(
            least, _TINT + (max(np.median(usual), 0) if usual.size else 0)
        )
        # Single cells are the noise of the colors.
        found |= is_tinted & (averaged(is_tinted * np.uint8(9), 1) >= _TINTED_CELLS)
    return found & page.is_sheet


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


def _like_neighbours(
    faint: Components,
    kept: Components,
    weights: Array,
    page: Darkness,
    peaks: Array,
    levels: tuple[float, float],
) -> Array:
    """Return which faint marks are as dark as the ink beside them, as in a faded word.

    The levels are the darkness of the page's ink, and of what shows through.
    """
    (ink, ghosts), side, depths = levels, _WORD * page.stroke_width, faint.means(peaks)
    areas, sums = (
        faint.around(kept.grid(own, side), side) for own in (weights, weights * kept.means(peaks))
    )
    prior = _WORD * page.stroke_width**2
    is_alike = depths > _ALIKE * (sums + ink * prior) / (areas + prior)
    is_clear = (areas > 2 * prior) & (depths > _CLEARLY_OVER * ghosts)
    is_alike |= is_clear & (depths * areas > _ALIKE_IF_CLEAR * sums)
    return is_alike & (faint.extents > 2 * page.stroke_width)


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
    demand = max(1 - sensitivity, 0.05) / (1 - USUAL_SENSITIVITY)
    if ink < (ghost := demand * _GHOST * BLACK):
        clear = cells[shapes[::side, ::side] & (cells > max(ghost, 2 * ink))]
        if not clear.size:
            return np.zeros(darkness.shape, bool)
        ink = float(np.median(clear))
        shapes &= peaks > ghost
    is_bare = sparse(is_plain & (cells < _CERTAIN * ink))
    grain = float(np.percentile(sparse(cells)[is_bare], 33)) if is_bare.any() else 0.0
    if ink > _CLEAR_INK * BLACK:  # A page may be so full that no bare paper is seen.
        grain = min(grain, _MOST_GRAIN * ink)
    elif ink < _SEED.least_of_grain * np.median(sparse(cells)) and is_bare.mean() < 0.1:
        grain = float(np.median(sparse(cells)))  # The page is blank, and its "ink" is the grain.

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
    ghosts = _ghost_darkness(page, cells, ink)
    is_print = _sharp_marks(faint, page, peaks, darkest, _AS_SHARP * sharpness, ghosts)
    soft = demand * max(_STAMP * ink, _OVER_GHOSTS * ghosts)
    is_print |= _soft_marks(faint, page, peaks, soft, _SOFTEST * sharpness)
    ys, xs = faint.pixels(is_print)
    is_known = page.is_broad | (
        _colored(colors, page, cells > _CERTAIN * ink) & (cells > demand * _SMALL_PRINT * ink)
    )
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
    beside = dilated(cells, max(_BLOCK, 3 * page.stroke_width) / side)[
        marks.rows // side, middles // side
    ]
    is_clear = depths > 2 * _RINGING * min(demand, 1) * marks.sums(beside)
    is_ink &= is_clear | (marks.extents > 3 * max(_BLOCK, page.stroke_width))
    found = np.zeros(darkness.shape, bool)
    found[marks.pixels(is_ink)] = True
    levels = demand * ink, demand * ghosts
    is_alike = _like_neighbours(faint, marks, marks.areas * is_ink, page, peaks, levels)
    found[faint.pixels(is_alike)] = True
    return found
