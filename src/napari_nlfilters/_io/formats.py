"""The file formats, each in one record: how it is recognised, read and written."""

from __future__ import annotations

import importlib
import os
import re
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from .ngff.stores import is_zarr

COMPRESSIONS = ("none", "deflate", "lzw", "packbits", "zstd", "lzma", "group4", "jpeg")
_SNIFFED_BYTES = 512


class Format(NamedTuple):
    name: str
    #: A pattern for how its files start. A format that is a folder has none.
    signature: bytes | None
    #: The module that has its ``read``. Without one, the format is known only to be named.
    reader: str | None = None
    #: In lower case, and each before any other that it ends in.
    extensions: tuple[str, ...] = ()
    #: The module that has its ``plan``, if it can be written.
    writer: str | None = None
    #: If it cannot be written, the extension that its results get.
    result_extension: str = ""
    #: Whether one file can hold several images, and takes a choice of compression.
    is_container: bool = False
    #: Those of its extensions that are as often no image at all.
    ambiguous: tuple[str, ...] = ()
    #: Other names for such files. Their results keep them, in front of ".tif".
    aliases: tuple[str, ...] = ()
    #: Whether its header can be read only by decoding all of it.
    is_decoded_whole: bool = False
    #: The extra of this package that installs what it needs.
    extra: str = "formats"

    def module(self, name: str | None) -> ModuleType:
        """Return its reader or its writer."""
        try:
            return importlib.import_module(f"{__package__}.{name}")
        except ImportError as error:
            raise ImportError(
                f"{'reading' if name == self.reader else 'writing'} {self.name} needs the package "
                f'{error.name}: pip install "napari-nlfilters[{self.extra}]".'
            ) from error


def _raster(
    name: str, signature: bytes, reader: str, *extensions: str, writer: str = "", result: str = ""
) -> Format:
    written_by = None if result else f"raster.{writer or reader}"
    return Format(
        name, signature, f"raster.{reader}", extensions, written_by, result, is_decoded_whole=True
    )


def _vendor(name: str, signature: bytes, reader: str, *extensions: str) -> Format:
    return Format(name, signature, f"vendors.{reader}", extensions, result_extension=".ome.tif")


TIFF = Format(
    "TIFF",
    rb"II[*+]\0|MM\0[*+]",
    "tiff.reading",
    (".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff", ".btf"),
    "tiff.writing",
    is_container=True,
    aliases=(".lsm", ".stk", ".svs", ".ndpi", ".scn", ".qptiff", ".tf2", ".tf8"),
)
ZARR = Format(
    "Zarr", None, "ngff.reading", (".ome.zarr", ".zarr"), "ngff.writing", is_container=True
)
JPEG = _raster("JPEG", rb"\xff\xd8\xff", "jpeg", ".jpg", ".jpeg")
PDF = Format(
    "PDF", rb"%PDF", "pdf.reading", (".pdf",), "pdf.writing", is_container=True, extra="pdf"
)
_JPEG_2000 = _raster(
    "JPEG 2000",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "jpeg2000",
    *".jp2 .j2k .j2c .jpf .jpx".split(),
    result=".tif",
)
GIF = _raster("GIF", rb"GIF8", "gif", ".gif")
_ND2 = _vendor("ND2", rb"\xda\xce\xbe\x0a", "nikon", ".nd2")
_MRC = _vendor("MRC", rb".{208}MAP[ \0]", "mrc", ".mrc", ".mrcs", ".map", ".rec", ".st")._replace(
    ambiguous=(".map", ".rec", ".st")
)
#: In the order in which their signatures are tried.
_FORMATS = (
    TIFF,
    ZARR,
    _raster("PNG", rb"\x89PNG", "png_reading", ".png", writer="png_writing"),
    _raster("animated PNG", rb"\x89PNG", "png_reading", ".apng", result=".png"),
    JPEG,
    GIF,
    Format("NPY", rb"\x93NUMPY", "npy", (".npy",), "npy"),
    _raster("WebP", rb"RIFF....WEBP", "webp", ".webp", result=".png"),
    _JPEG_2000,
    _vendor("CZI", rb"ZISRAWFILE", "czi", ".czi"),
    _ND2,
    _MRC,
    _vendor("LIF", rb"\x70\0\0\0....\x2a", "lif", ".lif"),
    _raster("BMP", rb"BM.{12}.\0\0\0", "bmp", ".bmp"),
    _raster("PNM", rb"P[1-6][\s#]", "pnm", ".pbm", ".pgm", ".ppm", ".pnm", result=".tif"),
    PDF,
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


#: Those that can be written, and those that can be read.
EXTENSIONS = tuple(ending for own in _FORMATS if own.writer for ending in own.extensions)
READABLE = tuple(ending for own in _FORMATS for ending in (*own.extensions, *own.aliases))
READABLE_NAMES = tuple(own.name for own in _FORMATS if own.reader)


def _by_name(path: Path) -> tuple[Format | None, str]:
    """Return the format that the path's extension names, and that extension in lower case."""
    name = path.name.lower()
    found = (
        (own, ending) for own in _FORMATS for ending in own.extensions if name.endswith(ending)
    )
    return next(found, (None, ""))


def format_to_write(path: Path) -> Format | None:
    """Return the format that the path's extension names, if it can be written."""
    found, _ = _by_name(path)
    return found if found and found.writer else None


def extension(path: Path) -> str:
    """Return the extension in lower case, or nothing unless it is one that can be written."""
    return _by_name(path)[1] if format_to_write(path) else ""


def format_of(path: Path) -> Format | None:
    """Return a file's format by its content, as extensions are often wrong."""
    if path.is_dir():
        return ZARR
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    fitting = (f for f in _FORMATS if f.signature and re.match(f.signature, start, re.DOTALL))
    found, (named, ending) = next(fitting, None), _by_name(path)
    if found is _JPEG_2000 and named is _ND2:  # Early ones are built like it.
        return _ND2
    lacks_its_mark = named is _MRC and ending not in _MRC.ambiguous and start
    return found or (_MRC if lacks_its_mark else None)


def is_image(path: Path) -> bool:
    """Return whether a folder's entry is one to take."""
    if os.path.isdir(path):
        return is_zarr(path)
    named, ending = _by_name(path)
    if named is not None and ending in named.ambiguous:
        return os.access(path, os.R_OK) and format_of(path) is named
    return path.name.lower().endswith(READABLE)


def is_worth_taking(path: Path) -> bool:
    """As `is_image`, but a PDF must hold a scan. A typeset one is only a note beside the data."""
    if _by_name(path)[0] is not PDF or os.path.isdir(path):
        return is_image(path)
    try:
        return bool(PDF.module(PDF.reader).holds_scans(path))
    except ImportError:  # It then fails with a message that names the extra.
        return True


def split_name(path: Path) -> tuple[str, str]:
    """Return the name without its extension, and the extension that its result gets by default."""
    named, ending = _by_name(path)
    if named is None:
        return path.name, ".zarr" if os.path.isdir(path) else ".tif"
    return path.name[: -len(ending)], named.result_extension or path.name[-len(ending) :]
