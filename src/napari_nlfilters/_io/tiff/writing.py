"""Writing TIFF in the flavour that the input had, or else in one that holds its metadata."""

from __future__ import annotations

import io
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..color import without_palette
from ..formats import extension
from ..keeping import Feature, WritePlan, features, not_among, remarks_for_imagej
from ..picture import Picture
from ..raw_metadata import Flavour
from . import imagej, ome_sets, ome_writing, plain
from .directories import Code, Container, rational, text
from .encoding import Segments
from .page_layout import PageLayout

_CLASSIC_BYTES = 2**32 - 2**25
# On noise, a compressed file is larger than a raw one.
_WORST_GROWTH = {"none": 1, "lzw": 1.5, "group4": 4}
_PAGE_BYTES = 512
_F = Feature
_IN_PAGES = {_F.RECIPE, _F.PIXEL_SIZE, _F.STEPS, _F.COLOR_MODEL, _F.CHANNEL_NAMES, _F.ICC}
_IN_PAGES |= {_F.PLANE_NAMES, _F.DESCRIPTION, _F.TAGS}
_FOR_IMAGEJ = {_F.ORIGIN, _F.COLORS, _F.LUTS, _F.LIMITS, _F.IMAGEJ, _F.VALUE_CALIBRATION}
_KEPT: dict[Flavour, set[Feature]] = {
    "plain": _IN_PAGES | {_F.NAME, _F.ODD_UNITS, _F.LIMITS, _F.PYRAMID, _F.JSON},
    "imagej": _IN_PAGES | {_F.ODD_UNITS},
    "ome": _IN_PAGES | {_F.NAME, _F.COLORS, _F.WAVELENGTHS, _F.PYRAMID, _F.DURATIONS, _F.OME},
}
_NEEDING_OME = {_F.STEPS, _F.CHANNEL_NAMES, _F.COLORS, _F.LUTS, _F.WAVELENGTHS, _F.OME}


def _in_pages(picture: Picture) -> Picture:
    """With the axes of a page last."""
    if not {"Y", "X"} <= set(picture.axes):
        raise ValueError(
            f"TIFF cannot hold the axes {picture.axes}, which lack Y or X; name them with --axes, "
            "or write .npy instead."
        )
    if picture.palette is not None and picture.palette[:, 3].min() < 65535:
        picture = without_palette(picture)
    outer = "".join(axis for axis in picture.axes if axis not in "YXS")
    # What is done to a pixel's samples on their way out needs them side by side.
    is_plain = picture.samples.model != "lab" and not picture.storage.is_inverted
    if picture.length("S") == 1 and not picture.axes.endswith("YXS"):
        return picture.in_order(outer + "YX")
    return picture.in_order(outer + ("SYX" if picture.axes.endswith("SYX") and is_plain else "YXS"))


def _for_imagej(picture: Picture) -> Picture | None:
    """In ImageJ's order of axes and in units that its tags can hold, if it can be."""
    if set(picture.axes) <= set("TZCYXS"):
        picture = picture.in_order("".join(a for a in "TZCYXS" if a in picture.axes))
    if picture.dtype.char not in "BHhf" or not imagej.holds_axes(picture):
        return None
    spacing = dict(picture.spacing)
    for axis, step in picture.spacing.items():
        if axis in "XY" and step.is_length and not rational(1 / step.size):
            spacing[axis] = step.to("nm" if step.size < 1 else "km")
    return picture if spacing == picture.spacing else replace(picture, spacing=spacing)


def _flavour(pictures: Sequence[Picture], wish: Flavour | None) -> Flavour:
    first = pictures[0]
    flavour = wish or first.storage.flavour
    if flavour == "imagej" and _for_imagej(first) and not first.pyramid:
        return "imagej"
    needs_ome = flavour in ("ome", "imagej") or (not flavour and _NEEDING_OME & {*features(first)})
    return "ome" if needs_ome and all(map(ome_writing.holds, pictures)) else "plain"


def _compressed(picture: Picture, compression: str | None) -> Picture:
    if compression == "jpeg":
        raise ValueError("JPEG compression is only for PDF; give --compression deflate.")
    if compression == "group4" and (picture.dtype != bool or picture.length("S") > 1):
        kind = "in color" if picture.dtype == bool else picture.dtype
        raise ValueError(
            f"Group 4 holds only black and white, but the result is {kind}; end with the step "
            "binarize, or give --compression deflate."
        )
    storage = picture.storage
    chosen = compression or storage.compression
    if chosen == "group4" and (picture.dtype != bool or "S" in picture.axes):
        chosen = "deflate"
    if chosen == storage.compression:
        return picture
    return replace(picture, storage=storage._replace(compression=chosen, has_predictor=True))


