"""Finding the photographs, maps and shaded drawings of a page.

A picture shows itself in a wide area that is no print on plain paper. That area is darker than the
paper around it, or has steps of tone, or a color that no stain has. The picture is then the
rectangle around all that hangs together with it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._engine import (
    Rectangle,
    averaged,
    blurred,
    closed,
    dilated,
    eroded,
    joined_rectangles,
    mask_of,
)
from .._kernels import Array
from .borders import find_surround
from .components import Components
from .levels import cell_means, reduced
from .lines import line_angle

#: A page is looked at on about so many pixels along its longer side, in cells of this side.
_PIXELS, _CELL = 640, 3
#: A letter is taken to be within these shares of the page.
_LETTER = 0.012, 0.06
#: A picture is at least as wide as this share of the page, and as so many letters.
_LEAST_OF_PAGE, _LEAST_LETTERS = 0.05, 1.8
#: In print, the first share is within the second of its paper's light.
_PLAIN, _WITHIN = 0.27, 0.1
#: And the first share lacks the second of it.
_INKED, _INK = 0.035, 0.27
#: A pale picture lacks the first share of the paper's light, and shading the second.
_PALE, _SHADED = 0.065, 0.27
#: At a step, the light changes by this share. Steps cover the second share of a photograph.
_STEP, _STEPS = 0.075, 0.7
#: A pale picture has steps along this share of its rim, which a stain has not.
_SHARP_RIM = 0.5
#: A color differs by at least this much from paper under any stain.
_COLORED = 0.06
#: Large letters have less than this share between their two tones.
_HALFTONES = 0.25
#: What differs by less than this share from the paper beside a picture is paper.
_PALEST = 0.035
#: Steps cover less than the first share of print. A drawing is at least so many letters wide.
_UNEVEN, _DRAWING = 0.4, 3.5
#: On a page that is all picture, steps cover the first share, and print less than the second.
_ALL_OVER, _LITTLE_PRINT = 0.08, 0.4
#: The rim is this share of the page, and a picture gets a margin of so many cells.
_RIM, _MARGIN = 0.2, 2
#: A key lies within this share of the page from its picture.
_LEGEND = 0.12
_MOSTLY, _FEWEST_CELLS = 0.6, 16


class _Tones(NamedTuple):
    """All are cells."""

    is_sheet: Array
    is_middle: Array
    is_print: Array
    is_step: Array
    #: How much of the paper's light the gaps between the letters lack.
    lack: Array
    is_colored: Array
    #: The marks that are far too large for letters.
    is_drawn: Array
    #: The light between the strokes, and that of the paper around.
    fine: Array
    paper: Array
    #: The colored marks, however small.
    is_tinted: Array
    #: The size of a letter.
    letter: float
    has_lines: bool


def _share(cells: Array, radius: float) -> Array:
    return averaged(cells.astype(np.float32), radius)


def _inside(cells: Array, radius: float) -> Array:
    reach = max(round(radius), 1)
    return eroded(np.pad(cells, reach), reach)[reach:-reach, reach:-reach]


def _opened(cells: Array, radius: float) -> Array:
    """What lies beyond the page's edge does not count as a part of an area."""
    return dilated(_inside(cells, radius), max(radius, 1))


def _paper_around(light: Array) -> Array:
    """Return the light with its pits filled. A shadow that falls off to an edge is no pit."""
    from skimage.morphology import reconstruction

    seed = light.copy()
    seed[1:-1, 1:-1] = light.max()
    return np.maximum(reconstruction(seed, light, "erosion"), 1e-6)


def _colored(colors: Array, is_sheet: Array) -> Array:
    """A stain or a shadow takes most from blue and least from red, but some from each."""
    light = colors.mean(axis=2)
    if colors.shape[2] == 1 or not is_sheet.any():
        return np.zeros(light.shape, bool)
    logs = np.log(colors + np.float32(0.12 * np.percentile(light, 95) + 1e-6))
    is_light = is_sheet & (light >= np.percentile(light[is_sheet], 92))
    red, green, blue = np.moveaxis(np.median(logs[is_light], axis=0) - logs, 2, 0)
    yellow, dark = blue - red, np.maximum(red, 0)
    off_blue = np.maximum(-yellow - 0.04, yellow - 2.5 * dark - 0.14)
    off_green = abs(green - red - 0.35 * yellow) - 0.15 * abs(yellow) - 0.02
    return is_sheet & (np.maximum(off_blue, off_green) > _COLORED + 0.15 * dark)


