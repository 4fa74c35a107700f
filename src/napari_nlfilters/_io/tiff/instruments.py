"""What microscopes and slide scanners put in their own tags."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Sequence
from dataclasses import replace

from tifffile import TiffFile, TiffPage, read_ndtiff_index

from ..color import tint
from ..picture import Channel, Picture
from ..raw_metadata import Directory
from ..units import Spacing, from_metres, usable
from .directories import Code, bytes_of, decoded, values_of
from .pages import Page

#: Kinds of file whose pages only tifffile can put together.
_KINDS = (
    *("lsm", "ndtiff", "fluoview", "stk", "sis", "svs", "scn", "qpi", "ndpi", "bif", "avs", "eer"),
    *("philips", "scanimage", "nih"),
)
ASIDES = ("thumbnail", "label", "macro", "overview", "map", "probability")
_NUMBER = r"\s*=\s*([\d.]+(?:[eE][+-]?\d+)?)"
# The tag whose text has the pixel size, the patterns for x and y, and the unit.
_PIXEL_SIZES = (
    (34682, r"\bPixelWidth", r"\bPixelHeight", "m"),  # Thermo Fisher (FEI)
    (34680, r"\bPixelWidth", r"\bPixelHeight", "m"),
    (50431, "PixelSizeX", "PixelSizeY", "m"),  # TESCAN
    (Code.DESCRIPTION, r"\|MPP", r"\|MPP", "µm"),  # Aperio
)
_ZEISS_SEM = 34118
#: The tags in which DigitalMicrograph puts the unit and the pixel size.
_GATAN = {"X": (65003, 65009), "Y": (65004, 65010)}


def kind_of(tiff: TiffFile) -> str | None:
    return next((kind for kind in _KINDS if getattr(tiff, f"is_{kind}", False)), None)


def pixel_size(directory: Directory) -> dict[str, Spacing]:
    """These files' resolution tags, if any, are those of a screen or a print."""
    for code, across, down, unit in _PIXEL_SIZES:
        notes = decoded(bytes_of(directory, code))
        found = {"X": re.search(across + _NUMBER, notes), "Y": re.search(down + _NUMBER, notes)}
        if sizes := usable({a: Spacing.of(m[1], unit).to("µm") for a, m in found.items() if m}):
            return {"Y": sizes.get("X") or sizes["Y"]} | sizes
    gatan = {
        axis: Spacing.of(size, decoded(bytes_of(directory, unit_code)).strip("\0"))
        for axis, (unit_code, size_code) in _GATAN.items()
        for size in values_of(directory, size_code)[:1]
        if bytes_of(directory, unit_code)
    }
    if sizes := usable(gatan):
        return sizes
    notes = decoded(bytes_of(directory, _ZEISS_SEM))
    for label in ("Image Pixel Size", "Pixel Size"):
        if match := re.search(rf"(?m)^{label}{_NUMBER} *(\S+)", notes):
            return usable(dict.fromkeys("XY", Spacing.of(match[1], match[2])))
    return {}


def _from_lsm(picture: Picture, tiff: TiffFile) -> Picture:
    info = tiff.lsm_metadata
    spacing = from_metres({a: info.get(f"VoxelSize{a}", 0) for a in "XYZ" if a in picture.axes})
    spacing |= usable({"T": Spacing(float(info.get("TimeIntervall", 0)), "s")})
    table = info.get("ChannelColors") or {}
    pairs = zip(table.get("ColorNames", ()), table.get("Colors", ()), strict=False)
    channels = [Channel(name, tint(color)) for name, color in pairs]
    has_all = len(channels) == picture.length("C")
    return replace(picture, spacing=spacing, channels=channels if has_all else ())


def _from_stk(picture: Picture, tiff: TiffFile) -> Picture:
    info = tiff.stk_metadata or {}
    if not info.get("SpatialCalibration"):
        return picture
    sizes = {axis: info.get(f"{axis}Calibration", 0) for axis in "XY"}
    sizes["Z"] = abs(info.get("ZDistance", [0])[0])
    unit = info.get("CalibrationUnits")
    return replace(picture, spacing=usable({a: Spacing.of(s, unit) for a, s in sizes.items()}))


def _from_qpi(picture: Picture, tiff: TiffFile, pages: Sequence[Page]) -> Picture:
    """Each band is a page, whose description has its name and its colour."""
    if len(pages) != picture.length("C"):
        return picture
    channels = []
    for page in pages:
        tiff.filehandle.seek(page.offset)
        notes = TiffPage(tiff, index=0).description
        name = re.search("<Name>([^<]*)</Name>", notes)
        color = re.search(r"<Color>(\d+), *(\d+), *(\d+)</Color>", notes)
        lut = tint([min(int(part), 255) for part in color.groups()]) if color else None
        channels.append(Channel(html.unescape(name[1]) if name else "", lut))
    return replace(picture, channels=channels) if "C" in picture.axes else picture


def _from_ndtiff(picture: Picture, tiff: TiffFile) -> Picture:
    index = os.path.join(tiff.filehandle.dirname, "NDTiff.index")
    entries = read_ndtiff_index(index) if os.path.exists(index) else ()
    names = dict.fromkeys(entry[0].get("channel") for entry in entries)
    if len(names) == picture.length("C") and all(isinstance(name, str) for name in names):
        picture = replace(picture, channels=[Channel(name) for name in names])
    summary = (tiff.micromanager_metadata or {}).get("Summary") or {}
    sizes = dict.fromkeys("XY", summary.get("PixelSize_um")) | {"Z": summary.get("z-step_um")}
    spacing = {
        axis: Spacing(abs(size), "µm")
        for axis, size in sizes.items()
        if axis in picture.axes and isinstance(size, (int, float))
    }
    return replace(picture, spacing={**picture.spacing, **usable(spacing)})


def described(picture: Picture, tiff: TiffFile, kind: str, pages: Sequence[Page]) -> Picture:
    if kind == "qpi":
        return _from_qpi(picture, tiff, pages)
    reader = {"lsm": _from_lsm, "stk": _from_stk, "ndtiff": _from_ndtiff}.get(kind)
    return reader(picture, tiff) if reader else picture
