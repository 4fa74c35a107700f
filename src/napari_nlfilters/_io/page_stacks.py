"""Pages that belong together: several files as one book, and a book's pages along a slider."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._engine import Box, slices
from .._kernels import Array
from .picture import Document, Pages, Picture, UnreadableError
from .reading import read_document
from .views import Pixels, Stack, View, read_box

#: With more different sizes than this, pages that differ by at most the factor share a stack.
_MOST_STACKS, _SIMILAR = 8, 1.25


@dataclass(eq=False)
class _Reread(View):
    """One image of a file that is decoded whole, so that a book's pages are not all in memory."""

    path: Path
    number: int
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]

    def read(self, box: Box) -> Array:
        return read_box(read_document(self.path).pictures[self.number].data, box)


def read_as_book(paths: Sequence[Path]) -> Document:
    """Return the images of all these files, in their order."""
    pictures, unread, remarks = list[Picture](), list[str](), [f"joined {len(paths)} files"]
    for path in paths:
        try:
            document = read_document(path)
        except (OSError, ValueError) as error:
            raise UnreadableError(f"{path.name}: {error}") from error
        unread += document.unread
        remarks += [f"{path.name}: {remark}" for remark in document.remarks]
        for number, picture in enumerate(document.pictures):
            data = _Reread(path.absolute(), number, picture.shape, picture.dtype)
            pictures.append(replace(picture, data=data, pyramid=()))
    pictures = [replace(own, pages=Pages((n,), len(pictures))) for n, own in enumerate(pictures)]
    return Document(pictures, paths, unread, remarks=remarks)


def _margins(length: int, full: int) -> tuple[int, int]:
    return (full - length) // 2, (full - length + 1) // 2


@dataclass(eq=False)
class _Padded(View):
    """A page in the middle of a larger one. Its edge is repeated, so that it has no new one."""

    data: Pixels
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        self.dtype = self.data.dtype

    def read(self, box: Box) -> Array:
        margins = [*map(_margins, self.data.shape, self.shape)]
        return np.pad(read_box(self.data), margins, "edge")[slices(box)]


def _largest_shape(pages: Sequence[Pixels]) -> tuple[int, ...]:
    return tuple(map(max, zip(*(page.shape for page in pages), strict=True)))


def unpadded(plane: Array, pages: Sequence[Pixels], number: int) -> Array:
    """Return the part of a stack's plane that is this page. The plane may have been binned."""
    box = []
    for axis, full in enumerate(_largest_shape(pages)[:2]):
        before, after = _margins(pages[number].shape[axis], full)
        length = plane.shape[axis]
        box.append((before * length // full, length - after * length // full))
    return plane[slices(box)]


def _groups(pictures: Sequence[Picture], factor: float) -> list[list[Picture]]:
    groups: list[list[Picture]] = []
    for picture in pictures:
        for group in groups:
            first = group[0]
            if (first.axes, first.dtype) == (picture.axes, picture.dtype) and all(
                max(a, b) <= factor * min(a, b)
                for a, b in zip(first.shape, picture.shape, strict=True)
            ):
                group.append(picture)
                break
        else:
            groups.append([picture])
    return groups


def _stacked(group: Sequence[Picture]) -> Picture:
    first, sources = group[0], [own.raw_metadata.pdf for own in group if own.raw_metadata.pdf]
    if not group[1:]:
        return first
    pages = [own.data for own in group]
    shape, numbers = _largest_shape(pages), tuple(own.numbers[0] for own in sources)
    return replace(
        first,
        data=Stack([x if x.shape == shape else _Padded(x, shape) for x in pages], (len(pages),)),
        axes=f"R{first.axes}",
        pages=first.pages._replace(numbers=numbers),
        name=f"pages {numbers[0] + 1} to {numbers[-1] + 1}",
        raw_metadata=replace(
            first.raw_metadata, pdf=sources[0]._replace(numbers=numbers, scans=(*pages,))
        ),
    )


def with_pages_stacked(document: Document) -> Document:
    """Return a PDF with its pages of one kind and size as one picture, and others as they are."""
    pictures, remarks = document.pictures, [*document.remarks]
    if not all(picture.raw_metadata.pdf for picture in pictures):
        return document.numbered()
    if len(groups := _groups(pictures, 1)) > _MOST_STACKS:
        groups = _groups(pictures, _SIMILAR)
        remarks.append("its smaller pages are shown padded, and get their size back in a saved PDF")
    # napari selects the last layer, which should hold most of the book.
    return replace(document, pictures=[*map(_stacked, sorted(groups, key=len))], remarks=remarks)
