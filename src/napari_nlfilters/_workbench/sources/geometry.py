"""Where a layer lies in the world, and which part of it is on screen."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from pint import Unit

from ..._engine import Box, Grid, GridAxis, same_grid
from ..._kernels import Array
from .source import full_resolution, is_filterable
from .versions import camera_of, canvas_size, common_units, grid_of


def _in_units(own: Unit, other: Unit) -> float:
    return (1 * own).to(other).magnitude if own.is_compatible_with(other) else 1.0


def _unit_factors(viewer: ViewerModel, layer: Layer) -> Array:
    """napari shows layers with different units, such as nm and µm, in one common unit."""
    common = common_units(viewer)
    if common is None or layer not in viewer.layers:
        return np.ones(layer.ndim)
    pairs = zip(layer.units, common[-layer.ndim :], strict=True)
    return np.array([_in_units(own, shown) for own, shown in pairs])


def to_world(viewer: ViewerModel, layer: Layer) -> Array:
    """The homogeneous matrix from the layer's indices to all the viewer's world axes."""
    ndim, own = max(viewer.dims.ndim, layer.ndim), layer.ndim
    corners = np.array([layer.data_to_world(p) for p in np.vstack([np.eye(own), np.zeros(own)])])
    corners = corners * _unit_factors(viewer, layer)
    matrix = np.eye(ndim + 1)
    matrix[ndim - own : ndim, ndim - own : ndim] = (corners[:-1] - corners[-1]).T
    matrix[ndim - own : ndim, -1] = corners[-1]
    return matrix


def transformed(matrix: Array, points: Array) -> Array:
    return np.asarray(points) @ matrix[:-1, :-1].T + matrix[:-1, -1]


def to_indices(viewer: ViewerModel, layer: Layer, world_points: Array) -> Array:
    return transformed(np.linalg.inv(to_world(viewer, layer)), world_points)[..., -layer.ndim :]


def displayed_axes(viewer: ViewerModel, layer: Layer, count: int | None = None) -> list[int]:
    """The layer's axes that are on screen, in screen order."""
    extra = viewer.dims.ndim - layer.ndim
    return [axis - extra for axis in viewer.dims.order if axis >= extra][
        -(count or viewer.dims.ndisplay) :
    ]


def slice_box(viewer: ViewerModel, layer: Layer, count: int | None = None) -> Box:
    """The part of the layer's array that the sliders select."""
    shape, shown = full_resolution(layer).shape, displayed_axes(viewer, layer, count)
    place = to_indices(viewer, layer, viewer.dims.point).round()
    box = [(0, int(length)) for length in shape]
    for axis in set(range(layer.ndim)) - set(shown):
        index = int(np.clip(place[axis], 0, shape[axis] - 1))
        box[axis] = index, index + 1
    return tuple(box)


def show_plane(viewer: ViewerModel, layer: Layer, axis: int, number: int) -> None:
    """Move the sliders to that place along one of the layer's axes."""
    place = np.zeros(viewer.dims.ndim)
    place[-layer.ndim :] = to_indices(viewer, layer, viewer.dims.point)
    place[axis - layer.ndim] = number
    viewer.dims.point = tuple(transformed(to_world(viewer, layer), place))


def shown_box(viewer: ViewerModel, layer: Layer) -> Box | None:
    """As `slice_box`; None for a layer that is not in the viewer."""
    return slice_box(viewer, layer) if layer in viewer.layers else None


