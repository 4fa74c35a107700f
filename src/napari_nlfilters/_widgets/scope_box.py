"""The controls for where a filter acts."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from .._engine import Arguments
from .._workbench import Scope, along_axes, axis_choices, is_plainly_space
from .axes_box import AxesBox
from .dock import Dock
from .layer_choices import RegionChoice
from .parts import choice, form, row, show_row

ALL_PLANES, THIS_PLANE, VOLUME = "All planes", "This plane", "3-D"
_UNCHOSEN: tuple[str, tuple[int, ...]] = "Choose the axes…", ()


class ScopeBox(QWidget):
    changed = Signal()

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._viewer = dock.viewer
        self._layer: Any = None
        self._offered: list[tuple[str, tuple[int, ...]]] = []
        self.extent = choice(
            [ALL_PLANES, THIS_PLANE, VOLUME],
            "Filter each plane on its own, only the one on screen, or with a 3-D window.",
        )
        self.axes = choice([], "The axes that the window spans.")
        self.follow_voxels = CheckBox(
            text="Follow the voxel size",
            tooltip="Use fewer pixels along axes whose voxels are longer.",
        )
        self.region = RegionChoice(dock, "Change only what lies inside a Shapes or Labels layer.")
        self._stack_row = row(self.extent, self.axes)
        self._form = form(
            ("scope", self._stack_row), ("", self.follow_voxels), ("region", self.region)
        )
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.naming = AxesBox(dock)
        self.layout().setSpacing(4)
        self.layout().addWidget(self.naming)
        self.layout().addWidget(self._form)
        self.naming.changed.connect(self._offer_axes)
        self.naming.changed.connect(self.changed)
        self.extent.changed.connect(self._offer_axes)
        for control in (self.extent, self.axes, self.follow_voxels, self.region):
            control.changed.connect(lambda *_: self.changed.emit())
        dims = self._viewer.dims.events
        dock.events.add(self._offer_axes, dims.order, dims.axis_labels)

    def set_layer(self, layer: Image | None) -> None:
        self._layer = layer
        self.naming.set_layer(layer)

    def _offer_axes(self) -> None:
        layer = self._layer
        is_stack = layer is not None and layer in self._viewer.layers and layer.ndim > 2
        is_3d = is_stack and self.extent.value == VOLUME
        offered = axis_choices(self._viewer, layer, is_3d) if is_stack else []
        if is_3d and offered and not is_plainly_space(layer, offered[0][1]):
            offered.insert(0, _UNCHOSEN)
        if offered != self._offered:
            self._offered = offered
            self.axes.choices = ()
            self.axes.choices = offered
        show_row(self._form, self._stack_row, is_stack)
        show_row(self._form, self.follow_voxels, is_3d)

    @property
    def follows_slice(self) -> bool:
        return bool(self.extent.value == THIS_PLANE)

    def step_for(self, step: Arguments, layer: Image) -> Arguments:
        if self._layer.ndim <= 2 or "axes" in step:
            return step
        if not self._offered:
            raise ValueError(
                f"{layer.name!r} has only two axes besides its channels; choose {ALL_PLANES}."
            )
        if not self.axes.value:
            raise ValueError(
                f"It is not known that {layer.name!r} has a z axis; choose, beside {VOLUME}, the "
                "axes that the window spans."
            )
        return along_axes(
            step, layer, self.axes.value, self.extent.value == VOLUME and self.follow_voxels.value
        )

    def scope_for(self, layer: Image) -> Scope:
        return Scope.of(self._viewer, layer, self.follows_slice, self.region.layer)
