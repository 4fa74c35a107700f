"""The ranges of a crop in words."""

from __future__ import annotations

from .._declaring import Ranges
from .._engine import Arguments, letter_of
from .steps import IMAGE_AXES

_WORDS = {"T": "frames", "Z": "planes", "C": "channels", "S": "colors", "Y": "rows", "X": "columns"}


def worded_ranges(step: Arguments) -> str:
    """Return words such as "planes 3 to 10", as the docks count: only channels from 1."""
    if step.get("ranges") is None:
        return "all"
    pairs, axes = Ranges().check("ranges", step["ranges"]), step.get("axes")
    letters = step.get(IMAGE_AXES, "")

    def word(axis: str | int) -> str:
        letter = letter_of(axis) if isinstance(axis, str) else letters[axis:][:1]
        return _WORDS.get(letter, f"along axis {axis} samples")

    def place(number: int, noun: str) -> str:
        if number >= 0:
            return str(number + (noun == _WORDS["C"]))
        return "the last" if number == -1 else f"{-number - 1} before the last"

    if axes is None:
        words = [*["planes"] * len(pairs), "rows", "columns"][-len(pairs) :]
    else:
        words = [*map(word, axes if isinstance(axes, list) else [axes])]
    return ", ".join(
        f"{noun} {place(start or 0, noun)} to {place((stop or 0) - 1, noun)}"
        for noun, (start, stop) in zip(words, pairs, strict=False)
    )
