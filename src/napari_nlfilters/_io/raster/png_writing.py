"""A picture as PNG, animated if it has frames."""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..._kernels import Array
from ..color import as_palette, as_rgb
from ..keeping import Feature, WritePlan, not_among
from ..picture import RECIPE_KEY, Picture
from . import frames, png_chunks
from .png_chunks import FRAME_CONTROL, GREY, GREY_ALPHA, INDEXED, RGB, RGB_ALPHA, Chunk, Header
from .png_reading import DESCRIPTION_KEY, SPACING_KEY, TIED_TO_TYPE

_HOLDS = {"bool": (1,), "uint8": (1, 2, 3, 4), "uint16": (1, 2, 3, 4)}
_KINDS = {1: GREY, 2: GREY_ALPHA, 3: RGB, 4: RGB_ALPHA}
_LONGEST_SIDE = 10**6
_F = Feature
_KEPT = {_F.RECIPE, _F.PIXEL_SIZE, _F.STEPS, _F.ODD_UNITS, _F.DURATIONS, _F.DESCRIPTION, _F.ICC}
_KEPT |= {_F.TAGS, _F.PNG_CHUNKS}


def _keyed(data: Array, key: tuple[int, ...]) -> Array | None:
    """Without alpha, if the input's transparent colour can still stand for it."""
    if len(key) != data.shape[-1] - 1 or not key:
        return None
    color, alpha = data[..., :-1], data[..., -1:]
    is_clear = alpha == 0
    is_opaque = (alpha == np.iinfo(data.dtype).max) & (color != key).any(-1, keepdims=True)
    return (
        np.where(is_clear, np.array(key, data.dtype), color)
        if (is_clear | is_opaque).all()
        else None
    )


def _stored(picture: Picture) -> tuple[Array, Header, list[Chunk]]:
    """The frames' numbers, and the chunks that give their colours."""
    data, bits = frames.frames_of(picture), picture.storage.bits
    depth = 1 if data.dtype == bool else bits if bits in (1, 2, 4) else 8 * data.dtype.itemsize
    header = Header(data.shape[2], data.shape[1], depth, INDEXED)
    if picture.palette is not None:
        colors = (picture.palette[: 2**depth] >> 8).astype(np.uint8)
        alpha = colors[:, 3].tobytes().rstrip(b"\xff")
        return (
            data,
            header,
            [(b"PLTE", colors[:, :3].tobytes()), *[(b"tRNS", alpha)] * bool(alpha)],
        )
    chunks, key = [], picture.raw_metadata.transparent
    if depth < 8 and data.dtype != bool:
        if data.shape[-1] == 1:
            data = ((data.astype(np.uint16) * (2**depth - 1) + 127) // 255).astype(np.uint8)
        else:
            header = header._replace(depth=8)
    if (keyed := _keyed(data, key)) is not None:
        data, chunks = keyed, [(b"tRNS", np.array(key, ">u2").tobytes())]
    return data, header._replace(kind=_KINDS[data.shape[-1]]), chunks


def _notes(picture: Picture) -> Iterator[Chunk]:
    spacing = picture.spacing
    if picture.icc_profile:
        yield b"iCCP", b"ICC\0\0" + zlib.compress(picture.icc_profile)
    if dots := frames.dots_of(picture, 2**31 * 0.0254):
        yield b"pHYs", struct.pack(">IIB", *(round(count / 0.0254) for count in dots), 1)
    elif {"X", "Y"} <= spacing.keys() and spacing["X"].size != spacing["Y"].size:
        aspect = Fraction(spacing["Y"].size / spacing["X"].size).limit_denominator(10**4)
        yield b"pHYs", struct.pack(">IIB", min(aspect.numerator, 2**31 - 1), aspect.denominator, 0)
    # Dots per metre are too coarse for a microscope, and say nothing of the subject's size.
    if exact := {a: s for a, s in spacing.items() if s.unit != "in" and a in picture.axes}:
        yield png_chunks.text_chunk(SPACING_KEY, json.dumps(exact))
    if exif := frames.exif_of(picture):
        yield b"eXIf", exif
    for key, text in ((DESCRIPTION_KEY, picture.description), (RECIPE_KEY, picture.recipe)):
        if text:
            yield png_chunks.text_chunk(key, text)


def _animation(picture: Picture, data: Array, header: Header) -> Iterator[Chunk]:
    has_poster, number = picture.raw_metadata.has_poster or len(data) == 1, 0
    if len(data) > 1:
        yield b"acTL", struct.pack(">II", len(data) - has_poster, picture.raw_metadata.plays)
    for place, (frame, seconds) in enumerate(zip(data, frames.durations_of(picture), strict=True)):
        if place or not has_poster:
            most = int(min(65535 / max(seconds, 1), 65535)) or 1
            time = Fraction(min(max(seconds, 0), 65535)).limit_denominator(most).as_integer_ratio()
            yield b"fcTL", FRAME_CONTROL.pack(number, *header[:2], 0, 0, *time, 0, 0)
            number += 1
        for piece in png_chunks.encode(frame, header.depth):
            yield (b"fdAT", number.to_bytes(4) + piece) if place else (b"IDAT", piece)
            number += bool(place)


def _chunks(picture: Picture) -> list[Chunk]:
    data, header, colors = _stored(picture)
    raw_metadata = [c for c in picture.raw_metadata.chunks if len(c[0]) == 4 and c[0] != b"IHDR"]
    earlier = dict(picture.raw_metadata.chunks).get(b"IHDR")
    if not earlier or Header.of(earlier)[2:4] != header[2:4]:
        raw_metadata = [chunk for chunk in raw_metadata if chunk[0] not in TIED_TO_TYPE]
    before = [chunk for chunk in raw_metadata if chunk[0] != b"bKGD"]
    after = [chunk for chunk in raw_metadata if chunk[0] == b"bKGD"]
    return [
        header.chunk,
        *_notes(picture),
        *before,
        *colors,
        *after,
        *_animation(picture, data, header),
    ]


def plan(given: Picture) -> WritePlan:
    picture = as_palette(given)
    if picture.palette is None or picture.dtype != np.uint8:
        picture = as_rgb(picture)
    frames.check_fit(picture, "PNG", _HOLDS, _LONGEST_SIDE)
    frames.check_alpha(picture, "PNG")
    kept = _KEPT | ({_F.PALETTE, _F.COLORS, _F.LUTS} if picture.palette is not None else set())

    def write(path: Path) -> None:
        path.write_bytes(png_chunks.joined(_chunks(picture)))

    return WritePlan(
        write, not_among(kept - ({_F.ICC} if not picture.icc_profile else set()), given)
    )
