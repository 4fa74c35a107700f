"""Between a file's recipe, which is for all its channels, and those of one layer for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._catalogue import find_operation
from .._declaring import Level, Table
from ..recipe import Recipe


def _rank_of_one(op: str, name: str) -> int | None:
    """How many axes one channel's value has, for a parameter that may have one for each."""
    kind = getattr(find_operation(op).parameters.get(name), "kind", None)
    return 0 if isinstance(kind, Level) else 2 if isinstance(kind, Table) else None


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
            if np.ndim(value) - 1 == _rank_of_one(step["op"], name) and len(value) == count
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
                shapes = {np.shape(value) if value is not None else None for value in values}
                rank = _rank_of_one(step["op"], name)
                if len(shapes) > 1 or np.ndim(values[0]) != rank:
                    return None
                step[name] = values
    return Recipe(steps)
