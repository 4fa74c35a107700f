"""Warnings as every dock shows them: apart from all other text, each with a way to its plane."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from ..._engine import Remark
from ..._workbench import show_plane
from .parts import button, note, plain_tip

#: More would push the buttons off a small screen. The last one's tooltip has the rest.
_MOST_SHOWN = 3
_STYLE = """
#warning { border: none; border-left: 4px solid #f0a020; background: rgba(240, 160, 32, 45) }
#warning QLabel { background: transparent }
"""


class WarningList(QWidget):
    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(styleSheet=_STYLE, visible=False)
        self._viewer = viewer
        self.texts: list[str] = []
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(2)

    def show_warnings(self, remarks: Sequence[tuple[Layer, Remark]] = ()) -> None:
        """Each comes with the layer whose planes it names. Notes among them are left out."""
        warnings = {str(own): (layer, own) for layer, own in remarks if own.is_warning}
        if list(warnings) == self.texts:
            return
        self.texts = list(warnings)
        while item := self.layout().takeAt(0):
            item.widget().hide()
            item.widget().deleteLater()
        for layer, remark in list(warnings.values())[:_MOST_SHOWN]:
            self.layout().addWidget(self._row(layer, remark))
        if rest := self.texts[_MOST_SHOWN:]:
            more = note()
            more.setText(f"There are {len(rest)} more warnings. Point here to read them.")
            more.setToolTip(plain_tip("\n\n".join(rest)))
            self.layout().addWidget(more)
        self.setVisible(bool(warnings))

    def _row(self, layer: Layer, remark: Remark) -> QFrame:
        frame, text = QFrame(objectName="warning"), note()
        text.setText(f"Warning: {remark}")
        QHBoxLayout(frame).setContentsMargins(6, 2, 2, 2)
        frame.layout().addWidget(text, 1)
        if remark.planes and remark.axis is not None:
            go = partial(self._go_to, weakref.ref(layer), remark.axis, cycle(remark.planes))
            frame.layout().addWidget(button("Show", go, "Go to the next of these planes."))
        return frame

    def _go_to(self, layer: weakref.ref[Layer], axis: int, planes: Iterator[int]) -> None:
        if (alive := layer()) is not None and alive in self._viewer.layers:
            show_plane(self._viewer, alive, axis, next(planes))