def _tones(small: Array) -> _Tones:
    grey, length = small.mean(axis=2), max(small.shape)
    strokes = Components(grey < (1 - _INK) * closed(grey, length / 60))
    # Without lines, the marks may be parts of a picture, whose size says nothing.
    has_lines = line_angle(strokes, roughly=True) is not None
    letter = float(np.clip(1.3 * strokes.letter_height, *np.multiply(_LETTER, length)))
    letter = letter if has_lines else min(letter, 2 * _LETTER[0] * length)
    surround, side = find_surround(grey.clip(0, 255).astype(np.uint8), margin=5)
    on_sheet = ~surround.repeat(side, 0).repeat(side, 1)[: len(grey), : grey.shape[1]]
    is_sheet = on_sheet[::_CELL, ::_CELL]

    between = [closed(blurred(own, 0.7), letter * 0.6) for own in np.moveaxis(small, 2, 0)]
    colors = cell_means(np.stack(between, axis=2), _CELL)
    light = colors.mean(axis=2)
    change, paper = dilated(light, 1) - eroded(light, 1), _paper_around(light)
    is_step = change > _STEP * (light + np.percentile(light, 95) / 5)

    ground = averaged(closed(blurred(grey, 0.5), letter / 2), 2)
    plain, inked = (
        averaged(cell_means(own, _CELL), letter / _CELL)
        for own in (grey > (1 - _WITHIN) * ground, grey < (1 - _INK) * ground)
    )
    is_even = _share(is_step, 1.5 * letter / _CELL) < _UNEVEN
    marks = Components((grey < (1 - _INK / 2) * ground) & _inside(on_sheet, length * _RIM / 4))
    is_drawn = np.zeros(light.shape, bool)
    ys, xs = marks.pixels(marks.widths > _DRAWING * letter)
    is_drawn[ys // _CELL, xs // _CELL] = True
    return _Tones(
        is_sheet=is_sheet,
        is_middle=_inside(is_sheet, _RIM * min(is_sheet.shape)),
        is_print=(plain > _PLAIN) & (inked > _INKED) & is_even,
        is_step=is_step & is_sheet,
        lack=(1 - light / paper) * is_sheet,
        is_colored=_colored(colors, is_sheet),
        is_drawn=is_drawn,
        fine=cell_means(closed(blurred(grey, 0.7), max(letter / 5, 1)), _CELL),
        paper=paper,
        is_tinted=_colored(cell_means(small, _CELL), is_sheet),
        letter=letter / _CELL,
        has_lines=has_lines,
    )


def _with_sharp_rims(areas: Array, is_step: Array) -> Array:
    numbers, count = ndimage.label(areas)
    is_rim = areas & ~eroded(areas, 1)
    votes = np.bincount(numbers[is_rim], dilated(is_step, 1)[is_rim] - _SHARP_RIM, count + 1)
    return (votes > 0)[numbers]


def _has_two_tones(part: Array) -> bool:
    """Return whether one bit holds this part of a page, as it does a large letter or a banner."""
    ground = np.median(part[::2, ::2], axis=(0, 1))
    distances = abs(part - ground).max(axis=2)
    other = np.percentile(distances, 99)
    is_between = (distances > 0.15 * other) & (distances < 0.75 * other)
    # Between two tones, there are only thin edges.
    is_plain = is_between.mean() < _HALFTONES and eroded(is_between, 1).mean() < _HALFTONES / 12
    if not (is_plain and other > _INK * part.max()):
        return False
    # A night sky has two tones too, but it is no strip, and its stars stand in no lines.
    is_light, is_strip = ground.mean() > 0.6 * part.max(), max(part.shape) > 3 * min(part.shape[:2])
    marks = Components(distances > other / 2)
    return bool(is_light or is_strip or line_angle(marks, roughly=True) is not None)


def _trimmed(own: Rectangle, small: Array) -> Rectangle:
    """Return the rectangle without the bare paper along its sides."""
    part, cuts = small[own.slices], []
    least = _PALEST * np.percentile(part, 95)
    for lines in (part, part.swapaxes(0, 1), part[::-1], part.swapaxes(0, 1)[::-1]):
        some = ndimage.uniform_filter1d(
            lines[: min(3 * _MARGIN * _CELL, len(lines) // 4 + 1)], 5, 1
        )
        is_bare = np.percentile(abs(some - some[0]).max(axis=2), 94, axis=1) < least
        cuts.append(max(int(np.append(is_bare, False).argmin()) - 1, 0))
    # At the page's edge, the outermost line may be the picture's own.
    is_inside = np.not_equal(own, (0, 0, *small.shape[:2]))
    return Rectangle(*(own + np.multiply(cuts, (1, 1, -1, -1)) * is_inside).tolist())


def _cores(tones: _Tones) -> Array:
    """Return the cells that surely belong to a picture."""
    is_sheet, is_step, shape = tones.is_sheet, tones.is_step, tones.fine.shape
    least = max(_LEAST_OF_PAGE * max(shape), _LEAST_LETTERS * tones.letter)
    reach, is_free = min(least, min(shape) / 3) / 2, is_sheet & ~tones.is_print
    is_pale = _with_sharp_rims(_opened(tones.lack > _PALE, reach), is_step)
    is_shaded = (tones.fine < (1 - _SHADED) * tones.paper) & is_free
    numbers = ndimage.label(
        is_pale & _opened(_share(is_free, reach) > _MOSTLY, reach / 2)
        | _with_sharp_rims(_opened(tones.lack > _SHADED, reach), is_step)
        | _opened(_share(is_shaded, 1) > _MOSTLY, reach * 0.8)
        | _opened(_share(dilated(is_step, 1) & is_free, reach) > _STEPS, reach / 2)
        | _opened(_share(tones.is_colored, 2) > _MOSTLY, reach)
    )[0]
    # What keeps to the rim is the edge of the book, a finger or the table.
    stray = np.setdiff1d(numbers[~_inside(is_sheet, 3)], numbers[tones.is_middle])
    return (numbers > 0) & ~np.isin(numbers, stray)


def _grown(is_core: Array, tones: _Tones) -> list[Rectangle]:
    """Return the rectangles, in cells, around all that hangs together with these."""
    is_part = (tones.lack > _PALE) | tones.is_colored | tones.is_step & ~tones.is_print
    is_part |= (tones.fine < (1 - 2 * _PALE) * tones.paper) & tones.is_sheet
    is_faint = (tones.lack > _PALEST) | (tones.fine < (1 - _PALE) * tones.paper) & tones.is_sheet
    is_part = closed(is_part | is_faint & ~tones.is_print, 1)

    def around(cells: Array) -> list[Rectangle]:
        areas = ndimage.label(is_core | closed(tones.is_drawn, 1) | cells)[0]
        boxes = ndimage.find_objects(areas)
        spans = (boxes[number - 1] for number in np.unique(areas[is_core]))
        return [Rectangle(ys.start, xs.start, ys.stop, xs.stop) for ys, xs in spans]

    found = around(_opened(is_part, 1))
    is_text = tones.is_print & ~is_part & ~dilated(tones.is_drawn, tones.letter)
    if tones.has_lines and any(is_text[own.slices].mean() > _LITTLE_PRINT / 2 for own in found):
        # The dark surround has led around the print.
        return around(_opened(is_part, _LEAST_OF_PAGE * max(is_part.shape) / 2))
    return found


def _with_legend(own: Rectangle, tones: _Tones) -> Rectangle:
    """Return a colored picture with the colored marks near it, which may be its key."""
    if not tones.is_colored[own.slices].any():
        return own
    shape = tones.fine.shape
    near = own.scaled(1, _LEGEND * max(shape), shape)
    is_key = np.zeros(shape, bool)
    is_key[near.slices] = (tones.is_tinted & _inside(tones.is_sheet, 3))[near.slices]
    ys, xs = np.nonzero(dilated(_share(is_key, 1) > 0.4, 1))
    ys, xs = np.append(ys, (own.top, own.bottom - 1)), np.append(xs, (own.left, own.right - 1))
    return Rectangle(int(ys.min()), int(xs.min()), int(ys.max()) + 1, int(xs.max()) + 1)


def _is_all_picture(found: list[Rectangle], tones: _Tones) -> bool:
    """A picture that reaches the edges has no paper around it, though a sky may look so."""
    is_rest = ~mask_of(
        (own.scaled(1, _MARGIN, tones.fine.shape) for own in found), tones.fine.shape
    )
    is_seen = is_rest & _inside(tones.is_sheet, _RIM / 2 * min(is_rest.shape))
    if is_seen.any() and np.mean(tones.is_print[is_seen]) < _LITTLE_PRINT:
        has_steps = np.mean((tones.is_step & ~tones.is_print)[is_seen]) > _ALL_OVER
        dark, light = np.percentile(tones.paper[is_seen], (15, 90))
        if (has_steps and not tones.has_lines) or (found and dark < (1 - _SHADED) * light):
            return True
    edges = sum(not own.all() for own in (is_rest[0], is_rest[-1], is_rest[:, 0], is_rest[:, -1]))
    has_print = np.mean(tones.is_print & is_rest) > _LITTLE_PRINT / 5
    return bool(edges > 1 and is_rest.mean() < _MOSTLY and not has_print)


def find_pictures(colors: Array) -> list[Rectangle]:
    small, side = reduced(colors, _PIXELS)
    if min(small.shape[:2]) < _FEWEST_CELLS * _CELL:
        return []
    tones = _tones(small)
    found = _grown(is_core, tones) if (is_core := _cores(tones)).any() else []
    found = [_with_legend(own, tones) for own in found]
    if _is_all_picture(found := joined_rectangles(found, 2 * _MARGIN), tones):
        return [Rectangle(0, 0, *colors.shape[:2])] * (not _has_two_tones(small))
    found = [_trimmed(own.scaled(_CELL, _MARGIN, small.shape), small) for own in found]
    return [
        own.scaled(side, 0, colors.shape)
        for own in found
        if not _has_two_tones(small[own.scaled(1, -2, small.shape).slices])
    ]
