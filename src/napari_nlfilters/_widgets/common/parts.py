"""Small pieces that the docks are built from."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from magicgui.widgets import ComboBox, Widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAction,
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

Part: TypeAlias = QWidget | Widget


def native(widget: Part) -> QWidget:
    return getattr(widget, "native", widget)


def _box(layout: QBoxLayout, widgets: Sequence[Part], stretch: int | None) -> QWidget:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for number, widget in enumerate(widgets):
        layout.addWidget(native(widget), int(number == stretch))
    holder = QWidget()
    holder.setLayout(layout)
    return holder


def row(*widgets: Part, stretch: int | None = None) -> QWidget:
    """`stretch` is the number of the widget that takes the spare room."""
    return _box(QHBoxLayout(), widgets, stretch)


def column(*widgets: Part, stretch: int | None = None) -> QWidget:
    holder = _box(QVBoxLayout(), widgets, stretch)
    if stretch is None:
        holder.layout().addStretch(1)
    return holder


def form(*rows: tuple[str, Part]) -> QWidget:
    holder = QWidget()
    layout = QFormLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, widget in rows:
        label = QLabel(text, toolTip=native(widget).toolTip(), minimumWidth=88)
        layout.addRow(label, native(widget))
    return holder


def show_row(holder: QWidget, widget: Part, shown: bool) -> None:
    """Show or hide one row of a `form`."""
    for part in (holder.layout().labelForField(native(widget)), native(widget)):
        part.setVisible(shown)


def scrolling(body: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame, minimumWidth=330)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(body)
    return area


class Fold(QWidget):
    def __init__(self, title: str, body: QWidget) -> None:
        super().__init__()
        self._title, self._body = title, body
        self._toggle = QPushButton(
            checkable=True, styleSheet="text-align: left; background: transparent"
        )
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(column(self._toggle, body, stretch=1))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._toggle.toggled.connect(self._show)
        self._show(False)

    def set_open(self, is_open: bool) -> None:
        self._toggle.setChecked(is_open)

    def set_foldable(self, is_foldable: bool) -> None:
        """One that is not shows its body alone."""
        self._toggle.setVisible(is_foldable)
        self.set_open(not is_foldable)

    def _show(self, is_open: bool) -> None:
        self._toggle.setText(f"{'▾' if is_open else '▸'} {self._title}")
        self._body.setVisible(is_open)


def plain_tip(text: str) -> str:
    """Qt takes a tooltip for HTML if it looks like it."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>"


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    pressed = QPushButton(text, toolTip=tip)
    pressed.clicked.connect(lambda: action())
    return pressed


def action(parent: QWidget, text: str, run: Callable[[], object], tip: str = "") -> QAction:
    entry = QAction(text, parent, toolTip=tip)
    entry.triggered.connect(lambda *_: run())
    return entry


def note() -> QLabel:
    """Wrapping text. Layer names in it are never read as markup."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def shrinkable(box: Any) -> Any:
    """Keep a long entry from widening the dock."""
    native(box).setSizeAdjustPolicy(
        QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    native(box).setMinimumContentsLength(4)
    native(box).setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return box


def choice(options: Any, tip: str = "") -> ComboBox:
    return shrinkable(ComboBox(choices=options, tooltip=tip))


def ask_save_path(parent: QWidget, suggestion: str, kinds: str) -> str:
    """The chosen path, with the suggestion's extension if it has none; empty if cancelled."""
    path, _ = QFileDialog.getSaveFileName(parent, "Save", suggestion, kinds)
    completed = path + Path(suggestion).suffix if path and not Path(path).suffix else path
    if completed != path and Path(completed).exists():
        raise FileExistsError(f"{completed} exists; type its whole name to replace it.")
    return completed
