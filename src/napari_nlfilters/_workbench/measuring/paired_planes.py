"""The plane of a result that is on screen, and the same pixels of its source."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..._engine import Arguments, Box, Pending, Progress
from ..._kernels import Array
from ..._recipes import MEASURED, Plan, PlanOptions, enabled, only_reshapes, plan, reshapes
from ..applying.provenance import known_recipe
from ..sources.geometry import displayed_axes, slice_box, to_indices, to_world, transformed
from ..sources.origin import origin_of
from ..sources.relatives import source_of
from ..sources.source import Source


class Plane(NamedTuple):
    image: Pending
    box: Box
    #: Those that run down and across the screen.
    axes: Sequence[int]
    is_rgb: bool

    def read(self, progress: Progress | None) -> Array:
        data = np.moveaxis(np.asarray(self.image.read(self.box, progress)), self.axes, (0, 1))
        return data.reshape(*data.shape[:2], -1)[..., slice(3) if self.is_rgb else 0]


class PairedPlanes(NamedTuple):
    before: Plane
    after: Plane
    #: Those that led from the one layer to the other. It is empty if the two are not related so.
    steps: Sequence[Arguments]
    #: Whether the source had to be projected, binned or cropped.
    is_reshaped: bool


def _steps_between(viewer: ViewerModel, source: Image, result: Image | Labels) -> list[Arguments]:
    ancestors: list[Layer] = [result]
    while (earlier := source_of(viewer, ancestors[-1])) is not None and earlier not in ancestors:
        ancestors.append(earlier)
    done, steps = known_recipe(source).steps, known_recipe(result).steps
    # A layer between the two may have been deleted.
    places = [(x.path, x.series, x.channel) for x in map(origin_of, (source, result)) if x]
    is_same_image = len(places) == 2 and places[0] == places[1] and steps[: len(done)] == done
    return enabled(steps[len(done) :]) if source in ancestors or is_same_image else []


def _crop_between(before: Plan, after: Plan) -> Arguments:
    """Return the step that keeps the same part as the last one of `after`, but moves no pixel."""
    places = zip(before.grid, after.grid, after.result.shape, strict=True)
    starts = [((new.start - old.start) // old.step, length) for old, new, length in places]
    ranges = [[start, start + length] for start, length in starts]
    return {"op": "crop", "ranges": ranges, "axes": [*range(len(ranges))]}


def _reshaped(source: Source, steps: Sequence[Arguments]) -> Plan:
    """Return the source as those steps leave it that project, bin or crop."""
    taken, options = list[Arguments](), PlanOptions(follows_letters=True)
    for step in (own for own in steps if reshapes([own])):
        # With its recorded values, a step needs neither its second images nor a measurement.
        given = {k: v for k, v in step.items() if k != MEASURED and not isinstance(v, dict)}
        after = plan([*taken, given], source.described, options)
        if not only_reshapes(step):
            taken.append(_crop_between(plan(taken, source.described, options), after))
        elif all(place.source is not None for place in after.grid):
            taken.append(step)  # A step that adds an axis would fill it with filtered images.
    return plan(taken, source.described, options)


def _same_pixels(
    viewer: ViewerModel, source: Image, reshaped: Plan, result: Image | Labels, after: Plane
) -> tuple[Box, list[int]] | None:
    """Return the box of the reshaped source that lies under the plane, and its two axes."""
    corners = np.tile(np.array(viewer.dims.point, float), (3, 1))
    own = corners[:, -result.ndim :]
    own[:] = [start for start, _ in after.box[: result.ndim]]
    own[[1, 2], after.axes] += 1
    places = to_indices(viewer, source, transformed(to_world(viewer, result), corners))
    grid = [x for x in reshaped.grid if x.source is not None and x.source < source.ndim]
    first, *next_ones = np.transpose([(places[:, x.source] - x.offset) / x.step for x in grid])
    moves, shape = np.array(next_ones) - first, reshaped.result.shape
    axes = moves.argmax(axis=1).tolist()
    if not np.allclose(moves, np.eye(len(grid))[axes], atol=1e-3):
        return None
    box = [(0, length) for length in shape]
    for axis, start in enumerate(first.round().astype(int).tolist()):
        if axis in axes:
            box[axis] = start, start + after.box[after.axes[axes.index(axis)]][1]
        else:
            box[axis] = (start := min(max(start, 0), shape[axis] - 1)), start + 1
    is_inside = all(start >= 0 and stop <= n for (start, stop), n in zip(box, shape, strict=True))
    return (tuple(box), axes) if is_inside else None


def paired_planes(viewer: ViewerModel, source: Image, result: Image | Labels) -> PairedPlanes:
    first, second = Source.of(source, viewer), Source.of(result, viewer)
    steps, axes = _steps_between(viewer, source, result), displayed_axes(viewer, result, 2)
    after = Plane(second.image, slice_box(viewer, result, 2), axes, second.is_rgb)
    if first.image.shape == second.image.shape and first.is_rgb == second.is_rgb:
        return PairedPlanes(after._replace(image=first.image), after, steps, False)
    reshaped = _reshaped(first, steps)
    if not steps or (found := _same_pixels(viewer, source, reshaped, result, after)) is None:
        raise ValueError(
            f"{result.name!r} does not lie on the pixels of {source.name!r}; choose a result and "
            "its source, or two layers of the same shape."
        )
    before = Plane(reshaped.result, *found, first.is_rgb)
    return PairedPlanes(before, after, steps, not reshaped.keeps_shape)
