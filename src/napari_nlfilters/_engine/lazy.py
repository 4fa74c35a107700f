"""Pending images as Dask arrays."""

from __future__ import annotations

import itertools
import math
import sys
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from .._kernels import Array
from .blocks import Box, Span, Spans, is_cupy, whole
from .chunks import Chunks, spans_of
from .composites import Cropped, Stacked
from .mapped import MappedArray
from .pending import Pending
from .picks import View, moved, picked, span_of
from .slicing import SliceAwareArray
from .steps import regions_along
from .tiling import split

_CHUNK_BYTES = 2**25
# Of more, most are whole, and a new graph would save nothing.
_MOST_CUT_CHUNKS = 256


def to_dask(image: Pending, plane_by_plane: int = 0) -> Any:
    """A lazy array. Its first `plane_by_plane` axes get chunks of 1 where they can."""
    source = MappedArray.of(image.source)
    image = replace(image, source=source)
    if isinstance(source, Stacked):
        source = da.stack([to_dask(part, max(plane_by_plane - 1, 0)) for part in source.parts])
        image = replace(image, source=source)
    if isinstance(source, da.Array) and not image.steps:
        return source.astype(image.dtype).copy()
    if 0 in image.shape:
        return da.empty(image.shape, dtype=image.dtype, chunks=-1)
    name, margins = f"nlfilters-{uuid.uuid4().hex}", image.margins()
    spans = [spans_of(sizes) for sizes in _chunks(image, plane_by_plane)]
    everything = _array(image, spans, name)

    def part(view: View) -> Any:
        # Along an axis that is read whole, a part would cost as much, and miss Dask's caches.
        box = [
            (0, length) if margin == math.inf else span_of(pick)
            for pick, length, margin in zip(view, image.shape, margins, strict=True)
        ]
        cut = [
            [(max(a, start), min(b, stop)) for a, b in along if a < stop and start < b]
            for along, (start, stop) in zip(spans, box, strict=True)
        ]
        is_aligned = all(set(some) <= set(along) for some, along in zip(cut, spans, strict=True))
        is_empty = any(start == stop for start, stop in box)
        if is_empty or is_aligned or math.prod(map(len, cut)) > _MOST_CUT_CHUNKS:
            return picked(everything, view)
        inside = [moved(pick, -start) for pick, (start, _) in zip(view, box, strict=True)]
        return picked(_array(image, cut, f"{name}-{tokenize(box)}"), inside)

    return SliceAwareArray.of(everything, part, image)


def _array(image: Pending, spans: Sequence[Sequence[Span]], name: str) -> Any:
    """The part of the image that these chunks make up."""
    chunks = tuple(tuple(stop - start for start, stop in along) for along in spans)
    meta = np.empty((0,) * image.ndim, image.dtype)
    if isinstance(image.source, da.Array):
        if is_cupy(image.source._meta):
            meta = sys.modules["cupy"].asarray(meta)
        graph = HighLevelGraph.from_collections(name, _tasks(image, spans, name), [image.source])
        return da.Array(graph, name, chunks, meta=meta)
    if tuple(map(sum, chunks)) != image.shape:
        image = Pending(Cropped((image,), tuple((along[0][0], along[-1][1]) for along in spans)))
    return da.from_array(image, chunks, name=name, asarray=False, fancy=False, meta=meta)


def _chunks(image: Pending, plane_by_plane: int) -> tuple[tuple[int, ...], ...]:
    """The source's chunks, joined where they are so thin that their margins would dominate."""
    margins, given = image.margins(), getattr(image.source, "chunks", None)
    if given is None:
        given = split(image.shape, margins, _CHUNK_BYTES // image.dtype.itemsize)
    chunks = []
    for axis, sizes in enumerate(da.core.normalize_chunks(tuple(given), image.shape)):
        if axis < plane_by_plane and margins[axis] < math.inf:
            chunks.append((1,) * image.shape[axis])
            continue
        joined = [0]
        for size in sizes:
            if joined[-1] >= max(margins[axis], 1) and size:
                joined.append(0)
            joined[-1] += size
        chunks.append(tuple(joined))
    return tuple(chunks)


def _tasks(image: Pending, spans: Sequence[Sequence[Span]], name: str) -> dict[Any, Any]:
    """One task for each chunk, which takes the source's chunks that its windows reach."""
    source, everything = image.source, whole(image.shape)
    along_axes = []
    for axis, along in enumerate(spans):
        held = spans_of(source.chunks[axis])
        starts = np.array([start for start, _ in held])
        entries = []
        for span in along:
            wanted = (*everything[:axis], (span,), *everything[axis + 1 :])
            reached = {
                number
                for start, stop in regions_along(image.steps, wanted)[0][axis]
                for number in range(
                    starts.searchsorted(start, "right") - 1, starts.searchsorted(stop)
                )
            }
            entries.append((span, sorted(reached), tuple(held[n] for n in sorted(reached))))
        along_axes.append(entries)

    recipe = replace(image, source=Chunks(image.shape, np.dtype(source.dtype)))
    tasks = {}
    for place in np.ndindex(*map(len, spans)):
        box, numbers, held_spans = zip(
            *(along_axes[a][n] for a, n in enumerate(place)), strict=True
        )
        keys = [(source.name, *index) for index in itertools.product(*numbers)]
        tasks[(name, *place)] = (_ChunkTask(recipe, box, held_spans), keys)
    return tasks


@dataclass(frozen=True, eq=False)
class _ChunkTask:
    image: Pending
    box: Box
    held: tuple[Spans, ...]

    def __call__(self, chunks: list[Array]) -> Array:
        pairs = list(zip(itertools.product(*self.held), chunks, strict=True))
        image = replace(self.image, source=replace(self.image.source, chunks=pairs))
        return image.read_as(image.xp, self.box)
