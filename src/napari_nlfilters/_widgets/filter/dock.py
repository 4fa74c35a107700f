"""The Filter dock."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QTimer

from ..._catalogue import find_operation, operations
from ..._engine import Arguments, Progress
from ..._recipes import effects_of, measures, reshapes, sampled_range
from ..._workbench import (
    Filtering,
    Job,
    Source,
    axis_names,
    channels_of,
    described_steps,
    for_other_layer,
    is_labels,
    layers_in,
    shown_box,
    source_of,
    time_axis,
    with_layers,
)
from ..common.curtain import Curtain
from ..common.dock import Dock
from ..common.keys import Key
from ..common.layer_choices import layer_list_events
from ..common.live_preview import CHECK_AFTER_MILLISECONDS, LivePreview
from ..common.operation_choice import OperationChoice, OperationSearch
from ..common.parts import button, column, form, row, scrolling
from ..panels.panel import Panels
from .apply_bar import ApplyBar
from .filter_layer import FilterLayer
from .remembered import recall, remember
from .result_box import ResultBox
from .scope_box import ScopeBox
from .suggestions import Suggestions

_REMEMBER_AFTER_MILLISECONDS = 1000


class FilterDock(Dock):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._requests: dict[Image, Filtering] = {}
        self._layer_events, self._region_events = self.subscriptions(), self.subscriptions()
        self._input_events = self.subscriptions()
        self._resolver = self.new_runner(quiet=True)
        self._resolve_soon = self.soon(self._resolve)
        self._check_soon = self.soon(self._resolve, CHECK_AFTER_MILLISECONDS)

        self.scope = ScopeBox(self)
        self.layer = FilterLayer(self, lambda: self.scope.region.layer)
        self.search = OperationSearch()
        self.operation = OperationChoice()
        self.panels = Panels(self)
        self.suggestions = Suggestions(self, self.layer, self._stop_preview, self._to_fit)
        self.over_time = button(
            "Running median over time",
            self._take_running_median,
            "Take each pixel's background from the frames around it, as for blinking molecules.",
        )
        self.result = ResultBox()
        self.bar = ApplyBar(self, self.layer, self.result, self._channels, self._is_suited)
        self.curtain = Curtain(
            self,
            self._before_and_after,
            "Show the source on the left and the preview or the result on the right. Drag the "
            "line between them.",
        )
        self.preview = LivePreview(self, self._previewed, self._on_preview, self.curtain)

        body = column(
            form(("layer", self.layer), ("operation", self.operation)),
            row(self.search, self.suggestions.button, stretch=0),
            self.suggestions,
            self.panels,
            self.over_time,
            self.scope,
            self.result,
        )
        self.lay_out(scrolling(body), self.bar.continue_button, self.preview.widget, self.bar)
        self._recall_settings()

        self.layer.changed.connect(self._on_layer)
        self.search.found.connect(self._on_found)
        self.operation.currentIndexChanged.connect(self._on_operation)
        self.suggestions.changed.connect(self._on_suggestion)
        self.scope.changed.connect(self._on_scope)
        self.panels.changed.connect(self._on_parameter)
        self.result.backend.changed.connect(self._on_change)
        self.preview.enabled.native.clicked.connect(self._resolve_soon)
        self.result.all_channels.changed.connect(self._on_change)
        # Left on, the preview would cover the result, or show it filtered a second time.
        self.bar.committing.connect(self._stop_preview)
        self.bar.committing.connect(self.suggestions.dismiss)
        self.bar.changed.connect(self._on_layer_list)
        self.bar.changed.connect(self.curtain.refresh)
        self.front_changed.connect(self._on_front)
        self.events.add(self._on_layer_list, *layer_list_events(self.viewer))
        self.events.add(self.bar.refresh, self.viewer.layers.selection.events.changed)
        self.events.add(
            self._on_slice,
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

    def request(self, layer: Image | None = None) -> tuple[Image, Filtering]:
        """A layer, by default the chosen one, and what the settings would do to it."""
        layer = self.layer.checked() if layer is None else layer
        if layer not in self._requests:
            self._requests[layer] = self._filtering(layer)
        return layer, self._requests[layer]

    def _previewed(self) -> list[tuple[Image, Filtering]]:
        """The preview has the channels that Apply would filter."""
        channels = self._channels() if self.result.all_channels.value else []
        return [*map(self.request, dict.fromkeys([self.layer.checked(), *channels]))]

    def _to_fit(self) -> list[Image]:
        """Return the other channels that Suggest should fit."""
        layer = self.layer.checked_image()
        channels = channels_of(self.viewer, layer) if self.result.all_channels.value else []
        return [other for other in channels if other is not layer]

    def _filtering(self, layer: Image) -> Filtering:
        if self.suggestions.chosen is None:
            step = self.scope.step_for(self.panels.current.step, layer)
            steps = for_other_layer(self.viewer, [step], self.layer.checked(), layer)
        else:
            steps = self.suggestions.chosen.steps
        scope = self.scope.scope_for(layer)
        return Filtering.of(self.viewer, layer, steps, scope, self.result.backend.value)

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
        self.bar.refresh()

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
        self._requests = {x: own for x, own in self._requests.items() if x in self.viewer.layers}

    def confirm(self) -> None:
        if self.suggestions.leaves_alone:
            self.say('Nothing was applied, as "No filter" is chosen. Pick an operation to use one.')
            return
        with self.reporting():
            requests = [
                self.request() if layer is self.layer.value else (layer, self._filtering(layer))
                for layer in self.bar.layers()
            ]
            (layer, filtering), suggestion = requests[0], self.suggestions.chosen
            own = with_layers(self.viewer, filtering.recipe, layer, filtering.layers)
            steps = described_steps(own, axis_names(self.viewer, layer))
            self.bar.apply(requests, suggestion.title if suggestion else steps)

    def back_out(self) -> bool:
        was_on = self.preview.enabled.value or self.curtain.enabled.value or self.suggestions.title
        self.curtain.switch_off()
        self._stop_preview()
        self.suggestions.dismiss()
        return bool(was_on)

    def press(self, key: Key) -> bool:
        if key not in ("Control-Z", "Control-Shift-Z"):
            return super().press(key)
        if self.layer.value is not None and not self.runner.is_busy:
            self.bar.undo() if key == "Control-Z" else self.bar.redo()
        return self.layer.value is not None

    def _before_and_after(self) -> list[tuple[Image, Layer]]:
        """With no result at hand, the preview is what there is to compare."""
        layer, result = self.layer.checked(), self.bar.result
        if not self.preview.enabled.value:
            if result is not None and (latest := self.bar.added.latest):
                pairs = dict(zip(latest.sources, latest.results, strict=True))
                own = dict.fromkeys([layer, *channels_of(self.viewer, layer)])
                return [(source, pairs[source]) for source in own if source in pairs]
            if (source := source_of(self.viewer, layer)) is not None:
                return [(source, layer)]
            self.preview.enabled.value = True
        return self.preview.pairs

    def _on_layer(self) -> None:
        self._layer_events.clear()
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
        self.bar.forget_added()
        self.tell(())
        self._on_change()

    def _on_found(self, step: Arguments) -> None:
        self.operation.value = step["op"]
        self.suggestions.dismiss()
        self.panels.current.adjust(step)

    def _on_operation(self) -> None:
        self.panels.open(self.operation.value)
        self.suggestions.dismiss()
        self.bar.refresh()
        self.tell(())
        self._on_change()

    def _on_suggestion(self) -> None:
        is_chosen = self.suggestions.chosen is not None
        self.panels.setVisible(not is_chosen)
        self.scope.leave_axes_to_recipe(is_chosen)
        self.operation.cover(self.suggestions.title)
        self._on_layer_list()
        self.bar.refresh()
        if is_chosen:
            self.preview.enabled.value = not self.suggestions.leaves_alone
        self._on_change()

    def _stop_preview(self) -> None:
        self.preview.enabled.value = False

    def _on_scope(self) -> None:
        self._region_events.clear()
        if (region := self.scope.region.layer) is not None:
            edits = (
                region.events[name] for name in ("data", "paint") if name in region.events.emitters
            )
            self._region_events.add(self._on_change, *edits)
            self.layer.leave_region()
        self._on_change()

    def _on_slice(self) -> None:
        if self.scope.follows_slice:
            self._on_change()
        elif self.preview.enabled.value:
            self._check_soon()

    def _on_parameter(self) -> None:
        """A quick preview is drawn in the same frame as the slider that moved."""
        self._requests = {}
        self._forget_warnings()
        self._fit_to_step()
        self.preview.refresh_now()
        self.preview.runner.finish_if_quick()
        self._resolve_soon()

    def _forget_warnings(self) -> None:
        """A preview keeps them until it has new ones, so that they do not flicker."""
        if not self.preview.enabled.value:
            self.warnings.show_warnings()

    def _on_change(self, *_: object) -> None:
        self._requests = {}
        self._fit_to_step()
        self._offer_running_median()
        self.preview.refresh()
        self._resolve_soon()

    def _resolve(self) -> None:
        """Show the values that automatic parameters take, and fit the sliders to the data."""
        self._resolver.cancel()
        self.compile_ahead(self.layer.image, self.operation.value)
        with self.reporting(quiet=True):
            (layer, filtering), panel = self.request(), self.panels.current
            source, shown = filtering.source, shown_box(self.viewer, layer)
            is_previewed, is_own = self.preview.enabled.value, self.suggestions.chosen is None
            if measures(filtering.recipe) and not is_previewed:
                return  # Only a preview or Apply is worth a pass over the whole series.

            def work(progress: Progress | None) -> Any:
                remarks = filtering.remarks_at(shown) if is_previewed else None
                return (
                    filtering.plan.resolved,
                    sampled_range(source.image, source.channel_axis),
                    remarks,
                )

            def commit(value: Any) -> None:
                resolved, extent, remarks = value
                if remarks is not None and self.preview.enabled.value:
                    self.warnings.show_warnings([(layer, own) for own in remarks])
                if is_own:
                    self.panels.fit(extent, source.is_rgb)
                    panel.show_resolved(resolved[0])
                    self.clear_problem()

            self._resolver.submit(Job(work, commit))

    def _on_preview(self, filtering: Filtering) -> None:
        part = "The middle of the view" if self.preview.is_capped else "Preview"
        if (title := self.suggestions.title) is not None:
            part += f" with {title}"
        self.say(
            f"{part} in {1000 * self.preview.runner.seconds:.0f} ms. {filtering.backend_note()}"
        )

    def _on_front(self, is_in_front: bool) -> None:
        """Out of sight, a preview would pass for the layer that it covers."""
        if not is_in_front:
            self._stop_preview()
