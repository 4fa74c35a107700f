"""What the raster formats share: frames of (rows, columns, samples), dots per inch and EXIF."""

from __future__ import annotations

import io
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from ..._kernels import Array
from ..limits import WHOLE_BYTES
from ..picture import Channel, Picture, Samples
from ..raw_metadata import Storage
from ..tiff.directories import Code, exif_block, read_directory, values_of
from ..tiff.meaning import resolution
from ..tiff.tags import descriptive
from ..units import Spacing, usable

#: As a TIFF, such a picture stays compressed.
COMPRESSED = Storage("plain", "deflate", has_predictor=True)
_EXIF_START = b"Exif\0\0"
_DEFAULT_DURATION = 0.1


def picture_of(frames: Sequence[Array], durations: Sequence[float] = ()) -> Picture:
    """Grey or RGB, with alpha if one sample is left."""
    data = frames[0] if len(frames) == 1 else np.stack(frames)
    axes = "T" * (len(frames) > 1) + "YXS"[: frames[0].ndim]
    picture = Picture(data, axes, storage=COMPRESSED, durations=durations if frames[1:] else ())
    step = Spacing(durations[0] if len(set(picture.durations)) == 1 else 0, "s")
    return replace(picture, samples=Samples.usual(picture.length("S")), spacing=usable({"T": step}))


def pixels_of(image: Image.Image) -> Array:
    # Pillow's True is the byte 255, which NumPy's bool does not expect.
    data = np.asarray(image)
    return data.view(np.uint8) != 0 if data.dtype == bool else data


def with_dots(picture: Picture, dots: Sequence[float] | None) -> Picture:
    """`dots` per inch are across, and then down."""
    if not dots or not all(dots):
        return picture
    steps = {axis: Spacing(1 / float(count), "in") for axis, count in zip("XY", dots, strict=True)}
    return replace(picture, spacing={**picture.spacing, **usable(steps)})


def dots_of(picture: Picture, most: float) -> tuple[float, ...] | None:
    """None if the picture has no pixel size, or the format no room for it."""
    steps = [picture.spacing.get(axis, Spacing(1, "")) for axis in "XY"]
    dots = tuple(1 / step.in_unit("in") for step in steps)
    return dots if all(s.is_length for s in steps) and 1 <= min(dots) <= max(dots) < most else None


def with_exif(picture: Picture, block: bytes) -> Picture:
    """Upright, and with a block that says so."""
    block = block.removeprefix(_EXIF_START)
    if block[:2] not in (b"II", b"MM") or len(block) < 16:
        return picture
    directory = read_directory(io.BytesIO(block))
    orientation = int((values_of(directory, Code.ORIENTATION) or [1])[0])
    order = "<" if block[:2] == b"II" else ">"
    for kind, letter in ((3, "H"), (4, "I")):
        entry = struct.Struct(f"{order}HHI{letter}")
        turned, upright = (entry.pack(Code.ORIENTATION, kind, 1, n) for n in (orientation, 1))
        block = block.replace(turned, upright, 1)
    raw_metadata = replace(picture.raw_metadata, exif=block, tags=[descriptive(directory, True)])
    spacing = {**resolution(directory), **picture.spacing}
    return replace(picture, raw_metadata=raw_metadata, spacing=spacing).upright(orientation)


def exif_of(picture: Picture) -> bytes:
    tags = picture.raw_metadata.tags
    return picture.raw_metadata.exif or (exif_block(tags[0]) if tags and tags[0] else b"")


def check_fit(picture: Picture, name: str, holds: Mapping[str, Sequence[int]], side: int) -> None:
    """`holds` gives the samples per pixel for each type; `side` is the longest."""
    pairs = zip(picture.axes, picture.shape, strict=True)
    axes = "".join(axis for axis, n in pairs if n > 1 or axis in "YX")
    is_animated = name in ("GIF", "PNG")
    fits = axes.replace("S", "") in ("YX", "TYX")[: 1 + is_animated]
    fits &= picture.length("S") in holds.get(picture.dtype.name, ())
    if not fits or max(picture.shape) > side or picture.nbytes > WHOLE_BYTES:
        raise ValueError(
            f"{name} cannot hold {picture.dtype} with axes {axes} and shape {picture.shape}; "
            "write .tif instead."
        )


def frames_of(picture: Picture) -> Array:
    """As (frames, rows, columns, samples)."""
    return picture.in_order("TYXS").whole()


def durations_of(picture: Picture) -> Sequence[float]:
    count, step = picture.length("T"), picture.spacing.get("T")
    if len(picture.durations) == count:
        return picture.durations
    return [step.in_unit("s") if step else _DEFAULT_DURATION] * count


def check_alpha(picture: Picture, name: str) -> None:
    count = picture.length("S")
    if picture.samples.alpha != Samples.usual(count).alpha:
        raise ValueError(
            f"{name} would take the last of its {count} channels for transparency; write .tif "
            "instead."
        )


def with_white_at(picture: Picture, white: int) -> Picture:
    """Fewer than 8 bits are spread over 8. Deeper samples are measurements, which stay."""
    if white < 255:
        spread = (picture.whole().clip(0, white).astype(np.uint16) * 255 + white // 2) // white
        return replace(picture, data=spread.astype(np.uint8))
    is_full = white == np.iinfo(picture.dtype.str).max
    return picture if is_full else replace(picture, channels=[Channel(limits=(0, white))])
