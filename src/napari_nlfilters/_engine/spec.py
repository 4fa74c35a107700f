"""What is known of an image without reading its samples."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from .._kernels import DType
from .blocks import Box
from .layout import ChannelAxis, Layout, axis_number

ImageKind: TypeAlias = Literal["intensity", "mask", "labels", "palette"]

#: The letter of an axis whose meaning is not known.
UNKNOWN = "Q"
_LETTERS = {
    **dict.fromkeys(("c", "ch", "channel", "channels"), "C"),
    **dict.fromkeys(("t", "time", "frame", "frames", "timepoint"), "T"),
    **{"z": "Z", "y": "Y", "x": "X", "image": "R", "phase": "P"},
}
KNOWN_LETTERS = frozenset(_LETTERS.values())


def letter_of(name: object) -> str:
    """Return the letter for an axis name such as "z", "Channel" or "time (s)"."""
    return _LETTERS.get(re.split(r"[ (\[]", str(name).lower())[0], UNKNOWN)


def beside_frames(layout: Layout, given: object, names: Sequence[Hashable]) -> Layout:
    """Return a default layout whose plane leaves out the given axis of frames, or else time."""
    letters = [*map(letter_of, names)]
    axis = letters.index("T") if "T" in letters else None
    if given is not None:
        axis = axis_number("axis", given, layout.shape, names)
    free = [a for a in range(len(layout.shape)) if a not in (axis, layout.channel_axis)]
    return replace(layout, axes=tuple(free[-2:])) if axis in layout.axes and free[1:] else layout


class GridAxis(NamedTuple):
    """How one axis of a result lies on the image that it was computed from."""

    #: The number of that image's axis, or None for a new axis.
    source: int | None
    #: How many samples of that axis make one sample of the result.
    step: int = 1
    #: If the result shows only a part of that axis, the sample at which the part starts.
    cut: int | None = None

    @property
    def start(self) -> int:
        return self.cut or 0

    @property
    def offset(self) -> float:
        """The index in the source at which the middle of the result's first sample lies."""
        return self.start + (self.step - 1) / 2


Grid: TypeAlias = tuple[GridAxis, ...]


def same_grid(ndim: int) -> Grid:
    return tuple(map(GridAxis, range(ndim)))


def composed(outer: Grid, inner: Grid) -> Grid:
    """Return the grid of a result of a result, which lies on the first image."""

    def on_first(own: GridAxis, under: GridAxis) -> GridAxis:
        is_whole = own.cut is None and under.cut is None
        cut = None if is_whole else under.start + under.step * own.start
        return GridAxis(under.source, under.step * own.step, cut)

    return tuple(own if own.source is None else on_first(own, inner[own.source]) for own in outer)


class Axis(NamedTuple):
    length: int
    #: What it holds: T, Z, C, Y, X, S for the samples of a color, and others as tifffile has them.
    letter: str = UNKNOWN
    spacing: float = 1.0
    #: The unit of `spacing` and `origin`. It is empty if there is none.
    unit: str = ""
    #: Where the middle of the first sample lies.
    origin: float = 0.0
    #: Whether it has length 1 and only keeps a layer's other axes on their sliders.
    is_placeholder: bool = False
    #: For each cut so far, where it starts in the axis before that, and that one's length.
    cut_from: tuple[tuple[int, int], ...] = ()


def axes_on_grid(axes: Sequence[Axis], grid: Grid, shape: Sequence[int]) -> tuple[Axis, ...]:
    """Return the axes of a result with this shape, which lies on an image with these axes."""

    def moved(place: GridAxis, length: int) -> Axis:
        if place.source is None:
            return Axis(length)
        old = axes[place.source]
        origin = old.origin + place.offset * old.spacing
        cuts = [*old.cut_from, *([] if place.cut is None else [(0, old.length)])]
        return old._replace(
            length=length,
            spacing=old.spacing * place.step,
            origin=origin,
            cut_from=tuple((start + place.start, n) for start, n in cuts if place.step == 1),
        )

    return tuple(map(moved, grid, shape))


