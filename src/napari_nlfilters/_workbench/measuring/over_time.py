"""Curves along time or z: a region's mean, and what steps have measured on the series."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._catalogue import find_operation
from ..._engine import Progress, read_only, share_of
from ..._io import Spacing
from ..._kernels import Array
from ..._recipes import enabled
from ..applying.provenance import known_recipe
from ..axes.choices import axis_titles
from ..sources.geometry import slice_box, to_world
from ..sources.regions import separate_regions
from ..sources.source import Source
from .plots import Series, Work, components

#: The mean of the first tenth of a curve, or the value that a fifth of it stays under.
Baseline: TypeAlias = Literal["start", "low"]


class Course(NamedTuple):
    """The places along an axis, and some curves with a value at each of them."""

    #: Such as "t (s)".
    label: str
    places: Array
    series: list[Series]
    #: The viewer's slider, counted from the last, and the same places on it.
    axis: int | None = None
    on_slider: Sequence[float] = ()


def slider_choices(viewer: ViewerModel, layers: Sequence[Image]) -> list[tuple[str, int]]:
    """Return a title for each axis off the screen that has several planes, counted from the end."""
    found: dict[int, str] = {}
    for layer in layers:
        titles, shape = axis_titles(viewer, layer), Source.of(layer).image.shape
        for axis in range(-layer.ndim, 0):
            is_hidden = axis + viewer.dims.ndim not in viewer.dims.displayed
            if is_hidden and shape[axis + layer.ndim] > 1:
                found.setdefault(axis, titles[axis])
    return [(title, axis) for axis, title in sorted(found.items())]


def _course(viewer: ViewerModel, layer: Image, axis: int, series: list[Series]) -> Course:
    own, matrix = Source.of(layer).spec.axes[axis + layer.ndim], to_world(viewer, layer)
    step, numbers = Spacing(own.spacing, own.unit), np.arange(own.length)
    unit = "s" if step.suits("T") else "µm" if step.is_length else ""
    origin = Spacing(own.origin, own.unit).in_unit(unit)
    places = origin + numbers * step.in_unit(unit) if unit else numbers
    on_slider = matrix[axis - 1, axis - 1] * numbers + matrix[axis - 1, -1]
    title = axis_titles(viewer, layer)[axis]
    return Course(f"{title} ({unit or 'frame'})", places, series, axis, on_slider.tolist())


def region_means(
    viewer: ViewerModel, layers: Sequence[Image], region: Layer | None, axis: int
) -> Work:
    """Gives a `Course` for each layer that has the axis, with curves for each shape or label.

    The other sliders stay where they are.
    """
    requests = [
        (
            layer,
            Source.of(layer).image,
            slice_box(viewer, layer),
            None if region is None else separate_regions(viewer, layer, region),
            _course(viewer, layer, axis, []),
        )
        for layer in layers
        if axis in dict(slider_choices(viewer, [layer])).values()
    ]

    def work(progress: Progress | None) -> list[Course]:
        courses = []
        for done, (layer, image, plane, regions_in, course) in enumerate(requests):
            share, own = share_of(progress, done, len(requests)), axis + layer.ndim
            count, colors = len(course.places), 3 if layer.rgb else 1
            means: dict[int, Array] = defaultdict(partial(np.full, (colors, count), np.nan))
            boxes = [(*plane[:own], (n, n + 1), *plane[own + 1 :]) for n in range(count)]
            fixed: dict[int, Any] = {0: slice(None)}
            if regions_in:
                fixed = _painted_once(regions_in(box[: layer.ndim]) for box in boxes)
            for number, box in enumerate(boxes):
                if share is not None:
                    share(number, count)
                part = read_only(image, box)
                pixels = part.reshape(-1, part.shape[-1] if layer.rgb else 1)[:, :colors]
                regions: Any = fixed or (regions_in(box[: layer.ndim]) if regions_in else {})
                for name, indices in regions.items():
                    means[name][:, number] = _finite_means(pixels[indices])
            series = [
                item._replace(region=name or None)
                for name in sorted(means)
                for item in components(layer, means[name] if layer.rgb else means[name][0])
            ]
            courses.append(course._replace(series=series))
        if not region_numbers(courses) and region is not None:
            raise ValueError(
                f"{region.name!r} marks nothing in these planes; paint a region there."
            )
        return courses

    return work


def _painted_once(planes: Iterable[dict[int, Array]]) -> dict[int, Any]:
    """Return the regions if each lies in only one plane. They are then meant for all planes."""
    found: dict[int, Array] = {}
    for regions in planes:
        if found.keys() & regions.keys():
            return {}
        found |= regions
    return found


def _finite_means(pixels: Array) -> Array:
    is_known = np.isfinite(pixels)
    with np.errstate(invalid="ignore"):
        return pixels.sum(axis=0, dtype=float, where=is_known) / is_known.sum(axis=0)


def region_numbers(courses: Sequence[Course]) -> list[int]:
    return sorted({x.region for course in courses for x in course.series if x.region is not None})


def less_background(courses: Sequence[Course], background: int) -> list[Course]:
    """Subtract that region's curve from those of the others, in each layer and color."""

    def subtracted(course: Course) -> Course:
        levels = {x.component: x.values for x in course.series if x.region == background}
        others = (x for x in course.series if x.region != background)
        return course._replace(
            series=[x._replace(values=x.values - levels.get(x.component, np.nan)) for x in others]
        )

    return [*map(subtracted, courses)]


