"""The Suggest button, and the recipes that it offers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari.layers import Image
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from .._kernels import Array
from .._workbench import THUMBNAIL_SIDE, Job, Offer, image_layer, offers
from ..recipe import Recipe
from .dock import Dock
from .menu import open_dock
from .parts import button, note, row


def _icon(pixels: Array) -> QIcon:
    height, width, _ = pixels.shape
    picture = QPixmap.fromImage(
        QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()
    )
    icon = QIcon(picture)
    icon.addPixmap(picture, QIcon.Mode.Selected)  # Qt would tint it.
    return icon


class Suggestions(QWidget):
    #: The chosen recipe is another one, or none.
    changed = Signal()

    def __init__(
        self, dock: Dock, current_layer: Callable[[], Any], before_editing: Callable[[], None]
    ) -> None:
        super().__init__()
        self._dock, self._current_layer, self._before_editing = dock, current_layer, before_editing
        self._offers: list[Offer] = []
        self.button = button(
            "Suggest",
            self._search,
            "Find the layer's noise, and rank filters against it. It needs no clean image.",
        )
        self.finding = note()
        self.list = QListWidget(iconSize=QSize(THUMBNAIL_SIDE, THUMBNAIL_SIDE), wordWrap=True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.edit_button = button(
            "Edit in Chain", self._edit, "Put the chosen recipe's steps in the Chain dock."
        )
        self.close_button = button("Back to one filter", self.dismiss)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.finding, self.list, row(self.edit_button, self.close_button)):
            layout.addWidget(widget)
        self.list.currentRowChanged.connect(self.changed)
        self.list.itemDoubleClicked.connect(self._edit)
        self.hide()

    @property
    def chosen(self) -> Recipe | None:
        number = self.list.currentRow()
        return self._offers[number].suggestion if 0 <= number < len(self._offers) else None

    def dismiss(self) -> None:
        self._offers = []
        self.list.clear()
        self.hide()
        self.changed.emit()

    def _search(self) -> None:
        with self._dock.reporting():
            layer = image_layer(self._dock.viewer, self._current_layer())
            self._dock.say("Looking at the noise. The first search also compiles the filters.")
            self._dock.runner.submit(
                Job(offers(self._dock.viewer, layer), lambda found: self._show(layer, found))
            )

    def _show(self, layer: Image, found: list[Offer]) -> None:
        self.dismiss()
        best = found[0].suggestion
        if layer is not self._current_layer():
            self._dock.say("The layer changed meanwhile; press Suggest again.")
        elif not len(best):
            self._dock.say(f"Found {best.noise}. {best.title}.")
        else:
            self._offers = found
            self.finding.setText(f"Found {best.noise}.")
            for suggestion, thumbnail in found:
                item = QListWidgetItem(
                    _icon(thumbnail),
                    f"{suggestion.title}\nabout {suggestion.expected_gain:+.1f} dB",
                )
                item.setToolTip(str(suggestion).replace(" → ", "\n"))
                self.list.addItem(item)
            self.list.setFixedHeight(len(found) * (THUMBNAIL_SIDE + 4) + 8)
            self.show()
            self._dock.say("")
            self.list.setCurrentRow(0)

    def _edit(self) -> None:
        recipe, layer = self.chosen, self._current_layer()
        if recipe is not None:
            self._before_editing()
            self.dismiss()
            chain = open_dock(self._dock.viewer, "Chain")
            chain.start_from(layer, recipe)
