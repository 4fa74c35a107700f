"""Controls that pick from the viewer's layers, and keep up with its list."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from ..._workbench import RECORD, Renamings, is_filterable, is_region
from .dock import Dock
from .name_box import NameBox


def layer_list_events(viewer: ViewerModel) -> list[Any]:
    events = viewer.layers.events
    return [events.inserted, events.removed, events.reordered, Renamings(viewer)]


class LayerChoice(NameBox):
    """One of the viewer's layers, after any `fixed` entries."""

    changed = Signal()

    def __init__(
        self,
        dock: Dock,
        tip: str,
        accepts: Callable[[Layer], bool] = is_filterable,
        fixed: Sequence[str] = (),
    ) -> None:
        super().__init__(tip)
        self._viewer, self._accepts, self._fixed = dock.viewer, accepts, fixed
        self._items: list[Any] = []
        self._refresh()
        self.currentIndexChanged.connect(self.changed)
        dock.events.add(self._refresh, *layer_list_events(dock.viewer))

    @property
    def value(self) -> Any:
        """A layer, one of the fixed entries, or None."""
        return self._items[self.currentIndex()] if self._items else None

    @value.setter
    def value(self, item: Any) -> None:
        if item in self._items:
            self.setCurrentIndex(self._items.index(item))

    def _refresh(self) -> None:
        before = self.value
        self._items = [*self._fixed, *filter(self._accepts, reversed(self._viewer.layers))]
        self.blockSignals(True)
        self.clear()
        self.addItems([getattr(item, "name", item) for item in self._items])
        self.value = before
        self.blockSignals(False)
        if self.value is not before:
            self.changed.emit()


class RegionChoice(LayerChoice):
    """A Shapes or Labels layer, or the whole image."""

    def __init__(self, dock: Dock, tip: str) -> None:
        super().__init__(dock, tip, is_region, ["Whole image"])

    @property
    def layer(self) -> Any:
        return self.value if self.currentIndex() > 0 else None


class LayerChecklist(QListWidget):
    """The image layers, each with a tick box. New ones start ticked."""

    changed = Signal()

    def __init__(self, dock: Dock) -> None:
        super().__init__(maximumHeight=78, toolTip="Tick the layers to plot.")
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._viewer = dock.viewer
        self._layers: list[Image] = []
        self._refresh()
        self.itemChanged.connect(self.changed)
        dock.events.add(self._refresh, *layer_list_events(dock.viewer))

    @property
    def value(self) -> list[Image]:
        return [
            x
            for n, x in enumerate(self._layers)
            if self.item(n).checkState() == Qt.CheckState.Checked
        ]

    def _refresh(self) -> None:
        ticked = self.value
        unticked = [layer for layer in self._layers if layer not in ticked]
        self._layers = list(filter(is_filterable, self._viewer.layers))
        self.clear()
        for layer in self._layers:
            item = QListWidgetItem(layer.name)
            is_residual = "minus" in layer.metadata.get(RECORD, {})
            is_off = layer in unticked or (is_residual and layer not in ticked)
            item.setCheckState(Qt.CheckState.Unchecked if is_off else Qt.CheckState.Checked)
            self.addItem(item)
        self.changed.emit()
