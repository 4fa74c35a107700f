"""What a recipe makes of one picture. Its samples are computed as they are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._catalogue import operations
from .._engine import Backend, Box, Pending, Remark, slices, warnings_in
from .._io import (
    Picture,
    View,
    as_one_channel,
    box_shape,
    without_palette,
)
from .._kernels import Array
from .._recipes import (
    PageDoubt,
    PlanOptions,
    Record,
    bound,
    checks_pages,
    described_picture,
    end_in_two_levels,
    plan_picture,
    turns,
    with_fit_source,
    with_frame_counts,
)
from ..recipe import Recipe
from .axes_option import Axes
from .named_inputs import NamedInput
from .outcomes import MarkedPage
from .page_pictures import marked_page

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from distributed import Client

_MOST_WORKERS = 16
#: Each takes about 100 kB of the report.
_MOST_MARKED_PAGES = 100
_PAGES_STAY_HERE = "page steps do not run on the cluster, so that their warnings are not lost"


@dataclass
class FileRun:
    """What the pictures of one file share."""

    #: None lets `suggest` choose for each.
    recipe: Recipe | None
    backend: Backend = "auto"
    client: Client | None = None
    #: Is told the share that is done.
    report: Callable[[float], None] = lambda _: None
    #: Phrases on what was done, which follow the file's name.
    notes: list[str] = field(default_factory=list)
    #: The type of the results.
    dtype: str | None = None
    inputs: Mapping[str, NamedInput] = field(default_factory=dict)
    #: A noise model that is fitted to the file says so by this name.
    source_name: str = ""
    #: What the results cannot keep.
    lost: list[str] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    chosen_filters: list[str] = field(default_factory=list)
    #: It is None unless a report is wanted.
    marked_pages: list[MarkedPage] | None = None
    #: What the page steps say. It grows while the results are computed.
    page_remarks: list[Remark] = field(default_factory=list)
    #: How many frames of each input were averaged.
    frames: dict[str, int] = field(default_factory=dict)
    total: int = 0
    done: int = 0

    def take(self, remarks: Sequence[Remark]) -> None:
        self.notes += [as_phrase(str(own)) for own in remarks if not own.is_warning]
        self.warnings += [own for own in remarks if own.is_warning]

    def take_doubts(self, doubts: Sequence[PageDoubt], before: Array, after: Array) -> None:
        # In a file, the planes that a page step takes are pages, though no tag may say so.
        doubts = [
            x._replace(remark=x.remark._replace(pages=x.remark.pages or x.remark.planes))
            for x in doubts
        ]
        self.page_remarks += [own.remark for own in doubts]
        for own in doubts:
            marked = self.marked_pages
            if marked is not None and own.remark.is_warning and len(marked) < _MOST_MARKED_PAGES:
                marked.append(marked_page(own, before, after))

    def all_warnings(self) -> list[str]:
        return warnings_in([*self.warnings, *self.page_remarks])


class _Computed(View):
    def __init__(self, result: Pending, run: FileRun, stays_here: bool) -> None:
        self.result, self.run, self.shape, self.dtype = result, run, result.shape, result.dtype
        #: The same as a Dask array, so that a cluster's workers can store it themselves.
        self.on_cluster: DaskArray | None = None
        self.workers = 1
        if run.client is not None and not stays_here:
            from .._engine import to_dask

            self.on_cluster = to_dask(result)
            self.workers = min(max(sum(run.client.nthreads().values()), 1), _MOST_WORKERS)
        run.total += math.prod(result.shape)

    def read(self, box: Box) -> Array:
        run, size = self.run, math.prod(box_shape(box))

        def progress(done: int, total: int) -> None:
            run.report((run.done + size * done / max(total, 1)) / run.total)

        if run.client is not None and self.on_cluster is not None:
            part: Array = run.client.compute(self.on_cluster[slices(box)]).result()
        else:
            part = self.result.read(box, progress)
        progress(1, 1)
        run.done += size
        return part


def as_phrase(sentence: str) -> str:
    """Notes follow a file's name in one line, between semicolons."""
    is_title = sentence.startswith(tuple(operation.title for operation in operations().values()))
    return (sentence if is_title else sentence[0].lower() + sentence[1:]).removesuffix(".")


def suggested(picture: Picture, chosen: Axes, run: FileRun) -> Recipe:
    from .._denoiser import Advice, remarks_of

    image, spec = described_picture(picture)
    axes = bound({"op": "mean"}, spec, image.axis_names, chosen, True, []).get("axes")
    advice = Advice(image, None, axes, picture.channel_axis, None, wants_others=False)
    found = advice.suggestions(run.dtype)[0]
    run.notes += [f"found {found.noise}", found.title]
    run.take(remarks_of(found))
    run.chosen_filters.append(found.title)
    return Recipe(with_fit_source(step, run.source_name) for step in found)


def filtered(
    picture: Picture, chosen: Axes, run: FileRun, lacks_z: bool = False
) -> tuple[Picture, Record]:
    """`lacks_z` is for a single plane among stacks, which a 3-D window should take as one."""
    if lacks_z:
        deep, record = filtered(picture.in_order("Z" + picture.axes), chosen, run)
        return deep.in_order(deep.axes.replace("Z", "")), record
    is_given = run.recipe is not None
    recipe = (
        run.recipe if run.recipe is not None else suggested(without_palette(picture), chosen, run)
    )
    images: dict[Any, Any] = {name: own.image for name, own in run.inputs.items()}
    options = PlanOptions(images, chosen, run.backend, follows_letters=True)
    dtype = run.dtype if is_given else None  # A suggestion has its own conversions.
    computed = partial(_Computed, run=run, stays_here=checks_pages(recipe.steps))
    result, plan, lost = plan_picture(recipe.steps, picture, options, dtype, computed)
    plan.tell_page_doubts(run.take_doubts)
    run.notes += [_PAGES_STAY_HERE] * bool(plan.watched and run.client)
    if end_in_two_levels(plan.effective):
        result, dropped = as_one_channel(result)
        lost += dropped
    run.take(plan.checked() if is_given else plan.remarks)
    run.lost += lost
    result = replace(result, may_be_turned=turns(plan.effective), later_warnings=run.all_warnings)
    run.frames |= (frames := {k: n for k, n in plan.frames.items() if k in run.inputs})
    inputs = {name: own.record for name, own in run.inputs.items()}
    return result, Record(plan.recorded, with_frame_counts(inputs, frames))
