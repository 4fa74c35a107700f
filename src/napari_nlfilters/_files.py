"""Writing a file or folder so that a failure loses nothing."""

from __future__ import annotations

import hashlib
import os
import platform
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

DRAFT_PREFIX = ".nlfilters-draft-"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A hidden path beside `target` to write to, which takes its place once the block completes."""
    target = target.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist; create it first.")
    # Named after this computer and the target, so that a later run can clear what a kill left.
    stem = (
        DRAFT_PREFIX
        + hashlib.sha256(os.fsencode(f"{platform.node()}{target.name}")).hexdigest()[:12]
    )
    for earlier in target.parent.glob(f"{stem}-*"):
        process = earlier.name.removeprefix(stem).split("-")[1]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            _remove(earlier)
    draft = target.with_name(f"{stem}-{os.getpid()}-{secrets.token_hex(2)}{target.suffix[:9]}")
    try:
        yield draft
        if draft.is_file():
            with draft.open("r+b") as file:  # Some file systems report a full disk only here.
                os.fsync(file.fileno())
        if draft.is_dir() and target.exists():
            # No system swaps folders in one step. The old one stays whole until the new one is in.
            previous = target.rename(
                target.with_name(f"{target.name}.replaced-{secrets.token_hex(4)}")
            )
            draft.rename(target)
            _remove(previous)
        else:
            draft.replace(target)
    finally:
        _remove(draft)