@dataclass(frozen=True)
class ImageSpec:
    axes: tuple[Axis, ...]
    dtype: DType
    kind: ImageKind = "intensity"
    #: As the filters take it.
    channel_axis: ChannelAxis = "auto"
    #: The channels that hold opacity, where `channel_axis` does not say so.
    alpha: tuple[int, ...] = ()
    #: If the image is one channel of another: its number, and how many there are.
    channel: tuple[int, int] | None = None
    #: If its planes are pages of a document: their numbers in that, and how many it has.
    pages: tuple[int, ...] = ()
    page_count: int = 0
    #: Its number among the images of its file, or else those of its pages, and how many there are.
    images: tuple[int, ...] = (0,)
    image_count: int = 1
    #: As its file has them, also if it is one of those channels. It is empty if there are none.
    channel_names: tuple[str, ...] = ()
    #: If the samples are floats that were converted from integers, the type that those had.
    #: Floats have another rule for their value range, which is black and white.
    range_dtype: DType | None = None
    #: If the samples are floats only until a later step rounds them, the type that they then get.
    rounded_dtype: DType | None = None
    #: Whether a value means what it meant in the recipe's input, so that contrast limits fit both.
    has_source_range: bool = True
    #: What messages call the image.
    title: str = "the image"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.length for axis in self.axes)

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    @property
    def page_axis(self) -> int | None:
        """The axis along which a document's pages follow one another."""
        is_book = self.pages and self.letters[0] not in "YX" and len(self.pages) == self.shape[0]
        return 0 if is_book else None

    def on_grid(self, grid: Grid, shape: Sequence[int]) -> ImageSpec:
        """Return the description of a result with this shape, which lies on the image so."""
        channel_axis = self.channel_axis
        if isinstance(channel_axis, int):
            channel_axis = axis_on_grid(channel_axis, len(self.axes), grid)
        elif channel_axis == "rgb" and axis_on_grid(-1, len(self.axes), grid) is None:
            channel_axis = None
        elif channel_axis == "rgb" and not keeps_colors(grid[-1], shape[-1]):
            channel_axis = -1
        pages = self.pages
        for place, length in zip(grid, shape, strict=True):
            if place.cut is not None and place.step == 1 and place.source == self.page_axis:
                pages = pages[place.cut : place.cut + length]
        axes = axes_on_grid(self.axes, grid, shape)
        return replace(self, axes=axes, channel_axis=channel_axis, pages=pages)


def keeps_colors(place: GridAxis, length: int) -> bool:
    """Return whether a color's samples, which lie so, have lost nothing but their alpha."""
    return place.cut is None or (place.cut, length) == (0, 3)


def axis_on_grid(axis: int, ndim: int, grid: Grid) -> int | None:
    """Return a source axis' number in the result, counted from the end, or None if it has gone."""
    sources = [place.source for place in grid]
    return sources.index(axis % ndim) - len(grid) if axis % ndim in sources else None


def box_on_grid(box: Box, grid: Grid, shape: tuple[int, ...]) -> Box:
    """Return the part of a result that covers this box of its source, and all of its new axes."""
    spans = []
    for place, length in zip(grid, shape, strict=True):
        axis, step, _ = place
        start, stop = (0, length * step) if axis is None else (n - place.start for n in box[axis])
        first = min(max(start, 0) // step, length - 1)
        last = min(max(-(-stop // step), first + 1), length)
        spans.append((first, first if start == stop else last))
    return tuple(spans)


def names_on_grid(names: Sequence[Hashable], grid: Grid, new: str) -> tuple[Hashable, ...]:
    """Return the result's axis names, or none if the image has none."""
    return tuple(new if p.source is None else names[p.source] for p in grid) if names else ()
