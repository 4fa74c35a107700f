"""Making the paper even and white."""

from __future__ import annotations

import functools

import numpy as np

from .._engine import Doubt, PageResult, mask_of
from .._kernels import Array, Plane, assign
from .comparing import checked
from .levels import black_and_scale, colors_of, interpolated, sparse, two_levels
from .paper import Paper, paper_of
from .pictures import find_pictures

#: What differs from the paper by this share of its light is solid ink, and keeps its color.
_SOLID = 0.6
#: So many deviations of the paper's grain become white too, within these shares of its light.
_GRAIN_DEVIATIONS, _WHITE_WITHIN = 2.5, (0.02, 0.08)
#: Beside its pictures, at least this share of a page must be left to measure the paper in.
_LEAST_PAPER = 0.08
#: With less than this share of the pictures' light, it is the black leaf of an album.
_DARKEST = 0.35
_NO_PAPER = "Whiten paper leaves a page as it is, because it finds a picture there and no paper."


def _grain(colors: Array, paper: Paper, black: float) -> float:
    """Return the deviation of the paper's light as a share of it, from its lighter half."""
    rows, shares = paper.rows(colors.shape[1]), []
    for y in range(0, len(colors), len(colors) // 64 + 1):
        is_seen = paper.is_seen[y // paper.side, np.arange(colors.shape[1]) // paper.side]
        light = (rows(slice(y, y + 1))[0] - black).mean(axis=1)
        shares.append(((colors[y].mean(axis=1) - black) / light - 1)[is_seen & (light > 0)])
    lighter = np.concatenate(shares)
    return 1.48 * float(np.median(lighter[lighter > 0])) if (lighter > 0).any() else 0.0


def whiten_paper(plane: Plane, keep_tint: bool, white: float) -> PageResult:
    """Each pixel is a blend of ink and paper, and only its share of paper is made lighter."""
    colors = colors_of(plane)
    if levels := two_levels(colors):
        is_blank = levels[0] == levels[1]
        if keep_tint or is_blank or levels[1] == white:
            return PageResult(colors)
        return PageResult(np.where(colors == levels[1], colors.dtype.type(white), colors))
    is_picture = mask_of(find_pictures(colors), colors.shape)
    black, scale = black_and_scale(colors)
    light = sparse(colors).mean(axis=2) - black
    rest = light[~sparse(is_picture)]
    is_dark = (
        is_picture.any() and rest.size and np.median(rest) < _DARKEST * np.percentile(light, 99)
    )
    if is_picture.mean() > 1 - _LEAST_PAPER or is_dark:
        return PageResult(colors, [Doubt(_NO_PAPER, is_warning=False)])
    paper = paper_of(colors, is_picture.__getitem__ if is_picture.any() else None)
    grain = float(np.clip(_GRAIN_DEVIATIONS * _grain(colors, paper, black), *_WHITE_WITHIN))
    real = np.result_type(colors.dtype, np.float32)
    lit = np.maximum(paper.cells - black, 1 / scale)
    # A pale sky must not be taken for the paper's grain.
    margins = grain * ~is_picture[:: paper.side, :: paper.side, None]
    lifts = paper.usual - paper.cells if keep_tint else white - black - (1 - margins) * lit
    fields = [
        [
            interpolated(own[..., n].astype(real), paper.side, colors.shape[1])
            for own in (lit, lifts)
        ]
        for n in range(colors.shape[2])
    ]
    result = np.empty(colors.shape, colors.dtype)

    def lighten(rows: slice) -> None:
        given = [colors[rows, :, n].astype(real) for n in range(colors.shape[2])]
        ratios = [
            (own - black) / light(rows) for own, (light, _) in zip(given, fields, strict=True)
        ]
        darkest = functools.reduce(np.minimum, ratios)
        share = ((darkest - (1 - _SOLID)) / (_SOLID - grain)).clip(0, 1)
        for n, (own, (_, lift)) in enumerate(zip(given, fields, strict=True)):
            lighter = own + share * lift(rows)
            assign(result[rows, :, n], np.minimum(lighter, np.maximum(own, white), out=lighter))

    plane.each(lighten, plane.strips)
    return checked("Whiten paper", colors, result, "leave this step out for the page")
