"""The axes that a step spans when it names none."""

from __future__ import annotations

from .._catalogue import find_operation
from ..recipe import Recipe
from .source import Source


def _depth_axis(source: Source, outer: list[int], op: str) -> int:
    """The third axis of a window: z, or else the nearest that may be z."""
    letters = source.axes + "S" * source.is_rgb
    barred = "TP" if source.has_header else ""
    fitting = [axis for axis in outer if letters[axis] == "Z"]
    fitting = fitting or [axis for axis in outer if letters[axis] not in barred]
    if not fitting:
        advice = " To filter across frames, name the axes yourself." * bool(outer)
        raise ValueError(
            f"{op} is set to span three axes, but the layer has no z: its axes are "
            f"{', '.join(source.axes.lower())}. Give it two sizes.{advice}"
        )
    return fitting[-1]


def along_layer_axes(recipe: Recipe, source: Source) -> Recipe:
    """So that no window mixes channels, or takes time for z."""
    if not set(source.axes) & set("CTP"):
        return recipe
    last = -1 - source.is_rgb
    every = [last - n for n in reversed(range(len(source.axes)))]
    free = [axis for axis, letter in zip(every, source.axes, strict=True) if letter != "C"]
    usual = [axis for axis in every if axis != source.channel_axis]
    steps = []
    for step in recipe:
        axes, is_ours = step.get("axes"), step.get("enabled", True) and "channel_axis" not in step
        if is_ours and axes is None and len(free) >= 2:
            count = find_operation(step["op"]).axis_count(step) or 2
            depth = [_depth_axis(source, free[:-2], step["op"])] if count == 3 else []
            axes = depth + free[-min(count, 2) :]
            step |= {} if axes == usual[-count:] else {"axes": axes}
        steps.append(step)
    return Recipe(steps)
