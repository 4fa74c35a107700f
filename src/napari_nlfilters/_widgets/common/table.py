"""A sortable view of a pandas table."""

from __future__ import annotations

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from .parts import plain_tip

_VALUE, _ROW = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1


class _Cell(QTableWidgetItem):
    def __lt__(self, other: QTableWidgetItem) -> bool:
        return self.data(_VALUE) < other.data(_VALUE)


class TableView(QTableWidget):
    def __init__(self) -> None:
        super().__init__(wordWrap=False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(20)
        self.horizontalHeader().setMaximumSectionSize(200)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)

    def show_rows(self, columns: list[str], rows: list[Any]) -> None:
        self.setSortingEnabled(False)
        self.setColumnCount(len(columns))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(columns)
        for number, values in enumerate(rows):
            for place, value in enumerate(values):
                is_text = isinstance(value, str)
                text = (
                    value
                    if is_text
                    else ""
                    if value != value
                    else f"{value:.0f}"
                    if abs(value) >= 1e4
                    else f"{value:.4g}"
                )
                cell = _Cell(text)
                cell.setToolTip(plain_tip(str(value)))
                cell.setData(
                    _VALUE, value if is_text else float(value) if value == value else float("-inf")
                )
                cell.setData(_ROW, number)
                self.setItem(number, place, cell)
        self.resizeColumnsToContents()
        self.setSortingEnabled(True)

    def source_row(self, shown_row: int) -> int:
        """The number that a row had before sorting."""
        return self.item(shown_row, 0).data(_ROW)
