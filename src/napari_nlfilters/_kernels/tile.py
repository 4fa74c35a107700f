"""What a kernel is given: a padded tile and the window to move over it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsInt, TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike

if TYPE_CHECKING:
    from .protocol import Kernels

#: A NumPy or CuPy array; inside a Numba kernel, Numba's view of one.
Array: TypeAlias = Any
DType: TypeAlias = np.dtype[Any]
#: Black and white, or a least and a greatest value; integers where the samples are.
ValueBounds: TypeAlias = tuple[float, float]
Triple: TypeAlias = tuple[int, int, int]
#: ``kernel(tile, out, **parameters)`` fills `out` with the result for the tile's interior.
TileKernel: TypeAlias = Callable[..., None]
#: ``kernel(rows, out, **parameters)`` does the same from `Rows`, or gives up and returns False.
StreamedKernel: TypeAlias = Callable[..., bool]
#: Gives a plane's result for a slice of its first axis, so that no copy of it all is needed.
Strips: TypeAlias = Callable[[slice], Array]
#: ``kernel(plane, **parameters)`` works on a whole `Plane`.
PlaneKernel: TypeAlias = Callable[..., Strips]

#: Elements after a tile's last, so that a vector load may start at any pixel.
SLACK = 256
# The tiles of one image come in only a few widths and heights.
_KEPT_STRIDES = 8

_Kernel = TypeVar("_Kernel", bound=Callable[..., object])
#: The kernels that `selects` has marked.
SELECTING: set[Callable[..., object]] = set()


def triple(values: Iterable[SupportsInt]) -> Triple:
    z, y, x = values
    return int(z), int(y), int(x)


def selects(kernel: _Kernel) -> _Kernel:
    """Mark a kernel that compares samples and copies them. All backends must agree on its bits."""
    SELECTING.add(kernel)
    return kernel


def even_pieces(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """As few as will do, of at most that length."""
    count = math.ceil((stop - start) / most)
    return list(itertools.pairwise(start + (stop - start) * n // count for n in range(count + 1)))


@dataclass(frozen=True, eq=False)
class Window:
    """A 3-D footprint and the index in it of the pixel being filtered."""

    footprint: Array
    before: Triple
    #: Set where the footprint is exactly the offsets with d² <= this.
    ball: int | None = None

    @classmethod
    def box(cls, radii: Triple) -> Window:
        return cls(np.broadcast_to(True, [2 * radius + 1 for radius in radii]), radii)

    @cached_property
    def shape(self) -> Triple:
        return triple(self.footprint.shape)

    @cached_property
    def after(self) -> Triple:
        return triple(side - 1 - b for side, b in zip(self.shape, self.before, strict=True))

    @cached_property
    def turned(self) -> Window:
        """By half a turn."""
        footprint = self.footprint[::-1, ::-1, ::-1]
        is_same = self.before == self.after and np.array_equal(footprint, self.footprint)
        return self if is_same else Window(footprint, self.after)

    @cached_property
    def size(self) -> int:
        return int(np.count_nonzero(self.footprint))

    @property
    def is_box(self) -> bool:
        return self.size == math.prod(self.shape)

    @cached_property
    def steps(self) -> Array:
        """The (z, y, x) step from the centre to each member, in row order."""
        return np.argwhere(self.footprint) - self.before

    def offsets(self, tile: Tile) -> Array:
        """`steps` as distances in ``tile.flat``."""
        known, strides = _offsets.setdefault(self, {}), tile.strides
        if (found := known.get(strides)) is None:
            if len(known) >= _KEPT_STRIDES:
                known.clear()
            found = known[strides] = self.steps @ (*strides, 1)
        return found


# For each window, as a filter may have any number; but not in it, as Dask graphs hold windows.
_offsets: WeakKeyDictionary[Window, dict[tuple[int, int], Array]] = WeakKeyDictionary()


@dataclass(eq=False, slots=True)
class Tile:
    """A C-ordered (z, y, x) block with a margin around the part to compute."""

    #: The samples, followed by `SLACK` zeros.
    flat: Array
    #: Like `flat`, False where a sample is missing. None if none is.
    valid: Array | None
    padded: Triple
    before: Triple
    shape: Triple
    #: Where the interior starts in the image.
    origin: Triple
    #: The first interior sample's number in the whole image, then the step along z, y and x.
    numbering: tuple[int, int, int, int]
    kernels: Kernels
    #: Red, green and blue laid out like `flat`, for kernels that weigh colours.
    colors: tuple[Array, ...] = ()
    #: The image's lengths along (z, y, x), if the tile was cut from one.
    extent: Triple | None = None

    @property
    def xp(self) -> ModuleType:
        return self.kernels.xp

    @property
    def dtype(self) -> DType:
        return self.flat.dtype

    @property
    def strides(self) -> tuple[int, int]:
        return self.padded[1] * self.padded[2], self.padded[2]

    @property
    def grid(self) -> Triple:
        """The index in `flat` of the first interior sample, then the z and y strides."""
        plane, row = self.strides
        return self.before[0] * plane + self.before[1] * row + self.before[2], plane, row

    def corner(self, window: Window) -> Triple:
        """As `grid`, but from the corner of the first window."""
        start, plane, row = self.grid
        z, y, x = window.before
        return start - z * plane - y * row - x, plane, row

    def cube(self, flat: Array) -> Array:
        """A 3-D view of an array that is laid out like `flat`."""
        return flat[: math.prod(self.padded)].reshape(self.padded)

    def interior(self, flat: Array) -> Array:
        (z, y, x), (depth, height, width) = self.before, self.shape
        return self.cube(flat)[z : z + depth, y : y + height, x : x + width]

    def blank(self, dtype: DTypeLike | None = None) -> Array:
        """Zeros laid out like `flat`."""
        return self.xp.zeros(self.flat.size, self.dtype if dtype is None else dtype)

    def flat_result(
        self, kernel: TileKernel, *arguments: object, dtype: DTypeLike | None = None
    ) -> Array:
        """The result of ``kernel(tile, out, *arguments)``, laid out like `flat`."""
        result = self.blank(dtype)
        kernel(self, self.interior(result), *arguments)
        return result

    def filled(self, value: float) -> Tile:
        """This tile with `value` in place of its missing samples."""
        if self.valid is None:
            return self
        return self.holding(self.xp.where(self.valid, self.flat, self.dtype.type(value)))

    def holding(self, flat: Array) -> Tile:
        """A tile of the same geometry with other samples, none of them missing."""
        return replace(self, flat=flat, valid=None)

    def grown(self, window: Window) -> Tile:
        """This tile with its interior widened by the window's reach."""
        return replace(
            self,
            before=triple(np.subtract(self.before, window.before)),
            origin=triple(np.subtract(self.origin, window.before)),
            shape=triple(np.add(self.shape, window.shape) - 1),
        )


