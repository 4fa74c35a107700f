"""PNG and animated PNG as a picture."""

from __future__ import annotations

import json
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._kernels import Array
from ..color import WIDEN, palette_colors, with_colormap
from ..limits import check_decodable, check_plausible
from ..picture import RECIPE_KEY, Document, Picture, UnreadableError
from ..tiff.tags import upright_xmp
from ..units import Spacing, usable
from . import frames, png_chunks
from .png_chunks import FRAME_CONTROL, GREY, INDEXED, RGB, SAMPLE_COUNTS, Chunk, Header

SPACING_KEY, DESCRIPTION_KEY = "nlfilters_spacing", "Description"
#: They hold only for the colour type and depth that they came with.
TIED_TO_TYPE = (b"bKGD", b"sBIT")
_OWN_TEXTS = (RECIPE_KEY, SPACING_KEY, DESCRIPTION_KEY)
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_CARRIED = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI", b"sCAL", b"pCAL", b"tIME")
_BEST_RATIO = 1100
_CLEARED, _RESTORED = 1, 2
_PALETTE = 3


class _Frame(NamedTuple):
    header: Header
    pieces: list[bytes]
    place: tuple[slice, slice] = (slice(None), slice(None))
    duration: float = 0
    disposal: int = 0
    is_blended: bool = False


def _frames(header: Header, chunks: Sequence[Chunk]) -> tuple[list[_Frame], bool]:
    """And whether the first is a poster, which is no part of the animation."""
    found, has_poster = list[_Frame](), False
    for name, data in chunks:
        if name == b"fcTL":
            _, width, height, x, y, ticks, rate, disposal, blend = FRAME_CONTROL.unpack(data)
            size = header._replace(
                width=min(width, header.width), height=min(height, header.height)
            )
            place = slice(y, y + height), slice(x, x + width)
            found.append(_Frame(size, [], place, ticks / (rate or 100), disposal, bool(blend)))
        elif name == b"IDAT" and not found:
            found, has_poster = [_Frame(header, [data], disposal=_CLEARED)], True
        elif name in (b"IDAT", b"fdAT"):
            found[-1].pieces.append(data[4 * (name == b"fdAT") :])
    return found, has_poster and len(found) > 1


def _with_alpha(values: Array, key: Sequence[int] = ()) -> Array:
    if values.shape[-1] in (2, 4):
        return values
    is_opaque = (values != key).any(-1, keepdims=True) if key else np.ones_like(values[..., :1])
    return np.dstack([values, is_opaque.astype(values.dtype) * np.iinfo(values.dtype).max])


def _over(top: Array, below: Array) -> Array:
    white = np.iinfo(top.dtype).max
    above = top[..., -1:] / white
    through = below[..., -1:] / white * (1 - above)
    color = (top[..., :-1] * above + below[..., :-1] * through) / np.maximum(above + through, 1e-12)
    mixed = np.rint(np.dstack([color, (above + through) * white])).astype(top.dtype)
    return np.where(above == 0, below, mixed)


def _shown(parts: Sequence[Array], found: Sequence[_Frame], header: Header) -> list[Array]:
    """Each frame as it appears, drawn over what the earlier ones left."""
    canvas, shown = np.zeros((header.height, header.width, parts[0].shape[-1]), parts[0].dtype), []
    for part, frame in zip(parts, found, strict=True):
        before = canvas[frame.place].copy()
        is_blended = frame.is_blended and part.shape[-1] in (2, 4)
        canvas[frame.place] = _over(part, before) if is_blended else part
        shown.append(canvas.copy())
        if frame.disposal:
            canvas[frame.place] = before if frame.disposal == _RESTORED else 0
    return shown


def _palette(named: dict[bytes, bytes]) -> Array:
    colors = np.frombuffer(named[b"PLTE"], np.uint8).reshape(-1, 3)
    alpha = named.get(b"tRNS", b"")[: len(colors)].ljust(len(colors), b"\xff")
    return np.column_stack([colors, np.frombuffer(alpha, np.uint8)]) * WIDEN


