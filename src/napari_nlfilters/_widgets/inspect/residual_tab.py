"""The difference between two layers: as a layer, in figures and as a histogram."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image, Layer

from ..._workbench import Job, error_figures, link_of, pairs_for_all_channels, residual_job
from ..common.curtain import Curtain
from ..common.dock import Dock
from ..common.figure_export import FIGURE_TOOLTIP, export_figure
from ..common.layer_choices import LayerChoice
from ..common.parts import button, column, form, note, row
from ..common.plot import Plot
from .tab import Tab


class ResidualTab(Tab):
    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self.reference = LayerChoice(dock, "Choose the clean layer, or the one before filtering.")
        self.image = LayerChoice(dock, "Choose the layer to subtract from the reference.")
        self.whole_stack = CheckBox(
            text="All planes", tooltip="Measure the whole stack, not just the plane on screen."
        )
        self.curtain = Curtain(
            dock, self._two_layers, "Show the two side by side. Drag the line between them."
        )
        self.absolute = CheckBox(text="Absolute")
        self.live = CheckBox(
            text="Live", value=True, tooltip="Keep the residual layer up to date with both layers."
        )
        self.figures = note()
        self.plot = Plot(dock, "error", "pixels")
        self.add_button = button(
            "Add residual layer",
            self._add_layer,
            "Add the difference as a layer. Any structure in it is detail that the filter removed.",
        )
        self.figure_button = button("Export figure…", self._export, FIGURE_TOOLTIP)
        layers = form(
            ("reference", self.reference),
            ("minus", self.image),
            ("", row(self.whole_stack, self.curtain.enabled)),
        )
        actions = row(self.add_button, self.absolute, self.live, stretch=0)
        self.fill(column(layers, self.figures, self.plot, actions, self.figure_button, stretch=2))
        self.refresh_on(self.reference, self.image, self.whole_stack)
        for choice in (self.reference, self.image):
            choice.changed.connect(self.curtain.refresh)
        dock.events.add(dock.soon(self._suggest_pair), self.viewer.layers.events.inserted)
        self._suggest_pair()

    def _suggest_pair(self) -> None:
        """Start with a result and its source."""
        if self.reference.value is not self.image.value:
            return
        for layer in reversed(self.viewer.layers):
            if (link := link_of(layer)) and link.steps:
                self.reference.value, self.image.value = link.sources[0], layer
                return
        self.reference.setCurrentIndex(self.reference.count() - 1)
        self.image.setCurrentIndex(0)

    def _pair(self) -> tuple[Image, Image]:
        if self.reference.value is None:
            raise ValueError("Open two image layers to compare.")
        return self.reference.value, self.image.value

    def _two_layers(self) -> list[tuple[Image, Layer]]:
        if (pair := self._pair())[0] is pair[1]:
            raise ValueError("Choose two different layers for the curtain.")
        return [pair]

    def follows_slice(self) -> bool:
        return not self.whole_stack.value

    def job(self) -> Job:
        self.watch(self._pair())
        return Job(error_figures(self.viewer, *self._pair(), self.whole_stack.value), self._show)

    def _show(self, value: Any) -> None:
        figures, (counts, edges) = value
        self.figures.setText(
            "PSNR {PSNR:.2f} dB      SSIM {SSIM:.4f}\nMSE {MSE:.5g}      MAE {MAE:.5g}".format(
                **figures
            )
        )
        color = self.plot.numbered_color(0)
        self.plot.draw(
            [
                {
                    "x": edges,
                    "y": counts,
                    "stepMode": "center",
                    "fillLevel": 0,
                    "brush": color,
                    "pen": color,
                }
            ]
        )

    def clear(self) -> None:
        self.figures.clear()
        self.plot.draw([])

    def _add_layer(self) -> None:
        with self.dock.reporting():
            self.dock.runner.submit(
                residual_job(self.viewer, *self._pair(), self.absolute.value, self.live.value)
            )

    def _export(self) -> None:
        with self.dock.reporting():
            export_figure(self.dock, pairs_for_all_channels(self.viewer, *self._pair()))
