"""What a recipe makes of one picture. Its samples are computed as they are written."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._catalogue import find_operation
from .._engine import Backend, Box, Confined, Pending, slices, to_pending
from .._io import (
    Converted,
    Nearest,
    Picture,
    Usage,
    View,
    as_rgb,
    box_shape,
    full_box,
    reshaped,
    without_palette,
)
from .._kernels import Array
from ..recipe import Recipe
from .axes import Axes, along_file_axes, spans_time

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from distributed import Client

_MOST_WORKERS = 16
#: Their results are among the values that they were given.
_SELECTING = {"Rank filters"}
#: These remove noise; the others are meant to give new colours.
_DENOISING = {*_SELECTING, "Selective means", "Impulse removal", "Edge-preserving smoothing"}
_DENOISING |= {"Linear filters"}
_RGB = "Colour"


@dataclass
class FileRun:
    """What the pictures of one file share."""

    #: None lets `suggest` choose for each.
    recipe: Recipe | None
    backend: Backend = "auto"
    client: Client | None = None
    #: Is told the share that is done.
    report: Callable[[float], None] = lambda _: None
    remarks: list[str] = field(default_factory=list)
    #: The type of what `suggest` gives.
    dtype: str | None = None
    total: int = 0
    done: int = 0


class _Computed(View):
    def __init__(self, result: Pending, run: FileRun) -> None:
        self.result, self.run, self.shape, self.dtype = result, run, result.shape, result.dtype
        #: The same as a Dask array, so that a cluster's workers can store it themselves.
        self.on_cluster: DaskArray | None = None
        self.workers = 1
        if run.client is not None:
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


def as_pending(picture: Picture) -> Pending:
    return replace(to_pending(picture.data), labels=tuple(picture.axes))


def _is_colour(axis: int, alpha: tuple[int, ...], box: Box) -> Array:
    return ~np.isin(np.arange(*box[axis]), alpha).reshape(-1, *[1] * (-axis - 1))


def _with_own_alpha(result: Pending, image: Pending, picture: Picture) -> Pending:
    """The filters pass alpha through only as the last of two or four samples."""
    if not picture.samples.alpha or picture.channel_axis == "rgb" or result.shape != image.shape:
        return result
    mask = partial(_is_colour, picture.axes.index("S") - image.ndim, picture.samples.alpha)
    return Pending(Confined((result, image), full_box(image.shape), mask), labels=image.labels)


def _suggested(picture: Picture, chosen: Axes, run: FileRun) -> Recipe:
    from .._denoiser import Advice

    (plane,) = along_file_axes(Recipe(["mean"]), picture, chosen)
    image, axes = as_pending(picture), plane.get("axes")
    advice = Advice(image, None, axes, picture.channel_axis, None, wants_others=False)
    found = advice.suggestions(run.dtype)[0]
    run.remarks += [f"found {found.noise}", found.title]
    run.remarks += [remark.removesuffix(".") for remark in found.remarks]
    return found


def _of_samples(picture: Picture, recipe: Recipe, chosen: Axes, run: FileRun) -> Picture:
    image, settled = as_pending(picture), along_file_axes(recipe, picture, chosen)
    if spans_time(recipe, picture, chosen):
        run.remarks.append("it has no z, so the window spans time")
    options = {"channel_axis": picture.channel_axis, "backend": run.backend}
    misfits: list[str] = []
    result, resolved = settled._plan(image, options, None if run.recipe is None else misfits)
    run.remarks += [remark.removesuffix(".") for remark in misfits]
    computed = _Computed(_with_own_alpha(result, image, picture), run)
    return replace(picture.holding(computed), recipe=json.dumps(resolved.to_dict()))


def _families(recipe: Recipe) -> set[str]:
    """One that weighs colours as RGB counts as a family of its own."""
    return {
        find_operation(step["op"]).family if step.get("color", "channels") == "channels" else _RGB
        for step in recipe._active()
    }


def _of_palette(
    picture: Picture, palette: Array, recipe: Recipe, chosen: Axes, run: FileRun
) -> Picture:
    families, usage = _families(recipe), Usage.of(picture.data, palette)
    if families <= _SELECTING and usage.looks_like_labels:
        ranks = picture.converted(partial(np.take, usage.ranks, mode="clip"))
        result = _of_samples(ranks, recipe, chosen, run)
        if result.dtype == picture.dtype:
            indices = Converted(result.data, partial(np.take, usage.order, mode="clip"))
            return replace(picture, data=indices, recipe=result.recipe)
    colours = without_palette(picture)
    result = _of_samples(colours, recipe, chosen, run)
    may_stay = families <= (_SELECTING if usage.is_grey_photograph else _DENOISING | {_RGB})
    if not may_stay or (result.shape, result.dtype) != (colours.shape, colours.dtype):
        run.remarks.append("its palette's colours became the values")
        return result
    run.remarks.append(f"kept to the {len(usage.used)} colours of its palette")
    return replace(picture, data=Nearest(result.data, picture.data, usage), recipe=result.recipe)


def filtered(picture: Picture, chosen: Axes, run: FileRun, lacks_z: bool = False) -> Picture:
    """`lacks_z` is for a single plane among stacks, which a 3-D window should take as one."""
    if lacks_z:
        deep = filtered(picture.in_order("Z" + picture.axes), chosen, run)
        added = len(deep.shape) - len(picture.shape) - 1
        shape = deep.shape[:added] + deep.shape[added + 1 :]
        return replace(picture.holding(reshaped(deep.data, shape)), recipe=deep.recipe)
    recipe = run.recipe
    if recipe is None:
        recipe = _suggested(without_palette(picture), chosen, run)
    if picture.samples.model in ("lab", "ycbcr") and not _families(recipe) <= _DENOISING:
        run.remarks.append("converted to RGB, in which these steps keep the hues")
        picture = as_rgb(picture)
    if picture.palette is None:
        return _of_samples(picture, recipe, chosen, run)
    return _of_palette(picture, picture.palette, recipe, chosen, run)
