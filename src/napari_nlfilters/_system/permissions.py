"""A file that replaces another gets its owner and its permissions."""

from __future__ import annotations

import os
import stat
from contextlib import suppress
from pathlib import Path

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def check_writable(target: Path) -> None:
    """Refuse a read-only target. The system would replace it, as only its folder is asked."""
    if target.is_symlink() or not target.exists():
        return
    if not (target.stat().st_mode & _WRITE_BITS and os.access(target, os.W_OK)):
        raise PermissionError(
            f"{target} is read-only, so it is not replaced; "
            "allow writing to it, or write elsewhere."
        )


def _copy_access(model: Path, path: Path) -> None:
    found = model.stat()
    with suppress(OSError):  # Some file systems have neither owners nor modes.
        try:
            os.chown(path, found.st_uid, found.st_gid)
        except PermissionError:  # Only an administrator may give a file away.
            os.chown(path, -1, found.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(found.st_mode))
    with suppress(OSError, AttributeError):  # Linux keeps access lists among these.
        for name in os.listxattr(model):
            if name.startswith("system.posix_acl"):
                os.setxattr(path, name, os.getxattr(model, name))


def copy_permissions(target: Path, draft: Path) -> None:
    """Give a draft the owner and the permissions of the file or folder that it will replace.

    In a folder, each entry follows the old one of its name, or else the old folder or its files.
    """
    if os.name == "nt" or target.is_symlink() or not target.exists():
        return
    if draft.is_dir() and target.is_dir():
        any_file = next((entry for entry in sorted(target.iterdir()) if entry.is_file()), None)
        for folder, folders, files in os.walk(draft, topdown=False):
            for path in (Path(folder, name) for name in (*folders, *files)):
                old = target / path.relative_to(draft)
                is_alike = os.path.exists(old) and old.is_dir() == path.is_dir()
                model = old if is_alike else target if path.is_dir() else any_file
                if model is not None and not path.is_symlink():
                    _copy_access(model, path)
    if draft.is_dir() == target.is_dir():
        _copy_access(target, draft)
