"""The writers that napari is offered."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari import current_viewer
from napari.utils.notifications import show_info

from .._files import recover
from .._io import Feature, extension, features, plan_files, write_files
from .._text import listed
from .opening import files_in_use
from .origin import origin_of
from .pictures import SavedLayer, as_shown, picture_of
from .source import PREVIEW, is_on_disk

if TYPE_CHECKING:
    from napari.types import FullLayerData


def _target(path: str, ending: str, layers: Sequence[SavedLayer]) -> Path:
    target = Path(path if extension(Path(path)) else path + ending)
    if target != Path(path) and os.path.lexists(target):
        raise FileExistsError(f"{target} exists; type its whole name to replace it.")
    in_use = [file for files in list(files_in_use.values()) for file in files]
    in_use += [Path(x.origin.path) for x in layers if x.origin and is_on_disk(x.data)]
    if os.path.realpath(target) in map(os.path.realpath, in_use):
        raise ValueError(
            f"A layer still reads its pixels from {target.name}, and would change with it; save "
            "under another name."
        )
    return target


def _find_origins() -> None:
    """A writer is not told a layer's file, so that is first noted in the layer's metadata."""
    viewer = current_viewer()
    for layer in viewer.layers if viewer else ():
        origin_of(layer)


def _save(ending: str, path: str, given: Sequence[FullLayerData]) -> list[str]:
    _find_origins()
    layers = [SavedLayer(data, dict(state)) for data, state, _ in given]
    layers = [layer for layer in layers if PREVIEW not in layer.metadata]
    if not layers:
        raise ValueError(
            "The preview is only a part of the view; press Apply, and save the result."
        )
    images: dict[object, list[SavedLayer]] = {}
    for layer in layers:
        images.setdefault(layer.image, []).append(layer)
    for group in images.values():
        if len({layer.origin and layer.origin.channel for layer in group} - {None}) == len(group):
            group.sort(key=lambda layer: (layer.origin and layer.origin.channel) or 0)
    target, lost = _target(os.fspath(path), ending, layers), list[str]()
    pictures = [picture_of(group, lost) for group in images.values()]
    if extension(target) == ".png":
        pictures = [as_shown(picture, lost) for picture in pictures]
    needs_ome = pictures[1:] or {Feature.WAVELENGTHS, Feature.DURATIONS} & {*features(pictures[0])}
    is_ome = needs_ome or pictures[0].storage.flavour == "ome"
    plans = plan_files(pictures, target, flavour="ome" if is_ome else "imagej")
    for beside in filter(os.path.lexists, list(plans)[1:]):
        raise FileExistsError(f"One of the images would replace {beside}; choose another name.")
    recover(target.parent)
    if lost := [*dict.fromkeys(lost), *write_files(plans, overwrite=True)]:
        show_info(f"Saved {target.name}. Not kept: {listed(lost)}.")
    return [*map(str, plans)]


def _write(ending: str, path: str, layers: Sequence[FullLayerData]) -> list[str]:
    try:
        return _save(ending, path, layers)
    except ValueError as error:  # napari would hide its message, and say that no writer fits.
        raise OSError(f"{Path(path).name} was not saved: {error}") from error


def write_tiff(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".tif", path, layers)


def write_ome_tiff(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".ome.tif", path, layers)


def write_ome_zarr(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".ome.zarr", path, layers)


def write_png(path: str, layers: Sequence[FullLayerData]) -> list[str]:
    return _write(".png", path, layers)
