"""From steps and an image to a plan: the pending result, its description and its record."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._catalogue import find_operation
from .._declaring import SAMPLED_PLANES, Operation, Planned, TitledImage
from .._engine import (
    Arguments,
    AxisChoice,
    Backend,
    Box,
    Confined,
    Grid,
    ImageSpec,
    Patched,
    Pending,
    Remark,
    axis_on_grid,
    box_on_grid,
    looks_like_rgb,
    merged_remarks,
    one_at_a_time,
    overlap,
    remarks_within,
    resolve_layout,
    same_grid,
    warning,
    with_same_store,
)
from .._io import full_box
from .._kernels import Array
from . import binding
from .images import ImageWithSpec, joined_channels
from .inputs import Inputs, check_scales, cut_like, second_image
from .page_doubts import DoubtListener, PageDoubt, WatchedStep, doubts_of
from .planes import Planes
from .rounding import RANGE_PARAMETERS, as_step_takes_it, planned_in_floats, rounded, rounding_step
from .several_images import step_for_image
from .split_channels import step_for_channel
from .steps import (
    AUTOMATIC,
    MEASURED,
    UNROUNDED,
    arguments_of,
    is_enabled,
    plain,
    references_of,
    without_measured,
)

_STAY_IN_FLOATS = "Start with a conversion to float32."
_SQUARE, _MOST_OBLONG = 1.02, 10


@dataclass(frozen=True)
class PlanOptions:
    inputs: Inputs = field(default_factory=dict)
    #: For the steps that name no axes of their own.
    axes: AxisChoice = None
    backend: Backend = "auto"
    #: Whether the default axes follow from their letters, as for files and layers.
    follows_letters: bool = False
    #: It keeps what steps have measured on this image and these inputs, for later plans.
    memory: dict[str, Any] | None = None
    #: For an image that is one channel, by the number of a step that measures one channel for all:
    #: that channel as the step would get it, or None if it is this one.
    measured_channels: Mapping[int, ImageWithSpec | None] = field(default_factory=dict)


@dataclass(eq=False)
class Plan:
    source: ImageWithSpec
    result: Pending
    spec: ImageSpec
    #: One for each step that was given, with the values that were found for it.
    resolved: list[Arguments] = field(default_factory=list)
    #: The steps as a result records them: with every parameter, and with their axes explained.
    recorded: list[Arguments] = field(default_factory=list)
    #: The steps that change this image, without their planes if those are all that it has.
    effective: list[Arguments] = field(default_factory=list)
    #: What the steps said as they were planned. Their planes are those of the source.
    remarks: list[Remark] = field(default_factory=list)
    #: Each is given a box of the source to look at, or None to choose for itself.
    #: It is also told whether to look for rounding and clipping.
    checks: list[Callable[[Box | None, bool], Iterable[Remark]]] = field(default_factory=list)
    watched: list[WatchedStep] = field(default_factory=list)
    #: For each named input whose frames a step averages, how many those are.
    frames: dict[str, int] = field(default_factory=dict)

    @property
    def described(self) -> ImageWithSpec:
        return ImageWithSpec(self.result, self.spec)

    @cached_property
    def grid(self) -> Grid:
        """How the result lies on the source."""
        return self.result.grid_on(self.source.image)

    @property
    def keeps_shape(self) -> bool:
        return self.grid == same_grid(self.source.image.ndim)

    def checked(self, shown: Box | None = None, with_levels: bool = True) -> list[Remark]:
        """Return all remarks, with those of the steps' checks, which read parts of the image.

        They look at the plane that is `shown`, or else at a few. Page steps check each page as it
        is computed, so they have remarks only on those that have been read.
        """
        found = [x for check in self.checks for x in check(shown, with_levels)]
        return merged_remarks([*self.remarks, *found, *(x.remark for x in self.page_doubts(shown))])

    def page_doubts(self, shown: Box | None = None) -> list[PageDoubt]:
        return [*doubts_of(self.watched, shown)]

    def tell_page_doubts(self, listener: DoubtListener) -> None:
        """The listener is called as the pages are computed, on any thread."""
        for step in self.watched:
            step.tell(listener)


def _for_labels(step: Arguments, title: str) -> Arguments:
    """Return the step in a form that gives only labels which the image has, or 0."""
    operation = find_operation(step["op"])
    if operation.effect(step) != "selects":
        raise TypeError(
            f"{title} holds labels, which {operation.title} does not suit. Choose Median, Opening, "
            "Closing or Majority; or select an image, with the labels as its region."
        )
    if step.get("mode") == "constant" and step.get("cval", 0) != 0:
        raise ValueError(f"cval got {step['cval']}, which could become a new label; give 0.")
    return operation.on_labels(step)


def _check_pages(spec: ImageSpec, grid: Grid) -> None:
    """Each run of pages is planned on its own, so a range would be taken from each."""
    if (axis := spec.page_axis) is None or spec.axes[axis].cut_from:
        return
    if len(spec.pages) < spec.page_count and any(
        x.source == axis and x.cut is not None for x in grid
    ):
        raise ValueError(
            f"{spec.title} has only {len(spec.pages)} of the {spec.page_count} pages of its "
            "document in one stack, so it cannot be cropped along them. Crop only along y and x."
        )


def _result_spec(
    operation: Operation, step: Arguments, given: ImageWithSpec, result: Pending
) -> ImageSpec:
    spec, effect, grid = given.spec, operation.effect(step), result.grid_on(given.image)
    if grid != same_grid(given.image.ndim):
        axis = binding.channel_number(spec, given.image.axis_names)
        # A smaller image would no longer pass for a color image.
        known = "rgb" if spec.channel_axis == "auto" and axis is not None else spec.channel_axis
        spec = replace(spec, channel_axis=axis if known not in ("auto", "rgb") else known)
        _check_pages(spec, grid)
        spec = spec.on_grid(grid, result.shape)
        if spec.channel_axis == "auto" and grid[-1].cut is not None and looks_like_rgb(spec.shape):
            spec = replace(spec, channel_axis=None)  # Three or four columns are no colors.
    kind = spec.kind
    if effect == "masks" or (kind == "mask" and result.dtype != bool):
        kind = "mask" if effect == "masks" else "intensity"
    range_dtype = spec.range_dtype
    if effect in ("rescales", "masks") or result.dtype.kind != "f":
        range_dtype = None
    elif spec.dtype.kind in "iu" and operation.is_preparatory:
        range_dtype = spec.dtype
    has_source_range = spec.has_source_range and effect not in ("rescales", "masks")
    return replace(
        spec,
        dtype=result.dtype,
        kind=kind,
        range_dtype=range_dtype,
        has_source_range=has_source_range,
    )


def _takes_frames(operation: Operation, name: str, step: Arguments) -> bool:
    """Return whether that second image's outer axes hold frames of its own, which are averaged."""
    averages = getattr(operation.parameters[name].kind, "averages_frames", False)
    return averages and np.size(step.get("axes") or ()) < 3


