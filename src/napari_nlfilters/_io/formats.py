"""Which formats there are, by their extensions and by how their files start."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from .ngff.stores import is_zarr

TIFFS = (".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff", ".btf")
ZARRS = (".ome.zarr", ".zarr")
#: Those that can be written.
EXTENSIONS = (*TIFFS, *ZARRS, ".png", ".jpg", ".jpeg", ".bmp", ".gif", ".npy")
COMPRESSIONS = ("none", "deflate", "lzw", "packbits", "zstd", "lzma", "group4")
#: Those that are only read, and what their results are.
_CONVERTED = {
    **dict.fromkeys((".czi", ".nd2", ".lif", ".mrc", ".mrcs"), ".ome.tif"),
    **dict.fromkeys((".map", ".rec", ".st"), ".ome.tif"),
    **dict.fromkeys((".jp2", ".j2k", ".j2c", ".jpf", ".jpx"), ".tif"),
    **dict.fromkeys((".pbm", ".pgm", ".ppm", ".pnm"), ".tif"),
    **dict.fromkeys((".webp", ".apng"), ".png"),
}
#: TIFFs by another name, which their results keep in front of ".tif".
_TIFF_BASED = (".lsm", ".stk", ".svs", ".ndpi", ".scn", ".qptiff", ".tf2", ".tf8")
#: These are as often no image at all.
_AMBIGUOUS = (".map", ".rec", ".st")
READABLE = (*EXTENSIONS, *_CONVERTED, *_TIFF_BASED)
_SNIFFED_BYTES = 512


class Format(NamedTuple):
    name: str
    signature: bytes
    #: The module that reads it; None if there is none.
    module: str | None = None


_MRC = Format("MRC", rb".{208}MAP[ \0]", "vendors.mrc")
_FORMATS = (
    Format("TIFF", rb"II[*+]\0|MM\0[*+]", "tiff.reading"),
    Format("PNG", rb"\x89PNG", "raster.png_reading"),
    Format("JPEG", rb"\xff\xd8\xff", "raster.jpeg"),
    Format("GIF", rb"GIF8", "raster.gif"),
    Format("NPY", rb"\x93NUMPY", "npy"),
    Format("WebP", rb"RIFF....WEBP", "raster.webp"),
    Format("JPEG 2000", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "raster.jpeg2000"),
    Format("CZI", rb"ZISRAWFILE", "vendors.czi"),
    Format("ND2", rb"\xda\xce\xbe\x0a", "vendors.nikon"),
    _MRC,
    Format("LIF", rb"\x70\0\0\0....\x2a", "vendors.lif"),
    Format("BMP", rb"BM.{12}.\0\0\0", "raster.bmp"),
    Format("PNM", rb"P[1-6][\s#]", "raster.pnm"),
    Format("PDF", rb"%PDF"),
    Format("HDF5, as Imaris uses", rb"\x89HDF"),
    Format("DICOM", rb".{128}DICM"),
    Format("NIfTI", rb".{344}n[+i]1\0"),
    Format("NRRD", rb"NRRD"),
    Format("FITS", rb"SIMPLE  ="),
    Format("Photoshop", rb"8BPS"),
    Format("OpenEXR", rb"\x76\x2f\x31\x01"),
    Format("JPEG XL", rb"\xff\x0a|\0\0\0\x0cJXL "),
    Format("AVIF", rb"....ftypavi"),
    Format("HEIF", rb"....ftyp(hei|hev|mif|msf)"),
    Format("MP4 or QuickTime", rb"....ftyp"),
    Format("AVI", rb"RIFF....AVI "),
    Format("Olympus OIR", rb"OLYMPUSRAWFORMAT"),
    Format("an OLE container, as OIB and ZVI use", rb"\xd0\xcf\x11\xe0"),
    Format("ZIP", rb"PK\x03\x04"),
    Format("gzip", rb"\x1f\x8b"),
    Format("a Git LFS pointer", rb"version https://git-lfs"),
    Format("HTML, XML or SVG", rb"(\xef\xbb\xbf)?\s*<"),
)


def _ending(path: Path, among: tuple[str, ...]) -> str:
    name = path.name.lower()
    return next(filter(name.endswith, among), "")


def extension(path: Path) -> str:
    """In lower case; empty unless it is one that can be written."""
    return _ending(path, EXTENSIONS)


def format_of(path: Path) -> Format | None:
    """By content, as extensions are often wrong."""
    if path.is_dir():
        return Format("Zarr", b"", "ngff.reading")
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    found = next((f for f in _FORMATS if re.match(f.signature, start, re.DOTALL)), None)
    ending = _ending(path, READABLE)
    if found and found.name == "JPEG 2000" and ending == ".nd2":  # Early ones are built like it.
        return Format("ND2", b"", "vendors.nikon")
    return found or (_MRC if ending in (".mrc", ".mrcs") and start else None)


def is_image(path: Path) -> bool:
    """Whether a folder's entry is one to take."""
    if os.path.isdir(path):
        return is_zarr(path)
    if (ending := _ending(path, READABLE)) in _AMBIGUOUS:
        return os.access(path, os.R_OK) and format_of(path) == _MRC
    return bool(ending)


def split_name(path: Path) -> tuple[str, str]:
    """The name without its extension, and the extension that its result gets by default."""
    ending = _ending(path, (*EXTENSIONS, *_CONVERTED))
    stem, own = path.name[: len(path.name) - len(ending)], path.name[len(path.name) - len(ending) :]
    return stem, _CONVERTED.get(ending) or own or (".zarr" if os.path.isdir(path) else ".tif")
