"""Turning a page so that its lines of print are level."""

from __future__ import annotations

import math

import numpy as np

from .._engine import Doubt, PageResult, Rectangle, blurred, closed, joined_rectangles, mask_of
from .._kernels import Array, Plane, assign, cpu
from .components import Components
from .levels import colors_of, grey_bytes, pictures_of_mixed_page, sparse, two_levels
from .lines import line_angle
from .paper import paper_of
from .pictures import find_pictures

#: The page is measured on at most so many pixels along its longer side.
_PIXELS = 1800
#: Print lacks at least this share of the paper's light.
_FAINTEST_PRINT = 0.12
#: With fewer letters beside its pictures, a page is not expected to have lines.
_MANY_LETTERS = 60
#: Pictures are looked for only if marks of so many letters' length hold this share of the ink.
_LARGE, _DRAWN = 4, 0.03
_NEARLY_ALL = 0.85
#: A letter is cut if it loses this share, and the halves of a spread may differ by so many degrees.
_CUT, _APART = 0.2, 0.8
#: A mark that is narrower than this share of a letter is a sliver.
_SLIVER = 0.35
_NO_LINES = (
    "Deskew leaves a page as it is, because it finds no lines of print there. If the page is "
    "crooked, give the angle."
)
_LITTLE_PRINT = "Deskew leaves a page as it is, because it has too little print to measure."
_CUTS = "Deskew cuts off ink near a corner of a page. Look at it, or give it a wider margin."


