"""The axes and channels of a layer that a step can be set to, and what they are called."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from napari.components import ViewerModel
from napari.layers import Image

from ..._catalogue import find_operation
from ..._declaring import FrameAxis, OneAxis
from ..._engine import Arguments, ImageSpec
from ..._recipes import plane_axes
from ..sources.layer_axes import (
    axis_labels_for,
    axis_letters,
    is_default_axis_label,
    named_letters,
)
from ..sources.origin import array_shape, origin_of
from ..sources.source import has_colors


def free_axes(layer: Image) -> list[int]:
    letters = axis_letters(layer)
    return [axis for axis in range(-layer.ndim, 0) if letters[axis] != "C"]


def axis_titles(viewer: ViewerModel, layer: Image, with_lengths: bool = False) -> list[str]:
    """An axis without a name is told by its length."""
    names = zip(
        layer.axis_labels,
        axis_labels_for(named_letters(layer.axis_labels, origin_of(layer))),
        viewer.dims.axis_labels[-layer.ndim :],
        strict=True,
    )
    titles = [
        next((str(name) for name in found if not is_default_axis_label(name)), str(found[-1]))
        for found in names
    ]
    return [
        f"{title} ({length})" if with_lengths or is_default_axis_label(title) else title
        for title, length in zip(titles, array_shape(layer), strict=False)
    ]


def axis_names(viewer: ViewerModel, layer: Image) -> list[str]:
    """For each axis of the layer's array, as a step counts them."""
    return axis_titles(viewer, layer) + (["colour"] if has_colors(layer) else [])


def axis_choices(
    viewer: ViewerModel, layer: Image, is_3d: bool
) -> list[tuple[str, tuple[int, ...]]]:
    """Labels and axes, counted from the layer's last; y and x come first, and then z."""
    names, free, letters = (
        axis_titles(viewer, layer),
        free_axes(layer),
        axis_letters(layer, viewer),
    )
    sets = [
        c
        for n in ([3] if is_3d else [2, 1])
        for c in reversed(list(itertools.combinations(free, n)))
    ]
    plane = {axis for axis in free if letters[axis] in "YX"}
    sets.sort(
        key=lambda axes: (not plane <= set(axes), is_3d and any(letters[a] in "TP" for a in axes))
    )
    return [(", ".join(names[axis] for axis in axes), axes) for axes in sets]


def time_axis(viewer: ViewerModel, layer: Image) -> int | None:
    """Counted from the layer's last: time, or else a stack's only axis if that has no name."""
    outer = plane_axes(letters := axis_letters(layer, viewer))
    known = [axis for axis in outer if letters[axis] == "T"]
    return next(iter(known or [a for a in outer if letters[a] == "Q" and len(outer) == 1]), None)


def is_plainly_space(viewer: ViewerModel, layer: Image, axes: Sequence[int]) -> bool:
    """Whether a 3-D window may span these axes without the user's having chosen them."""
    letters = axis_letters(layer, viewer)
    inside = {letters[axis] for axis in axes}
    others = {letters[axis] for axis in free_axes(layer) if axis not in axes}
    return not inside & set("TPC") and ("Z" in inside or "Q" not in others)


def single_axis_choices(spec: ImageSpec, kind: object = None) -> list[tuple[str, str | int]]:
    """Return a title and a step's value for each axis, with the usual one for this kind first.

    A letter is the value where it is known, as it means the same in every file.
    """
    letters, found, is_series = spec.letters, [], isinstance(kind, FrameAxis)
    places = {"Z": 2.5 if is_series else 0, "T": 1, "C": 3, "Y": 4, "X": 5}
    for number, axis in enumerate(spec.axes):
        is_named = axis.letter in "TZCYX" and letters.count(axis.letter) == 1
        name = axis.letter.lower() if is_named else f"axis {number}"
        if not axis.is_placeholder and axis.letter != "S":
            place = places.get(axis.letter, 2), number if is_series else -number
            found.append(
                (
                    place,
                    f"{name} ({axis.length})",
                    axis.letter if is_named else number - len(letters),
                )
            )
    return [(title, value) for _, title, value in sorted(found, key=lambda own: own[0])]


def with_usual_axis(step: Arguments, spec: ImageSpec) -> Arguments:
    """Return a new step along the axis that its panel offers first."""
    operation = find_operation(step["op"])
    return step | {
        name: single_axis_choices(spec, operation.parameters[name].kind)[0][1]
        for name in operation.names_of(OneAxis)
        if name not in step
    }


def channel_titles(spec: ImageSpec) -> list[str]:
    """Return a name for each channel that a step on such an image can be limited to."""
    if spec.channel_axis == "rgb":
        return ["red", "green", "blue"]
    count = spec.shape[spec.channel_axis] if isinstance(spec.channel_axis, int) else 0
    count = count if spec.channel is None else spec.channel[1]
    names = spec.channel_names if len(spec.channel_names) == count else [""] * count
    return [f"{number} {name}".strip() for number, name in enumerate(names, 1)]