def _plain_layout(picture: Picture) -> PageLayout:
    layout = PageLayout(picture, "plain", False)
    layout.descriptions = [picture.description, plain.description(picture)]
    return layout


def _imagej_layout(given: Picture) -> PageLayout:
    picture = _for_imagej(given) or given
    if picture.nbytes > _CLASSIC_BYTES / _WORST_GROWTH.get(picture.storage.compression, 1.02):
        picture = _compressed(
            picture, "none"
        )  # ImageJ reads no BigTIFF, but raw planes of any size.
    layout = PageLayout(picture, "imagej", True, picture.axes == given.axes)
    layout.descriptions = [imagej.description(picture)]
    layout.first_entries = imagej.private_tags(picture)
    return layout


def _ome_layouts(pictures: Sequence[Picture]) -> list[PageLayout]:
    for picture in pictures:
        if not ome_writing.holds(picture):
            raise ValueError(
                f"OME-TIFF cannot hold {picture.dtype} with axes {picture.axes}; write plain .tif "
                "instead."
            )
    first, storage = pictures[0], pictures[0].storage
    # Where it can, the file describes itself to ImageJ too, which reads no OME-XML.
    both = None if pictures[1:] or first.pyramid or storage.tile else _for_imagej(first)
    if both and (storage.is_inverted or (first.raw_metadata.ome and both.axes != first.axes)):
        both = None
    if both:
        found = [PageLayout(both, "ome", True, both.axes == first.axes)]
    else:
        found = [PageLayout(picture, "ome", False) for picture in pictures]
    xml = ome_writing.description([s.picture for s in found], [s.count for s in found])
    found[0].descriptions = [xml]
    if both:
        entries = replace(both, description="", recipe=None)
        found[0].descriptions = [xml, imagej.description(entries)]
        found[0].first_entries = imagej.private_tags(entries)
    return found


def _add_pages(container: Container, layout: PageLayout, levels: Sequence[Segments]) -> None:
    full, *coarser = levels
    is_flat = layout.picture.storage.has_pyramid_as_pages and layout.flavour == "plain"
    for page in range(layout.count):
        entries = layout.entries(page, full)
        if coarser and not is_flat:
            nested = [container.add_directory(layout.entries(page, level)) for level in coarser]
            entries.append((Code.SUBDIRECTORIES, container.offsets(nested)))
        container.add_page(entries)
    for level in coarser if is_flat else ():
        sides = dict(zip("YX", level.encoding.shape, strict=False))
        shape = [*map(sides.get, layout.picture.axes, layout.picture.shape)]
        description = [(Code.DESCRIPTION, text(json.dumps({"shape": shape})))]
        for page in range(layout.count):
            container.add_page(layout.entries(page, level) + description * (page == 0))


def _add_lone_page(container: Container, layout: PageLayout, start: int) -> None:
    (first := Segments(container, layout.encodings[0])).announce(start)
    container.add_page(layout.entries(0, first, pages=1))


def _write(layouts: Sequence[PageLayout], is_big: bool, path: Path) -> None:
    first = layouts[0]
    with path.open("wb") as file:
        if is_big and first.flavour == "imagej":
            # As ImageJ itself does past 4 GB: one directory, and all planes right after it.
            _add_lone_page(trial := Container(io.BytesIO()), first, 0)
            _add_lone_page(container := Container(file), first, trial.end)
            first.write_samples(container)
            return
        container = Container(file, is_big)
        for layout in layouts:
            _add_pages(container, layout, layout.write_samples(container))


def _plan(layouts: Sequence[PageLayout], is_big: bool, lost: list[str]) -> WritePlan:
    most = sum(
        layout.raw_bytes * _WORST_GROWTH.get(layout.picture.storage.compression, 1.02)
        + layout.count * (_PAGE_BYTES + len(layout.picture.icc_profile))
        for layout in layouts
    )
    if layouts[0].flavour == "imagej":
        is_big = most > _CLASSIC_BYTES and layouts[0].picture.storage.compression == "none"
        if is_big and layouts[1:]:
            raise ValueError(
                "An ImageJ file over 4 GB holds one image only; write .ome.tif instead."
            )
    raw = sum(s.raw_bytes for s in layouts if s.picture.storage.compression == "none")
    is_big |= most > _CLASSIC_BYTES and layouts[0].flavour != "imagej"
    return WritePlan(partial(_write, layouts, is_big), lost, raw)


