"""The ranges of a crop as a dock shows them, and as a drawn shape gives them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes

from ..._declaring import Ends, Ranges
from ..._engine import Arguments, ImageSpec, Progress
from ..._recipes import IMAGE_AXES, bound, reshapes
from ..applying.chain import Chain
from ..jobs import Job
from ..sources.regions import drawn_bounds

#: By the axes, which are given as `single_axis_choices` has them.
AxisRanges: TypeAlias = dict[str | int, Ends]


def _choice_for(axis: str | int, spec: ImageSpec) -> str | int:
    if isinstance(axis, str) or not -len(spec.axes) <= axis < len(spec.axes):
        return axis
    letter = spec.letters[axis]
    is_named = letter in "TZCYX" and spec.letters.count(letter) == 1
    return letter if is_named else axis % len(spec.axes) - len(spec.axes)


def ranges_by_axis(step: Arguments, spec: ImageSpec) -> AxisRanges:
    """Return a step's ranges on this image. An axis that the image lacks keeps its own name."""
    if step.get("ranges") is None:
        return {}
    pairs, letters = Ranges().check("ranges", step["ranges"]), step.get(IMAGE_AXES, "")
    with suppress(ValueError):
        step, letters = bound(step, spec, (), None, True, []), ""
    axes = step.get("axes")
    listed = range(-len(pairs), 0) if axes is None else axes if isinstance(axes, list) else [axes]
    named = (letters[a:][:1] or a if letters and isinstance(a, int) else a for a in listed)
    return {_choice_for(axis, spec): ends for axis, ends in zip(named, pairs, strict=False)}


def drawn_ranges_job(
    viewer: ViewerModel,
    chain: Chain,
    number: int,
    shapes: Shapes,
    done: Callable[[AxisRanges], None],
) -> Job:
    """Return a job that finds the ranges around a shape, as the step of that number counts them.

    An earlier step may have cut the image, and may have to measure a series to know where.
    """
    bounds, whole = drawn_bounds(viewer, chain.source, shapes), chain.filtering()
    earlier = [n + 1 for n, step in enumerate(chain.steps[:number]) if reshapes([step])]
    before = whole.part(whole.source, 0, max(earlier, default=0))

    def work(progress: Progress | None) -> AxisRanges:
        plan, found = before.plan, AxisRanges()
        for axis, (place, length) in enumerate(zip(plan.grid, plan.spec.shape, strict=True)):
            if place.source in bounds:
                # A sample is kept if its middle lies inside, as for a region.
                ends = np.ceil((np.array(bounds[place.source]) - place.offset) / place.step - 1e-7)
                start, stop = ends.clip(0, length).astype(int).tolist()
                found[_choice_for(axis, plan.spec)] = start, stop
        if not found or any(start == stop for start, stop in found.values()):
            raise ValueError(
                f"The shape in {shapes.name!r} holds no pixel of the image that this step gets; "
                "draw a rectangle on the image."
            )
        return found

    return Job(work, done)
