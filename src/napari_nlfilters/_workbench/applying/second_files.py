"""A second image that is read from its file, and never becomes a layer."""

from __future__ import annotations

from pathlib import Path

from ..._engine import same_grid
from ..sources.source import Source, SourceFile


def second_file(name: str, path: Path) -> Source:
    """It holds all the file's channels and frames, as it does for the command."""
    from ..._batch import input_from_file  # Too slow to import as the dock opens.

    (image, spec), record, _ = input_from_file(name, path)
    file = SourceFile(path.absolute(), record)
    return Source(image, spec, same_grid(image.ndim), name=path.name, file=file)
