"""Writing a file or folder so that a failure loses nothing."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
    draft = target.with_name(
        f"{DRAFT_PREFIX}{secrets.token_hex(4)}{''.join(target.suffixes[-2:])[-16:]}"
    )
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
