"""Voxel sizes: taking them from a file, and making windows round in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..._catalogue import find_operation
from ..._declaring import PerAxis
from ..._engine import Arguments
from ..._recipes import spatial_axes
from ..sources.geometry import voxel_ratios
from ..sources.layer_axes import (
    axis_letters,
    unused_calibration,
)
from ..sources.relatives import relatives
from ..sources.source import has_colors

_SIZES = ("radius", "max_radius", "patch_radius", "sigma", "low_sigma", "high_sigma")


def calibrate(viewer: ViewerModel, layer: Image) -> None:
    """Give the layer its file's voxel size, and the results that lie on it too."""
    found = [(other, unused_calibration(other)) for other in relatives(viewer, layer)]
    for other, settings in found:
        for name, value in (settings or {}).items():
            setattr(other, name, value)
    viewer.reset_view()


def _ratios(viewer: ViewerModel, layer: Image, axes: Sequence[int]) -> list[float]:
    """Seconds cannot be compared with microns, so along time a size stays as it is given."""
    letters, unit = axis_letters(layer, viewer), layer.units[axes[-1]]
    in_space = [
        axis
        for axis in axes
        if letters[axis] not in "TPC" and layer.units[axis].is_compatible_with(unit)
    ]
    ratios = dict(zip(in_space, voxel_ratios(layer, in_space), strict=True))
    return [ratios.get(axis, 1.0) for axis in axes]


def along_axes(
    viewer: ViewerModel,
    step: Mapping[str, Any],
    layer: Image,
    axes: Sequence[int],
    follow_voxels: bool,
) -> Arguments:
    """The step over these axes of the layer, maybe with windows that are round in the world."""
    if len(axes) > layer.ndim or min(axes) < -layer.ndim:
        raise ValueError(
            f"{layer.name!r} has only {layer.ndim} axes; choose other axes, or deselect it."
        )
    step, operation = dict(step), find_operation(step["op"])
    if list(axes) != spatial_axes(axis_letters(layer, viewer))[-2:] and "axes" in operation.options:
        step["axes"] = [axis - has_colors(layer) for axis in axes]
    if not follow_voxels:
        return step
    ratios = _ratios(viewer, layer, axes)
    for name, (kind, default) in operation.parameters.items():
        value = step.get(name, default)
        if not isinstance(kind, PerAxis) or value is None or np.ndim(value):
            continue
        if name == "spacing":
            step[name] = [round(ratio, 6) for ratio in ratios]
        elif name in _SIZES:
            is_whole = kind.integer and value % 1 == 0
            step[name] = [int(value / r + 0.5) if is_whole else round(value / r, 6) for r in ratios]
    return step
