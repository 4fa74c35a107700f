"""What a recipe makes of a file's picture, with the rules for palettes and color models."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._engine import Arguments, ImageSpec, Pending, note, to_pending
from .._io import Nearest, Picture, Pixels, Usage, as_rgb, on_grid, without_palette
from .contrast import new_contrast_limits
from .images import ImageWithSpec
from .palettes import plan_on_indices
from .planning import Plan, PlanOptions, plan_as_type
from .steps import effects_of, enabled

#: These are not meant to give new colors.
_DENOISING = {"selects", "smooths"}


class PlannedPicture(NamedTuple):
    picture: Picture
    plan: Plan
    #: What the source had that does not fit the result's new shape.
    lost: list[str]


def described_picture(picture: Picture, title: str = "the file") -> ImageWithSpec:
    spec = ImageSpec(
        picture.axis_records,
        picture.dtype,
        "intensity" if picture.palette is None else "palette",
        picture.channel_axis,
        alpha=() if picture.channel_axis == "rgb" else picture.samples.alpha,
        pages=picture.pages.numbers,
        page_count=picture.pages.total,
        images=picture.place.numbers,
        image_count=picture.place.total,
        channel_names=picture.channel_names,
        title=title,
    )
    return ImageWithSpec(replace(to_pending(picture.data), axis_names=tuple(picture.axes)), spec)


def _holding(picture: Picture, found: Plan, data: Pixels) -> PlannedPicture:
    result, lost = on_grid(picture, found.grid, data)
    has_limits = any(channel.limits for channel in result.channels)
    if has_limits and new_contrast_limits(found.source, found.described) is not None:
        result = result.without_limits()
    return PlannedPicture(result, found, lost)


def plan_picture(
    steps: Sequence[Arguments],
    picture: Picture,
    options: PlanOptions,
    dtype: str | None,
    computed: Callable[[Pending], Pixels],
) -> PlannedPicture:
    """`computed` gives the samples of a pending result, which are read as the file is written."""
    effects, remarks = effects_of(steps) | ({"adjusts"} if dtype else set()), []
    weighs_colors = any(step.get("color", "channels") != "channels" for step in enabled(steps))
    if picture.samples.model in ("lab", "ycbcr") and (weighs_colors or not effects <= _DENOISING):
        remarks.append(note("Converted to RGB, in which these steps keep the hues."))
        picture = as_rgb(picture)
    usage = None if picture.palette is None else Usage.of(picture.data, picture.palette)
    if usage is not None and dtype is None:
        found = plan_on_indices(steps, described_picture(picture), usage, options)
        if found is not None:
            return _holding(picture, found, computed(found.result))
    colors = without_palette(picture)
    found = plan_as_type(steps, described_picture(colors), options, dtype)
    found.remarks[:0] = remarks
    if usage is None:
        return _holding(colors, found, computed(found.result))
    may_stay = effects <= ({"selects"} if usage.is_grey_photograph else _DENOISING)
    if not (may_stay and found.keeps_shape and found.spec.dtype == colors.dtype):
        found.remarks.append(note("Its palette's colours became the values."))
        return _holding(colors, found, computed(found.result))
    found.remarks.append(note(f"Kept to the {len(usage.used)} colours of its palette."))
    nearest = Nearest(computed(found.result), picture.data, usage)
    return PlannedPicture(replace(picture, data=nearest), found, [])
