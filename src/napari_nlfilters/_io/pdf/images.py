"""Pages of samples as PDF images, which wait on the disk until the rest of the file is written.

pikepdf keeps every new stream in memory. So it writes an empty stand-in for each image, and the
images then replace those in an update at the end of the file, as the PDF standard allows.
"""

from __future__ import annotations

import hashlib
import io
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
import pikepdf
from PIL import Image

from ..._kernels import Array
from ..tiff.encoding import group4
from .scans import colors_in

_LONGEST_JPEG_SIDE = 65500
#: A picture needs less than a page, whose letters would show the faults of JPEG first.
_JPEG_OF_PAGES: dict[str, Any] = {"quality": 85}
_JPEG_OF_PICTURES: dict[str, Any] = {"quality": 75, "optimize": True}
#: In a stand-in, the number of its image and the checksum. The file's /ID follows from those too.
_NUMBER, _CHECKSUM = "/NLFiltersImage", "/NLFiltersChecksum"
_OF_A_STAND_IN = _NUMBER, _CHECKSUM, "/Subtype", "/Length", "/Filter"
_WHITES = {"uint8": (255,), "uint16": (255, 1023, 4095, 16383, 65535)}


class Encoded(NamedTuple):
    #: Those of the image's dictionary, in PDF's syntax.
    entries: str
    data: bytes
    #: Further entries, which refer to objects of the PDF.
    kept: Mapping[str, Any]
    is_two_level: bool = False
    is_lossy: bool = False


def to_16_bits(pixels: Array, bits: int) -> Array:
    """Return samples of so many bits with their white at 65535."""
    return np.rint(pixels * np.float32(65535 / (2**bits - 1))).astype(np.uint16)


def simplest(pixels: Array) -> Array:
    """Return a page as grey if its colors are equal, and as bool if it has only black and white."""
    if pixels.ndim == 3 and all(np.array_equal(pixels[..., 0], pixels[..., n]) for n in (1, 2)):
        pixels = pixels[..., 0]
    if pixels.ndim == 3 or pixels.dtype == bool:
        return pixels
    white = pixels.max()
    is_two_level = white in (0, *_WHITES[pixels.dtype.name]) and (
        np.count_nonzero(pixels) == np.count_nonzero(pixels == white) or not white
    )
    return pixels != 0 if is_two_level else pixels


def with_entries(given: Array, entries: Mapping[str, Any] | None) -> tuple[Array, dict[str, Any]]:
    """Return the samples to store, and which of the old image's `entries` they keep.

    The color space is kept only while it fits the samples.
    """
    pixels, kept = simplest(given), dict(entries or {})
    tagged = kept.pop("/ColorSpace", None)
    if tagged is not None and pixels.dtype != bool and colors_in(tagged) == (*given.shape, 1)[2]:
        pixels, kept["/ColorSpace"] = given, tagged
    return pixels, kept


def encoded(
    given: Array,
    compression: str | None,
    as_stencil: bool = False,
    entries: Mapping[str, Any] | None = None,
) -> Encoded:
    pixels, kept = with_entries(given, entries)
    return encoded_as_given(pixels, compression, as_stencil, kept)


