"""The planes or pages that a step is limited to, as a step writes them and as an image has them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from .._declaring import Number
from .._engine import UNKNOWN, Box, ImageSpec

#: The first and the last number of each. None for the last means up to the end.
Ranges: TypeAlias = tuple[tuple[int, int | None], ...]
#: What the places along these axes are called.
PLACES = {"T": "frame", "Z": "z-plane", "C": "channel", "Y": "row", "X": "column"}
_ALL: Ranges = ((0, None),)
_FIRST: Ranges = ((0, 0),)
_PART = re.compile(r"([a-z]?)(all|\d+(-\d*)?(,\d+(-\d*)?)*)")
_FORMS = 'give numbers as in [0, 3], or text as in "2-5", "8-", "not 0,3" or "t3/z0-4"'


def _ranges(text: str) -> Ranges:
    found = []
    for item in ["0-"] if text == "all" else text.split(","):
        first, is_range, last = item.partition("-")
        found.append((int(first), int(last) if last else None if is_range else int(first)))
    return tuple(found)


def _text(ranges: Ranges, first_number: int = 0, to: str = "-", end: str = "") -> str:
    def item(first: int, last: int | None) -> str:
        rest = "" if last == first else to + (end if last is None else str(last + first_number))
        return f"{first + first_number}{rest}"

    return ("," if to == "-" else ", ").join(itertools.starmap(item, ranges))


def plane_axes(letters: str) -> list[int]:
    """Return the axes along which planes follow one another, counted from the end."""
    free = [axis for axis in range(-len(letters), 0) if letters[axis] not in "CS"]
    named = [axis for axis in free if letters[axis] not in "YX"]
    return named if len(named) == len(free) - 2 else free[:-2]


class Planes(NamedTuple):
    #: For each axis, its letter or nothing, and the numbers along it.
    parts: tuple[tuple[str, Ranges], ...]
    #: Whether all other planes are meant.
    is_inverted: bool = False

    @classmethod
    def parse(cls, value: Any) -> Planes:
        if not isinstance(value, str):
            given = value if isinstance(value, list) else [value]
            numbers = [Number(0, integer=True).scalar("planes", number) for number in given]
            if not numbers:
                raise ValueError(f"planes got an empty list; {_FORMS}.")
            return cls((("", tuple((number, number) for number in numbers)),))
        text, is_inverted = re.subn(
            r"^(not|allbut)", "", re.sub(r"\s+(?!\d)|(?<!\d)\s+", "", value.lower())
        )
        matches = [_PART.fullmatch(part) for part in text.split("/")]
        parts = tuple((own[1].upper(), _ranges(own[2])) for own in matches if own)
        named = [letter for letter, _ in parts if letter not in ("", UNKNOWN)]
        is_clear = len({bool(letter) for letter, _ in parts}) == 1 and len(set(named)) == len(named)
        rises = all(last is None or first <= last for _, own in parts for first, last in own)
        if not (all(matches) and is_clear and rises) or {"C", "S"} & set(named):
            raise ValueError(f"planes got {value!r}; {_FORMS}. They are counted from 0.")
        return cls(parts, bool(is_inverted))

    @classmethod
    def along(cls, ranges: dict[int, Ranges], letters: str, is_inverted: bool = False) -> Planes:
        """Return those with these numbers along these axes, which are counted from the end."""
        if [*ranges] == plane_axes(letters) and len(ranges) == 1:
            return cls(tuple(("", own) for own in ranges.values()), is_inverted)
        # An axis without a name is told by its place among those without.
        axes = [
            a for a in range(-len(letters), max(ranges) + 1) if a in ranges or letters[a] == UNKNOWN
        ]
        return cls(tuple((letters[axis], ranges.get(axis, _ALL)) for axis in axes), is_inverted)

    @classmethod
    def of_box(cls, box: Box, spec: ImageSpec) -> Planes:
        """Return the one plane of an image that a box holds."""
        leading = plane_axes(spec.letters)
        numbers = {
            number: start
            for number, (start, stop), axis in zip(range(-len(box), 0), box, spec.axes, strict=True)
            if stop - start == 1 and (axis.length > 1 or number in leading)
            if axis.letter not in "CS" and not axis.is_placeholder
        }
        if not numbers:  # The image is one page.
            return cls.parse([*spec.pages, 0][0])
        if [*numbers] == leading and len(spec.pages) == spec.shape[leading[0]]:
            numbers = {axis: spec.pages[number] for axis, number in numbers.items()}
        return cls.along({axis: ((n, n),) for axis, n in numbers.items()}, spec.letters)

    @property
    def value(self) -> list[int] | str:
        """As a step holds it."""
        (letter, ranges), *others = self.parts
        if not (letter or others or self.is_inverted) and all(a == b for a, b in ranges):
            return [first for first, _ in ranges]
        parts = (own.lower() + ("all" if r == _ALL else _text(r)) for own, r in self.parts)
        return "not " * self.is_inverted + "/".join(parts)

    def worded(self, first_number: int = 0, noun: str = "plane") -> str:
        """Return words such as "planes 2 to 5", or "all but z-plane 3 of frame 1"."""
        parts = [(letter, own) for letter, own in self.parts if own != _ALL] or self.parts

        def part(letter: str, own: Ranges) -> str:
            plural = "s" * (len(own) > 1 or own[0][0] != own[0][1])
            numbers = _text(own, first_number, " to ", "the last")
            return f"{PLACES.get(letter, noun)}{plural} {numbers}"

        return "all but " * self.is_inverted + " of ".join(part(*own) for own in parts[::-1])

    def among(self, pages: Sequence[int]) -> list[int]:
        """Return those of a document's pages that are meant."""
        return [page for page in pages if _is_in(self.parts[0][1], page) != self.is_inverted]

    def by_axis(self, letters: str, lengths: Sequence[int] = ()) -> dict[int, Ranges]:
        """Return the numbers along each axis that is limited, counted from the end."""
        if not self.parts[0][0]:
            axes = plane_axes(letters)
            if len(axes) > len(self.parts) and lengths:
                axes = [axis for axis in axes if lengths[axis] > 1] or axes[-1:]
            if len(axes) != len(self.parts):
                example = "/".join(f"{letters[axis].lower().strip('q')}0" for axis in axes)
                advice = f'give a part for each, as in "{example}"' if axes else "leave it out"
                raise ValueError(
                    f"planes got {self.value!r}, but an image with the axes {letters} has "
                    f"{len(axes)} axes beside its plane; {advice}."
                )
            return {axis: own for axis, (_, own) in zip(axes, self.parts, strict=True)}
        found: dict[int, Ranges] = {}
        for letter, own in self.parts:
            free = (a for a in range(-len(letters), 0) if letters[a] == letter and a not in found)
            if (axis := next(free, None)) is None:
                raise ValueError(
                    f"planes got {self.value!r}, but an image with the axes {letters} has no axis "
                    f"{letter.lower()}. Name one of its own, or leave the letter out."
                )
            found[axis] = own
        return found

    def recounted(
        self, old: str, new: str, moved: Callable[[int], int], lengths: Sequence[int] = ()
    ) -> Planes:
        """Return them for other letters, where `moved` gives each axis' new number."""
        is_plain = len(self.parts) == 1 and self.parts[0][0] in ("", "R")
        counts = [len(plane_axes(letters)) for letters in (old, new)]
        if is_plain and (max(counts) <= 1 or not counts[0]):  # An image with none is one page.
            return self
        limited = {a: own for a, own in self.by_axis(old, lengths).items() if own != _ALL}
        ranges = {}
        for axis, own in limited.items():
            try:
                ranges[moved(axis)] = own
            except ValueError:
                if own != _FIRST:  # A file leaves out an axis that has only this plane.
                    raise
        if ranges:
            return Planes.along(dict(sorted(ranges.items())), new, self.is_inverted)
        return Planes((("", _ALL),) * max(counts[1], 1), self.is_inverted) if limited else self

    def boxes(self, spec: ImageSpec, letters: str) -> list[Box]:
        """Return the separate parts of an image that they are."""
        whole, leading = [[(0, length)] for length in spec.shape], plane_axes(letters)
        if not leading and len(self.parts) == 1 and self.parts[0][0] in ("", "R"):
            is_named = _holds(self.parts[0][1], [*spec.pages, 0][0], spec, spec.page_count or 1)
            return list(itertools.product(*whole)) if is_named != self.is_inverted else []
        others: list[Box] = []
        for axis, ranges in self.by_axis(letters, spec.shape).items():
            are_pages = [axis] == leading and len(spec.pages) == spec.shape[axis]
            numbers = spec.pages if are_pages else range(spec.shape[axis])
            count = spec.page_count if are_pages else len(numbers)
            flags = [_holds(ranges, number, spec, count) for number in numbers]
            whole[axis] = _runs([not flag for flag in flags])
            others += itertools.product(*whole)
            whole[axis] = _runs(flags)
        return others if self.is_inverted else list(itertools.product(*whole))


def _holds(ranges: Ranges, number: int, spec: ImageSpec, count: int) -> bool:
    if (highest := max(last or first for first, last in ranges)) >= count:
        raise ValueError(
            f"planes got {highest}, but {spec.title} has {count} "
            f"{'page' if spec.pages else 'plane'}(s) there, which are counted from 0."
        )
    return _is_in(ranges, number)


def _is_in(ranges: Ranges, number: int) -> bool:
    return any(first <= number and (last is None or number <= last) for first, last in ranges)


def _runs(flags: Sequence[bool]) -> list[tuple[int, int]]:
    runs = itertools.groupby(range(len(flags)), flags.__getitem__)
    spans = ([*indices] for is_set, indices in runs if is_set)
    return [(span[0], span[-1] + 1) for span in spans]