def _on_cut_flat(operation: Operation, seconds: Mapping[str, ImageWithSpec]) -> list[Remark]:
    """A drift's crop takes too little to matter."""
    name = operation.divides_by_mean_of
    axes = seconds[name].spec.axes if name in seconds else ()
    if np.prod([axis.length / axis.cut_from[0][1] for axis in axes[-2:] if axis.cut_from]) > 0.8:
        return []
    text = f"{operation.title} follows a crop, so the brightness depends on where the crop lies."
    return [warning(f"{text} Move it before the crop.")]


def _aspect_for(operation: Operation, step: Arguments, spec: ImageSpec) -> Arguments:
    """Return the argument that says how oblong the pixels are, if they are and the step asks."""
    name, axes = operation.takes_aspect, {axis.letter: axis for axis in spec.axes}
    if name is None or step.get(name) is not None or not axes.keys() >= {"Y", "X"}:
        return {}
    ratio = abs(axes["Y"].spacing / axes["X"].spacing)
    is_oblong = axes["Y"].unit == axes["X"].unit and _SQUARE < max(ratio, 1 / ratio) <= _MOST_OBLONG
    return {name: round(ratio, 3)} if is_oblong else {}


def _is_color(axis: int, alpha: tuple[int, ...], box: Box) -> Array:
    return ~np.isin(np.arange(*box[axis]), alpha).reshape(-1, *[1] * (-axis - 1))


