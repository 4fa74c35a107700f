"""Outlines around the places where a previewed residual holds picture, and not only noise."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image
from napari.utils.colormaps import Colormap

from ..._kernels import Array
from ..sources.source import PREVIEW

#: On more pixels, the check would take seconds.
MOST_CHECKED_PIXELS = 2**22
# Green is neither of the residual's own colours.
_GREEN = Colormap([[0, 0.75, 0.1, 0], [0, 0.75, 0.1, 1]], name="lost detail")
_PINK = Colormap([[1, 0, 0.8, 0], [1, 0, 0.8, 1]], name="doubtful ink")


class LostDetail(NamedTuple):
    #: 1 on the outlines and 0 elsewhere, in the shape of the residual. None if nothing is marked.
    outlines: Array | None
    #: A sentence for the user.
    finding: str


def find_lost_detail(before: Array, after: Array, axes: list[int], is_rgb: bool) -> LostDetail:
    """Check one plane, which lies along `axes`. All other axes but the colours have length 1."""
    from scipy import ndimage

    from ..._denoiser import residual_structure

    shape = before.shape[:-1] if is_rgb else before.shape
    if np.prod(shape) > MOST_CHECKED_PIXELS:
        return LostDetail(None, "Zoom in to have the residual checked for lost detail.")
    plane = [shape[axis] for axis in sorted(axes)]
    before, after = (
        (own[..., :3].mean(axis=-1) if is_rgb else own).reshape(plane) for own in (before, after)
    )
    structure = residual_structure(before, after)
    if not structure.marks.any():
        return LostDetail(None, "The check finds no lines or spots in the residual.")
    # One outline goes around marks that are close together, and stands off so that they show.
    inside = ndimage.minimum_filter(ndimage.maximum_filter(structure.marks, 13), 9)
    outlines = inside & ~ndimage.binary_erosion(inside, iterations=1 + max(plane) // 1024)
    share = f"{structure.marked_share:.0%}" if structure.marked_share >= 0.01 else "under 1%"
    return LostDetail(
        outlines.reshape(shape).astype(np.uint8),
        f"Green outlines show where picture may be lost: {share} of what is removed.",
    )


def outline_layer(
    source: Image, outlines: Array, where: dict[str, Any], is_on_page: bool = False
) -> Image:
    colormap = _PINK if is_on_page else _GREEN
    layer = Image(
        outlines,
        name=f"{source.name} ({colormap.name})",
        rgb=False,
        multiscale=False,
        contrast_limits=(0, 1),
        blending="translucent_no_depth",
        metadata={PREVIEW: True},
        **where,
    )
    layer.colormap = colormap
    return layer
