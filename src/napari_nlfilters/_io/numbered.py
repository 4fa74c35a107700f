"""Files whose names differ only in numbers, as the planes of one stack."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._engine import Box
from .._kernels import Array
from . import views
from .formats import TIFF, split_name
from .picture import Document, Picture, UnreadableError
from .reading import read_document
from .views import Stack, View, box_shape

_AXIS_WORDS = {"t": "T", "time": "T", "frame": "T", "z": "Z", "c": "C", "ch": "C", "channel": "C"}
_PART_WORDS = "part", "chunk", "segment"
_T = TypeVar("_T")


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


def _word_at_end(text: str) -> str:
    word = re.search(r"([a-z]*)[\W_]*$", text.lower())
    return word[1] if word else ""


def _axis_word(text: str) -> str:
    return word if (word := _word_at_end(text)) in _AXIS_WORDS else ""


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
    #: The last part of a recording may have one frame, and so lack an axis of these.
    axes: str = ""

    def read(self, box: Box) -> Array:
        picture, *others = _pictures_in(self.path)
        picture = picture.in_order(self.axes) if self.axes else picture
        is_alike = (picture.shape, picture.dtype) == (self.shape, self.dtype) and not others
        if not is_alike or not np.array_equal(picture.palette, self.palette):  # type: ignore[arg-type]
            raise UnreadableError(
                f"{self.path.name} differs from the first plane ({self.dtype}, {self.shape}) in "
                "size, type, palette or pages; move it away, or leave out --stack."
            )
        return views.read_box(picture.data, box)


@dataclass(eq=False)
class _Joined(View):
    """Arrays that follow one another along an axis that they have."""

    parts: Sequence[_Member]
    axis: int

    def __post_init__(self) -> None:
        self._starts = [0, *itertools.accumulate(part.shape[self.axis] for part in self.parts)]
        self.shape = _with(self.parts[0].shape, self.axis, self._starts[-1])
        self.dtype = self.parts[0].dtype

    def read(self, box: Box) -> Array:
        (start, stop), found = box[self.axis], []
        for part, (first, last) in zip(self.parts, itertools.pairwise(self._starts), strict=True):
            if first < stop and start < last:
                span = max(start, first) - first, min(stop, last) - first
                found.append(part.read(_with(box, self.axis, span)))
        return np.concatenate(found, self.axis) if found else np.empty(box_shape(box), self.dtype)


def _with(values: tuple[_T, ...], place: int, value: _T) -> tuple[_T, ...]:
    return (*values[:place], value, *values[place + 1 :])


def _pictures_in(path: Path) -> Sequence[Picture]:
    try:
        return read_document(path).pictures
    except (OSError, ValueError) as error:
        raise UnreadableError(f"{path.name}: {error}") from error


def _as_recording(first: Picture, paths: Sequence[Path], word: str) -> Picture | None:
    """Return the files as one longer stack, if they are the parts of one.

    They are if their lengths differ along one axis, or if a word before their numbers says so.
    """
    outer = [axis for axis in first.axes if axis not in "CYXS"]
    if not outer or first.axes.count(outer[0]) > 1:
        return None
    pictures = [first, *(_pictures_in(path)[0] for path in paths[1:])]
    uneven = [axis for axis in outer if len({own.length(axis) for own in pictures}) > 1]
    is_named = word in _PART_WORDS or (_AXIS_WORDS.get(word) == "T" and "T" in outer)
    if uneven[1:] or not (uneven or is_named):
        return None
    letter = uneven[0] if uneven else "T" if "T" in outer else outer[0]
    axis = first.axes.index(letter)
    parts = [
        _Member(
            path,
            _with(first.shape, axis, own.length(letter)),
            first.dtype,
            first.palette,
            first.axes if {*own.axes} <= {*first.axes} else "",
        )
        for path, own in zip(paths, pictures, strict=True)
    ]
    durations = [seconds for own in pictures for seconds in own.durations]
    data = _Joined(parts, axis)
    return replace(
        first,
        data=data,
        durations=durations if letter == "T" and len(durations) == data.shape[axis] else (),
    )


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
    axes = _new_axes(first, parts := _parts(paths[0]), list(values))
    raw = replace(first.raw_metadata, tags=first.raw_metadata.tags[:1], zarr=None)
    first = replace(first, pyramid=(), plane_names=(), raw_metadata=raw)
    word = _word_at_end(parts[next(iter(values)) - 1]) if len(values) == 1 else None
    if word is not None and (picture := _as_recording(first, paths, word)):
        ome = raw.ome and raw.ome._replace(axes="")  # Its planes are no longer those.
        picture = replace(picture, raw_metadata=replace(raw, ome=ome))
    else:
        members = [_Member(path, first.shape, first.dtype, first.palette) for path in paths]
        picture = replace(
            first,
            data=Stack(members, lengths),
            axes=axes + first.axes,
            channels=[*first.channels] * dict(zip(axes, lengths, strict=True)).get("C", 1),
            plane_names=[path.name for path in paths] if set(first.axes) <= set("YXS") else (),
        )
    remarks = [f"read {len(paths)} files as {picture.axes} {picture.shape}"]
    for numbers in values.values():
        steps = np.diff(numbers)
        remarks += [f"its numbers jump after {numbers[steps.argmax()]}"] * bool(np.ptp(steps))
    # Parts of one length cannot be told from separate recordings.
    is_unclear = word is not None and word not in _AXIS_WORDS and "T" in first.axes and axes == "Z"
    doubts = [
        "Each file is a time-lapse, and they are put along z. If they are the parts of one "
        'recording, put "t" or "part" before the number in their names.'
    ] * (is_unclear and picture.axes != first.axes)
    return Document([picture], paths, document.unread, remarks=remarks, warnings=doubts)