def _with_own_alpha(result: Pending, source: ImageWithSpec) -> Pending:
    """The filters pass alpha through only as the last of two or four samples."""
    image, spec = source
    if not spec.alpha or result.shape != image.shape:
        return result
    mask = partial(_is_color, spec.letters.index("S") - image.ndim, spec.alpha)
    return image.made_into(Confined((result, image), full_box(image.shape), mask))


def _within(patches: list[Box], result: Pending, image: Pending) -> Pending:
    """Return the result in these boxes, and the image elsewhere. A new mask is empty there."""
    if result.dtype == bool and image.dtype != bool:
        return result.made_into(
            Patched((result, Pending(np.broadcast_to(False, image.shape))), patches)
        )
    return result.made_into(Patched((result, image), patches))


def _moved_axes(axes: AxisChoice, ndim: int, result: Pending, grid: Grid) -> AxisChoice:
    """Return the same axes of a result on that grid, without those that have gone."""
    if axes is None or grid == same_grid(ndim):
        return axes
    listed: Any = [axes] if isinstance(axes, int | str) else axes
    moved: list[Any] = [
        a if isinstance(a, str) else axis_on_grid(int(a), ndim, grid) for a in listed
    ]
    return [a for a in moved if isinstance(a, int) or a in result.axis_names] or None


