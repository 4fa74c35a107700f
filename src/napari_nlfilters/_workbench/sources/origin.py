"""The file that a layer came from, and what its header says that the layer does not."""

from __future__ import annotations

import os
import uuid
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._engine import Axis, Grid, GridAxis, axes_on_grid, same_grid
from ..._io import (
    Arranged,
    Picture,
    Spacing,
    format_of,
    holds,
    ngff_order,
    on_grid,
    read_document,
    with_pages_stacked,
)

if TYPE_CHECKING:
    from napari.layers import Layer

#: The key of the entry in a layer's metadata. It is plain data, which any writer can store.
ORIGIN = "nlfilters_origin"
# Formats that have no header to read on its own are decoded for it, if they are this small.
_DECODED_BYTES = 2**25
_KEPT_HEADERS = 256
_headers: dict[tuple[str, int], tuple[Picture, ...]] = {}


class Origin(NamedTuple):
    path: str
    #: When the file was last changed.
    stamp: int
    #: Those of the layer's array. Their spacing is in samples of the file.
    axes: tuple[Axis, ...] = ()
    series: int = 0
    #: Which of the picture's channels the layer holds, if only one.
    channel: int | None = None
    #: Is shared by the layers that are the channels of one image.
    group: str = ""
    #: Whether another reader opened it, so that the layer lacks the file's look.
    is_foreign: bool = False
    #: How many channels the picture was split into.
    channels: int = 1
    #: That of the array which our reader gave.
    fingerprint: str = ""
    #: The letters of the file's axes that a projection has taken away.
    gone: str = ""

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.length for axis in self.axes)

    @property
    def steps(self) -> tuple[int, ...]:
        """For each axis, how many samples of the file make one."""
        return tuple(int(axis.spacing) for axis in self.axes)

    @property
    def file_header(self) -> Picture | None:
        """The picture without its samples; None if the file has changed or gone."""
        return next(iter(headers(self.path, self.stamp)[self.series :]), None)

    @property
    def header(self) -> Picture | None:
        """As `file_header`, but projected, binned and cut as the layer is."""
        picture = self.file_header
        if picture is None:
            return None
        own, grid, shape = dict(zip(self.letters, self.axes, strict=True)), [], []
        for number, (letter, length) in enumerate(zip(picture.axes, picture.shape, strict=True)):
            if letter in own or letter not in self.gone:
                axis = own.get(letter, Axis(length))
                step = int(axis.spacing)
                start = round(axis.origin - (step - 1) / 2)
                is_clear = letter != "S" and self.letters.count(letter) == 1
                is_cut = is_clear and (start > 0 or axis.length < length // step)
                grid.append(GridAxis(number, step, start if is_cut else None))
                shape.append(axis.length if is_cut else max(length // step, 1))
        if tuple(grid) == same_grid(len(picture.axes)):
            return picture
        return on_grid(picture, (*grid,), np.broadcast_to(np.zeros((), picture.dtype), shape))[0]

    def on_grid(self, grid: Grid, shape: tuple[int, ...]) -> Origin:
        """Return the origin of a result that lies on the layer so."""
        kept = [axis for axis, *_ in grid]
        gone = "".join(letter for n, letter in enumerate(self.letters) if n not in kept)
        return self._replace(axes=axes_on_grid(self.axes, grid, shape), gone=self.gone + gone)


def stamp_of(path: str | Path) -> int:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else 0


def _without_samples(picture: Picture) -> Picture:
    order = picture.axes
    if picture.raw_metadata.zarr and isinstance(picture.data, Arranged) and holds(order):
        order = "".join(order[n] for n in ngff_order(order))  # As other readers see it.
    picture = picture.in_order(order)
    # These would go back to the file, which may be gone by the time that they are wanted.
    raw_metadata = replace(picture.raw_metadata, tags=picture.raw_metadata.tags[:1], zarr=None)
    blank = np.broadcast_to(np.zeros((), picture.dtype), picture.shape)
    return replace(picture, data=blank, pyramid=(), raw_metadata=raw_metadata)


def remember(path: str, stamp: int, pictures: Sequence[Picture]) -> None:
    _headers[path, stamp] = tuple(map(_without_samples, pictures))
    for oldest in list(_headers)[:-_KEPT_HEADERS]:
        del _headers[oldest]


def _pictures_in(path: Path) -> Sequence[Picture]:
    try:
        found = format_of(path)
        is_decoded = found is not None and found.is_decoded_whole
        is_slow = is_decoded and path.stat().st_size > _DECODED_BYTES
        pictures = () if is_slow else with_pages_stacked(read_document(path)).pictures
        return [picture for picture in pictures if not picture.is_aside]
    except (OSError, ValueError):
        return ()


def headers(path: str, stamp: int) -> tuple[Picture, ...]:
    if (path, stamp) not in _headers and stamp == stamp_of(path):
        remember(path, stamp, _pictures_in(Path(path)))
    return _headers.get((path, stamp), ())


def _letters_for(shape: tuple[int, ...], header: Picture, has_file_order: bool) -> str | None:
    """None unless the shapes agree, but for axes of length 1 and one more in front."""
    own = [(axis, n) for axis, n in zip(header.axes, header.shape, strict=True) if n > 1]
    lengths = [n for n in shape if n > 1]
    if len(lengths) == len(own) + 1:  # Several files were opened as a stack.
        own.insert(0, ("Q", lengths[0]))
    outer = [n for axis, n in own if axis not in "YX"]
    if lengths != [n for _, n in own] or not (has_file_order or len(set(outer)) == len(outer)):
        return None
    return "".join(own.pop(0)[0] if n > 1 else "Q" for n in shape)


def array_shape(layer: Layer) -> tuple[int, ...]:
    data = layer.data[0] if getattr(layer, "multiscale", False) else layer.data
    return tuple(getattr(data, "shape", ()))


def from_entry(entry: object, shape: tuple[int, ...]) -> Origin | None:
    """None if the layer has since been given an array of another shape."""
    if not isinstance(entry, dict) or not entry.keys() <= set(Origin._fields):
        return None
    origin = Origin(**entry)._replace(axes=tuple(Axis(*axis) for axis in entry["axes"]))
    return origin if origin.shape == shape else None


def origin_of(layer: Layer) -> Origin | None:
    """Once found for another reader's layer, it is kept in the metadata, where writers see it."""
    shape, source = array_shape(layer), layer.source
    if ORIGIN in layer.metadata or not shape:
        return from_entry(layer.metadata.get(ORIGIN), shape)
    # napari keeps a duplicate's parent as a weak reference.
    while source.path is None and callable(link := source.parent) and (parent := link()):
        source = parent.source
    if source.path is None:
        return None
    path = os.path.abspath(source.path)
    for header in headers(path, stamp := stamp_of(path))[:1]:
        if axes := _letters_for(shape, header, source.reader_plugin in ("napari", "builtins")):
            origin = Origin(path, stamp, tuple(map(Axis, shape, axes)), is_foreign=True)
            layer.metadata[ORIGIN] = origin._asdict()
            return origin
    return None


def is_from_pdf(layer: Layer) -> bool:
    origin = origin_of(layer)
    return bool(origin and (header := origin.file_header) and header.raw_metadata.pdf)


def inherited(source: Layer, result: Layer, grid: Grid) -> dict[str, object]:
    """Return the metadata that gives a result its source's origin. `grid` leaves out colors."""
    origin, shape = origin_of(source), array_shape(result)
    if origin is None:
        return {}
    grid = (*grid, GridAxis(len(origin.axes) - 1))[: len(shape)]
    pairs = zip(grid, shape, strict=True)
    whole = ((axis, step, n) for (axis, step, cut), n in pairs if cut is None)
    if any(axis is not None and origin.shape[axis] // step != n for axis, step, n in whole):
        return {}  # It holds only a part of the source.
    return {ORIGIN: origin.on_grid(grid, shape)._replace(group="")._asdict()}


def group_like(results: Sequence[Layer], sources: Sequence[Layer]) -> None:
    """The results of an image's channels are the channels of another."""
    new = uuid.uuid4().hex
    for result, source in zip(results, sources, strict=True):
        if (origin := origin_of(source)) and origin.group and ORIGIN in result.metadata:
            result.metadata[ORIGIN]["group"] = uuid.uuid5(uuid.UUID(new), origin.group).hex


def calibration(picture: Picture, axes: str) -> dict[str, list[float] | list[str]]:
    """A layer's scale, translate and units for these axes, with one unit for all lengths."""
    # Dots per inch say how to print a picture, not how large its subject is.
    known = {axis: step for axis, step in picture.spacing.items() if step.unit != "in"}
    common = next((known[a].unit for a in "XYZ" if a in known and known[a].is_length), "")
    given = [known.get(axis, Spacing(1, "")) for axis in axes]
    steps = [step.to(common) if step.is_length and common else step for step in given]
    places = [
        picture.origin.get(axis, 0) * step.size / own.size
        for axis, step, own in zip(axes, steps, given, strict=True)
    ]
    return {
        "scale": [
            -step.size if axis in picture.mirrored else step.size
            for axis, step in zip(axes, steps, strict=True)
        ],
        "translate": places,
        "units": [step.long_unit or "pixel" for step in steps],
    }
