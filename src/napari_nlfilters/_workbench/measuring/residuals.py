"""The difference between two layers, as a layer."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.colormaps import Colormap

from ..._engine import Box, Pending, Progress
from ..._kernels import Array, ValueBounds
from ..._recipes import sampled_values
from ..applying.links import Link
from ..applying.outcomes import layer_data
from ..applying.results import set_limits, show_new, shown_of_linked
from ..jobs import Job
from ..sources.geometry import placement, shown_box
from ..sources.source import RECORD, Source, image_layer, unwrapped

DIVERGING = Colormap(["#2166ac", "#67a9cf", "#f7f7f7", "#ef8a62", "#b2182b"], name="residual")


def check_comparable(a: Image, b: Image) -> tuple[Source, Source]:
    first, second = Source.of(a), Source.of(b)
    if first.image.shape != second.image.shape:
        raise ValueError(
            f"{a.name!r} has shape {first.image.shape} and {b.name!r} has shape "
            f"{second.image.shape}; choose two layers of the same shape."
        )
    return first, second


def shown_part(errors: Array, is_rgb: bool, absolute: bool) -> Array:
    """One value for each pixel: napari has no colormap for RGB."""
    errors = abs(errors) if absolute else errors
    return errors[..., :3].mean(axis=-1) if is_rgb else errors


def reach_of(errors: Array) -> float:
    """A contrast limit that a few large errors do not decide."""
    sizes = np.abs(errors[np.isfinite(errors)])
    return float(np.percentile(sizes, 99.5) or sizes.max()) or 1.0 if sizes.size else 1.0


def _job(a: Image, b: Image, absolute: bool, shown: Box | None, commit: Any) -> Job:
    from ...analysis import metrics

    first, second = check_comparable(a, b)
    errors: Pending = metrics.residual(first.image, second.image)
    holder = replace(first, image=second.image) if second.is_lazy else first

    def work(progress: Progress | None) -> tuple[Array, tuple[float, float]]:
        finish = partial(shown_part, is_rgb=first.is_rgb, absolute=absolute)
        data = layer_data(holder.pyramid, holder.realize(errors, progress), finish, shown, progress)
        reach = reach_of(sampled_values(errors, first.channel_axis))
        return data, (0 if absolute else -reach, reach)

    return Job(work, commit)


def residual_job(viewer: ViewerModel, a: Image, b: Image, absolute: bool, live: bool) -> Job:
    def update(layer: Image, a: Image, b: Image) -> Job:
        def commit(result: tuple[Array, ValueBounds]) -> None:
            layer.data = result[0]
            set_limits(layer, result[1], [4 * limit for limit in result[1]])

        return _job(a, b, absolute, shown_of_linked(layer, a), commit)

    def add(result: tuple[Array, ValueBounds]) -> Image:
        name = f"|{a.name} − {b.name}|" if absolute else f"{a.name} − {b.name}"
        layer = Image(
            result[0],
            name=name,
            rgb=False,
            multiscale=a.multiscale,
            contrast_limits=result[1],
            visible=False,
            **placement(a),
        )
        layer.colormap = "inferno" if absolute else DIVERGING
        set_limits(layer, result[1], [4 * limit for limit in result[1]])
        layer.metadata[RECORD] = {"source": a.name, "source_id": str(a.unique_id), "minus": b.name}
        show_new(viewer, layer)
        if live:
            Link(viewer, layer, [a, b], update).start()
        return layer

    return _job(a, b, absolute, shown_box(viewer, a), add)


def residual(
    viewer: ViewerModel, a: Image, b: Image, *, absolute: bool = False, live: bool = False
) -> Image:
    """Add a layer with the difference ``a - b``, and return it.

    The difference keeps its sign, and zero is shown as white. With `absolute`, the layer shows only
    its size. For RGB layers it is the mean over the colors. With `live`, it is computed again
    whenever one of the two layers changes.
    """
    viewer = unwrapped(viewer)
    return residual_job(
        viewer, image_layer(viewer, a), image_layer(viewer, b), absolute, live
    ).run()
