"""A file as one or more images, each with what the file says about it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._engine import Axis, looks_like_rgb
from .._kernels import Array
from . import views
from .raw_metadata import RawMetadata, Storage
from .units import Spacing
from .views import Arranged, Converted, Pixels

#: The name under which files record a recipe, as JSON.
RECIPE_KEY = "nlfilters_recipe"

ColorModel: TypeAlias = Literal["grey", "rgb", "cmyk", "lab", "ycbcr"]
COLOR_COUNTS: dict[ColorModel, int] = {"grey": 1, "rgb": 3, "cmyk": 4, "lab": 3, "ycbcr": 3}


class UnreadableError(ValueError):
    """Its message follows the file's name."""


class UnknownFormatError(UnreadableError):
    """The file may be sound, but no reader here knows its format."""


class OnlyFiguresError(UnreadableError):
    """A sound PDF has large images, but they are figures on typeset pages."""


class Samples(NamedTuple):
    """What the samples along the axis S mean. Lab's a and b are offset by half their range."""

    model: ColorModel = "grey"
    #: Those that the file calls opacity.
    alpha: tuple[int, ...] = ()
    is_premultiplied: bool = False

    @classmethod
    def usual(cls, count: int) -> Samples:
        """Grey or RGB, and alpha if one sample is left."""
        return cls("rgb" if count in (3, 4) else "grey", (count - 1,) if count in (2, 4) else ())


class Channel(NamedTuple):
    name: str = ""
    #: The colours from the lowest level to the highest, as (n, 3) uint16.
    lut: Array | None = None
    #: The values that are shown as the first colour and the last.
    limits: tuple[float, float] | None = None
    #: In nanometres.
    excitation: float | None = None
    emission: float | None = None


class Pages(NamedTuple):
    """Which pages of its document a picture's planes are, counted from 0, and how many that has."""

    numbers: tuple[int, ...] = ()
    total: int = 0


