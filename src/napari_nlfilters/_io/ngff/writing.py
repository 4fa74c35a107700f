"""Pictures as a Zarr store. Those that came from one keep their places in it."""

from __future__ import annotations

import copy
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from posixpath import join, relpath

import zarr

from ..._engine import pyramid_stride
from ..color import as_rgb
from ..keeping import Feature, WritePlan, not_among, stored_as
from ..picture import RECIPE_KEY, Picture
from ..raw_metadata import Flavour, Json
from . import arrays, multiscales
from .checked_store import open_array
from .foreign import Extras
from .stores import AXES_KEY, IMAGE_KEYS, SAMPLES_KEY, Contents, Node, write_group

_F = Feature
_KEPT = {_F.RECIPE, _F.NAME, _F.PIXEL_SIZE, _F.STEPS, _F.ORIGIN, _F.CHANNEL_NAMES, _F.COLORS}
_KEPT |= {_F.LIMITS, _F.PYRAMID, _F.ZARR, _F.MIRRORING}
_XML = "OME/METADATA.ome.xml"


def _below(base: str, path: str) -> str | None:
    found = relpath(path or ".", base or ".")
    return None if found.split("/")[0] == ".." else "" if found == "." else found


class _Image:
    """One picture, and where it goes in the new store."""

    def __init__(self, given: Picture, group: str, node: Node | None) -> None:
        """`node` is the group that it was read from."""
        self.group, self.node, self.source = group, node, given.raw_metadata.zarr if node else None
        source, picture = self.source, as_rgb(given)
        #: What restores the picture's axes, where the format cannot say them.
        self.own_notes: Json = {}
        self.is_bare = source is not None and source.number is None
        self.is_as_read = source is not None and (source.axes, source.shape) == (
            given.axes,
            given.shape,
        )
        has_own_order = self.is_as_read and node and AXES_KEY not in node.attributes
        if not (self.is_bare or has_own_order):
            if not multiscales.holds(picture.axes):
                raise ValueError(
                    f"OME-Zarr cannot hold the axes {picture.axes}; name them with --axes, or "
                    "write .tif instead."
                )
            axes = "".join(picture.axes[n] for n in multiscales.ngff_order(picture.axes))
            if multiscales.as_written(axes) != picture.axes:
                self.own_notes[AXES_KEY] = picture.axes
            if "S" in axes:
                self.own_notes[SAMPLES_KEY] = picture.samples
            picture = picture.in_order(axes)
        self.picture, self.shapes = (
            picture,
            [data.shape for data in (picture.data, *picture.pyramid)],
        )
        prefix = f"{source.number}_" if source and source.number else ""
        self.paths = [""] if self.is_bare else [f"{prefix}{n}" for n in range(len(self.shapes))]

    def _like(self, level: int) -> zarr.Array | None:
        source = self.source
        is_alike = source and (self.is_as_read or source.shape == self.picture.shape)
        return open_array(source.store, source.arrays[level]) if source and is_alike else None

    def _entry(self) -> Json:
        if self.is_as_read and self.node and self.source:
            own = self.node.ome["multiscales"][self.source.number]
            return multiscales.renewed(own, self.paths, len(self.picture.axes))
        factors = [
            [pyramid_stride(a, b) or a / b for a, b in zip(self.shapes[0], shape, strict=True)]
            for shape in self.shapes
        ]
        return multiscales.described(self.picture, self.paths, factors)

    def _omero(self, written: zarr.Array) -> Json | None:
        picture, own = self.picture, copy.deepcopy(self.node and self.node.ome.get("omero"))
        channels = multiscales.shown_channels(picture)
        if own and self.is_as_read and picture.raw_metadata.has_same_range:
            return own
        if not channels:
            return None
        if not own or len(own.get("channels", ())) != len(channels):
            own = {"channels": [*map(multiscales.channel_entry, channels)]}
        axis = next((picture.axes.index(a) for a in "CS" if a in picture.axes), None)
        for number, (entry, channel) in enumerate(zip(own["channels"], channels, strict=True)):
            limits = channel.limits or arrays.value_range(written, axis, number)
            entry["window"] = multiscales.window(limits, picture.dtype)
        return own

    def write(self, store: Path, zarr_format: int, compression: str | None, notes: Json) -> None:
        """Adds what describes it to `notes`, the attributes of its group."""
        picture, written = self.picture, list[zarr.Array]()
        notes |= {RECIPE_KEY: picture.recipe} if picture.recipe else {}
        entry = {} if self.is_bare else self._entry()
        for level, (path, shape) in enumerate(zip(self.paths, self.shapes, strict=True)):
            like, options = self._like(level), dict[str, object](zarr_format=zarr_format)
            options["attributes"] = notes if self.is_bare else like and dict(like.attrs)
            if zarr_format == 2 and not self.is_bare:
                options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
            elif zarr_format == 3:
                names = [axis["name"] for axis in entry.get("axes", ())]
                options["dimension_names"] = names or (like and like.metadata.dimension_names)
            folder = store / self.group / path
            array = arrays.create(folder, picture, shape, like, compression, **options)
            if written:
                arrays.fill_level(array, written)
            else:
                arrays.fill(array, picture.data)
            written.append(array)
        if self.is_bare:
            return
        ome = notes.setdefault("ome", {}) if zarr_format == 3 else notes
        (ome if zarr_format == 3 else entry)["version"] = "0.5" if zarr_format == 3 else "0.4"
        ome.setdefault("multiscales", []).append(entry)
        if omero := self._omero(written[-1]):
            ome.setdefault("omero", omero)
        notes |= self.own_notes

    def lost(self, given: Picture) -> list[str]:
        return not_among(_KEPT | ({_F.ODD_UNITS, _F.LUTS} if self.is_as_read else set()), given)


