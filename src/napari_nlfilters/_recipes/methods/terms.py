"""The parts from which the sentence for one step is made: its sizes, images and citations."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._catalogue import find_operation
from ..._declaring import SOURCE, Reference
from ..._engine import Arguments
from ..records import FRAMES, Record
from ..steps import IMAGE_AXES, arguments_of
from .axes import KnownAxes, axis_letter, filtered_letters
from .values import joined, with_and

AXIS_WORDS = {"T": "time", "Z": "z", "Y": "y", "X": "x", "C": "the channels"}
#: Keeps the place of the filtered axes in a clause, which channels may share with other axes.
ALONG = "\0"
#: What one sample is called along these axes.
_SAMPLES = {"T": "frame", "Z": "plane", "ZYX": "voxel"}
COUNTED_FROM_1 = " (counted from 1)"


def counted(count: Any, noun: str) -> str:
    return f"{joined(count, ' × ')} {noun}{'s' * (not np.array_equal(count, 1))}"


def along(letters: Sequence[str]) -> str:
    if all(letter in AXIS_WORDS for letter in letters):
        return f" along {with_and([AXIS_WORDS[letter] for letter in letters])}"
    return f" in {len(letters)}-D" if letters[1:] else " along one axis"


def _short_citation(reference: str) -> str:
    """Return "Ko and Lee, 1991" for "Ko, S.-J. and Lee, Y. H. (1991). The title." """
    authors, year = re.split(r" \(|\)", reference)[:2]
    names = re.findall(r"([^\W\d]{2,}), [A-Z]\.", authors)
    return f"{f'{names[0]} et al.' if names[2:] else with_and(names)}, {year}"


class Terms:
    """Reading an argument by ``terms[name]`` marks it as told, so that it is not listed again."""

    def __init__(self, step: Arguments, known: KnownAxes, record: Record) -> None:
        self.channels = known.channels
        self.step, self.operation = step, find_operation(step["op"])
        self.given = self.operation.defaults | arguments_of(step)
        self.letters = step.get(IMAGE_AXES, known.letters)
        self.axes = filtered_letters(step, self.letters)
        self.has_channels = "C" in self.letters or any("channels" in x for x in record.steps)
        #: Whether the step is from the record of a result, which holds the automatic values too.
        self.has_run = record.version is not None
        self.told: set[str] = set()
        #: Phrases that the sentence lists before the settings, as in "with a light background".
        self.extras: list[str] = []
        self.references = self.operation.references_for(self.given)
        self._spacing, self._inputs = known.spacing, record.inputs

    def __getitem__(self, name: str) -> Any:
        self.told.add(name)
        return self.given.get(name)

    def skip(self, *names: str) -> None:
        self.told.update(names)

    @property
    def cite(self) -> str:
        return f" ({'; '.join(map(_short_citation, self.references))})" if self.references else ""

    @property
    def along(self) -> str:
        return ALONG

    @property
    def worded_axes(self) -> str:
        """The filtered axes, unless they are those of the plane."""
        is_usual = self.axes == ["Y", "X"] or not self.operation.takes("axes")
        return "" if is_usual else along(self.axes)

    def letter(self, name: str) -> str:
        return axis_letter(self[name] or 0, self.letters)

    @property
    def frame(self) -> str:
        """What one image of the series is called."""
        is_time = self["axis"] is None and "T" in self.letters
        return "z-plane" if not is_time and self.letter("axis") == "Z" else "frame"

    def length(self, value: Any, axes: Sequence[str] = ()) -> str:
        """Return text such as "2 pixels (0.2 µm)". A list has one size for each axis."""
        axes = axes or self.axes
        text = counted(value, _SAMPLES.get("".join(axes), "pixel"))
        # Dots per inch say how to print a picture, not how large its subject is.
        sides = [self._spacing.get(letter) for letter in axes]
        known = [side for side in sides if side and side.long_unit and side.unit != "in"]
        if len(known) < len(axes) or np.size(value) not in (1, len(axes)):
            return text
        pairs = zip(np.broadcast_to(value, len(known)).tolist(), known, strict=True)
        sizes = [(joined(float(f"{n * side.size:.3g}"), ""), side.unit) for n, side in pairs]
        if len(set(sizes)) == 1 and not np.ndim(value):
            sizes = sizes[:1]
        if len({unit for _, unit in sizes}) == 1:
            return f"{text} ({' × '.join(size for size, _ in sizes)} {sizes[0][1]})"
        return f"{text} ({' × '.join(map(' '.join, sizes))})"

    def is_image(self, name: str) -> bool:
        return isinstance(self[name], Mapping)

    def image(self, name: str, kind: str = "a second image", frames: str = "") -> str:
        """Return text such as "a dark image (dark.tif)". `frames` names those that are averaged."""
        key, channel = Reference.parse(name, self[name])
        known = self._inputs.get(key, {})
        title = "the unprocessed image" if key == SOURCE else known.get("file", known.get("layer"))
        if frames and known.get(FRAMES):
            kind = f"the mean of {known[FRAMES]} {frames}"
        if channel is not None and not title:
            return f"channel {channel + 1} of {kind}"
        if channel is not None:
            title = f"channel {channel + 1} of {title}"
        if key == SOURCE and kind == "a second image":
            return str(title)
        return f"{kind} ({title})" if title else kind
