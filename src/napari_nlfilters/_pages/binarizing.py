"""A page in black and white, with or without its pictures."""

from __future__ import annotations

import numpy as np

from .._engine import Doubt, PageResult, mask_of
from .._kernels import Array, Plane
from .comparing import doubts_on
from .ink import find_ink
from .levels import colors_of, two_levels
from .pictures import find_pictures

_GONE = "Binarize removes marks that may be print. If they are, raise its sensitivity."
_NEW = "Binarize makes ink of very faint marks. If they are no print, lower its sensitivity."
_PICTURE = 'Binarize leaves a picture only black and white. To keep it, set pictures to "keep".'
_ALL_PICTURE = "Binarize leaves a page as it is, because all of it is a picture."


def binarize(
    plane: Plane,
    painted: Array | None = None,
    *,
    boldness: float,
    sensitivity: float,
    stroke_width: float | None,
    keeps_pictures: bool,
    white: float,
) -> PageResult:
    colors = colors_of(plane)
    if levels := two_levels(colors):
        is_paper = (colors == levels[1]) & (levels[1] > 0 or levels[0] != levels[1])
        return PageResult(is_paper * colors.dtype.type(white))
    pictures = find_pictures(colors)
    is_kept = mask_of(pictures if keeps_pictures else (), colors.shape)
    if painted is not None:
        is_kept |= (np.nan_to_num(painted) != 0).any(axis=2)
    if is_kept.all():
        return PageResult(colors, [Doubt(_ALL_PICTURE, is_warning=False)])
    is_ink = find_ink(plane, colors, boldness, sensitivity, stroke_width)
    result = ~is_ink[..., None] * colors.dtype.type(white)
    # A user who paints a part of a picture has said where it is.
    lost = [own for own in pictures if not is_kept[own.slices].any()]
    doubts = [Doubt(_PICTURE, lost)] * bool(lost)
    doubts += doubts_on(colors, result, _GONE, _NEW, is_kept | mask_of(lost, colors.shape))
    if is_kept.any():
        result = result.repeat(colors.shape[2], axis=2)
        np.copyto(result, colors, where=is_kept[..., None])
    return PageResult(result, doubts)
