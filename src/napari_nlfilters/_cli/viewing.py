"""Opening files in napari, with their axes and pixel sizes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.lazy import to_dask
from .._io.picture import METRES, Picture, Spacing
from ..layers._filtering import sampled_range
from .batch import as_pending

_TIME_UNITS = ("s", "ms", "min", "h")


def add_picture(viewer: Any, picture: Picture, name: str) -> Any:
    is_rgb = picture.channel_axis == "rgb" and picture.shape[-1] > 2
    image, data, axes = as_pending(picture), picture.data, picture.axes[: -1 if is_rgb else None]
    if not isinstance(data, np.ndarray):
        data = to_dask(image, len(axes) - 2)
    if axes.endswith("S"):  # napari shows the last two axes.
        data, axes = np.moveaxis(data, -1, 0), f"C{axes[:-1]}"
    # Dots per inch say how to print a picture, not how large its subject is.
    known = {a: s for a, s in picture.spacing.items() if s.size > 0 and s.unit != "in"}
    spacings = [known.get(axis, Spacing(1, "")) for axis in axes]
    limits = (
        None if is_rgb and picture.dtype == "uint8" else sampled_range(image, picture.channel_axis)
    )
    return viewer.add_image(
        data,
        name=name,
        rgb=is_rgb,
        contrast_limits=limits,
        scale=[spacing.size for spacing in spacings],
        units=[
            s.unit.replace("h", "hour") if s.unit in (*METRES, *_TIME_UNITS) else "pixel"
            for s in spacings
        ],
        axis_labels=list(axes.lower()),
    )


def open_viewer(pictures: Sequence[tuple[Path, Picture]]) -> Any:
    """A napari window with these images and all the docks."""
    import napari

    from .._widgets.menu import DOCKS, open_dock

    viewer = napari.Viewer()
    for path, picture in pictures:
        add_picture(viewer, picture, path.name)
    for name in (*DOCKS, "Filter"):
        open_dock(viewer, name)
    return viewer
