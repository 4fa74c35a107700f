"""The writers that napari is offered. They need Qt only when they are called from its window."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari import current_viewer
from napari.utils.notifications import show_info

from .._workbench import Saving, unwrapped

if TYPE_CHECKING:
    from napari.types import FullLayerData


def _is_interactive() -> bool:
    """A script cannot answer a question. While one runs, no event loop does."""
    if "qtpy.QtCore" not in sys.modules:
        return False
    from qtpy.QtCore import QCoreApplication, QThread

    app, thread = QCoreApplication.instance(), QThread.currentThread()
    return app is not None and thread == app.thread() and thread.loopLevel() > 0


def _write(ending: str, path: str, layers: Sequence[FullLayerData]) -> list[str]:
    viewer = current_viewer()
    try:
        saving = Saving(layers, unwrapped(viewer), path, ending)
        if _is_interactive():
            from .common.saving import save_and_wait

            files, remarks = save_and_wait(saving)
        else:
            files, remarks = saving.write()
    except ValueError as error:  # napari would hide its message, and say that no writer fits.
        raise OSError(f"{Path(path).name} was not saved: {error}") from error
    if remarks:
        show_info(f"Saved {files[0].name}. {remarks}")
    return [*map(str, files)]


def write_tiff(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".tif", path, layers)


def write_ome_tiff(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".ome.tif", path, layers)


def write_ome_zarr(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".ome.zarr", path, layers)


def write_png(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".png", path, layers)


def write_pdf(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".pdf", path, layers)
