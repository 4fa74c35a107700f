"""Profiles, histograms and error figures of layers. Each reads only the part that it needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image, Layer, Shapes

from ..._engine import Box, Cropped, Pending, Progress, default_value_range
from ..._io import full_box
from ..._kernels import Array, ValueBounds
from ...analysis import metrics
from ...analysis._paths import band_along, distances, sample_band
from ...analysis.statistics import Histogram, RegionStatistics, histogram, region_statistics
from ...operations.tone import convert
from ..sources.geometry import displayed_axes, slice_box, to_indices, to_world, transformed
from ..sources.regions import region_mask, world_shapes
from ..sources.source import Source
from ..sources.versions import common_units
from .residuals import check_comparable

#: A histogram leaves out this share at either end, or a few samples, if the rest then takes up
#: less than a `_SQUEEZED`th of it.
_TAIL, _FEW, _SQUEEZED = 0.001, 3, 3
_MOST_NARROWINGS = 16

#: Does the reading and computing, on any thread.
Work = Callable[[Progress | None], Any]


class Series(NamedTuple):
    """One layer's numbers, or those of one of its colours."""

    layer: Image
    #: Such as "R" for a color or "y" for an axis. It is empty if the layer has one curve.
    component: str
    values: Array
    #: The number of its shape or label, if there are several.
    region: int | None = None

    @property
    def name(self) -> str:
        return f"{self.layer.name} {self.component}".strip()


class Line(NamedTuple):
    title: str
    #: The vertices, in the world.
    points: Array
    #: How many pixels are averaged across it.
    width: int = 1


def components(layer: Image, per_channel: Array) -> list[Series]:
    if not layer.rgb:
        return [Series(layer, "", per_channel)]
    return [Series(layer, name, values) for name, values in zip("RGB", per_channel, strict=True)]


def color_axis(layer: Image) -> str | None:
    return "rgb" if layer.rgb else None


def scan_line(viewer: ViewerModel, layer: Image, along_row: bool, index: int) -> Line:
    """One of the layer's rows or columns, as they are on screen."""
    box, (down, across) = slice_box(viewer, layer, 2), displayed_axes(viewer, layer, 2)
    fixed, moving = (down, across) if along_row else (across, down)
    ends = np.tile(np.array(viewer.dims.point, float), (2, 1))
    own = ends[:, -layer.ndim :]
    own[:] = [start for start, _ in box[: layer.ndim]]
    own[:, fixed], own[1, moving] = index, box[moving][1] - 1
    title = f"{'Row' if along_row else 'Column'} {index}"
    return Line(title, transformed(to_world(viewer, layer), ends))


def drawn_line(viewer: ViewerModel, shapes: Shapes) -> Line | None:
    """The selected line or path, or else of the last one drawn."""
    lines = [n for n, kind in enumerate(shapes.shape_type) if kind in ("line", "path")]
    chosen = [n for n in lines if n in shapes.selected_data] or lines
    if not chosen:
        return None
    # A line holds for every plane, so that one can scroll through a stack under it.
    points = world_shapes(viewer, shapes)[chosen[-1]]
    for axis in viewer.dims.not_displayed:
        points[:, axis] = viewer.dims.point[axis]
    return Line("Along the drawn line", points)


def add_line_layer(viewer: ViewerModel) -> Shapes:
    """An empty layer on the images' grid; between their planes, napari cannot draw a shape."""
    dims = viewer.dims
    # With two axes it shows on every plane.
    ndim = 2 if min(dims.displayed) == dims.ndim - 2 else dims.ndim
    starts, _, steps = zip(*dims.range[-ndim:], strict=True)
    units = common_units(viewer)
    shapes = Shapes(
        name="profile line",
        ndim=ndim,
        edge_color="yellow",
        scale=steps,
        translate=starts,
        units=units and units[-ndim:],
    )
    viewer.layers.append(shapes)
    return shapes


def length_unit(layer: Image, viewer: ViewerModel) -> str:
    units = common_units(viewer) or layer.units
    return f"{units[-1]:~P}" or "pixel"


def profiles(viewer: ViewerModel, layers: Sequence[Image], line: Line) -> Work:
    """Gives world distances and a list of `Series`, sampled on the first layer's pixels."""
    matrix = to_world(viewer, layers[0])
    positions, band = band_along(transformed(np.linalg.inv(matrix), line.points), line.width)
    requests = []
    for layer in layers:
        places = to_indices(viewer, layer, transformed(matrix, band))
        for axis in set(range(layer.ndim)) - set(displayed_axes(viewer, layer)):
            places[..., axis] = places[..., axis].round()
        requests.append((layer, Source.of(layer).image, places))

    def work(progress: Progress | None) -> tuple[Array, list[Series]]:
        series = [
            item
            for layer, image, places in requests
            for item in components(layer, sample_band(image, places, color_axis(layer)).T)
        ]
        return distances(transformed(matrix, positions)), series

    return work


