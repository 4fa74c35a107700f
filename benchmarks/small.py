"""A folder of many small files, where the time goes to opening and saving."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app

from .measuring import best, heading, photograph, rounded, row, verdict

_COUNT, _REPORTED = 500, 200
#: TIFF is quick to write, so the metadata takes a larger share of the time.
_LIMITS = {"tif": 2.3, "png": 1.1}
_CODECS = {"tif": tifffile, "png": imagecodecs}


def _command(folder: Path, *options: str) -> None:
    line = ["apply", str(folder / "in"), "-o", str(folder / "ours"), "-s", "median", "--overwrite"]
    with contextlib.redirect_stderr(io.StringIO()):
        app([*line, *options], standalone_mode=False)


def _loop(folder: Path, read: Callable[..., np.ndarray], write: Callable[..., None]) -> None:
    """It keeps no metadata, but waits for the disk as the command does."""
    for path in (folder / "in").iterdir():
        write(target := folder / path.name, nl.median(read(path)))
        with target.open("r+b") as file:
            os.fsync(file.fileno())


def _fill(folder: Path, count: int, ending: str) -> None:
    (folder / "in").mkdir()
    for number in range(count):
        image = np.roll(photograph("uint16", 256), number)
        _CODECS[ending].imwrite(folder / "in" / f"{number}.{ending}", image)


def _in_new_process(folder: Path, *options: str) -> None:
    line = ["apply", str(folder / "in"), "-o", str(folder / "ours"), "-s", "median", "--overwrite"]
    command = [sys.executable, "-m", "napari_nlfilters", *line, *options]
    subprocess.run(command, check=True, capture_output=True)


def _report() -> None:
    title = f"`--report`, median on {_REPORTED} files of 256² uint16"
    heading(title, "format, timed", "with, s", "without, s", "ratio", "limit")
    for ending in _CODECS:
        for part, command in (("start to end", _in_new_process), ("the files alone", _command)):
            with tempfile.TemporaryDirectory() as name:
                _fill(folder := Path(name), _REPORTED, ending)
                reported = partial(command, folder, "--report", str(folder / "report.html"))
                ours, plain = best(reported, partial(command, folder), seconds=8)
            limit = verdict(f"report {ending}, {part}", ours <= 2 * plain, 2)
            row(f"{ending}, {part}", f"{ours:.2f}", f"{plain:.2f}", rounded(ours / plain), limit)


def run() -> None:
    _against_a_loop()
    _report()


def _against_a_loop() -> None:
    title = f"`nlfilters apply`, median on {_COUNT} files of 256² uint16"
    heading(title, "format", "ours, s", "a bare loop, s", "ratio", "limit")
    for ending, codec in _CODECS.items():
        with tempfile.TemporaryDirectory() as name:
            _fill(folder := Path(name), _COUNT, ending)
            loop = partial(_loop, folder, codec.imread, codec.imwrite)
            ours, theirs = best(partial(_command, folder), loop, seconds=10)
        limit = verdict(f"small {ending}", ours <= _LIMITS[ending] * theirs, _LIMITS[ending])
        row(ending, f"{ours:.2f}", f"{theirs:.2f}", rounded(ours / theirs), limit)
