"""Windows bitmaps. They have no room for a recipe."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import BmpImagePlugin, Image

from ..carried import Storage
from ..colour import as_palette, as_rgb, with_colormap
from ..keeping import Feature, Plan, not_among
from ..limits import check_decodable, check_plausible
from ..picture import Document, Picture
from . import frames
from .gif import palette_of

_HOLDS = {"bool": (1,), "uint8": (1, 3)}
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


def plan(given: Picture) -> Plan:
    picture = as_palette(given)
    if picture.palette is None or picture.dtype != np.uint8 or picture.palette[:, 3].min() < 65535:
        picture = as_rgb(picture)
    frames.check_fit(picture, "BMP", _HOLDS, 2**31)
    dots = frames.dots_of(picture, 2**31 * 0.0254)
    kept = {Feature.PIXEL_SIZE} if dots else set()
    kept |= set() if picture.palette is None else {Feature.PALETTE, Feature.COLOURS, Feature.LUTS}

    def write(path: Path) -> None:
        (frame,) = frames.frames_of(picture)
        image = Image.fromarray(frame[..., 0] if frame.shape[-1] == 1 else frame)
        if picture.palette is not None:
            image.putpalette((picture.palette[:256, :3] >> 8).astype(np.uint8).tobytes())
        image.save(path, "BMP", dpi=dots or (0, 0))

    return Plan(write, not_among(kept, given))