def _without_images(attributes: Json) -> Json:
    kept = {key: copy.deepcopy(v) for key, v in attributes.items() if key not in IMAGE_KEYS}
    return kept | (
        {"ome": _without_images(kept["ome"])} if isinstance(kept.get("ome"), dict) else {}
    )


class _Store:
    def __init__(self, pictures: Sequence[Picture]) -> None:
        self.extras, self.lost = Extras(), list[str]()
        self.zarr_format, self.is_consolidated = 2, False
        if source := pictures[0].raw_metadata.zarr:
            self.images = self._as_in(Contents(source.store), pictures)
        elif len(pictures) == 1:
            self.images = [_Image(pictures[0], "", None)]
        else:
            self.images = [_Image(picture, str(n), None) for n, picture in enumerate(pictures)]
            self.extras.attributes[""] = {"bioformats2raw.layout": 3}
        for image, picture in zip(self.images, pictures, strict=True):
            self.extras.attributes.setdefault(image.group, {})
            self.lost += image.lost(picture)

    def _as_in(self, contents: Contents, pictures: Sequence[Picture]) -> list[_Image]:
        groups = [
            picture.raw_metadata.zarr.group for picture in pictures if picture.raw_metadata.zarr
        ]
        base = "" if len(pictures) == len(contents.images) else groups[0]
        images = [
            _Image(picture, _below(base, group) or "", contents.nodes[group])
            for picture, group in zip(pictures, groups, strict=True)
        ]
        root = contents.nodes[base]
        self.zarr_format, self.is_consolidated = root.zarr_format, root.is_consolidated
        for path, node in contents.nodes.items():
            if (place := _below(base, path)) is not None:
                self.extras.attributes[place] = _without_images(node.attributes)
        self.extras.files = {
            _below(base, p) or "": contents.store / p for p in contents.foreign(base)
        }
        for image in images:
            is_taken = any(join(image.group, path) in self.extras.files for path in image.paths)
            if is_taken and image.source:
                image.paths = [relpath(p, image.source.group or ".") for p in image.source.arrays]
        return images

    @property
    def nodes(self) -> set[str]:
        paths = {
            join(image.group, path).rstrip("/") for image in self.images for path in image.paths
        }
        return paths | self.extras.attributes.keys()

    def _update_xml(self, store: Path) -> None:
        """Bio-Formats takes the sample type from there."""
        names = {"float32": "float", "float64": "double", "bool": "bit"}
        types = iter(names.get(i.picture.dtype.name, i.picture.dtype.name) for i in self.images)
        xml = (store / _XML).read_bytes()
        (store / _XML).unlink()  # It may be a link to the input's.
        (store / _XML).write_bytes(
            re.sub(
                rb'(<Pixels\b[^>]*?\sType=")([^"]*)',
                lambda match: match[1] + (next(types, "").encode() or match[2]),
                xml,
            )
        )

    def write(self, store: Path, compression: str | None) -> None:
        attributes = copy.deepcopy(self.extras.attributes)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for image in self.images:
                image.write(store, self.zarr_format, compression, attributes[image.group])
            if recipe := self.images[0].picture.recipe:
                attributes[""].setdefault(RECIPE_KEY, recipe)
            for group, notes in () if self.images[0].is_bare else attributes.items():
                write_group(store / group, self.zarr_format, notes)
            self.extras.copy_to(store)
            has_new_type = not all(
                image.picture.raw_metadata.has_same_type for image in self.images
            )
            if has_new_type and (store / _XML).is_file():
                self._update_xml(store)
            if self.is_consolidated:
                zarr.consolidate_metadata(store, zarr_format=self.zarr_format)


def plan(
    pictures: Sequence[Picture], target: Path, compression: str | None, flavour: Flavour | None
) -> WritePlan:
    """Zarr has no flavours, so that wish is not used."""
    if compression not in (None, *arrays.COMPRESSIONS):
        raise ValueError(
            f"Zarr has no {compression} compression; give {' or '.join(arrays.COMPRESSIONS)}."
        )
    store = _Store(pictures)
    if target.is_dir() and not target.is_symlink():
        store.extras.add_from_target(target, store.nodes, store.zarr_format)
    rewritten = (image.picture for image in store.images if AXES_KEY in image.own_notes)
    remarks = [remark for picture in rewritten for remark in stored_as(picture, "Z")]
    return WritePlan(lambda path: store.write(path, compression), store.lost, remarks=remarks)
