"""OME-XML for pictures. What they came with is kept, and brought up to date."""

from __future__ import annotations

import copy
import itertools
import math
import re
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._system import without_controls
from ..color import top_color
from ..keeping import stored_as
from ..picture import Channel, Picture, with_recipe
from .ome_reading import STEP_KEYS, channel_of, spacing_of

_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}
_TYPES |= {name: name for bits in (8, 16, 32) for name in (f"int{bits}", f"uint{bits}")}


def _is_as_read(picture: Picture) -> bool:
    ome = picture.raw_metadata.ome
    if ome is None or ome.is_cut_short:
        return False
    return (ome.axes, ome.shape) == (picture.axes, picture.shape)


def _page_axes(picture: Picture) -> dict[str, int] | None:
    """Slowest first. OME has no other axes than T, Z and C, so others take the names left free."""
    pairs = [(a, n) for a, n in zip(picture.axes, picture.shape, strict=True) if a not in "YXS"]
    pairs = [(axis, n) for axis, n in pairs if n > 1]
    unknown = sum(axis not in "TZC" for axis, _ in pairs)
    free = [axis for axis in "ZTC" if axis not in dict(pairs)][:unknown]
    if len(free) < unknown:
        return None
    sizes = {axis if axis in "TZC" else free.pop(): n for axis, n in pairs}
    return {axis: 1 for axis in "TZC" if axis not in sizes} | sizes


def remarks_on_axes(picture: Picture) -> list[str]:
    if _is_as_read(picture):  # Its own XML says how the axes are folded.
        return []
    sizes = _page_axes(picture) or {}
    letters = [axis for axis, n in sizes.items() if n > 1 and picture.length(axis) == 1]
    return stored_as(picture, "".join(letters))


def holds(picture: Picture) -> bool:
    return picture.dtype.name in _TYPES and bool(_is_as_read(picture) or _page_axes(picture))


def _new(parent: Element, name: str, **attributes: object) -> Element:
    """In the parent's namespace, and not yet in the parent."""
    texts = {key: str(value) for key, value in attributes.items()}
    return Element(re.sub(r"[^}]*$", name, parent.tag, count=1), texts)


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _reshape(pixels: Element, picture: Picture) -> None:
    sizes, ome = _page_axes(picture) or {}, picture.raw_metadata.ome
    pixels.set("DimensionOrder", "XY" + "".join(reversed(sizes)))
    lengths = sizes | {axis: picture.length(axis) for axis in "YX"}
    lengths["C"] *= picture.length("S")
    pixels.attrib |= {f"Size{axis}": str(n) for axis, n in lengths.items()}
    has_same_axes = ome is not None and ome.axes == picture.axes
    for plane in pixels.findall("{*}Plane"):
        if not has_same_axes or any(int(plane.get(f"The{a}", 0)) >= n for a, n in sizes.items()):
            pixels.remove(plane)
    channels = pixels.findall("{*}Channel")
    if len(channels) != sizes["C"]:
        prefix = pixels.get("ID", "").rpartition("Pixels:")[2]
        others = [child for child in pixels if child not in channels]
        channels = [_new(pixels, "Channel", ID=f"Channel:{prefix}:{n}") for n in range(sizes["C"])]
        pixels[:] = channels + others
    for channel in channels:
        channel.set("SamplesPerPixel", str(picture.length("S")))


def _describe_channel(element: Element, channel: Channel) -> None:
    given = channel_of(element)
    if channel.name:
        element.set("Name", channel.name)
    if channel.lut is not None and (
        given.lut is None or top_color(given.lut) != top_color(channel.lut)
    ):
        element.set("Color", str(int.from_bytes([*top_color(channel.lut), 255], signed=True)))
    for key, length in (("Excitation", channel.excitation), ("Emission", channel.emission)):
        if length and 0 < length < math.inf and f"{key}Wavelength" not in element.attrib:
            element.attrib |= {f"{key}Wavelength": str(length), f"{key}WavelengthUnit": "nm"}


def _calibrate(pixels: Element, picture: Picture) -> None:
    given = spacing_of(pixels)
    for axis, key in STEP_KEYS.items():
        step = picture.spacing.get(axis)
        is_valid = step and step.suits(axis) and pixels.get(f"{key}Unit", step.unit) == step.unit
        if is_valid and step == given.get(axis):
            continue
        pixels.attrib.pop(key, None)
        pixels.attrib.pop(f"{key}Unit", None)
        if step and (step.suits(axis) or axis != "T" or not step.unit):
            unit = step.unit if step.suits(axis) else "s" if axis == "T" else "pixel"
            pixels.attrib |= {key: str(step.size), f"{key}Unit": unit}