class _Planner:
    """Takes the steps one by one.

    While steps name their channels, each channel is an image of its own, with its own type.
    """

    def __init__(self, source: ImageWithSpec, options: PlanOptions) -> None:
        self.plan, self._options = Plan(source, *source), options
        self._axes = options.axes
        self._whole = source
        self._channels: list[ImageWithSpec] = []
        #: For each of those, the default axes as they lie on it.
        self._channel_axes: list[AxisChoice] = []
        #: Whether the last step has left the rounding to a later one.
        self._is_open = True
        #: The planes that steps have found the brightest, by the shape of their image.
        self._brightest: dict[tuple[int, ...], list[Box]] = {}

    def add(self, given: Arguments) -> None:
        given = without_measured(given)
        own = self._whole.spec.channel
        step = step_for_image(given, self.plan.source.spec, self.plan.remarks)
        step = step if own is None or step is None else step_for_channel(step, *own)
        found: Arguments = {}
        if step is not None and not is_enabled(step):
            self.plan.recorded.append(step)
        elif step is not None:
            self._infer_channel_axis(step)
            found = self._add_to_channels(step) if "channels" in step else self._add_to_all(step)
        self.plan.resolved.append(given | found)
        self._is_open = UNROUNDED in given

    def finish(self) -> Plan:
        self._join()
        # The step that would have rounded may be switched off, or be for another channel.
        if (dtype := self._whole.spec.rounded_dtype) is not None and not self._is_open:
            self._add_to_all(rounding_step(dtype, *self.plan.effective[-1:]))
        self.plan.result = _with_own_alpha(self._whole.image, self.plan.source)
        self.plan.spec = self._whole.spec
        self.plan.remarks = merged_remarks(self.plan.remarks)
        return self.plan

    def _infer_channel_axis(self, step: Arguments) -> None:
        image, spec = self._whole
        if (axis := binding.channel_axis_as_recorded(step, spec)) is not None:
            self._whole = ImageWithSpec(image, replace(spec, channel_axis=axis))
            if (source := self.plan.source).spec.shape == spec.shape:
                self.plan.source = source._replace(spec=replace(source.spec, channel_axis=axis))

    def _join(self) -> None:
        if self._channels:
            (image, spec), before = joined_channels(self._channels), self._whole.spec
            is_rgb = self._whole.channel_number == -1 and before.channel_axis in ("auto", "rgb")
            axis = "rgb" if is_rgb else spec.channel_axis
            self._whole = ImageWithSpec(image, replace(spec, channel_axis=axis, alpha=before.alpha))
            self._axes, self._channels = self._channel_axes[0], []

    def _add_to_all(self, step: Arguments) -> Arguments:
        self._join()
        own = self._whole.spec.channel
        channels = None if own is None else ([own[0]], own[1])
        self._whole, self._axes, found = self._run(step, self._whole, self._axes, channels)
        return found

    def _add_to_channels(self, step: Arguments) -> Arguments:
        whole, numbers = self._whole, step["channels"]
        if "channel_axis" in step:
            self._join()
            own = binding.bound(step, self._whole.spec, whole.image.axis_names, None, False, [])
            whole = ImageWithSpec(
                self._whole.image, replace(self._whole.spec, channel_axis=own["channel_axis"])
            )
        axis = whole.channel_number
        count = 1 if axis is None else whole.spec.shape[axis]
        if axis is not None and whole.spec.channel_axis in ("auto", "rgb"):
            count -= resolve_layout(whole.spec.shape, None, whole.spec.channel_axis).has_alpha
        if max(numbers) >= count:
            advice = "" if axis is not None else " If it has channels, say which axis holds them."
            raise ValueError(
                f"channels got {numbers}, but {whole.spec.title} has {count} channel(s), which are "
                f"counted from 0.{advice}"
            )
        if axis is None:
            return self._add_to_all(step)
        if not self._channels:
            self._channels = [whole.channel(axis, n) for n in range(whole.spec.shape[axis])]
            self._channel_axes = [self._axes] * len(self._channels)
        given = joined_channels([self._channels[number] for number in numbers])
        result, axes, found = self._run(
            step, given, self._channel_axes[numbers[0]], (numbers, count)
        )
        axis = result.channel_number
        if axis is None or result.spec.shape[axis] != len(numbers):
            raise ValueError("A step that mixes the channels cannot name some; leave out channels.")
        for place, number in enumerate(numbers):
            self._channels[number], self._channel_axes[number] = result.channel(axis, place), axes
        return found

    def _run(
        self,
        step: Arguments,
        given: ImageWithSpec,
        axes: AxisChoice,
        channels: tuple[Sequence[int], int] | None,
    ) -> tuple[ImageWithSpec, AxisChoice, Arguments]:
        given = as_step_takes_it(step, given)
        (image, spec), plan, options = given, self.plan, self._options
        if spec.kind == "labels":
            step = _for_labels(step, spec.title)
        operation, names = find_operation(step["op"]), image.axis_names
        step = binding.bound(step, spec, names, axes, options.follows_letters, plan.remarks)
        patches = self._patches(step, given)
        if patches == []:  # As for the other pages of a document, nothing is measured or resolved.
            plan.recorded.append(binding.as_recorded(_complete(step), spec, names))
            return given if UNROUNDED in step else rounded(given), axes, {}
        seconds = {
            name: cut_like(
                second_image(reference, options.inputs, plan.source, given, channels, plan.remarks),
                given,
                _takes_frames(operation, name, step),
            )
            for name, reference in references_of(step).items()
        }
        shared, number = operation.shared_through, len(plan.resolved)
        is_open = shared is not None and spec.channel is not None and shared[0] not in step
        if shared and is_open and (measured := options.measured_channels.get(number)):
            seconds[shared[0]] = measured
        arguments: Arguments = {"channel_axis": spec.channel_axis, "backend": options.backend}
        arguments |= arguments_of(step)
        arguments |= {name: TitledImage(own.image, own.spec.title) for name, own in seconds.items()}
        arguments |= (aspect := _aspect_for(operation, step, spec))
        plan_step = partial(self._planned, operation, step, given)
        if spec.rounded_dtype is None:
            planned, rounded_dtype = plan_step(arguments), None
        else:
            planned, rounded_dtype = planned_in_floats(operation, arguments, given, plan_step)
        planned.resolved.update(aspect)
        planned.remarks.extend(_on_cut_flat(operation, seconds))
        if is_open and number not in options.measured_channels:
            text = (
                f"{operation.title} measures this channel alone, and may move it unlike the others."
            )
            planned.remarks.append(
                warning(f"{text} Open all channels of the file to move them alike.")
            )
        found: Arguments = (
            {MEASURED: True} if planned.resolved.keys() & {*operation.measured} else {}
        )
        if plan.source.spec.image_count > 1 and planned.resolved:
            found[AUTOMATIC] = sorted(planned.resolved)
        for name, pairs in planned.pairs.items():
            check_scales(spec, seconds[name].spec, pairs)
            count = math.prod(n for a, n in enumerate(seconds[name].image.shape) if a not in pairs)
            if count > 1:  # An axis without a partner is either averaged or refused.
                plan.frames[references_of(step)[name].name] = count
        self._note(operation, planned, given, patches)
        used = {name: value for name, value in step.items() if operation.counts(name, step)}
        plan.recorded.append(
            binding.as_recorded(_complete(used | planned.resolved | found), spec, names)
        )
        plan.effective.append({k: v for k, v in step.items() if k != "planes" or patches})
        result = planned.result if patches is None else _within(patches, planned.result, image)
        axes = _moved_axes(axes, image.ndim, result, result.grid_on(image))
        spec = replace(_result_spec(operation, step, given, result), rounded_dtype=rounded_dtype)
        outcome = ImageWithSpec(result, spec)
        if rounded_dtype is not None and UNROUNDED not in step:
            outcome = self._rounded_after(step, outcome)
        return outcome, axes, planned.resolved

    def _rounded_after(self, step: Arguments, given: ImageWithSpec) -> ImageWithSpec:
        image, spec = given
        assert spec.rounded_dtype is not None
        rounding = rounding_step(spec.rounded_dtype, step)
        operation = find_operation(rounding["op"])
        planned = operation.plan(
            image, arguments_of(rounding) | {"channel_axis": spec.channel_axis}
        )
        levels = planned.levels and replace(
            planned.levels, title="The last step", remedy=_STAY_IN_FLOATS
        )
        self._note(operation, planned._replace(levels=levels), given, None)
        return ImageWithSpec(planned.result, rounded(given).spec)

    def _planned(
        self, operation: Operation, step: Arguments, given: ImageWithSpec, arguments: Arguments
    ) -> Planned:
        image, title, memory = given.image, given.spec.title, self._options.memory
        if memory is None or not operation.measures(arguments):
            return operation.plan(image, arguments, title)
        kinds: Any = [operation.parameters[name].kind for name in operation.measured]
        names = [name for kind in kinds for name in kind.depends_on]
        own = [
            (operation.defaults | step).get(name)
            for name in (*names, "op", "axes", "channel_axis", "channels")
        ]
        with one_at_a_time(memory):
            if (key := repr([self.plan.recorded, own])) not in memory:
                first = operation.plan(image, arguments, title)
                wanted = {*names, *operation.measured}
                kept = {name: value for name, value in first.resolved.items() if name in wanted}
                memory[key] = (
                    kept,
                    [*first.remarks],
                    first.brightest_planes,
                    with_same_store(first.before),
                )
                return first
        kept, remarks, brightest, shared = memory[key]
        planned = operation.plan(shared(image), arguments | kept, title)
        return planned._replace(
            resolved=planned.resolved | kept,
            remarks=[*remarks, *planned.remarks],
            brightest_planes=brightest,
        )

    def _patches(self, step: Arguments, given: ImageWithSpec) -> list[Box] | None:
        """Return the boxes that the step is limited to, or None if it takes all of the image."""
        if "planes" not in step:
            return None
        letters = binding.letters_with_channels(given.spec, given.image.axis_names)
        boxes = Planes.parse(step["planes"]).boxes(given.spec, letters)
        return None if boxes == [full_box(given.spec.shape)] else boxes

    def _note(
        self,
        operation: Operation,
        planned: Planned,
        given: ImageWithSpec,
        patches: list[Box] | None,
    ) -> None:
        remarks, found, spec = planned.remarks, planned.resolved.get("value_range"), given.spec
        if found and spec.range_dtype is not None:
            text = (
                f"{operation.title} takes {found[0]:g} for black and {found[1]:g} for white, as "
                f"the values are floats and no longer {spec.range_dtype}. Give it a value range to "
                "choose others."
            )
            remarks = [*remarks, warning(text)]
        brightest = self._brightest.setdefault(spec.shape, [])
        brightest += planned.brightest_planes
        planned, source = planned._replace(brightest_planes=[*brightest]), self.plan.source
        grid = given.image.grid_on(source.image)

        def placed(remark: Remark) -> Remark:
            return remark.on_source(grid).with_pages(source.spec.pages)

        def check(shown: Box | None, with_levels: bool) -> Iterable[Remark]:
            box = shown and box_on_grid(shown, grid, spec.shape)
            parts = [overlap(own, box or own) for own in patches or ()]
            boxes = [box] if patches is None else [*filter(None, parts)][:SAMPLED_PLANES]
            return (placed(remark) for own in boxes for remark in planned.checked(own, with_levels))

        self.plan.remarks += map(placed, remarks_within(remarks, patches or ()))
        if planned.page_log is not None:
            number, pages = len(self.plan.resolved), source.spec.pages
            watched = WatchedStep(number, planned.page_log, planned.layout, grid, pages)
            self.plan.watched.append(watched)
        self.plan.checks += [check] if planned.checks or planned.levels else []


