"""The steps from one layer to a result. Every Apply, in any dock or script, is that of a chain."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._catalogue import find_operation
from ..._engine import Arguments, Backend, ImageSpec, Progress, Remark, box_on_grid, share_of
from ..._recipes import (
    UNROUNDED,
    Plan,
    Planes,
    PlanOptions,
    ends_channel_run,
    is_enabled,
    measures,
    only_reshapes,
    plan,
    rounding_once,
    with_letters,
)
from ...recipe import Recipe
from ..jobs import Job
from ..sources.fingerprints import fingerprint
from ..sources.geometry import shown_box, slice_box
from ..sources.source import Source, is_labels
from .averaged_frames import with_averaged_frames
from .channel_crops import for_layer, is_left_out
from .filtering import Filtering, Output, Scope
from .in_place import check_fits_in_place, write_in_place
from .links import check_no_loop, follows, link_of, unlink
from .outcomes import Outcome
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
from .second_layers import images_in, layers_in, with_file_names, with_names, without_removed

#: Outputs beyond this many bytes are dropped, earliest first, and computed again when needed.
_KEPT_BYTES = 2 * 2**30


@dataclass(eq=False)
class Entry:
    step: Arguments
    #: Whether its output has a layer of its own. The last step's is always shown.
    is_shown: bool = False
    layer: Layer | None = None
    #: Whether it may leave the rounding to a later step. A stored recipe keeps its own rounding.
    may_wait: bool = False
    #: The sigma that a fitted step came with, which is its strength of 1.
    fitted_sigma: Any = None
    #: What Suggest or a file has said of this step, and of those that were added with it.
    remarks: Sequence[Remark] = ()
    #: All the steps that the chain had when that was said.
    remarked_steps: Sequence[Arguments] = ()
    #: For a step that has none, so that Apply gives the noise that the preview has shown.
    seed: int = field(default_factory=lambda: secrets.randbelow(2**31))

    def seeded(self, step: Arguments) -> Arguments:
        is_open = find_operation(step["op"]).takes("seed") and step.get("seed") is None
        return step | {"seed": self.seed} if is_open else step


def entries_of(steps: Iterable[Arguments], are_new: bool = False) -> list[Entry]:
    """Return entries that round as these steps do, or else that round once if they `are_new`."""
    entries = [Entry(step, may_wait=are_new) for step in steps]
    for entry in entries[:-1]:
        if UNROUNDED in entry.step:
            entry.step = {name: value for name, value in entry.step.items() if name != UNROUNDED}
            entry.may_wait = True
    return entries


#: The entries, each with its step and whether it had a layer of its own at that time.
Version: TypeAlias = list[tuple[Entry, Arguments, bool]]
#: Steps, and the identities of the layers that they take. While both stay, so does their output.
_Key: TypeAlias = tuple[Recipe, list[object]]
#: By the number of steps that made them.
_Outputs: TypeAlias = dict[int, Output]


class ChainState(NamedTuple):
    """Two chains with equal states give equal layers."""

    steps: _Key
    shown: list[bool]


class Chain:
    def __init__(
        self,
        viewer: ViewerModel,
        source: Image,
        steps: Iterable[Arguments] = (),
        scope: Scope = Scope(),  # noqa: B008
        backend: Backend = "auto",
        is_editable: bool = False,
    ) -> None:
        self._viewer, self.source, self._scope, self._backend = viewer, source, scope, backend
        self.entries = entries_of(steps)
        #: Whether it will be edited and applied again. It then keeps the output of each step, and
        #: updates its layers. Any other chain runs its steps in one pass, and adds a new layer.
        self.is_editable = is_editable
        #: The layer with the last step's output, and that output without its samples.
        self.result: Any = None
        self.last_output = Output(None)
        #: The layers that show outputs, and how many steps the last of them has been through.
        self.layers: list[Layer] = []
        self.shown_steps = 0
        self._outputs: dict[int, tuple[_Key, Output]] = {}
        self._shown_state: ChainState | None = None
        self._was_left_out = False

    @classmethod
    def leading_to(cls, viewer: ViewerModel, layer: Image) -> Chain:
        """The chain of linked layers that ends in this one, or else an empty one from it."""
        chain, outputs = cls(viewer, layer, is_editable=True), list[Layer]()
        while (link := link_of(chain.source)) and link.steps and link.sources[0] in viewer.layers:
            # A chain cannot take one of its own results as an input, so it starts at that.
            if any(follows(other, chain.source) for other in chain.inputs):
                break
            entries = entries_of(link.steps)
            if chain.result is None:
                chain.result, entries[-1].may_wait = chain.source, True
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
        """They hold their second images as layers. Each layer that they give is rounded once."""
        return self._steps(goes_on=False)

    def _steps(self, goes_on: bool) -> list[Arguments]:
        may_wait = [entry.may_wait and not entry.is_shown for entry in self.entries]
        may_wait[-1:] = [own and goes_on for own in may_wait[-1:]]
        steps = [entry.step for entry in self.entries]
        return rounding_once(steps, may_wait, np.dtype(self.source.dtype))

    def _seeded_steps(self, goes_on: bool = False) -> list[Arguments]:
        return [*map(Entry.seeded, self.entries, self._steps(goes_on))]

    @property
    def remarks(self) -> list[Remark]:
        """Those of the entries. A note may quote what the steps keep, so it ends with an edit."""
        steps = [entry.step for entry in self.entries]
        return [
            remark
            for entry in self.entries
            if is_enabled(entry.step)
            for remark in entry.remarks
            if remark.is_warning or steps[: len(entry.remarked_steps)] == entry.remarked_steps
        ]

    @property
    def inputs(self) -> list[Layer]:
        return layers_in(self.steps)

    @property
    def state(self) -> ChainState:
        recipe = with_names(self._viewer, self.steps, self.source)[0]
        steps: _Key = recipe, [*map(_identity, images_in(self.steps))]
        return ChainState(steps, [entry.is_shown for entry in self.entries[:-1]])

    @property
    def is_applied(self) -> bool:
        """Whether the layers show the steps as they are now."""
        return self.state == self._shown_state if self.result is not None else not self.entries

    @property
    def is_left_out(self) -> bool:
        """Whether its source is a channel that a crop does not keep."""
        return is_left_out(self.steps, self.source)

    @property
    def recipe(self) -> Recipe:
        """The steps for other images. Where they count axes, they say which axes those are."""
        recipe, inputs = with_names(self._viewer, self.steps, self.source)
        steps = [with_letters(step, self.spec_before(n)) for n, step in enumerate(recipe)]
        return with_file_names(Recipe(steps), inputs)

    @property
    def methods(self) -> str:
        return self.methods_with()

    @property
    def methods_with(self) -> Callable[..., str]:
        """It takes the other arguments of `Recipe.to_methods`, and may be called on any thread."""
        spec = Source.of(self.source, self._viewer).spec
        spacing = {axis.letter: (abs(axis.spacing), axis.unit) for axis in spec.axes}
        recipe = with_averaged_frames(self._viewer, self.source, self.steps, self.recipe)
        return partial(recipe.to_methods, spacing, spec.letters, channels=spec.channel_names)

    @property
    def version(self) -> Version:
        return [(entry, entry.step, entry.is_shown) for entry in self.entries]

    def swap(self, version: Version) -> Version:
        """Go back to those steps, and return the present ones."""
        left, self.entries = self.version, [entry for entry, _, _ in version]
        for entry, step, is_shown in version:
            entry.step, entry.is_shown = step, is_shown
        return left

    def filtering(self, goes_on: bool = False) -> Filtering:
        """Return all its steps, bound to the layers' data as it is now.

        If it `goes_on`, the result is what a further step would get.
        """
        steps = self._seeded_steps(goes_on)
        if not self.is_editable and self.is_left_out:
            raise ValueError(
                f"Crop leaves out the channel {self.source.name!r}. Use the Chain dock, or save "
                "only the layers of the channels that you want."
            )
        return Filtering.of(self._viewer, self.source, steps, self._scope, self._backend)

    def _reshaping_before(self, number: int) -> Plan:
        source = Source.of(self.source, self._viewer).described
        steps = [entry.step for entry in self.entries[:number] if only_reshapes(entry.step)]
        try:
            return plan(for_layer(steps, self.source), source, PlanOptions(follows_letters=True))
        except (TypeError, ValueError):  # It is reported when the steps are used.
            return plan([], source)

    def spec_before(self, number: int) -> ImageSpec:
        """Return the axes of the image that this step gets. No result is computed for that."""
        return self._reshaping_before(number).spec

    def plane_on_screen(self, number: int) -> Planes:
        """Return it as this step counts the planes."""
        before, box = self._reshaping_before(number), slice_box(self._viewer, self.source, 2)
        return Planes.of_box(box_on_grid(box, before.grid, before.spec.shape), before.spec)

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

    def job(self, whole: Filtering, in_place: bool, is_linked: bool) -> Job:
        """Return its part of `apply_job`. It computes from the first changed step on."""
        check_no_loop(self.inputs, self.layers)
        state, entries, count = self.state, list(self.entries), len(self.entries)
        steps, named = self._seeded_steps(), whole.recipe.steps
        on_screen = shown_box(self._viewer, self.source)
        # Each of these numbers says how many steps are done. At a stop, the rest can go on from
        # an array.
        shown, stops = [count], list[int]()
        if self.is_editable:
            shown = [n for n, entry in enumerate(entries, 1) if entry.is_shown or n == count]
            # What comes before a step that measures is kept by that step, since the preview.
            stops = [
                n
                for n in range(1, count + 1)
                if ends_channel_run(steps, n - 1) and (n in shown or not measures(steps[n:]))
            ]
        # Painting changes a Labels layer's array, and does not replace it.
        marks = {id(x): fingerprint(x.data) for x in layers_in(steps) if is_labels(x)}
        keys: list[_Key] = [
            (Recipe(named[:n]), [(_identity(x), marks.get(id(x))) for x in images_in(steps[:n])])
            for n in range(count + 1)
        ]
        known = {n: own for n, (key, own) in self._outputs.items() if keys[n:][:1] == [key]}

        def work(progress: Progress | None) -> tuple[_Outputs, dict[int, Outcome]]:
            outputs, waiting = dict(known), _to_compute(known, shown, stops)
            for number, n in enumerate(waiting):
                start = _stop_before(n, stops)
                before = outputs[start] if start else Output(whole.source)
                assert before.result is not None
                part = whole.part(before.result, start, n)
                if in_place:
                    check_fits_in_place(part)
                outputs[n] = before.followed_by(part.run(share_of(progress, number, len(waiting))))
            return outputs, {n: whole.outcome(outputs[n], progress, on_screen) for n in shown}

        def commit(value: tuple[_Outputs, dict[int, Outcome]]) -> Layer | None:
            outputs, outcomes = value
            self.last_output = outputs.get(count, Output(None))._replace(result=None)
            if in_place:
                write_in_place(self._viewer, self.source, whole, outcomes[count])
                return self.source
            self._show(entries, steps, outcomes, stops, is_linked)
            result, self._shown_state = self.result, state
            if whole.is_left_out or self._was_left_out:
                result.visible, self._was_left_out = not whole.is_left_out, whole.is_left_out
            if self.is_editable:
                kept = _within_budget(outputs, shown, whole.source.is_lazy)
                self._outputs = {n: (keys[n], output) for n, output in kept.items()}
            else:
                self.result, self.layers = None, []
            return result

        return Job(work, commit)

    def _show(
        self,
        entries: list[Entry],
        steps: list[Arguments],
        outcomes: dict[int, Outcome],
        stops: list[int],
        is_linked: bool,
    ) -> None:
        viewer, earlier, is_partial = self._viewer, self.layers, self._scope.is_partial
        for old in earlier:
            unlink(old)
        self.shown_steps = len(entries)
        self.layers, previous, start, recorded = [], self.source, 0, 0
        for n, whole in outcomes.items():
            outcome = whole._replace(own_steps=whole.own_steps - recorded)
            is_last, name = n == len(entries), name_for(previous, outcome)
            layer: Any = self.result if is_last else entries[n - 1].layer
            if layer is None or not fits(layer, outcome, self.source):
                layer = new_layer(self.source, outcome, name)
                record(layer, previous, outcome, is_partial)
                hide_what_would_mix(viewer, self.source, layer)
                below_result = not is_last and self.result is not None
                show_new(viewer, layer, viewer.layers.index(self.result) if below_result else None)
            else:
                # A name that lists the steps must not outlive them; one that the user gave stays.
                if has_given_name(layer, previous):
                    layer.name = name
                record(layer, previous, outcome, is_partial)
                if layer.data is not outcome.data:
                    write(layer, outcome)
            hide_inputs(viewer, self.source, layer, layers_in(steps))
            for entry in entries[n - 1 : n]:
                entry.layer = None if is_last else layer
            self.result = layer if is_last else self.result
            if is_linked:
                follow(viewer, layer, previous, steps[start:n], self._scope, self._backend)
            self.layers.append(layer)
            if isinstance(layer, Image) and n in stops and not outcome.placeholders:
                previous, start, recorded = layer, n, whole.own_steps
        for entry in entries:
            entry.layer = entry.layer if self.owns(entry.layer) else None
        self.forget_removed()
        for layer in earlier:
            if not self.owns(layer) and layer in viewer.layers:
                viewer.layers.remove(layer)


def _identity(image: Any) -> object:
    """A file is known by its checksum, as another may later get the same place in memory."""
    return image.file if isinstance(image, Source) else id(image)


def _stop_before(number: int, stops: list[int]) -> int:
    return max((stop for stop in stops if stop < number), default=0)


def _to_compute(outputs: _Outputs, shown: list[int], stops: list[int]) -> list[int]:
    """Return the outputs to show that are not at hand, and those that they are computed from."""
    waiting = set()
    for number in shown:
        while number not in outputs or outputs[number].result is None:
            waiting.add(number)
            if not (number := _stop_before(number, stops)):
                break
    return sorted(waiting)


def _within_budget(outputs: _Outputs, shown: list[int], is_lazy: bool) -> _Outputs:
    kept, size = {}, 0
    for n, output in sorted(outputs.items(), reverse=True):
        if not (is_lazy or n in shown or output.result is None):
            size += output.result.image.source.nbytes
        kept[n] = output if size <= _KEPT_BYTES or n in shown else output._replace(result=None)
    return kept
