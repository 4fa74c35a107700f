"""Making Ctrl+S keep calibration and recipe without a look at the list of file types."""

from __future__ import annotations

from contextlib import suppress

from npe2 import PluginManager

_FIRST = ("napari-nlfilters.write_tiff", "napari-nlfilters.write_ome_tiff")


def offer_our_tiff_first() -> None:
    """napari lists writers as it found the plugins, and has no setting for that order."""
    with suppress(AttributeError, TypeError, IndexError):
        PluginManager.instance()._contrib._writers.sort(key=lambda x: x[-1].command not in _FIRST)
