"""The public images that the suites read: listing, checking and fetching them."""

from __future__ import annotations

import csv
import hashlib
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

LIST = Path(__file__).with_suffix(".csv")
HOST = "https://raw.githubusercontent.com"
_SIDE = 512


class Entry(NamedTuple):
    file: str
    suites: str
    repository: str
    #: A commit, tag or branch. It is empty if only the folder is known, which `path` then names.
    revision: str
    path: str
    #: "copy" or "crop". The checksum of a crop is that of its pixels, as encoders differ.
    kind: str
    sha256: str
    licence: str


def entries() -> list[Entry]:
    with LIST.open(encoding="utf-8", newline="") as file:
        return [Entry(**line) for line in csv.DictReader(file)]


def _plane(path: Path) -> np.ndarray:
    """Return a picture in grey, or the middle plane of a stack."""
    # A GPU server may lack the libraries for files.
    import tifffile
    from PIL import Image

    if path.suffix != ".tif":
        with Image.open(path) as picture:
            return np.array(picture.convert("L"))
    values = tifffile.imread(path)
    is_color = values.ndim > 2 and values.shape[-1] == 3
    while values.ndim > 2 + is_color:
        values = values[len(values) // 2]
    return np.array(Image.fromarray(values).convert("L")) if is_color else values


def _write_crop(original: Path, target: Path) -> None:
    from PIL import Image

    plane = _plane(original)
    top, left = (max(side - _SIDE, 0) // 2 for side in plane.shape)
    Image.fromarray(plane[top : top + _SIDE, left : left + _SIDE]).save(target)


def checksum(path: Path, kind: str) -> str:
    import pooch

    if kind == "copy":
        return pooch.file_hash(path)
    pixels = _plane(path)
    return hashlib.sha256(f"{pixels.dtype}{pixels.shape}".encode() + pixels.tobytes()).hexdigest()


def _is_in(folder: Path, entry: Entry) -> bool:
    try:
        return checksum(folder / entry.file, entry.kind) == entry.sha256
    except (OSError, ValueError):
        return False


def lacking(folder: Path, suite: str) -> list[str]:
    """Return the suite's files that are missing, or that differ from the list."""
    return [
        own.file for own in entries() if suite in own.suites.split() and not _is_in(folder, own)
    ]


def present(folder: Path, pattern: str) -> list[Path]:
    """Return the listed files that match, so that a stray file cannot change a figure."""
    found = [own for own in entries() if fnmatch(own.file, pattern) and _is_in(folder, own)]
    if not found:
        raise SystemExit(f"{folder} holds no {pattern}; --fetch says where to get it.")
    return sorted(folder / own.file for own in found)


def _fetch_one(folder: Path, entry: Entry) -> None:
    import pooch

    if not entry.revision:
        raise ValueError(f"no address is known; look in {entry.path} of {entry.repository}")
    pooch.get_logger().setLevel("WARNING")
    url = f"{HOST}/{entry.repository}/{entry.revision}/{quote(entry.path)}"
    # A file gets its name only when it has passed the check.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        made = Path(pooch.retrieve(url, None, Path(entry.path).name, scratch))
        if entry.kind == "crop":
            _write_crop(made, made := Path(scratch, f"crop{Path(entry.file).suffix}"))
        if checksum(made, entry.kind) != entry.sha256:
            raise ValueError(f"the {entry.kind} of {url} has another checksum")
        (target := folder / entry.file).parent.mkdir(exist_ok=True)
        made.replace(target)


def fetch(folder: Path) -> bool:
    """Get the files that are missing or differ, and return whether all are there now."""
    folder.mkdir(parents=True, exist_ok=True)
    listed, failed = entries(), []
    for entry in listed:
        if not _is_in(folder, entry):
            try:
                _fetch_one(folder, entry)
                print(f"Fetched {entry.file}", flush=True)
            except (OSError, ValueError) as error:
                failed.append((entry, error))
    for entry, error in failed:
        print(f"Cannot make {entry.file}: {error}")
    print(f"{folder} holds {len(listed) - len(failed)} of the {len(listed)} files.")
    if suites := sorted({suite for entry, _ in failed for suite in entry.suites.split()}):
        print(f"These suites lack files: {', '.join(suites)}.")
    return not failed
