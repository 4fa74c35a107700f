"""Whether two paths lead to one file, and whether a file is still the one that was opened.

Names cannot tell: some disks ignore case and others do not. So the file system is asked.
"""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

Stamp = tuple[int, ...]
#: What file managers leave in any folder that they show.
_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def is_clutter(name: str) -> bool:
    return name in _CLUTTER or name.startswith("._")


def folded(name: str) -> str:
    """Return the form in which a disk that ignores case and Unicode's variants sees a name."""
    return unicodedata.normalize("NFC", name).casefold()


def is_same_file(first: str | Path, second: str | Path) -> bool:
    """Return whether both paths exist and lead to one file or folder, through any links."""
    try:
        stats = os.stat(first), os.stat(second)
    except (OSError, ValueError):
        return False
    if not stats[0].st_ino:  # Some network drives do not number their files.
        return folded(os.path.realpath(first)) == folded(os.path.realpath(second))
    return os.path.samestat(*stats)


def is_same_entry(first: str | Path, second: str | Path) -> bool:
    """Return whether replacing one path would replace the other.

    A link is an entry of its own, and so is each name of a file that has several.
    """
    (folder, name), (other_folder, other_name) = (
        os.path.split(os.path.join(os.getcwd(), path)) for path in (first, second)
    )
    if {name, other_name} & {"", ".", ".."}:
        return is_same_file(first, second)
    if not (is_same_file(folder, other_folder) and all(map(os.path.lexists, (first, second)))):
        return False
    if name == other_name:
        return True
    stats = os.lstat(first), os.lstat(second)
    is_one_file = (
        os.path.samestat(*stats) if stats[0].st_ino else folded(name) == folded(other_name)
    )
    return is_one_file and not {name, other_name} <= set(os.listdir(folder))


def lies_in(path: str | Path, folder: str | Path) -> bool:
    """Return whether a path, which need not exist, is somewhere below that folder."""
    place = Path(os.path.realpath(Path(path).parent))
    return any(is_same_file(parent, folder) for parent in (place, *place.parents))


def _stamp(path: str | Path) -> Stamp:
    try:
        found = os.stat(path)
    except OSError:
        return ()
    # A folder's time changes whenever a file manager looks into it.
    return (
        (found.st_ino,) if os.path.isdir(path) else (found.st_ino, found.st_size, found.st_mtime_ns)
    )


class Snapshot:
    """Notes the state of some files, to tell later whether they have been changed or replaced."""

    def __init__(self, paths: Iterable[Path], with_contents: bool = False) -> None:
        """`with_contents` also notes each file below a folder, which is slow for a large store."""
        self._with_contents = with_contents
        self._stamps: dict[str, list[Stamp]] = {}
        self.add(paths)

    def _stamps_of(self, path: str) -> list[Stamp]:
        found = [_stamp(path)]
        for folder, _, names in os.walk(path) if self._with_contents else ():
            found += [_stamp(os.path.join(folder, n)) for n in names if not is_clutter(n)]
        return sorted(found)

    def add(self, paths: Iterable[Path]) -> None:
        for path in (str(path.absolute()) for path in paths):
            if path not in self._stamps:
                self._stamps[path] = self._stamps_of(path)

    def changed(self) -> str | None:
        """Return the name of a file that is no longer as it was, or None if there is none."""
        paths = (path for path, stamps in self._stamps.items() if self._stamps_of(path) != stamps)
        return next(map(os.path.basename, paths), None)
