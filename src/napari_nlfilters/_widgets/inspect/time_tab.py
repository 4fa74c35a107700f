"""A region's mean along time or z, and the drift and the decay that steps have measured."""

from __future__ import annotations

import html
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtWidgets import QComboBox

from ..._workbench import (
    Baseline,
    Course,
    Job,
    course_table,
    is_labels,
    less_background,
    measured_curves,
    region_means,
    region_numbers,
    relative_changes,
    slider_choices,
)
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
_VALUES: dict[str, Baseline | None] = {
    "Grey levels": None,
    "ΔF/F, from the first tenth": "start",
    "ΔF/F, from the 20th percentile": "low",
}
#: The legend names no more curves than this.
_MOST_NAMED = 16


class TimeTab(Tab):
    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        #: The curves as they were measured, and as they are shown.
        self._measured: list[Course] = []
        self.courses: list[Course] = []
        #: The layer of the regions, and the number of its shapes.
        self._regions: tuple[Callable[[], object], int] = lambda: None, 0
        self._axes: list[int] = []
        self._other_sliders: object = None
        self.layers = LayerChecklist(dock)
        self.curve, self.axis = shrinkable(QComboBox()), shrinkable(QComboBox())
        self.curve.addItems(list(_CURVES))
        self.region = RegionChoice(dock, "Each shape or label of this layer gets its own curve.")
        self.background, self.values = shrinkable(QComboBox()), shrinkable(QComboBox())
        self.background.setToolTip("The curve of this region is subtracted from the others.")
        self.values.setToolTip("ΔF/F is the change from the baseline, over the baseline.")
        self.values.addItems(list(_VALUES))
        self.plot = Plot(dock, "frame", "mean")
        self.plot.setToolTip("Click to go to that frame.")
        self.csv_button = button("Export CSV…", self._export)
        self._form = form(
            ("plot", self.curve),
            ("along", self.axis),
            ("region", self.region),
            ("background", self.background),
            ("values", self.values),
        )
        self.fill(column(self.layers, self._form, self.plot, self.csv_button, stretch=2))
        self.refresh_on(self.layers, self.region)
        for box in (self.curve, self.axis):
            box.currentIndexChanged.connect(self.refresh)
        for box in (self.background, self.values):
            box.currentIndexChanged.connect(self._draw)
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
        for control in (self.axis, self.region, self.values):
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

    @property
    def _has_regions(self) -> bool:
        return len(region_numbers(self._measured)) > 1

    def _region_name(self, number: int) -> str:
        return f"{'label' if is_labels(self.region.layer) else 'shape'} {number}"

    def _show(self, courses: list[Course]) -> None:
        self._measured, chosen = courses, self.background.currentText()
        layer, count = self.region.layer, getattr(self.region.layer, "nshapes", 0)
        if layer is not self._regions[0]() or count < self._regions[1]:
            if self.background.currentIndex() > 0:  # Its number may now be that of a cell.
                self.dock.say("The regions have changed, so choose the background again.")
            chosen = ""
        self._regions = weakref.ref(layer or self), count
        self.background.blockSignals(True)
        self.background.clear()
        self.background.addItem("None")
        for number in region_numbers(courses) if self._has_regions else ():
            self.background.addItem(self._region_name(number), number)
        self.background.setCurrentText(chosen)
        self.background.blockSignals(False)
        show_row(self._form, self.background, self._has_regions)
        self._draw()

    def _as_chosen(self) -> tuple[list[Course], str]:
        """Return the curves to show, and the label of their values."""
        courses, (title, label) = self._measured, _CURVES[self.curve.currentText()]
        if (background := self.background.currentData()) is not None:
            courses, label = less_background(courses, background), "mean less background"
        if not title and (baseline := _VALUES[self.values.currentText()]):
            courses = relative_changes(courses, baseline)
            label = "ΔF/F (no background)" if background is None else "ΔF/F"
            if any(np.isnan(x.values).all() for course in courses for x in course.series):
                self.dock.say("A curve whose baseline is not above 0 has no ΔF/F, and is left out.")
        return courses, label

    def _draw(self) -> None:
        self.courses, label = self._as_chosen()
        courses = self.courses
        pairs = [(course, item) for course in courses for item in course.series]
        pens = self.plot.pens([item for _, item in pairs], by_region=self._has_regions)
        names = [
            f"{item.name}, {self._region_name(item.region)}"
            if self._has_regions and item.region
            else item.name
            for _, item in pairs
        ]
        self.plot.draw(
            [
                {"x": course.places, "y": item.values, "pen": pen, "name": name}
                for (course, item), pen, name in zip(pairs, pens, names, strict=True)
            ]
        )
        self.plot.legend.setVisible(0 < len(pairs) <= _MOST_NAMED)
        self.plot.chart.setLabel("bottom", html.escape(courses[0].label) if courses else "")
        self.plot.chart.setLabel("left", label)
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
                write_csv(course_table(self.courses, self._has_regions), path)
                self.dock.say(f"Saved {path}.")
