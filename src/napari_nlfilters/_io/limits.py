"""Sizes that are refused before anything is allocated."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from .picture import UnreadableError

#: Formats that are decoded or encoded in one piece take no more than this.
WHOLE_BYTES = 2**32
# Blank pages and absent chunks are legal, so only a size that is also large is suspect.
_TRUSTED_BYTES = 2**34
_BEST_RATIO = 10_000


def check_plausible(claimed: float, file_size: int, best_ratio: float) -> None:
    """Refuse a header that promises more than the file can hold."""
    if claimed > best_ratio * file_size:
        raise UnreadableError(
            f"its header claims {claimed:,.0f} bytes of pixels, but the file has {file_size:,}. "
            "It is truncated or damaged; copy it again from its source."
        )


def check_decodable(claimed: float) -> None:
    if claimed > WHOLE_BYTES:
        raise UnreadableError(
            f"its header claims {claimed:,.0f} bytes of pixels, and the limit for this format is "
            f"{WHOLE_BYTES >> 30} GiB. If that size is right, convert it to TIFF or OME-Zarr."
        )


def _file_sizes(paths: Sequence[Path]) -> Iterator[int]:
    for path in paths:
        if not path.is_dir():
            yield path.stat().st_size
        for folder, _, names in os.walk(path, followlinks=True):
            yield from (Path(folder, name).stat().st_size for name in names)


def check_declared(claimed: int, paths: Sequence[Path]) -> None:
    """The limit for every format."""
    if claimed <= _TRUSTED_BYTES:
        return
    stored = 0
    for size in _file_sizes(paths):
        stored += size
        if stored * _BEST_RATIO >= claimed:
            return
    raise UnreadableError(
        f"its header claims {claimed:,} bytes of pixels, but it stores {stored:,}. Above "
        f"{_TRUSTED_BYTES >> 30} GiB, the limit is {_BEST_RATIO:,} times what is stored. It is "
        "damaged or was never filled; copy it again from its source."
    )


def check_room(size: int, target: Path) -> None:
    if not size:
        return
    free = shutil.disk_usage(next(filter(os.path.exists, target.parents))).free
    # Some network mounts report no blocks at all. A disk that is truly full says so at once.
    if 0 < free < size:
        raise OSError(
            errno.ENOSPC, f"the result takes {size:,} bytes, but the disk has {free:,} free"
        )
