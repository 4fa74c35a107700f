"""Profiles, histograms and error figures of layers. Each reads only the part that it needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image, Layer, Shapes

from .._engine import Box, Cropped, Pending, Progress, default_value_range
from .._export import write_figure
from .._io import full_box
from .._kernels import Array
from .._paths import band_along, distances, sample_band
from ..analysis import metrics
from ..analysis.statistics import Histogram, RegionStatistics, histogram, region_statistics
from ..operations.tone import convert
from .geometry import displayed_axes, slice_box, to_indices, to_world, transformed
from .regions import region_mask, world_shapes
from .residuals import check_comparable
from .source import Source

#: Does the reading and computing, on any thread.
Work = Callable[[Progress | None], Any]


class Series(NamedTuple):
    """One layer's numbers, or those of one of its colours."""

    layer: Image
    #: "R", "G", "B", or "" for a layer that is not RGB.
    component: str
    values: Array

    @property
    def name(self) -> str:
        return f"{self.layer.name} {self.component}".strip()


def _components(layer: Image, per_channel: Array) -> list[Series]:
    if not layer.rgb:
        return [Series(layer, "", per_channel)]
    return [Series(layer, name, values) for name, values in zip("RGB", per_channel, strict=True)]


def _color_axis(layer: Image) -> str | None:
    return "rgb" if layer.rgb else None


def scan_line(viewer: ViewerModel, layer: Image, along_row: bool, index: int) -> Array:
    """The world ends of one of the layer's rows or columns, as they are on screen."""
    box, (down, across) = slice_box(viewer, layer, 2), displayed_axes(viewer, layer, 2)
    fixed, moving = (down, across) if along_row else (across, down)
    ends = np.tile(np.array(viewer.dims.point, float), (2, 1))
    own = ends[:, -layer.ndim :]
    own[:] = [start for start, _ in box[: layer.ndim]]
    own[:, fixed], own[1, moving] = index, box[moving][1] - 1
    return transformed(to_world(viewer, layer), ends)


def drawn_line(viewer: ViewerModel, shapes: Shapes) -> Array | None:
    """The world vertices of the selected line or path, or else of the last one drawn."""
    lines = [n for n, kind in enumerate(shapes.shape_type) if kind in ("line", "path")]
    chosen = [n for n in lines if n in shapes.selected_data] or lines
    if not chosen:
        return None
    # A line holds for every plane, so that one can scroll through a stack under it.
    points = world_shapes(viewer, shapes)[chosen[-1]]
    for axis in viewer.dims.not_displayed:
        points[:, axis] = viewer.dims.point[axis]
    return points


def length_unit(layer: Image, viewer: ViewerModel) -> str:
    units = viewer.layers.units or layer.units
    return f"{units[-1]:~P}" or "pixel"


def profiles(viewer: ViewerModel, layers: Sequence[Image], world_points: Array, width: int) -> Work:
    """Gives world distances and a list of `Series`, sampled on the first layer's pixels."""
    matrix = to_world(viewer, layers[0])
    positions, band = band_along(transformed(np.linalg.inv(matrix), world_points), width)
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
            for item in _components(layer, sample_band(image, places, _color_axis(layer)).T)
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


def distributions(
    viewer: ViewerModel, layers: Sequence[Image], region: Layer | None, whole_stack: bool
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
            options: dict[str, Any] = {"mask": mask, "channel_axis": _color_axis(layer)}
            numbers = region_statistics(image, **options)
            is_empty = not np.any(numbers.count)
            ends = (0, 0) if is_empty else (np.nanmin(numbers.min), np.nanmax(numbers.max))
            counts, edges = histogram(image, value_range=ends, **options)
            if layer.rgb:
                rows = zip(counts, *numbers, strict=True)
                series += _components(
                    layer, [(Histogram(c, edges), RegionStatistics(*n)) for c, *n in rows]
                )
            else:
                series += _components(layer, (Histogram(counts, edges), numbers))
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
                reference, image, value_range=levels, axes=plane_axes, channel_axis=_color_axis(a)
            )
        errors = metrics.residual(reference, image)
        if reference.dtype.kind != "f" and image.dtype.kind != "f":
            errors = convert(errors, "int64")
        counts, edges = histogram(errors, 201, channel_axis=_color_axis(a))
        return figures, Histogram(counts.sum(axis=0) if a.rgb else counts, edges)

    return work


def figure(viewer: ViewerModel, a: Image, b: Image, path: str, row: int | None = None) -> Work:
    """Writes the summary figure of the current plane."""
    sources, box = check_comparable(a, b), slice_box(viewer, a, 2)
    axes, names, limits = displayed_axes(viewer, a, 2), (a.name, b.name), tuple(a.contrast_limits)

    def plane(source: Source) -> Array:
        data = np.moveaxis(source.image.read(box), axes, (0, 1))
        return data.reshape(*data.shape[:2], -1)[..., slice(3) if source.is_rgb else 0]

    def work(progress: Progress | None) -> None:
        first, second = map(plane, sources)
        line = len(first) // 2 if row is None else min(row, len(first) - 1)
        write_figure(path, (first, second), names, limits, line)

    return work
