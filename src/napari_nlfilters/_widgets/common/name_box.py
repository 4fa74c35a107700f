"""A list of names that differ at their ends, as those of channels and results do."""

from __future__ import annotations

from qtpy.QtCore import Qt
from qtpy.QtGui import QPaintEvent
from qtpy.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter

from .parts import shrinkable

#: Of a name that is too long, so many letters of the start are shown, and the rest from its end.
_START = 6
_WIDEST_LIST = 900


class NameBox(QComboBox):
    def __init__(self, tip: str = "") -> None:
        super().__init__(toolTip=tip)
        shrinkable(self)

    def shown_text(self) -> str:
        option, text, metrics = QStyleOptionComboBox(), self.currentText(), self.fontMetrics()
        self.initStyleOption(option)
        field = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(*field, self).width() - 4
        rest = room - metrics.horizontalAdvance(text[:_START])
        return text[:_START] + metrics.elidedText(text[_START:], Qt.TextElideMode.ElideLeft, rest)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self.shown_text()
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        widths = (
            self.fontMetrics().horizontalAdvance(self.itemText(n)) for n in range(self.count())
        )
        self.view().setMinimumWidth(min(max(widths, default=0) + 50, _WIDEST_LIST))
        self.view().setTextElideMode(Qt.TextElideMode.ElideLeft)
        super().showPopup()
