"""The Filter dock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtWidgets import QMessageBox

from .._engine import Progress
from .._workbench import (
    CannotUndoError,
    Filtering,
    Job,
    Outcome,
    Source,
    apply_job,
    can_redo,
    can_undo,
    channels_of,
    image_layer,
    redo,
    sampled_range,
    selected_images,
    undo,
)
from ..recipe import Recipe
from .dock import Dock
from .layer_choices import LayerChoice, layer_list_events
from .live_preview import LivePreview
from .panel import OperationChoice, Panels
from .parts import button, choice, column, folded, form, row, scrolling, show_row
from .scope_box import ScopeBox
from .suggestions import Suggestions

NEW_LAYER, IN_PLACE = "New layer", "In place"


class FilterDock(Dock):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._request: tuple[Image, Filtering] | None = None
        self._filtered: list[Image] = []
        self._layer_events, self._region_events = self.subscriptions(), self.subscriptions()
        self._resolver = self.new_runner(quiet=True)
        self._resolve_soon = self.soon(self._resolve)

        self.layer = LayerChoice(
            self, "The layer to filter. It follows the selection in the layer list."
        )
        self.operation = OperationChoice()
        self.panels = Panels()
        self.suggestions = Suggestions(self, lambda: self.layer.value, self._stop_preview)
        self.scope = ScopeBox(self)
        self.target = choice(
            [NEW_LAYER, IN_PLACE], "In place changes the layer itself, and can be undone."
        )
        self.all_selected = CheckBox(
            text="All selected layers",
            tooltip="Apply to every image layer that is selected in the list.",
        )
        self.all_channels = CheckBox(
            text="All channels",
            value=True,
            tooltip="Apply to the image's other channels too, each on its own.",
        )
        self._result_form = form(
            ("result", self.target), ("", self.all_channels), ("", self.all_selected)
        )
        self.linked = CheckBox(
            text="New layers follow their source",
            value=True,
            tooltip="Compute them again when their source changes.",
        )
        self.backend = choice(
            ["auto", "cpu", "gpu"], "auto takes the GPU where there is one and it pays."
        )
        self.preview = LivePreview(self, self.request, self._on_preview)
        self.apply_button = button("Apply", self.apply)
        self.undo_button = button(
            "Undo",
            lambda: self._step_history(undo),
            "Take back the last filter that was applied in place.",
        )
        self.redo_button = button("Redo", lambda: self._step_history(redo))

        body = column(
            form(
                ("layer", self.layer),
                ("operation", row(self.operation, self.suggestions.button, stretch=0)),
            ),
            self.suggestions,
            self.panels,
            self.scope,
            self._result_form,
            folded("Linking and processor", form(("", self.linked), ("backend", self.backend))),
        )
        self.lay_out(
            scrolling(body),
            self.preview.widget,
            row(self.apply_button, self.undo_button, self.redo_button, stretch=0),
        )

        self.layer.changed.connect(self._on_layer)
        self.operation.currentIndexChanged.connect(self._on_operation)
        self.suggestions.changed.connect(self._on_suggestion)
        self.scope.changed.connect(self._on_scope)
        self.panels.changed.connect(self._on_parameter)
        self.backend.changed.connect(self._on_change)
        self.runner.busy_changed.connect(self._enable_buttons)
        self.front_changed.connect(self._on_front)
        self.events.add(self._follow_selection, self.viewer.layers.selection.events.active)
        self.events.add(self._offer_all_channels, *layer_list_events(self.viewer))
        self.events.add(self._on_removal, self.viewer.layers.events.removed)
        self.events.add(
            lambda: self._on_change() if self.scope.follows_slice else None,
            self.viewer.dims.events.point,
        )
        self._on_operation()
        self._follow_selection()
        self._on_layer()

    def request(self) -> tuple[Image, Filtering]:
        """The chosen layer, and what the settings would do to it."""
        if self._request is None:
            layer = image_layer(self.viewer, self.layer.value)
            self._request = layer, self._filtering(layer)
        return self._request

    def _filtering(self, layer: Image) -> Filtering:
        recipe = self.suggestions.chosen or Recipe(
            [self.scope.step_for(self.panels.current.step, layer)]
        )
        return Filtering(Source.of(layer), recipe, self.scope.scope_for(layer), self.backend.value)

    def _several(self) -> list[Image]:
        if self.all_selected.value:
            return selected_images(self.viewer)
        return self._channels() if self.all_channels.value else []

    def _channels(self) -> list[Image]:
        """Empty for a lone layer, and for a suggestion, whose levels suit only its own channel."""
        layer = self.layer.value if self.suggestions.chosen is None else None
        found = [] if layer is None else channels_of(self.viewer, layer)
        return found if found[1:] else []

    def _offer_all_channels(self) -> None:
        show_row(self._result_form, self.all_channels, bool(self._channels()))

    def apply(self) -> None:
        with self.reporting():
            several = [(layer, self._filtering(layer)) for layer in self._several()]
            requests = several or [self.request()]
            options = self.target.value == IN_PLACE, self.linked.value
            try:
                job = apply_job(self.viewer, requests, *options)
            except CannotUndoError:
                question = (
                    "This layer is too large to keep a copy for undo. Filter it in place anyway?"
                )
                if (
                    QMessageBox.question(self, "No undo", question)
                    != QMessageBox.StandardButton.Yes
                ):
                    return
                job = apply_job(self.viewer, requests, *options, allow_no_undo=True)
            self._start(job, requests)

    def _start(self, job: Job, requests: list[tuple[Image, Filtering]]) -> None:
        def commit(outcomes: list[Outcome]) -> None:
            # Left on, the preview would show the result filtered a second time.
            self._stop_preview()
            self.suggestions.dismiss()
            self._filtered = []
            results = job.commit(outcomes)
            if results[1:]:  # Ready for Ctrl+S, which saves the selection.
                self.viewer.layers.selection = results
            self._offer_all_channels()
            self.say(
                f"Applied {outcomes[0].recipe} in {self.runner.seconds:.2f} s. "
                f"{requests[0][1].backend_note()}"
            )

        self._filtered = [layer for layer, _ in requests]
        self.say("Filtering. A filter's first use compiles it, which takes a few seconds.")
        self.runner.submit(Job(job.work, commit))

    def _step_history(self, move: Callable[[Image], Image]) -> None:
        with self.reporting():
            for layer in self._several() or [self.layer.value]:
                if (can_undo if move is undo else can_redo)(layer):
                    move(layer)
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        layer = self.layer.value
        is_ready = layer is not None and not self.runner.is_busy
        self.apply_button.setEnabled(is_ready)
        self.suggestions.button.setEnabled(is_ready)
        self.undo_button.setEnabled(is_ready and can_undo(layer))
        self.redo_button.setEnabled(is_ready and can_redo(layer))
        if not self.runner.is_busy:
            self._filtered = []

    def _follow_selection(self) -> None:
        self.layer.value = self.viewer.layers.selection.active

    def _on_removal(self) -> None:
        if any(layer not in self.viewer.layers for layer in self._filtered):
            self.cancel()

    def _on_layer(self) -> None:
        self._layer_events.clear()
        self.suggestions.dismiss()
        layer = self.layer.value
        if layer is not None:
            self._layer_events.add(self._on_change, layer.events.data, layer.events.scale)
            self._layer_events.add(self._enable_buttons, layer.events.data)
        self.scope.set_layer(layer)
        self._enable_buttons()
        self._on_change()

    def _on_operation(self) -> None:
        self.panels.open(self.operation.value)
        self.suggestions.dismiss()
        self.say("")
        self._on_change()

    def _on_suggestion(self) -> None:
        is_chosen = self.suggestions.chosen is not None
        self.panels.setVisible(not is_chosen)
        self.scope.axes.enabled = not is_chosen
        self._offer_all_channels()
        if is_chosen:
            self.preview.enabled.value = True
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
        self._on_change()

    def _on_parameter(self) -> None:
        """A quick preview is drawn in the same frame as the slider that moved."""
        self._request = None
        self.preview.refresh_now()
        self.preview.runner.finish_if_quick()
        self._resolve_soon()

    def _on_change(self, *_: object) -> None:
        self._request = None
        self.preview.refresh()
        self._resolve_soon()

    def _resolve(self) -> None:
        """Show the values that automatic parameters take, and fit the sliders to the data."""
        self._resolver.cancel()
        if self.layer.value is None:
            self.say(ValueError("Open an image, or one from File > Open Sample."))
            return
        if self.suggestions.chosen is not None:
            return
        with self.reporting(quiet=True):
            (_, filtering), panel = self.request(), self.panels.current
            source = filtering.source

            def work(progress: Progress | None) -> Any:
                return filtering.planned[1].steps[0], sampled_range(
                    source.image, source.channel_axis
                )

            def commit(value: Any) -> None:
                self.panels.fit(value[1], source.is_rgb)
                panel.show_resolved(value[0])
                self.clear_problem()

            self._resolver.submit(Job(work, commit))

    def _on_preview(self, filtering: Filtering) -> None:
        part = "The middle of the view" if self.preview.is_capped else "Preview"
        self.say(
            f"{part} in {1000 * self.preview.runner.seconds:.0f} ms. {filtering.backend_note()}"
        )

    def _on_front(self, is_in_front: bool) -> None:
        """Out of sight, a preview would pass for the layer that it covers."""
        if not is_in_front:
            self._stop_preview()
