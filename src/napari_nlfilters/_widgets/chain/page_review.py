"""The list of a book's pages that need a look."""

from __future__ import annotations

from collections.abc import Callable
from queue import SimpleQueue

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ..._system import counted
from ..._workbench import Filtering, Job, ReviewedPage, page_axis, review_pages
from ..common.dock import Dock
from ..common.parts import button, note, plain_tip, row

_MOST_LINES = 3
_TARGET = Qt.ItemDataRole.UserRole


class PageReview(QWidget):
    #: The axis and the plane of a page, and the number of the step that doubts it.
    chosen = Signal(int, int, int)

    def __init__(self, dock: Dock, filtering: Callable[[], Filtering]) -> None:
        super().__init__(visible=False)
        self._dock, self._filtering = dock, filtering
        self.runner = dock.new_runner(show_progress=True, quiet=True)
        self.runner.progressed.connect(self._take_pages)
        self._waiting = SimpleQueue[ReviewedPage]()
        #: The pages that have been checked, of how many, and along which axis.
        self._seen: list[ReviewedPage] = []
        self._count = self._axis = 0
        self._is_wanted = False
        self._check_again = dock.soon(self._start_if_wanted, 600)
        self.summary = note()
        self.pages = QListWidget(toolTip="Click a page to see it, with the doubtful ink outlined.")
        self.pages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.pages.currentItemChanged.connect(self._on_choice)
        self.pages.itemClicked.connect(self._on_choice)
        self.check_button = button(
            "Check all pages", self.start, "Run the steps on each page, and list the doubtful ones."
        )
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(2)
        for widget in (row(self.summary, self.check_button, stretch=0), self.pages):
            self.layout().addWidget(widget)
        self.forget()

    def forget(self) -> None:
        self._is_wanted = False
        self._clear()

    def follow(self, is_book: bool) -> None:
        """Take up new steps. Once the pages have been checked, the list is kept up to date."""
        self.setVisible(is_book)
        self._is_wanted &= is_book
        self._clear()
        self._check_again()

    def _clear(self) -> None:
        self.runner.cancel()
        self._waiting, self._seen = SimpleQueue(), []
        self.pages.blockSignals(True)
        self.pages.clear()
        self.pages.blockSignals(False)
        self.pages.setVisible(self._is_wanted and self.pages.isVisibleTo(self))
        self.summary.setText("The pages are not checked yet.")

    def _start_if_wanted(self) -> None:
        if self._is_wanted:
            self.start()

    def start(self) -> None:
        with self._dock.reporting(quiet=True):
            filtering = self._filtering()
            if (axis := page_axis(filtering)) is None:
                return
            self._is_wanted, self._axis, self._count = True, axis, filtering.source.spec.shape[axis]
            self._clear()
            found = self._waiting.put
            job = Job(lambda progress: review_pages(filtering, found, progress), self._take_pages)
            self.runner.submit(job, 0)

    def _take_pages(self, *_: object) -> None:
        if self._waiting.empty():
            return
        while not self._waiting.empty():
            self._seen.append(page := self._waiting.get())
            for doubt in page.doubts:
                item = QListWidgetItem(text := f"{page.title}: {doubt.remark.text}")
                item.setToolTip(plain_tip(text))
                item.setData(_TARGET, (page.plane, doubt.step))
                self.pages.addItem(item)
        doubtful, seen = sum(bool(page.doubts) for page in self._seen), len(self._seen)
        rest = f" {self._count - seen} are not checked yet." * (seen < self._count)
        verb = "needs" if doubtful == 1 else "need"
        self.summary.setText(
            f"{doubtful or 'None'} of {counted(seen, 'page')} {verb} a look.{rest}"
        )
        lines = min(self.pages.count(), _MOST_LINES) + 0.5
        self.pages.setFixedHeight(round(lines * self.fontMetrics().lineSpacing()) + 4)
        if doubtful or seen == self._count:
            self.pages.setVisible(bool(doubtful))

    def _on_choice(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self.chosen.emit(self._axis, *item.data(_TARGET))
