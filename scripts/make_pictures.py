"""Take the docs' screenshots, and draw the icon. It needs a display of 1366×768 or more."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._cli.viewing import open_viewer
from napari_nlfilters._widgets.common import remembered
from napari_nlfilters._widgets.common.runner import JobRunner
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench.files import samples

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def settle(dock: Any) -> None:
    for _ in range(3):
        while True:
            loop = QEventLoop()
            QTimer.singleShot(150, loop.quit)
            loop.exec()
            if not any(runner.is_busy for runner in dock.window().findChildren(JobRunner)):
                break


def screenshots() -> None:
    viewer = open_viewer([])
    viewer.window.resize(1366, 768)

    def begin(sample: str, name: str, theme: str = "dark") -> Any:
        viewer.layers.clear()
        viewer.theme = theme
        viewer.open_sample("napari-nlfilters", sample)
        settle(dock := open_dock(viewer, name))
        viewer.reset_view()
        return dock

    def save(name: str, dock: Any) -> None:
        settle(dock)
        pixels = viewer.screenshot(canvas_only=False, flash=False)
        Image.fromarray(pixels[..., :3]).save(IMAGES / f"{name}.png", optimize=True)

    dock = begin("tissue", "Filter")
    dock.operation.value, dock.curtain.enabled.value = "remove_outliers", True
    dock.panels.current.controls["threshold"].value = 700
    save("filter", dock)

    dock = begin("beads", "Filter")
    dock.suggestions.button.click()
    settle(dock)
    dock.curtain.enabled.value = True
    save("suggest", dock)
    dock.confirm()
    settle(dock)
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(dock.profile)
    save("profile", dock)

    dock = begin("experiment", "Chain")
    dock.layer.value = viewer.layers[-1]
    dock.add(nl.Recipe(["correct_flat_field"]))
    for name, layer in (("flat", "flat channel 2"), ("dark", "dark")):
        dock.panels.current.controls[name].box.setCurrentText(layer)
    dock.suggest_button.click()
    settle(dock)
    dock.steps.setCurrentRow(1)
    dock.curtain.enabled.value = True
    save("experiment", dock)
    dock.add(nl.Recipe([{"op": "project", "axis": "Z"}]))
    dock.menu.folder.trigger()
    window = dock.menu.folder_window
    # The picture should not name this machine's temporary folder.
    with contextlib.chdir(window.form.source.path.parent):
        for name, field in (
            ("raw", window.form.source),
            *((f"{k}.tif", x) for k, x in window.form.inputs.items()),
        ):
            field.text.setText(name)
        settle(dock)
        window.start_button.click()
        settle(dock)
        window.command.setText(window.command.text().replace(f"{Path.cwd()}{os.sep}", ""))
        window.command.setCursorPosition(0)
        window.grab().save(str(IMAGES / "folder.png"))
    window.close()
    viewer.window.remove_dock_widget(dock)

    dock = begin("movie", "Chain")
    dock.suggest_button.click()
    settle(dock)
    dock.add(nl.Recipe([{"op": "correct_drift", "crop": True}, "correct_bleaching"]))
    dock.confirm()
    settle(dock)
    look = {"face_color": "transparent", "edge_color": "yellow", "edge_width": 0.3}
    cell = viewer.add_shapes([[26, 26], [32, 32]], name="cell", units=("µm", "µm"), **look)
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(dock.over_time)
    dock.over_time.region.value = cell
    save("time", dock)

    dock = begin("book", "Chain", "light")
    binarize = {"op": "binarize", "pictures": "keep"}
    dock.add(nl.Recipe(["remove_borders", "deskew", binarize, "remove_specks"]))
    dock.review.start()
    settle(dock)
    dock.review.pages.setCurrentRow(0)
    save("chain", dock)

    dock = begin("cameraman", "Compare", "light")
    dock.layer.value = viewer.layers[0]
    dock.run_button.click()
    save("compare", dock)
    viewer.close()


def before_and_after() -> None:
    """The two pictures at the top of the README."""

    def save(name: str, before: np.ndarray, after: np.ndarray) -> None:
        gap = np.full_like(before[:, :6], 255)
        Image.fromarray(np.hstack([before, gap, after])).save(IMAGES / f"{name}.png", optimize=True)

    stain = 255.0 - data.immunohistochemistry()[:300, 60:360, 2]
    counts = nl.add_poisson_noise(stain / 8, 1, seed=0)
    scale = {"dtype": "uint8", "rescale": True, "value_range": (3, 30)}
    save("microscopy", nl.convert(counts, **scale), nl.convert(nl.denoise(counts), **scale))

    page = np.asarray(samples.book()[0][0][0])
    clean = nl.Recipe(["remove_borders", "deskew", "binarize", "remove_specks"])(page)
    corners = (Image.fromarray(own[:600, :600]).reduce(2) for own in (page, clean))
    save("scan", *map(np.asarray, corners))


def icon() -> None:
    """A disk with impulses on its left half only."""
    y, x = np.indices((32, 32)) - 15.5
    disk = np.where(np.hypot(y, x) < 12, 1, 0).astype(np.uint8)
    hit = (np.random.default_rng(3).random(disk.shape) < 0.2) & (x < 0)
    colors = np.array([[38, 41, 48], [86, 180, 233]], np.uint8)[disk ^ hit]
    Image.fromarray(colors).resize((256, 256), Image.Resampling.NEAREST).save(
        Path(nl.__file__).with_name("icon.png")
    )


os.environ["NLFILTERS_COMPILE_AHEAD"] = "0"
remembered.settings_path = lambda: None
icon()
before_and_after()
screenshots()
