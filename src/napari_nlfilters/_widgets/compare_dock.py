"""The Compare dock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui.widgets import LineEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QTabWidget, QVBoxLayout, QWidget

from ..analysis._export import write_csv
from ..layers._jobs import Job
from ..layers._source import image_layer
from ..layers._trial import Trial
from ..operations._declaration import Operation
from ..operations._text import format_numbers, parse_numbers
from ..operations.noise import FAMILY as NOISE
from ..operations.stabilization import FAMILY as STABILISATION
from ..recipe import Recipe
from .dock import Dock
from .layer_choices import LayerChoice
from .panel import OperationChoice, Panels
from .parts import ask_save_path, button, choice, column, form, row, scrolling, show_row
from .plot import Plot
from .table import Table

_COLUMNS = ["filter", "psnr", "ssim", "strength", "noise", "iterations", "mse", "mae", "seconds"]


class _StepList(QWidget):
    """Steps to try, each with a list of values for one of its parameters."""

    def __init__(
        self,
        dock: Dock,
        accepts: Callable[[Operation], bool],
        swept: Callable[[Operation], str],
        steps: list[Any],
    ) -> None:
        super().__init__()
        self._dock, self._swept = dock, swept
        self.steps: list[dict[str, Any]] = []
        self.list = QListWidget()
        self.list.setFixedHeight(84)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.operation = OperationChoice(accepts)
        self.add_button = button("Add", lambda: self.add({"op": self.operation.value}))
        self.remove_button = button("Remove", self._remove)
        self.values = LineEdit(
            tooltip="One or more values, between commas. Each gives a row of the table."
        )
        self.values.native.setPlaceholderText("default")
        self._values_form = form(("values", self.values))
        self.panels = Panels()
        buttons = row(self.operation, self.add_button, self.remove_button, stretch=0)
        QVBoxLayout(self).setContentsMargins(2, 4, 2, 2)
        self.layout().addWidget(
            scrolling(column(self.list, buttons, self._values_form, self.panels))
        )
        self.list.currentRowChanged.connect(self._on_selection)
        self.panels.changed.connect(self._on_edit)
        self.values.changed.connect(self._on_edit)
        for step in steps:
            self.add(step)

    def add(self, step: dict[str, Any]) -> None:
        self.steps.append(step)
        self.list.addItem(str(Recipe([step])))
        self.list.setCurrentRow(len(self.steps) - 1)

    def _remove(self) -> None:
        if (number := self.list.currentRow()) >= 0:
            self.list.setCurrentRow(-1)
            self.steps.pop(number)
            self.list.takeItem(number)
            self.list.setCurrentRow(min(number, len(self.steps) - 1))

    def _on_selection(self, number: int) -> None:
        step = self.steps[number] if number >= 0 else {}
        panel = self.panels.open(step.get("op"))
        name = panel and self._swept(panel.operation)
        show_row(self._values_form, self.values, bool(panel and name in panel.controls))
        if panel:
            panel.step = {key: value for key, value in step.items() if key != name}
            panel.withhold(name)
            self._values_form.layout().labelForField(self.values.native).setText(name)
            with self.values.changed.blocked():
                self.values.value = format_numbers(step[name]) if name in step else ""

    def _on_edit(self) -> None:
        panel, text = self.panels.current, self.values.value.strip()
        with self._dock.reporting(quiet=True):
            name = self._swept(panel.operation)
            step = panel.step | (
                {name: parse_numbers(name, text)} if text and name in panel.controls else {}
            )
            self.list.currentItem().setText(str(Recipe([step])))
            self.steps[self.list.currentRow()] = step
            self._dock.clear_problem()


def _is_filter(operation: Operation) -> bool:
    return (
        operation.family not in (NOISE, STABILISATION, "Tone")
        and operation.name != "diffusion_steps"
    )


class CompareDock(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        #: The table that `compare` gave.
        self.results: Any = None
        self._trial: Any = None
        self.layer = LayerChoice(self, "A clean layer. Of a stack, the plane on screen is used.")
        noises = [{"op": "add_salt_and_pepper", "density": [0.05, 0.1, 0.2, 0.4]}]
        filters = [
            {"op": "mean"},
            {"op": "adaptive_median"},
            {"op": "median", "iterations": [1, 2]},
        ]
        self.noises = _StepList(
            self, lambda op: op.family == NOISE, lambda op: next(iter(op.parameters)), noises
        )
        self.filters = _StepList(self, _is_filter, lambda op: "iterations", filters)
        self.table = Table()
        self.table.setToolTip("Click a heading to sort, and a row to see its result.")
        self.noise_shown = choice([], "The noise to plot.")
        self.plot = Plot(self, "strength", "PSNR (dB)")
        self.tabs = QTabWidget()
        self.tabs.addTab(self.noises, "Noises")
        self.tabs.addTab(self.filters, "Filters")
        self.tabs.addTab(column(self.table, self.noise_shown, self.plot, stretch=2), "Results")
        self.run_button = button("Compare", self.run)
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
            for steps in (self.noises, self.filters):
                steps.panels.fit(layer.contrast_limits_range, layer.rgb)

    def run(self) -> None:
        with self.reporting():
            layer = image_layer(self.viewer, self.layer.value)
            noises, filters = list(self.noises.steps), list(self.filters.steps)
            if not noises or not filters:
                raise ValueError("Add at least one noise and one filter.")
            trial = Trial(self.viewer, layer)

            def commit(results: Any) -> None:
                self.results, self._trial = results, trial
                self.table.show_rows(_COLUMNS, results[_COLUMNS].to_numpy().tolist())
                self.noise_shown.choices = list(results["noise"].unique())
                self._draw()
                self.tabs.setCurrentIndex(2)
                self.export_button.setEnabled(True)
                self.say("Click a row to see its result.")

            self.runner.submit(
                Job(lambda progress: trial.compare(noises, filters, progress), commit)
            )

    def _draw(self) -> None:
        if self.results is None:
            return
        rows = self.results[self.results["noise"] == self.noise_shown.value]
        curves: list[dict[str, Any]] = []
        for (name, iterations), group in rows.groupby(
            ["filter", "iterations"], sort=False, dropna=False
        ):
            color, group = self.plot.numbered_color(len(curves)), group.sort_values("strength")
            psnr = group["psnr"].replace(np.inf, np.nan).to_numpy()
            line = {
                "x": group["strength"].to_numpy(),
                "y": psnr,
                "pen": color,
                "name": f"{name} ×{iterations:g}".removesuffix(" ×1"),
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
