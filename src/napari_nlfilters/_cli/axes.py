"""The option --axes, and which of a file's axes each step spans."""

from __future__ import annotations

from typing import TypeAlias, TypeGuard

from .._catalogue import find_operation
from .._io import Picture
from ..recipe import Recipe
from .steps import parse_axes

#: The axes to filter along, by letter or number; None leaves the choice to each step.
Axes: TypeAlias = list[str] | list[int] | None


def with_option(picture: Picture, option: str | None) -> tuple[Picture, Axes]:
    """The picture renamed if the option names all its axes; else with those to filter."""
    given = parse_axes(option) if option else None
    if given is None or not isinstance(given[0], str):
        return picture, given
    letters = "".join(given)
    has_repeats = any(letters.count(axis) > 1 for axis in set(letters) - {"Q"})
    if len(letters) == len(picture.axes) and not has_repeats:
        return picture.renamed(letters), None
    if not set(letters) < set(picture.axes):
        raise ValueError(
            f"--axes got {option!r}, but the file has the axes {picture.axes} and the shape "
            f"{picture.shape}; give one letter for each axis, or some of those letters."
        )
    return picture, given


def spanned(recipe: Recipe, chosen: Axes) -> int:
    """The most axes that a step spans without naming them."""
    steps = () if chosen else (step for step in recipe._active() if "axes" not in step)
    return max((find_operation(step["op"]).axis_count(step) or 2 for step in steps), default=0)


def spatial_axes(picture: Picture) -> list[int]:
    """Those that a window may span, counted from the end, with z, y and x last."""
    free = [n - len(picture.axes) for n, axis in enumerate(picture.axes) if axis not in "CS"]
    return sorted(free, key=lambda axis: "ZYX".find(picture.axes[axis]))


def spans_time(recipe: Recipe, picture: Picture, chosen: Axes) -> bool:
    count = spanned(recipe, chosen)
    return count > 2 and any(picture.axes[axis] == "T" for axis in spatial_axes(picture)[-count:])


def _is_letter(axis: object) -> TypeGuard[str]:
    return isinstance(axis, str) and len(axis) == 1


def _in_capitals(axes: object) -> object:
    if isinstance(axes, list):
        return [axis.upper() if _is_letter(axis) else axis for axis in axes]
    return axes.upper() if _is_letter(axes) else axes


def along_file_axes(recipe: Recipe, picture: Picture, chosen: Axes) -> Recipe:
    """The recipe with each step's axes settled by the file's names for them."""
    ndim, channel, spatial = len(picture.axes), picture.channel_axis, spatial_axes(picture)
    free = [a - ndim for a in range(ndim) if a - ndim != (-1 if channel == "rgb" else channel)]
    steps = []
    for step in recipe:
        axes = _in_capitals(step.get("axes", chosen))
        step |= {"channel_axis": own.upper()} if _is_letter(own := step.get("channel_axis")) else {}
        if axes is None and "channel_axis" in step and len(spatial) < spanned(Recipe([step]), None):
            pass  # The step itself says that what the file calls channels are none.
        elif axes is None:
            count = find_operation(step["op"]).axis_count(step) or 2
            if step.get("enabled", True) and len(spatial) < count > 2:
                raise ValueError(
                    f"{step['op']} is set to span {count} axes, but the file has the axes "
                    f"{picture.axes} and the shape {picture.shape}, and channels never mix. Give "
                    "it two sizes, or name the axes rightly with --axes."
                )
            axes = None if spatial[-count:] == free[-count:] else spatial[-count:]
        elif isinstance(axes, list) and channel in axes and all(-len(free) <= a < 0 for a in axes):
            axes = [free[axis] for axis in axes]  # Counted on one channel, in the viewer.
        steps.append(step if axes is None else step | {"axes": axes})
    return Recipe(steps)