class Rows(NamedTuple):
    """A padded tile, not yet copied: sample (y, x) is ``source[starts[y] + columns[x]]``."""

    source: Array
    starts: Array
    columns: Array
    #: The stretch of `columns` that counts up one by one.
    inside: tuple[int, int]
    #: From one row of the source to the next.
    stride: int
    #: The image row of the first result.
    top: int


@dataclass(frozen=True, eq=False)
class Plane:
    """All of one plane or volume."""

    #: The image's own, with any strides and byte order. They must not be changed.
    samples: Array
    #: False where a sample is not finite. None if all are.
    valid: Array | None
    kernels: Kernels
    #: Slices of the first axis that each fit the cache.
    strips: list[slice]
    threads: int
    #: ``each(work, items)`` gives the results of the calls, which it shares among the threads.
    each: Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
    #: ``filtered(array, kernel, radius, **parameters)`` runs a tile function on all CPU cores.
    filtered: Callable[..., Array]

    def real(self, index: Any = ..., dtype: DTypeLike | None = None) -> Array:
        """A copy of some samples, by default in the smallest float type that holds them."""
        real = dtype or np.result_type(self.samples.dtype, np.float32)
        return self.samples[index].astype(real, order="C")

    def known(self, rows: slice) -> Array:
        """Those of a strip's samples that are not missing."""
        return self.samples[rows] if self.valid is None else self.samples[rows][self.valid[rows]]

    def ends(self) -> tuple[float, float]:
        """The least and the greatest sample that is not missing."""
        parts = [self.samples] if self.valid is None else map(self.known, self.strips)
        found = [(float(part.min()), float(part.max())) for part in parts if part.size]
        return min(low for low, _ in found), max(high for _, high in found)

    def transposed(self) -> Plane:
        valid = None if self.valid is None else self.valid.T
        return replace(self, samples=self.samples.T, valid=valid, strips=[slice(None)])
