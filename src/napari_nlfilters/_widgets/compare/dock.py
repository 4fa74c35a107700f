"""The Compare dock."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari.components import ViewerModel
from qtpy.QtWidgets import QTabWidget

from ..._workbench import Compared, Comparison, Job, image_layer
from ...analysis._export import write_csv
from ...recipe import Recipe
from ..common.dock import Dock
from ..common.layer_choices import LayerChoice
from ..common.parts import ask_save_path, button, choice, column, form, row
from ..common.plot import Plot
from ..common.table import TableView
from .step_list import StepList

_COLUMNS = ["filter", "psnr", "strength", "ssim", "noise", "mse", "mae", "seconds"]


class CompareDock(Dock):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        #: The table that `compare` gave.
        self.results: Any = None
        self._worded: Any = None
        self._trial: Any = None
        self.layer = LayerChoice(
            self, "Choose a layer without noise. Only the plane on screen is used."
        )
        noises = [{"op": "add_salt_and_pepper", "density": [0.05, 0.1, 0.2, 0.4]}]
        filters = [
            {"op": "mean"},
            {"op": "adaptive_median"},
            {"op": "median", "iterations": [1, 2]},
        ]
        self.noises = StepList(
            self,
            lambda op: op.effect({}) == "adds noise",
            lambda op: next(iter(op.parameters)),
            noises,
        )
        self.filters = StepList(self, lambda op: op.is_comparable, lambda op: "iterations", filters)
        self.table = TableView()
        self.table.setToolTip("Click a heading to sort the table. Click a row to see its result.")
        self.noise_shown = choice([], "Choose the kind of noise to plot.")
        self.plot = Plot(self, "strength", "PSNR (dB)")
        self.tabs = QTabWidget()
        self.tabs.addTab(self.noises, "Noises")
        self.tabs.addTab(self.filters, "Filters")
        self.tabs.addTab(column(self.table, self.noise_shown, self.plot, stretch=2), "Results")
        self.run_button = button("Compare", self.confirm)
        self.export_button = button("Export CSV…", self._export)
        self.export_button.setEnabled(False)
        body = column(form(("clean layer", self.layer)), self.tabs, stretch=1)
        body.setSizePolicy(self.tabs.sizePolicy())
        self.lay_out(body, row(self.run_button, self.export_button, stretch=0))
        self.table.cellClicked.connect(self._show_result)
        self.noise_shown.changed.connect(self._draw)
        self.layer.changed.connect(self._fit_panels)
        self.events.add(self._draw, self.viewer.events.theme)
        self.layer.value = self.viewer.layers.selection.active
        self._fit_panels()

    def _fit_panels(self) -> None:
        if (layer := self.layer.value) is not None:
            self.compile_ahead(layer)
            for steps in (self.noises, self.filters):
                steps.panels.fit(layer.contrast_limits_range, layer.rgb)

    def confirm(self) -> None:
        with self.reporting():
            layer = image_layer(self.viewer, self.layer.value)
            noises, filters = list(self.noises.steps), list(self.filters.steps)
            if not noises or not filters:
                raise ValueError("Add at least one noise and one filter.")
            trial = Comparison(self.viewer, layer)

            def commit(compared: Compared) -> None:
                (self.results, self._worded), self._trial = compared, trial
                self.table.show_rows(_COLUMNS, self._worded[_COLUMNS].to_numpy().tolist())
                self.noise_shown.choices = list(self._worded["noise"].unique())
                self._draw()
                self.tabs.setCurrentIndex(2)
                self.export_button.setEnabled(True)
                self.say("Click a row to see its result.")

            self.submit(
                Job(lambda progress: trial.compare(noises, filters, progress), commit), [layer]
            )

    def _draw(self) -> None:
        if self.results is None:
            return
        rows = self._worded[self._worded["noise"] == self.noise_shown.value]
        curves: list[dict[str, Any]] = []
        for name, group in rows.groupby("filter", sort=False):
            color, group = self.plot.numbered_color(len(curves)), group.sort_values("strength")
            psnr = group["psnr"].replace(np.inf, np.nan).to_numpy()
            line = {
                "x": group["strength"].to_numpy(),
                "y": psnr,
                "pen": color,
                "name": name,
            }
            curves.append(
                line | {"symbol": "o", "symbolSize": 5, "symbolBrush": color, "symbolPen": None}
            )
        self.plot.draw(curves)

    def _show_result(self, shown_row: int) -> None:
        with self.reporting():
            recipe = Recipe.from_json(self.results["recipe"].iloc[self.table.source_row(shown_row)])
            self.runner.submit(self._trial.show(recipe))

    def _export(self) -> None:
        with self.reporting():
            if path := ask_save_path(self, "comparison.csv", "Tables (*.csv)"):
                write_csv(self.results, path)
                self.say(f"Saved {path}.")
