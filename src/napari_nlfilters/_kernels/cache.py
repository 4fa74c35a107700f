"""The folders that hold compiled kernels. Each version of the kernels' source has its own."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent
_NOT_COMPILED_BY_NUMBA = ("portable", "cuda")
_CHECKSUM_BYTES = 32


def short_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def kernels_version() -> str:
    paths = sorted(_PACKAGE.rglob("*.py"))
    compiled = [path for path in paths if path.parent.name not in _NOT_COMPILED_BY_NUMBA]
    return short_digest(b"".join(path.read_bytes() for path in compiled))


@cache
def _homes() -> list[Path]:
    """Each belongs to this installation alone, so that two do not clear each other's away."""
    own = f"nlfilters-{short_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    shared = platformdirs.user_cache_path("numba", appauthor=False)
    return [_PACKAGE / "__pycache__" / "kernels", shared / own]


@cache
def cache_folder() -> Path | None:
    """Where new kernels go; None if no folder can be written."""
    for home in _homes():
        with suppress(OSError):
            (folder := home / kernels_version()).mkdir(parents=True, exist_ok=True)
            # Not with `tempfile`, which on Windows takes a refusal for a name that is in use.
            probe = folder / f"{secrets.token_hex(8)}.draft"
            probe.touch(exist_ok=False)
            probe.unlink()
            _clear_other_versions(folder)
            return folder
    return None


def _clear_other_versions(current: Path) -> None:
    stale = [folder for folder in current.parent.iterdir() if folder != current]
    # Release 0.1 left its files to Numba, which puts them beside the source, or else in a folder
    # that is named for the source's.
    for source in (_PACKAGE / "cpu", *(_PACKAGE / "cpu").glob("*/")):
        name = f"{source.name}_{hashlib.sha1(os.fsencode(source)).hexdigest()}"
        stale.append(_homes()[-1].with_name(name))
        for path in source.glob("__pycache__/*.nb[ic]"):
            with suppress(OSError):
                path.unlink()
    for folder in stale:
        shutil.rmtree(folder, ignore_errors=True)


def is_stored(name: str) -> bool:
    return any(os.path.exists(home / kernels_version() / name) for home in _homes())


def fetch(name: str) -> bytes | None:
    """None if it is missing or damaged. It reads folders that it cannot write, as in containers."""
    for home in _homes():
        with suppress(OSError):
            content = (home / kernels_version() / name).read_bytes()
            checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == checksum:
                return data
    return None


def store(name: str, data: bytes) -> None:
    """A full disk must not stop a filter, so a failure passes."""
    if (folder := cache_folder()) is None:
        return
    draft = folder / f"{secrets.token_hex(8)}.draft"
    with suppress(OSError):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