def print_of(plane: Plane, colors: Array) -> Array:
    """Return a quick and reduced mask of the print, which is good enough to measure it."""
    from skimage.filters import threshold_otsu

    step = -(-max(colors.shape[:2]) // _PIXELS)
    if levels := two_levels(colors):
        return colors[::step, ::step, 0] != levels[1]
    # The blur keeps the dots of a screen from passing for letters.
    grey = blurred(grey_bytes(plane, colors), 0.8)[::step, ::step]
    paper = closed(grey, max(grey.shape) / 100 + 4)
    darkness = (paper - grey) / np.maximum(paper, np.float32(0.25 * paper.max() + 1))
    return darkness > max(threshold_otsu(sparse(darkness)), _FAINTEST_PRINT)


def _beside_pictures(ink: Array, marks: Components, colors: Array) -> Components:
    """Return the marks without those of pictures, as hatching would pass for lines of print."""
    is_large = marks.extents > _LARGE * marks.letter_size
    if two_levels(colors) or marks.areas[is_large].sum() < _DRAWN * marks.areas.sum():
        return marks
    scale = np.diag([*np.divide(ink.shape, colors.shape[:2]), 1])
    is_picture = mask_of((own.moved(scale) for own in find_pictures(colors)), ink.shape)
    # A map or a cover has its print inside.
    return Components(ink & ~is_picture) if 0 < is_picture.mean() < _NEARLY_ALL else marks


def _is_all_picture(colors: Array) -> bool:
    return sum(own.area for own in find_pictures(colors)) > _NEARLY_ALL * colors[..., 0].size


def skew_of(plane: Plane) -> float | None:
    ink = print_of(plane, colors := colors_of(plane))
    return line_angle(_beside_pictures(ink, Components(ink), colors))


def _motion(shape: tuple[int, ...], angle: float, aspect: float = 1) -> Array:
    """Return the matrix that takes a place (y, x, 1) to where the turn brings it."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turn, middle = np.array([[cos, sin / aspect], [-sin * aspect, cos]]), np.divide(shape[:2], 2)
    return np.vstack([np.column_stack([turn, middle - turn @ middle]), (0, 0, 1)])


def _turned_out(marks: Components, angle: float, shape: tuple[int, ...]) -> list[Rectangle]:
    """Return where letters leave a page of this shape. What touches the edge was cut before."""
    # Slivers are pieces of the sheet's own edge.
    is_wide = marks.widths >= _SLIVER * marks.letter_size
    motion = _motion(marks.shape, angle)[:2]
    middles = marks.rows + 0.5, marks.starts + marks.lengths / 2, np.ones(len(marks.rows))
    places = (motion @ middles).T
    is_out = ((places < 0) | (places > marks.shape)).any(axis=1)
    is_cut = marks.sums(marks.lengths * is_out) > _CUT * marks.areas
    to_page, found = np.divide(shape[:2], marks.shape)[:, None] * motion, []
    for box in marks.boxes.T[is_cut & marks.are_letters & marks.are_inside & is_wide]:
        middle = np.reshape(Rectangle(*box).moved(to_page), (2, 2)).mean(axis=0).clip(0, shape[:2])
        found.append(Rectangle(*middle, *middle).scaled(1, max(shape) / 40, shape))
    return joined_rectangles(found)


def _on_square_pixels(ink: Array, aspect: float) -> Array:
    axis, stretch = (0, aspect) if aspect > 1 else (1, 1 / aspect)
    count = round(ink.shape[axis] * stretch)
    return ink if aspect == 1 else ink.take(np.arange(count) * ink.shape[axis] // count, axis)


def _lean_of_halves(ink: Array) -> list[Doubt]:
    if ink.shape[1] > ink.shape[0]:  # It may be a spread.
        left, right = (line_angle(Components(own)) for own in np.array_split(ink, 2, axis=1))
        if left is not None and right is not None and abs(left - right) > _APART:
            text = f"The two halves of a page lean by {left:.1f}° and {right:.1f}°, so Deskew "
            return [Doubt(f"{text}cannot straighten both. Split the page first.")]
    return []


def deskew(plane: Plane, angle: float | None, aspect: float) -> PageResult:
    """`aspect` is the height of a pixel over its width."""
    colors, doubts = colors_of(plane), []
    marks = Components(ink := _on_square_pixels(print_of(plane, colors), aspect))
    if angle is None:
        doubts, letters = _lean_of_halves(ink), _beside_pictures(ink, marks, colors)
        if (angle := line_angle(letters)) is None:
            if letters.are_letters.sum() < _MANY_LETTERS or _is_all_picture(colors):
                return PageResult(colors, doubts or [Doubt(_LITTLE_PRINT, is_warning=False)])
            return PageResult(colors, doubts or [Doubt(_NO_LINES)])
        # Turning blurs a little, which is not worth it for a line that rises by about a pixel.
        angle *= abs(math.radians(angle)) * max(colors.shape[:2]) > 2
    if angle % 360 == 0:
        return PageResult(colors, doubts)
    if cut := _turned_out(marks, angle, colors.shape):
        doubts.append(Doubt(_CUTS, cut))
    turned = _turned(plane, colors, angle, aspect)
    return PageResult(turned, doubts, _motion(colors.shape, angle, aspect))


def _turned(plane: Plane, colors: Array, angle: float, aspect: float) -> Array:
    result = np.empty(colors.shape, colors.dtype)
    if levels := two_levels(colors):
        is_paper = (colors == levels[1]).view(np.uint8)
        turned = cpu.Turned(is_paper, angle, np.ones((1, 1, 1)), max(colors.shape), aspect)

        def store(rows: slice) -> None:
            result[rows] = np.where(turned.rows(rows) > 0.5, levels[1], levels[0])
    else:
        paper, (low, high) = paper_of(colors), plane.ends()
        turned = cpu.Turned(colors, angle, paper.cells, paper.side, aspect)
        pictures = None
        if (is_picture := pictures_of_mixed_page(colors)) is not None:
            mask, none = is_picture.view(np.uint8)[..., None], np.zeros((1, 1, 1))
            pictures = cpu.Turned(mask, angle, none, max(colors.shape), aspect)

        def store(rows: slice) -> None:
            values = turned.rows(rows).clip(low, high)
            if pictures is not None:  # The print beside them keeps its two levels.
                print_levels = (values[..., :1] > high / 2) * values.dtype.type(high)
                values = np.where(pictures.rows(rows) > 0.5, values, print_levels)
            assign(result[rows], values)

    plane.each(store, plane.strips)
    return result
