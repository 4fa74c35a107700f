"""Masks from Shapes and Labels layers, on the grid of an image layer."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes
from scipy import ndimage

from ..._engine import Box, Pending, to_pending
from ..._kernels import Array
from .geometry import displayed_axes, to_world, transformed
from .source import full_resolution, is_labels, is_on_disk, unwrapped

_ELLIPSE_CORNERS = 256
_OPEN = ("line", "path")
_drawn: weakref.WeakKeyDictionary[Shapes, Array] = weakref.WeakKeyDictionary()


def is_region(layer: Layer) -> bool:
    return isinstance(layer, Shapes) or is_labels(layer)


@dataclass(frozen=True, eq=False)
class _Outlines:
    #: Each is two axes, and a polygon in the image's indices along them.
    polygons: list[tuple[list[int], Array]]
    #: The number of each among the shapes of its layer, counted from 1.
    numbers: Sequence[int] = ()

    def __call__(self, box: Box) -> Array:
        from matplotlib.path import Path

        inside = np.zeros([1] * len(box), bool)
        for axes, polygon in self.polygons:
            start, stop = np.array([box[axis] for axis in axes]).T
            low = np.clip(np.floor(polygon.min(axis=0)), start, stop).astype(int)
            high = np.clip(np.ceil(polygon.max(axis=0)) + 1, start, stop).astype(int)
            centres = np.indices(high - low).reshape(2, -1).T + low
            plane = np.zeros(stop - start, bool)
            part = plane[tuple(map(slice, low - start, high - start))]
            # The nudge decides centres on an edge alike however the shape was drawn.
            part[...] = Path(polygon).contains_points(centres + 1e-7).reshape(part.shape)
            inside = inside | np.expand_dims(plane, [a for a in range(len(box)) if a not in axes])
        return inside


@dataclass(frozen=True, eq=False)
class _Labelled:
    labels: Pending
    #: From the image's indices to the labels'.
    matrix: Array
    ndim: int

    def __call__(self, box: Box) -> Array:
        return self.values(box) != 0

    def values(self, box: Box) -> Array:
        grids = np.ix_(*(np.arange(*span) for span in box[: self.ndim]))
        places = [
            np.floor(
                sum(w * grid for w, grid in zip(row[:-1], grids, strict=True) if w) + row[-1] + 0.5
            ).astype(int)
            for row in self.matrix
        ]
        clipped = [np.clip(p, 0, n - 1) for p, n in zip(places, self.labels.shape, strict=True)]
        part = self.labels.read([(int(p.min()), int(p.max()) + 1) for p in clipped])
        found = part[tuple(p - p.min() for p in clipped)]
        for place, kept in zip(places, clipped, strict=True):
            found = found * (place == kept)
        return found[(..., *[None] * (len(box) - self.ndim))]


def world_shapes(viewer: ViewerModel, shapes: Shapes) -> list[Array]:
    """Each shape's vertices on all the viewer's axes; those it lacks take the sliders' place."""
    matrix, extra = to_world(viewer, shapes), viewer.dims.ndim - shapes.ndim
    return [
        transformed(matrix, np.hstack([np.tile(viewer.dims.point[:extra], (len(v), 1)), v]))
        for v in shapes.data
    ]


def _outline(kind: str, vertices: Array) -> Array:
    if kind != "ellipse":
        return vertices
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)[:, None]
    half_sides = (vertices[1] - vertices[0]) / 2, (vertices[3] - vertices[0]) / 2
    return vertices.mean(axis=0) + np.cos(angles) * half_sides[0] + np.sin(angles) * half_sides[1]


def region_mask(viewer: ViewerModel, layer: Layer, region: Layer | None) -> _Outlines | _Labelled:
    """A function from a box of the layer to booleans that broadcast to it.

    A shape holds for every plane, as a selection does in Fiji. Labels hold where they are not 0.
    """
    region = unwrapped(viewer.layers[region] if isinstance(region, str) else region)
    if not is_region(region):
        raise TypeError(f"region got a {type(region).__name__}; give a Shapes or Labels layer.")
    if isinstance(region, Labels):
        if region.ndim > layer.ndim:
            raise ValueError(
                f"{region.name!r} has more axes than {layer.name!r}; choose another region."
            )
        matrix = np.linalg.inv(to_world(viewer, region)) @ to_world(viewer, layer)
        data = full_resolution(region)
        labels = to_pending(data if is_on_disk(data) else np.array(data))
        return _Labelled(
            labels, matrix[-1 - region.ndim : -1, -1 - layer.ndim :].round(9), layer.ndim
        )

    to_image, polygons = np.linalg.inv(to_world(viewer, layer)), []
    for kind, vertices in zip(region.shape_type, world_shapes(viewer, region), strict=True):
        if kind not in _OPEN:
            outline = transformed(to_image, _outline(kind, vertices))[:, -layer.ndim :]
            spanned = np.flatnonzero(np.ptp(outline, axis=0) > 1e-6).tolist()
            axes = spanned if len(spanned) == 2 else sorted(displayed_axes(viewer, layer, 2))
            polygons.append((axes, outline[:, axes]))
    if not polygons:
        raise ValueError(
            f"{region.name!r} has no closed shape; draw a rectangle, ellipse or polygon."
        )
    kinds = enumerate(region.shape_type, 1)
    return _Outlines(polygons, [number for number, kind in kinds if kind not in _OPEN])


def drawn_bounds(viewer: ViewerModel, layer: Layer, shapes: Shapes) -> dict[int, list[float]]:
    """Return the ends of the selected shape, or else of the last, along two axes of the layer."""
    outlines = region_mask(viewer, layer, shapes)
    assert isinstance(outlines, _Outlines)
    each = dict(zip(outlines.numbers, outlines.polygons, strict=True))
    selected = [number for number in each if number - 1 in shapes.selected_data]
    axes, corners = each[max(selected or each)]
    return {axis: [own.min(), own.max()] for axis, own in zip(axes, corners.T, strict=True)}


def drawn_mask(viewer: ViewerModel, layer: Layer, shapes: Shapes) -> Array:
    """Return the shapes as an array that broadcasts to the layer.

    While they stay as they are, it is the same array, so that what was measured in it is kept.
    """
    box = tuple((0, length) for length in full_resolution(layer).shape)
    mask = region_mask(viewer, layer, shapes)(box)
    if not np.array_equal(_drawn.get(shapes, ()), mask):
        _drawn[shapes] = mask
    return _drawn[shapes]


def separate_regions(
    viewer: ViewerModel, layer: Layer, region: Layer
) -> Callable[[Box], dict[int, Array]]:
    """Return a function from a box of the layer to flat indices of each shape or label in it."""
    whole = region_mask(viewer, layer, region)

    @lru_cache(1)
    def indices(box: Box) -> dict[int, Array]:
        shape = [stop - start for start, stop in box]
        if isinstance(whole, _Outlines):
            each = zip(whole.numbers, whole.polygons, strict=True)
            return {
                n: np.flatnonzero(np.broadcast_to(_Outlines([own])(box), shape)) for n, own in each
            }
        labels = np.broadcast_to(whole.values(box), shape).ravel().astype(np.int64)
        return {int(n): own for n, (own,) in ndimage.value_indices(labels, ignore_value=0).items()}

    if isinstance(whole, _Outlines):
        used = {axis for axes, _ in whole.polygons for axis in axes}
    else:
        used = {*np.flatnonzero(whole.matrix[:, :-1].any(axis=0))}
    # Along the other axes, all planes have the same regions.
    return lambda box: indices(
        tuple(x if a in used else (0, x[1] - x[0]) for a, x in enumerate(box))
    )
