"""Images and windows as the kernels of views.cuh take them."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import cupy
import numpy as np

from ..tile import SLACK, Array, Tile, Triple, Window
from .launcher import THREADS, by_value, compiled, start, table

_AXIS, _TARGET = struct.Struct("qQ4i"), struct.Struct("Q3q3i0q")
_PAD_INSTRUCTIONS = 60


class ViewAxis(NamedTuple):
    """Where the samples of one padded axis lie in an array."""

    #: The first coordinate that lies in the image, how many do, and the first one's index.
    first: int
    length: int
    start: int = 0
    #: The index for each other coordinate, or -1 where the constant stands.
    margins: Array | None = None


class ArrayView(NamedTuple):
    """A (z, y, x) array with any strides, and the border that a kernel is to see around it."""

    samples: Array
    axes: Sequence[ViewAxis]
    constant: float = 0
    valid: Array | None = None
    #: One bool, which a kernel sets if it reads a NaN.
    met_nan: Array | None = None

    @classmethod
    def of_array(cls, samples: Array) -> ArrayView:
        return cls(samples, [ViewAxis(0, length) for length in samples.shape])

    @classmethod
    def of_tile(cls, tile: Tile, window: Window) -> ArrayView:
        spans = zip(tile.shape, window.shape, tile.before, window.before, strict=True)
        axes = [ViewAxis(0, length + side - 1, own - reach) for length, side, own, reach in spans]
        return cls(tile.cube(tile.flat), axes, valid=tile.valid)

    def as_argument(self) -> Array:
        """Return the struct. It must be used at once, while its tables are surely still kept."""
        samples = self.samples
        parts = [struct.pack("3Q", *map(_address, (samples, self.valid, self.met_nan)))]
        for (first, length, index, margins), stride in zip(self.axes, samples.strides, strict=True):
            indices = None if margins is None else table(margins, np.int32)
            last = length - 1 + (0 if margins is None else len(margins))
            step = stride // samples.itemsize
            parts.append(_AXIS.pack(step, _address(indices), first, length, index, last))
        parts.append(samples.dtype.type(self.constant).tobytes().ljust(8, b"\0"))
        return by_value(b"".join(parts))


def _address(array: Array | None) -> int:
    return 0 if array is None else array.data.ptr


def target(out: Array | None) -> Array:
    """Return a (z, y, x) array with any strides as a `Target`."""
    if out is None:
        return by_value(bytes(_TARGET.size))
    strides = [stride // out.itemsize for stride in out.strides]
    return by_value(_TARGET.pack(out.data.ptr, *strides, *out.shape))


class Pattern(NamedTuple):
    """A window's footprint as a value, so that what is worked out for it can be kept."""

    shape: Triple
    size: int
    #: It is None for a box.
    bits: bytes | None = None

    @classmethod
    def of(cls, window: Window) -> Pattern:
        bits = None if window.is_box else np.packbits(window.footprint).tobytes()
        return cls(window.shape, window.size, bits)

    def footprint(self) -> Array:
        if self.bits is None:
            return np.ones(self.shape, bool)
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=math.prod(self.shape))
        return bits.reshape(self.shape).astype(bool)


def padded_copy(source: ArrayView, padded: Triple) -> Array:
    """Return the samples with their margins, laid out as a tile's ``flat``."""
    dtype = source.samples.dtype
    flat = cupy.empty(math.prod(padded) + SLACK, dtype)
    arguments = source.as_argument(), target(flat[:-SLACK].reshape(padded)), np.uint32(flat.size)
    blocks = -(-flat.size // THREADS)
    start(compiled("padding.pad", dtype, dtype), blocks, arguments, THREADS * _PAD_INSTRUCTIONS)
    return flat
