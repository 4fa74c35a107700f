"""Which tags describe a page, and so go with it into the result."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from ..raw_metadata import Directory, Tag
from . import ome_sets, plain
from .directories import Code, read_directory

#: Fill order, free space, fax and JPEG options, volumes and LERC: how the samples were encoded.
_ENCODING = (255, 263, 266, 288, 289, 292, 293, 326, 327, 328, 347, *range(512, 522), 531)
_MORE_ENCODING = (400, 32995, 32996, 32997, 32998, 50674)
#: Instruments' tags that hold places in the file, and Photoshop's unfiltered layers.
UNPORTABLE = frozenset(
    (33471, 33560, 33628, 33629, 33630, 33631, 34361, 34362, 34412, 37706, 37724, 43314, 50740)
) | frozenset(range(65420, 65460))
#: The least and greatest value, and the like.
QUOTING_VALUES = frozenset((280, 281, 290, 291, 301, 336, 340, 341, 342, 532, 42113))
_PER_PAGE = frozenset((Code.DESCRIPTION, Code.ORIENTATION, Code.XMP))
#: Those that are written anew.
REWRITTEN = frozenset((*Code, *_ENCODING, *_MORE_ENCODING)) - _PER_PAGE | UNPORTABLE
#: Those that are long and say nothing about the picture.
SEGMENTS = frozenset((Code.STRIP_OFFSETS, Code.STRIP_SIZES, Code.TILE_OFFSETS, Code.TILE_SIZES))


def is_free_text(description: str) -> bool:
    """Whether it is none of the descriptions that are written anew."""
    is_ours = description.startswith(("ImageJ=", "SCIFIO=", "shape="))
    return not (is_ours or ome_sets.starts_as_ome(description) or plain.parse(description))


def upright_xmp(xmp: bytes) -> bytes:
    return re.sub(rb"(tiff:Orientation(?:=[\"']|>))\d", rb"\g<1>1", xmp)


def descriptive(directory: Directory, is_turned: bool) -> Directory:
    """`is_turned` says that the picture was made upright, which must not happen twice."""
    kept = {code: tag for code, tag in directory.items() if code not in REWRITTEN}
    if is_turned:
        kept.pop(Code.ORIENTATION, None)
        if isinstance(xmp := kept.get(Code.XMP), Tag):
            kept[Code.XMP] = xmp._replace(data=upright_xmp(xmp.data))
    return kept


@dataclass(frozen=True, eq=False)
class PageTags(Sequence[Directory]):
    """Read when they are wanted, as a long stack's may not fit in memory."""

    #: Without its description, which the picture holds.
    first: Directory
    #: The file and the offset of each page's directory.
    places: Sequence[tuple[Path, int]]
    is_turned: bool

    def __len__(self) -> int:
        return len(self.places)

    @overload
    def __getitem__(self, number: int) -> Directory: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Directory]: ...
    def __getitem__(self, number: int | slice) -> Directory | Sequence[Directory]:
        if isinstance(number, slice):
            return [self[n] for n in range(len(self))[number]]
        if number == 0:
            return self.first
        path, offset = self.places[number]
        if not offset:  # The file has no directory for this page.
            return {}
        with path.open("rb") as file:
            found = descriptive(read_directory(file, offset, REWRITTEN), self.is_turned)
        if path != self.places[number - 1][0]:  # Each file of a set describes the set.
            found.pop(Code.DESCRIPTION, None)
        return found
