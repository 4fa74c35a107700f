"""What a picture says about its planes and channels, for the part of them that a crop keeps."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .picture import Picture
from .raw_metadata import OmeImage

_Item = TypeVar("_Item")


def _cut_ome(ome: OmeImage, kept: Mapping[str, range]) -> OmeImage:
    if not set(ome.axes) <= set("TZCYXS"):  # Other axes are folded into these.
        return ome._replace(axes="")
    image = copy.deepcopy(ome.image)
    for pixels in image.findall("{*}Pixels"):
        for number, channel in enumerate(pixels.findall("{*}Channel")):
            if "C" in kept and number not in kept["C"]:
                pixels.remove(channel)
        for plane in pixels.findall("{*}Plane"):
            places = {letter: int(plane.get(f"The{letter}", 0)) for letter in kept}
            if all(place in kept[letter] for letter, place in places.items()):
                plane.attrib |= {f"The{x}": str(n - kept[x].start) for x, n in places.items()}
            else:
                pixels.remove(plane)
    return ome._replace(image=image)


def with_planes_cut(picture: Picture, spans: Mapping[int, range]) -> Picture:
    """Return the picture with only these places along axes beside its plane, and blank samples."""
    outer = [axis for axis, letter in enumerate(picture.axes) if letter not in "YXS"]
    kept = {picture.axes[axis]: span for axis, span in spans.items()}

    def of_planes(items: Sequence[_Item], axes: Sequence[int]) -> list[_Item]:
        lengths = [picture.shape[axis] for axis in axes]
        if len(items) != math.prod(lengths):
            return []
        places = np.ix_(*(spans.get(axis, range(picture.shape[axis])) for axis in axes))
        return [items[int(n)] for n in np.arange(len(items)).reshape(lengths)[places].ravel()]

    def along(letter: str, items: Sequence[_Item]) -> Sequence[_Item]:
        return of_planes(items, [picture.axes.index(letter)]) if letter in kept else items

    raw, pages = picture.raw_metadata, picture.pages
    shape = [len(spans.get(axis, range(length))) for axis, length in enumerate(picture.shape)]
    return replace(
        picture,
        data=np.broadcast_to(np.zeros((), picture.dtype), shape),
        channels=along("C", picture.channels),
        durations=along("T", picture.durations),
        plane_names=of_planes(picture.plane_names, outer),
        pages=pages._replace(numbers=tuple(of_planes(pages.numbers, outer)) or pages.numbers),
        raw_metadata=replace(
            raw,
            tags=of_planes(raw.tags, outer) or raw.tags[:1],
            ome=raw.ome and _cut_ome(raw.ome, kept),
            has_poster=raw.has_poster and not any(span.start for span in spans.values()),
        ),
    )
