"""The images that store one scan: a single one, or the print with its pictures on top."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..._kernels import Array
from .images import Encoded, Images, encoded, encoded_as_given, with_entries
from .mixed import taken_apart
from .scans import INSET, Placed, inset_matrix


class _Picture(NamedTuple):
    image: Encoded
    mask: Encoded | None
    matrix: Array


class Layout(NamedTuple):
    first: Encoded
    pictures: list[_Picture]
    #: Whether it is read as the very samples that were given, with their type and colors.
    is_exact: bool

    @property
    def has_exact_tones(self) -> bool:
        images = self.first, *(own.image for own in self.pictures)
        return any(not (own.is_two_level or own.is_lossy) for own in images)

    def added_to(self, images: Images) -> list[Placed]:
        placed = [Placed(images.add(self.first))]
        for image, mask, matrix in self.pictures:
            masking = {} if mask is None else {"/Mask": images.add(mask)}
            placed.append(
                Placed(images.add(image._replace(kept={**image.kept, **masking})), matrix)
            )
        return placed


def layout_of(
    given: Array,
    compression: str | None,
    as_stencil: bool = False,
    entries: Mapping[str, Any] | None = None,
    may_split: bool = True,
) -> Layout:
    pixels, kept = with_entries(given, entries)
    is_same = (pixels.shape, pixels.dtype) == (given.shape, given.dtype)
    is_lossy = compression == "jpeg" and pixels.itemsize == 1
    if (mixed := taken_apart(pixels, is_lossy) if may_split else None) is None:
        image = encoded_as_given(pixels, compression, as_stencil, kept)
        return Layout(image, [], is_same and not image.is_lossy)
    if compression == "group4":
        raise ValueError(
            "Group 4 holds only black and white, but a page has pictures; leave out "
            "--compression, or give jpeg. The print is then still stored as Group 4."
        )
    # Only one image can stand for the scan in the document's structure.
    own = {key: value for key, value in kept.items() if key != "/StructParent"} | {INSET: True}
    pictures = [
        _Picture(
            encoded_as_given(inset.pixels, compression, False, own, is_picture=True),
            None if inset.shown is None else encoded(~inset.shown, None, as_stencil=True),
            inset_matrix(inset.top, inset.left, inset.pixels.shape, pixels.shape),
        )
        for inset in mixed.insets
    ]
    is_exact = is_same and not any(own.image.is_lossy for own in pictures)
    return Layout(encoded(mixed.paper, None, False, kept), pictures, is_exact)
