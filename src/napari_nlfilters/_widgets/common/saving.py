"""Saving from the window: with a result's calibration and recipe, and off the GUI thread."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from napari.layers import Layer
from napari.utils import progress
from qtpy.QtCore import QEventLoop, Qt, QTimer
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from ..._system import listed, printable
from ..._workbench import Saving, is_from_pdf
from .dock import Dock

SAVE_TIP = "Save the result with its channels, calibration and recipe."
_POLL_MILLISECONDS = 20
_KINDS = {
    "TIFF for ImageJ (*.tif *.tiff)": ".tif",
    "OME-TIFF (*.ome.tif *.ome.tiff)": ".ome.tif",
    "OME-Zarr (*.ome.zarr *.zarr)": ".ome.zarr",
    "PNG (*.png)": ".png",
    "PDF (*.pdf)": ".pdf",
    "PDF with grey and color pages as JPEG (*.pdf)": ".pdf",
}


def _confirmed(parent: QWidget | None, saving: Saving) -> bool:
    """Ask what is meant if layers from different files would become one image."""
    if not (files := saving.merged_files):
        return True
    box = QMessageBox(parent)
    box.setWindowTitle("Layers from different files")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(
        f"These layers come from {len(files)} different files: {printable(listed(files, 5))}. Are "
        "they separate images, or the channels of one image?\n\nTo get one result for each file, "
        'cancel and use "Run on a folder…" in the Chain dock.'
    )
    apart = box.addButton("Separate images", QMessageBox.ButtonRole.AcceptRole)
    merged = box.addButton("Channels of one image", QMessageBox.ButtonRole.AcceptRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(apart)
    box.exec()
    saving.keeps_files_apart = box.clickedButton() is apart
    box.deleteLater()
    return box.clickedButton() in (apart, merged)


def save_and_wait(saving: Saving) -> tuple[list[Path], str]:
    """For napari's File menu, which waits for the files. The window stays usable meanwhile."""
    if not _confirmed(QApplication.activeWindow(), saving):
        raise ValueError("You cancelled it.")
    loop, poll = QEventLoop(), QTimer(interval=_POLL_MILLISECONDS)
    with ThreadPoolExecutor(1) as pool, progress(total=0, desc=f"Saving {saving.target.name}"):
        writing = pool.submit(saving.write)
        poll.timeout.connect(lambda: loop.quit() if writing.done() else None)
        poll.start()
        loop.exec()
        poll.stop()
        return writing.result()


def saver(
    dock: Dock,
    layers: Callable[[], Sequence[Layer]],
    when_ready: Callable[[Callable[[], None]], None] = lambda save: save(),
) -> Callable[[], None]:
    """Return what asks for a name and saves the layers.

    `when_ready` may first bring the layers up to date, and then calls what it is given.
    """
    # A runner of its own, so that a change of the settings does not cancel the saving.
    runner = dock.new_runner(show_progress=True)

    def save() -> None:
        with dock.reporting():
            if not (chosen := layers()):
                raise ValueError("There is no layer to save; open an image and filter it.")
            name = re.sub(r'[\\/:*?"<>|]', "_", chosen[0].name)
            kinds = sorted(_KINDS, key=lambda own: is_from_pdf(chosen[0]) and _KINDS[own] != ".pdf")
            path, kind = QFileDialog.getSaveFileName(dock, "Save", name, ";;".join(kinds))
            saving = path and Saving.of(dock.viewer, chosen, path, _KINDS.get(kind, ".tif"))
            if saving and _confirmed(dock, saving):
                if "JPEG" in kind and saving.target.suffix.lower() == ".pdf":
                    saving.compression = "jpeg"
                dock.say(f"Saving {Path(path).name}…")
                runner.submit(saving.job(dock.say))

    return lambda: when_ready(save)
