"""The Chain dock's menu, which takes the steps and their result elsewhere."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari.layers import Image, Layer
from qtpy.QtWidgets import QAction, QApplication, QFileDialog, QMenu, QPushButton

from ..._io import EXTENSIONS
from ..._workbench import (
    Chain,
    described_steps,
    for_other_layer,
    is_filterable,
    known_recipe,
    selected_images,
    selection_kept,
)
from ...recipe import Recipe
from ..common.figure_export import FIGURE_TOOLTIP, export_figure
from ..common.filtering_dock import FilteringDock
from ..common.parts import action, ask_save_path
from ..common.saving import SAVE_TIP
from .folder_window import FolderWindow


class ChainMenu:
    def __init__(
        self,
        dock: FilteringDock,
        chain: Callable[[], Chain],
        add: Callable[[Recipe, Path], None],
        reuse: Callable[[Image], None],
    ) -> None:
        self._dock, self._chain, self._add, self._reuse = dock, chain, add, reuse
        self._applier = dock.new_runner(show_progress=True)
        #: It is made when it is first needed.
        self.folder_window: FolderWindow | None = None
        self.button = QPushButton("Save and more", toolTip="Save, run on a folder, or undo.")
        self.entries = QMenu(self.button, toolTipsVisible=True)
        self.button.setMenu(self.entries)
        self.save_result = self._entry("Save the result…", dock.save, SAVE_TIP)
        self.folder = self._entry(
            "Run on a folder…", self._open_folder_window, "Each image in it gets one result."
        )
        self.layers = self._entry(
            "Run on the selected layers", self._apply_to_selection, "Each gets a new layer."
        )
        self.entries.addSeparator()
        self.methods = self._entry(
            "Copy the methods text", self._copy_methods, "It is a paragraph for a paper."
        )
        self.figure = self._entry(
            "Export a figure…", lambda: dock.when_applied(self._export_figure), FIGURE_TOOLTIP
        )
        self.python = self._entry("Copy as Python", self._copy_python)
        self.entries.addSeparator()
        self.save_recipe = self._entry(
            "Save the steps as a recipe…", self._save, "Other images and the command can use it."
        )
        self.load_recipe = self._entry(
            "Add the steps of a file…", self._load, "It may be a recipe, or a saved result."
        )
        self.recorded = self.entries.addMenu("Add the steps of a layer")
        self.entries.addSeparator()
        self.undo = self._entry("Undo the last edit\tCtrl+Z", lambda: dock.move_in_history(False))
        self.redo = self._entry("Redo it\tCtrl+Shift+Z", lambda: dock.move_in_history(True))
        self.entries.aboutToShow.connect(self.list_recorded)

    def _entry(self, text: str, run: Callable[[], None], tip: str = "") -> QAction:
        self.entries.addAction(entry := action(self.entries, text, run, tip))
        return entry

    def list_recorded(self) -> None:
        self.recorded.clear()
        for layer in filter(is_filterable, reversed(self._dock.viewer.layers)):
            if known_recipe(layer):
                reuse = partial(self._reuse_if_open, weakref.ref(layer))
                self.recorded.addAction(action(self.recorded, layer.name.replace("&", "&&"), reuse))
        self.recorded.setEnabled(not self.recorded.isEmpty())

    def _reuse_if_open(self, layer: weakref.ref[Image]) -> None:
        if (alive := layer()) is not None:
            self._reuse(alive)

    def refresh(self, has_steps: bool, is_ready: bool) -> None:
        for own in (self.save_recipe, self.python, self.methods, self.layers):
            own.setEnabled(has_steps)
        for own in (self.save_result, self.figure):
            own.setEnabled(has_steps and is_ready)
        self.folder.setEnabled(has_steps or self.folder_window is not None)
        if has_steps and self.folder_window is not None and self.folder_window.isVisible():
            with self._dock.reporting(quiet=True):
                self.folder_window.take_steps(self._chain())

    def cancel(self) -> None:
        self._applier.cancel()

    def _save(self) -> None:
        with self._dock.reporting():
            if path := ask_save_path(self._dock, "recipe.json", "Recipes (*.json)"):
                self._chain().recipe.save(path)
                self._dock.say(f"Saved {path}.")

    def _load(self) -> None:
        with self._dock.reporting():
            kinds = f"Recipes and results (*.json *{' *'.join(EXTENSIONS)})"
            if path := QFileDialog.getOpenFileName(self._dock, "Load a recipe", "", kinds)[0]:
                self._add(Recipe.load(path), Path(path))

    def _export_figure(self) -> None:
        export_figure(self._dock, self._dock.applied_pairs())

    def _copy_python(self) -> None:
        with self._dock.reporting():
            QApplication.clipboard().setText(self._chain().recipe.to_python())
            self._dock.say("Copied.")

    def _copy_methods(self) -> None:
        with self._dock.reporting():
            chain = self._chain()
            QApplication.clipboard().setText(chain.methods)
            earlier = known_recipe(chain.source)
            gap = (
                f"It leaves out {described_steps(earlier)}, which made the source."
                if earlier
                else ""
            )
            self._dock.say(f"Copied the methods text with its references. {gap}")

    def _open_folder_window(self) -> None:
        with self._dock.reporting():
            if self.folder_window is None:
                self.folder_window = FolderWindow(self._dock, self._dock.stop_preview)
            if self._dock.has_steps():
                self.folder_window.take_steps(self._chain())
            self.folder_window.show()
            self.folder_window.raise_()
            self.folder_window.activateWindow()

    def _apply_to_selection(self) -> None:
        with self._dock.reporting():
            chain, viewer = self._chain(), self._dock.viewer
            layers = [
                x
                for x in selected_images(viewer)
                if not chain.owns(x) and (x is chain.source or x not in chain.inputs)
            ]
            if not layers:
                raise ValueError(
                    "Select, in the layer list, the other image layers to apply the steps to."
                )
            steps = (for_other_layer(viewer, chain.steps, chain.source, x) for x in layers)
            chains = [Chain(viewer, *own) for own in zip(layers, steps, strict=True)]

            def commit(put: Callable[[], list[Layer]]) -> None:
                with selection_kept(viewer):
                    put()

            self._dock.apply(chains, commit, runner=self._applier)
