"""Finding the dark surround of a page.

A sheet's edge is nearly straight, and the surround shows nothing. So on each side, the depth of
the darkness must follow a line. A picture that touches the surround is cut along that line.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import ndimage

from .._engine import PageResult, Rectangle, dilated, joined_rectangles
from .._kernels import Array, Plane, assign
from .comparing import checked
from .components import Components
from .levels import cell_means, colors_of, grey_bytes, repeated, two_levels
from .paper import paper_of

_CELLS, _FEWEST_CELLS = 800, 24
_DARKEST_PAPER = 60
# These are shares of the paper's brightness.
#: The surround is darker than the first, and ends in a step of at least the second.
_DARK, _STEP = 0.66, 0.1
#: Beside the shadow of a gutter, it is looked for again with this limit.
_BLACK = 0.3
#: A cell that differs by this much from its neighbours along the side shows something.
_DETAIL = 0.12
# These are shares of a side's length.
#: Some scanners leave a white strip outside the surround.
_GAP = 0.015
#: How far the sheet's edge may lie from the line.
_RAGGED = 0.025
#: The surround runs along at least the first share, and follows the line along the second.
_LEAST_LENGTH, _LEAST_FIT = 0.25, 0.4
#: Along at most this share, it is narrower than the line says.
_MOST_LACKING = 0.12
#: At most this share of the surround's cells may show something.
_MOST_DETAIL = 0.03
#: Beside the surround, and on the whole sheet, at least this share is paper.
_LEAST_PAPER = 0.6
_STEEPEST = 0.3
#: Print on a dark band is lighter than the surround by this share of the paper's brightness.
_LIGHT_PRINT, _MOST_LETTERS = 0.25, 500


def _dark_depths(is_dark: Array) -> Array:
    """Return for each column the row at which the darkness from the top ends, or -1 if never."""
    rows = np.arange(len(is_dark))[:, None]
    start = is_dark[: 1 + round(_GAP * len(is_dark))].argmax(axis=0)
    is_past = ~is_dark & (rows >= start)
    return np.where(is_past.any(axis=0), is_past.argmax(axis=0), -1)


def _edge_line(depths: Array, tolerance: float) -> Array | None:
    """Return the depth in each column of the line that most of the depths follow."""
    places, known = np.arange(len(depths)), depths >= 0
    dark = places[depths > 0]
    if len(dark) < max(_LEAST_LENGTH * np.count_nonzero(known), _FEWEST_CELLS / 2):
        return None
    lines = []
    for a, b in itertools.combinations(dark[np.linspace(0, len(dark) - 1, 12).astype(int)], 2):
        if abs(slope := (depths[b] - depths[a]) / (b - a)) < _STEEPEST:
            lines.append(np.maximum(depths[a] + slope * (places - a), 0))
    errors = [np.minimum(abs(line - depths), tolerance)[known].sum() for line in lines]
    return lines[np.argmin(errors)] if lines else None


def _top_depths(cells: Array, paper: float, dark: float, margin: int) -> Array:
    """Return for each column how many cells from the top belong to the surround."""
    height, width = cells.shape
    none, rows = np.zeros(width, int), np.arange(height)[:, None]
    # Dust on the surround does not end it.
    is_dark = ndimage.uniform_filter1d((cells < dark * paper).astype(np.float32), 5, axis=1) > 0.5
    depths, tolerance = _dark_depths(is_dark), max(_RAGGED * width, 2)
    # Letters that touch the edge leave gaps between them.
    runs = ndimage.label(depths != 0)[0]
    depths[np.bincount(runs)[runs] < _LEAST_LENGTH * max(width, height / 2)] = 0
    if (line := _edge_line(depths, tolerance)) is None:
        return none
    known = depths >= 0
    fits, lacks = known & (abs(depths - line) <= tolerance), known & (depths < line - tolerance)
    edge = np.flatnonzero(fits & (depths > 0))
    if (
        fits[known].mean() < _LEAST_FIT
        or lacks[known].mean() > _MOST_LACKING
        or len(edge) < _LEAST_LENGTH * np.count_nonzero(known)
    ):
        return none
    beyond = depths[edge] + np.arange(2, 4 + round(tolerance))[:, None]
    sheet = cells[np.minimum(beyond, height - 1), edge]
    if np.mean(sheet >= dark * paper) < _LEAST_PAPER:
        return none
    inside = sheet[0]
    if np.median(inside - cells[np.maximum(depths[edge] - 3, 0), edge]) < _STEP * paper:
        return none  # It is a shadow, which may have print in it.
    # Beside a picture, the sheet's edge is taken from both sides of that.
    course = ndimage.median_filter(depths[fits] - line[fits], 1 + width // 10, mode="nearest")
    course = line + np.interp(np.arange(width), np.flatnonzero(fits), course)
    is_plain = known & (depths <= course + max(tolerance / 3, 2))
    found = np.where(is_plain, depths, np.rint(course).astype(int)).clip(0, height)
    found = ndimage.grey_opening(found, 1 + round(tolerance))  # This spares letters that touch it.
    band = cells[: max(found.max(), 1)]
    detail = abs(band - ndimage.median_filter(band, (1, 11))) > _DETAIL * paper
    core = (rows >= round(_GAP * height)) & (rows < np.minimum(found, course) - 2)
    core = (core & (fits | lacks))[: len(band)] | ((rows < course - 2) & lacks)[: len(band)]
    if np.count_nonzero(detail & core) > _MOST_DETAIL * np.count_nonzero(core) + _FEWEST_CELLS:
        return none  # It is a picture, or a band with white letters.
    return ndimage.maximum_filter1d(found + margin * (is_plain & (found > 0)), 3)


def _light_print(cells: Array, surround: Array, paper: float) -> list[Rectangle]:
    """Return the places of light words in the surround, which then is a printed band."""
    least = np.percentile(cells[surround], 90) + _LIGHT_PRINT * paper
    marks, length = Components(cells > least), max(cells.shape)
    is_letter = marks.are_inside & (marks.widths > 2) & (marks.extents < length / 10)
    is_letter &= marks.means(dilated(surround, _RAGGED * length / 4)) > 0
    letters = map(Rectangle._make, marks.boxes.T[is_letter][:_MOST_LETTERS].tolist())
    words = joined_rectangles(letters, gap := _RAGGED * length / 3)
    # Dust is smaller than a number of two digits.
    return [own.scaled(1, gap, cells.shape) for own in words if own.area > gap**2]


def find_surround(grey: Array, margin: int = 2) -> tuple[Array, int]:
    """Return which cells of the page are surround, and the side of a cell in pixels.

    `margin` more cells are taken, for the blurred edge of the sheet.
    """
    from skimage.filters import threshold_otsu

    side = -(-max(grey.shape) // _CELLS)
    cells = cell_means(grey, side)
    found = np.zeros(cells.shape, bool)
    if min(cells.shape) < _FEWEST_CELLS or cells.min() == cells.max():
        return found, side
    paper = float(np.percentile(cells[cells > threshold_otsu(cells)], 60))
    for turns in range(4):
        turned = np.rot90(cells, turns)
        if not (depths := _top_depths(turned, paper, _DARK, margin)).any():
            depths = _top_depths(turned, paper, _BLACK, margin)
        np.rot90(found, turns)[...] |= np.arange(len(turned))[:, None] < depths
    is_page = paper > _DARKEST_PAPER and not found.all()
    is_page = is_page and np.mean(cells[~found] >= _DARK * paper) > _LEAST_PAPER
    if is_page and found.any():
        for label in _light_print(cells, found, paper):
            found[label.slices] = False
    return found & is_page, side


def remove_borders(plane: Plane) -> PageResult:
    colors = colors_of(plane)
    levels, grey = two_levels(colors), grey_bytes(plane, colors)
    surround, side = find_surround(grey, margin=1 if levels else 2)
    if not surround.any():
        return PageResult(colors)
    width, result = grey.shape[1], colors.copy()
    is_outside = repeated(surround, side, width)
    paper = None if levels else paper_of(colors, is_outside).rows(width)

    def fill(rows: slice) -> None:
        where = is_outside(rows)
        if levels:
            result[rows][where] = levels[1]
        elif paper and where.any():
            values = np.empty((np.count_nonzero(where), colors.shape[2]), colors.dtype)
            assign(values, paper(rows)[where])
            result[rows][where] = values

    plane.each(fill, plane.strips)
    return checked(
        "Remove borders", colors, result, "leave this step out for the page", roughly=True
    )
