"""Going through the pages of a book, to find those that need a look."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..._engine import Arguments, Box, Progress, box_on_grid, overlap, share_of
from ..._io import full_box
from ..._recipes import UNROUNDED, PageDoubt, Planes, plane_axes
from ..sources.fingerprints import memory_for
from .chain import Chain, Entry
from .filtering import Filtering


class ReviewedPage(NamedTuple):
    #: Its place along the source's axis of pages, and what the slider calls it.
    plane: int
    title: str
    doubts: Sequence[PageDoubt]


def page_axis(filtering: Filtering) -> int | None:
    """Return the axis of a source that is one row of pages."""
    spec = filtering.source.spec
    axes = [axis for axis in plane_axes(spec.letters) if spec.shape[axis] > 1]
    return axes[0] + len(spec.shape) if len(axes) == 1 else None


def _steps_on(filtering: Filtering, page: Box) -> list[tuple[int, Arguments]]:
    """Return the steps that take this page, with their numbers."""
    spec, found = filtering.source.spec, []
    for number, step in enumerate(filtering.recipe.steps):
        own = Planes.parse(step["planes"]).boxes(spec, spec.letters) if "planes" in step else [page]
        if any(overlap(box, page) for box in own):
            found.append(
                (number, {k: v for k, v in step.items() if k not in ("planes", UNROUNDED)})
            )
    return found


def review_pages(
    filtering: Filtering, found: Callable[[ReviewedPage], None], progress: Progress | None
) -> None:
    """Tell of each page in turn. One that has been through the same steps is not computed again."""
    plan, spec, axis = filtering.plan, filtering.source.spec, page_axis(filtering)
    assert axis is not None
    memory = memory_for([filtering.source, *filtering.inputs.values()]).setdefault("pages", {})
    count, whole = spec.shape[axis], full_box(spec.shape)
    for plane in range(count):
        page = (*whole[:axis], (plane, plane + 1), *whole[axis + 1 :])
        numbers, steps = zip(*_steps_on(filtering, page) or [(0, {})], strict=True)
        if (key := (plane, repr(steps))) not in memory:
            box = box_on_grid(page, plan.grid, plan.result.shape)
            plan.result.read(box, share_of(progress, plane, count))
            doubts = (own for own in plan.page_doubts(page) if own.remark.is_warning)
            memory[key] = [own._replace(step=numbers.index(own.step)) for own in doubts]
        title = f"Page {spec.pages[plane] + 1}" if len(spec.pages) == count else f"Plane {plane}"
        found(ReviewedPage(plane, title, [x._replace(step=numbers[x.step]) for x in memory[key]]))


def split_for_page(chain: Chain, number: int) -> int:
    """Give the page on screen its own copy of a step, and return the number of that copy."""
    spec = chain.spec_before(number)
    count = max(spec.shape[axis] for axis in plane_axes(spec.letters))
    pages = spec.pages if len(spec.pages) == count else range(count)
    (page,) = chain.plane_on_screen(number).among(pages)
    step = (entry := chain.entries[number]).step
    planes = Planes.parse(step.get("planes", "all"))
    if (taken := planes.among(pages)) == [page]:
        return number
    if page not in taken:
        raise ValueError("This step does not take the page on screen; select one that does.")
    if "planes" not in step or planes.is_inverted:
        others = planes._replace(is_inverted=False).among(range(spec.page_count or count)) * (
            "planes" in step
        )
        rest = Planes.parse(sorted({*others, page}))._replace(is_inverted=True)
    else:
        rest = Planes.parse([own for own in taken if own != page])
    entry.step = step | {"planes": rest.value}
    chain.entries.insert(number + 1, Entry(step | {"planes": [page]}, may_wait=entry.may_wait))
    return number + 1
