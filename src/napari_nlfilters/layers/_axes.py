"""A step's axes and sizes, in terms of a layer."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..operations._parameters import PerAxis
from ..operations._registry import find_operation
from ._geometry import axis_names, displayed_axes, voxel_ratios
from ._source import channel_axis

_SIZES = ("radius", "max_radius", "patch_radius", "sigma")


def _free_axes(layer: Any) -> list[int]:
    return [axis for axis in range(-layer.ndim, 0) if axis != channel_axis(layer)]


def axis_choices(viewer: Any, layer: Any, is_3d: bool) -> list[tuple[str, tuple[int, ...]]]:
    """Labels and axes, counted from the layer's last; those on screen come first."""
    names, free = axis_names(viewer, layer), _free_axes(layer)
    sets = [
        c
        for n in ([3] if is_3d else [2, 1])
        for c in reversed(list(itertools.combinations(free, n)))
    ]
    shown = {axis - layer.ndim for axis in displayed_axes(viewer, layer, 2)}
    sets.sort(key=lambda axes: not shown <= set(axes))
    return [(", ".join(names[axis] for axis in axes), axes) for axes in sets]


def along_axes(
    step: Mapping[str, Any], layer: Any, axes: Sequence[int], follow_voxels: bool
) -> dict[str, Any]:
    """The step over these axes of the layer, maybe with windows that are round in the world."""
    if len(axes) > layer.ndim or min(axes) < -layer.ndim:
        raise ValueError(
            f"{layer.name!r} has only {layer.ndim} axes; choose other axes, or deselect it."
        )
    step, operation = dict(step), find_operation(step["op"])
    if list(axes) != _free_axes(layer)[-2:]:
        step["axes"] = [axis - layer.rgb for axis in axes]
    if not follow_voxels:
        return step
    ratios = voxel_ratios(layer, list(axes))
    for name, (kind, default) in operation.parameters.items():
        value = step.get(name, default)
        if not isinstance(kind, PerAxis) or value is None or np.ndim(value):
            continue
        if name == "spacing":
            step[name] = [round(ratio, 6) for ratio in ratios]
        elif name in _SIZES:
            step[name] = [
                int(value / r + 0.5) if kind.integer else round(value / r, 6) for r in ratios
            ]
    return step
