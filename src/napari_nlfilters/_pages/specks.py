"""Telling specks of dirt from the dots that belong to the print.

A mark that is much smaller than the strokes beside it is dirt. A larger one may be a dot, and goes
only if it stands alone. Wherever there is doubt, the mark stays.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from .._kernels import Array, Plane
from .components import Components
from .ink import find_ink
from .levels import colors_of, two_levels

#: A speck is no longer than this share of a letter, or than so many strokes are wide.
_LONGEST_IN_LETTERS, _LONGEST_IN_STROKES = 0.25, 1.5
#: A page with fewer letters than this may be a drawing, and gives no size for its specks.
_FEWEST_LETTERS = 8
#: On such a page, a speck is no longer than this share of the page.
_LONGEST_ON_BLANK = 1 / 800
#: A dot covers at least this share of a square as wide as the strokes.
_SMALLEST_DOT = 0.42
#: Yet a mark with this share of a letter's square may always be a dot.
_SURE_DOT = 1 / 70
#: In letters' sizes: how far a dot lies from its letter, and from the next dot of a row.
_DOT_REACH, _ROW_REACH = 0.75, 2.2
#: A mark within this many strokes' widths of a letter may be a piece that has broken off.
_PIECE_REACH = 0.7
#: Small marks are the shading of a picture if so many lie within a letter's size.
_CROWD = 6


def _stroke_widths(marks: Components) -> Array:
    """Return for each mark the geometric mean of its runs' lengths, which long runs barely move."""
    return np.exp(marks.sums(np.log(marks.lengths)) / marks.run_counts)


def _nearest_print(
    marks: Components, is_print: Array, places: Array, reach: float
) -> tuple[Array, Array]:
    """Return how far each place is from a mark of print, and that mark. Far ones get infinity."""
    runs = np.flatnonzero(is_print[marks.numbers])
    # Long runs are cut up, so that a place over a rule is near to it.
    counts = 2 + marks.lengths[runs] // 6
    runs, firsts = np.repeat(runs, counts), np.repeat(np.cumsum(counts) - counts, counts)
    shares = (np.arange(len(runs)) - firsts) / np.repeat(counts - 1, counts)
    points = np.column_stack(
        [marks.rows[runs], marks.starts[runs] + shares * (marks.lengths[runs] - 1)]
    )
    if not len(points):
        return np.full(len(places), np.inf), np.zeros(len(places), int)
    tree = cKDTree(points, 32, compact_nodes=False, balanced_tree=False)
    distances, found = tree.query(places, distance_upper_bound=reach)
    return distances, marks.numbers[runs[np.minimum(found, len(runs) - 1)]]


def _are_in_rows(places: Array, areas: Array, reach: float) -> Array:
    """Return which marks belong to three alike in a row, as leaders and dotted lines do."""
    found = np.zeros(len(places), bool)
    distances, others = cKDTree(places).query(places, 5, distance_upper_bound=reach)
    is_near, others = np.isfinite(distances[:, 1:]), np.minimum(others[:, 1:], len(places) - 1)
    is_alike = is_near & (abs(np.log(areas[others] / areas[:, None])) < 1)
    for a, b in zip(*np.triu_indices(4, 1), strict=True):
        error = np.hypot(*((places[others[:, a]] + places[others[:, b]]) / 2 - places).T)
        is_middle = is_alike[:, a] & is_alike[:, b] & (error < 0.8 + 0.06 * distances[:, 1 + a])
        found[is_middle] = found[others[is_middle, a]] = found[others[is_middle, b]] = True
    return found


