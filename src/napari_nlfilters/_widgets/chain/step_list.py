"""The Chain dock's list of steps, which can be ticked and dragged."""

from __future__ import annotations

from collections.abc import Sequence

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QAbstractItemView, QListWidget, QListWidgetItem

from ..._engine import Arguments
from ..._recipes import is_enabled
from ..._workbench import row_title, rows_of
from ..common.parts import plain_tip

_PLACE = Qt.ItemDataRole.UserRole
_FEWEST_ROWS, _MOST_ROWS, _ROW_HEIGHT = 2, 6, 21


class ChainSteps(QListWidget):
    #: The numbers of a row's steps, and whether it is now ticked.
    ticked = Signal(range, bool)
    #: For each step, the number that it had before.
    reordered = Signal(list)

    def __init__(self) -> None:
        super().__init__(toolTip="Untick a step to skip it. Drag it to change the order.")
        self.setStyleSheet(f"QListWidget::item {{ height: {_ROW_HEIGHT}px }}")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.rows: list[range] = []
        self.itemChanged.connect(self._on_tick)
        self.model().rowsMoved.connect(self._on_drag)

    @property
    def numbers(self) -> range:
        """Those of the selected row's steps."""
        return self.rows[self.currentRow()] if 0 <= self.currentRow() < len(self.rows) else range(0)

    def row_of(self, number: int) -> int:
        return next((n for n, own in enumerate(self.rows) if number in own), len(self.rows) - 1)

    def fill(
        self, steps: Sequence[Arguments], axis_names: Sequence[str], is_book: bool, current: int
    ) -> None:
        """Show the steps, and select the row of one of them, without a signal."""
        self.blockSignals(True)
        self.rows = rows_of(steps)
        while self.count() > len(self.rows):
            self.takeItem(self.count() - 1)
        for place, numbers in enumerate(self.rows):
            if place == self.count():
                self.addItem(QListWidgetItem())
            item, own = self.item(place), steps[numbers.start : numbers.stop]
            item.setData(_PLACE, place)
            item.setCheckState(
                Qt.CheckState.Checked if is_enabled(own[0]) else Qt.CheckState.Unchecked
            )
            item.setText(title := row_title(own, axis_names, is_book))
            item.setToolTip(plain_tip(title))
        self.setCurrentRow(self.row_of(max(current, 0)))
        self.blockSignals(False)
        shown = min(max(self.count(), _FEWEST_ROWS), _MOST_ROWS)
        self.setFixedHeight(shown * _ROW_HEIGHT + _ROW_HEIGHT // 2)
        self.scrollToItem(self.currentItem())

    def move_row(self, by: int) -> None:
        order, row = [*range(self.count())], self.currentRow()
        if 0 <= row + by < self.count():
            order.insert(row + by, order.pop(row))
            self.reordered.emit([number for place in order for number in self.rows[place]])

    def _on_tick(self, item: QListWidgetItem) -> None:
        self.ticked.emit(self.rows[self.row(item)], item.checkState() == Qt.CheckState.Checked)

    def _on_drag(self) -> None:
        order = [self.item(row).data(_PLACE) for row in range(self.count())]
        self.reordered.emit([number for place in order for number in self.rows[place]])
