"""Suggestions for a layer, each with a small picture of its result."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from .._engine import Progress, to_pending
from .._kernels import Array
from .geometry import displayed_axes, slice_box, visible_box
from .naming import axis_letters
from .source import Source
from .windows import axis_titles, stack_axes

if TYPE_CHECKING:
    from .._denoiser import Suggestion

THUMBNAIL_SIDE = 64
# Whole-plane steps see this much around a thumbnail.
_CONTEXT, _PLANES_AROUND = 64, 4
_IN_3D = " in 3-D"


class Offer(NamedTuple):
    suggestion: Suggestion
    #: The same with a float32 result.
    unrounded: Suggestion
    #: RGB bytes of the middle of the view, one for each pixel of the image.
    thumbnail: Array


class Offers(NamedTuple):
    offers: list[Offer]
    #: In dB, if it is worth a word.
    rounding_cost: float


def _with_stack_second(found: list[Offer], axis: str) -> list[Offer]:
    """Time, or an axis that may be time, is used only if the user picks it."""
    spans_it = [offer.suggestion.title.endswith(_IN_3D) for offer in found]
    for offer in found:
        for suggestion in offer[:2]:
            suggestion.title = suggestion.title.replace(_IN_3D, f" across {axis}")
    return [found[1], found[0], *found[2:]] if spans_it[0] and found[1:] else found


def _thumbnails(
    viewer: ViewerModel, layer: Image, depth_axis: int | None
) -> Callable[[Suggestion], Array]:
    source, shown = Source.of(layer), displayed_axes(viewer, layer, 2)
    limits, colormap = tuple(layer.contrast_limits), layer.colormap
    plane, visible = slice_box(viewer, layer, 2), visible_box(viewer, layer)
    wanted = list(plane)
    for axis in shown:
        length, centre = plane[axis][1], sum(visible[axis]) // 2
        start = max(min(centre - THUMBNAIL_SIDE // 2, length - THUMBNAIL_SIDE), 0)
        wanted[axis] = start, min(start + THUMBNAIL_SIDE, length)
    margins = dict.fromkeys(shown, _CONTEXT)
    if depth_axis is not None:
        margins.setdefault(depth_axis % layer.ndim, _PLANES_AROUND)
    if isinstance(source.channel_axis, int):  # Levels are given for all channels.
        margins[source.channel_axis % source.image.ndim] = source.image.shape[source.channel_axis]
    box = [
        (max(start - margins.get(axis, 0), 0), min(stop + margins.get(axis, 0), length))
        for axis, ((start, stop), length) in enumerate(zip(wanted, source.image.shape, strict=True))
    ]
    inner = tuple((a - start, b - start) for (a, b), (start, _) in zip(wanted, box, strict=True))
    crop = cache(lambda: to_pending(source.image.read(box)))

    def picture(suggestion: Suggestion) -> Array:
        part = suggestion._plan(crop(), {"channel_axis": source.channel_axis})[0].read(inner)
        values = np.moveaxis(part, shown, (0, 1))
        values = values.reshape(*values.shape[:2], -1).astype(float)
        shade = np.nan_to_num((values - limits[0]) / (limits[1] - limits[0])).clip(0, 1)
        colors = (
            shade if source.is_rgb else colormap.map(shade.ravel()).reshape(*shade.shape[:2], 4)
        )
        return np.ascontiguousarray(255 * colors[..., :3], np.uint8)

    return picture


def offers(viewer: ViewerModel, layer: Image) -> Callable[[Progress | None], Offers]:
    source, stack = Source.of(layer), stack_axes(viewer, layer)
    picture = _thumbnails(viewer, layer, stack[0] if stack else None)
    axes = [axis - layer.rgb for axis in stack] if stack else None
    is_z = bool(stack) and axis_letters(layer)[stack[0]] == "Z"
    name = axis_titles(viewer, layer)[stack[0]] if stack else ""

    def work(progress: Progress | None) -> Offers:
        from .._denoiser import Advice  # Too slow to import as the dock opens.

        advice = Advice(source.image, None, axes, source.channel_axis, progress)
        unrounded = {own.title: own for own in advice.suggestions("float32")}
        found = [Offer(own, unrounded[own.title], picture(own)) for own in advice.suggestions()]
        return Offers(found if is_z else _with_stack_second(found, name), advice.rounding_cost)

    return work