def _complete(step: Arguments) -> Arguments:
    """Return the step with every default written out, so that a later default cannot change it."""
    operation = find_operation(step["op"])
    own = {
        name: value for name, value in operation.defaults.items() if operation.counts(name, step)
    }
    filled = {"op": step["op"]} | own | step
    return {k: v if isinstance(v, dict) else plain(v) for k, v in filled.items() if k != "backend"}


def plan(
    steps: Iterable[Arguments], source: ImageWithSpec, options: PlanOptions | None = None
) -> Plan:
    """Check the steps against the image and resolve their defaults, but compute no result."""
    planner = _Planner(source, options or PlanOptions())
    for step in steps:
        planner.add(step)
    return planner.finish()


def plan_as_type(
    steps: Iterable[Arguments], source: ImageWithSpec, options: PlanOptions, dtype: str | None
) -> Plan:
    """As `plan`, for a result of this type. Float32 and float64 are not rounded on the way.

    Black and white stay what they would be without the conversion.
    """
    steps, conversion = list(steps), {"op": "convert", "dtype": dtype}
    if dtype not in ("float32", "float64"):
        return plan(steps if dtype is None else [*steps, conversion], source, options)
    open_ended = [
        number
        for number, step in enumerate(steps)
        if any(find_operation(step["op"]).takes(name) for name in RANGE_PARAMETERS)
    ]
    # Some arguments, such as a fraction as cval, are right only for floats.
    with suppress(ValueError):
        resolved = plan(steps[: max(open_ended, default=-1) + 1], source, options).resolved
        for number in open_ended:
            steps[number] = steps[number] | {
                name: value for name, value in resolved[number].items() if name in RANGE_PARAMETERS
            }
    return plan([conversion, *steps, conversion], source, options)
