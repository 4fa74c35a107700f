"""Apply, Undo and Redo, and the way on from a result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari.layers import Image, Layer
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QMessageBox, QSizePolicy, QVBoxLayout, QWidget

from ..._workbench import (
    AddedLayers,
    CannotUndoError,
    Filtering,
    Job,
    Outcome,
    apply_job,
    can_redo,
    can_undo,
    is_filterable,
    is_labels,
    redo,
    remarks_on,
    selected_images,
    undo,
)
from ..common.dock import Dock
from ..common.parts import button, row
from ..common.saving import save_button
from .filter_layer import FilterLayer
from .result_box import ResultBox

Requests = list[tuple[Image, Filtering]]


def _named(layers: Any) -> str:
    return repr(layers[0].name) if len(layers) == 1 else f"{len(layers)} layers"


class ApplyBar(QWidget):
    #: Layers are about to change.
    committing = Signal()
    #: They have been added, changed or taken away.
    changed = Signal()

    def __init__(
        self,
        dock: Dock,
        layer: FilterLayer,
        options: ResultBox,
        channels: Callable[[], list[Image]],
        is_suited: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._dock, self._viewer, self._layer = dock, dock.viewer, layer
        self._options, self._channels, self._is_suited = options, channels, is_suited
        self.added = AddedLayers(self._viewer)
        self.apply_button = button("Apply", lambda: dock.press("Enter"), "Enter")
        self.undo_button = button("Undo", self.undo, "Take back the last Apply (Ctrl+Z).")
        self.redo_button = button("Redo", self.redo, "Ctrl+Shift+Z")
        self.continue_button = button(
            "Continue from the result",
            self._continue,
            "After Apply, the dock stays on the source. Press this to filter the result instead.",
        )
        self.continue_button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.save_button = save_button(dock, "Save…", self._to_save)
        buttons = self.apply_button, self.undo_button, self.redo_button, self.save_button
        layout.addWidget(row(*buttons, stretch=0))
        dock.runner.busy_changed.connect(self.refresh)
        dock.events.add(self.refresh, self._viewer.layers.events.removed)

    @property
    def result(self) -> Layer | None:
        """The newest layer that Apply has made from the dock's layer."""
        latest = self.added.latest
        pairs = zip(latest.sources, latest.results, strict=True) if latest else ()
        return next((result for source, result in pairs if source is self._layer.value), None)

    def layers(self) -> list[Image]:
        """Those that Apply filters."""
        if self._options.all_selected.value and self._layer.image is not None:
            selected, latest = selected_images(self._viewer), self.added.latest
            is_second_try = latest and set(self._viewer.layers.selection) == set(latest.results)
            several = latest.sources if latest and is_second_try else selected
        else:
            several = self._channels() if self._options.all_channels.value else []
        return several or [self._layer.checked()]

    def _to_save(self) -> list[Layer]:
        """Return the newest results, or else the dock's layer with the image's other channels."""
        if self.added.latest:
            return list(self.added.latest.results)
        return [] if self._layer.value is None else [*(self._channels() or [self._layer.value])]

    def apply(self, requests: Requests, title: str) -> None:
        in_place = self._options.in_place
        arguments = self._viewer, requests, in_place, self._options.linked.value
        try:
            job = apply_job(*arguments)
        except CannotUndoError:
            question = "This layer is too large to keep a copy for undo. Filter it in place anyway?"
            if QMessageBox.question(self, "No undo", question) != QMessageBox.StandardButton.Yes:
                return
            job = apply_job(*arguments, allow_no_undo=True)
        sources = [layer for layer, _ in requests]

        def commit(outcomes: list[Outcome]) -> None:
            self.committing.emit()
            with self._layer.held():
                if not in_place:
                    self.added.make(sources, lambda: job.commit(outcomes))
                elif len(job.commit(outcomes)) > 1:  # napari's File menu saves the selection.
                    self._viewer.layers.selection = sources
            self._done("")
            done = (
                f"Applied {title} to {_named(sources)} in {self._dock.runner.seconds:.2f}\u00a0s."
            )
            remarks = remarks_on(requests, names_layers=len(requests) > 1)
            self._dock.tell(remarks, done, requests[0][1].backend_note())

        # Out of a text field, which would take Ctrl+Z for itself.
        self._dock.setFocus()
        inputs = [x for _, own in requests for x in own.layers.values() if isinstance(x, Layer)]
        self._dock.submit(Job(job.work, commit), [*sources, *inputs])

    def _with_history(self, is_possible: Callable[[Image], bool]) -> list[Image]:
        return [] if self._layer.value is None else [*filter(is_possible, self.layers())]

    def undo(self) -> None:
        with self._dock.reporting(), self._layer.held():
            if self.added.latest:
                self._done(f"Undone: removed {_named(self.added.undo().results)}.")
            elif layers := [*map(undo, self._with_history(can_undo))]:
                self._done(f"Undone: the last filter on {_named(layers)}.")
            else:
                self._dock.say("There is nothing to undo on this layer.")

    def redo(self) -> None:
        with self._dock.reporting(), self._layer.held():
            if self.added.can_redo:
                self._done(f"Redone: brought back {_named(self.added.redo().results)}.")
            elif layers := [*map(redo, self._with_history(can_redo))]:
                self._done(f"Redone: the last filter on {_named(layers)}.")
            else:
                self._dock.say("There is nothing to redo on this layer.")

    def _done(self, message: str) -> None:
        self.refresh()
        self.changed.emit()
        self._dock.say(message)

    def _continue(self) -> None:
        self._layer.value = result = self.result
        if result is not None:
            self._dock.say(f"The next filter starts from {result.name!r}.")

    def forget_added(self) -> None:
        self.added.clear()
        self.refresh()

    def refresh(self) -> None:
        is_ready = self._layer.value is not None and not self._dock.runner.is_busy
        self.apply_button.setEnabled(is_ready and self._is_suited())
        self.undo_button.setEnabled(
            is_ready and bool(self.added.latest or self._with_history(can_undo))
        )
        self.redo_button.setEnabled(
            is_ready and bool(self.added.can_redo or self._with_history(can_redo))
        )
        self.save_button.setEnabled(is_ready)
        self.continue_button.setVisible(is_filterable(self.result) or is_labels(self.result))