def _time_stamps(pixels: Element, picture: Picture) -> list[Element]:
    if len(set(picture.durations)) < 2 or len(picture.durations) != int(pixels.get("SizeT", 0)):
        return []
    starts = itertools.accumulate(picture.durations[:-1], initial=0.0)
    return [
        _new(pixels, "Plane", TheZ=0, TheC=0, TheT=frame, DeltaT=round(start, 9), DeltaTUnit="s")
        for frame, start in enumerate(starts)
    ]


def _annotate(image: Element, picture: Picture) -> None:
    image[:] = [child for child in image if _name(child) != "Description"]
    if text := with_recipe(picture.description, picture.recipe):
        (description := _new(image, "Description")).text = text
        place = sum(_name(child) in ("AcquisitionDate", "ExperimenterRef") for child in image)
        image.insert(place, description)


def _image(root: Element, picture: Picture, number: int, pages: range) -> Element:
    ome = picture.raw_metadata.ome
    image = copy.deepcopy(ome.image) if ome else _new(root, "Image", ID=f"Image:{number}")
    if (pixels := image.find("{*}Pixels")) is None:
        image.append(pixels := _new(image, "Pixels", ID=f"Pixels:{number}"))
    if picture.name:
        image.set("Name", picture.name)
    _annotate(image, picture)
    if not _is_as_read(picture):
        _reshape(pixels, picture)
        folding = {n.get("ID") for n in root.iter() if "modulo" in n.get("Namespace", "")}
        image[:] = [child for child in image if child.get("ID", "") not in folding]
    if pixels.get("Type") != _TYPES[picture.dtype.name]:
        pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {"Type": _TYPES[picture.dtype.name], "BigEndian": "false"}
    if "Interleaved" in pixels.attrib or picture.axes.endswith("S"):
        pixels.set("Interleaved", str(picture.axes.endswith("S")).lower())
    _calibrate(pixels, picture)
    channels = pixels.findall("{*}Channel")
    for element, channel in zip(channels, picture.channels, strict=False):
        _describe_channel(element, channel)
    data = _new(pixels, "TiffData", IFD=pages.start, PlaneCount=len(pages))
    pixels[:] = [*channels, data, *(pixels.findall("{*}Plane") or _time_stamps(pixels, picture))]
    return image


def _as_text(root: Element) -> str:
    """Without prefixes, which several readers do not expect."""

    def unqualify(element: Element, outer: str) -> None:
        space, _, element.tag = element.tag.lstrip("{").rpartition("}")
        if space != outer:
            element.attrib = {"xmlns": space, **element.attrib}
        for child in element:
            unqualify(child, space)

    unqualify(root, "")
    text = without_controls(ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>{text}'


def description(pictures: Sequence[Picture], counts: Sequence[int]) -> str:
    """For a file that holds these pictures alone, with so many pages each."""
    given = next(
        (picture.raw_metadata.ome.root for picture in pictures if picture.raw_metadata.ome), None
    )
    if given is None:
        given = Element(f"{{{_SCHEMA}}}OME", {_LOCATION: f"{_SCHEMA} {_SCHEMA}/ome.xsd"})
    root = Element(given.tag, given.attrib)
    root.attrib.pop("UUID", None)
    if root.tag == f"{{{_SCHEMA}}}OME":
        root.attrib.setdefault("Creator", "napari-nlfilters")
    taken = [element.get("ID", "") for element in given.iter()]
    unused = (n for n in itertools.count() if not {f"Image:{n}", f"Pixels:{n}"} & set(taken))
    starts = itertools.accumulate(counts, initial=0)
    images = [
        _image(
            given, picture, 0 if picture.raw_metadata.ome else next(unused), range(start, start + n)
        )
        for picture, start, n in zip(pictures, starts, counts, strict=False)
    ]
    place = next((n for n, child in enumerate(given) if _name(child) == "Image"), 0)
    others = [copy.deepcopy(child) for child in given if _name(child) != "Image"]
    root[:] = [*others[:place], *images, *others[place:]]
    kept = {image.get("ID") for image in images}
    for parent in root.iterfind(".//{*}ImageRef/.."):
        parent[:] = [c for c in parent if _name(c) != "ImageRef" or c.get("ID") in kept]
    return _as_text(root)


def with_recipes(root: Element, pictures: Sequence[Picture]) -> str:
    """A member's own XML, unchanged but for the recipes."""
    by_id = {p.raw_metadata.ome.image.get("ID"): p for p in pictures if p.raw_metadata.ome}
    for image in root.iterfind("{*}Image"):
        if picture := by_id.get(image.get("ID")):
            _annotate(image, picture)
            image.findall("{*}Pixels")[0].set("BigEndian", "false")
    return _as_text(root)
