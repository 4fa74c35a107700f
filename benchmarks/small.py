"""A folder of many small files, where the time goes to opening and saving."""

from __future__ import annotations

import contextlib
import io
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app

from .measuring import best, heading, photograph, row, verdict

_COUNT = 500
#: The ratios of release 0.1, which kept less metadata.
_LIMITS = {"tif": 2.29, "png": 1.13}
_CODECS = {"tif": tifffile, "png": imagecodecs}


def _command(folder: Path) -> None:
    line = ["apply", str(folder / "in"), "-o", str(folder / "ours"), "-s", "median", "--overwrite"]
    with contextlib.redirect_stderr(io.StringIO()):
        app(line, standalone_mode=False)


def _loop(folder: Path, read: Callable[..., np.ndarray], write: Callable[..., None]) -> None:
    """It keeps no metadata, but waits for the disk as the command does."""
    for path in (folder / "in").iterdir():
        write(target := folder / path.name, nl.median(read(path)))
        with target.open("r+b") as file:
            os.fsync(file.fileno())


def run() -> None:
    title = f"`nlfilters apply`, median on {_COUNT} files of 256² uint16"
    heading(title, "format", "ours, s", "a bare loop, s", "ratio", "limit")
    for ending, codec in _CODECS.items():
        with tempfile.TemporaryDirectory() as name:
            (folder := Path(name)).joinpath("in").mkdir()
            for number in range(_COUNT):
                image = np.roll(photograph("uint16", 256), number)
                codec.imwrite(folder / "in" / f"{number}.{ending}", image)
            loop = partial(_loop, folder, codec.imread, codec.imwrite)
            ours, theirs = best(partial(_command, folder), loop, seconds=10)
        limit = verdict(f"small {ending}", ours <= _LIMITS[ending] * theirs, _LIMITS[ending])
        row(ending, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", limit)
