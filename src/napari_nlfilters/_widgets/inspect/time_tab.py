"""A region's mean along time or z, and the drift and the decay that steps have measured."""

from __future__ import annotations

import html
from typing import Any

import numpy as np
from qtpy.QtWidgets import QComboBox

from ..._workbench import Course, Job, course_table, measured_curves, region_means, slider_choices
from ...analysis._export import write_csv
from ..common.dock import Dock
from ..common.layer_choices import LayerChecklist, RegionChoice
from ..common.parts import ask_save_path, button, column, form, show_row, shrinkable
from ..common.plot import Plot
from .tab import Tab

#: What can be plotted: the title of a measured table, and the label of its values.
_CURVES = {
    "The mean of a region": ("", "mean"),
    "The drift that was measured": ("drift", "drift (pixels)"),
    "The decay that was measured": ("decay", "share of the first frame's signal"),
}


class TimeTab(Tab):
    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self.courses: list[Course] = []
        self._axes: list[int] = []
        self._other_sliders: object = None
        self.layers = LayerChecklist(dock)
        self.curve, self.axis = shrinkable(QComboBox()), shrinkable(QComboBox())
        self.curve.addItems(list(_CURVES))
        self.region = RegionChoice(dock, "Measure only inside a Shapes or Labels layer.")
        self.plot = Plot(dock, "frame", "mean")
        self.plot.setToolTip("Click to go to that frame.")
        self.csv_button = button("Export CSV…", self._export)
        self._form = form(("plot", self.curve), ("along", self.axis), ("region", self.region))
        self.fill(column(self.layers, self._form, self.plot, self.csv_button, stretch=2))
        self.refresh_on(self.layers, self.region)
        for box in (self.curve, self.axis):
            box.currentIndexChanged.connect(self.refresh)
        self.plot.chart.scene().sigMouseClicked.connect(self._on_click)

    def _sliders(self) -> object:
        axis = self._axes[self.axis.currentIndex()] if self._axes else None
        point = self.viewer.dims.point
        return [point[a] for a in self.viewer.dims.not_displayed if a - len(point) != axis]

    def follows_slice(self) -> bool:
        """A step along the plotted axis changes no curve."""
        return self._sliders() != self._other_sliders

    def _offer_axes(self) -> None:
        choices, chosen = slider_choices(self.viewer, self.layers.value), self.axis.currentText()
        self._axes = [axis for _, axis in choices]
        self.axis.blockSignals(True)
        self.axis.clear()
        self.axis.addItems([title for title, _ in choices])
        self.axis.setCurrentText(chosen)
        self.axis.blockSignals(False)

    def job(self) -> Job:
        (title, _), layers, region = (
            _CURVES[self.curve.currentText()],
            self.layers.value,
            self.region.layer,
        )
        self.watch([*layers, region])
        self._offer_axes()
        self._other_sliders = self._sliders()
        for control in (self.axis, self.region):
            show_row(self._form, control, not title)
        if title:
            if not (courses := measured_curves(self.viewer, layers, title)):
                raise ValueError(
                    f"No ticked layer records a {title}; apply a step that measures it."
                )
            return Job(lambda _: courses, self._show)
        if not self._axes:
            raise ValueError("Tick a layer with several frames or planes.")
        return Job(
            region_means(self.viewer, layers, region, self._axes[self.axis.currentIndex()]),
            self._show,
        )

    def _show(self, courses: list[Course]) -> None:
        self.courses = courses
        pairs = [(course, item) for course in courses for item in course.series]
        pens = self.plot.pens([item for _, item in pairs])
        self.plot.draw(
            [
                {"x": course.places, "y": item.values, "pen": pen, "name": item.name}
                for (course, item), pen in zip(pairs, pens, strict=True)
            ]
        )
        self.plot.chart.setLabel("bottom", html.escape(courses[0].label) if courses else "")
        self.plot.chart.setLabel("left", _CURVES[self.curve.currentText()][1])
        self.csv_button.setEnabled(bool(courses))

    def clear(self) -> None:
        self._show([])

    def _on_click(self, event: Any) -> None:
        view = self.plot.chart.getPlotItem().vb
        if self.courses and (course := self.courses[0]).axis is not None:
            nearest = np.abs(course.places - view.mapSceneToView(event.scenePos()).x()).argmin()
            self.viewer.dims.set_point(
                course.axis + self.viewer.dims.ndim, course.on_slider[nearest]
            )

    def _export(self) -> None:
        with self.dock.reporting():
            if path := ask_save_path(self, "over_time.csv", "Tables (*.csv)"):
                write_csv(course_table(self.courses), path)
                self.dock.say(f"Saved {path}.")
