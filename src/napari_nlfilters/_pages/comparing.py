"""Legible marks that a step has taken from a page, and ink that it has added.

It looks only at the two pages, and shares no limit with the steps. A mark is a stroke that stands
out from its own ground, in red or in green light. It has gone if the result is plain in its place.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine import (
    Doubt,
    PageResult,
    Rectangle,
    averaged,
    blurred,
    closed,
    dilated,
    eroded,
    joined_rectangles,
)
from .._kernels import Array
from .components import Components
from .levels import reduced, sparse

#: The pages are compared on about so many pixels along their longer side.
_PIXELS, _FEWEST_PIXELS = 1700, 32
#: Strokes are at most twice this share of the page wide.
_REACH = 0.004
#: A legible mark has this contrast, so many times that of the grain, and this share of the ink's.
_FAINTEST, _OVER_GRAIN, _OF_INK = 0.04, 4.0, 0.16
#: Ink with less contrast than this may be print from the back, or a few fibres on a blank page.
_FAINT_PAGE, _FIBRES = 0.2, 12
#: Under this, it most likely is.
_BLANK = 0.12
#: A mark has gone if the result keeps less than this share of its contrast.
_LEFT = 0.35
#: With this share of the contrast of the print beside it, or else of the page's, one mark counts.
_AS_PRINT = 0.68
#: Within a word, this share is enough.
_IN_WORD = 0.55
#: Fainter marks count if they are together as long as so many letters.
_TOGETHER = 3
#: If faint marks go from this share of the print, they showed through. Others must be stronger.
_WIDESPREAD, _OVER_GHOSTS = 0.2, 1.3
#: New ink had less than this share of the contrast of the print around it.
_TOO_FAINT = 0.27
#: These shares of the page hold the edge of the sheet, and cut letters.
_RIM, _EDGE = 0.12, 0.008
#: A mark there that is so many letters long is that edge.
_LONG_EDGE = 10
#: A mark is at least this share of a letter long, and a letter this share of the page.
_SHORTEST, _SMALLEST_LETTER = 0.5, 0.005
#: Of 255.
_BLACK = 50
_MOST_MARKS = 300
_ONLY_FAINT = "A page has only very faint marks, as the back of a leaf has, and they are removed."


class Changes(NamedTuple):
    gone: list[Rectangle]
    new: list[Rectangle]
    #: Whether even the page's darkest marks are as faint as those on the back of a leaf.
    is_blank: bool = False


class _Page(NamedTuple):
    """The page before the step."""

    #: How much each pixel stands out from its ground, and the most of that beside it.
    contrast: Array
    peaks: Array
    is_light_on_dark: Array
    #: The light of the ground, as a share of the paper's.
    ground: Array
    #: The usual contrast of the paper's grain, and of the ink.
    grain: float
    ink: float
    #: In pixels.
    letter: float


def shortest_mark(shape: tuple[int, ...]) -> float:
    """Return the length in pixels under which no mark counts on a page of this shape."""
    return _SHORTEST * _SMALLEST_LETTER * max(shape)


def _has_colored_marks(page: Array) -> bool:
    """If it has none, green light shows nothing that red light does not."""
    if page.shape[2] == 1:
        return False
    red, green = np.percentile(sparse(page), 95, axis=(0, 1)).astype(np.float32) + 1
    return bool(abs(page[..., 1] / green - page[..., 0] / red).max() > _BLANK)


def _measured(page: Array, reach: float) -> _Page:
    dark = light = lit = np.zeros(page.shape[:2], np.float32)
    for color in range(1 + _has_colored_marks(page)):
        grey = blurred(page[..., color], 0.6)
        ground, paper = closed(grey, reach), np.float32(np.percentile(sparse(grey), 95) + 1)
        level = np.maximum(ground, paper * 0.35)  # The grain does not fall with the light.
        dark, lit = (
            np.maximum(dark, (ground - grey) / level),
            np.maximum(lit, eroded(ground, reach) / paper),
        )
        under = dilated(eroded(grey, reach), reach)
        # The gaps between dark letters are light too, but they cover more than the letters do.
        is_on_dark = averaged(ground + under - 2 * grey, 3 * reach) > 0
        light = np.maximum(light, (grey - under) / level * is_on_dark)
    some = sparse(dilated(dark, 1))
    grain = float(np.percentile(some, 25))
    some = some[some > max(_FAINTEST, 0.7 * _OVER_GRAIN * grain)]
    ink = float(np.percentile(some, 85)) if some.size else 1.0
    letters = Components(dark > max(ink / 2, _FAINTEST))
    # In handwriting, whole words are one mark.
    stroke = float(np.median(letters.lengths)) if letters.count else 0
    letter = max(min(letters.letter_height, 7 * stroke), _SMALLEST_LETTER * max(dark.shape), 5)
    contrast = np.maximum(dark, light)
    return _Page(contrast, dilated(contrast, 1), light > dark, lit, grain, ink, letter)


def _at_edge(marks: Components, page: _Page) -> Array:
    """The sheet's edge runs along the page's own, and the table beyond it is dark."""
    gaps = np.minimum(marks.boxes[:2], np.array(marks.shape)[:, None] - marks.boxes[2:])
    sides, length = marks.boxes[2:] - marks.boxes[:2], max(marks.shape)
    # A word is long too, but it is as high as a letter.
    least = np.where(sides < page.letter / 2, 1, _LONG_EDGE) * page.letter
    is_long = sides[::-1] > np.maximum(3 * sides, least)
    is_edge = is_long | (marks.means(page.ground) < 0.7)
    return (is_edge & (gaps < _RIM * np.array(marks.shape)[:, None]) | (gaps < _EDGE * length)).any(
        axis=0
    )


def _are_on_sheet(marks: Components, kept: Components, page: _Page) -> Array:
    """Return which marks are neither the sheet's edge, nor bits along what has stayed of it."""
    is_near = np.zeros([int(length // page.letter) + 1 for length in marks.shape])
    ys, xs = kept.pixels(_at_edge(kept, page) & (kept.extents > _LONG_EDGE * page.letter))
    is_near[(ys // page.letter).astype(int), (xs // page.letter).astype(int)] = 1
    return ~_at_edge(marks, page) & (marks.around(is_near, page.letter) == 0)


def _ghosts(gone: Components, depths: Array, kept: Components, letter: float) -> float:
    """Return the contrast of marks that have gone from all over the print, or else 0."""
    has_print = kept.grid(kept.areas, 3 * letter) > letter**2 / 2
    strongest = np.zeros(has_print.shape)
    np.maximum.at(strongest, gone.places(3 * letter), depths * (gone.extents >= 0.4 * letter))
    found = strongest[has_print & (strongest > 0)]
    return float(np.percentile(found, 85)) if found.size > _WIDESPREAD * has_print.sum() else 0.0


def _are_lost(
    gone: Components, kept: Components, strengths: Array, page: _Page, is_white: Array
) -> Array:
    """`strengths` are those of the kept marks, and `is_white` says what the others have become."""
    letter, depths = page.letter, gone.means(page.peaks)
    is_mark = (gone.extents >= _SHORTEST * letter) & (depths > _legible(page))
    # On a dark ground, a faint mark is the grain of a table or of a large letter.
    is_mark &= is_white & (gone.means(page.ground) > 0.45) | (depths > page.ink / 2)
    is_mark &= _are_on_sheet(gone, kept, page)
    # A thin line that runs straight is a crease or a ruling, unless it is as dark as print.
    is_shaped = gone.widths > 0.3 * letter
    weights, sums = (
        gone.around(kept.grid(own, letter), letter) for own in (kept.areas, kept.areas * strengths)
    )
    beside = (sums + page.ink * letter**2 / 2) / (weights + letter**2 / 2)
    ghosts = _ghosts(gone, depths, kept, letter)

    is_like_print = depths > np.where(is_shaped, _AS_PRINT * beside, 0.8 * page.ink)
    is_in_word = (weights > letter**2 / 3) & (depths * weights > _IN_WORD * sums)
    is_like_print |= is_in_word & is_shaped & (depths > _OVER_GHOSTS**2 * ghosts)
    # A short one may be a speck far from all print.
    is_like_print &= is_white & (weights > 0) | (gone.extents > 2 * letter)

    is_faint = is_mark & is_shaped & (depths > _OVER_GHOSTS * ghosts)
    lengths = gone.grid(is_faint * np.minimum(gone.extents / letter, _TOGETHER), 2 * letter)
    is_lost = is_mark & is_like_print | is_faint & (gone.around(lengths, 2 * letter) >= _TOGETHER)
    return is_lost & (page.ink >= _FAINT_PAGE or is_lost.sum() > _FIBRES)


def _are_new(kept: Components, strengths: Array, page: _Page) -> Array:
    def around(per_mark: Array, side: float) -> Array:
        return kept.around(kept.grid(per_mark * kept.areas, side), side)

    letter = page.letter
    usual = around(strengths, 3 * letter) / around(np.ones(1), 3 * letter)
    least = np.maximum(_TOO_FAINT * usual, np.clip(_OVER_GRAIN / 2 * page.grain, 0.03, 0.1))
    least = np.maximum(least, _FAINT_PAGE * (page.ink < _FAINT_PAGE))
    is_weak = (
        (strengths < least) & (kept.extents >= _SHORTEST * letter) & _are_on_sheet(kept, kept, page)
    )
    # A bit in the margin misleads nobody, but one in a line of print may pass for a sign.
    is_made_up = strengths < min(_OVER_GRAIN / 2 * page.grain, _BLANK)
    return is_weak & (is_made_up | (around(np.ones(1), 1.5 * letter) > letter**2))


def _legible(page: _Page) -> float:
    return max(_FAINTEST, min(_OVER_GRAIN * page.grain, 0.6 * page.ink), _OF_INK * page.ink)


def compare(
    before: Array, after: Array, is_spared: Array | None = None, roughly: bool = False
) -> Changes:
    """Both pages have the axes (y, x, color). Marks in the spared pixels do not count.

    `roughly` takes half as many pixels, for a step that cannot change a part of a letter.
    """
    (old, side), (new, _) = (
        reduced(own[..., :2], _PIXELS // (1 + roughly)) for own in (before, after)
    )
    if min(old.shape[:2]) < _FEWEST_PIXELS:
        return Changes([], [])
    reach = max(_REACH * max(old.shape), 6)
    page, grey = _measured(old, reach), np.minimum(new[..., 0], new[..., -1])
    lightest = dilated(grey, 1.5 * reach)
    left = np.where(
        page.is_light_on_dark,
        dilated(grey, 2) - eroded(grey, 1.5 * reach),
        lightest - eroded(grey, 1),
    )
    nearby = dilated(page.peaks, 1)
    is_stroke = page.contrast > 0.6 * np.maximum(nearby, _legible(page))
    gone = Components(is_stroke & (left < _LEFT * page.peaks * np.maximum(lightest, _BLACK)))
    ground = closed(grey, reach)
    kept = Components((ground - grey > np.maximum(ground, 2 * _BLACK) / 2) | (grey < _BLACK))
    # What is too broad for a stroke has no contrast inside, and shows as a dark ground.
    is_broad = kept.means(ground < _BLACK) > 0.2
    strengths = np.maximum(kept.means(nearby), is_broad * (1 - kept.means(page.ground)))

    def rectangles(marks: Components, chosen: Array) -> list[Rectangle]:
        if is_spared is not None:
            chosen = chosen & (marks.means(is_spared[::side, ::side]) < 0.5)
        numbers = np.flatnonzero(chosen)
        boxes = marks.boxes.T[numbers[np.argsort(-marks.areas[numbers])[:_MOST_MARKS]]].tolist()
        found = joined_rectangles(map(Rectangle._make, boxes), page.letter)
        return [own.scaled(side, page.letter / 3, before.shape) for own in found]

    return Changes(
        rectangles(gone, _are_lost(gone, kept, strengths, page, gone.means(grey) > _BLACK)),
        rectangles(kept, _are_new(kept, strengths, page)),
        page.ink < _BLANK,
    )


def doubts_on(
    before: Array,
    after: Array,
    gone: str,
    new: str = "",
    is_spared: Array | None = None,
    roughly: bool = False,
) -> list[Doubt]:
    """Return a doubt with the first text if marks have gone, and with the second if ink is new."""
    lost, added, is_blank = compare(before, after, is_spared, roughly)
    if added and before.shape[2] == 3:  # Yellow ink shows only in blue light.
        in_blue = compare(before[..., 2:], after[..., -1:], is_spared).new
        added = [own for own in added if any(own.is_near(other) for other in in_blue)]
    found = Doubt(_ONLY_FAINT if is_blank else gone, lost, not is_blank), Doubt(new, added)
    return [doubt for doubt in found if doubt.text and doubt.places]


def checked(
    title: str, before: Array, after: Array, advice: str, roughly: bool = False
) -> PageResult:
    """Return the result of a step that has no words of its own for what may go wrong."""
    gone = f"{title} removes marks that may be print. If they are, {advice}."
    new = f"{title} adds marks that may pass for print. If they do, {advice}."
    return PageResult(after, doubts_on(before, after, gone, new, roughly=roughly))
