"""An editable list of steps from one layer, with the output of each step kept."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._engine import Arguments, Box, ImageSpec, Progress, Remark, merged_remarks, share_of
from ..._recipes import (
    PlanOptions,
    ends_channel_run,
    new_contrast_limits,
    only_reshapes,
    plan,
    with_letters,
)
from ...recipe import Recipe
from ..jobs import Job
from ..sources.geometry import shown_box
from ..sources.source import Source
from .filtering import Filtering, Scope, sources_of, with_seeds
from .links import check_no_loop, follows, link_of, unlink
from .outcomes import Outcome, outcome_of
from .provenance import extended
from .results import (
    fits,
    follow,
    has_given_name,
    hide_inputs,
    hide_what_would_mix,
    name_for,
    new_layer,
    record,
    show_new,
    write,
)
from .second_layers import layers_in, with_file_names, with_names, without_removed
from .undo import check_unlocked

#: Outputs beyond this many bytes are dropped, earliest first, and computed again when needed.
_KEPT_BYTES = 2 * 2**30


@dataclass(eq=False)
class Entry:
    step: Arguments
    #: Whether its output has a layer of its own. The last step's is always shown.
    is_shown: bool = False
    layer: Any = None


class _Output(NamedTuple):
    #: The steps so far and the layers that they take. While both stay, so does the output.
    key: tuple[Recipe, list[int]]
    #: It is None once it has been dropped to save memory.
    result: Source | None
    #: For all steps so far, as in a `Plan`.
    resolved: list[Arguments]
    recorded: list[Arguments]
    remarks: list[Remark]


class State(NamedTuple):
    """Two chains with equal states give equal layers."""

    steps: tuple[Recipe, list[int]]
    shown: list[bool]


class Chain:
    def __init__(self, viewer: ViewerModel, source: Image) -> None:
        self._viewer, self.source = viewer, source
        self.entries: list[Entry] = []
        #: The layer with the last step's output.
        self.result: Any = None
        #: By the number of their last step.
        self._outputs: dict[int, _Output] = {}
        #: The layers that show outputs, and how many steps the last of them has been through.
        self.layers: list[Layer] = []
        self.shown_steps = 0
        self._shown_state: State | None = None

    @classmethod
    def leading_to(cls, viewer: ViewerModel, layer: Image) -> Chain:
        """The chain of linked layers that ends in this one, or else an empty one from it."""
        chain, outputs = cls(viewer, layer), list[Layer]()
        while (link := link_of(chain.source)) and link.steps and link.sources[0] in viewer.layers:
            # A chain cannot take one of its own results as an input, so it starts at that.
            if any(follows(other, chain.source) for other in chain.inputs):
                break
            entries = [Entry(step) for step in link.steps]
            if chain.result is None:
                chain.result = chain.source
            else:
                entries[-1].is_shown, entries[-1].layer = True, chain.source
            chain.entries[:0] = entries
            outputs.append(chain.source)
            chain.source = link.sources[0]
        chain.layers, chain.shown_steps = outputs, len(chain.entries)
        chain._shown_state = chain.state
        return chain

    @property
    def steps(self) -> list[Arguments]:
        """They hold their second images as layers."""
        return [entry.step for entry in self.entries]

    @property
    def inputs(self) -> list[Layer]:
        return layers_in(self.steps)

    @property
    def state(self) -> State:
        steps = with_names(self._viewer, self.steps, self.source)[0], [*map(id, self.inputs)]
        return State(steps, [entry.is_shown for entry in self.entries[:-1]])

    @property
    def is_applied(self) -> bool:
        """Whether the layers show the steps as they are now."""
        return self.state == self._shown_state if self.result is not None else not self.entries

    @property
    def recipe(self) -> Recipe:
        """The steps for other images. Where they count axes, they say which axes those are."""
        recipe, inputs = with_names(self._viewer, self.steps, self.source)
        steps = [with_letters(step, self.spec_before(n)) for n, step in enumerate(recipe)]
        return with_file_names(Recipe(steps), inputs)

    @property
    def methods(self) -> str:
        spec = Source.of(self.source, self._viewer).spec
        spacing = {axis.letter: (abs(axis.spacing), axis.unit) for axis in spec.axes}
        return self.recipe.to_methods(spacing, spec.letters)

    @property
    def remarks(self) -> list[Remark]:
        """What the user should know about how the steps of the last run suited the data."""
        return self._outputs[max(self._outputs)].remarks if self._outputs else []

    def spec_before(self, number: int) -> ImageSpec:
        """Return the axes of the image that this step gets. No result is computed for that."""
        source = Source.of(self.source, self._viewer).described
        steps = [step for step in self.steps[:number] if only_reshapes(step)]
        try:
            return plan(steps, source, PlanOptions(follows_letters=True)).spec
        except (TypeError, ValueError):  # It is reported when the steps are used.
            return source.spec

    def owns(self, layer: Layer | None) -> bool:
        return layer in self.layers

    def forget_outputs(self) -> None:
        self._outputs = {}

    def mark_outdated(self) -> None:
        """The same steps now mean something else."""
        self._shown_state = None

    def forget_removed(self) -> None:
        """Let go of the layers that are no longer in the viewer."""
        self.layers = [layer for layer in self.layers if layer in self._viewer.layers]
        self.result = self.result if self.owns(self.result) else None
        for entry in self.entries:
            entry.step = without_removed(self._viewer, entry.step)
            if entry.layer is not None and not self.owns(entry.layer):
                entry.is_shown, entry.layer = False, None

    def job(self) -> Job:
        """Bring the layers up to date, computing from the first changed step on."""
        check_no_loop(self.inputs, self.layers)
        state = self.state
        viewer, entries, steps = self._viewer, list(self.entries), self.steps
        source, on_screen = Source.of(self.source, self._viewer), shown_box(viewer, self.source)
        recipe, layers = with_names(viewer, steps, self.source)
        inputs = sources_of(layers)
        keys = [
            (Recipe(recipe.steps[: n + 1]), [*map(id, layers_in(steps[: n + 1]))])
            for n in range(len(steps))
        ]
        known = {n: own for n, own in self._outputs.items() if n < len(keys) and own.key == keys[n]}
        shown = [n for n, entry in enumerate(entries) if entry.is_shown or n == len(entries) - 1]
        #: The steps after which the rest can go on from an array.
        stops = [n for n in range(len(steps)) if ends_channel_run(steps, n)]

        def work(progress: Progress | None) -> tuple[dict[int, _Output], list[Outcome]]:
            outputs = dict(known)
            waiting = _to_compute(outputs, shown, stops)
            for count, n in enumerate(waiting):
                start = max((k for k in stops if k < n), default=-1)
                before = outputs.get(start) or _Output(keys[0], source, [], [], [])
                assert before.result is not None
                filtering = Filtering(
                    before.result, Recipe(recipe.steps[start + 1 : n + 1]), inputs=inputs
                )
                outputs[n] = _next_output(
                    before, filtering, keys[n], share_of(progress, count, len(waiting))
                )
            return outputs, [
                _outcome(source, outputs[n], inputs, on_screen, progress) for n in shown
            ]

        def commit(value: tuple[dict[int, _Output], list[Outcome]]) -> None:
            for layer in self.layers:
                check_unlocked(layer)
            outputs, outcomes = value
            self._outputs = _within_budget(outputs, shown, source.is_lazy)
            seeded = with_seeds(steps, outputs[max(outputs)].resolved if outputs else [])
            self._show(entries, seeded, dict(zip(shown, outcomes, strict=True)), stops)
            self._shown_state = state

        return Job(work, commit)

    def _show(
        self,
        entries: list[Entry],
        steps: list[Arguments],
        outcomes: dict[int, Outcome],
        stops: list[int],
    ) -> None:
        viewer, earlier = self._viewer, self.layers
        for layer in earlier:
            unlink(layer)
        self.shown_steps = len(entries)
        self.layers, previous, start, recorded = [], self.source, 0, 0
        for n, whole in outcomes.items():
            is_last, outcome = (
                n == len(entries) - 1,
                whole._replace(own_steps=whole.own_steps - recorded),
            )
            layer, name = self.result if is_last else entries[n].layer, name_for(previous, outcome)
            if layer is None or not fits(layer, outcome, self.source):
                layer = new_layer(self.source, outcome, name)
                record(layer, previous, outcome)
                hide_what_would_mix(viewer, self.source, layer)
                below_result = not is_last and self.result is not None
                show_new(viewer, layer, viewer.layers.index(self.result) if below_result else None)
            else:
                # A name that lists the steps must not outlive them; one that the user gave stays.
                if has_given_name(layer, previous):
                    layer.name = name
                record(layer, previous, outcome)
                if layer.data is not outcome.data:
                    write(layer, outcome)
            hide_inputs(viewer, self.source, layer, layers_in(steps))
            entries[n].layer = None if is_last else layer
            self.result = layer if is_last else self.result
            follow(viewer, layer, previous, steps[start : n + 1], Scope())
            self.layers.append(layer)
            if isinstance(layer, Image) and n in stops and not outcome.placeholders:
                previous, start, recorded = layer, n + 1, whole.own_steps
        for entry in entries:
            entry.layer = entry.layer if self.owns(entry.layer) else None
        self.forget_removed()
        for layer in earlier:
            if not self.owns(layer) and layer in viewer.layers:
                viewer.layers.remove(layer)


def _to_compute(outputs: dict[int, _Output], shown: list[int], stops: list[int]) -> list[int]:
    """Return the outputs to show that are not at hand, and those that they are computed from."""
    waiting = set()
    for number in shown:
        while number >= 0 and (number not in outputs or outputs[number].result is None):
            waiting.add(number)
            number = max((stop for stop in stops if stop < number), default=-1)
    return sorted(waiting)


def _next_output(
    before: _Output, filtering: Filtering, key: tuple[Recipe, list[int]], progress: Progress | None
) -> _Output:
    source, found = filtering.source, filtering.plan
    return _Output(
        key,
        source.holding(source.realize(found.result, progress), found),
        before.resolved + found.resolved,
        before.recorded + found.recorded,
        merged_remarks(before.remarks + filtering.remarks),
    )


def _outcome(
    source: Source,
    output: _Output,
    inputs: dict[Any, Source],
    on_screen: Box | None,
    progress: Progress | None,
) -> Outcome:
    assert output.result is not None
    limits = new_contrast_limits(source.described, output.result.described)
    history = extended(source, output.recorded, inputs, output.remarks, progress)
    return outcome_of(
        source, output.result, history, len(output.recorded), limits, on_screen, progress
    )


def _within_budget(
    outputs: dict[int, _Output], shown: list[int], is_lazy: bool
) -> dict[int, _Output]:
    kept, size = {}, 0
    for n, output in sorted(outputs.items(), reverse=True):
        size += (
            0
            if is_lazy or n in shown or output.result is None
            else output.result.image.source.nbytes
        )
        kept[n] = output if size <= _KEPT_BYTES or n in shown else output._replace(result=None)
    return kept
