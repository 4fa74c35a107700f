"""A Zarr store as pictures."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._system import listed
from ..picture import RECIPE_KEY, Document, Picture, Samples, UnreadableError, unnamed
from ..raw_metadata import RawMetadata, ZarrImage
from . import multiscales
from .checked_store import open_array
from .stores import AXES_KEY, SAMPLES_KEY, Contents, Found, Node


def _with_own_axes(picture: Picture, node: Node) -> Picture:
    axes = node.attributes.get(AXES_KEY)
    if not isinstance(axes, str) or len(axes) != len(picture.axes):
        return picture
    picture = picture.viewed(np.argsort(multiscales.ngff_order(axes)).tolist(), axes)
    if "S" not in axes:
        return picture
    model, alpha, _ = node.attributes.get(SAMPLES_KEY) or Samples.usual(picture.length("S"))
    return replace(picture, samples=Samples(model, tuple(alpha)), channels=())


def _image(store: Path, found: Found, node: Node) -> Picture:
    data, *levels = (open_array(store, path) for path in found.arrays)
    if found.number is None:
        return unnamed(data)
    entry = node.ome["multiscales"][found.number]
    axes = multiscales.letters(multiscales.axis_entries(entry, data.ndim))
    spacing, origin, mirrored = multiscales.calibration(entry, axes)
    name = str(entry.get("name") or "").strip("/") or found.group
    picture = Picture(data, axes, name, spacing, origin, mirrored, pyramid=levels)
    channels = [*map(multiscales.channel_of, (node.ome.get("omero") or {}).get("channels", ()))]
    if len(channels) == picture.length("C"):
        picture = replace(picture, channels=channels)
    return _with_own_axes(picture, node)


def read(path: Path) -> Document:
    contents, pictures = Contents(path), []
    if not contents.images:
        inside = sorted(entry.name for entry in path.iterdir() if entry.is_dir())
        raise UnreadableError(
            f"it is a group of {listed(inside, 8) or 'nothing'}, not an image; give the path of "
            "one of them."
        )
    has_more = contents.has_more
    for found in contents.images:
        node = contents.nodes[found.group]
        picture = _image(path, found, node)
        place = ZarrImage(path, node.zarr_format, *found, picture.axes, picture.shape, has_more)
        recipe = node.attributes.get(RECIPE_KEY)
        pictures.append(replace(picture, recipe=recipe, raw_metadata=RawMetadata(zarr=place)))
    return Document(pictures, [path])
