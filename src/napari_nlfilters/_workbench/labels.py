"""Filtering a Labels layer, whose numbers no filter may mix."""

from __future__ import annotations

import numpy as np

from .._catalogue import find_operation, operations
from .._engine import Arguments
from ..recipe import Recipe


def _without_means(step: Arguments) -> Arguments:
    """The median of an even count is a mean, so the upper middle value stands in for it."""
    footprint = step.get("footprint", "square")
    is_even = not isinstance(footprint, str) and np.count_nonzero(footprint) % 2 == 0
    if step["op"] == "median" and (is_even or step.get("mode") == "ignore"):
        return step | {"op": "percentile", "percent": 50}
    return step


def suits_labels(op: str) -> bool:
    return find_operation(op).keeps_labels


def for_labels(recipe: Recipe, name: str) -> Recipe:
    """The recipe in a form that gives only labels which the layer has, or 0."""
    for step in recipe:
        if not step.get("enabled", True):
            continue
        if not suits_labels(step["op"]):
            *others, last = (op.title for op in operations().values() if op.keeps_labels)
            raise TypeError(
                f"{name} holds labels, which {find_operation(step['op']).title} does not suit. "
                f"Choose {', '.join(others)} or {last}; or select an image, with the labels as "
                "its region."
            )
        if step.get("mode") == "constant" and step.get("cval", 0) != 0:
            raise ValueError(f"cval got {step['cval']}, which could become a new label; give 0.")
    return Recipe(map(_without_means, recipe))
