"""What a step doubts on each page. It is found as the page is computed, and so costs no pass."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .._kernels import Array
from .blocks import Box
from .rectangles import Rectangle


class Doubt(NamedTuple):
    #: Whole sentences, as in a `Remark`.
    text: str
    #: Where to look, on the step's result.
    places: Sequence[Rectangle] = ()
    is_warning: bool = True


class PageResult(NamedTuple):
    #: The axes are (y, x, color). One color stands for all.
    colors: Array
    doubts: Sequence[Doubt] = ()
    #: If the page has moved: the matrix that takes a place (y, x, 1) to its new one.
    motion: Array | None = None


#: It is told a page's box, its doubts, and its samples before and after the step.
PageListener: TypeAlias = Callable[[Box, Sequence[Doubt], Array, Array], None]


@dataclass(eq=False)
class PageLog:
    """Another process starts with an empty one."""

    doubts: dict[Box, Sequence[Doubt]] = field(default_factory=dict)
    motions: dict[Box, Array] = field(default_factory=dict)
    #: It hears of each page with doubts once.
    listener: PageListener | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def add(self, box: Box, before: Array, result: PageResult) -> None:
        if result.motion is not None:
            self.motions[box] = result.motion
        is_new, self.doubts[box] = box not in self.doubts, result.doubts
        if is_new and result.doubts and self.listener is not None:
            self.listener(box, result.doubts, before, result.colors)
