"""OME-TIFF as pictures."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from ..color import tint
from ..picture import Channel, Picture, UnreadableError, split_recipe
from ..raw_metadata import OmeImage
from ..units import Spacing, usable
from .meaning import Run, acquired, colormap, directory_of, picture_of, stopped_early
from .ome_sets import OmeSet, Stretch, own_uuid, page_axes
from .pages import Page

STEP_KEYS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}


def quantity(element: Element, key: str, default_unit: str) -> Spacing | None:
    try:
        return Spacing.of(element.attrib[key], element.get(f"{key}Unit", default_unit))
    except (KeyError, ValueError):
        return None


def spacing_of(pixels: Element) -> dict[str, Spacing]:
    found = {a: quantity(pixels, key, "s" if a == "T" else "µm") for a, key in STEP_KEYS.items()}
    return usable({axis: step for axis, step in found.items() if step})


def channel_of(element: Element) -> Channel:
    color = element.get("Color", "")
    is_given = color.removeprefix("-").isdecimal()
    excitation, emission = (
        length and length.in_unit("nm")
        for length in (
            quantity(element, f"{k}Wavelength", "nm") for k in ("Excitation", "Emission")
        )
    )
    lut = tint((int(color) % 2**32).to_bytes(4)) if is_given else None
    return Channel(element.get("Name", ""), lut, None, excitation, emission)


def _channels(picture: Picture, pixels: Element, pages: Sequence[Page]) -> Sequence[Channel]:
    named = [channel_of(element) for element in pixels.iterfind("{*}Channel")]
    count = picture.length("C")
    if len(named) < count:
        return picture.channels
    if not picture.channels:
        return named[:count]
    # The pages' own tables say more than a colour does, and each channel may have its own.
    stride = math.prod(picture.shape[picture.axes.find("C") + 1 : picture.axes.index("Y")])
    own = picture.channels[0]
    tables = [colormap(directory_of(pages[n * stride])) for n in range(count)]
    luts = [own.lut if table is None else table for table in tables]
    return [
        channel._replace(lut=channel.lut if lut is None else lut, limits=own.limits)
        for channel, lut in zip(named, luts, strict=False)
    ]


def _durations(pixels: Element, frames: int) -> list[float]:
    starts: dict[int, float] = {}
    for plane in pixels.iterfind("{*}Plane"):
        if delay := quantity(plane, "DeltaT", "s"):
            starts.setdefault(int(plane.get("TheT", 0)), delay.in_unit("s"))
    if frames < 2 or not starts.keys() >= set(range(frames)):
        return []
    steps = np.diff([starts[frame] for frame in range(frames)]).round(9).tolist()
    return [*steps, steps[-1]]


def _unfolded(sizes: dict[str, int], root: Element, image: Element) -> list[tuple[str, int]]:
    """With the axes, such as lifetime or angle, that a modulo annotation folds into others."""
    references = {ref.get("ID") for ref in image.iterfind(".//{*}AnnotationRef")}
    notes = [n for n in root.iterfind(".//{*}XMLAnnotation") if n.get("ID") in references]
    axes = []
    for axis, size in sizes.items():
        along = next((e for n in notes for e in n.iterfind(f".//{{*}}ModuloAlong{axis}")), None)
        inner, letter = 1, "Q"
        if along is not None:
            start, end, step = (float(along.get(key, 1)) for key in ("Start", "End", "Step"))
            inner = len(along.findall("{*}Label")) or round((end - start) / (step or 1)) + 1
            letter = tifffile.TIFF.AXES_CODES.get(along.get("Type", ""), "Q")
        inner = inner if inner > 0 and size % inner == 0 else 1
        axes += [(axis, size // inner), (letter, inner)]
    return [(axis, size) for axis, size in axes if size > 1]


def _planes(
    stretches: Sequence[Stretch], pages_of: Callable[[Path], Sequence[Page]], own: Path
) -> dict[int, tuple[Path, int]]:
    found: dict[int, tuple[Path, int]] = {}
    for stretch in stretches:
        if not stretch.path.is_file():
            raise UnreadableError(
                f"some of its planes are in {stretch.path.name}, which is missing; put all files "
                "of the set in one folder."
            )
        pages = pages_of(stretch.path)
        uuid = None if stretch.path == own else own_uuid("".join(pages[0].descriptions))
        if uuid and stretch.uuid and uuid != stretch.uuid:
            raise UnreadableError(
                f"some of its planes should be in {stretch.path.name}, but that file belongs to "
                "another set; put the set's own files in one folder."
            )
        numbers = range(len(pages))[stretch.first_page :][: stretch.length]
        found |= {stretch.first_plane + n: (stretch.path, page) for n, page in enumerate(numbers)}
    return found


def _described(picture: Picture, ome: OmeImage, pixels: Element, pages: Sequence[Page]) -> Picture:
    description, recipe = split_recipe(ome.image.findtext("{*}Description") or "")
    return replace(
        picture,
        name=ome.image.get("Name", ""),
        spacing=spacing_of(pixels) or picture.spacing,
        channels=_channels(picture, pixels, pages),
        durations=_durations(pixels, picture.length("T")),
        description=description,
        recipe=recipe,
        raw_metadata=replace(picture.raw_metadata, ome=ome),
    )


def pictures(
    found: OmeSet, pages_of: Callable[[Path], Sequence[Page]], remarks: list[str]
) -> list[Picture]:
    """The images whose pages are as the XML says."""
    result = []
    for image, stretches in found.images.items():
        pixels = image.findall("{*}Pixels")[0]
        sizes, planes = page_axes(pixels), _planes(stretches, pages_of, found.path)
        planned = math.prod(sizes.values())
        present = next(n for n in range(planned + 1) if n == planned or n not in planes)
        if not present:
            continue
        outer = _unfolded(sizes, found.root, image)
        lengths = acquired([size for _, size in outer], present)
        places = [planes[number] for number in range(math.prod(lengths))]
        pages = [pages_of(path)[number] for path, number in places]
        declared = tuple(int(pixels.get(f"Size{axis}", 0)) for axis in "YX")
        if {(p.shape, p.dtype) for p in pages} != {(pages[0].shape, pages[0].dtype)}:
            continue
        if pages[0].shape[2:4] != declared:
            continue
        if present < planned:
            remarks.append(stopped_early(present, planned))
        kept = [(axis, n) for (axis, _), n in zip(outer, lengths, strict=True) if n > 1]
        axes = "".join(axis for axis, _ in kept) + pages[0].key.axes
        shape = (*(n for _, n in kept), *pages[0].key.shape)
        picture = picture_of(Run(pages, shape, axes), "ome", directory_of(pages[0]))
        result.append(
            _described(
                picture,
                OmeImage(found.root, image, axes, shape, places, present < planned),
                pixels,
                pages,
            )
        )
    return result
