"""The buttons that take the Chain dock's steps elsewhere: to files, other layers and papers."""

from __future__ import annotations

from collections.abc import Callable

from napari.layers import Layer
from qtpy.QtWidgets import QApplication, QFileDialog

from ..._io import EXTENSIONS
from ..._workbench import (
    Chain,
    described_steps,
    for_other_layer,
    known_recipe,
    selected_images,
    selection_kept,
)
from ...recipe import Recipe
from ..common.filtering_dock import FilteringDock
from ..common.parts import ask_save_path, button
from .folder_window import FolderWindow


class RecipeActions:
    def __init__(
        self, dock: FilteringDock, chain: Callable[[], Chain], add: Callable[[Recipe], None]
    ) -> None:
        self._dock, self._chain, self._add = dock, chain, add
        self._applier = dock.new_runner(show_progress=True)
        #: It is made when it is first needed.
        self.folder_window: FolderWindow | None = None
        self.save_button = button(
            "Save…", self._save, "Save the steps as a recipe, for other images or the command."
        )
        self.load_button = button(
            "Load…", self._load, "Add the steps of a saved recipe, or those that an image records."
        )
        self.python_button = button("Copy as Python", self._copy_python)
        self.methods_button = button(
            "Copy methods text",
            self._copy_methods,
            "Copy a paragraph for a paper, with each step, its settings and its reference.",
        )
        self.layers_button = button(
            "Apply to the selected layers",
            self._apply_to_selection,
            "Run these steps on other layers, into new ones.",
        )
        self.folder_button = button(
            "Apply to a folder…",
            self._open_folder_window,
            "Run these steps on every image in a folder, with one result for each.",
        )

    def refresh(self, has_steps: bool) -> None:
        for own in (self.save_button, self.python_button, self.methods_button, self.layers_button):
            own.setEnabled(has_steps)
        self.folder_button.setEnabled(has_steps or self.folder_window is not None)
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
                self._add(Recipe.load(path))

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
