"""Filtering one file into another."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._engine.arrays import to_pending
from .._engine.backends import Backend
from .._engine.blocks import Box, slices
from .._engine.pending import Pending
from .._io import formats
from .._io.picture import SLAB_BYTES, Output, Picture
from .._kernels.tile import Array
from ..operations._registry import find_operation
from ..recipe import Recipe
from .steps import parse_axes
from .targets import Task


@dataclass(frozen=True)
class Settings:
    #: None lets `suggest` choose for each file.
    recipe: Recipe | None
    axes: str | None = None
    series: int = 0
    backend: Backend = "auto"
    overwrite: bool = False
    #: A ``distributed.Client``.
    client: Any = None


def apply_axes_option(picture: Picture, option: str | None) -> Any:
    """Rename the picture's axes if the option names them all; else give those to filter."""
    given = parse_axes(option) if option else None
    if given is None or not isinstance(given[0], str):
        return given
    letters = "".join(given)
    if len(letters) == len(picture.axes) and all(
        letters.count(a) == 1 for a in set(letters) - {"Q"}
    ):
        if letters != picture.axes:
            picture.axes = letters
            for outdated in ("zarr", "samples"):
                picture.native.pop(outdated, None)
            if "C" not in letters:
                picture.channel_names = []
        return None
    if not set(letters) < set(picture.axes):
        raise ValueError(
            f"--axes got {option!r}, but the file has the axes {picture.axes} and the shape "
            f"{picture.shape}; give one letter for each axis, or some of those letters."
        )
    return given


def along_file_axes(recipe: Recipe, picture: Picture, chosen: Any) -> Recipe:
    """The recipe with each step's axes settled by the file's names for them."""
    ndim, channel = len(picture.axes), picture.channel_axis
    free = [a - ndim for a in range(ndim) if a - ndim != (-1 if channel == "rgb" else channel)]
    spatial = sorted(free, key=lambda axis: "ZYX".find(picture.axes[axis]))
    steps = []
    for step in recipe:
        axes = step.get("axes", chosen)
        if axes is None:
            count = find_operation(step["op"]).axis_count(step) or 2
            axes = None if spatial[-count:] == free[-count:] else spatial[-count:]
        elif (
            isinstance(axes, list)
            and channel in axes
            and all(-len(free) <= axis < 0 for axis in axes)
        ):
            axes = [free[axis] for axis in axes]  # Counted on one channel, in the viewer.
        steps.append(step if axes is None else step | {"axes": axes})
    return Recipe(steps)


def as_pending(picture: Picture) -> Pending:
    return replace(to_pending(picture.data), labels=tuple(picture.axes))


def _describe_result(picture: Picture, result: Pending, resolved: Recipe) -> Picture:
    new_axes = ("Q" if "T" in picture.axes else "T") * (result.ndim - len(picture.axes))
    native: dict[str, Any] = picture.native | {"chunks": getattr(picture.data, "chunks", None)}
    if "imagej" in native and (new_axes or result.dtype != picture.dtype):
        native["imagej"] = {
            k: v for k, v in native["imagej"].items() if k in ("Info", "LUTs", "mode", "tunit")
        }
    return replace(
        picture,
        data=result,
        axes=new_axes + picture.axes,
        native=native,
        recipe=json.dumps(resolved.to_dict()),
    )


def _output(picture: Picture, client: Any, report: Callable[[float], None]) -> Output:
    result, done, lazy = picture.data, 0.0, None
    if client is not None:
        from .._engine.lazy import to_dask

        lazy = to_dask(result)

    def read(box: Box) -> Array:
        nonlocal done
        share = math.prod(stop - start for start, stop in box) / math.prod(result.shape)
        if lazy is not None:
            part = client.compute(lazy[slices(box)]).result()
        else:
            part = result.read(
                box, lambda part_done, total: report(done + share * part_done / max(total, 1))
            )
        report(done := done + share)
        return part

    workers = 1 if client is None else min(max(sum(client.nthreads().values()), 1), 16)
    return Output(picture, read, lazy, SLAB_BYTES * workers)


def filter_file(task: Task, settings: Settings, report: Callable[[float], None]) -> list[str]:
    """Gives remarks for the user. `report` is told the share that is done."""
    source, target = task
    if target.exists() and not settings.overwrite:
        raise FileExistsError(
            f"{target} exists; pass --overwrite to replace it, or --skip-existing."
        )
    if target.is_dir() and not formats.is_zarr(target):
        raise FileExistsError(f"{target} is a folder but no Zarr store, so it is not replaced.")
    picture = formats.read(source, settings.series)
    remarks = []
    if picture.left_out:
        left = ", ".join(picture.left_out)
        if target.exists() and target.samefile(source):
            raise ValueError(f"replacing it would lose {left}; write to another file.")
        remarks.append(
            f"left out {left}" + ("; --series chooses another" if "series" in left else "")
        )
    chosen, image = apply_axes_option(picture, settings.axes), as_pending(picture)
    recipe = settings.recipe
    if recipe is None:
        from ..analysis.suggestion import suggestions_for

        (plane,) = along_file_axes(Recipe(["mean"]), picture, chosen)
        recipe = suggestions_for(image, None, plane.get("axes"), picture.channel_axis, None)[0]
        remarks += [f"found {recipe.noise}", f"{recipe.title}" + f": {recipe}" * bool(recipe)]
    recipe = along_file_axes(recipe, picture, chosen)
    result, resolved = recipe._plan(
        image, {"channel_axis": picture.channel_axis, "backend": settings.backend}
    )
    described = _describe_result(picture, result, resolved)
    formats.check_writable(target, described)
    target.parent.mkdir(parents=True, exist_ok=True)
    formats.write(target, _output(described, settings.client, report), settings.overwrite)
    return remarks
