"""The second images of a batch, such as a dark frame, which are read once for all its files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._declaring import SOURCE
from .._engine import to_pending
from .._io import Watched, without_palette
from .._recipes import (
    ImageWithSpec,
    InputRecord,
    described_picture,
    file_record,
    gaps_of,
    pixel_checksum,
)
from ..recipe import Recipe
from .plugin_readers import read_any


class NamedInput(NamedTuple):
    image: ImageWithSpec
    record: InputRecord
    #: Those that hold its samples, which no result may replace.
    files: Sequence[Path] = ()

    def is_as_recorded(self, recorded: InputRecord) -> bool:
        """Return True also where the two cannot be compared."""
        if "sha256" in recorded and "sha256" in self.record:
            return recorded["sha256"] == self.record["sha256"]
        pixels = recorded.get("pixels_sha256")
        return pixels is None or pixels == pixel_checksum(self.image.image)


def input_from_file(name: str, path: Path) -> NamedInput:
    try:
        document = read_any(path, None).loaded()
    except (OSError, ValueError) as error:
        raise type(error)(f"The input {name!r}, {path}: {error}") from None
    pictures = [picture for picture in document.pictures if not picture.is_aside]
    if len(pictures) > 1:
        raise ValueError(
            f"The input {name!r}, {path}, holds {len(pictures)} images; save the one that is meant "
            "as a file of its own."
        )
    picture = without_palette(pictures[0])
    if not isinstance(picture.data, np.ndarray):
        picture = replace(picture, data=Watched(picture.data, document.files))
    image = described_picture(picture, path.name)
    return NamedInput(image, file_record(path, document.files), document.files)


def _from_array(name: str, array: Any) -> NamedInput:
    image = ImageWithSpec.of_array(to_pending(array, name), title=f"the input {name!r}")
    return NamedInput(image, {"pixels_sha256": pixel_checksum(image.image)})


def read_inputs(
    recipe: Recipe, given: Mapping[str, Any]
) -> tuple[dict[str, NamedInput], list[str]]:
    """Return the recipe's inputs from paths or arrays, and what the user should be warned of."""
    given, needed = {str(name).lower(): value for name, value in given.items()}, recipe.inputs
    if SOURCE in given:
        raise ValueError(f"The name {SOURCE!r} is that of each file itself; choose another.")
    for name, recorded in needed.items():
        if name not in given:
            known = recorded.get("file") or recorded.get("layer")
            raise ValueError(
                f"The recipe needs the input {name!r}; give it with --input {name}=FILE."
                + (f" It was recorded with {known}." if known else "")
            )
    inputs = {
        name: input_from_file(name, Path(given[name]).expanduser())
        if isinstance(given[name], str | os.PathLike)
        else _from_array(name, given[name])
        for name in needed
    }
    warnings = [
        f"No step takes the input {name!r}, so it is not used."
        for name in given
        if name not in needed
    ]
    warnings += [
        f"The input {name!r} has another checksum than the image that the recipe records."
        for name, own in inputs.items()
        if not own.is_as_recorded(needed[name])
    ]
    warnings += map(str, gaps_of(recipe.incomplete))
    return inputs, warnings
