"""Values along a row, a column or a drawn line."""

from __future__ import annotations

from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, Slider, SpinBox
from napari.layers import Image, Shapes
from qtpy.QtCore import QEvent

from ..._workbench import (
    Job,
    Line,
    add_line_layer,
    camera_of,
    displayed_axes,
    drawn_line,
    full_resolution,
    length_unit,
    profile_table,
    profiles,
    scan_line,
    to_indices,
)
from ...analysis._export import write_csv
from ..common.dock import Dock
from ..common.layer_choices import LayerChecklist, LayerChoice
from ..common.parts import ask_save_path, button, column, form, row, show_row
from ..common.plot import Plot
from .tab import Tab

ROW, COLUMN = "Row", "Column"


class ProfileTab(Tab):
    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        #: What the plot shows, as a pandas table.
        self.table: Any = None
        self._length = 0
        self.layers = LayerChecklist(dock)
        self.line = LayerChoice(
            dock,
            "Plot along a row, a column, or the selected line or path of a Shapes layer.",
            lambda layer: isinstance(layer, Shapes),
            [ROW, COLUMN],
        )
        self.draw_button = button(
            "Draw a line", self._start_drawing, "Add a Shapes layer, and drag over the image."
        )
        self.position = Slider(max=0)
        self.follow_cursor = CheckBox(text="Follow the cursor")
        self.line_width = SpinBox(
            value=1, min=1, max=999, tooltip="This many pixels are averaged across the line."
        )
        self.plot = Plot(dock, "distance", "value")
        self.csv_button = button("Export CSV…", self._export_table)
        self.image_button = button("Export image…", self._export_image)
        self._form = form(
            ("along", row(self.line, self.draw_button, stretch=0)),
            ("position", self.position),
            ("width", row(self.line_width, self.follow_cursor)),
        )
        self.fill(
            column(
                self.layers,
                self._form,
                self.plot,
                row(self.csv_button, self.image_button),
                stretch=2,
            )
        )
        self.refresh_on(self.layers, self.line, self.position, self.line_width)
        dock.events.add(self._on_cursor, self.viewer.cursor.events.position)
        dock.front_changed.connect(lambda _: self._mark(None))

    def _start_drawing(self) -> None:
        if not isinstance(shapes := self.line.value, Shapes):
            self.dock.say("napari is preparing its drawing tools…")
            self.dock.status.repaint()
            shapes = add_line_layer(self.viewer)
            shapes.current_edge_width = 2 / camera_of(self.viewer).zoom / min(shapes.scale[-2:])
        self.viewer.layers.selection.active = self.line.value = shapes
        shapes.mode = "add_line"

    def _mark(self, line: Line | None) -> None:
        """Show where a row or column lies; a drawn line shows itself."""
        dims = self.viewer.dims
        is_marked = self.is_shown and self.line.value in (ROW, COLUMN) and dims.ndisplay == 2
        self.dock.canvas.mark_line(line.points[:, dims.displayed] if line and is_marked else None)

    def hideEvent(self, event: QEvent) -> None:
        if self.dock.is_open:
            self._mark(None)

    def _fixed_axis(self, layer: Image) -> int:
        return displayed_axes(self.viewer, layer, 2)[self.line.value == COLUMN]

    def _on_cursor(self) -> None:
        layers = self.layers.value
        if (
            self.follow_cursor.value
            and layers
            and self.line.value in (ROW, COLUMN)
            and self.is_shown
        ):
            place = to_indices(self.viewer, layers[0], np.array(self.viewer.cursor.position))
            self.position.value = int(
                np.clip(round(place[self._fixed_axis(layers[0])]), 0, self.position.max)
            )

    def _line(self, first: Image) -> Line:
        width = self.line_width.value
        if self.line.value not in (ROW, COLUMN):
            line = drawn_line(self.viewer, self.line.value)
            if line is None:
                raise ValueError(f"Drag over the image to draw a line in {self.line.value.name!r}.")
            return line._replace(width=width)
        length = int(full_resolution(first).shape[self._fixed_axis(first)])
        if length != self._length:
            self._length, self.position.max = length, max(length - 1, 0)
            self.position.value = length // 2
        line = scan_line(self.viewer, first, self.line.value == ROW, self.position.value)
        return line._replace(width=width)

    def job(self) -> Job:
        layers, is_drawn = self.layers.value, self.line.value not in (ROW, COLUMN)
        self.watch([*layers, self.line.value])
        show_row(self._form, self.position, not is_drawn)
        self.follow_cursor.enabled = not is_drawn
        if not layers:
            raise ValueError("Tick the image layers to plot.")
        unit, line = length_unit(layers[0], self.viewer), self._line(layers[0])
        self._mark(line)

        def show(value: Any) -> None:
            distance, series = value
            self.table = profile_table(distance, series, unit)
            self.plot.chart.setLabel("bottom", f"distance ({unit})")
            pairs = zip(series, self.plot.pens(series), strict=True)
            self.plot.draw(
                [{"x": distance, "y": s.values, "pen": pen, "name": s.name} for s, pen in pairs]
            )

        return Job(profiles(self.viewer, layers, line), show)

    def clear(self) -> None:
        self.table = None
        self._mark(None)
        self.plot.draw([])

    def _export_table(self) -> None:
        with self.dock.reporting():
            if self.table is None:
                raise ValueError("There is no profile to export; tick a layer and choose a line.")
            if path := ask_save_path(self, "profile.csv", "Tables (*.csv)"):
                write_csv(self.table, path)

    def _export_image(self) -> None:
        with self.dock.reporting():
            if path := ask_save_path(self, "profile.png", "Images (*.png *.jpg)"):
                self.plot.save(path)
