"""What a step tells the user. A note says what was done, and a warning that it may be wrong."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .._system import listed
from .blocks import Box
from .spec import Grid

_MOST_NAMED_PLANES = 10


class Remark(NamedTuple):
    #: Whole sentences. A warning's last one says what to try.
    text: str
    is_warning: bool = False
    #: The planes concerned, by their indices along an axis. It concerns all if there are none.
    planes: tuple[int, ...] = ()
    axis: int | None = None
    #: If those planes are pages of a document, their numbers in it, counted from 0.
    pages: tuple[int, ...] = ()

    def __str__(self) -> str:
        numbers = [number + 1 for number in self.pages] or self.planes
        if not numbers:
            return self.text
        noun = ("Page" if self.pages else "Plane") + "s" * (len(numbers) > 1)
        counting = "" if self.pages else ", counted from 0"
        return f"{noun} {listed(numbers, _MOST_NAMED_PLANES)}{counting}: {self.text}"

    def on_source(self, grid: Grid) -> Remark:
        """Return it with the planes of the image that its own image lies on so."""
        if self.axis is None:
            return self
        place = grid[self.axis]
        planes = tuple(place.start + plane * place.step for plane in self.planes)
        return self._replace(axis=place.source, planes=planes)

    def with_pages(self, pages: Sequence[int]) -> Remark:
        """Return it for an image whose planes are these pages. A warning names its one page."""
        if self.planes and len(pages) > max(self.planes):
            return self._replace(pages=tuple(pages[plane] for plane in self.planes))
        return self._replace(pages=tuple(pages)) if self.is_warning and len(pages) == 1 else self


def note(text: str) -> Remark:
    return Remark(text)


def warning(text: str, planes: Sequence[int] = (), axis: int | None = None) -> Remark:
    return Remark(text, True, tuple(map(int, planes)), axis)


def merged_remarks(remarks: Iterable[Remark]) -> list[Remark]:
    """Return the warnings and then the notes. Those that differ only in their planes become one."""
    found: dict[tuple[object, ...], Remark] = {}
    for remark in remarks:
        key = remark.text, remark.is_warning, remark.axis, bool(remark.planes), bool(remark.pages)
        known = found.get(key, remark)
        found[key] = known._replace(
            planes=tuple(sorted({*known.planes, *remark.planes})),
            pages=tuple(sorted({*known.pages, *remark.pages})),
        )
    return sorted(found.values(), key=lambda remark: not remark.is_warning)


def remarks_within(remarks: Iterable[Remark], boxes: Sequence[Box]) -> Iterator[Remark]:
    """Yield them without the planes that lie in none of the boxes."""
    for remark in remarks:
        spans = [] if remark.axis is None else [range(*box[remark.axis]) for box in boxes]
        kept = [n for n, plane in enumerate(remark.planes) if any(plane in own for own in spans)]
        if not (spans and remark.planes):
            yield remark
        elif kept:
            pages = tuple(remark.pages[n] for n in kept if remark.pages)
            yield remark._replace(planes=tuple(remark.planes[n] for n in kept), pages=pages)


def warnings_in(remarks: Iterable[Remark]) -> list[str]:
    return [str(remark) for remark in merged_remarks(remarks) if remark.is_warning]


def log_remarks(remarks: Iterable[Remark]) -> None:
    for remark in merged_remarks(remarks):
        level = logging.WARNING if remark.is_warning else logging.INFO
        logging.getLogger("napari_nlfilters").log(level, str(remark))
