"""A small picture of each suggestion's result, where the view shows most."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..._engine import Box, Pending, missing_as_nan, to_pending
from ..._kernels import Array, ValueBounds
from ..._recipes import ImageWithSpec, plan
from ...recipe import Recipe
from ..sources.geometry import displayed_axes, slice_box, visible_box
from ..sources.source import Source

THUMBNAIL_SIDE = 64
# Whole-plane steps see this much around a thumbnail.
_CONTEXT, _PLANES_AROUND = 64, 4
#: The thumbnail's place is looked for within this many pixels along each axis.
_SEARCHED_SIDE = 1024
#: A thumbnail that would use less than this share of the contrast limits gets limits of its own.
_DIM = 0.3


def _around(centre: int, side: int, length: int) -> tuple[int, int]:
    start = max(min(centre - side // 2, length - side), 0)
    return start, min(start + side, length)


def _as_plane(part: Array, shown: list[int]) -> Array:
    """Return the samples as (y, x, colour) floats."""
    values = np.moveaxis(missing_as_nan(part), shown, (0, 1))
    return values.reshape(*values.shape[:2], -1).astype(float)


def _busiest_box(image: Pending, plane: Box, visible: Box, shown: list[int]) -> Box:
    """Return a thumbnail's box where the view shows most. A sparse image's middle may be empty."""
    from scipy import ndimage

    box = list(plane)
    for axis in shown:
        start, stop = visible[axis]
        side = min(max(stop - start, THUMBNAIL_SIDE), _SEARCHED_SIDE)
        box[axis] = _around((start + stop) // 2, side, plane[axis][1])
    values = _as_plane(image.read(box), shown)[::2, ::2].mean(axis=-1)
    if (is_known := np.isfinite(values)).any():
        # The median keeps a hot pixel from deciding.
        detail = ndimage.median_filter(
            np.where(is_known, values - np.median(values[is_known]), 0), 3
        )
        slopes = ndimage.gaussian_gradient_magnitude(detail, 1)
        busyness = ndimage.gaussian_filter(slopes, THUMBNAIL_SIDE / 8, mode="constant")
        centre = np.unravel_index(busyness.argmax(), busyness.shape)
    else:
        centre = (np.intp(0),) * 2
    for axis, place in zip(shown, centre, strict=True):
        box[axis] = _around(box[axis][0] + 2 * int(place), THUMBNAIL_SIDE, plane[axis][1])
    return tuple(box)


def _thumbnail_limits(values: Array, limits: ValueBounds) -> ValueBounds:
    known = values[np.isfinite(values)]
    if not known.size:
        return limits
    low, high = np.percentile(known, (0.5, 99.8)).tolist()
    return (low, high) if low < high and high - limits[0] < _DIM * np.ptp(limits) else limits


def thumbnails(
    viewer: ViewerModel, layer: Image, depth_axis: int | None
) -> Callable[[Sequence[Recipe]], list[Array]]:
    """Return a function that draws them. It reads the image, and so belongs in a job's work."""
    source, shown = Source.of(layer, viewer), displayed_axes(viewer, layer, 2)
    layer_limits, colormap = tuple(layer.contrast_limits), layer.colormap
    plane, visible = slice_box(viewer, layer, 2), visible_box(viewer, layer)
    margins = dict.fromkeys(shown, _CONTEXT)
    if depth_axis is not None:
        margins.setdefault(depth_axis % layer.ndim, _PLANES_AROUND)
    if isinstance(source.channel_axis, int):  # Levels are given for all channels.
        margins[source.channel_axis % source.image.ndim] = source.image.shape[source.channel_axis]

    def draw(suggestions: Sequence[Recipe]) -> list[Array]:
        wanted = _busiest_box(source.image, plane, visible, shown)
        box = [
            (max(start - margins.get(axis, 0), 0), min(stop + margins.get(axis, 0), length))
            for axis, ((start, stop), length) in enumerate(
                zip(wanted, source.image.shape, strict=True)
            )
        ]
        inner = tuple(
            (a - start, b - start) for (a, b), (start, _) in zip(wanted, box, strict=True)
        )
        crop = to_pending(source.image.read(box))
        described = ImageWithSpec.of_array(crop, source.channel_axis)
        low, high = _thumbnail_limits(_as_plane(crop.read(inner), shown), layer_limits)
        pictures = []
        for suggestion in suggestions:
            values = _as_plane(plan(suggestion, described).result.read(inner), shown)
            colors = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
            if not source.is_rgb:
                colors = colormap.map(colors.ravel()).reshape(*colors.shape[:2], 4)
            pictures.append(np.ascontiguousarray(255 * colors[..., :3], np.uint8))
        return pictures

    return draw
