"""Files whose names differ only in numbers, as the planes of one stack."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._engine import Box
from .._kernels import Array
from . import views
from .formats import TIFF, split_name
from .picture import Document, Picture, UnreadableError
from .reading import read_document
from .views import Stack, View

_AXIS_WORDS = {"t": "T", "time": "T", "frame": "T", "z": "Z", "c": "C", "ch": "C", "channel": "C"}


def _parts(path: Path) -> list[str]:
    """Texts and numbers in turn."""
    return re.split(r"(\d+)", split_name(path)[0])


def numbered_groups(paths: Sequence[Path]) -> list[list[Path]]:
    """Each in the order of its numbers."""
    found = defaultdict(list)
    for path in paths:
        found[path.parent, path.suffix.lower(), *_parts(path)[::2]].append(path)
    return [sorted(group, key=lambda p: [*map(int, _parts(p)[1::2])]) for group in found.values()]


def _varying(paths: Sequence[Path]) -> dict[int, list[int]]:
    """The values of each number that changes, by its place among the parts."""
    columns = enumerate(zip(*map(_parts, paths), strict=True))
    values = {place: sorted(set(map(int, column))) for place, column in columns if place % 2}
    return {place: found for place, found in values.items() if len(found) > 1}


def _axis_word(text: str) -> str:
    word = re.search(r"([a-z]*)[\W_]*$", text.lower())
    return word[1] if word and word[1] in _AXIS_WORDS else ""


def stack_name(paths: Sequence[Path]) -> str:
    """The stack's: what the names share, or else their folder's."""
    parts, ending = _parts(paths[0]), split_name(paths[0])[1]
    for place in _varying(paths):
        parts[place - 1] = re.sub(
            rf"(?i)[\W_]*{_axis_word(parts[place - 1])}[\W_]*$", "", parts[place - 1]
        )
        parts[place] = ""
    stem = "".join(parts).strip(" ._-") or paths[0].absolute().parent.name
    return stem + (ending if ending.lower() in TIFF.extensions else ".tif")


@dataclass(eq=False)
class _Member(View):
    """Opened only when it is wanted, and then checked against the first."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]
    palette: Array | None

    def read(self, box: Box) -> Array:
        try:
            picture, *others = read_document(self.path).pictures
        except (OSError, ValueError) as error:
            raise UnreadableError(f"{self.path.name}: {error}") from error
        is_alike = (picture.shape, picture.dtype) == (self.shape, self.dtype) and not others
        if not is_alike or not np.array_equal(picture.palette, self.palette):  # type: ignore[arg-type]
            raise UnreadableError(
                f"{self.path.name} differs from the first plane ({self.dtype}, {self.shape}) in "
                "size, type, palette or pages; move it away, or leave out --stack."
            )
        return views.read_box(picture.data, box)


def _new_axes(first: Picture, parts: Sequence[str], places: Sequence[int]) -> str:
    """A number is named by the word before it. One that has none is z, if z is free."""
    named = [_AXIS_WORDS.get(_axis_word(parts[place - 1]), "") for place in places]
    free = [] if "Z" in (*first.axes, *named) else ["Z"]
    axes = ""
    for letter in reversed(named):
        is_usable = letter and letter not in axes + first.axes
        axes = (letter if is_usable else free.pop(0) if free else "Q") + axes
    return axes


def read_numbered(paths: Sequence[Path]) -> Document:
    document, values = read_document(paths[0]), _varying(paths)
    first, lengths = document.pictures[0], tuple(map(len, values.values()))
    if math.prod(lengths) != len(paths):
        raise UnreadableError(
            f"the numbers in these {len(paths)} names do not fill a stack of "
            f"{' × '.join(map(str, lengths)) or 1}; add the missing files, or leave out --stack."
        )
    axes = _new_axes(first, _parts(paths[0]), list(values))
    picture = replace(
        first,
        data=Stack(
            [_Member(path, first.shape, first.dtype, first.palette) for path in paths], lengths
        ),
        axes=axes + first.axes,
        channels=[*first.channels] * dict(zip(axes, lengths, strict=True)).get("C", 1),
        pyramid=(),
        plane_names=[path.name for path in paths] if set(first.axes) <= set("YXS") else (),
        raw_metadata=replace(first.raw_metadata, tags=first.raw_metadata.tags[:1], zarr=None),
    )
    remarks = [f"read {len(paths)} files as {picture.axes} {picture.shape}"]
    for numbers in values.values():
        steps = np.diff(numbers)
        remarks += [f"its numbers jump after {numbers[steps.argmax()]}"] * bool(np.ptp(steps))
    return Document([picture], paths, document.unread, remarks=remarks)
