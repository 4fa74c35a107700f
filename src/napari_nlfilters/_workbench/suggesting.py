"""Suggestions for a layer, each with a small picture of its result."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from .._engine import Progress
from .._kernels import Array
from .geometry import displayed_axes, slice_box, visible_box
from .source import Source

if TYPE_CHECKING:
    from .._denoiser import Suggestion

THUMBNAIL_SIDE = 64
# Whole-plane steps see this much around a thumbnail.
_CONTEXT = 96


class Offer(NamedTuple):
    suggestion: Suggestion
    #: RGB bytes of the middle of the view, one for each pixel of the image.
    thumbnail: Array


def offers(viewer: ViewerModel, layer: Image) -> Callable[[Progress | None], list[Offer]]:
    source, shown = Source.of(layer), displayed_axes(viewer, layer, 2)
    limits, colormap = tuple(layer.contrast_limits), layer.colormap
    box, middle = list(slice_box(viewer, layer, 2)), []
    visible = visible_box(viewer, layer)
    for axis in shown:
        length, centre = box[axis][1], sum(visible[axis]) // 2
        start = max(min(centre - THUMBNAIL_SIDE // 2, length - THUMBNAIL_SIDE), 0)
        box[axis] = max(start - _CONTEXT, 0), min(start + THUMBNAIL_SIDE + _CONTEXT, length)
        middle.append(slice(start - box[axis][0], start - box[axis][0] + THUMBNAIL_SIDE))
    if (
        isinstance(source.channel_axis, int) and not source.is_rgb
    ):  # Levels are given for all channels.
        channel = source.channel_axis % layer.ndim
        current, box[channel] = box[channel][0], (0, source.image.shape[channel])
    else:
        current = 0

    def picture(suggestion: Suggestion, crop: Array) -> Array:
        part = suggestion(crop, channel_axis=source.channel_axis)
        plane = np.moveaxis(part, shown, (0, 1))[tuple(middle)]
        plane = plane.reshape(*plane.shape[:2], -1).astype(float)
        shade = np.nan_to_num((plane - limits[0]) / (limits[1] - limits[0])).clip(0, 1)
        colors = (
            shade
            if source.is_rgb
            else colormap.map(shade[..., current].ravel()).reshape(*shade.shape[:2], 4)
        )
        return np.ascontiguousarray(255 * colors[..., :3], np.uint8)

    def work(progress: Progress | None) -> list[Offer]:
        from .._denoiser import suggestions_for  # Too slow to import as the dock opens.

        found = suggestions_for(source.image, None, None, source.channel_axis, progress)
        crop = source.image.read(box)
        return [Offer(suggestion, picture(suggestion, crop)) for suggestion in found]

    return work
