"""Opening files in napari, with the docks."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import napari

from .._io import Document
from .._widgets import DOCKS, open_dock
from .._workbench import layers_of


def open_viewer(documents: Sequence[tuple[Path, Document]]) -> napari.Viewer:
    viewer = napari.Viewer()
    for path, document in documents:
        for data, options, _ in layers_of(document, path):
            viewer.add_image(data, **options)
    for name in (*DOCKS, "Filter"):
        open_dock(viewer, name)
    return viewer