def _kept(layout: PageLayout) -> set[Feature]:
    kept = _KEPT[layout.flavour] | (_FOR_IMAGEJ if layout.is_for_imagej else set())
    kept |= {_F.COLORS, _F.LUTS} if layout.has_all_luts else set()
    return kept | ({_F.PALETTE} if layout.picture.palette is not None else set())


def plan(
    given: Sequence[Picture], target: Path, compression: str | None, wish: Flavour | None
) -> WritePlan:
    """`wish` is the flavour for a name that does not ask for OME."""
    pictures = [_compressed(_in_pages(picture), compression) for picture in given]
    ending = extension(target)
    is_ome, is_big = ending.startswith(".ome"), ending.endswith(".btf")
    flavour = "ome" if is_ome else _flavour(pictures, wish)
    if flavour == "ome" or (flavour == "imagej" and is_big):
        layouts = _ome_layouts([_widened(picture) for picture in pictures])
    else:
        first = _imagej_layout if flavour == "imagej" else _plain_layout
        layouts = [first(pictures[0]), *map(_plain_layout, pictures[1:])]
    lost = [x for s, p in zip(layouts, given, strict=True) for x in not_among(_kept(s), p)]
    others = () if compression else {picture.storage.unwritten_compression for picture in given}
    lost += [f"{name} compression (Deflate is used)" for name in others if name]
    ome = [layout.picture for layout in layouts if layout.flavour == "ome"]
    remarks = [remark for picture in ome for remark in ome_writing.remarks_on_axes(picture)]
    # Only the docks have a wish, and they offer a name without ".ome" as "TIFF for ImageJ".
    if not is_ome and (wish or given[0].storage.flavour == "imagej"):
        remarks += remarks_for_imagej(given[0].dtype)
    return _plan(layouts, is_big, lost)._replace(remarks=remarks)


def _widened(picture: Picture) -> Picture:
    """OME has no half precision."""
    if picture.dtype != np.float16:
        return picture
    return picture.converted(partial(np.asarray, dtype=np.float32))


def plan_members(pictures: Sequence[Picture], compression: str | None) -> dict[Path, WritePlan]:
    """A set of OME-TIFFs in place: each file gets the planes that it had."""
    refusal = ValueError(
        "it is a set of files whose layout the result does not fit, so it cannot be replaced in "
        "place; write to another folder."
    )
    pages: dict[Path, dict[int, PageLayout]] = {}
    for picture in pictures:
        ome = picture.raw_metadata.ome
        is_same = ome and (ome.axes, ome.shape) == (picture.axes, picture.shape)
        if not (ome and is_same and picture.raw_metadata.has_same_type):
            raise refusal
        whole = PageLayout(_compressed(picture, compression), "ome", False)
        for number, (path, page) in enumerate(ome.planes):
            pages.setdefault(path, {})[page] = PageLayout(_one_page(whole, number), "ome", False)
    plans = {}
    for path, found in pages.items():
        root = ome_sets.parse(ome_sets.first_description(path))
        if root is None or sorted(found) != list(range(len(found))):
            raise refusal
        kept = _KEPT["ome"] - (set() if root.findall("{*}Image") else {_F.RECIPE})
        found[0].descriptions = [ome_writing.with_recipes(root, pictures)]
        lost = [x for p in pictures for x in not_among(kept | {_F.LUTS, _F.PALETTE}, p)]
        plans[path] = _plan([found[n] for n in sorted(found)], path.suffix.lower() == ".btf", lost)
    return plans


def _one_page(layout: PageLayout, number: int) -> Picture:
    picture, outer = layout.picture, len(layout.outer)
    place = dict(enumerate(map(int, np.unravel_index(number, layout.outer))))
    channel = place.get(picture.axes.find("C"), 0)
    tags = picture.raw_metadata.tags[number : number + 1]
    return replace(
        picture.viewed(range(outer, len(picture.axes)), picture.axes[outer:], place),
        channels=picture.channels[channel : channel + 1],
        plane_names=picture.plane_names[number : number + 1],
        raw_metadata=replace(picture.raw_metadata, tags=tags),
    )
