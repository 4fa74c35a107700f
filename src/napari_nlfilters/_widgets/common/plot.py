"""A plot that follows napari's theme."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..._system import replacing
from ..._workbench import Series
from .dock import Dock
from .parts import note

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_PALETTE = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#b5ab00", "#888888")
_COMPONENTS = {"R": "#e53935", "G": "#2e9e44", "B": "#3d7bff"}
#: With how the legend shows each.
_STYLES = {
    Qt.PenStyle.SolidLine: "━━",
    Qt.PenStyle.DashLine: "╍╍",
    Qt.PenStyle.DotLine: "┉┉",
    Qt.PenStyle.DashDotLine: "━·━",
}
_LONGEST_NAME = 44


class Plot(QWidget):
    """Its legend is below it, where it covers no curve."""

    def __init__(self, dock: Dock, x_label: str, y_label: str) -> None:
        super().__init__()
        self._viewer = dock.viewer
        self.chart = chart = pg.PlotWidget(enableMenu=False)
        chart.setMinimumHeight(170)
        chart.setLabel("bottom", x_label)
        chart.setLabel("left", y_label)
        chart.showGrid(True, True, 0.15)
        for side in ("bottom", "left"):
            chart.getAxis(side).enableAutoSIPrefix(False)
        self.legend = note()
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(chart, 1)
        layout.addWidget(self.legend)
        self._is_dark = True
        self._apply_theme()
        dock.events.add(self._apply_theme, dock.viewer.events.theme)

    def _apply_theme(self) -> None:
        theme = get_theme(self._viewer.theme)
        paper, ink = QColor(theme.background.as_hex()), QColor(theme.text.as_hex())
        self._is_dark = paper.lightness() < 128
        self.chart.setBackground(paper)
        for side in ("bottom", "left"):
            self.chart.getAxis(side).setPen(ink)
            self.chart.getAxis(side).setTextPen(ink)

    def numbered_color(self, number: int) -> QColor:
        return QColor(_PALETTE[number % len(_PALETTE)]).darker(100 if self._is_dark else 115)

    def pens(self, series: Sequence[Series], by_region: bool = False) -> list[Any]:
        """A region or a layer's colormap gives the colour, unless that is grey.

        Dashes tell twins apart.
        """
        pens = []
        used: list[QColor] = []
        for item in series:
            color = (
                QColor(_COMPONENTS[item.component])
                if item.component in _COMPONENTS
                else QColor.fromRgbF(*map(float, item.layer.colormap.map(np.ones(1))[0][:3]))
            )
            if by_region:
                color = self.numbered_color((item.region or 1) - 1)
            elif color.hsvSaturation() < 100:
                color = self.numbered_color(
                    self._viewer.layers.index(item.layer)
                    if item.layer in self._viewer.layers
                    else 0
                )
            elif item.component not in _COMPONENTS:
                hue, saturation, lightness, _ = color.getHsl()
                color = QColor.fromHsl(
                    hue, saturation, max(lightness, 160) if self._is_dark else min(lightness, 85)
                )
            pens.append(
                pg.mkPen(color, width=1, style=[*_STYLES][used.count(color) % len(_STYLES)])
            )
            used.append(color)
        return pens

    def draw(self, curves: Sequence[dict[str, Any]]) -> None:
        """Replace the curves. Each is the arguments of a ``PlotDataItem``."""
        self.chart.clear()
        for curve in curves:
            self.chart.plot(**curve, connect="finite")
        entries = [_legend_entry(curve) for curve in curves if curve.get("name")]
        self.legend.setText(f"<small>{' &nbsp; '.join(entries)}</small>")
        self.legend.setVisible(bool(entries))

    def save(self, path: str) -> None:
        with replacing(Path(path)) as draft:
            if not self.grab().save(str(draft)):
                raise OSError(f"{path} could not be written; end its name in .png or .jpg.")


def _legend_entry(curve: dict[str, Any]) -> str:
    """A long name keeps its end, where results differ."""
    pen, name = pg.mkPen(curve["pen"]), curve["name"]
    name = name if len(name) <= _LONGEST_NAME else f"{name[:14]}…{name[15 - _LONGEST_NAME :]}"
    sample = f"<b style='color: {pen.color().name()}'>{_STYLES[pen.style()]}</b>"
    return f"{sample}&nbsp;{html.escape(name).replace(' ', '&nbsp;')}"
