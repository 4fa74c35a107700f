"""WebP, which is read but not written."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import ImageSequence, WebPImagePlugin

from ..limits import check_decodable
from ..picture import Document
from ..tiff.tags import upright_xmp
from . import frames


def read(path: Path) -> Document:
    with warnings.catch_warnings(action="ignore"), WebPImagePlugin.WebPImageFile(path) as image:
        check_decodable(4 * image.width * image.height * image.n_frames)
        shown, durations, info = [], [], dict(image.info)
        for frame in ImageSequence.Iterator(image):
            shown.append(np.asarray(frame))
            durations.append(frame.info.get("duration", 0) / 1000)
    picture = frames.picture_of(shown, durations)
    xmp = (
        [(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + upright_xmp(info["xmp"]))]
        if "xmp" in info
        else []
    )
    raw_metadata = replace(picture.raw_metadata, plays=info.get("loop", 0), chunks=xmp)
    picture = replace(
        picture, icc_profile=info.get("icc_profile") or b"", raw_metadata=raw_metadata
    )
    return Document([frames.with_exif(picture, info.get("exif", b""))])
