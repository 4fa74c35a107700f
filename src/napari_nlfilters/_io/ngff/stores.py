"""What a Zarr store holds: its images, the groups around them, and all that is not ours."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from posixpath import dirname, join, normpath
from typing import Literal, NamedTuple

from ..._system import is_clutter, natural_key
from ..picture import RECIPE_KEY, UnreadableError
from ..raw_metadata import Json

#: The picture's own axes, and the meaning of its samples, where the format cannot say them.
AXES_KEY, SAMPLES_KEY = "nlfilters_axes", "nlfilters_samples"
#: The attributes that describe one image.
IMAGE_KEYS = ("multiscales", "omero", RECIPE_KEY, AXES_KEY, SAMPLES_KEY)
_LAYOUT_KEYS = ("version", "plate", "well", "bioformats2raw.layout", "series", "_creator")
METADATA_FILES = ("zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata")
_CHUNK = re.compile(r"c?[\d.]*")
#: Groups that the specifications put beside an image.
_BESIDE = ("labels", "tables", "OME")


class Node(NamedTuple):
    zarr_format: Literal[2, 3]
    is_array: bool
    attributes: Json
    is_consolidated: bool = False

    @property
    def ome(self) -> Json:
        """Version 0.5 has the specification's attributes one level down."""
        nested = self.attributes.get("ome")
        return nested if isinstance(nested, dict) else self.attributes

    @property
    def foreign_attributes(self) -> Json:
        ours = (*IMAGE_KEYS, *_LAYOUT_KEYS, "ome")
        return {key: value for key, value in self.attributes.items() if key not in ours}


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in METADATA_FILES[:3])


def node_at(folder: Path) -> Node | None:
    if (folder / "zarr.json").is_file():
        found = json.loads((folder / "zarr.json").read_bytes())
        is_array, attributes = found.get("node_type") == "array", found.get("attributes") or {}
        return Node(3, is_array, attributes, bool(found.get("consolidated_metadata")))
    if not is_zarr(folder):
        return None
    notes = folder / ".zattrs"
    attributes = json.loads(notes.read_bytes()) if notes.is_file() else {}
    return Node(2, (folder / ".zarray").is_file(), attributes, (folder / ".zmetadata").is_file())


def write_group(folder: Path, zarr_format: int, attributes: Json) -> None:
    files: Json = {".zgroup": {"zarr_format": 2}, ".zattrs": attributes}
    if zarr_format == 3:
        files = {"zarr.json": {"zarr_format": 3, "node_type": "group", "attributes": attributes}}
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content, indent=2), encoding="ascii")


class Found(NamedTuple):
    """One image of a store."""

    group: str
    #: Which of the group's multiscales it is; None for a bare array.
    number: int | None
    arrays: tuple[str, ...]


def _images_of(group: str, node: Node) -> Iterator[Found]:
    if node.is_array:
        yield Found(group, None, (group,))
    for number, entry in enumerate(() if node.is_array else node.ome.get("multiscales", ())):
        paths = [normpath(str(dataset["path"]).strip("/")) for dataset in entry["datasets"]]
        if any(path.split("/")[0] in ("..", ".") for path in paths):
            raise UnreadableError("one of its levels lies outside its group; copy that level in.")
        yield Found(group, number, tuple(join(group, path) for path in paths))


class Contents:
    """All paths are relative to the store, and "" is its root."""

    def __init__(self, store: Path) -> None:
        self.store, self.images = store, list[Found]()
        #: The groups that are images or lead to some, and the root.
        self.nodes: dict[str, Node] = {}
        self._search("", {store.resolve()})

    def _search(self, group: str, above: set[Path]) -> None:
        node, before = node_at(self.store / group), len(self.images)
        if group and node and (node.is_array or "image-label" in node.ome):
            return
        self.images += _images_of(group, node) if node else ()
        with os.scandir(self.store / group) as entries:
            names = [e.name for e in entries if e.is_dir() and not e.name.startswith(".")]
        for name in () if node and node.is_array else sorted(names, key=natural_key):
            real = (self.store / group / name).resolve()
            if name not in _BESIDE and real not in above:
                self._search(join(group, name), above | {real})
        if node and (not group or len(self.images) > before):
            self.nodes[group] = node

    def foreign(self, base: str = "") -> Iterator[str]:
        """The files and folders below `base` that are no part of an image."""
        arrays = {path for image in self.images for path in image.arrays}
        on_the_way = set()
        for path in arrays:
            while path and (path := dirname(path)) not in on_the_way:
                on_the_way.add(path)

        def below(folder: str) -> Iterator[str]:
            for name in sorted(os.listdir(self.store / folder)):
                path = join(folder, name)
                if path in arrays or path in on_the_way:
                    yield from below(path)
                elif is_clutter(name):
                    continue
                elif name not in METADATA_FILES and not (
                    folder in arrays and _CHUNK.fullmatch(name)
                ):
                    yield path

        return below(base)

    @property
    def has_more(self) -> bool:
        """Whether it holds more than its images."""
        has_notes = any(node.foreign_attributes for node in self.nodes.values())
        return has_notes or "plate" in self.nodes[""].ome or any(self.foreign())
