"""GIF. Its frames are put together here, as Pillow merges those that look alike."""

from __future__ import annotations

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image, ImageSequence

from ..._kernels import Array
from ..color import WIDEN, as_palette, as_rgb, distinct, with_colormap
from ..keeping import Feature, WritePlan, not_among
from ..limits import check_decodable, check_plausible
from ..picture import Document, Picture, split_recipe, with_recipe
from . import frames

_HOLDS = {"uint8": (1, 2, 3, 4)}
_BEST_RATIO = 5000
_KEPT = {Feature.RECIPE, Feature.DESCRIPTION, Feature.DURATIONS, Feature.STEPS}
_INDEXED = {Feature.PALETTE, Feature.COLORS, Feature.LUTS}
_LEFT, _CLEARED = 1, 2


def palette_of(image: Image.Image) -> Array:
    colors = np.array(image.getpalette() or np.arange(256).repeat(3), np.uint8).reshape(-1, 3)
    alpha = np.where(np.arange(len(colors)) == image.info.get("transparency"), 0, 255)
    return np.column_stack([colors, alpha]).astype(np.uint16) * WIDEN


def _animation(image: Image.Image) -> Picture:
    first, shown, durations = palette_of(image), [], []
    for frame in ImageSequence.Iterator(image):
        shown.append(np.asarray(frame.convert("RGBA")))
        durations.append(frame.info.get("duration", 0) / 1000)
    data = np.stack(shown)
    data[data[..., 3] == 0] = 0
    colors, indices = distinct(data)
    is_opaque = colors[:, 3].min() == 255
    if is_opaque and (colors[:, :3] == colors[:, :1]).all():
        return frames.picture_of(list(data[..., 0]), durations)
    if len(colors) > 256:
        return frames.picture_of(list(data[..., : 4 - is_opaque]), durations)
    # The file's own indices, if one palette serves all frames.
    own = {tuple(color): n for n, color in reversed([*enumerate((first >> 8).tolist())])}
    places = [own.get(tuple(color)) for color in colors.tolist()]
    if None not in places:
        return with_colormap(
            frames.picture_of([*np.array(places, np.uint8)[indices]], durations), first
        )
    return with_colormap(frames.picture_of([*indices.astype(np.uint8)], durations), colors * WIDEN)


def read(path: Path) -> Document:
    with GifImagePlugin.GifImageFile(path) as image:
        check_plausible(image.width * image.height, path.stat().st_size, _BEST_RATIO)
        check_decodable(4 * image.width * image.height * image.n_frames)
        description, recipe = split_recipe(
            image.info.get("comment", b"").decode("utf-8", "replace")
        )
        repeats = image.info.get("loop")
        if image.n_frames > 1:
            picture = _animation(image)
        else:
            picture = with_colormap(frames.picture_of([np.asarray(image)]), palette_of(image))
    raw_metadata = replace(
        picture.raw_metadata, plays=1 if repeats is None else repeats and repeats + 1
    )
    return Document(
        [replace(picture, description=description, recipe=recipe, raw_metadata=raw_metadata)]
    )


def _indexed(frame: Array, palette: Array | None, lost: list[str]) -> tuple[Array, Array]:
    """The indices, and their 8-bit RGBA colours."""
    if palette is not None:
        return frame[..., 0], (palette >> 8).astype(np.uint8)
    image = Image.fromarray(frame[..., 0] if frame.shape[-1] == 1 else frame)
    rgba = np.array(image.convert("RGBA"))
    is_clear = rgba[..., 3] < 128
    if (rgba[..., 3] % 255).any():
        lost.append("partial transparency")
    rgba[..., 3] = 255
    rgba[is_clear] = 0
    colors, indices = distinct(rgba)
    if len(colors) <= 256:
        return indices.astype(np.uint8), colors
    lost.append("some colours, as GIF holds 256")
    fewer = Image.fromarray(rgba[..., :3]).quantize(255, dither=Image.Dither.NONE)
    colors = np.vstack([palette_of(fewer)[:255] >> 8, [0, 0, 0, 255 * (not is_clear.any())]])
    indices = np.where(is_clear, len(colors) - 1, np.asarray(fewer))
    return indices.astype(np.uint8), colors.astype(np.uint8)


def _extension(label: int, *fields: bytes) -> bytes:
    blocks = [field[n : n + 255] for field in fields for n in range(0, len(field), 255)]
    return bytes([0x21, label]) + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"


def _content(picture: Picture, lost: list[str]) -> bytes:
    indexed = [_indexed(frame, picture.palette, lost) for frame in frames.frames_of(picture)]
    (first, table), plays = indexed[0], picture.raw_metadata.plays
    size = max((len(table) - 1).bit_length(), 1)
    parts = [b"GIF89a", struct.pack("<HHBxx", *first.shape[::-1], 0xF0 | size - 1)]
    parts.append(table[:, :3].tobytes().ljust(3 * 2**size, b"\0"))
    if indexed[1:] and plays != 1:
        repeats = min(max(plays - 1, 0), 65535)
        parts.append(_extension(0xFF, b"NETSCAPE2.0", struct.pack("<BH", 1, repeats)))
    if comment := with_recipe(picture.description, picture.recipe):
        parts.append(_extension(0xFE, comment.encode("utf-8", "replace")))
    has_gaps = any((colors[:, 3] < 128).any() for _, colors in indexed)
    for (indices, colors), seconds in zip(indexed, frames.durations_of(picture), strict=True):
        image = Image.fromarray(indices)
        image.putpalette(colors[:, :3].tobytes())
        clear = np.flatnonzero(colors[:, 3] < 128)
        if clear.size:
            image.paste(int(clear[0]), Image.fromarray(np.isin(indices, clear)))
        parts += GifImagePlugin.getdata(
            image,
            (0, 0),
            duration=min(round(100 * seconds), 65535) * 10 * bool(indexed[1:]),
            disposal=_CLEARED if has_gaps else _LEFT,
            include_color_table=not np.array_equal(colors, table),
            **({"transparency": int(clear[0])} if clear.size else {}),
        )
    return b"".join([*parts, b";"])


def plan(given: Picture) -> WritePlan:
    picture = as_palette(given)
    if picture.palette is None or picture.dtype != np.uint8:
        picture = as_rgb(picture)
    frames.check_fit(picture, "GIF", _HOLDS, 65535)
    frames.check_alpha(picture, "GIF")
    lost = not_among(_KEPT | (set() if picture.palette is None else _INDEXED), given)

    def write(path: Path) -> None:
        path.write_bytes(_content(picture, lost))

    return WritePlan(write, lost)
