"""An image with what its file says about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._engine.blocks import Box
from .._engine.layout import looks_rgb
from .._kernels.tile import Array

#: The name under which files record a recipe, as JSON.
RECIPE_KEY = "nlfilters_recipe"
SLAB_BYTES = 2**26

_UNITS = {
    "µm": ("um", "μm", "micron", "microns", "micrometer", "micrometre", r"\u00b5m"),
    "nm": ("nanometer",),
    "mm": ("millimeter",),
    "cm": ("centimeter",),
    "m": ("meter",),
    "Å": ("angstrom",),
    "in": ("inch", "inches"),
    "s": ("sec", "second"),
    "ms": ("msec", "millisecond"),
    "min": ("minute",),
    "h": ("hour",),
}
METRES = {"µm": 1e-6, "nm": 1e-9, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "Å": 1e-10, "in": 0.0254}


class UnreadableError(ValueError):
    """Its message follows the file's name."""


class Spacing(NamedTuple):
    size: float
    #: As OME writes it; empty if the file names none.
    unit: str

    @classmethod
    def of(cls, size: Any, unit: Any) -> Spacing:
        word = str(unit or "").strip()
        symbol = next((key for key, others in _UNITS.items() if word.lower() in others), word)
        return cls(float(size), "" if symbol in ("pixel", "pixels") else symbol)

    def in_unit(self, unit: str) -> float:
        if self.unit != unit and self.unit in METRES and unit in METRES:
            return self.size * METRES[self.unit] / METRES[unit]
        return self.size

    @property
    def long_unit(self) -> str:
        """As OME-Zarr writes it."""
        names = _UNITS.get(self.unit, ())
        return next(
            (n for n in names if n.endswith(("meter", "second"))), names[0] if names else self.unit
        )


@dataclass
class Picture:
    #: A NumPy array, or one that is read as it is sliced.
    data: Any
    #: One letter for each axis: T, Z, C, Y, X, S for colour samples, and others for the unknown.
    axes: str
    spacing: dict[str, Spacing] = field(default_factory=dict)
    channel_names: list[str] = field(default_factory=list)
    recipe: str | None = None
    #: What only the same format can keep, under that format's name.
    native: dict[str, Any] = field(default_factory=dict)
    #: Parts of the file that are not in `data`.
    left_out: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.data.dtype).newbyteorder("=")

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def channel_axis(self) -> Any:
        if self.axes.endswith("S") and self.shape[-1] in (2, 3, 4):
            return "rgb"
        return next((self.axes.index(a) - len(self.axes) for a in "CS" if a in self.axes), None)


class Output(NamedTuple):
    """What a writer is given. The picture's data tells only its shape and type."""

    picture: Picture
    read: Callable[[Box], Array]
    #: The result as a Dask array, if a cluster should write it.
    lazy: Any = None
    slab_bytes: int = SLAB_BYTES

    def whole(self) -> Array:
        return self.read(tuple((0, length) for length in self.picture.shape))

    def slabs(self) -> Iterator[Array]:
        """All samples, in C order, a bounded piece at a time."""
        shape, most = self.picture.shape, self.slab_bytes // self.picture.dtype.itemsize
        axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= most)
        step = most // math.prod(shape[axis + 1 :])
        for outer in np.ndindex(shape[:axis]):
            for start in range(0, shape[axis], step):
                span = start, min(start + step, shape[axis])
                yield self.read(
                    (*((i, i + 1) for i in outer), span, *((0, n) for n in shape[axis + 1 :]))
                )


def guess_axes(shape: tuple[int, ...]) -> str:
    """For a file that names none."""
    known = "YXS" if looks_rgb(shape) else "YX"[-len(shape) :]
    return "Q" * (len(shape) - len(known)) + known


def upright(data: Array, orientation: int) -> Array:
    """A (y, x, ...) array turned as its EXIF or TIFF orientation asks."""
    data = data.swapaxes(0, 1) if 5 <= orientation <= 8 else data
    return data[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def check_plausible(claimed: float, file_size: int, best_ratio: float) -> None:
    """Refuse a header that promises more than the file can hold, before anything is allocated."""
    if claimed > best_ratio * file_size:
        raise UnreadableError(
            f"its header claims {claimed:,.0f} bytes of pixels, but the file has {file_size:,}. "
            "It is truncated or damaged; copy it again from its source."
        )
