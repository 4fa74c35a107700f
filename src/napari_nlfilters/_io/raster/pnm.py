"""PBM, PGM and PPM, which are read but not written. Pillow would rescale their values."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._kernels import Array
from ..limits import check_plausible
from ..picture import Document, Picture, UnreadableError
from ..raw_metadata import Storage
from . import frames

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_BILEVEL = re.compile(rb"\s*P([14])" + _NUMBER * 2 + rb"\s")
_GRADED = re.compile(rb"\s*P([2356])" + _NUMBER * 3 + rb"\s")


def _from_text(text: bytes, shape: tuple[int, ...], is_bilevel: bool) -> Array:
    text = re.sub(rb"#[^\r\n]*", b"", text)
    words = re.findall(rb"[01]", text) if is_bilevel else text.split()
    return np.array([*map(int, words[: math.prod(shape)])]).reshape(shape)


def _image(content: bytes, header: re.Match[bytes]) -> tuple[Picture, int]:
    """And where it ends."""
    kind, width, height, white = (*map(int, header.groups()), 1)[:4]
    shape, start = (height, width, 3)[: 2 + (kind % 3 == 0)], header.end()
    dtype = np.dtype("u1" if white < 256 else ">u2")
    stored = (height, math.ceil(width / 8)) if kind == 4 else shape
    size = math.prod(stored) * (dtype.itemsize if kind > 3 else 1)
    check_plausible(start + size, len(content), 1)
    if kind <= 3:
        data, end = _from_text(content[start:], shape, kind == 1).astype(dtype), len(content)
    else:
        data, end = (
            np.frombuffer(content, dtype, math.prod(stored), start).reshape(stored),
            start + size,
        )
    if kind in (1, 4):  # There, 1 is black.
        bits = np.unpackbits(data, axis=1, count=width) if kind == 4 else data
        return frames.picture_of([bits == 0]), end
    return frames.with_white_at(frames.picture_of([data]), white), end


def read(path: Path) -> Document:
    content, place, pictures = path.read_bytes(), 0, []
    while header := _BILEVEL.match(content, place) or _GRADED.match(content, place):
        picture, place = _image(content, header)
        comments = b"\n".join(re.findall(rb"#\s?([^\r\n]*)", header[0])).decode("latin-1")
        pictures.append(replace(picture, description=comments, storage=Storage("plain")))
    if not pictures:
        raise UnreadableError("its PNM header is damaged; copy it again from its source.")
    return Document(pictures)
