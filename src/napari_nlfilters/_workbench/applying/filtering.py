"""A recipe bound to one layer's data and to the part of it that should change."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes

from ..._declaring import SOURCE, Reference
from ..._engine import (
    Arguments,
    Backend,
    Box,
    Confined,
    Progress,
    Remark,
    has_gpu_driver,
    keeps_colors,
    log_remarks,
    merged_remarks,
    note,
    remarks_within,
    warning,
)
from ..._io import full_box
from ..._kernels import Array, ValueBounds
from ..._recipes import (
    MissingInputError,
    Plan,
    Planes,
    PlanOptions,
    enabled,
    measures,
    new_contrast_limits,
    plan,
    plan_on_colors,
    references_of,
    reshapes,
    spatial_axes,
    stays_in_plane,
)
from ...recipe import Recipe
from ..sources.fingerprints import memory_for
from ..sources.geometry import slice_box
from ..sources.regions import drawn_mask, region_mask
from ..sources.source import Source
from .channel_crops import for_layer, is_left_out
from .outcomes import Outcome, outcome_of
from .provenance import PARTIAL, extended
from .second_layers import InputLayers, for_other_layer, measured_layers, with_names

_LEFT_OUT = "Crop leaves this channel out, so its result is hidden and is not saved."


class Scope(NamedTuple):
    """The part of a layer that changes; None for either means no limit."""

    bounds: Box | None = None
    mask: Callable[[Box], Array] | None = None

    @classmethod
    def of(
        cls,
        viewer: ViewerModel,
        layer: Image,
        current_plane: bool = False,
        region: Layer | None = None,
    ) -> Scope:
        bounds = slice_box(viewer, layer, 2) if current_plane and layer.ndim > 2 else None
        return cls(bounds, None if region is None else region_mask(viewer, layer, region))

    @property
    def is_partial(self) -> bool:
        return self.bounds is not None or self.mask is not None


class Output(NamedTuple):
    """What steps have given, before it is shaped for a layer."""

    #: It is None once it has been dropped to save memory.
    result: Source | None
    #: As in a `Plan`.
    recorded: Sequence[Arguments] = ()
    remarks: Sequence[Remark] = ()
    backend_note: str = ""
    #: As in a `Plan`.
    frames: Mapping[str, int] = MappingProxyType({})

    def followed_by(self, later: Output) -> Output:
        remarks = merged_remarks([*self.remarks, *later.remarks])
        recorded, frames = [*self.recorded, *later.recorded], {**self.frames, **later.frames}
        return later._replace(recorded=recorded, remarks=remarks, frames=frames)


def sources_of(layers: InputLayers) -> dict[Any, Source]:
    def source(name: str, own: Any) -> Source:
        if isinstance(own, Image | Labels):
            return Source.of(own)
        return own if isinstance(own, Source) else Source.of_array(own, name)

    return {key: source(str(key), own) for key, own in layers.items()}


@dataclass(frozen=True, eq=False)
class Filtering:
    source: Source
    recipe: Recipe
    scope: Scope = Scope()  # noqa: RUF009
    backend: Backend = "auto"
    #: The recipe's named inputs as they were when it was made, and the layers that hold them.
    inputs: Mapping[Any, Source] = field(default_factory=dict)
    layers: InputLayers = field(default_factory=dict)
    #: By the number of a step that measures one channel for all: that channel's layer, and the
    #: steps before on it. They are None for this layer's own channel.
    measured: Mapping[int, tuple[Layer, Filtering | None]] = field(default_factory=dict)
    #: Whether the layer is a channel that a crop does not keep.
    is_left_out: bool = False

    @classmethod
    def of(
        cls,
        viewer: ViewerModel,
        layer: Image,
        steps: Iterable[Arguments],
        scope: Scope = Scope(),  # noqa: B008
        backend: Backend = "auto",
    ) -> Filtering:
        """The steps hold their second images as `SecondLayer` values."""
        left_out = is_left_out(steps := list(steps), layer)
        recipe, layers = with_names(viewer, for_layer(steps, layer), layer)
        measured: dict[int, tuple[Layer, Filtering | None]] = {}
        for number, other in measured_layers(viewer, steps, layer).items():
            before = for_other_layer(viewer, steps[:number], layer, other)
            measured[number] = other, None if other is layer else cls.of(viewer, other, before)
        source = Source.of(layer, viewer)
        drawn = {
            key: drawn_mask(viewer, layer, own)
            for key, own in layers.items()
            if isinstance(own, Shapes)
        }
        inputs = sources_of(layers | drawn)
        inputs |= {key: replace(inputs[key], name=layers[key].name) for key in drawn}
        return cls(source, recipe, scope, backend, inputs, layers, measured, left_out)

    def part(self, source: Source, start: int, stop: int) -> Filtering:
        """Return those of its steps, for what the steps before them have given."""
        measured = {n - start: own for n, own in self.measured.items() if start <= n < stop}
        recipe = Recipe(self.recipe.steps[start:stop])
        return replace(self, source=source, recipe=recipe, measured=measured)

    @cached_property
    def _is_plane_recorded(self) -> bool:
        """Whether steps that each name the scope's plane give what all of them give on it."""
        steps, bounds, spec = enabled(self.recipe), self.scope.bounds, self.source.spec
        if bounds is None or reshapes(steps) or any("planes" in step for step in steps):
            return False
        # In a rolled view, a later step's window would reach beyond what the first has changed.
        is_upright = all(bounds[a] == (0, spec.shape[a]) for a in spatial_axes(spec.letters)[-2:])
        return all(is_upright and stays_in_plane(step) for step in steps[1:])

    @cached_property
    def _is_confined(self) -> bool:
        """Whether the scope limits the result in a way that no recipe can say."""
        return self.scope.mask is not None or (
            self.scope.is_partial and not self._is_plane_recorded
        )

    @cached_property
    def plan(self) -> Plan:
        source, found = self.source, self._planned(self.recipe.steps)
        if self.scope.bounds is not None and self._is_plane_recorded:
            # Automatic values follow from all of the image, as they do without a scope.
            planes = Planes.of_box(self.scope.bounds, source.spec).value
            whole, found = found, self._planned([s | {"planes": planes} for s in found.resolved])
            found.resolved = whole.resolved
            found.remarks = [*remarks_within(whole.remarks, [self.scope.bounds])]
        if self._is_confined:
            if not found.keeps_shape:
                raise ValueError(
                    "A step that changes the shape cannot be limited to a plane or region; filter "
                    "all of the layer."
                )
            bounds = self.scope.bounds or full_box(source.image.shape)
            confined = Confined((found.result, source.image), bounds, self.scope.mask)
            found.result = found.result.made_into(confined)
        return found

    @property
    def _sources(self) -> list[Source]:
        return [self.source, *self.inputs.values()]

    def options_for(self, steps: list[Arguments]) -> PlanOptions:
        inputs = {key: own.described for key, own in self.inputs.items()}
        others = {number: own for number, (_, own) in self.measured.items()}
        memory = None
        if measures(steps):
            sources = [x for own in (self, *others.values()) if own for x in own._sources]
            earlier = repr([own and own.recipe for own in others.values()])
            memory = memory_for(sources).setdefault(earlier, {})
        channels = {
            number: None if own is None else own.plan.described for number, own in others.items()
        }
        return PlanOptions(inputs, None, self.backend, True, memory, channels)

    def _planned(self, steps: list[Arguments]) -> Plan:
        source, options = self.source, self.options_for(steps)
        try:
            found = None
            if source.palette is not None:
                found = plan_on_colors(steps, source.described, source.palette, options)
            found = found or plan(steps, source.described, options)
        except MissingInputError as error:
            raise ValueError(
                f"Choose the layer for the input {error.name!r}, or its file. In Python, give it "
                f"as inputs={{{error.name!r}: layer}}."
            ) from None
        has_colors = source.is_rgb and found.grid[-1].source == source.image.ndim - 1
        if has_colors and not keeps_colors(found.grid[-1], found.result.shape[-1]):
            raise ValueError(
                f"{source.name!r} is a color layer, which cannot be cropped along its colors. "
                "Right-click it and choose Split RGB to get a layer for each."
            )
        return found

    def remarks_at(self, shown: Box | None) -> list[Remark]:
        """Return the notes and warnings. Checks read the plane that is shown, or else a few."""
        spec = self.source.spec
        has_channels = isinstance(spec.channel_axis, int) and spec.shape[spec.channel_axis] > 1
        takes_all = has_channels and any("channels" not in step for step in self.recipe)
        lone = [
            f"{own.spec.title} holds one channel of its file, and serves all channels here. If "
            "each channel needs its own, open both files with this plugin."
            for own in self.inputs.values()
            if takes_all and own.spec.channel
        ]
        crossed = [
            f"{own.spec.title} serves channel {spec.channel[0] + 1} too. To give each channel its "
            "own, choose the layer with the same channel as the layer that you filter."
            for key, own in self.inputs.items()
            if isinstance(key, Reference) and key.name != SOURCE and self._takes(key)
            if spec.channel and own.spec.channel and own.spec.channel[1] == spec.channel[1]
        ]
        found = [*self.plan.checked(shown), *map(warning, lone + crossed)]
        found += [note(_LEFT_OUT)] * self.is_left_out
        return merged_remarks(own.on_source(self.source.grid) for own in found)

    def _takes(self, reference: Reference) -> bool:
        return any(reference in references_of(step).values() for step in self.plan.recorded)

    @cached_property
    def limits(self) -> ValueBounds | None:
        return new_contrast_limits(self.source.described, self.plan.described)

    def backend_note(self) -> str:
        """Which processor runs it and why, on a machine that has a choice."""
        return f"{self.plan.result.choice()}." if has_gpu_driver() else ""

    @property
    def used_layers(self) -> list[Layer]:
        others = (
            x for layer, own in self.measured.values() if own for x in (layer, *own.used_layers)
        )
        return [*(own for own in self.layers.values() if isinstance(own, Layer)), *others]

    def run(self, progress: Progress | None) -> Output:
        source, found = self.source, self.plan
        result = source.holding(source.realize(found.result, progress), found)
        remarks = self.remarks_at(None)
        if source.is_lazy:  # Its pages are computed later.
            found.tell_page_doubts(lambda doubts, *_: log_remarks(own.remark for own in doubts))
        return Output(result, found.recorded, remarks, self.backend_note(), found.frames)

    def outcome(self, output: Output, progress: Progress | None, shown: Box | None) -> Outcome:
        """`output` is that of its steps, or of the first few. If lazy, only `shown` is computed."""
        source, result = self.source, output.result
        assert result is not None
        history = extended(
            source, output.recorded, self.inputs, output.remarks, progress, output.frames
        )
        if self._is_confined:
            history = history._replace(record=history.record.lacking(PARTIAL))
        limits = new_contrast_limits(source.described, result.described)
        return outcome_of(source, result, history, len(output.recorded), limits, shown, progress)

    def compute(self, progress: Progress | None, shown: Box | None = None) -> Outcome:
        return self.outcome(self.run(progress), progress, shown)
