"""The list from which a step is added with one click."""

from __future__ import annotations

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QKeyEvent, QWheelEvent

from ..common.operation_choice import OperationChoice

_TITLE = "Add a step…"


class StepPicker(OperationChoice):
    """A closed list would add a step for each turn of the wheel, and for each key."""

    picked = Signal(dict)

    def __init__(self) -> None:
        super().__init__()
        self.cover(_TITLE)
        self.activated.connect(self._on_pick)

    def _on_pick(self) -> None:
        name = self.value
        self.cover(_TITLE)
        self.picked.emit({"op": name})

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Down):
            self.showPopup()
        else:
            event.ignore()