@dataclass(frozen=True, eq=False)
class Picture:
    data: Pixels
    #: One letter for each axis: T, Z, C, Y, X, S for a pixel's samples, and others for the unknown.
    axes: str
    name: str = ""
    spacing: Mapping[str, Spacing] = field(default_factory=dict)
    #: Where the first sample lies, in the units of `spacing`.
    origin: Mapping[str, float] = field(default_factory=dict)
    #: The axes along which the coordinates fall, so that their scale is negative.
    mirrored: frozenset[str] = frozenset()
    samples: Samples = Samples()  # noqa: RUF009
    #: If the samples are indices, their colours as (n, 4) uint16 RGBA.
    palette: Array | None = None
    #: Empty, or one for each place along C; one in all if there is no such axis.
    channels: Sequence[Channel] = ()
    #: The coarser levels of a pyramid. Writers take only their shapes.
    pyramid: Sequence[Pixels] = ()
    plane_names: Sequence[str] = ()
    #: Seconds from each frame to the next.
    durations: Sequence[float] = ()
    description: str = ""
    icc_profile: bytes = b""
    recipe: str | None = None
    #: A thumbnail, slide label or mask, which is copied and not filtered.
    is_aside: bool = False
    #: Whether its file holds the very samples that its recipe gave, as far as the format can tell.
    is_as_made: bool = True
    #: Whether a result may be turned against the scan that it was made from.
    may_be_turned: bool = True
    #: Gives the warnings for its record, with those that came as its samples were computed.
    later_warnings: Callable[[], Sequence[str]] = tuple
    pages: Pages = Pages()  # noqa: RUF009
    #: Its number among the file's images, and how many those are.
    series: Pages = Pages((0,), 1)  # noqa: RUF009
    storage: Storage = Storage()  # noqa: RUF009
    raw_metadata: RawMetadata = RawMetadata()  # noqa: RUF009

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return self.data.dtype.newbyteorder("=")

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def place(self) -> Pages:
        """Where it is in its file: by its pages, or else by its number among the images."""
        return self.pages if self.pages.numbers else self.series

    @property
    def axis_records(self) -> tuple[Axis, ...]:
        def record(letter: str, length: int) -> Axis:
            size, unit = self.spacing.get(letter, (1.0, ""))
            size = -size if letter in self.mirrored else size
            return Axis(length, letter, size, unit, self.origin.get(letter, 0.0))

        return tuple(map(record, self.axes, self.shape))

    def length(self, axis: str) -> int:
        """1 for an axis that it lacks."""
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def channel_axis(self) -> int | str | None:
        """As the filters take it."""
        count = self.length("S")
        is_usual = count in (2, 3, 4) and self.samples.alpha == Samples.usual(count).alpha
        if self.axes.endswith("S") and is_usual:
            return "rgb"
        return next((self.axes.index(a) - len(self.axes) for a in "CS" if a in self.axes), None)

    def whole(self) -> Array:
        return views.read_box(self.data)

    def viewed(
        self,
        order: Sequence[int | None],
        axes: str,
        fixed: Mapping[int, int] | None = None,
        flipped: Sequence[int] = (),
    ) -> Picture:
        """Every level as an `Arranged` view, with these names for its axes."""
        data, *levels = (Arranged(x, order, fixed, flipped) for x in (self.data, *self.pyramid))
        return replace(self, data=data, pyramid=levels, axes=axes)

    def converted(self, convert: Callable[[Array], Array], per_pixel: bool = False) -> Picture:
        """Every level as a `Converted` view. Samples that it adds or takes away are the axis S."""
        axes = self.axes.replace("S", "") + "S" if per_pixel else self.axes
        given = self.in_order(axes)
        data, *levels = (Converted(x, convert, per_pixel) for x in (given.data, *given.pyramid))
        return replace(given, data=data, pyramid=levels, axes=(axes + "S")[: len(data.shape)])

    def in_order(self, axes: str) -> Picture:
        """Axes that it lacks are added with length 1. Those left out must have length 1."""
        if axes == self.axes:
            return self
        unused, order = dict(enumerate(self.axes)), []
        for letter in axes:
            order.append(found := next((n for n in unused if unused[n] == letter), None))
            unused.pop(-1 if found is None else found, None)
        names: Sequence[str] = ()
        outer = [n for n, letter in enumerate(self.axes) if letter not in "YXS"]
        if len(self.plane_names) == math.prod(self.shape[n] for n in outer):
            grid = np.array(self.plane_names, object).reshape([self.shape[n] for n in outer])
            moved = [outer.index(n) for n in order if n in outer]
            names = np.moveaxis(grid, moved, range(len(moved))).ravel().tolist()
        return replace(self.viewed(order, axes), plane_names=names)

    def upright(self, orientation: int) -> Picture:
        """Turned as a TIFF or EXIF orientation asks."""
        if orientation not in range(2, 9):
            return self
        y, x = self.axes.index("Y"), self.axes.index("X")
        order, swap = list(range(len(self.axes))), {}
        if orientation >= 5:
            order[y], order[x], swap = x, y, {"X": "Y", "Y": "X"}
        flipped = [order[y]] * (orientation in (3, 4, 7, 8))
        flipped += [order[x]] * (orientation in (2, 3, 6, 7))
        spacing = {swap.get(axis, axis): step for axis, step in self.spacing.items()}
        return replace(self.viewed(order, self.axes, flipped=flipped), spacing=spacing)

    def renamed(self, axes: str) -> Picture:
        """The same array with other names for its axes, less what only the old ones explained."""
        new = replace(self, axes=axes)
        if axes.find("S") != self.axes.find("S"):
            storage = self.storage._replace(photometric=None)
            new = replace(new, samples=Samples.usual(new.length("S")), storage=storage)
        if axes.find("C") != self.axes.find("C"):
            names = self.plane_names if len(self.plane_names) == new.length("C") > 1 else ()
            new = replace(new, channels=[Channel(name) for name in names])
        if axes.find("T") != self.axes.find("T"):
            new = replace(new, durations=())
        return new

    def without_limits(self) -> Picture:
        """Return it without its display ranges, for samples that now lie in another range."""
        channels = [channel._replace(limits=None) for channel in self.channels]
        return replace(
            self, channels=channels, raw_metadata=replace(self.raw_metadata, has_same_range=False)
        )


