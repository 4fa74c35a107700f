"""How much darker than its paper each pixel of a page is.

A closing that is a little wider than the strokes gives the paper, with its stains and shadows.
Headlines and pictures are too broad for it, and are found apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._engine import averaged, blurred, closed, dilated, eroded
from .._kernels import Array, Plane
from .borders import find_surround
from .levels import by_strips, grey_bytes, repeated, sparse
from .panels import with_plain_panels
from .paper import paper_of

#: The darkness of black on the page's usual paper.
BLACK = 2**14
#: Grey levels are split into so many steps, as faint writing is only a few levels deep.
_STEPS = 256
_MEASURED_PIXELS, _WIDEST_STROKE = 2**18, 100
#: Print lacks at least this share of the paper's light.
_FAINTEST = 0.04
#: The blur against grain is this share of the strokes' width, within these bounds in pixels.
_BLUR, _BLUR_BOUNDS = 0.16, (0.3, 1.3)
#: That would fill the letters of crowded print, which is blurred only by this share of a narrow
#: gap. As the grain grows between these shares of the ink's darkness, the whole blur returns.
_BLUR_IN_GAPS, _GRAINY = 0.08, (0.03, 0.09)
#: The closing's radius, in strokes' widths.
_REACH = 1.1
_SHADOW_POWER = 0.8
#: A broad mark lacks the first share of the paper's light, and with the second it is always ink.
_FAINTEST_BROAD, _SOLID = 0.25, 0.68
#: This share of a broad mark's darkness is reached at its very edge, which a stain's is not.
_SHARP_RIM = 0.62
#: If print covers this share of a broad area, that is a panel or a stain, and no mark.
_PRINTED = 0.06
#: An area along the page's edge that is less deep than this share of the page is no print.
_MARGIN = 0.1
#: A bar reaches at most so many strokes' widths, and has this share of the darkness nearby.
_BAR, _AS_DARK = 3, 0.85
#: It lacks the first share of the light, and the strokes beside it have the second of its darkness.
_FAINTEST_BAR, _BESIDE = 0.2, 0.6
#: The paper around it has less than this share of its darkness.
_STAINED = 0.15


class Darkness(NamedTuple):
    #: uint16, with 0 for paper.
    values: Array
    stroke_width: float
    #: The masks below have one cell for a square of this side.
    side: int
    is_broad: Array
    is_sheet: Array
    #: By how much the paper's own light changes around each cell, as a darkness.
    unevenness: Array


def _ink_grey(plane: Plane, colors: Array) -> Array:
    """Red ink is dark in green light and blue ink in red, while stains are darkest in blue."""
    if colors.shape[2] == 1:
        return grey_bytes(plane, colors)
    paper = np.maximum(np.percentile(sparse(colors).astype(float), 75, axis=(0, 1)), 1e-30)
    gains = (paper.min() / paper).clip(0.5, 1).tolist()

    def mix(lights: list[Array]) -> Array:
        red, green, blue = (light * gain for light, gain in zip(lights, gains, strict=True))
        return np.minimum(np.minimum(red, green), (red + green + blue) / 3)

    return grey_bytes(plane, colors, mix)


class _Print(NamedTuple):
    #: In pixels, as is the narrow gap between two strokes.
    stroke: float
    gap: float
    #: The usual darkness of the paper's grain, as a share of the ink's.
    grain: float


def _measured(smooth: Array) -> _Print:
    """Measure the runs of ink along some of the rows, and some of the columns."""
    from skimage.filters import threshold_otsu

    widths, gaps, grains = [], [], []
    for lines in (smooth, smooth.T)[: 1 + (len(smooth) > 1)]:
        some = lines[:: smooth.size // _MEASURED_PIXELS + 1].astype(np.float32)
        paper = ndimage.grey_closing(some, (1, max(41, min(smooth.shape) // 15)))
        is_lit = paper > 0.25 * np.percentile(paper[:, ::7], 75)
        darkness = np.where(is_lit, 1 - some / np.maximum(paper, 1), 0)
        is_ink = np.pad(darkness > max(threshold_otsu(darkness), _FAINTEST), ((0, 0), (0, 1)))
        runs = np.diff(np.flatnonzero(np.diff(is_ink.ravel(), prepend=False)))
        widths.append(float(np.median(runs[::2])) if runs.size else 3.0)
        gaps.append(float(np.percentile(runs[1::2], 35)) if runs.size > 1 else np.inf)
        marked = darkness[is_ink[:, :-1]]
        grains.append(float(np.percentile(darkness, 35) / np.median(marked)) if runs.size else 1.0)
    return _Print(min(*widths, _WIDEST_STROKE), min(gaps), max(grains))


def _broad_marks(near: Array, smooth: Array, far: Array, is_sheet: Array) -> Array:
    """All arguments are cells: the page without and with its strokes, and the paper around."""
    lack = (1 - near / np.maximum(far, 1)).astype(np.float32) * is_sheet
    is_dark = lack > _FAINTEST_BROAD
    if not is_dark.any():
        return is_dark
    areas, count = ndimage.label(is_dark)
    is_rim = is_dark & dilated(~is_dark & is_sheet, 1)
    rise = dilated(lack, 1) + dilated(-lack, 1)

    def mean(values: Array, where: Array) -> Array:
        numbers = areas[where]
        sums = np.bincount(numbers, values[where], count + 1)
        return sums / np.maximum(np.bincount(numbers, minlength=count + 1), 1)

    is_printed = (smooth < 0.7 * mean(smooth, is_dark)[areas]) & ~is_rim
    is_sharp = mean(rise, is_rim) > _SHARP_RIM * mean(lack, is_dark)
    is_mark = is_sharp & (mean(is_printed, is_dark) < _PRINTED)
    edges = np.concatenate([areas[0], areas[-1], areas[:, 0], areas[:, -1]])
    beside = areas[dilated(~is_sheet, 1) & is_dark]
    contact = np.bincount(np.append(edges, beside), minlength=count + 1)
    is_margin = (contact > min(areas.shape) / 4) & (
        np.bincount(areas[is_dark], minlength=count + 1) < contact * _MARGIN * max(areas.shape)
    )
    return is_dark & (is_mark[areas] | (lack > _SOLID)) & ~is_margin[areas]


def _bars(near: Array, smooth: Array, stroke: float) -> tuple[Array, Array]:
    """Return the cells of marks that are a few strokes wide, and the paper around all cells.

    Such a mark may be soft and grey, as a beam of notes is under a glare. It is ink if it is about
    as dark as the strokes that it touches, while a stain is lighter than those.
    """
    near, smooth = np.ascontiguousarray(near), np.ascontiguousarray(smooth)
    ground = closed(near, _BAR * stroke)
    lack, light = ground - np.minimum(smooth, ground), ground.astype(np.float32)
    is_dark = (lack > np.float32(_FAINTEST_BAR) * light) & (ground - near > lack / 4)
    if not is_dark.any():
        return is_dark, ground
    strokes = dilated(near - np.minimum(smooth, near), _BAR * stroke)
    darkest = light - eroded(smooth, _BAR * stroke)
    is_bar = is_dark & (lack > _AS_DARK * darkest) & (strokes > _BESIDE * lack)
    rest = (dilated(ground, _BAR * stroke) - near) * ~dilated(is_bar, stroke / 2)
    return is_bar & (averaged(rest, 2 * _BAR * stroke) < _STAINED * lack), ground


def _as_cells(values: Array, own_side: int, side: int, shape: tuple[int, ...]) -> Array:
    rows, columns = (np.arange(0, length, side) // own_side for length in shape)
    return values[rows][:, columns]


def darkness_of(plane: Plane, colors: Array, stroke_width: float | None) -> Darkness:
    grey = _ink_grey(plane, colors)
    found = _measured(averaged(grey, 1))
    stroke = stroke_width or found.stroke
    surround, own_side = find_surround(grey, margin=3)
    grey = with_plain_panels(grey, colors, stroke)
    side, width = max(int(stroke / 2), 2, max(grey.shape) // 1000), grey.shape[1]
    fine = by_strips(plane, lambda rows: grey[rows] * np.uint16(_STEPS), np.uint16)
    blur = float(np.clip(_BLUR * stroke, *_BLUR_BOUNDS))
    least = max(
        _BLUR_IN_GAPS * found.gap, blur * np.interp(found.grain, _GRAINY, (0, 1)), _BLUR_BOUNDS[0]
    )
    smooth = blurred(fine, blur)
    sharp = smooth if least >= blur else blurred(fine, least)
    reach = max(_REACH * stroke, 4)
    near = closed(sharp, reach)

    is_sheet = ~_as_cells(surround, own_side, side, grey.shape)
    around = paper_of(grey[..., None], repeated(surround, own_side, width))
    paper_light, lightest = float(around.usual[0]), float(np.percentile(sparse(grey), 99.9))
    far = _as_cells(around.cells[..., 0] * _STEPS, around.side, side, grey.shape)
    if paper_light < (1 - _SOLID) * lightest:  # It is no paper, but the ground of a dark picture.
        paper_light, far = lightest, np.full(far.shape, lightest * _STEPS)
    calm = near if sharp is smooth else closed(smooth, reach)
    is_broad = _broad_marks(calm[::side, ::side], smooth[::side, ::side], far, is_sheet)
    is_bar, ground = _bars(calm[::side, ::side], smooth[::side, ::side], stroke / side)
    is_bar &= is_sheet
    if is_broad.any() or is_bar.any():
        lifted = np.maximum(
            far * dilated(is_broad, 1 + stroke / side), ground * dilated(is_bar, 1 + stroke / side)
        ).astype(np.uint16)
        over = repeated(lifted, side, width)
        plane.each(lambda rows: np.maximum(near[rows], over(rows), out=near[rows]), plane.strips)
    paper = averaged(near, 0.8 * stroke)
    # In a shadow, the contrast falls with the light, but the grain falls more slowly.
    usual, lights = max(paper_light, 1) * _STEPS, np.arange(2**16) + _STEPS
    gains = (BLACK / usual * (usual / lights) ** _SHADOW_POWER).astype(np.float32)
    on_sheet = repeated(is_sheet, side, width)

    def darkness(rows: slice) -> Array:
        lack = (np.maximum(paper[rows], sharp[rows]) - sharp[rows]) * on_sheet(rows)
        return np.minimum(lack * gains.take(paper[rows]), 2 * BLACK)

    light, radius = near[::side, ::side], max(stroke / side, 1)
    change = (dilated(light, radius) - eroded(light, radius)) * gains.take(light)
    return Darkness(by_strips(plane, darkness, np.uint16), stroke, side, is_broad, is_sheet, change)
