"""What the page steps of a plan have doubted so far, by the pages of its source."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from .._declaring import remark_of
from .._engine import Box, Doubt, Grid, Layout, PageLog, Rectangle, Remark, box_on_grid, overlap
from .._kernels import Array


class PageDoubt(NamedTuple):
    remark: Remark
    #: The number of the step that has it.
    step: int
    #: Where to look, on the result and on the source.
    places: Sequence[Rectangle]
    source_places: Sequence[Rectangle] = ()


#: It is told a page's doubts, and its samples before and after their step, which the places are on.
DoubtListener: TypeAlias = Callable[[Sequence[PageDoubt], Array, Array], None]


class WatchedStep(NamedTuple):
    number: int
    log: PageLog
    layout: Layout
    #: How its image lies on the source, and the pages of a document that the source's planes are.
    grid: Grid
    pages: Sequence[int]

    def placed(self, doubt: Doubt, page: Box) -> PageDoubt:
        remark = remark_of(doubt, page, self.layout).on_source(self.grid).with_pages(self.pages)
        if len(self.pages) == 1:  # Each page of a file may have other notes.
            remark = remark._replace(pages=tuple(self.pages))
        return PageDoubt(remark, self.number, doubt.places)

    def tell(self, listener: DoubtListener) -> None:
        self.log.listener = lambda page, doubts, before, after: listener(
            [self.placed(doubt, page) for doubt in doubts], before, after
        )

    def seen(self, shown: Box | None) -> list[Box]:
        box = shown and box_on_grid(shown, self.grid, self.layout.shape)
        return [page for page in [*self.log.doubts] if box is None or overlap(page, box)]


def doubts_of(steps: Sequence[WatchedStep], shown: Box | None) -> Iterator[PageDoubt]:
    """Yield those of the pages in a box of the source, or of all. Other steps may turn a page."""
    for number, step in enumerate(steps):
        for page in step.seen(shown):
            motions = [own.log.motions.get(page, np.eye(3)) for own in steps]
            onward = reduce(np.matmul, reversed(motions[number + 1 :]), np.eye(3))
            back = np.linalg.inv(reduce(np.matmul, reversed(motions[: number + 1])))
            for doubt in step.log.doubts[page]:
                yield step.placed(doubt, page)._replace(
                    places=[own.moved(onward) for own in doubt.places],
                    source_places=[own.moved(back) for own in doubt.places],
                )