@dataclass(frozen=True, eq=False)
class Document:
    pictures: Sequence[Picture]
    #: The files that hold its samples.
    files: Sequence[Path] = ()
    #: What the file has that was not read, so that no result can keep it.
    unread: Sequence[str] = ()
    #: The images that were not asked for.
    left_out: Sequence[str] = ()
    remarks: Sequence[str] = ()
    #: Why a result may be wrong or incomplete, in whole sentences.
    warnings: Sequence[str] = ()
    #: What is damaged in the file, if anything is. No result may then replace it.
    damage: str = ""

    @property
    def recipe(self) -> str | None:
        return next((picture.recipe for picture in self.pictures if picture.recipe), None)

    def numbered(self) -> Document:
        """Return it with each image told its place. Several pages or runs of pages are a book."""
        main = [picture for picture in self.pictures if not picture.is_aside]
        is_book = main[1:] and all(
            set(own.axes) <= set("IYXS") and not own.pages.total for own in main
        )
        ends, placed = [*itertools.accumulate(picture.length("I") for picture in main)], {}
        for number, (picture, end) in enumerate(zip(main, ends, strict=True)):
            pages = Pages((*range(end - picture.length("I"), end),), ends[-1])
            own = replace(picture, series=Pages((number,), len(main)))
            placed[picture] = replace(own, pages=pages) if is_book else own
        return replace(self, pictures=[placed.get(own, own) for own in self.pictures])

    def loaded(self) -> Document:
        """With the samples in memory, if they are few."""
        is_large = sum(picture.nbytes for picture in self.pictures) > views.SLAB_BYTES
        # A damaged page of a PDF is kept when it is written, and must not stop the others here.
        if is_large or self.pictures[0].raw_metadata.pdf:
            return self
        return replace(
            self, pictures=[replace(p, data=views.in_memory(p.data)) for p in self.pictures]
        )

    def only(self, number: int | None) -> Document:
        """That one of its images, or all."""
        if number is None:
            return self
        check_series(number, len(self.pictures))
        others = [f"series {n} {p.shape}" for n, p in enumerate(self.pictures) if n != number]
        picture = replace(self.pictures[number], is_aside=False)
        return replace(self, pictures=[picture], left_out=others)


def with_frame_times(picture: Picture, starts: Sequence[float]) -> Picture:
    """Return the picture with the times, in seconds, at which its frames were taken.

    Unless the file states a time step, the usual one between the frames is taken for it.
    """
    count = picture.length("T")
    steps = np.diff(np.asarray(starts[:count], float)).round(6)
    if count < 2 or len(steps) != count - 1 or not (steps > 0).all():
        return picture
    spacing = {"T": Spacing(round(float(np.median(steps)), 6), "s"), **picture.spacing}
    return replace(picture, spacing=spacing, durations=[*steps.tolist(), float(steps[-1])])


def check_series(number: int, count: int) -> None:
    if number >= count:
        choices = "0" if count == 1 else f"0 to {count - 1}"
        raise UnreadableError(f"it has no series {number}; give {choices}.")


def unnamed(data: Pixels) -> Picture:
    """An array whose file names no axes, and so calls no sample alpha."""
    is_rgb = looks_like_rgb(data.shape)
    known = "YXS" if is_rgb else "YX"[-len(data.shape) :]
    axes = "Q" * (len(data.shape) - len(known)) + known
    return Picture(data, axes, samples=Samples("rgb" if is_rgb else "grey"))


def with_recipe(text: str, recipe: str | None) -> str:
    """For formats whose one free text has to hold the recipe too."""
    return "\n".join(filter(None, [text, recipe and f"{RECIPE_KEY}={recipe}"]))


def split_recipe(text: str) -> tuple[str, str | None]:
    before, _, last = text.rpartition("\n")
    key, _, recipe = last.partition("=")
    return (before, recipe) if key == RECIPE_KEY else (text, None)
