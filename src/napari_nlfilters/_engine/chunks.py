"""The chunks of a Dask array as one array that the engine can read."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import MaterializedLayer

from .._kernels import Array, DType
from .blocks import Block, Box, Span, is_cupy, slices
from .pending import unmasked
from .threads import run_all, thread_count

#: From this size on, the threads share the copying of chunks.
_SHARED_BYTES = 2**22


def spans_of(sizes: Sequence[int]) -> list[Span]:
    return list(itertools.pairwise(itertools.accumulate(sizes, initial=0)))


@dataclass(frozen=True)
class Chunks:
    """An array of which only some chunks are at hand."""

    shape: tuple[int, ...]
    dtype: DType
    chunks: Sequence[tuple[Box, Array]] = ()

    @property
    def _meta(self) -> Array | None:
        """As in Dask, an array of the chunks' kind."""
        return self.chunks[0][1] if self.chunks else None

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        wanted = [(part.start, part.stop) for part in index]
        parts, xp = [], sys.modules["cupy"] if is_cupy(self._meta) else np
        for box, data in self.chunks:
            common = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(box, wanted, strict=True)]
            if all(start < stop for start, stop in common):
                part = Block(
                    unmasked(data) if xp is np else data, tuple((span,) for span in box)
                ).view(common)
                if common == wanted:
                    return part
                parts.append((common, part))
        shape = [stop - start for start, stop in wanted]
        out = Block(xp.empty(shape, self.dtype), tuple((span,) for span in wanted))

        def copy(pair: tuple[list[Span], Array]) -> int:
            out.view(pair[0])[...] = pair[1]
            return 0

        is_shared = xp is np and out.data.nbytes >= _SHARED_BYTES
        threads = min(thread_count(), len(parts)) if is_shared else 1
        run_all(copy, parts, threads, lambda _: None)
        return out.data


def _is_same_memory(first: Array, second: Array) -> bool:
    return bool(first.__array_interface__ == second.__array_interface__)


def held_in_memory(array: Any) -> Array | Chunks | None:
    """Return a Dask array's samples if they need no computing, as after `from_array` or `persist`.

    Chunks that were cut from one NumPy array give that array.
    """
    layer = array.dask.layers.get(array.name) if isinstance(array, da.Array) else None
    if not isinstance(layer, MaterializedLayer):
        return None
    chunks = []
    places = itertools.product(*map(spans_of, array.chunks))
    for index, box in zip(np.ndindex(array.numblocks), places, strict=True):
        chunk = layer.get((array.name, *index))
        if type(chunk) is not np.ndarray or chunk.dtype != array.dtype:
            return None
        chunks.append((box, chunk))
    first = chunks[0][1]
    whole: Array = first if len(chunks) == 1 else first.base
    is_cut = type(whole) is np.ndarray and whole.shape == array.shape
    if is_cut and all(_is_same_memory(whole[slices(box)], chunk) for box, chunk in chunks):
        return whole
    return Chunks(array.shape, array.dtype, chunks)