def profile_table(distance: Array, series: Sequence[Series], unit: str) -> Any:
    return pd.DataFrame(
        {f"distance ({unit})": distance} | {item.name: item.values for item in series}
    )


def _extent(viewer: ViewerModel, layer: Image, whole_stack: bool) -> Box:
    shape = Source.of(layer).image.shape
    return full_box(shape) if whole_stack else slice_box(viewer, layer)


def _ends(numbers: RegionStatistics) -> ValueBounds:
    return (np.nanmin(numbers.min), np.nanmax(numbers.max)) if np.any(numbers.count) else (0, 0)


def _counted(image: Pending, bins: int, options: dict[str, Any], ends: ValueBounds) -> Histogram:
    low, high = ends if image.dtype.kind == "f" else (math.ceil(ends[0]), math.floor(ends[1]))
    return histogram(image, bins, value_range=(low, high), **options)


def _without_tails(count: Callable[[ValueBounds], Histogram], ends: ValueBounds) -> Histogram:
    """Narrowed to the bulk of the values, where a few far ones would squeeze it."""
    whole = found = count(ends)
    total = whole.counts.sum()
    tail = max(total * _TAIL, min(_FEW, total // 100))
    for _ in range(_MOST_NARROWINGS):
        running = np.atleast_2d(found.counts).sum(axis=0).cumsum()
        first, last = running.searchsorted([tail + 0.5, running[-1] - tail]).tolist()
        if total < 2 or last < first or (last + 1 - first) * _SQUEEZED > running.size:
            break
        low, high = found.edges[first], found.edges[last + 1]
        margin = (high - low) / 2
        found = count((max(low - margin, ends[0]), min(high + margin, ends[1])))
    # Of a mask with a few marks, those are what matters.
    return found if np.count_nonzero(found.counts) > len(np.atleast_2d(found.counts)) else whole


def distributions(
    viewer: ViewerModel,
    layers: Sequence[Image],
    region: Layer | None,
    whole_stack: bool,
    full_range: bool = False,
) -> Work:
    """Gives a list of `Series` whose values are a `Histogram` and `RegionStatistics`."""
    requests = [
        (
            layer,
            Source.of(layer).image,
            _extent(viewer, layer, whole_stack),
            None if region is None else region_mask(viewer, layer, region),
        )
        for layer in layers
    ]

    def work(progress: Progress | None) -> list[Series]:
        series = []
        for layer, everything, box, inside in requests:
            image = Pending(Cropped((everything,), box, progress))
            mask = inside and np.broadcast_to(inside(box[: layer.ndim]), image.shape[: layer.ndim])
            options: dict[str, Any] = {"mask": mask, "channel_axis": color_axis(layer)}
            numbers = region_statistics(image, **options)
            ends = _ends(numbers)
            count = partial(_counted, image, 256, options)
            counts, edges = count(ends) if full_range else _without_tails(count, ends)
            if layer.rgb:
                rows = zip(counts, *numbers, strict=True)
                series += components(
                    layer, [(Histogram(c, edges), RegionStatistics(*n)) for c, *n in rows]
                )
            else:
                series += components(layer, (Histogram(counts, edges), numbers))
        return series

    return work


def error_figures(viewer: ViewerModel, a: Image, b: Image, whole_stack: bool) -> Work:
    """Gives a dict of MSE, PSNR, MAE and SSIM, and the `Histogram` of ``a - b``."""
    first, second = check_comparable(a, b)
    box, plane_axes = _extent(viewer, a, whole_stack), displayed_axes(viewer, a, 2)

    def work(progress: Progress | None) -> tuple[dict[str, float], Histogram]:
        reference, image = (Pending(Cropped((s.image,), box, progress)) for s in (first, second))
        black, white = default_value_range(reference if first.is_lazy else first.image)
        levels = (black, white) if white > black else (0, 1)
        error = metrics.mse(reference, image)
        figures = {
            "MSE": error,
            "PSNR": metrics.decibels(float(levels[1]) - float(levels[0]), error),
            "MAE": metrics.mae(reference, image),
            "SSIM": np.nan,
        }
        if min(image.shape[axis] for axis in plane_axes) >= 7:
            figures["SSIM"] = metrics.ssim(
                reference, image, value_range=levels, axes=plane_axes, channel_axis=color_axis(a)
            )
        errors = metrics.residual(reference, image)
        if reference.dtype.kind != "f" and image.dtype.kind != "f":
            errors = convert(errors, "int64")
        options = {"channel_axis": color_axis(a)}
        counts, edges = _without_tails(
            partial(_counted, errors, 201, options), _ends(region_statistics(errors, **options))
        )
        return figures, Histogram(counts.sum(axis=0) if a.rgb else counts, edges)

    return work
