"""The parameters that say which part of an image is kept."""

from __future__ import annotations

import re
from numbers import Integral
from typing import Any, TypeAlias

from .._engine import axis_number
from .parameters import Kind, Subject, is_sequence

#: The start and the stop of a slice.
Ends: TypeAlias = tuple[int | None, int | None]


def _is_end(value: Any) -> bool:
    return value is None or (isinstance(value, Integral) and not isinstance(value, bool))


def _is_pair(value: Any) -> bool:
    return is_sequence(value) and not isinstance(value, range) and len(value) == 2


class Ranges(Kind):
    """One (start, stop) for each of some axes. A lone pair is for one axis."""

    def check(self, name: str, value: Any, image: Subject | None = None) -> list[Ends]:
        is_lone = _is_pair(value) and all(map(_is_end, value)) and any(x is not None for x in value)
        pairs = []
        for item in [value] if is_lone or not is_sequence(value) else value:
            is_slice = isinstance(item, slice) and item.step in (None, 1)
            pairs.append(
                (item.start, item.stop) if is_slice else [None] * 2 if item is None else item
            )
        if not pairs or not all(_is_pair(pair) and all(map(_is_end, pair)) for pair in pairs):
            raise TypeError(
                f"{name} got {value!r:.80}; give a pair of whole numbers (start, stop) for each "
                "axis, as in [(10, 200), (0, None)]."
            )
        return [(a if a is None else int(a), b if b is None else int(b)) for a, b in pairs]


class RangeAxes(Kind):
    """The axes that the ranges lie on. Unlike a window's, they may be any, and any number."""

    def check(self, name: str, value: Any, image: Subject) -> list[int]:
        shape, names = image.pending.shape, image.pending.axis_names
        listed = value if is_sequence(value) else [value]
        numbers = [axis_number(name, axis, shape, names) for axis in listed]
        if len(set(numbers)) < len(numbers):
            raise ValueError(f"{name} got {value!r}, which names an axis twice; name each once.")
        return numbers


def parse_ranges(name: str, text: str) -> list[list[int | None]]:
    """``3:11`` or ``10:200,:300``."""
    found = [re.fullmatch(r"(-?\d+)?:(-?\d+)?", part.strip()) for part in text.split(",")]
    if not all(found):
        raise ValueError(
            f"{name} got {text!r}; give START:STOP for each axis, as in {name}=10:200,0:300. They "
            "are counted from 0, and STOP is the first that is left out."
        )
    return [[None if end is None else int(end) for end in own.groups()] for own in found if own]
