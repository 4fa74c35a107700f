"""Telling specks of dirt from the dots that belong to the print.

Dirt also lies in the empty margins, so those show its sizes and its density. A small mark among the
print goes only where dirt explains most marks of its size. Wherever there is doubt, the mark stays.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from .._engine import PageResult, mask_of
from .._kernels import Array, Plane
from .comparing import checked, shortest_mark
from .components import Components
from .ink import find_ink
from .levels import colors_of, pictures_of_mixed_page, two_levels
from .pictures import find_pictures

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
#: In letters' sizes: how far a dot lies from its letter, and from the next of a row or a leader.
_DOT_REACH, _ROW_REACH, _LEADER_REACH = 0.75, 2.2, 4.5
#: A mark within this many strokes' widths of a letter may be a piece that has broken off.
_PIECE_REACH = 0.7
#: Small marks are the shading of a picture if so many lie within a letter's size.
_CROWD = 6
#: In the search for leaders, a step across the lines counts as so many along them.
_LEVEL = 6
#: Marks are compared in classes, which end at these areas in pixels.
_AREAS = 1, 2, 4, 6, 9, 12, 16, 25, 36, 64, 128, 256
#: A place is empty if no print lies within so many letters. It is in the margin if there is also
#: none on one of its sides, but for this share of the letters.
_EMPTY, _STRAY = 1.5, 0.005
#: Margins with fewer small marks are clean. With less than this share of the page, all empty places
#: stand in for them.
_FEWEST_SPECKS, _LEAST_MARGIN = 3, 0.05
#: Dirt must explain the first share of the marks that look like dirt, and the second share of those
#: that look like dots.
_LIKELY, _NEARLY_ALL = 0.15, 0.9
#: A dot with this share of a square as wide as the strokes stays however dirty the page is.
_FULL_DOT = 0.7
_SAMPLED_PLACES = 6000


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


def _are_in_rows(places: Array, areas: Array, reach: float, are_leaders: bool = False) -> Array:
    """Return which marks belong to three alike in a row, as those of a dotted line do.

    Leaders run along the lines of print, and it takes four of them.
    """
    triples, searched = [], places * (_LEVEL if are_leaders else 1, 1)
    distances, others = cKDTree(searched).query(searched, 5, distance_upper_bound=reach)
    is_near, others = np.isfinite(distances[:, 1:]), np.minimum(others[:, 1:], len(places) - 1)
    is_alike = is_near & (abs(np.log(areas[others] / areas[:, None])) < 1)
    for a, b in zip(*np.triu_indices(4, 1), strict=True):
        error = np.hypot(*((places[others[:, a]] + places[others[:, b]]) / 2 - places).T)
        is_middle = is_alike[:, a] & is_alike[:, b] & (error < 0.8 + 0.06 * distances[:, 1 + a])
        triples.append(np.column_stack([np.flatnonzero(is_middle), others[is_middle][:, [a, b]]]))
    rows = np.vstack(triples)
    if are_leaders:
        rows = rows[np.isin(rows[:, 1:], rows[:, 0]).any(axis=1)]
    return np.isin(np.arange(len(places)), rows)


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


def _shares_of_dirt(
    marks: Components, is_print: Array, letter: float, distances: Array, is_free: Array
) -> Array:
    """Return for each small mark how many of its like would be there by the dirt in the margins.

    Its like have its size and its distance from the print. Only marks that are free count as dirt.
    """
    centres = ((marks.boxes[:2] + marks.boxes[2:] - 1) / 2).T
    samples = np.random.default_rng(0).random((_SAMPLED_PLACES, 2)) * marks.shape
    reaches = _nearest_print(marks, is_print, samples, 3 * letter)[0]
    letters = centres[is_print & marks.are_letters]
    low, high = np.quantile(letters, (_STRAY, 1 - _STRAY), axis=0) if len(letters) else (0, 0)
    is_empty, in_empty = (own > _EMPTY * letter for own in (reaches, distances))
    is_outer, in_outer = (
        ((own < low - letter) | (own > high + letter)).any(axis=1)
        for own in (samples, centres[~is_print])
    )
    if has_margin := (is_empty & is_outer).mean() >= _LEAST_MARGIN:
        is_empty, in_empty = is_empty & is_outer, in_empty & in_outer
    if (in_empty & is_free).sum() < _FEWEST_SPECKS or not is_empty.any():
        return in_empty * float(has_margin)
    classes = np.searchsorted(_AREAS, marks.areas[~is_print])
    dirt = np.bincount(classes[in_empty & is_free], minlength=len(_AREAS) + 1) / is_empty.sum()
    limits = np.array([0.1, 0.25, 0.5, 0.8, _EMPTY]) * letter + 1.5
    # A speck that would touch the print is no mark of its own.
    rooms = np.bincount(np.searchsorted(limits, reaches[reaches > 2]), minlength=len(limits) + 1)
    zones = np.searchsorted(limits, distances)
    counts = np.zeros((len(dirt), len(rooms)))
    np.add.at(counts, (classes, zones), 1)
    return np.where(in_empty, 1, dirt[classes] * rooms[zones] / counts[classes, zones])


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
    in_pattern = _are_crowded(places, marks, letter) | _are_in_rows(places, areas, 3 * stroke + 2)
    in_pattern |= _are_in_rows(places, areas, _LEADER_REACH * letter, are_leaders=True)
    if may_be_dot.any():
        in_pattern[may_be_dot] |= _are_in_rows(
            places[may_be_dot], areas[may_be_dot], _ROW_REACH * letter
        )
    stays |= in_pattern
    if (is_dot := may_be_dot & stays).any():  # A colon's other dot, or the last of three.
        beside = cKDTree(places[is_dot]).query(places)[0]
        stays |= may_be_dot & (beside <= _DOT_REACH * letter)
    if size is None:
        shares = _shares_of_dirt(marks, ~is_small, letter, distances, ~in_pattern)
        is_sure = stays & (areas >= _FULL_DOT * own_stroke**2) & may_be_dot
        stays = in_pattern | is_sure | (shares < np.where(stays, _NEARLY_ALL, _LIKELY))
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


def remove_specks(plane: Plane, size: int | None) -> PageResult:
    colors = colors_of(plane)
    levels, is_picture = two_levels(colors), None
    if not levels and (is_picture := pictures_of_mixed_page(colors)) is not None:
        levels = np.zeros((), colors.dtype), colors.max()
    elif not levels:
        is_picture = mask_of(find_pictures(colors), colors.shape)
    ink = colors[..., 0] != levels[1] if levels else find_ink(plane, colors)
    marks = Components(ink)
    specks = find_specks(marks, size)
    if is_picture is not None:
        specks &= marks.means(is_picture) == 0
    if not specks.any():
        return PageResult(colors)
    if levels:
        result = colors.copy()
        result[marks.pixels(specks)] = levels[1]
    else:
        result = _painted_over(colors, ink, marks.boxes[:, specks])
    if marks.extents[specks].max() < shortest_mark(colors.shape):
        return PageResult(result)
    return checked("Remove specks", colors, result, "give it a smaller size")