def _samples(header: Header, found: Sequence[_Frame], named: dict[bytes, bytes]) -> Picture:
    parts = [png_chunks.decode(frame.header, frame.pieces) for frame in found]
    palette = _palette(named) if header.kind == INDEXED else None
    spread = 255 // (2**header.depth - 1) if header.depth < 8 and palette is None else 1
    key = named.get(b"tRNS", b"") if header.kind in (GREY, RGB) else b""
    # The bits above the image's depth are unused, and may hold anything.
    transparent = tuple(
        int(value) % 2**header.depth * spread for value in np.frombuffer(key, ">u2")
    )
    if spread > 1:
        parts = [part * np.uint8(spread) for part in parts]
    is_whole = [frame.header == header for frame in found]
    has_gaps = any(f.disposal and not w for f, w in zip(found, is_whole[1:], strict=False))
    is_mixed = b"tRNS" in named and any(frame.is_blended for frame in found[1:])
    if palette is not None and (has_gaps or is_mixed):
        colors = palette_colors(palette).reshape(len(palette), -1)
        parts, palette = [colors.take(part[..., 0], 0, mode="clip") for part in parts], None
    if transparent or has_gaps:
        parts = [_with_alpha(part, transparent) for part in parts]
    shown = _shown(parts, found, header) if found[1:] else parts
    shown = [part[..., 0] if part.shape[-1] == 1 else part for part in shown]
    is_bilevel = header.depth == 1 and header.kind == GREY and shown[0].ndim == 2
    picture = frames.picture_of(
        [x != 0 for x in shown] if is_bilevel else shown, [f.duration for f in found]
    )
    has_few_bits = header.depth < 8 and shown[0].ndim == 2 and not is_bilevel
    has_few_bits &= header.kind == GREY or palette is not None
    storage = picture.storage._replace(bits=header.depth if has_few_bits else None)
    raw_metadata = replace(picture.raw_metadata, transparent=transparent)
    if palette is None:
        return replace(picture, storage=storage, raw_metadata=raw_metadata)
    return with_colormap(replace(picture, storage=storage._replace(photometric=_PALETTE)), palette)


def _described(picture: Picture, chunks: Sequence[Chunk], named: dict[bytes, bytes]) -> Picture:
    kept, texts = list[Chunk](), dict[str, str]()
    for name, data in chunks:
        is_safe_to_copy = (name[:1] + name[3:]).islower()
        if name in _TEXTS and data.partition(b"\0")[0].decode("latin-1") in _OWN_TEXTS:
            texts.update([png_chunks.text_of(name, data)])
        elif name in _CARRIED or (is_safe_to_copy and name not in (b"pHYs", b"eXIf")):
            kept.append((name, upright_xmp(data) if b"eXIf" in named else data))
    if tied := [chunk for chunk in chunks if chunk[0] in TIED_TO_TYPE]:
        kept += [chunks[0], *tied]
    if b"pHYs" in named:
        across, down, is_metric = struct.unpack(">IIB", named[b"pHYs"])
        if is_metric:
            picture = frames.with_dots(picture, (across * 0.0254, down * 0.0254))
        elif across != down and across and down:
            shape = {"X": Spacing(1 / across, ""), "Y": Spacing(1 / down, "")}
            picture = replace(picture, spacing={**picture.spacing, **shape})
    exact = {a: Spacing.of(*pair) for a, pair in json.loads(texts.get(SPACING_KEY, "{}")).items()}
    profile = named.get(b"iCCP", b"").partition(b"\0")[2][1:]
    plays = int.from_bytes(named.get(b"acTL", b"")[4:])
    return replace(
        picture,
        spacing={**picture.spacing, **usable(exact)},
        description=texts.get(DESCRIPTION_KEY, ""),
        recipe=texts.get(RECIPE_KEY),
        icc_profile=png_chunks.inflated(profile),
        raw_metadata=replace(picture.raw_metadata, chunks=kept, plays=plays),
    )


def read(path: Path) -> Document:
    content = path.read_bytes()
    header = Header.of(content[16:29])
    count = header.width * header.height * SAMPLE_COUNTS[header.kind]
    check_plausible(count * header.depth / 8, len(content), _BEST_RATIO)
    chunks = list(png_chunks.split(content))
    named, (found, has_poster) = dict(chunks), _frames(header, chunks)
    if len(found) - has_poster < (announced := int.from_bytes(named.get(b"acTL", b"")[:4])):
        raise UnreadableError(
            f"it is truncated or damaged, with {len(found) - has_poster} of its {announced} "
            "frames; copy it again from its source."
        )
    check_decodable(len(found) * count * max(header.depth // 8, 1))
    picture = _described(_samples(header, found, named), chunks, named)
    picture = replace(picture, raw_metadata=replace(picture.raw_metadata, has_poster=has_poster))
    return Document([frames.with_exif(picture, named.get(b"eXIf", b""))])
