"""Windows bitmaps. They have no room for a recipe."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import BmpImagePlugin, Image

from ..._kernels import Array
from ..color import as_palette, as_rgb, with_colormap
from ..keeping import Feature, WritePlan, not_among
from ..limits import check_decodable, check_plausible
from ..picture import Document, Picture
from ..raw_metadata import Storage
from . import frames
from .gif import palette_of

_HOLDS = {"bool": (1,), "uint8": (1, 3, 4)}
_BEST_RATIO = 5000


def read(path: Path) -> Document:
    with BmpImagePlugin.BmpImageFile(path) as image:
        check_plausible(image.width * image.height / 8, path.stat().st_size, _BEST_RATIO)
        check_decodable(image.width * image.height * len(image.mode))
        picture = frames.picture_of([frames.pixels_of(image)])
        if image.mode == "P":
            picture = with_colormap(picture, palette_of(image))
        picture = frames.with_dots(picture, image.info.get("dpi"))
    return Document([replace(picture, storage=Storage("plain"))])


def _with_alpha(frame: Array, dots: Sequence[float]) -> bytes:
    """Pillow writes no header that calls the fourth sample alpha."""
    per_metre = (round(count / 0.0254) for count in dots)
    header = struct.pack("<3i2H2I2i8x", 108, *frame.shape[1::-1], 1, 32, 3, frame.size, *per_metre)
    header += struct.pack("<4I4s48x", 0xFF0000, 0xFF00, 0xFF, 0xFF000000, b"BGRs")
    start = 14 + len(header)
    pixels = frame[::-1, :, [2, 1, 0, 3]].tobytes()
    return struct.pack("<2sI4xI", b"BM", start + frame.size, start) + header + pixels


def plan(given: Picture) -> WritePlan:
    picture = as_palette(given)
    if picture.palette is None or picture.dtype != np.uint8 or picture.palette[:, 3].min() < 65535:
        picture = as_rgb(picture)
    frames.check_fit(picture, "BMP", _HOLDS, 2**31)
    frames.check_alpha(picture, "BMP")
    dots = frames.dots_of(picture, 2**31 * 0.0254)
    kept = {Feature.PIXEL_SIZE} if dots else set()
    kept |= set() if picture.palette is None else {Feature.PALETTE, Feature.COLORS, Feature.LUTS}

    def write(path: Path) -> None:
        (frame,) = frames.frames_of(picture)
        if frame.shape[-1] == 4:
            path.write_bytes(_with_alpha(frame, dots or (0, 0)))
            return
        image = Image.fromarray(frame[..., 0] if frame.shape[-1] == 1 else frame)
        if picture.palette is not None:
            image.putpalette((picture.palette[:256, :3] >> 8).astype(np.uint8).tobytes())
        image.save(path, "BMP", dpi=dots or (0, 0))

    return WritePlan(write, not_among(kept, given))
