"""PNG, JPEG, BMP and GIF, through Pillow; 16-bit colour, which it lacks, through imagecodecs."""

from __future__ import annotations

import io
import math
import struct
import zlib
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import (
    BmpImagePlugin,
    GifImagePlugin,
    Image,
    ImageSequence,
    JpegImagePlugin,
    PngImagePlugin,
)

from .._kernels.tile import Array
from .picture import (
    METRES,
    RECIPE_KEY,
    Output,
    Picture,
    Spacing,
    UnreadableError,
    check_plausible,
    upright,
)

# Opened directly, so that `check_plausible` and not Pillow's fixed limit decides on large scans.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImagePlugin.PngImageFile,
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
    b"BM": BmpImagePlugin.BmpImageFile,
    b"GI": GifImagePlugin.GifImageFile,
}
_BEST_RATIO = 5000
_ORIENTATION = 274
_PNG_HEADER_END = 33
#: The types and the samples per pixel that each format holds.
_HOLDS: dict[str, dict[str, tuple[int, ...]]] = {
    "PNG": {"bool": (1,), "uint8": (1, 2, 3, 4), "uint16": (1, 2, 3, 4)},
    "JPEG": {"uint8": (1, 3)},
    "BMP": {"bool": (1,), "uint8": (1, 3)},
    "GIF": {"uint8": (1, 3)},
}
_LONGEST_SIDE = {"JPEG": 65500, "GIF": 65535}


def _pixels(frame: Any, mode: str | None) -> Array:
    # Pillow's True is the byte 255, which NumPy's bool does not expect.
    data = np.asarray(frame.convert(mode) if mode else frame)
    return data.view(np.uint8) != 0 if data.dtype == bool else data


def read(path: Path, series: int) -> Picture:
    content = path.read_bytes()
    if content[:2] not in _OPENERS:
        raise UnreadableError(
            "it is not a PNG, JPEG, BMP or GIF image; give it the extension of its real format."
        )
    with _OPENERS[content[:2]](io.BytesIO(content)) as image:
        check_plausible(
            math.prod(image.size) / (8 if image.mode == "1" else 1), len(content), _BEST_RATIO
        )
        is_indexed = image.mode in ("P", "PA") or image.format == "GIF"
        mode = "RGB" if image.mode == "CMYK" else None
        if is_indexed:
            mode = "RGBA" if image.has_transparency_data else "RGB"
        if image.format == "PNG" and content[24] == 16 and content[25] != 0:
            image.load()
            frames = [imagecodecs.png_decode(content)]
        else:
            frames = [_pixels(frame, mode) for frame in ImageSequence.Iterator(image)]
        orientation, info = image.getexif().get(_ORIENTATION, 1), image.info
        data = np.stack([upright(frame, orientation) for frame in frames])
        if mode == "RGBA" and (data[..., 3] == 255).all():
            data = data[..., :3]
        if is_indexed and data.shape[-1] == 3 and (data == data[..., :1]).all():
            data = data[..., 0]
        axes = "TYXS"[: data.ndim]
        picture = Picture(data, axes) if len(data) > 1 else Picture(data[0], axes[1:])
        if all(dots := info.get("dpi", (0,))):
            pairs = zip("YX" if orientation >= 5 else "XY", dots, strict=True)
            picture.spacing = {axis: Spacing(1 / float(count), "in") for axis, count in pairs}
        kept = ("duration", "loop") if image.mode == "CMYK" else ("duration", "loop", "icc_profile")
        picture.native["raster"] = {name: info[name] for name in kept if name in info}
        comment = info.get("comment", b"")
        name, _, text = (
            comment if isinstance(comment, str) else comment.decode("latin-1")
        ).partition("=")
        picture.recipe = info.get(RECIPE_KEY, text if name == RECIPE_KEY else None)
    return picture


def check(picture: Picture, kind: str) -> None:
    axes = "".join(
        a for a, n in zip(picture.axes, picture.shape, strict=True) if n > 1 or a in "YX"
    )
    samples = picture.shape[-1] if axes.endswith("S") else 1
    layouts = ("YX", "YXS", "TYX", "TYXS") if kind == "GIF" else ("YX", "YXS")
    fits = axes in layouts and samples in _HOLDS[kind].get(picture.dtype.name, ())
    if not fits or max(picture.shape) > _LONGEST_SIDE.get(kind, 2**31):
        raise ValueError(
            f"{kind} cannot hold {picture.dtype} with axes {axes} and shape {picture.shape}; "
            "write .tif instead."
        )


def _with_chunk(png: bytes, kind: bytes, data: bytes) -> bytes:
    chunk = struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
    return png[:_PNG_HEADER_END] + chunk + png[_PNG_HEADER_END:]


def _png(data: Array, picture: Picture, options: dict[str, Any]) -> bytes:
    if data.dtype == bool:
        Image.fromarray(data).save(buffer := io.BytesIO(), "PNG")
        png = buffer.getvalue()
    else:
        png = bytes(imagecodecs.png_encode(np.ascontiguousarray(data)))
    if "dpi" in options:
        per_metre = (min(round(dots / 0.0254), 2**31 - 1) for dots in options["dpi"])
        png = _with_chunk(png, b"pHYs", struct.pack(">IIB", *per_metre, 1))
    if options.get("icc_profile"):
        png = _with_chunk(png, b"iCCP", b"ICC\0\0" + zlib.compress(options["icc_profile"]))
    return _with_chunk(png, b"tEXt", f"{RECIPE_KEY}\0{picture.recipe}".encode())


def _indexed(frame: Array) -> Any:
    colors, indices = np.unique(
        frame.reshape(math.prod(frame.shape[:2]), -1), axis=0, return_inverse=True
    )
    if len(colors) > 256:
        raise ValueError(
            f"GIF cannot hold the result's {len(colors):,} colours; write .png or .tif instead."
        )
    image = Image.fromarray(indices.reshape(frame.shape[:2]).astype(np.uint8))
    image.putpalette(np.broadcast_to(colors, (len(colors), 3)).tobytes())
    return image


def write(path: Path, output: Output, kind: str) -> None:
    picture = output.picture
    plane = [
        n
        for a, n in zip(picture.axes, picture.shape, strict=True)
        if a in "YX" or (a == "S" and n > 1)
    ]
    frames = output.whole().reshape(-1, *plane)
    options = dict(picture.native.get("raster", {}))
    if all(picture.spacing.get(axis, Spacing(0, "")).unit in METRES for axis in "XY"):
        dots = tuple(1 / picture.spacing[axis].in_unit("in") for axis in "XY")
        if kind != "JPEG" or max(dots) < 2**16:
            options["dpi"] = dots
    comment = f"{RECIPE_KEY}={picture.recipe}"
    if kind == "PNG":
        path.write_bytes(_png(frames[0], picture, options))
    elif kind == "GIF":
        first, *rest = map(_indexed, frames)
        first.save(path, kind, save_all=True, append_images=rest, comment=comment, **options)
    else:
        Image.fromarray(frames[0]).save(
            path, kind, quality=95, subsampling=0, comment=comment, **options
        )
