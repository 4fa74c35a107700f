"""What a picture takes from its file to the result without our having to understand it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

from .views import Pixels

Json: TypeAlias = dict[str, Any]
Flavour: TypeAlias = Literal["plain", "imagej", "ome"]


class Tag(NamedTuple):
    """One entry of a TIFF or EXIF directory."""

    type: int
    #: Little-endian.
    data: bytes


Directory: TypeAlias = "dict[int, Tag | Directory]"


class Storage(NamedTuple):
    """How the samples were laid out, so that the result is laid out alike."""

    #: None if the file was no TIFF.
    flavour: Flavour | None = None
    compression: str = "none"
    has_predictor: bool = False
    tile: tuple[int, int] | None = None
    #: Bits for each sample, if fewer than its type has.
    bits: int | None = None
    #: Whether 0 is white in the file. The picture itself always holds brightness.
    is_inverted: bool = False
    #: The file's own code, where the picture says less than it does.
    photometric: int | None = None
    subfile_type: int = 0
    has_pyramid_as_pages: bool = False
    #: The file's own compression, if `compression` only stands in for it.
    unwritten_compression: str = ""


class ImageJEntries(NamedTuple):
    #: The lines of the description, such as a calibration function.
    lines: Mapping[str, str]
    #: Info, overlays and the like.
    blocks: Json
    #: The colour map of a composite, which ImageJ writes beside the channels' own.
    colormap: Tag | None = None

    @property
    def has_value_calibration(self) -> bool:
        return "cf" in self.lines


class OmeImage(NamedTuple):
    root: Element
    image: Element
    #: The axes and shape that the element describes.
    axes: str
    shape: tuple[int, ...]
    #: The file and the page of each plane.
    planes: Sequence[tuple[Path, int]] = ()
    #: Whether the element announces more planes than there are.
    is_cut_short: bool = False


class ZarrImage(NamedTuple):
    """An image's place in a store."""

    store: Path
    zarr_format: Literal[2, 3]
    #: The path of its group in the store, and which of that group's multiscales it is.
    group: str
    #: None for a bare array.
    number: int | None
    #: The path of each level in the store.
    arrays: tuple[str, ...]
    #: The axes and shape that the store describes.
    axes: str
    shape: tuple[int, ...]
    #: Whether the store holds more than its images, such as labels, tables or attributes.
    has_more: bool = False


class PdfPages(NamedTuple):
    """The pages of a PDF whose scans are a picture's planes."""

    path: Path
    #: The file's size and the time of its last change, when it was read.
    stamp: tuple[int, int]
    #: They are counted from 0.
    numbers: tuple[int, ...]
    #: The samples of each, as the file has them.
    scans: tuple[Pixels, ...]
    #: All pages of the file that show a part of a shared scan, and are read as that part.
    parts: frozenset[int] = frozenset()


@dataclass(frozen=True)
class RawMetadata:
    #: Descriptive TIFF and EXIF tags: those of the first page, or of each.
    tags: Sequence[Directory] = ()
    #: The EXIF block itself, as rewriting it would break a maker's note.
    exif: bytes = b""
    imagej: ImageJEntries | None = None
    ome: OmeImage | None = None
    zarr: ZarrImage | None = None
    pdf: PdfPages | None = None
    #: Entries of the JSON description that tifffile writes.
    json: Json = field(default_factory=dict)
    #: PNG chunks by their type, and JPEG segments by their marker.
    chunks: Sequence[tuple[bytes, bytes]] = ()
    #: The grey level or colour that a PNG shows as transparent.
    transparent: tuple[int, ...] = ()
    #: How often an animation plays; 0 is for ever.
    plays: int = 0
    #: Whether the first frame is only for programs that cannot animate.
    has_poster: bool = False
    #: Whether it is one of several frames of a JPEG.
    has_jpeg_frames: bool = False
    #: Whether entries that quote sample values, such as their maximum, still hold.
    has_same_type: bool = True
    #: Whether the file's own display ranges still show the samples.
    has_same_range: bool = True

    def for_other_type(self) -> RawMetadata:
        """For samples of another type."""
        return replace(self, has_same_type=False, has_same_range=False, transparent=())
