"""Which images the arguments name."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from .._io import (
    PDF,
    TIFF,
    format_to_write,
    is_image,
    is_worth_taking,
    numbered_groups,
    set_members,
    stack_name,
)
from .._system import is_leftover, is_same_file, listed, natural_key, recover

_real_folder = lru_cache(maxsize=1024)(os.path.realpath)


class InputFile(NamedTuple):
    path: Path
    #: Where its result goes below the output folder, but for the extension.
    place: Path
    #: The files of a numbered stack, which starts with `path`.
    planes: tuple[Path, ...] = ()
    #: The other files that hold some of its samples.
    others: tuple[Path, ...] = ()
    #: Whether the `planes` are the pages of a book, which may differ in size and type.
    is_book: bool = False


def entry_of(path: Path) -> str:
    """Its one true name, which is a link's own and not that of what it points to."""
    folder, name = os.path.split(path)
    if name in (".", ".."):
        return os.path.realpath(path)
    return os.path.join(_real_folder(os.path.join(os.getcwd(), folder)), name)


def expanded(given: Path) -> list[Path]:
    """Return what a pattern matches, or else the path itself. Windows' shells leave that to us."""
    given = given.expanduser()
    found = [] if os.path.lexists(given) else glob.glob(str(given), recursive=True)
    return [Path(match) for match in sorted(found, key=natural_key)] or [given]


class Search:
    def __init__(self, recursive: bool, output: Path) -> None:
        _real_folder.cache_clear()
        self.recursive, self._output = recursive, output
        self._recover = cache(recover)
        #: The files in folders and patterns that are of no format that can be read.
        self.passed_over: list[Path] = []

    def _take(self, path: Path) -> bool:
        if is_leftover(path):
            return False
        if is_worth_taking(path):
            return True
        if not os.path.isdir(path):
            self.passed_over.append(path)
        return False

    def _in_folder(self, folder: Path) -> Iterator[Path]:
        self._recover(folder)
        for name in sorted(os.listdir(folder), key=natural_key):
            path = folder / name
            if name.startswith("."):
                continue
            if self._take(path):
                yield path
            elif self.recursive and self._is_worth_entering(path):
                yield from self._in_folder(path)

    def _is_worth_entering(self, path: Path) -> bool:
        is_own = is_leftover(path) or is_same_file(path, self._output)
        return os.path.isdir(path) and not path.is_symlink() and not is_own

    def _matches(self, given: Path) -> list[Path]:
        """Empty if it is no pattern. A missing file is passed on, to fail in its turn."""
        self._recover(given.parent)
        if os.path.lexists(given):
            return []
        found = filter(os.path.lexists, expanded(given))
        return [m for m in found if self._take(m) or (os.path.isdir(m) and not is_leftover(m))]

    def _sources(self, given: Path) -> Iterator[InputFile]:
        before = len(self.passed_over)
        matches = self._matches(given)
        if not matches and self.passed_over[before:]:
            raise ValueError(f"{given} matches only {self._unknown(before)}.")
        for match in matches or [given]:
            if not os.path.isdir(match) or is_image(match):
                self._recover(Path(os.path.realpath(match)).parent)
                yield InputFile(match, Path(os.path.basename(entry_of(match))))
                continue
            found = list(self._in_folder(match))
            if not found and not matches:
                only = f", only {self._unknown(before)}" if self.passed_over[before:] else ""
                hint = "" if self.recursive else " Pass --recursive to look in its subfolders."
                raise ValueError(f"{match} holds no image of a known kind{only}.{hint}")
            yield from (InputFile(image, image.relative_to(match)) for image in found)

    def _unknown(self, start: int) -> str:
        paths = self.passed_over[start:]
        kinds = {
            "PDFs with no scan" if format_to_write(p) is PDF else "files of unknown formats"
            for p in paths
        }
        return f"{' and '.join(sorted(kinds))}: {listed([path.name for path in paths])}"

    def find(self, inputs: Sequence[str]) -> list[InputFile]:
        """Each image once, however often it is named."""
        found: dict[str, InputFile] = {}
        for given in inputs:
            for source in self._sources(Path(given).expanduser()):
                found.setdefault(entry_of(source.path), source)
        self.passed_over = [p for p in dict.fromkeys(self.passed_over) if entry_of(p) not in found]
        return list(found.values())


def with_sets(sources: Sequence[InputFile]) -> list[InputFile]:
    """A set of OME-TIFFs is one input, by the first of its files that is given."""
    kept, covered = [], set[str]()
    for source in sources:
        if covered and entry_of(source.path) in covered:
            continue
        is_tiff = format_to_write(source.path) is TIFF
        others = (
            [path for path in set_members(source.path) if path != source.path] if is_tiff else []
        )
        covered.update(map(entry_of, others))
        kept.append(source._replace(others=tuple(others)))
    return kept


def with_stacks(sources: Sequence[InputFile]) -> list[InputFile]:
    """Numbered files are one input."""
    single = {source.path: source for source in sources if not source.others}
    found = [source for source in sources if source.others]
    for first, *rest in numbered_groups(list(single)):
        source, planes = single[first], (first, *rest)
        place = source.place.with_name(stack_name(planes)) if rest else source.place
        found.append(InputFile(first, place, planes, tuple(rest)) if rest else source)
    return found
