"""Between a file's recipe, which is for all its channels, and those of one layer for each."""

from __future__ import annotations

from collections.abc import Sequence

from .._catalogue import find_operation
from .._declaring import Level
from ..recipe import Recipe


def _is_level(op: str, name: str) -> bool:
    return isinstance(getattr(find_operation(op).parameters.get(name), "kind", None), Level)


def with_axes_of(recipe: Recipe, old: str, new: str) -> Recipe:
    """For an array with the axes `new`; each step spans those that it spanned among `old`."""

    def moved(axis: object) -> object:
        is_number = isinstance(axis, int) and -len(old) <= axis < len(old)
        letter = old[axis] if is_number and isinstance(axis, int) else str(axis).upper()
        is_clear = len(letter) == 1 and old.count(letter) == new.count(letter) == 1
        return new.index(letter) - len(new) if is_clear else axis

    return Recipe(
        step | {"axes": [*map(moved, step["axes"])]} if isinstance(step.get("axes"), list) else step
        for step in recipe
    )


def for_one(recipe: Recipe, channel: int, count: int) -> Recipe:
    return Recipe(
        {
            name: value[channel]
            if isinstance(value, list) and len(value) == count and _is_level(step["op"], name)
            else value
            for name, value in step.items()
        }
        for step in recipe
    )


def for_all(recipes: Sequence[Recipe]) -> Recipe | None:
    """None if they differ in more than their levels."""
    if len({tuple(frozenset(step) for step in recipe) for recipe in recipes}) > 1:
        return None
    steps = []
    for versions in zip(*recipes, strict=True):
        steps.append(step := dict(versions[0]))
        for name in step:
            values = [version[name] for version in versions]
            if values.count(values[0]) < len(values):
                if not _is_level(step["op"], name) or not all(
                    type(v) in (int, float) for v in values
                ):
                    return None
                step[name] = values
    return Recipe(steps)
