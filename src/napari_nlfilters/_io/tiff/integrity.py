"""Whether a TIFF is whole. tifffile only logs a break, and goes on without what follows it."""

from __future__ import annotations

import struct

from tifffile import TIFF, TiffFile

from ..picture import UnreadableError
from .directories import Code

#: Without these, the pages would lose their axes or their colours.
_ESSENTIAL = (Code.DESCRIPTION, Code.COLORMAP, Code.IMAGEJ)
_MOST_TAGS = 4096


def _truncated(cause: str) -> UnreadableError:
    return UnreadableError(f"it is truncated or damaged ({cause}); copy it again from its source.")


def _check_entries(tiff: TiffFile, entries: bytes) -> None:
    layout = tiff.tiff
    for start in range(0, len(entries), layout.tagsize):
        code, kind = struct.unpack_from(layout.tagformat1, entries, start)
        if code in _ESSENTIAL and kind in TIFF.DATA_FORMATS:
            count, value = struct.unpack_from(layout.tagformat2, entries, start + 4)
            length = count * struct.calcsize(TIFF.DATA_FORMATS[kind])
            (place,) = struct.unpack(layout.offsetformat, value)
            if length > len(value) and place + length > tiff.filehandle.size:
                raise _truncated("the description of its pages is cut off")


def check_whole(tiff: TiffFile) -> None:
    """Follow the chain of pages, and refuse the file if it leads beyond the end."""
    # These kinds let their offsets overflow in a large file, and tifffile mends them.
    if (tiff.is_ndpi or tiff.is_scanimage) and tiff.filehandle.size >= 2**31:
        return
    layout, file = tiff.tiff, tiff.filehandle
    place, seen = tiff.pages.first.offset, set[int]()
    while place and place not in seen:
        seen.add(place)
        file.seek(min(place, file.size))
        counter = file.read(layout.tagnosize)
        is_there = len(counter) == layout.tagnosize
        count = struct.unpack(layout.tagnoformat, counter)[0] if is_there else 0
        if not is_there or count > _MOST_TAGS or file.tell() + count * layout.tagsize > file.size:
            raise _truncated(f"page {len(seen)} is missing")
        if len(seen) == 1 and not tiff.is_ndpi:
            _check_entries(tiff, file.read(count * layout.tagsize))
        file.seek(place + layout.tagnosize + count * layout.tagsize)
        link = file.read(layout.offsetsize)
        if len(link) < layout.offsetsize:
            raise _truncated(f"page {len(seen)} is cut off")
        (place,) = struct.unpack(layout.offsetformat, link)
