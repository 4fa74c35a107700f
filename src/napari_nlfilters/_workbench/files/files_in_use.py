"""Which files a layer's array still reads, whoever made that array."""

from __future__ import annotations

import io
import os
import pickle
import sys
import types
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine import MappedArray
from ..._io import Watched
from ..._system import is_same_file, lies_in

_OPAQUE = (type, types.FunctionType, types.BuiltinFunctionType, types.ModuleType)
_PLAIN = (str, bytes, int, float, bool, tuple, list, dict, set, frozenset, type(None))


def _own_files(item: object) -> list[Path] | None:
    """Return the files that this very object reads, or None if it is no kind of array."""
    if isinstance(item, Watched):
        return list(item.files)
    if isinstance(item, MappedArray):
        return [Path(item.path)]
    if isinstance(item, np.ndarray):
        while isinstance(item.base, np.ndarray):
            item = item.base
        name = getattr(item, "filename", None)
        return [Path(name)] if name else []
    zarr = sys.modules.get("zarr")
    if zarr is not None and isinstance(item, zarr.Array):
        array: Any = item
        # Dask opens a local store through fsspec, which calls its root a path.
        root = getattr(array.store, "root", None) or getattr(array.store, "path", None)
        return [Path(root, array.path)] if root else []
    return [item] if isinstance(item, Path) else None


class _Finder(pickle.Pickler):
    """Pickling visits all that an object holds, such as a Dask graph. No samples are copied."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.files: list[Path] = []

    def persistent_id(self, item: object) -> int | None:
        if type(item) in _PLAIN:
            return None
        files = _own_files(item)
        self.files += files or ()
        is_lock = hasattr(type(item), "acquire")
        return 0 if files is not None or is_lock or isinstance(item, _OPAQUE) else None


def files_behind(data: object) -> list[Path]:
    """Return the memory-mapped files and the Zarr arrays from which this data is read."""
    finder = _Finder()
    # What was found before something that cannot be pickled still counts.
    with suppress(Exception):
        finder.dump(data)
    return finder.files


def check_unused(targets: Sequence[Path], arrays: Iterable[object]) -> None:
    """Refuse to replace a file that one of these arrays still reads."""
    existing = [target for target in targets if os.path.exists(target)]
    for file in {file for data in (arrays if existing else ()) for file in files_behind(data)}:
        for target in existing:
            if is_same_file(file, target) or lies_in(file, target):
                raise ValueError(
                    f"A layer still reads its pixels from {target.name}, and would change with it; "
                    "save under another name."
                )
