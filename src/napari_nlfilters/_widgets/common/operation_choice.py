"""Picking an operation from a list, or by any name that it has."""

from __future__ import annotations

from collections.abc import Callable

from qtpy.QtCore import QModelIndex, QStringListModel, Qt, Signal
from qtpy.QtGui import QKeyEvent
from qtpy.QtWidgets import QComboBox, QCompleter, QLineEdit

from ..._catalogue import COMMON, FOR_PAGES, PURPOSES, Match, operations, search_operations
from ..._declaring import Operation
from .parts import shrinkable
from .recent_operations import recent_operations

_NOTHING_FOUND = "No operation has such a name"
_SCROLL_BAR_PIXELS = 30


class OperationChoice(QComboBox):
    """The recent and the common operations, and then all of them by their purposes."""

    def __init__(self, accepts: Callable[[Operation], bool] = lambda _: True) -> None:
        super().__init__(maxVisibleItems=30)
        shrinkable(self)
        #: Whether the steps for scanned pages come first.
        self.is_for_pages = False
        self._accepts, self._leading = accepts, self._first_groups()
        self._fill()
        self._covered = next(filter(self._offers, [*COMMON, *operations()]))
        self.value = self._covered

    def _offers(self, name: str) -> bool:
        return self._accepts(operations()[name])

    def _first_groups(self) -> dict[str, list[str]]:
        pages = {FOR_PAGES.title: FOR_PAGES.operations} if self.is_for_pages else {}
        return {"Recent": recent_operations(), **pages, "Common": COMMON}

    def _fill(self) -> None:
        self.clear()
        groups = self._leading | {own.title: own.operations for own in PURPOSES}
        for title, names in groups.items():
            if offered := [operations()[name] for name in filter(self._offers, names)]:
                self.addItem(f"— {title} —")
                self.model().item(self.count() - 1).setEnabled(False)
            for operation in offered:
                self.addItem(operation.title, operation.name)
                tip = operation.help.summary
                self.setItemData(self.count() - 1, tip, Qt.ItemDataRole.ToolTipRole)

    def showPopup(self) -> None:
        if (leading := self._first_groups()) != self._leading:
            self._leading, chosen = leading, self.currentData()
            self.blockSignals(True)
            self._fill()
            self.setCurrentIndex(self.findData(chosen) if chosen else -1)
            self.blockSignals(False)
        # The list is wider than a narrow dock, which would cut its headings short.
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + _SCROLL_BAR_PIXELS)
        super().showPopup()

    def cover(self, title: str | None) -> None:
        """Show a title in place of the chosen operation, or with None that operation again."""
        self._covered = self.value
        self.setPlaceholderText(title or "")
        self.blockSignals(True)
        self.setCurrentIndex(self.findData(self._covered) if title is None else -1)
        self.blockSignals(False)

    @property
    def value(self) -> str:
        return self.currentData() or self._covered

    @value.setter
    def value(self, name: str) -> None:
        if name != self.currentData():  # It may be in the list twice.
            self.setCurrentIndex(self.findData(name))


def _title(match: Match) -> str:
    other, options = match.other, ", ".join(option for _, option in match.options)
    detail = f"{other.program}: {other.name}" if other else options.replace("_", " ")
    return match.operation.title + (f"  ({detail})" if detail else "")


class OperationSearch(QLineEdit):
    #: The step that was picked, with the settings that the other program's filter has.
    found = Signal(dict)

    def __init__(self) -> None:
        super().__init__(
            placeholderText="Search: align, despeckle, hot pixels…",
            toolTip="Find an operation in your own words, or by its name in another program.",
        )
        self._matches: list[Match] = []
        self._titles = QStringListModel(self)
        self.hits = QCompleter(self._titles, self, maxVisibleItems=12)
        self.hits.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.hits.setWidget(self)
        self.hits.activated[QModelIndex].connect(lambda index: self._pick(index.row()))
        self.textEdited.connect(self._search)

    def _search(self, text: str) -> None:
        self._matches = search_operations(text)
        self._titles.setStringList([*map(_title, self._matches)] or [_NOTHING_FOUND])
        if not text.strip():
            self.hits.popup().hide()
            return
        self.hits.popup().setStyleSheet(self.window().styleSheet())
        self.hits.complete()
        self.hits.popup().setCurrentIndex(self.hits.completionModel().index(0, 0))

    def _pick(self, number: int) -> None:
        if number < len(self._matches):
            step = self._matches[number].step
            self._matches = []
            self.clear()
            self.found.emit(step)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter and Esc are about the search, and must not reach the dock."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not self.text() or not (is_enter or event.key() == Qt.Key.Key_Escape):
            super().keyPressEvent(event)
            return
        popup = self.hits.popup()
        number = max(popup.currentIndex().row(), 0)
        popup.hide()
        self._pick(number) if is_enter else self.clear()
