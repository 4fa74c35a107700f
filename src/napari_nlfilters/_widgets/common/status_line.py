"""A dock's status: one line, which unfolds to its whole text and the notes."""

from __future__ import annotations

from collections.abc import Sequence

from qtpy.QtCore import Qt
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ..._system import counted
from .parts import note, plain_tip, row, scrolling

#: Unfolded, it takes at most so many lines, and then scrolls.
_MOST_LINES = 7


class StatusLine(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._message, self._notes, self._is_problem = "", list[str](), False
        self.line, self.details = note(), note()
        self.line.setWordWrap(False)
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._area = scrolling(self.details)
        self.toggle = QPushButton(checkable=True, styleSheet="background: transparent; padding: 0")
        self.toggle.toggled.connect(self._refresh)
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(2)
        # It unfolds upwards, so that its button stays under the mouse.
        self.layout().addWidget(self._area)
        self.layout().addWidget(row(self.line, self.toggle, stretch=0))
        self._refresh()

    def text(self) -> str:
        return " ".join(filter(None, [self._message, *self._notes]))

    def show_text(self, message: str, notes: Sequence[str] = (), is_problem: bool = False) -> None:
        """A problem is always shown whole, as its end says what to do."""
        self._message, self._notes, self._is_problem = message, [*notes], is_problem
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        metrics, notes, message = self.line.fontMetrics(), self._notes, self._message
        title = counted(len(notes), "note") if notes else "more"
        room = self.width() - metrics.horizontalAdvance(f"▸ {title}  ") * bool(notes)
        is_cut = metrics.horizontalAdvance(message) > room - 4
        room = self.width() - metrics.horizontalAdvance(f"▸ {title}  ") * (is_cut or bool(notes))
        is_forced, has_more = self._is_problem and is_cut, is_cut or bool(notes)
        is_open = is_forced or (has_more and self.toggle.isChecked())
        self.toggle.setText(f"{'▾' if is_open else '▸'} {title}")
        self.toggle.setVisible(has_more and not is_forced)
        short = metrics.elidedText(message, Qt.TextElideMode.ElideRight, room - 4)
        self.line.setText("" if is_open and is_cut else short)
        self.line.setToolTip(plain_tip(message) if is_cut else "")
        self.line.setVisible(not is_forced)
        self.details.setText("\n".join([message] * is_cut + notes))
        height = self.details.heightForWidth(max(self.width() - 16, 100))
        self._area.setFixedHeight(min(max(height, 0), _MOST_LINES * metrics.lineSpacing()) + 2)
        self._area.setVisible(is_open)
