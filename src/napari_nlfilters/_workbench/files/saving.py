"""Saving layers as a file, for the docks and for the writers that napari is offered."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..._batch import record_in
from ..._io import (
    Feature,
    Pages,
    Picture,
    export_warnings,
    extension,
    features,
    plan_files,
    write_files,
)
from ..._recipes import Record, record_for_file
from ..._system import listed, recover
from ..jobs import Job
from ..sources.layer_axes import axis_letters
from ..sources.origin import Origin, headers
from ..sources.source import PREVIEW, is_on_disk
from .files_in_use import check_unused
from .saved_layers import SavedLayer, as_shown, picture_of

if TYPE_CHECKING:
    from napari.types import FullLayerData


def _target(path: str, ending: str) -> Path:
    target = Path(path if extension(Path(path)) else path + ending)
    if target != Path(path) and os.path.lexists(target):
        raise FileExistsError(f"{target} exists; type its whole name to replace it.")
    return target


def _file_of(layer: SavedLayer) -> str | None:
    return layer.origin and layer.origin.path


def _pages_in(pictures: Iterable[Picture | None]) -> list[tuple[Path, int]]:
    sources = [picture.raw_metadata.pdf for picture in pictures if picture]
    return [(own.path, number) for own in sources if own for number in own.numbers]


def _remarks_on_pages(layers: Sequence[SavedLayer]) -> list[str]:
    """Say if the layers lack some of their PDF's scans, and refuse two layers for one scan."""
    pages = _pages_in(layer.header for layer in layers)
    if len(set(pages)) < len(pages):  # They would be blended like two channels.
        raise ValueError("Two of these layers hold the same page; select only the result.")
    origin = layers[0].origin
    others = {*_pages_in(headers(origin.path, origin.stamp) if origin else ())} - {*pages}
    if not (pages and others):
        return []
    return [
        f"the pages in other layers ({listed(sorted(number + 1 for _, number in others), 8)}) keep "
        "their old scans; to replace those too, select all results and save from the File menu"
    ]


def _with_one_record(pictures: Sequence[Picture], origin: Origin | None) -> list[Picture]:
    """A PDF has room for one. It also covers the scans that are not among the pictures."""
    known = headers(origin.path, origin.stamp) if origin else ()
    saved = [picture.raw_metadata.pdf for picture in pictures]
    if known and known[0].raw_metadata.pdf and all(saved):
        by_pages = {own.pages.numbers: own.recipe for own in known}
        by_pages |= {x.numbers: own.recipe for x, own in zip(saved, pictures, strict=True) if x}
        places = [
            (Pages(numbers, known[0].pages.total), text) for numbers, text in by_pages.items()
        ]
    else:
        places = [(Pages((n,), len(pictures)), own.recipe) for n, own in enumerate(pictures)]
    if not any(text for _, text in places):
        return [*pictures]
    records = [(place, record_in(text) or Record()) for place, text in places]
    recipe = record_for_file(records).to_json()
    return [replace(picture, recipe=recipe) for picture in pictures]


class Saving:
    """It is made on the viewer's thread. `write` reads the pixels, and may run on any."""

    def __init__(
        self, given: Sequence[FullLayerData], viewer: ViewerModel | None, path: str, ending: str
    ) -> None:
        """A path that names no format gets the `ending`."""
        shown = [x for x in (viewer.layers if viewer else ()) if isinstance(x, Image | Labels)]
        for layer in shown:
            # A writer is told neither a layer's file nor its sliders. This notes them in the
            # layer's metadata, which the writer shares.
            axis_letters(layer, viewer)
        layers = [SavedLayer(data, dict(state), kind == "labels") for data, state, kind in given]
        self._layers = [layer for layer in layers if PREVIEW not in layer.metadata]
        if not self._layers:
            raise ValueError(
                "The preview is only a part of the view; press Apply, and save the result."
            )
        self.target = _target(os.fspath(path), ending)
        self._arrays = [*(layer.data for layer in shown), *(data for data, _, _ in given)]
        #: Whether layers from different files become images of their own, and not channels.
        self.keeps_files_apart = False
        self.compression: str | None = None

    @classmethod
    def of(cls, viewer: ViewerModel, layers: Sequence[Layer], path: str, ending: str) -> Saving:
        return cls([layer.as_layer_data_tuple() for layer in layers], viewer, path, ending)

    @property
    def _are_one_group(self) -> bool:
        return len({layer.origin and layer.origin.group for layer in self._layers}) == 1

    def _images(self) -> list[list[SavedLayer]]:
        images: dict[object, list[SavedLayer]] = {}
        for layer in self._layers:
            key: object = layer.image, self.keeps_files_apart and _file_of(layer)
            # A mask is a channel only among the results of one Apply, and not beside its source.
            if layer.is_labels and not self._are_one_group:
                key = layer
            images.setdefault(key, []).append(layer)
        for group in images.values():
            if len({layer.origin and layer.origin.channel for layer in group} - {None}) == len(
                group
            ):
                group.sort(key=lambda layer: (layer.origin and layer.origin.channel) or 0)
        return list(images.values())

    @property
    def merged_files(self) -> list[str]:
        """The names of the different files whose layers would become the channels of one image."""
        groups = [[*dict.fromkeys(filter(None, map(_file_of, own)))] for own in self._images()]
        return [os.path.basename(path) for paths in groups if paths[1:] for path in paths]

    def write(self) -> tuple[list[Path], str]:
        """Return the files that were written, and what the user should be told."""
        target, lost, remarks = self.target, list[str](), list[str]()
        lazy = [Path(x.origin.path) for x in self._layers if x.origin and is_on_disk(x.data)]
        check_unused([target], [*self._arrays, lazy])
        if merged := self.merged_files:
            remarks.append(f"layers from {listed(merged, 5)} became the channels of one image")
        pictures = [picture_of(group, lost, remarks) for group in self._images()]
        warnings = [] if extension(target) == ".pdf" else export_warnings(pictures)
        if extension(target) == ".pdf":
            remarks += _remarks_on_pages(self._layers)
            pictures = _with_one_record(pictures, self._layers[0].origin)
        if extension(target) in (".png", ".pdf"):
            pictures = [as_shown(picture, lost) for picture in pictures]
        needs_ome = pictures[1:] or {Feature.WAVELENGTHS, Feature.DURATIONS} & {
            *features(pictures[0])
        }
        is_ome = needs_ome or pictures[0].storage.flavour == "ome"
        plans = plan_files(
            pictures, target, self.compression, flavour="ome" if is_ome else "imagej"
        )
        for beside in filter(os.path.lexists, list(plans)[1:]):
            raise FileExistsError(f"One of the images would replace {beside}; choose another name.")
        recover(target.parent)
        not_kept = [*dict.fromkeys(lost), *write_files(plans, overwrite=True)]
        remarks += [remark for plan in plans.values() for remark in plan.remarks]
        warnings += [text for plan in plans.values() for text in plan.warnings]
        sentences = [f"Warning: {text}" for text in warnings]
        sentences += [f"{remark[0].upper()}{remark[1:]}." for remark in dict.fromkeys(remarks)]
        sentences += [f"Not kept: {listed(not_kept)}."] if not_kept else []
        return list(plans), " ".join(sentences)

    def job(self, done: Callable[[str], None]) -> Job:
        names = [repr(layer.name) for layer in self._layers]
        which = f" from {listed(names)}"
        return Job(lambda _: self.write(), lambda own: done(f"Saved {own[0][0]}{which}. {own[1]}"))
