"""The axes that a step works along, and the pixel size that it meets, without an image."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._catalogue import find_operation
from ..._engine import UNKNOWN, Arguments
from ..._io import Spacing
from ..binding import spatial_axes
from ..steps import IMAGE_AXES, IMAGES, enabled
from .channels import KnownChannels


def axis_letter(axis: Any, letters: str) -> str:
    if isinstance(axis, str):
        return axis.upper()
    return letters[axis] if -len(letters) <= axis < len(letters) else UNKNOWN


def filtered_letters(step: Arguments, letters: str) -> list[str]:
    """Return the letters of the axes that the step's sizes refer to, as far as they are known."""
    if (axes := step.get("axes")) is not None:
        listed = axes if isinstance(axes, list) else [axes]
        found = [axis_letter(axis, letters) for axis in listed]
        # No window spans channels, so those numbers were counted on a layer with one channel.
        return [axis_letter(a, letters.replace("C", "")) for a in listed] if "C" in found else found
    count = find_operation(step["op"]).axis_count(step) or 2
    known = [letters[axis] for axis in spatial_axes(letters)] or ["Y", "X"]
    return ([UNKNOWN] * count + known)[-count:]


def _coarsening(step: Arguments, letters: str) -> dict[str, int]:
    """Return how many samples the step makes into one, along each axis for which that is known."""
    operation = find_operation(step["op"])
    if operation.coarsens is None:
        return {}
    if IMAGES in step:  # The images of the file then differ in their pixel size.
        return {UNKNOWN: 1}
    axes = filtered_letters(step, letters)
    factors = np.broadcast_to((operation.defaults | step)[operation.coarsens], len(axes))
    return dict(zip(axes, factors.tolist(), strict=True))


def _scaled(spacing: Mapping[str, Spacing], factors: Mapping[str, float]) -> dict[str, Spacing]:
    if UNKNOWN in factors:
        return {}
    return {
        axis: own._replace(size=own.size * factors.get(axis, 1)) for axis, own in spacing.items()
    }


def _changes_outer_axes(step: Arguments) -> bool:
    """After such a step, as after a projection, only the spacing in the plane is still known."""
    operation = find_operation(step["op"])
    return operation.reshapes and operation.coarsens is None and not operation.takes("ranges")


def _in_plane(spacing: Mapping[str, Spacing]) -> dict[str, Spacing]:
    return {axis: own for axis, own in spacing.items() if axis in "YX"}


def runs_of(steps: Sequence[Arguments]) -> list[dict[int | None, list[Arguments]]]:
    """Return stretches of the enabled steps, each by channel. None stands for all channels."""
    runs: list[dict[int | None, list[Arguments]]] = []
    for is_limited, group in itertools.groupby(enabled(steps), lambda step: "channels" in step):
        run = list(group)
        if is_limited:
            numbers = sorted({number for step in run for number in step["channels"]})
            runs.append({n: [step for step in run if n in step["channels"]] for n in numbers})
        else:
            runs.append({None: run})
    return runs


class KnownAxes(NamedTuple):
    """Each part may be empty."""

    letters: str
    spacing: Mapping[str, Spacing]
    channels: KnownChannels = KnownChannels()

    def after(self, step: Arguments) -> KnownAxes:
        spacing = _scaled(self.spacing, _coarsening(step, step.get(IMAGE_AXES, self.letters)))
        channels = self.channels.after({IMAGE_AXES: self.letters} | step)
        if _changes_outer_axes(step):
            return KnownAxes("", _in_plane(spacing), channels)
        return KnownAxes(self.letters, spacing, channels)


def spacing_before(
    steps: Sequence[Arguments], spacing: Mapping[str, Spacing]
) -> dict[str, Spacing]:
    """Return the spacing that a source had, from that of the result of these recorded steps."""
    # All channels end in one shape, so one of them stands for all.
    steps = [step for run in runs_of(steps) for step in next(iter(run.values()))]
    if any(map(_changes_outer_axes, steps)):
        spacing = _in_plane(spacing)
    factors = [_coarsening(step, step.get(IMAGE_AXES, "")) for step in steps]
    axes = {axis for own in factors for axis in own}
    return _scaled(spacing, {a: 1 / math.prod(own.get(a, 1) for own in factors) for a in axes})
