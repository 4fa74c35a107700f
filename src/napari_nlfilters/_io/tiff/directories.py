"""TIFF's container: directories of tags, taken and written as bytes.

tifffile decodes for us, but it cannot write an EXIF directory, a Group 4 page, or a stack whose
pages have tags of their own. An EXIF block is such a container too.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from typing import BinaryIO, TypeAlias

import numpy as np

from ..raw_metadata import Directory, Tag

Field: TypeAlias = "tuple[int, Tag | Directory]"


class Code(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    LENGTH = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    DESCRIPTION = 270
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    PAGE_NAME = 285
    RESOLUTION_UNIT = 296
    PREDICTOR = 317
    COLORMAP = 320
    TILE_WIDTH = 322
    TILE_LENGTH = 323
    TILE_OFFSETS = 324
    TILE_SIZES = 325
    SUBDIRECTORIES = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    SUBSAMPLING = 530
    XMP = 700
    ICC = 34675
    IMAGEJ_SIZES = 50838
    IMAGEJ = 50839


ASCII, SHORT, LONG, RATIONAL, UNDEFINED, POINTER, LONG8, POINTER8 = 2, 3, 4, 5, 7, 13, 16, 18
# By type: how a number is stored, and how many numbers make a value.
_TYPES = {
    **{1: "u1", 2: "u1", 3: "u2", 4: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 11: "f4"},
    **{5: "u4", 10: "i4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8"},
}
_VALUE_BYTES = {kind: int(code[1]) * (2 if kind in (5, 10) else 1) for kind, code in _TYPES.items()}
# EXIF, GPS and interoperability.
_NESTED = (34665, 34853, 40965)
_MOST_TAGS = 4096


def numbers(kind: int, values: Iterable[int]) -> Tag:
    return Tag(kind, np.fromiter(values, f"<{_TYPES[kind]}").tobytes())


def short(*values: int) -> Tag:
    return numbers(SHORT, values)


def text(value: str) -> Tag:
    return Tag(ASCII, value.encode("utf-8", "replace") + b"\0")


@lru_cache(maxsize=64)
def rational(value: float) -> Tag | None:
    """None if 32 bits over 32 bits cannot come near it."""
    most = 2**32 - 1
    if not 1e-6 < value < most:
        return None
    ratio = Fraction(value).limit_denominator(max(int(most / max(value, 1)), 1))
    return numbers(RATIONAL, (ratio.numerator, ratio.denominator))


def values_of(directory: Directory, code: int) -> list[float]:
    tag = directory.get(code)
    if not isinstance(tag, Tag):
        return []
    values = np.frombuffer(tag.data, f"<{_TYPES[tag.type]}").tolist()
    if tag.type in (5, 10):
        return [a / b if b else 0 for a, b in zip(values[::2], values[1::2], strict=True)]
    return list(values)


def bytes_of(directory: Directory, code: int) -> bytes:
    tag = directory.get(code)
    return tag.data if isinstance(tag, Tag) else b""


def decoded(data: bytes) -> str:
    """Text that should be ASCII, and often is UTF-8 or Latin-1."""
    try:
        return data.rstrip(b"\0").decode("utf-8")
    except UnicodeDecodeError:
        return data.rstrip(b"\0").decode("latin-1")


def read_directory(
    file: BinaryIO, offset: int | None = None, skipped: frozenset[int] = frozenset()
) -> Directory:
    """The one at that offset, or the first. Entries that point beyond the file are left out."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    header = file.read(16)
    order, is_big = "<" if header[:2] == b"II" else ">", 43 in header[2:4]
    word, count_format = ("Q", "Q") if is_big else ("I", "H")
    entry = struct.Struct(f"{order}HH{word}{struct.calcsize(word)}s")

    def at(place: int, length: int) -> bytes:
        file.seek(min(place, size))
        return file.read(length) if place + length <= size else b""

    def directory(place: int, depth: int) -> Directory:
        found: Directory = {}
        counter = at(place, struct.calcsize(count_format))
        count = min(struct.unpack(order + count_format, counter)[0], _MOST_TAGS) if counter else 0
        for code, kind, n, data in entry.iter_unpack(at(place + len(counter), count * entry.size)):
            if code in found or kind not in _TYPES or (code in skipped and not depth):
                continue
            length = n * _VALUE_BYTES[kind]
            if length > len(data):
                data = at(struct.unpack(order + word, data)[0], length)
            if not (data := data[:length]):
                continue
            values = np.frombuffer(data, order + _TYPES[kind])
            if code in _NESTED:
                if depth < 2 and (nested := directory(abs(int(values[0])), depth + 1)):
                    found[code] = nested
            elif kind not in (POINTER, POINTER8):
                found[code] = Tag(kind, values.astype(f"<{_TYPES[kind]}").tobytes())
        return found

    if offset is None:
        (offset,) = struct.unpack_from(order + word, header, 8 if is_big else 4)
    return directory(offset, 0)


class Container:
    """A little-endian TIFF that is written from front to back."""

    def __init__(self, file: BinaryIO, is_big: bool = False) -> None:
        self._file, self._is_big = file, is_big
        self._word = struct.Struct("<Q" if is_big else "<I")
        self.end = file.write(b"II+\0\x08\0\0\0" if is_big else b"II*\0")
        #: Where the pointer to the next page goes.
        self._link = self.append(self._word.pack(0))

    def offsets(self, values: Iterable[int]) -> Tag:
        return numbers(LONG8 if self._is_big else LONG, values)

    def append(self, data: bytes | memoryview) -> int:
        """Gives where it starts."""
        start = self.end
        self.end += self._file.write(data)
        return start

    def _align(self) -> None:
        self.append(bytes(self.end % 2))

    def add_directory(self, entries: Sequence[Field]) -> int:
        """Gives where it starts. It ends with an empty pointer."""
        rows, width = [], self._word.size
        for code, value in sorted(entries, key=lambda entry: entry[0]):
            tag = (
                value
                if isinstance(value, Tag)
                else self.offsets([self.add_directory([*value.items()])])
            )
            if tag.type >= LONG8 and not self._is_big:
                continue
            field = tag.data.ljust(width, b"\0")
            if len(field) > width:
                self._align()
                field = self._word.pack(self.append(tag.data))
            count = self._word.pack(len(tag.data) // _VALUE_BYTES[tag.type])
            rows.append(struct.pack("<HH", code, tag.type) + count + field)
        self._align()
        count = struct.pack("<Q" if self._is_big else "<H", len(rows))
        return self.append(b"".join([count, *rows, self._word.pack(0)]))

    def add_page(self, entries: Sequence[Field]) -> None:
        start = self.add_directory(entries)
        self._file.seek(self._link)
        self._file.write(self._word.pack(start))
        self._file.seek(self.end)
        self._link = self.end - self._word.size


def exif_block(directory: Directory) -> bytes:
    Container(buffer := io.BytesIO()).add_page([*directory.items()])
    return buffer.getvalue()
