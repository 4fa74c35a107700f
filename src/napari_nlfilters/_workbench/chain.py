"""An editable list of steps from one layer, with the output of each step kept."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image, Layer

from .._engine import Arguments, Box, Progress, share_of, to_pending
from .._kernels import Array
from ..recipe import Recipe
from .filtering import Filtering, Outcome, Scope, new_limits, outcome_of, title_of, with_seeds
from .geometry import shown_box
from .history import check_unlocked
from .jobs import Job
from .links import link_of, unlink
from .results import (
    fits,
    follow,
    hide_what_would_mix,
    new_layer,
    record,
    recorded_recipe,
    show_new,
    write,
)
from .source import Source

#: Outputs beyond this many bytes are dropped, earliest first, and computed again when needed.
_KEPT_BYTES = 2 * 2**30


@dataclass(eq=False)
class Entry:
    step: Arguments
    #: Whether its output has a layer of its own. The last step's is always shown.
    is_shown: bool = False
    layer: Any = None


class _Output(NamedTuple):
    #: The steps so far, as given and as used.
    recipe: Recipe
    resolved: Recipe
    array: Array
    #: On this step alone.
    remarks: list[str]


class Chain:
    def __init__(self, viewer: ViewerModel, source: Image) -> None:
        self._viewer, self.source = viewer, source
        self.entries: list[Entry] = []
        #: The layer with the last step's output.
        self.result: Any = None
        self._outputs: list[_Output] = []
        #: The layers that show outputs, and how many steps the last of them has been through.
        self.layers: list[Layer] = []
        self.shown_steps = 0

    @classmethod
    def leading_to(cls, viewer: ViewerModel, layer: Image) -> Chain:
        """The chain of linked layers that ends in this one, or else an empty one from it."""
        chain, outputs = cls(viewer, layer), list[Layer]()
        while (link := link_of(chain.source)) and link.recipe and link.sources[0] in viewer.layers:
            entries = [Entry(step) for step in link.recipe]
            if chain.result is None:
                chain.result = chain.source
            else:
                entries[-1].is_shown, entries[-1].layer = True, chain.source
            chain.entries[:0] = entries
            outputs.append(chain.source)
            chain.source = link.sources[0]
        chain.layers, chain.shown_steps = outputs, len(chain.entries)
        return chain

    @property
    def recipe(self) -> Recipe:
        return Recipe(entry.step for entry in self.entries)

    @property
    def resolved(self) -> list[Arguments]:
        """The steps with the values that the last run used."""
        return self._outputs[-1].resolved.steps if self._outputs else []

    @property
    def remarks(self) -> list[str]:
        """What the user should know about how the steps of the last run suited the data."""
        return [remark for output in self._outputs for remark in output.remarks]

    def owns(self, layer: Layer | None) -> bool:
        return layer in self.layers

    def forget_outputs(self) -> None:
        self._outputs = []

    def forget_removed(self) -> None:
        """Let go of the layers that are no longer in the viewer."""
        self.layers = [layer for layer in self.layers if layer in self._viewer.layers]
        self.result = self.result if self.owns(self.result) else None
        for entry in self.entries:
            if entry.layer is not None and not self.owns(entry.layer):
                entry.is_shown, entry.layer = False, None

    def job(self) -> Job:
        """Bring the layers up to date, computing from the first changed step on."""
        source, steps = Source.of(self.source), self.recipe.steps
        on_screen = shown_box(self._viewer, self.source)
        entries, known = list(self.entries), list(self._outputs)
        shown = [n for n, entry in enumerate(entries) if entry.is_shown or n == len(entries) - 1]
        prefixes = [Recipe(steps[: n + 1]) for n in range(len(steps))]
        valid = next(
            (n for n, (a, b) in enumerate(zip(known, prefixes, strict=False)) if a.recipe != b),
            min(len(known), len(steps)),
        )
        lost = [n for n in range(valid) if known[n].array is None]
        if lost and (lost[-1] == valid - 1 or set(lost) & set(shown)):
            valid = 0

        def work(progress: Progress | None) -> tuple[list[_Output], list[Outcome]]:
            outputs = known[:valid]
            for n in range(valid, len(steps)):
                before = source.holding(outputs[-1].array) if outputs else source
                filtering = Filtering(before, Recipe([steps[n]]))
                pending, used = filtering.planned
                array = before.realize(pending, share_of(progress, n - valid, len(steps) - valid))
                resolved = outputs[-1].resolved + used if outputs else used
                outputs.append(_Output(prefixes[n], resolved, array, filtering.remarks))
            return outputs, [_outcome(source, outputs[n], on_screen, progress) for n in shown]

        def commit(value: tuple[list[_Output], list[Outcome]]) -> None:
            for layer in self.layers:
                check_unlocked(layer)
            outputs, outcomes = value
            self._outputs = _within_budget(outputs, shown, source.is_lazy)
            self._show(entries, steps, dict(zip(shown, outcomes, strict=True)))

        return Job(work, commit)

    def _show(
        self, entries: list[Entry], steps: list[Arguments], outcomes: dict[int, Outcome]
    ) -> None:
        viewer, earlier = self._viewer, self.layers
        for layer in earlier:
            unlink(layer)
        self.shown_steps = len(entries)
        self.layers, previous, start = [], self.source, 0
        for n, outcome in outcomes.items():
            is_last = n == len(entries) - 1
            layer = self.result if is_last else entries[n].layer
            used = Recipe(outcome.recipe.steps[start:])
            name = f"{previous.name} {title_of(used)}"
            if layer is None or not fits(layer, outcome, self.source):
                layer = new_layer(self.source, outcome, name)
                hide_what_would_mix(viewer, self.source, layer)
                below_result = not is_last and self.result is not None
                show_new(viewer, layer, viewer.layers.index(self.result) if below_result else None)
            else:
                # A name that lists the steps must not outlive them; one that the user gave stays.
                if layer.name.endswith(f" {title_of(recorded_recipe(layer) or Recipe())}"):
                    layer.name = name
                if layer.data is not outcome.data:
                    write(layer, outcome)
            entries[n].layer = None if is_last else layer
            self.result = layer if is_last else self.result
            record(layer, previous, used)
            follow(viewer, layer, previous, with_seeds(Recipe(steps[start : n + 1]), used), Scope())
            self.layers.append(layer)
            if isinstance(layer, Image):
                previous, start = layer, n + 1
        for entry in entries:
            entry.layer = entry.layer if self.owns(entry.layer) else None
        self.forget_removed()
        for layer in earlier:
            if not self.owns(layer) and layer in viewer.layers:
                viewer.layers.remove(layer)


def _outcome(
    source: Source, output: _Output, on_screen: Box | None, progress: Progress | None
) -> Outcome:
    limits = new_limits(source, to_pending(output.array), output.resolved)
    return outcome_of(source, output.array, output.resolved, limits, on_screen, progress)


def _within_budget(outputs: list[_Output], shown: list[int], is_lazy: bool) -> list[_Output]:
    kept, size = [], 0
    for n, output in reversed(list(enumerate(outputs))):
        size += 0 if is_lazy or n in shown or output.array is None else output.array.nbytes
        kept.append(output if size <= _KEPT_BYTES or n in shown else output._replace(array=None))
    return kept[::-1]
