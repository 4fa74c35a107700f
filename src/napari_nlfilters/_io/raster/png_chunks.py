"""PNG's container. Libraries give its pixels only as RGBA, and drop most of the rest."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import imagecodecs
import numpy as np

from ..._kernels import Array
from ..picture import UnreadableError
from ..tiff.encoding import packed_rows

Chunk: TypeAlias = tuple[bytes, bytes]

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, INDEXED, GREY_ALPHA, RGB_ALPHA = 0, 2, 3, 4, 6
SAMPLE_COUNTS = {GREY: 1, RGB: 3, INDEXED: 1, GREY_ALPHA: 2, RGB_ALPHA: 4}
#: The number, size and place of a frame, its time as a fraction, and how it is cleared and blended.
FRAME_CONTROL = struct.Struct(">IIIIIHHBB")
_LONGEST_TEXT = 2**26


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    kind: int
    interlace: int = 0

    @classmethod
    def of(cls, data: bytes) -> Header:
        return cls(*struct.unpack(">IIBB2xB", data))

    @property
    def chunk(self) -> Chunk:
        return b"IHDR", struct.pack(">IIBB2xB", *self)


def split(content: bytes) -> Iterator[Chunk]:
    place = len(SIGNATURE)
    while place + 8 <= len(content):
        length, name = struct.unpack_from(">I4s", content, place)
        data, place = content[place + 8 : place + 8 + length], place + 12 + length
        if name == b"IEND":
            return
        if zlib.crc32(data, zlib.crc32(name)).to_bytes(4) == content[place - 4 : place]:
            yield name, data
        elif name[:1].isupper() or name in (b"fdAT", b"fcTL", b"tRNS"):
            raise UnreadableError("it is truncated or damaged; copy it again from its source.")


def joined(chunks: Iterable[Chunk]) -> bytes:
    parts = [SIGNATURE]
    for name, data in (*chunks, (b"IEND", b"")):
        parts += [len(data).to_bytes(4), name, data, zlib.crc32(data, zlib.crc32(name)).to_bytes(4)]
    return b"".join(parts)


def inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LONGEST_TEXT)


def text_of(name: bytes, data: bytes) -> tuple[str, str]:
    """The keyword and the text."""
    key, _, text = data.partition(b"\0")
    if name == b"iTXt":
        rest = text[2:].split(b"\0", 2)[-1]
        return key.decode("latin-1"), (inflated(rest) if text[0] else rest).decode(
            "utf-8", "replace"
        )
    return key.decode("latin-1"), (inflated(text[1:]) if name == b"zTXt" else text).decode(
        "latin-1"
    )


def text_chunk(key: str, text: str) -> Chunk:
    if text.isascii():
        return b"tEXt", f"{key}\0{text}".encode("latin-1")
    return b"iTXt", key.encode("latin-1") + bytes(5) + text.encode("utf-8", "replace")


def decode(header: Header, pieces: Iterable[bytes]) -> Array:
    """The stored numbers, as (rows, columns, samples)."""
    plain = header._replace(kind=GREY) if header.kind == INDEXED else header
    data = imagecodecs.png_decode(joined([plain.chunk, *((b"IDAT", piece) for piece in pieces)]))
    if header.depth < 8:  # The decoder spreads them over 8 bits.
        data //= 255 // (2**header.depth - 1)
    return data.reshape(header.height, header.width, -1)


def encode(frame: Array, depth: int) -> list[bytes]:
    # Below 8 bits, PNG's filters work on bytes, as they do for 8-bit grey.
    rows = np.ascontiguousarray(frame) if depth >= 8 else packed_rows(frame, depth)
    return [data for name, data in split(bytes(imagecodecs.png_encode(rows))) if name == b"IDAT"]
