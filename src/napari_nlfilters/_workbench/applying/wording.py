"""Steps as the docks name them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._catalogue import find_operation
from ..._declaring import SHARED, OneAxis, Operation
from ..._engine import UNKNOWN
from ..._recipes import (
    IMAGE_AXES,
    IMAGES,
    MEASURED,
    NEWER_KEYS,
    Planes,
    is_fitted,
    is_measured,
    worded_ranges,
    worded_value,
)
from .second_layers import SecondLayer

_UNSPOKEN = (
    "op",
    "enabled",
    "channel_axis",
    "backend",
    "seed",
    "axes",
    "iterations",
    "channels",
    IMAGE_AXES,
    MEASURED,
    *NEWER_KEYS,
)
#: For the values whose own names do not say enough.
CHOICE_TITLES = {"rolling_ball": "rolling ball", "imagej": "imagej (Fiji's round window)"}


def _along(axes: Any, names: Sequence[str]) -> str:
    axes = list(axes) if isinstance(axes, (list, tuple)) else [axes]
    if all(isinstance(axis, str) for axis in axes):
        return f"along {', '.join(axes).lower()}"
    if all(isinstance(axis, int) and -len(names) <= axis < len(names) for axis in axes):
        return f"along {', '.join(names[axis] for axis in axes)}"
    return f"in {len(axes)}-D" if axes[1:] else f"along axis {axes[0]}"


def _is_default(operation: Operation, name: str, value: Any) -> bool:
    return name in operation.defaults and np.array_equal(value, operation.defaults[name])


def described(
    step: Mapping[str, Any],
    axis_names: Sequence[str] = (),
    with_defaults: bool = False,
    is_book: bool = False,
) -> str:
    """Such as "Median (radius 2) along z, y, x"."""
    operation = find_operation(step["op"])
    defaults = {name: operation.parameters[name].default for name in operation.positional}
    if UNKNOWN not in step.get(IMAGE_AXES, UNKNOWN):
        axis_names = step[IMAGE_AXES].lower()
    settings = []
    for name, value in ((defaults if with_defaults else {}) | dict(step)).items():
        if name == "footprint" and isinstance(value, str) and value != SHARED[name].default:
            settings.append("Fiji's round window" if value == "imagej" else f"{value} window")
        elif isinstance(value, SecondLayer | dict):
            title = value.title if isinstance(value, SecondLayer) else repr(value["input"])
            settings.append(f"{name} {title}")
        elif operation.takes_ranges and name == "ranges" and value is not None:
            settings.append(worded_ranges({**step}))
        elif name in operation.names_of(OneAxis) and value is not None:
            settings.append(_along(value, axis_names))
        elif name not in operation.positional and _is_default(operation, name, value):
            continue
        elif (name,) == (operation.shared_through or ())[1:]:
            settings.append(f"measured in channel {value + 1}")
        elif name not in _UNSPOKEN and value is not None and not is_measured(operation, name):
            settings.append(f"{name.replace('_', ' ')} {worded_value(operation, name, value)}")
    if (passes := step.get("iterations", 1)) != 1:
        settings.append(f"{worded_value(operation, 'iterations', passes)} passes")
    if is_fitted({**step}):  # Its numbers mean nothing to a reader.
        settings = ["fitted"]
    text = operation.title + (f" ({', '.join(settings)})" if settings else "")
    if "planes" in step:  # They are counted as on the sliders.
        planes = Planes.parse(step["planes"])
        text += f" on {planes.worded(1, 'page') if is_book else planes.worded()}"
    if IMAGES in step:
        text += f" in image {', '.join(str(number + 1) for number in step[IMAGES])}"
    if "channels" in step:  # The layer list counts them from 1 too.
        numbers = ", ".join(str(number + 1) for number in step["channels"])
        text = f"{'Channels' if step['channels'][1:] else 'Channel'} {numbers}: {text}"
    axes = step.get("axes")
    along = "" if axes is None or operation.takes_ranges else _along(axes, axis_names)
    return text if along in ("", "along y, x") else f"{text} {along}"


def described_steps(steps: Any, axis_names: Sequence[str] = ()) -> str:
    active = [step for step in steps if step.get("enabled", True)]
    return ", then ".join(described(step, axis_names) for step in active) or "no steps"
