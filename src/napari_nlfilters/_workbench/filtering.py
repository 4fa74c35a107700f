"""A recipe bound to one layer's data and to the part of it that should change."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from .._catalogue import find_operation
from .._engine import (
    Backend,
    Box,
    ChannelAxis,
    Confined,
    Pending,
    Progress,
    crops,
    has_gpu_driver,
    resolve_layout,
)
from .._io import full_box
from .._kernels import Array
from ..recipe import Recipe
from .default_axes import along_layer_axes
from .geometry import slice_box
from .labels import for_labels
from .layer_data import as_labels, layer_data
from .regions import region_mask
from .source import Source


class Scope(NamedTuple):
    """The part of a layer that changes; None for either means no limit."""

    bounds: Box | None = None
    mask: Callable[[Box], Array] | None = None

    @classmethod
    def of(
        cls,
        viewer: ViewerModel,
        layer: Image,
        current_plane: bool = False,
        region: Layer | None = None,
    ) -> Scope:
        bounds = slice_box(viewer, layer, 2) if current_plane and layer.ndim > 2 else None
        return cls(bounds, None if region is None else region_mask(viewer, layer, region))

    @property
    def is_partial(self) -> bool:
        return self.bounds is not None or self.mask is not None


class Outcome(NamedTuple):
    #: Ready for a layer.
    data: Array
    #: With the values that were used.
    recipe: Recipe
    is_mask: bool
    new_axes: int
    #: New contrast limits, if the source's would show nothing useful.
    limits: tuple[float, float] | None


def gives_mask(recipe: Recipe) -> bool:
    names = [step["op"] for step in recipe if step.get("enabled", True)]
    return "threshold" in names and "convert" not in names[names.index("threshold") :]


def title_of(recipe: Recipe) -> str:
    """The steps' names, without those that only prepare for others."""
    names = [step["op"] for step in recipe if step.get("enabled", True)]
    main = [name for name in names if name not in ("anscombe", "inverse_anscombe", "convert")]
    return ", ".join(main or names) or "copy"


def with_seeds(recipe: Recipe, resolved: Recipe) -> Recipe:
    """The recipe with its drawn seeds fixed, but its levels still free to follow the image."""
    return Recipe(
        step | ({"seed": used.get("seed")} if find_operation(step["op"]).takes("seed") else {})
        for step, used in zip(recipe, resolved, strict=True)
    )


def sampled_parts(image: Pending, channel_axis: ChannelAxis) -> Array:
    """The finite values of a few fixed parts of the image."""
    parts = crops(image, resolve_layout(image.shape, None, channel_axis))
    return np.concatenate([part[np.isfinite(part)] for part in parts] or [[]])


def sampled_range(image: Pending, channel_axis: ChannelAxis) -> tuple[float, float]:
    values = sampled_parts(image, channel_axis)
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    return low, high if high > low else low + max(abs(low) * 1e-3, 1)


def new_limits(source: Source, result: Pending, recipe: Recipe) -> tuple[float, float] | None:
    """Contrast limits for a result that its type or its steps have put on another scale."""
    active = (find_operation(step["op"]) for step in recipe if step.get("enabled", True))
    is_moved = any(operation.moves_levels for operation in active)
    if result.dtype == bool or (result.dtype == source.image.dtype and not is_moved):
        return None
    new, old = (sampled_range(image, source.channel_axis) for image in (result, source.image))
    shared = min(new[1], old[1]) - max(new[0], old[0])
    return None if shared > 0.7 * (max(new[1], old[1]) - min(new[0], old[0])) else new


def outcome_of(
    source: Source,
    array: Array,
    recipe: Recipe,
    limits: tuple[float, float] | None,
    shown: Box | None,
    progress: Progress | None,
) -> Outcome:
    is_mask = gives_mask(recipe)
    finish = partial(as_labels, is_rgb=source.is_rgb) if is_mask else None
    data = layer_data(source, array, finish, shown, progress)
    return Outcome(data, recipe, is_mask, array.ndim - source.image.ndim, limits)


@dataclass(frozen=True, eq=False)
class Filtering:
    source: Source
    recipe: Recipe
    scope: Scope = Scope()  # noqa: RUF009
    backend: Backend = "auto"
    #: What the user should know about how the recipe suits the data. Planning fills it in.
    remarks: list[str] = field(default_factory=list, init=False)

    @cached_property
    def planned(self) -> tuple[Pending, Recipe]:
        """The pending result, and the recipe with the values that it uses."""
        image = self.source.image
        options = {"channel_axis": self.source.channel_axis, "backend": self.backend}
        name = self.source.labels_name
        recipe = for_labels(self.recipe, name) if name else self.recipe
        remarks: list[str] = []
        result, resolved = along_layer_axes(recipe, self.source)._plan(image, options, remarks)
        self.remarks[:] = remarks
        if self.scope.is_partial:
            if result.ndim > image.ndim:
                raise ValueError(
                    "A stack of iterations cannot be limited to a plane or region; filter "
                    "all of the layer."
                )
            bounds = self.scope.bounds or full_box(image.shape)
            result = replace(
                result, source=Confined((result, image), bounds, self.scope.mask), steps=()
            )
        return result, resolved

    @cached_property
    def limits(self) -> tuple[float, float] | None:
        return new_limits(self.source, *self.planned)

    def backend_note(self) -> str:
        """Which processor runs it and why, on a machine that has a choice."""
        return f"{self.planned[0].choice()}." if has_gpu_driver() else ""

    def compute(self, progress: Progress | None, shown: Box | None = None) -> Outcome:
        """Of a lazy result, only the box that will be `shown` is computed."""
        result, resolved = self.planned
        array = self.source.realize(result, progress)
        return outcome_of(self.source, array, resolved, self.limits, shown, progress)
