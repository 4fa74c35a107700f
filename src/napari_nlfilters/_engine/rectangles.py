"""Places on a page."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._kernels import Array


class Rectangle(NamedTuple):
    """In pixels. The bottom and the right lie just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def area(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)

    def scaled(self, factor: int, margin: float, shape: tuple[int, ...]) -> Rectangle:
        """Return it with a margin, on a page that is so many times as large and has that shape."""
        low = (max(int((own - margin) * factor), 0) for own in self[:2])
        high = (
            min(int((own + margin) * factor), n) for own, n in zip(self[2:], shape, strict=False)
        )
        return Rectangle(*low, *high)

    def is_near(self, other: Rectangle, gap: float = 0) -> bool:
        above = max(other.top - self.bottom, self.top - other.bottom)
        return max(above, other.left - self.right, self.left - other.right) <= gap

    def moved(self, motion: Array) -> Rectangle:
        """Return the rectangle around it after a matrix has taken each (y, x, 1) to a new place."""
        corners = [(y, x, 1) for y in self[::2] for x in self[1::2]] @ motion[:2].T
        return Rectangle(*map(round, np.append(corners.min(axis=0), corners.max(axis=0))))


def mask_of(rectangles: Iterable[Rectangle], shape: tuple[int, ...]) -> Array:
    """Return which pixels of a page with this shape lie in any of them."""
    mask = np.zeros(shape[:2], bool)
    for own in rectangles:
        mask[own.slices] = True
    return mask


def joined_rectangles(rectangles: Iterable[Rectangle], gap: float = 0) -> list[Rectangle]:
    """Return one rectangle for each group of those that are at most so far apart."""
    found: list[Rectangle] = []
    for own in rectangles:
        while near := [other for other in found if own.is_near(other, gap)]:
            found = [other for other in found if other not in near]
            tops, lefts, bottoms, rights = zip(own, *near, strict=True)
            own = Rectangle(min(tops), min(lefts), max(bottoms), max(rights))
        found.append(own)
    return found
