"""The controls that tell a layer what its axes are."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..._workbench import (
    axis_letters,
    axis_titles,
    calibrate,
    has_colors,
    named_letters,
    origin_of,
    set_channel_axis,
    unused_calibration,
)
from .dock import Dock
from .parts import button, choice, form, show_row

if TYPE_CHECKING:
    from napari.layers import Image

_NO_CHANNELS = 0
_SYMBOLS = {"micrometer": "µm", "nanometer": "nm", "millimeter": "mm", "angstrom": "Å", "pixel": ""}


class AxesBox(QWidget):
    changed = Signal()

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._viewer, self._layer_events = dock.viewer, dock.subscriptions()
        self._layer: Image | None = None
        self.channel = choice([], "Choose the axis that holds the channels. No filter mixes them.")
        self.calibrate_button = button(
            "", self._calibrate, "Set the layer's scale, units and axis names from its file."
        )
        self._form = form(("channel axis", self.channel), ("voxel size", self.calibrate_button))
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self._form)
        self.channel.changed.connect(self._on_channel)

    def set_layer(self, layer: Image | None) -> None:
        self._layer = layer if layer in self._viewer.layers else None
        self._layer_events.clear()
        if self._layer is not None:
            events = self._layer.events
            self._layer_events.add(self._refresh, events.axis_labels, events.scale, events.data)
            self._layer_events.add(self._refresh, self._viewer.dims.events.axis_labels)
        self._refresh()

    def _refresh(self) -> None:
        # The sliders change as a layer is removed, before the dock has chosen another.
        layer = self._layer if self._layer in self._viewer.layers else None
        self._offer_channels(layer)
        found = None if layer is None else unused_calibration(layer)
        if layer is not None and found:
            sides = zip(axis_letters(layer), found["scale"], found["units"], strict=True)
            known = [(f"{size:.3g}", str(unit)) for axis, size, unit in sides if axis in "ZYX"]
            unit = _SYMBOLS.get(known[-1][1], known[-1][1]) if known else ""
            self.calibrate_button.setText(
                f"Use the file's {' × '.join(s for s, _ in known)} {unit}"
            )
        show_row(self._form, self.calibrate_button, bool(found))
        self.changed.emit()

    def _offer_channels(self, layer: Image | None) -> None:
        is_open = layer is not None and layer.ndim > 2 and not has_colors(layer)
        if layer is not None and is_open:
            origin = origin_of(layer)
            letters = named_letters(layer.axis_labels, origin)
            # A channel that was split off, or axes that all have other names, leave no question.
            is_open = (origin is None or origin.channel is None) and (
                "Q" in letters or "C" in letters
            )
            titles = axis_titles(self._viewer, layer, with_lengths=True)
            with self.channel.changed.blocked():
                self.channel.choices = ()
                self.channel.choices = [
                    ("none", _NO_CHANNELS),
                    *((title, n - layer.ndim) for n, title in enumerate(titles)),
                ]
                self.channel.value = (
                    letters.index("C") - layer.ndim if "C" in letters else _NO_CHANNELS
                )
        show_row(self._form, self.channel, is_open)

    def _on_channel(self, axis: int) -> None:
        if self._layer is not None:
            set_channel_axis(self._layer, axis or None)

    def _calibrate(self) -> None:
        if self._layer is not None:
            calibrate(self._viewer, self._layer)