def encoded_as_given(
    pixels: Array,
    compression: str | None,
    as_stencil: bool,
    kept: Mapping[str, Any],
    is_picture: bool = False,
) -> Encoded:
    """A stencil paints only its ink. Pages with more than two levels cannot be one."""
    pixels = np.ascontiguousarray(pixels)
    (height, width), colors = pixels.shape[:2], 3 if pixels.ndim == 3 else 1
    size = f"/Width {width}/Height {height}"
    space = f"/ColorSpace/Device{'RGB' if colors == 3 else 'Gray'}" * ("/ColorSpace" not in kept)
    if pixels.dtype == bool:
        meaning = "/ImageMask true" if as_stencil else space
        coding = f"/Filter/CCITTFaxDecode/DecodeParms<</K -1/Columns {width}/Rows {height}>>"
        data = group4(np.packbits(~pixels, axis=1), width)
        return Encoded(f"{size}{meaning}/BitsPerComponent 1{coding}", data, kept, is_two_level=True)
    if compression == "group4":
        raise ValueError(
            "Group 4 holds only black and white, but a page has more levels; add the step "
            "binarize, or leave out --compression."
        )
    head = f"{size}{space}/BitsPerComponent {8 * pixels.itemsize}"
    if compression == "jpeg" and pixels.itemsize == 1 and max(height, width) <= _LONGEST_JPEG_SIDE:
        settings = _JPEG_OF_PICTURES if is_picture else _JPEG_OF_PAGES
        Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", **settings)
        return Encoded(f"{head}/Filter/DCTDecode", file.getvalue(), kept, is_lossy=True)
    rows = pixels.astype(pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(height, -1)
    if compression == "none":
        return Encoded(head, rows.tobytes(), kept)
    # Each row starts with the code of PNG's filter "Up", and holds its step from the row above.
    steps = np.full((height, 1 + rows.shape[1]), 2, np.uint8)
    steps[0, 1:], steps[1:, 1:] = rows[0], rows[1:] - rows[:-1]
    layout = f"/Predictor 12/Colors {colors}/Columns {width}/BitsPerComponent {8 * pixels.itemsize}"
    data = bytes(imagecodecs.deflate_encode(steps))
    return Encoded(f"{head}/Filter/FlateDecode/DecodeParms<<{layout}>>", data, kept)


def stream_of(pdf: pikepdf.Pdf, image: Encoded) -> pikepdf.Object:
    """Return the image as an object that the PDF keeps in memory."""
    entries = pikepdf.Object.parse(f"<</Type/XObject/Subtype/Image{image.entries}>>".encode())
    return pdf.make_stream(image.data, dict(entries.items()) | dict(image.kept))


def _unparsed(entries: Mapping[str, Any]) -> bytes:
    return pikepdf.Dictionary(dict(entries)).unparse().removeprefix(b"<<").removesuffix(b">>")


class Images:
    """The new images of one PDF. Equal ones are stored once."""

    def __init__(self, pdf: pikepdf.Pdf, spool: BinaryIO) -> None:
        self._pdf, self._spool = pdf, spool
        self._stand_ins: dict[bytes, pikepdf.Object] = {}
        self._sizes: list[int] = []
        self.are_lossy = False

    def add(self, image: Encoded) -> pikepdf.Object:
        head = f"/Type/XObject/Subtype/Image{image.entries}/Length {len(image.data)}>>\nstream\n"
        body = b"".join([head.encode(), image.data, b"\nendstream"])
        if (key := hashlib.sha256(_unparsed(image.kept) + body).digest()) not in self._stand_ins:
            entries = {"/Subtype": pikepdf.Name.Image, _NUMBER: len(self._sizes)}
            entries |= {_CHECKSUM: key.hex(), **image.kept}
            self._stand_ins[key] = self._pdf.make_stream(b"", entries)
            self._sizes.append(self._spool.write(body))
        self.are_lossy |= image.is_lossy
        return self._stand_ins[key]

    def save(self, path: Path) -> None:
        """Write the PDF with its images."""
        with path.open("wb") as file:
            self._pdf.save(
                file,
                object_stream_mode=pikepdf.ObjectStreamMode.generate,
                stream_decode_level=pikepdf.StreamDecodeLevel.none,
                fix_metadata_version=False,
                deterministic_id=True,
            )
        if not self._sizes:
            return
        with pikepdf.open(path) as saved:
            streams = (own for own in saved.objects if isinstance(own, pikepdf.Stream))
            objects = {
                int(own[_NUMBER]): (
                    own.objgen[0],
                    _unparsed({k: v for k, v in own.items() if k not in _OF_A_STAND_IN}),
                )
                for own in streams
                if _NUMBER in own
            }
            kept = [key for key in ("/Root", "/Info", "/ID") if key in saved.trailer]
            trailer = b"".join(
                b"%s %s" % (key.encode(), saved.trailer[key].unparse()) for key in kept
            )
            count = int(saved.trailer.Size)
        with path.open("r+b") as file:
            self._append_update(file, objects, trailer, count)

    def _append_update(
        self, file: BinaryIO, objects: dict[int, tuple[int, bytes]], trailer: bytes, count: int
    ) -> None:
        file.seek(-64, io.SEEK_END)
        previous = int(re.findall(rb"startxref\s+(\d+)", file.read())[-1])
        offsets = {}
        self._spool.seek(0)
        for number, size in enumerate(self._sizes):
            (identity, kept), body = objects[number], self._spool.read(size)
            offsets[identity] = file.tell()
            file.write(b"%d 0 obj\n<<%s%s\nendobj\n" % (identity, kept, body))
        offsets[count] = file.tell()
        table = b"".join(struct.pack(">BQH", 1, offsets[own], 0) for own in sorted(offsets))
        index = " ".join(f"{own} 1" for own in sorted(offsets))
        entries = f"/Size {count + 1}/Prev {previous}/W[1 8 2]/Index[{index}]/Length {len(table)}"
        file.write(b"%d 0 obj\n<</Type/XRef%s%s>>\n" % (count, entries.encode(), trailer))
        file.write(
            b"stream\n%s\nendstream\nendobj\nstartxref\n%d\n%%%%EOF\n" % (table, offsets[count])
        )
