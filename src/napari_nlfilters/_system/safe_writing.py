"""Writing files and folders so that a failure loses nothing.

A result is drafted under a hidden name beside its target. Folders and sets of files are drafted in
a hidden folder, where what they replace waits until all are in place, to be put back after a kill.
"""

from __future__ import annotations

import hashlib
import json
import os
import platform
import re
import secrets
import shutil
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .file_identity import is_same_entry
from .permissions import check_writable, copy_permissions

_PREFIX = ".nlfilters-draft-"
_OURS = _PREFIX + hashlib.sha256(os.fsencode(platform.node())).hexdigest()[:12]
_INDEX = "targets.json"
# Where release 0.1 kept a store while it swapped in the new one.
_SET_ASIDE = re.compile(r"(.+\.zarr)\.replaced-[0-9a-f]{8}", re.IGNORECASE)
#: The seconds between attempts. On Windows, virus scanners and indexers hold new files open.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_in_use: set[str] = set()


def is_leftover(path: Path) -> bool:
    return path.name.startswith(_PREFIX) or bool(_SET_ASIDE.fullmatch(path.name))


def _remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        return path.unlink(missing_ok=True)
    shutil.rmtree(path, ignore_errors=True)
    for folder, _, names in os.walk(path):  # What is still there is read-only.
        for entry in (Path(folder), *(Path(folder, name) for name in names if os.name == "nt")):
            with suppress(OSError):
                entry.chmod(stat.S_IRWXU)
    shutil.rmtree(path, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def _roll_back(holder: Path, targets: Sequence[Path], had_drafts: bool = True) -> None:
    for number, target in enumerate(targets):
        new, old = holder / f"new-{number}", holder / f"old-{number}"
        if (had_drafts or os.path.lexists(old)) and not new.exists() and os.path.lexists(target):
            _move(target, new)
        if os.path.lexists(old):
            _move(old, target)


def _swap(holder: Path, targets: Sequence[Path]) -> None:
    """No system swaps folders, or several files, in one step."""
    places = [os.path.relpath(target, holder.parent) for target in targets]
    (holder / _INDEX).write_text(json.dumps(places), encoding="ascii")
    try:
        for number, target in enumerate(targets):
            if os.path.lexists(target):
                _move(target, holder / f"old-{number}")
            _move(holder / f"new-{number}", target)
    except BaseException:
        try:
            _roll_back(holder, targets)
        except OSError as error:
            raise OSError(
                f"{targets[0]} could be neither replaced nor put back ({error.strerror}). It is "
                f"whole in {holder}; close what has it open, and the next run restores it."
            ) from error
        (holder / _INDEX).unlink()
        raise
    (holder / _INDEX).unlink()


def _finish(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("r+b") as file:  # Some file systems report a full disk only here.
            os.fsync(file.fileno())
    copy_permissions(target, draft)


@contextmanager
def replacing_all(targets: Sequence[Path], are_folders: bool = False) -> Iterator[list[Path]]:
    """Hidden paths to write to, which all take their targets' places once the block completes.

    A target that is a link is itself replaced; what it points to is left alone.
    """
    if not targets[0].parent.is_dir():
        raise FileNotFoundError(f"The folder {targets[0].parent} does not exist; create it first.")
    for target in targets:
        check_writable(target)
    is_atomic = len(targets) == 1 and not are_folders
    ending = targets[0].suffix[:9] * is_atomic  # Some writers choose the format by it.
    holder = targets[0].with_name(f"{_OURS}-{os.getpid()}-{secrets.token_hex(4)}{ending}")
    drafts = [holder] if is_atomic else [holder / f"new-{n}" for n in range(len(targets))]
    _in_use.add(holder.name)
    try:
        # What replaces a private file must be private while it is written, too.
        is_private = os.name != "nt" and any(not t.is_symlink() and t.exists() for t in targets)
        if not is_atomic:
            holder.mkdir(0o700 if is_private else 0o777)
        elif is_private:
            holder.touch(0o600)
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            _finish(draft, target)
        try:
            _move(holder, targets[0]) if is_atomic else _swap(holder, targets)
        except PermissionError as error:
            raise PermissionError(
                f"{targets[0]} cannot be replaced ({error.strerror}), and is as it was; close the "
                "program that has it open, or write elsewhere."
            ) from error
    finally:
        _in_use.discard(holder.name)
        if os.path.lexists(holder) and not _holds_originals(holder):
            _remove(holder)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """The same for one file, and through a link."""
    target = Path(os.path.realpath(target))
    recover(target.parent)
    with replacing_all([target]) as (draft,):
        yield draft


def _holds_originals(holder: Path) -> bool:
    """Whether it is that of a swap that has begun, and was neither finished nor undone."""
    is_swapping = os.path.exists(holder / _INDEX)
    return is_swapping and any(holder.glob("old-*")) and any(holder.glob("new-*"))


def _targets_of(holder: Path) -> list[Path]:
    return [holder.parent / place for place in json.loads((holder / _INDEX).read_bytes())]


def is_half_replaced(files: Sequence[Path]) -> bool:
    """Return whether a swap of some of these files has begun, and is neither done nor undone."""
    for folder in {file.parent for file in files}:
        for holder in folder.glob(f"{_PREFIX}*"):
            with suppress(OSError, ValueError):
                names = {target.name: target for target in _targets_of(holder)}
                pairs = ((file, names[file.name]) for file in files if file.name in names)
                if _holds_originals(holder) and any(is_same_entry(*pair) for pair in pairs):
                    return True
    return False


def _is_abandoned(name: str) -> bool:
    process = name.removeprefix(f"{_OURS}-").partition("-")[0]
    if not process.isdecimal() or name in _in_use:
        return False
    import psutil

    # In a container, each run may have the same number.
    return int(process) == os.getpid() or not psutil.pid_exists(int(process))


def _clear(holder: Path) -> None:
    if _holds_originals(holder):
        targets = _targets_of(holder)
        # What has been written there since is newer than both, and the holder then stays.
        for number, target in enumerate(targets):
            waiting = [holder / f"{age}-{number}" for age in ("old", "new")]
            if all(map(os.path.lexists, [target, *waiting])):
                return
        _roll_back(holder, targets, had_drafts=False)
    _remove(holder)


def recover(folder: Path) -> None:
    """Put back what a killed run on this computer had set aside there, and remove its drafts."""
    for name in os.listdir(folder) if os.access(folder, os.R_OK) and folder.is_dir() else ():
        with suppress(OSError):
            if name.startswith(_OURS) and _is_abandoned(name):
                _clear(folder / name)
            elif set_aside := _SET_ASIDE.fullmatch(name):
                if os.path.lexists(folder / set_aside[1]):
                    _remove(folder / name)
                else:
                    _move(folder / name, folder / set_aside[1])
