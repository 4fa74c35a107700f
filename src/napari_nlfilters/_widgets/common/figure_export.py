"""Asking where a figure should go, and writing it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from napari.layers import Image

from ..._workbench import Job, figure
from .dock import Dock
from .parts import ask_save_path

FIGURE_TOOLTIP = "Save before, after and residual of the plane on screen, for each channel."


def export_figure(dock: Dock, pairs: Sequence[tuple[Image, Any]]) -> None:
    """Each pair is the source and the result of one channel. The dock reports what happens."""
    with dock.reporting():
        made = [(source, result) for source, result in pairs if result is not None]
        if not made or len(made) < len(pairs):
            raise ValueError("There is no result to show yet; press Apply first.")
        if path := ask_save_path(dock, "figure.png", "Figures (*.png *.pdf *.svg)"):
            job = Job(
                figure(dock.viewer, made, path), lambda place: dock.say(f"Saved {path}. {place}")
            )
            dock.submit(job, [layer for pair in made for layer in pair])
