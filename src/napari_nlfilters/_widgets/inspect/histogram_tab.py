"""Histograms and statistics of several layers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import CheckBox

from ..._workbench import Job, distributions
from ...analysis._export import write_csv
from ..common.dock import Dock
from ..common.layer_choices import LayerChecklist, RegionChoice
from ..common.parts import ask_save_path, button, column, form, note, row
from ..common.plot import Plot
from ..common.table import TableView
from .tab import Tab

_COLUMNS = ["layer", "mean", "deviation", "min", "max", "count"]


class HistogramTab(Tab):
    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self.layers = LayerChecklist(dock)
        self.region = RegionChoice(dock, "Count only inside a Shapes or Labels layer.")
        self.logarithmic = CheckBox(text="Logarithmic")
        self.whole_stack = CheckBox(
            text="All planes", tooltip="Count the whole stack, not just the plane on screen."
        )
        self.full_range = CheckBox(
            text="Full range", tooltip="Also plot the few extreme values, such as hot pixels."
        )
        self.left_out = note()
        self.plot = Plot(dock, "value", "pixels per level")
        self.table = TableView()
        self.table.setFixedHeight(100)
        self.csv_button = button("Export CSV…", self._export, "Save the table.")
        self._rows: list[Any] = []
        options = form(
            ("region", self.region),
        )
        switches = row(self.logarithmic, self.full_range, self.whole_stack)
        self.fill(
            column(
                self.layers,
                options,
                switches,
                self.plot,
                self.left_out,
                self.table,
                self.csv_button,
                stretch=3,
            )
        )
        self.refresh_on(
            self.layers, self.region, self.logarithmic, self.full_range, self.whole_stack
        )

    def follows_slice(self) -> bool:
        return not self.whole_stack.value

    def job(self) -> Job:
        region = self.region.layer
        self.watch([*self.layers.value, region])
        return Job(
            distributions(
                self.viewer,
                self.layers.value,
                region,
                self.whole_stack.value,
                self.full_range.value,
            ),
            self._show,
        )

    def _show(self, series: Any) -> None:
        curves = []
        for item, pen in zip(series, self.plot.pens(series), strict=True):
            counts, edges = item.values[0]
            # Each layer has its own bins, so only densities can be compared.
            density = counts / np.diff(edges)
            if self.logarithmic.value:
                density = np.maximum(density, 0.5 / (edges[1] - edges[0]))
            curves.append(
                {"x": edges, "y": density, "stepMode": "center", "pen": pen, "name": item.name}
            )
        self.plot.draw([])
        self.plot.chart.setLogMode(y=self.logarithmic.value)
        self.plot.draw(curves)
        missing = sum(item.values[1].count - item.values[0].counts.sum() for item in series)
        self.left_out.setText(f"Far values that are not plotted: {missing:,}.")
        self.left_out.setVisible(bool(missing))
        self._rows = [(item.name, *item.values[1]) for item in series]
        self.table.show_rows(_COLUMNS, self._rows)
        self.csv_button.setEnabled(bool(series))

    def _export(self) -> None:
        with self.dock.reporting():
            if path := ask_save_path(self, "statistics.csv", "Tables (*.csv)"):
                write_csv(pd.DataFrame(self._rows, columns=_COLUMNS), path)
                self.dock.say(f"Saved {path}.")

    def clear(self) -> None:
        self._show([])
