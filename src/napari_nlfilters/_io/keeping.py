"""What a picture has besides its samples, so that what a format cannot keep is named."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .color import GREY, is_tint, looks_like
from .picture import Picture

_SOFTWARE_TAG = 305
#: The types that ImageJ cannot open by itself, each with the nearest that it can.
_NOT_FOR_IMAGEJ = dict.fromkeys(("float16", "float64", "int64", "uint64"), "float32")
_NOT_FOR_IMAGEJ["int8"] = "int16"
#: By their letters, which are tifffile's.
_OTHER_AXES = {"P": "phases", "E": "wavelengths", "H": "lifetimes", "A": "angles", "R": "positions"}
_OTHER_AXES |= {"M": "tiles", "V": "events", "L": "exposures", "J": "columns", "K": "rows"}


class Feature(StrEnum):
    """Each value is how the user is told of it."""

    RECIPE = "the recipe"
    NAME = "the image's name"
    PIXEL_SIZE = "the pixel size"
    STEPS = "the z or time step"
    ODD_UNITS = "an unknown unit"
    ORIGIN = "the origin"
    MIRRORING = "the direction of a mirrored axis"
    COLOR_MODEL = "the colour model"
    PALETTE = "the palette's indices"
    CHANNEL_NAMES = "channel names"
    COLORS = "channel colours"
    LUTS = "lookup tables"
    LIMITS = "the display range"
    WAVELENGTHS = "wavelengths"
    PYRAMID = "the pyramid"
    PLANE_NAMES = "page names"
    DURATIONS = "frame times"
    DESCRIPTION = "the description"
    ICC = "the ICC profile"
    TAGS = "EXIF and TIFF tags"
    IMAGEJ = "ImageJ's info and overlays"
    VALUE_CALIBRATION = "ImageJ's calibration of the values"
    OME = "further OME metadata"
    ZARR = "the store's other contents"
    PDF = "the PDF's text, links, bookmarks and pages without a scan"
    JSON = "the JSON description"
    EXACT_VALUES = "exact values, as the compression is lossy"
    PNG_CHUNKS = "PNG's texts and colour hints"
    JPEG_SEGMENTS = "XMP and other JPEG segments"


class WritePlan(NamedTuple):
    """A write that has been checked, and what it will not keep."""

    #: Writes to the path that it is given.
    write: Callable[[Path], None]
    #: What only the samples can tell is added as they are written.
    lost: list[str]
    #: The bytes that it is sure to take.
    size: int = 0
    #: What else the user should know about the file.
    remarks: Sequence[str] = ()
    #: Why it may not be what the user expects, in whole sentences.
    warnings: Sequence[str] = ()


def _has_further_ome(picture: Picture) -> bool:
    if (ome := picture.raw_metadata.ome) is None:
        return False
    understood = {"OME", "Image", "Description", "Pixels", "Channel", "LightPath", "TiffData"}
    found = {element.tag.rpartition("}")[2] for element in ome.root.iter()}
    return bool(found - understood - {"UUID"})


def features(picture: Picture) -> list[Feature]:
    raw_metadata, channels, spacing = picture.raw_metadata, picture.channels, picture.spacing
    luts = [c.lut for c in channels if c.lut is not None and not looks_like(c.lut, GREY)]
    imagej, samples = raw_metadata.imagej, picture.samples
    present = {
        Feature.RECIPE: picture.recipe,
        Feature.NAME: picture.name,
        Feature.PIXEL_SIZE: spacing.keys() & {"X", "Y"},
        Feature.STEPS: spacing.keys() & set(picture.axes) - {"X", "Y"},
        Feature.ODD_UNITS: any(s.unit and not s.suits(axis) for axis, s in spacing.items()),
        Feature.ORIGIN: any(picture.origin.values()),
        Feature.MIRRORING: picture.mirrored,
        Feature.COLOR_MODEL: samples.model not in ("grey", "rgb") or samples.is_premultiplied,
        Feature.PALETTE: picture.palette is not None,
        Feature.CHANNEL_NAMES: any(channel.name for channel in channels),
        Feature.COLORS: any(map(is_tint, luts)),
        Feature.LUTS: not all(map(is_tint, luts)),
        Feature.LIMITS: any(channel.limits for channel in channels),
        Feature.WAVELENGTHS: any(channel.emission or channel.excitation for channel in channels),
        Feature.PYRAMID: picture.pyramid,
        Feature.PLANE_NAMES: any(picture.plane_names),
        Feature.DURATIONS: len(set(picture.durations)) > 1,
        Feature.DESCRIPTION: picture.description,
        Feature.ICC: picture.icc_profile,
        Feature.TAGS: raw_metadata.tags and raw_metadata.tags[0].keys() - {_SOFTWARE_TAG},
        Feature.IMAGEJ: imagej and imagej.blocks,
        Feature.VALUE_CALIBRATION: imagej and imagej.has_value_calibration,
        Feature.OME: _has_further_ome(picture),
        Feature.ZARR: raw_metadata.zarr and raw_metadata.zarr.has_more,
        Feature.PDF: raw_metadata.pdf,
        Feature.JSON: raw_metadata.json,
        Feature.PNG_CHUNKS: any(len(name) == 4 for name, _ in raw_metadata.chunks),
        Feature.JPEG_SEGMENTS: any(len(name) == 2 for name, _ in raw_metadata.chunks),
    }
    return [feature for feature, has in present.items() if has]


def not_among(kept: Iterable[Feature], picture: Picture) -> list[str]:
    held = set(kept)
    return [feature.value for feature in features(picture) if feature not in held]


def remarks_for_imagej(dtype: np.dtype[np.generic]) -> list[str]:
    if (better := _NOT_FOR_IMAGEJ.get(dtype.name)) is None:
        return []
    return [f"ImageJ refuses or misreads {dtype.name} samples; convert them to {better} for it"]


def stored_as(picture: Picture, letters: str) -> list[str]:
    """Return a remark for each axis with a meaning of its own that a format stores as T, Z or C.

    `letters` are what those axes that are longer than 1 become, in their order.
    """
    lengths = zip(picture.axes, picture.shape, strict=True)
    others = [axis for axis, length in lengths if axis not in "TZCYXS" and length > 1]
    names = {"T": "time", "Z": "z", "C": "channels"}
    return [
        f"its {_OTHER_AXES[axis]} are stored as {names[letter]}, as the format has no such axis"
        for axis, letter in zip(others, letters, strict=False)
        if axis in _OTHER_AXES
    ]