def visible_box(viewer: ViewerModel, layer: Layer) -> Box:
    """The part of `slice_box` that is on screen. It is empty if the layer is out of view."""
    box = list(slice_box(viewer, layer))
    if viewer.dims.ndisplay == 3 or grid_of(viewer).enabled:
        return tuple(box)
    camera = camera_of(viewer)
    corners = np.tile(viewer.dims.point, (4, 1)).astype(float)
    signs = np.array(list(itertools.product((-0.5, 0.5), repeat=2)))
    corners[:, viewer.dims.displayed] = (
        camera.center[-2:] + signs * canvas_size(viewer) / camera.zoom
    )
    indices = to_indices(viewer, layer, corners)
    for axis in displayed_axes(viewer, layer):
        ends = np.floor(indices[:, axis].min()), np.ceil(indices[:, axis].max()) + 1
        start, stop = np.clip(ends, *box[axis]).astype(int).tolist()
        box[axis] = start, stop
    return tuple(box)


def is_all_in_view(viewer: ViewerModel) -> bool:
    images = filter(is_filterable, viewer.layers)
    return all(visible_box(viewer, layer) == slice_box(viewer, layer) for layer in images)


def placement(layer: Layer, grid: Grid | None = None) -> dict[str, Any]:
    """Return the arguments that put a new layer where this one is, if its axes lie on it so."""
    is_same = grid is None or grid == same_grid(layer.ndim)
    grid = grid or same_grid(layer.ndim)

    def along(values: Any, new: Any) -> list[Any]:
        return [new if axis is None else values[axis] for axis, *_ in grid]

    def between(matrix: Array) -> Array:
        """A last row and column for the translation stay."""
        old = [*(axis for axis, *_ in grid), *range(layer.ndim, len(matrix))]
        kept = [number for number, axis in enumerate(old) if axis is not None]
        result, taken = np.eye(len(old)), [axis for axis in old if axis is not None]
        result[np.ix_(kept, kept)] = matrix[np.ix_(taken, taken)]
        return result

    shear = np.eye(layer.ndim)
    if np.ndim(layer.shear) == 1:
        shear[np.triu_indices(layer.ndim, 1)] = layer.shear
    else:
        shear = layer.shear
    offsets = np.zeros(layer.ndim)
    for place in grid:
        if place.source is not None:
            offsets[place.source] = place.offset
    translate = layer.translate + layer.rotate @ shear @ (layer.scale * offsets)
    rotate = between(layer.rotate)
    if not np.allclose(
        rotate @ rotate.T, np.eye(len(grid))
    ):  # It turned into an axis that has gone.
        rotate = np.eye(len(grid))
    return {
        "scale": [
            size * step for size, (_, step, _) in zip(along(layer.scale, 1.0), grid, strict=True)
        ],
        "translate": along(translate, 0.0),
        "rotate": rotate,
        "shear": np.array(layer.shear) if is_same else between(shear),
        "affine": between(layer.affine.affine_matrix),
        "units": along(layer.units, "pixel"),
        "axis_labels": along(layer.axis_labels, "iteration"),
    }


def placement_of_part(
    layer: Layer, box: Box, stretched: Sequence[int] = (), steps: Sequence[int] | None = None
) -> dict[str, Any]:
    """As `placement`, for a layer that holds just this box of it.

    Along the `stretched` axes, its one plane is as thick as all of the layer. Along each axis, so
    many `steps` of the layer make one sample.
    """
    steps = [
        1 if axis in stretched else step for axis, step in enumerate(steps or [1] * layer.ndim)
    ]
    where = placement(layer, tuple(map(GridAxis, range(layer.ndim), steps)))
    corner = [float(start) for start, _ in box[: layer.ndim]]
    for axis in stretched:
        length = full_resolution(layer).shape[axis]
        corner[axis] = (length - 1) / 2
        where["scale"][axis] *= length
    where["affine"][:-1, -1] += np.subtract(
        layer.data_to_world(corner), layer.data_to_world([0] * layer.ndim)
    )
    return where


def voxel_ratios(layer: Layer, axes: list[int]) -> list[float]:
    """The voxel's sides along these axes, over the shortest of them."""
    sides = [abs(layer.scale[a]) * _in_units(layer.units[a], layer.units[axes[-1]]) for a in axes]
    return [float(side / min(sides)) for side in sides]
