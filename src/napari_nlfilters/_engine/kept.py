"""A computed image that keeps what has been read of it, for steps that read their input twice."""

from __future__ import annotations

import itertools
import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from .._kernels import Array, DType, portable
from .blocks import Box, overlap
from .composites import Cropped, Joined, Regridded, Stacked, index_within
from .measuring import one_at_a_time
from .pending import Composite, Pending, Progress, share_of

#: So much is kept in memory, and the rest in a temporary file, which leaves this much of the disk.
_MEMORY_BYTES, _FREE_DISK_BYTES = 2**26, 2**32
#: Frames are computed in runs of about so many samples. A filter across them repeats the work in
#: its margin for each run, so a run is also so many times as long as that.
_RUN_SAMPLES, _RUN_MARGINS = 2**21, 8


class _Shelf:
    """Arrays by their boxes. Another process starts with none."""

    def __init__(self) -> None:
        self.lock: dict[str, Any] = {}
        self._arrays: dict[Box, Array] = {}
        self._places: dict[Box, int] = {}
        self._file: IO[bytes] | None = None
        self._bytes = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def get(self, box: Box, dtype: DType) -> Array | None:
        if box in self._arrays or self._file is None or box not in self._places:
            return self._arrays.get(box)
        self._file.seek(self._places[box])
        shape = [stop - start for start, stop in box]
        return self.put(box, np.fromfile(self._file, dtype, math.prod(shape)).reshape(shape))

    def put(self, box: Box, array: Array) -> Array:
        self._arrays[box], self._bytes = array, self._bytes + array.nbytes
        while self._bytes > _MEMORY_BYTES and len(self._arrays) > 1:
            oldest = next(iter(self._arrays))
            self._bytes -= (own := self._arrays.pop(oldest)).nbytes
            if oldest not in self._places:
                with suppress(OSError):  # Without room, it is computed again.
                    self._write(oldest, own)
        return array

    def _write(self, box: Box, array: Array) -> None:
        if shutil.disk_usage(tempfile.gettempdir()).free < _FREE_DISK_BYTES + array.nbytes:
            return
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        place = self._file.seek(0, 2)
        array.tofile(self._file)
        self._places[box] = place


@dataclass(frozen=True, eq=False)
class Kept(Composite):
    parts: tuple[Pending]
    #: The shape of the pieces that are computed and kept.
    piece: tuple[int, ...]
    _shelf: _Shelf = field(default_factory=_Shelf)

    def read(self, box: Box, progress: Progress | None) -> Array:
        out = np.empty([stop - start for start, stop in box], self.dtype)
        spans = (
            [(n, min(n + side, length)) for n in range(start // side * side, stop, side)]
            for (start, stop), side, length in zip(box, self.piece, self.shape, strict=True)
        )
        pieces = [*itertools.product(*spans)]
        for number, piece in enumerate(pieces):
            share = share_of(progress, number, len(pieces))
            with one_at_a_time(self._shelf.lock):
                if (found := self._shelf.get(piece, self.dtype)) is None:
                    found = self._shelf.put(piece, self.parts[0].read(piece, share))
            common = overlap(piece, box) or ()
            out[index_within(box, common)] = found[index_within(piece, common)]
            if share is not None:
                share(1, 1)
        return out


def with_same_store(earlier: Pending) -> Callable[[Pending], Pending]:
    """Return what lets an equal image use what this one has kept, for as long as that lives."""
    source = earlier.source
    if not isinstance(source, Kept) or earlier.steps:
        return lambda image: image
    shelf, piece, form = weakref.ref(source._shelf), source.piece, (source.shape, source.dtype)

    def shared(image: Pending) -> Pending:
        if (own := shelf()) is None or (image.shape, image.dtype) != form:
            return image
        return image.made_into(Kept((image,), piece, own))

    return shared


def _is_computed(image: Pending, axis: int) -> bool:
    """Return whether reading a frame costs more than reading it from a file does."""
    source = image.source
    if any(getattr(step, "kernel", None) is not portable.copy for step in image.steps):
        return True
    if isinstance(source, Cropped | Joined | Regridded | Stacked):
        return any(_is_computed(part, 0) for part in source.parts)
    if hasattr(source, "dask"):
        return bool(len(source.dask.layers) > 2 or source.chunksize[axis] > 1)
    return isinstance(source, Composite) and not isinstance(source, Kept)


def kept_frames(image: Pending, axis: int, plane: Sequence[int]) -> Pending:
    """Return the image so that each of its planes along this axis is computed only once."""
    if 0 in image.shape or not _is_computed(image, axis):
        return image
    margins = image.margins()
    piece = [
        length if margins[own] or own >= min(plane) else 1 for own, length in enumerate(image.shape)
    ]
    piece[axis] = 1
    chunk = image.source.chunksize[axis] if hasattr(image.source, "dask") else 1
    run = max(_RUN_SAMPLES // math.prod(piece), _RUN_MARGINS * margins[axis], 1)
    piece[axis] = min(math.ceil(min(run, image.shape[axis]) / chunk) * chunk, image.shape[axis])
    return image.made_into(Kept((image,), tuple(piece)))
