"""JPEG, with the further frames that cameras append to it."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence, JpegImagePlugin

from ..color import as_palette, as_rgb
from ..keeping import Feature, WritePlan, not_among
from ..limits import check_decodable, check_plausible
from ..picture import Document, Picture, Samples, split_recipe, with_recipe
from ..tiff.tags import upright_xmp
from . import frames

_BEST_RATIO = 5000
_LONGEST_SEGMENT = 65500
#: The starts of the segments that are written anew.
_REWRITTEN = (b"JFIF", b"JFXX", b"Exif", b"ICC_PROFILE", b"MPF", b"Adobe\0")
_F = Feature
_KEPT = {_F.RECIPE, _F.DESCRIPTION, _F.JPEG_SEGMENTS}


def _frame(image: Image.Image, file_size: int) -> Picture:
    check_plausible(image.width * image.height, file_size, _BEST_RATIO)
    check_decodable(image.width * image.height * len(image.mode))
    picture, info = frames.picture_of([np.asarray(image)]), image.info
    segments: list[tuple[str, bytes]] = getattr(image, "applist", [])
    comments = b"\n".join(data.rstrip(b"\0") for name, data in segments if name == "COM")
    description, recipe = split_recipe(comments.decode("utf-8", "replace"))
    kept = [
        (bytes([0xFF, 0xE0 + int(name[3:])]), upright_xmp(data))
        for name, data in segments
        if name.startswith("APP") and not data.startswith(_REWRITTEN)
    ]
    picture = replace(
        frames.with_dots(picture, info.get("dpi") if info.get("jfif_unit") else None),
        samples=Samples("cmyk") if image.mode == "CMYK" else picture.samples,
        description=description,
        recipe=recipe,
        icc_profile=info.get("icc_profile") or b"",
        raw_metadata=replace(picture.raw_metadata, chunks=kept),
    )
    return frames.with_exif(picture, info.get("exif", b""))


def read(path: Path) -> Document:
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        image, size = JpegImagePlugin.jpeg_factory(file), path.stat().st_size
        first, *others = (_frame(frame, size) for frame in ImageSequence.Iterator(image))
    first = replace(first, raw_metadata=replace(first.raw_metadata, has_jpeg_frames=bool(others)))
    # Smaller frames are previews; those of the same size are other views, as in stereo.
    return Document([first, *(replace(p, is_aside=p.nbytes < first.nbytes) for p in others)])


def _image(picture: Picture) -> Image.Image:
    (frame,) = frames.frames_of(picture)
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[frame.shape[-1]]
    return Image.frombytes(mode, frame.shape[1::-1], frame.tobytes())


def _options(picture: Picture) -> dict[str, object]:
    segments = [chunk for chunk in picture.raw_metadata.chunks if len(chunk[0]) == 2]
    comment = with_recipe(picture.description, picture.recipe).encode("utf-8", "replace")
    exif = frames.exif_of(picture)
    found = {
        "dpi": frames.dots_of(picture, 2**16 - 1),
        "icc_profile": picture.icc_profile,
        "exif": b"Exif\0\0" + exif if 0 < len(exif) < _LONGEST_SEGMENT else b"",
        "comment": comment if len(comment) < _LONGEST_SEGMENT else b"",
        "extra": b"".join(mark + (len(data) + 2).to_bytes(2) + data for mark, data in segments),
    }
    return {name: value for name, value in found.items() if value}


def plan(*given: Picture) -> WritePlan:
    is_cmyk = [p.samples == Samples("cmyk") and p.length("S") == 4 for p in given]
    pictures = [p if c else as_rgb(as_palette(p)) for p, c in zip(given, is_cmyk, strict=True)]
    for picture, has_four in zip(pictures, is_cmyk, strict=True):
        frames.check_fit(picture, "JPEG", {"uint8": (4,) if has_four else (1, 3)}, _LONGEST_SEGMENT)
    options = _options(pictures[0])
    held = {"dpi": _F.PIXEL_SIZE, "icc_profile": _F.ICC, "exif": _F.TAGS}
    kept = (_KEPT if "comment" in options else {_F.JPEG_SEGMENTS}) | {_F.COLORS, _F.LUTS}
    kept |= {feature for name, feature in held.items() if name in options}
    kept |= {_F.COLOR_MODEL} if is_cmyk[0] else set()

    def write(path: Path) -> None:
        first, *others = map(_image, pictures)
        quality = {"quality": 95, "subsampling": 0}
        for image, picture in zip(others, pictures[1:], strict=True):
            image.encoderinfo = quality | {"exif": b"", "extra": b""} | _options(picture)
        several = {"save_all": True, "append_images": others} if others else {}
        first.save(path, "MPO" if others else "JPEG", **quality, **options, **several)

    return WritePlan(write, [*not_among(kept, given[0]), _F.EXACT_VALUES.value])
