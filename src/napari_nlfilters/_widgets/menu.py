"""Opening the docks from code, and the commands of the Layers menu."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from qtpy.QtWidgets import QApplication

from .._catalogue import operations
from .._workbench import unwrapped
from .loading import DOCKS

DISPLAY_NAME = "NL Filters"


def open_dock(viewer: ViewerModel, name: str) -> Any:
    """The viewer's dock of that name, made if need be and brought to the front."""
    window, kind = unwrapped(viewer).window, pkgutil.resolve_name(DOCKS[name])
    docks = (dock for top in QApplication.topLevelWidgets() for dock in top.findChildren(kind))
    dock = next((dock for dock in docks if dock.is_open and dock.viewer is unwrapped(viewer)), None)
    if dock is None:
        dock = kind(viewer)
        # Under the name that napari gives it, so that the Plugins menu finds this one.
        window.add_dock_widget(dock, name=f"{name} ({DISPLAY_NAME})")
        dock.join_siblings()
    dock.parent().show()
    dock.parent().raise_()
    return dock


def __getattr__(name: str) -> Callable[[], None]:
    """``open_median`` and its like, which the manifest names."""
    operation = name.removeprefix("open_")
    if operation == name or operation not in operations():
        raise AttributeError(name)

    def command() -> None:
        import napari

        if (viewer := napari.current_viewer()) is not None:
            open_dock(viewer, "Filter").operation.value = operation

    return command
