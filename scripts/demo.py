"""Open napari on a noisy image, and run a median from the Filter dock."""

from __future__ import annotations

import argparse
from pathlib import Path

import napari
import tifffile
from qtpy.QtCore import QEventLoop, QTimer

from napari_nlfilters._cli.viewing import open_viewer
from napari_nlfilters._io.reading import read_document
from napari_nlfilters._widgets.menu import open_dock


def pause() -> None:
    loop = QEventLoop()
    QTimer.singleShot(300, loop.quit)
    loop.exec()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", nargs="?", type=Path, help="by default a 16-bit tissue sample")
    parser.add_argument("--save-to", type=Path, help="save the result and a screenshot, and exit")
    arguments = parser.parse_args()
    try:
        pictures = [(arguments.image, read_document(arguments.image))] if arguments.image else []
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.image}: {error}")

    viewer = open_viewer(pictures)
    if not pictures:
        viewer.open_sample("napari-nlfilters", "tissue")
    if arguments.save_to:
        viewer.window.resize(1366, 768)
    pause()
    viewer.reset_view()
    dock, before = open_dock(viewer, "Filter"), len(viewer.layers)
    dock.operation.value, dock.result.target.value = "median", "New layer"
    dock.panels.current.controls["radius"].value = 2
    dock.apply_button.click()
    if not arguments.save_to:
        napari.run()
        return

    while dock.runner.is_busy:
        pause()
    pause()
    if len(viewer.layers) == before:
        parser.exit(1, f"{dock.status.text()}\n")
    arguments.save_to.mkdir(exist_ok=True)
    result = viewer.layers[-1]
    tifffile.imwrite(
        arguments.save_to / "result.tif",
        result.data,
        photometric="rgb" if result.rgb else "minisblack",
    )
    viewer.screenshot(str(arguments.save_to / "screenshot.png"), canvas_only=False, flash=False)
    print(
        f"{dock.status.text()}\nSaved result.tif and screenshot.png in "
        f"{arguments.save_to.resolve()}"
    )
    viewer.close()


main()