def relative_changes(courses: Sequence[Course], baseline: Baseline) -> list[Course]:
    """Return ΔF/F. It is NaN for a curve whose baseline is not above 0."""

    def changes(item: Series) -> Series:
        known = item.values[np.isfinite(item.values)]
        level = 0.0
        if known.size:
            first = known[: math.ceil(len(known) / 10)]
            level = first.mean() if baseline == "start" else np.quantile(known, 0.2)
        return item._replace(values=item.values / (level if level > 0 else np.nan) - 1)

    return [course._replace(series=[*map(changes, course.series)]) for course in courses]


def measured_curves(viewer: ViewerModel, layers: Sequence[Image], title: str) -> list[Course]:
    """Return the tables with this title, such as "drift", that the layers' steps have measured."""
    courses = []
    for layer in layers:
        tables = [*_measured_tables(layer, title)]
        for label, curves in tables:
            ending = f" ({label})" * (len(tables) > 1)
            series = [Series(layer, f"{own}{ending}".strip(), x) for own, x in curves.items()]
            courses.append(_along_frames(viewer, layer, series))
    return courses


def _measured_tables(layer: Image, title: str) -> Iterator[tuple[str, dict[str, Array]]]:
    """Yield which step has measured each table, and its curves by their names."""
    for number, step in enumerate(enabled(known_recipe(layer) or ()), 1):
        operation = find_operation(step["op"])
        kinds: Any = {name: operation.parameters[name].kind for name in operation.measured}
        for name in (n for n, kind in kinds.items() if kind.title == title and step.get(n)):
            table = np.array(step[name], float)
            if table.ndim == 3:
                curves = {str(n): own for n, own in enumerate(table[..., 0], 1)}
            else:
                names = [""] if kinds[name].per_channel else "zyx"[-table.shape[1] :]
                curves = dict(zip(names, table.T, strict=True))
            yield f"step {number}, {operation.title}", curves


def _along_frames(viewer: ViewerModel, layer: Image, series: list[Series]) -> Course:
    """A later projection may have taken the axis of the frames away."""
    count, spec = len(series[0].values), Source.of(layer).spec
    fitting = [a for _, a in slider_choices(viewer, [layer]) if spec.shape[a + layer.ndim] == count]
    if fitting:
        return _course(viewer, layer, fitting[0], series)
    return Course("frame", np.arange(count), series)


def course_table(courses: Sequence[Course], has_regions: bool = False) -> Any:
    """Return one table, with a row for each region at each place that any curve has."""

    def table(region: int | None) -> Any:
        columns = [
            pd.Series(
                x.values, pd.Index(course.places.round(9), name=courses[0].label), name=x.name
            )
            for course in courses
            for x in course.series
            if x.region == region or not has_regions
        ]
        own = pd.concat(columns, axis=1).sort_index().reset_index()
        if has_regions:
            own.insert(1, "region", region)
        return own

    return pd.concat(map(table, region_numbers(courses) if has_regions else [None]))
