"""From a slider's move to the new pixels, in a real window. It needs a display."""

from __future__ import annotations

import time

import napari
import numpy as np
from qtpy.QtWidgets import QApplication, QOpenGLWidget, QSlider

from napari_nlfilters._widgets.menu import open_dock

from .measuring import heading, ms, photograph, row, verdict


def run() -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(photograph("uint16"))
    dock = open_dock(viewer, "Filter")
    slider = dock.panels.current.controls["radius"].native.findChild(QSlider)
    moments: dict[str, float] = {}

    def wait_for(event: str) -> None:
        while event not in moments:
            QApplication.processEvents()
            time.sleep(0.0005)

    dock.preview.enabled.value = True
    while dock.preview.layer is None:
        QApplication.processEvents()
    viewer.reset_view()
    dock.preview.layer.events.set_data.connect(
        lambda _: moments.setdefault("computed", time.perf_counter())
    )
    canvas = dock.window().findChild(QOpenGLWidget)
    canvas.frameSwapped.connect(
        lambda: "computed" in moments and moments.setdefault("drawn", time.perf_counter())
    )
    times: dict[int, list[tuple[float, float]]] = {2: [], 3: [], 1: []}
    for _ in range(16):
        for radius, own in times.items():
            until = time.perf_counter() + 0.15
            while time.perf_counter() < until or dock.preview.runner.is_busy:
                QApplication.processEvents()
                time.sleep(0.002)
            moments.clear()
            start = time.perf_counter()
            slider.setValue(radius)
            wait_for("drawn")
            own.append((moments["computed"] - start, moments["drawn"] - start))
    assert dock.preview.layer.data.shape == (2048, 2048)
    viewer.close()
    heading(
        "Preview of a 2048² uint16 median, median of 15 moves, ms",
        "radius",
        "to the layer",
        "to the screen",
        "limit",
    )
    for radius, own in sorted(times.items()):
        computed, drawn = np.median(own[1:], axis=0)
        row(radius, ms(computed), ms(drawn), verdict(f"preview {radius}", drawn <= 0.1, 100))
