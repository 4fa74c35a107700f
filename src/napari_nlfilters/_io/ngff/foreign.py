"""Keeping what a store holds besides its images: labels, tables, stray files and attributes."""

from __future__ import annotations

import filecmp
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from posixpath import dirname

from ..._system import is_clutter
from ..raw_metadata import Json
from .stores import Contents, is_zarr


def _is_lost_in(first: Path, second: Path) -> bool:
    """Whether `second` lacks or changes something of `first`."""
    if first.is_dir() and second.is_dir() and not first.is_symlink():
        entries = (entry for entry in first.iterdir() if not is_clutter(entry.name))
        return any(_is_lost_in(entry, second / entry.name) for entry in entries)
    if first.is_symlink():
        return os.path.realpath(first) != os.path.realpath(second)
    return not (first.is_file() and second.is_file() and filecmp.cmp(first, second, shallow=False))


def _link_or_copy(source: str, target: str) -> None:
    with suppress(OSError):
        return os.link(source, target)
    shutil.copy2(source, target)


class Extras:
    """What goes into a new store beside its images, by the path that it gets there."""

    def __init__(self) -> None:
        self.files: dict[str, Path] = {}
        self.attributes: dict[str, Json] = {}
        #: The store that the new one replaces, whose files need no second copy on the disk.
        self._replaced: Path | None = None

    def add_from_target(self, target: Path, nodes: Collection[str], zarr_format: int) -> None:
        """Refuses a store that could not be replaced without loss. `nodes` are the new one's."""

        def refusal(cause: str) -> FileExistsError:
            return FileExistsError(
                f"{target} {cause}, so it is not replaced; remove it yourself, or write elsewhere."
            )

        if not is_zarr(target):
            raise refusal("is a folder but no Zarr store")
        if not (contents := Contents(target)).images:
            raise refusal("is a Zarr group that holds no image")
        self._replaced = target
        for path in contents.foreign():
            own, other = target / path, self.files.get(path)
            is_out_of_place = path in nodes or dirname(path) not in nodes
            is_out_of_place |= is_zarr(own) and contents.nodes[""].zarr_format != zarr_format
            if is_out_of_place or (other and other != own and _is_lost_in(own, other)):
                raise refusal(f"holds {path}, which the result has no place for")
            self.files.setdefault(path, own)
        for group, node in contents.nodes.items():
            for key, value in node.foreign_attributes.items():
                if group not in nodes:
                    raise refusal(f"has the attribute {key!r}, which the result has no place for")
                self.attributes.setdefault(group, {}).setdefault(key, value)

    def copy_to(self, store: Path) -> None:
        for path, source in self.files.items():
            is_moving = self._replaced in source.parents
            copy = _link_or_copy if is_moving else shutil.copyfile
            (store / path).parent.mkdir(parents=True, exist_ok=True)
            if source.is_symlink():
                (store / path).symlink_to(source.readlink() if is_moving else source.resolve())
            elif source.is_dir():
                shutil.copytree(source, store / path, symlinks=is_moving, copy_function=copy)
            else:
                copy(str(source), str(store / path))
