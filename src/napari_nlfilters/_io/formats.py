"""Which module handles which file."""

from __future__ import annotations

import errno
import importlib
import shutil
from pathlib import Path
from typing import Any

from .._files import replacing
from .picture import Output, Picture, UnreadableError

_RASTERS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP", ".gif": "GIF"}
_TIFFS = (".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff", ".btf")
_ZARRS = (".ome.zarr", ".zarr")
EXTENSIONS = (*_TIFFS, *_ZARRS, *_RASTERS, ".npy")


def _module(name: str) -> Any:
    return importlib.import_module(f"{__package__}.{name}")


def extension(path: Path) -> str:
    """In lower case; empty if it is not an image's."""
    return next((known for known in EXTENSIONS if path.name.lower().endswith(known)), "")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def read(path: Path, series: int = 0) -> Picture:
    """Open an image; a large one is read only as it is sliced."""
    if not path.exists():
        raise FileNotFoundError("there is no such file.")
    if path.is_dir():
        name = "ome_zarr"
    else:  # By content, as extensions are often wrong.
        with path.open("rb") as file:
            start = file.read(2)
        name = {b"II": "tiff_reading", b"MM": "tiff_reading", b"\x93N": "npy"}.get(start, "raster")
    try:
        picture: Picture = _module(name).read(path, series)
    except (MemoryError, PermissionError, UnreadableError):
        raise
    except Exception as error:  # Each decoder has its own errors.
        raise UnreadableError(
            f"it is truncated, damaged or no image ({error}); copy it again from its source."
        ) from error
    if series and not picture.left_out:
        raise UnreadableError(f"it has no series {series}; give 0.")
    if 0 in picture.shape:
        raise UnreadableError(f"it is empty, with the shape {picture.shape}.")
    return picture


def check_writable(path: Path, picture: Picture) -> None:
    """Refuse, before any work, what the format or the disk cannot hold."""
    ending = extension(path)
    if ending in _RASTERS:
        _module("raster").check(picture, _RASTERS[ending])
    elif ending in _ZARRS:
        _module("ome_zarr").check(picture)
    elif ending in _TIFFS:
        _module("tiff_writing").check(picture, ending.startswith(".ome"))
    elif ending != ".npy":
        raise ValueError(f"{path.name} has no known extension; use one of {', '.join(EXTENSIONS)}.")
    is_raw = ending not in (*_RASTERS, *_ZARRS) and picture.dtype != bool
    free = shutil.disk_usage(
        next(folder for folder in path.resolve().parents if folder.exists())
    ).free
    if is_raw and picture.nbytes > free:
        raise OSError(
            errno.ENOSPC,
            f"the result takes {picture.nbytes:,} bytes, but the disk has {free:,} free",
        )


def write(path: Path, output: Output, overwrite: bool) -> None:
    ending = extension(path)
    with replacing(path) as draft:
        if ending in _RASTERS:
            _module("raster").write(draft, output, _RASTERS[ending])
        elif ending in _TIFFS:
            _module("tiff_writing").write(draft, output, ending.startswith(".ome"))
        else:
            _module("ome_zarr" if ending in _ZARRS else "npy").write(draft, output)
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} appeared meanwhile; pass --overwrite to replace it.")