def _are_crowded(places: Array, marks: Components, radius: float) -> Array:
    """Return which marks lie much closer together than dirt that is spread over the page."""
    counts = cKDTree(places).query_ball_point(places, radius, return_length=True)
    cells = (places // (4 * radius)).astype(int)
    grid = np.zeros([int(length // (4 * radius)) + 1 for length in marks.shape])
    np.add.at(grid, (*cells.T,), np.pi / 16)
    usual = np.percentile(grid, 35)
    is_core = counts >= _CROWD + usual + 4 * np.sqrt(usual)
    if not is_core.any():
        return is_core
    return np.isfinite(cKDTree(places[is_core]).query(places, distance_upper_bound=radius)[0])


def find_specks(marks: Components, size: int | None = None) -> Array:
    """Return which of the marks are specks, of at most that length in pixels."""
    strokes, letter = _stroke_widths(marks), marks.letter_size
    if np.count_nonzero(marks.are_letters) >= _FEWEST_LETTERS:
        stroke = float(np.median(strokes[marks.are_letters]))
        longest = min(max(_LONGEST_IN_LETTERS * letter, _LONGEST_IN_STROKES * stroke), letter / 2.5)
    else:
        longest = max(_LONGEST_ON_BLANK * max(marks.shape), 1)
        stroke, letter = longest, 5 * longest
    is_small = marks.extents <= (longest if size is None else size)
    small = np.flatnonzero(is_small)
    if not small.size:
        return is_small
    places, areas = ((marks.boxes[:2] + marks.boxes[2:] - 1) / 2).T[small], marks.areas[small]
    distances, nearest = _nearest_print(marks, ~is_small, places, 3 * letter)
    gaps = distances - marks.extents[small] / 2 - 0.5
    # Beside smaller print the dots are smaller, and beside larger print they lie further away.
    is_near = np.isfinite(distances)
    own_stroke = np.where(is_near, np.minimum(strokes[nearest], stroke), stroke)
    own_letter = np.clip(marks.extents[nearest], letter, 2 * letter)
    may_be_dot = areas >= np.minimum(_SMALLEST_DOT * own_stroke**2, _SURE_DOT * letter**2)
    stays = gaps <= np.where(may_be_dot, _DOT_REACH * own_letter, max(_PIECE_REACH * stroke, 1.5))
    stays |= _are_crowded(places, marks, letter) | _are_in_rows(places, areas, 3 * stroke + 2)
    if may_be_dot.any():
        stays[may_be_dot] |= _are_in_rows(
            places[may_be_dot], areas[may_be_dot], _ROW_REACH * letter
        )
        if (is_dot := may_be_dot & stays).any():  # A colon's other dot, or the last of three.
            beside = cKDTree(places[is_dot]).query(places)[0]
            stays |= may_be_dot & (beside <= _DOT_REACH * letter)
    is_small[small[stays]] = False
    return is_small


def _painted_over(colors: Array, ink: Array, specks: Array) -> Array:
    """Return a grey or color page with the paper around each speck in place of it and its rim."""
    result = colors.copy()
    for top, left, bottom, right in specks.T:
        around = np.s_[max(top - 4, 0) : bottom + 4, max(left - 4, 0) : right + 4]
        own = np.zeros(ink[around].shape, bool)
        y, x = top - around[0].start, left - around[1].start
        own[max(y - 2, 0) : y + bottom - top + 2, max(x - 2, 0) : x + right - left + 2] = True
        others = ink[around].copy()
        others[y : y + bottom - top, x : x + right - left] = False
        is_free = ~ndimage.maximum_filter(others, 3)
        if len(paper := colors[around][~own & is_free]):
            result[around][own & is_free] = paper[np.argsort(paper[:, 0])[len(paper) // 2]]
    return result


def remove_specks(plane: Plane, size: int | None) -> Array:
    colors = colors_of(plane)
    levels = two_levels(colors)
    ink = colors[..., 0] != levels[1] if levels else find_ink(plane, colors)
    marks = Components(ink)
    specks = find_specks(marks, size)
    if not specks.any():
        return colors
    if not levels:
        return _painted_over(colors, ink, marks.boxes[:, specks])
    result = colors.copy()
    result[marks.pixels(specks)] = levels[1]
    return result
