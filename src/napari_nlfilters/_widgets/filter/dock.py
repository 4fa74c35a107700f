"""The Filter dock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QSizePolicy

from ..._catalogue import find_operation, operations
from ..._engine import Arguments, warning
from ..._kernels import ValueBounds
from ..._recipes import checks_pages, effects_of, reshapes
from ..._workbench import (
    AddedLayers,
    Chain,
    Filtering,
    Source,
    axis_names,
    can_redo,
    can_undo,
    channels_of,
    described_steps,
    for_other_layer,
    has_colors,
    is_filterable,
    is_labels,
    layers_in,
    page_axis,
    redo,
    selected_images,
    source_of,
    time_axis,
    undo,
)
from ..common.filtering_dock import FilteringDock
from ..common.layer_choices import layer_list_events
from ..common.operation_choice import OperationChoice, OperationSearch
from ..common.parts import button, column, form, row, scrolling
from ..common.recent_operations import note_use
from ..common.remembered import recall, remember
from ..common.saving import SAVE_TIP
from ..panels.panel import Panels
from .filter_layer import FilterLayer
from .result_box import ResultBox
from .scope_box import ScopeBox
from .suggestions import Suggestions

_REMEMBER_AFTER_MILLISECONDS = 1000

_UNCHECKED = (
    "The pages are computed only as they are shown or saved, so they have not been checked. To "
    'find those that need a look, press "Check all pages" in the Chain dock.'
)


def _is_lazy_book(filtering: Filtering) -> bool:
    return filtering.source.is_lazy and page_axis(filtering) is not None


def _named(layers: Sequence[Layer]) -> str:
    return repr(layers[0].name) if len(layers) == 1 else f"{len(layers)} layers"


class FilterDock(FilteringDock):
    """Its chain has the panel's one step, or the steps of a suggestion."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.undo_button = button("Undo", lambda: self.move_in_history(False), "Ctrl+Z")
        self.redo_button = button("Redo", lambda: self.move_in_history(True), "Ctrl+Shift+Z")
        self.save_button = button("Save…", self.save, SAVE_TIP)
        self._chains: dict[Image, Chain] = {}
        self.added = AddedLayers(self.viewer)
        self._layer_events, self._region_events = self.subscriptions(), self.subscriptions()
        self._input_events = self.subscriptions()

        self.scope = ScopeBox(self)
        self.layer = FilterLayer(self, lambda: self.scope.region.layer)
        self.search = OperationSearch()
        self.operation = OperationChoice()
        self.panels = Panels(self)
        self.suggestions = Suggestions(self, self.layer, self.stop_preview, self._to_fit)
        self.over_time = button(
            "Running median over time",
            self._take_running_median,
            "Take each pixel's background from the frames around it, as for blinking molecules.",
        )
        self.result = ResultBox()
        self.continue_button = button(
            "Continue from the result",
            self._continue,
            "After Apply, the dock stays on the source. Press this to filter the result instead.",
        )
        self.continue_button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        body = column(
            form(("layer", self.layer), ("operation", self.operation)),
            row(self.search, self.suggestions.button, stretch=0),
            self.suggestions,
            self.panels,
            self.over_time,
            self.scope,
            self.result,
        )
        buttons = self.apply_button, self.undo_button, self.redo_button, self.save_button
        footer = self.continue_button, self.preview.widget, row(*buttons, stretch=0)
        self.lay_out(scrolling(body), *footer)
        self._recall_settings()

        self.layer.changed.connect(self._on_layer)
        self.search.found.connect(self._on_found)
        self.operation.currentIndexChanged.connect(self._on_operation)
        self.suggestions.changed.connect(self._on_suggestion)
        self.scope.changed.connect(self._on_scope)
        self.panels.changed.connect(self._on_parameter)
        self.result.backend.changed.connect(self._on_change)
        self.result.all_channels.changed.connect(self._on_change)
        self.runner.busy_changed.connect(self._refresh_buttons)
        self.events.add(self._on_layer_list, *layer_list_events(self.viewer))
        self.events.add(self._refresh_buttons, self.viewer.layers.selection.events.changed)
        self.events.add(
            lambda: self._on_change() if self.scope.follows_slice else None,
            self.viewer.dims.events.point,
        )
        self._on_operation()
        self._on_layer()

    def _recall_settings(self) -> None:
        self._settings = settings = recall()
        self.result.settings = settings
        self.panels.recall(settings.get("steps"))
        if (name := str(settings.get("operation"))) in operations():
            self.operation.value = name
        timer = QTimer(self, singleShot=True, interval=_REMEMBER_AFTER_MILLISECONDS)
        timer.timeout.connect(lambda: remember(self._settings))

        def note_settings(*_: object) -> None:
            own = {"operation": self.operation.value, "steps": self.panels.steps}
            self._settings = own | self.result.settings
            timer.start()

        self.operation.currentIndexChanged.connect(note_settings)
        for control in (self.panels, self.result.target, self.result.linked):
            control.changed.connect(note_settings)
        self.cleanup.callback(
            lambda: None if self._settings is settings else remember(self._settings)
        )

    def _chain(self, layer: Image) -> Chain:
        """Return what the settings would do to a layer."""
        if layer not in self._chains:
            if self.suggestions.chosen is None:
                step = self.scope.step_for(self.panels.current.step, layer)
                steps = for_other_layer(self.viewer, [step], self.layer.checked(), layer)
            else:
                steps = self.suggestions.chosen.steps
            scope, backend = self.scope.scope_for(layer), self.result.backend.value
            self._chains[layer] = Chain(self.viewer, layer, steps, scope, backend)
        return self._chains[layer]

    def previewed_chains(self) -> list[Chain]:
        channels = self._channels() if self.result.all_channels.value else []
        return [*map(self._chain, dict.fromkeys([self.layer.checked(), *channels]))]

    def preview_title(self) -> str | None:
        return self.suggestions.title

    def _to_fit(self) -> list[Image]:
        """Return the channels that Suggest should fit. The dock's own layer is first."""
        layer = self.layer.checked_image()
        channels = channels_of(self.viewer, layer) if self.result.all_channels.value else []
        return [*dict.fromkeys([layer, *channels])]

    def _typed_step(self) -> Arguments:
        """Return the panel's step, or just its operation while a field is half typed."""
        try:
            return self.panels.current.step
        except ValueError:
            return {"op": self.operation.value}

    def _fit_to_step(self) -> None:
        """Offer only what suits the step, and follow the layers that it takes."""
        layer, is_own = self.layer.value, self.suggestions.chosen is None
        if layer is not None and layer in self.viewer.layers:
            with suppress(TypeError, ValueError):  # It is reported when the layer is used.
                self.panels.current.fit_axes(Source.of(layer, self.viewer).spec)
        steps = [self._typed_step()] if is_own else []
        self.result.offer_in_place(not reshapes(steps) and "masks" not in effects_of(steps))
        self._input_events.clear()
        for other in layers_in(steps):
            self._input_events.add(self._on_change, other.events.data, other.events.scale)
            self._input_events.add(
                self._on_change, *[other.events.paint] if is_labels(other) else ()
            )
        self._refresh_buttons()

    def _channels(self) -> list[Image]:
        """Empty for a lone layer, and for a suggestion whose levels suit only its own channel."""
        is_general = self.suggestions.chosen is None or self.suggestions.is_for_all
        layer = self.layer.image if is_general else None
        found = [] if layer is None else channels_of(self.viewer, layer)
        return found if found[1:] else []

    def _is_suited(self) -> bool:
        if self.suggestions.leaves_alone:
            return False
        return not is_labels(self.layer.value) or effects_of([self._typed_step()]) == {"selects"}

    def _offer_running_median(self) -> None:
        layer, name = self.layer.image, self.operation.value
        is_series = layer is not None and time_axis(self.viewer, layer) is not None
        is_background = find_operation(name).over_time is not None
        self.over_time.setVisible(is_series and is_background and self.suggestions.chosen is None)

    def _take_running_median(self) -> None:
        step = self.panels.current.step | self.panels.current.operation.over_time
        self.scope.choose_axis(time_axis(self.viewer, self.layer.checked()))
        self.panels.current.adjust(step)

    def _on_layer_list(self) -> None:
        self.result.offer_all_channels(bool(self._channels()))
        self._chains = {x: own for x, own in self._chains.items() if x in self.viewer.layers}
        if any(layer not in self.viewer.layers for layer in self.previewed_layers):
            self._requests = None
        self._refresh_buttons()

    def _layers_to_filter(self) -> list[Image]:
        if self.result.all_selected.value and self.layer.image is not None:
            selected, latest = selected_images(self.viewer), self.added.latest
            is_second_try = latest and set(self.viewer.layers.selection) == set(latest.results)
            several = latest.sources if latest and is_second_try else selected
        else:
            several = self._channels() if self.result.all_channels.value else []
        return several or [self.layer.checked()]

    def confirm(self) -> None:
        if self.suggestions.leaves_alone:
            self.say('Nothing was applied, as "No filter" is chosen. Pick an operation to use one.')
            return

        def commit(put: Callable[[], list[Layer]]) -> None:
            self.suggestions.dismiss()
            with self.layer.held():
                if not in_place:
                    self.added.make(layers, put)
                elif len(put()) > 1:  # napari's File menu saves the selection.
                    self.viewer.layers.selection = layers
            self.added = AddedLayers(self.viewer) if in_place else self.added
            self._on_layer_list()
            if is_unchecked:
                self.on_recipe = [(layers[0], warning(_UNCHECKED))]

        with self.reporting():
            layers, in_place = self._layers_to_filter(), self.result.in_place
            chains, names = [*map(self._chain, layers)], axis_names(self.viewer, layers[0])
            title = self.suggestions.title or described_steps(chains[0].steps, names)
            what = f"{title} to {_named(layers)}"
            is_unchecked = checks_pages(chains[0].steps) and _is_lazy_book(chains[0].filtering())
            if self.suggestions.chosen is None:
                note_use(self.operation.value)
            self.apply(chains, commit, what, in_place=in_place, linked=self.result.linked.value)

    @property
    def _latest_results(self) -> dict[Image, Layer]:
        latest = self.added.latest
        return dict(zip(latest.sources, latest.results, strict=True)) if latest else {}

    @property
    def latest_result(self) -> Layer | None:
        """The newest layer that Apply has made from the dock's layer."""
        return self._latest_results.get(self.layer.value)

    def applied_pairs(self) -> list[tuple[Image, Layer]]:
        layer, results = self.layer.checked(), self._latest_results
        if layer in results:
            own = dict.fromkeys([layer, *channels_of(self.viewer, layer)])
            return [(source, results[source]) for source in own if source in results]
        source = source_of(self.viewer, layer)
        return [] if source is None else [(source, layer)]

    def layers_to_save(self) -> list[Layer]:
        """Return the newest results, or else the dock's layer with the image's other channels."""
        own = [] if self.layer.value is None else self._channels() or [self.layer.value]
        return [*(self._latest_results.values() or own)]

    def _continue(self) -> None:
        self.layer.value = result = self.latest_result
        if result is not None:
            self.say(f"The next filter starts from {result.name!r}.")

    def _changed_in_place(self, is_redo: bool) -> list[Image]:
        layers = [] if self.layer.value is None else self._layers_to_filter()
        return [*filter(can_redo if is_redo else can_undo, layers)]

    def takes_history_key(self, is_redo: bool) -> bool:
        return self.layer.value is not None

    def move_in_history(self, is_redo: bool) -> None:
        if self.runner.is_busy:
            return
        done, action = ("Redone", redo) if is_redo else ("Undone", undo)
        with self.reporting(), self.layer.held():
            if self.added.can_move(is_redo):
                verb = "brought back" if is_redo else "removed"
                text = f"{done}: {verb} {_named(self.added.move(is_redo))}."
            elif layers := [*map(action, self._changed_in_place(is_redo))]:
                self.added = AddedLayers(self.viewer)
                text = f"{done}: the last filter on {_named(layers)}."
            else:
                text = f"There is nothing to {action.__name__} on this layer."
            self._on_layer_list()
            self.curtain.refresh()
            self.show_recorded_warnings(self.layers_to_save())
            self.say(text)

    def _refresh_buttons(self) -> None:
        is_ready = self.layer.value is not None and not self.runner.is_busy
        self.apply_button.setEnabled(is_ready and self._is_suited())
        for is_redo, own in ((False, self.undo_button), (True, self.redo_button)):
            is_possible = self.added.can_move(is_redo) or self._changed_in_place(is_redo)
            own.setEnabled(is_ready and bool(is_possible))
        self.save_button.setEnabled(is_ready)
        result = self.latest_result
        self.continue_button.setVisible(is_filterable(result) or is_labels(result))

    def back_out(self) -> bool:
        was_on = super().back_out() or self.suggestions.title is not None
        self.suggestions.dismiss()
        return was_on

    def _on_layer(self) -> None:
        self._layer_events.clear()
        self.added = AddedLayers(self.viewer)
        self.suggestions.dismiss()
        if (layer := self.layer.value) is not None:
            self._layer_events.add(self._on_new_data, layer.events.data)
            others = (x for x in channels_of(self.viewer, layer) if x is not layer)
            changes = layer.events.scale, *(other.events.data for other in others)
            self._layer_events.add(self._on_change, *changes)
            if is_labels(layer):
                self._layer_events.add(self._on_change, layer.events.paint)
        self.scope.set_layer(layer)
        self.curtain.refresh()
        self._on_new_data()

    def _on_new_data(self) -> None:
        self.forget_remarks()
        self.say("")
        self._on_change()

    def _on_found(self, step: Arguments) -> None:
        self.operation.value = step["op"]
        self.suggestions.dismiss()
        self.panels.current.adjust(step)

    def _on_operation(self) -> None:
        self.panels.open(self.operation.value)
        self.suggestions.dismiss()
        self.forget_remarks()
        self.say("")
        self._on_change()

    def _on_suggestion(self) -> None:
        is_chosen = self.suggestions.chosen is not None
        self.panels.setVisible(not is_chosen)
        self.scope.leave_axes_to_recipe(is_chosen)
        self.operation.cover(self.suggestions.title)
        self._on_layer_list()
        if is_chosen:
            self.preview.enabled.value = not self.suggestions.leaves_alone
        self._on_change()

    def _on_scope(self) -> None:
        self._region_events.clear()
        if (region := self.scope.region.layer) is not None:
            edits = (
                region.events[name] for name in ("data", "paint") if name in region.events.emitters
            )
            self._region_events.add(self._on_change, *edits)
            self.layer.leave_region()
        self._on_change()

    def _on_parameter(self) -> None:
        if not self.preview.enabled.value:  # A preview keeps them, so that they do not flicker.
            self.forget_remarks()
        self._on_change(at_once=True)

    def _on_change(self, *_: object, at_once: bool = False) -> None:
        self._chains = {}
        self._fit_to_step()
        self._offer_running_median()
        self.compile_ahead(self.layer.image, self.operation.value)
        self.refresh(at_once)

    def show_resolved(self, steps: list[Arguments], extent: ValueBounds) -> None:
        if self.suggestions.chosen is None and steps and steps[0]["op"] == self.operation.value:
            self.panels.fit(extent, has_colors(self.layer.value))
            self.panels.current.show_resolved(steps[0])
