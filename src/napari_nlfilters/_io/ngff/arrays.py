"""Creating and filling the Zarr arrays of one picture."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._engine import Box, pyramid_indices, slices, split, thread_count
from ..._kernels import Array
from ..picture import Picture
from ..raw_metadata import Json
from ..views import SLAB_BYTES, Pixels, read_box
from .stores import METADATA_FILES
from .tasks import zarr_settled

COMPRESSIONS = ("none", "deflate", "zstd")
_CHUNK_BYTES = 2**23
# A shard is put together in memory.
_SHARD_BYTES = 2**29
_LOSSLESS = ("blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma", "crc32c")
#: In format 2, Bio-Formats reads only Blosc and zlib. So Zstandard goes inside Blosc there.
_BLOSC = {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1}
#: Zstandard's default level takes two to three times as long, and saves under a tenth of the bytes.
_QUICK_LEVEL = 1
# Ctrl-C has to wait for those that are under way.
_CHUNKS_AT_ONCE = 256
_SAMPLED = 2**22


def _compressors(zarr_format: int, compression: str | None, like: zarr.Array | None) -> object:
    if compression == "none":
        return None
    if compression == "deflate":
        return {"id": "zlib", "level": 3} if zarr_format == 2 else zarr.codecs.GzipCodec(level=3)
    is_lossless = like is not None and all(
        any(name in repr(codec).lower() for name in _LOSSLESS) for codec in like.compressors
    )
    if like is not None and is_lossless and not compression:
        return like.compressors or None
    return _BLOSC if zarr_format == 2 else zarr.codecs.ZstdCodec()


def _grid(picture: Picture, like: zarr.Array | None) -> Json:
    size = picture.dtype.itemsize
    if like is None:
        plane = [n if a in "YXS" else 1 for a, n in zip(picture.axes, picture.shape, strict=True)]
        return {"chunks": tuple(split(plane, [1] * len(plane), _CHUNK_BYTES // size))}
    if like.shards is None:
        return {"chunks": like.chunks}
    counts = [shard // chunk for shard, chunk in zip(like.shards, like.chunks, strict=True)]
    counts = split(counts, [1] * like.ndim, max(_SHARD_BYTES // size // math.prod(like.chunks), 1))
    return {"chunks": like.chunks, "shards": tuple(np.multiply(counts, like.chunks).tolist())}


def create(
    folder: Path,
    picture: Picture,
    shape: tuple[int, ...],
    like: zarr.Array | None,
    compression: str | None,
    **options: object,
) -> zarr.Array:
    """`like` is the input's array with the same axes, whose layout the new one takes."""
    zarr_format = 3 if options.get("zarr_format") == 3 else 2
    has_same_type = like is not None and like.dtype.name == picture.dtype.name
    return zarr.create_array(
        folder,
        shape=shape,
        dtype=picture.dtype,
        fill_value=like.fill_value if like is not None and has_same_type and like.fill_value else 0,
        compressors=_compressors(zarr_format, compression, like),
        **_grid(picture, like),
        **options,
    )


def _boxes(shape: Sequence[int], unit: Sequence[int], most: int) -> Iterator[Box]:
    """Each of at most so many whole units, so that no chunk or shard is written twice."""
    counts = [math.ceil(n / side) for n, side in zip(shape, unit, strict=True)]
    sides = np.multiply(split(counts, range(len(shape)), max(most, 1)), unit).tolist()
    for place in np.ndindex(*(math.ceil(n / side) for n, side in zip(shape, sides, strict=True))):
        spans = zip(place, sides, shape, strict=True)
        yield tuple((i * side, min((i + 1) * side, n)) for i, side, n in spans)


def _with_quick_level(settings: Any) -> Any:
    """Give Zstandard its fastest level wherever these metadata leave the level to the writer."""
    if isinstance(settings, (list, tuple)):
        return [*map(_with_quick_level, settings)]
    if not isinstance(settings, dict):
        return settings
    if settings.get("id") == "zstd" and not settings.get("level"):
        return settings | {"level": _QUICK_LEVEL}
    if settings.get("name") == "zstd" and not settings["configuration"].get("level"):
        return settings | {"configuration": settings["configuration"] | {"level": _QUICK_LEVEL}}
    return {key: _with_quick_level(value) for key, value in settings.items()}


def _for_writing(array: zarr.Array, checks_for_empty: bool) -> zarr.Array:
    """Return another handle on the same array. The stored metadata do not change."""
    metadata = _with_quick_level(array.metadata.to_dict())
    config = {"write_empty_chunks": not checks_for_empty}
    return zarr.Array(zarr.AsyncArray(metadata, array.store_path, config))


def _may_have_empty_chunk(part: Array, array: zarr.Array) -> bool:
    """An empty chunk needs no file. Zarr's own test for that takes as long as a filter does."""
    corners = part[tuple(slice(None, None, side) for side in array.chunks)]
    return bool(((corners == array.fill_value) | (corners != corners)).any())


def _fill(array: zarr.Array, part_of: Callable[[Box], Array]) -> None:
    unit = array.shards or array.chunks
    writers = {checks: _for_writing(array, checks) for checks in (False, True)}
    has_failed = threading.Event()

    def write(box: Box, slab: Array) -> None:
        for inner in _boxes(slab.shape, unit, _CHUNKS_AT_ONCE):
            if has_failed.is_set():
                return
            place, part = np.add(inner, np.array(box)[:, :1]).tolist(), slab[slices(inner)]
            with zarr_settled():
                writers[_may_have_empty_chunk(part, array)][slices(place)] = part

    # One slab is written while the next is computed, so each has half of the memory. More chunks in
    # flight are no faster, and each of their threads keeps a growing heap.
    most, writing = SLAB_BYTES // 2 // array.dtype.itemsize // math.prod(unit), None
    with zarr.config.set({"async.concurrency": thread_count() + 1}), ThreadPoolExecutor(1) as pool:
        try:
            for box in _boxes(array.shape, unit, most):
                slab = part_of(box)
                if writing is not None:
                    writing.result()
                writing = pool.submit(write, box, slab)
                del slab
                if not most:  # Two shards that are larger than a slab might not fit the memory.
                    writing.result()
            if writing is not None:
                writing.result()
        except BaseException:
            has_failed.set()
            raise


def _stored(block: Array, array: zarr.Array, block_info: Any = None) -> Array:
    """Store one chunk or shard, and return whether it needs a file. An empty one has none."""
    array[slices(block_info[0]["array-location"])] = block
    is_empty = np.array_equal(block, np.full_like(block, array.fill_value), equal_nan=True)
    return np.full((1,) * block.ndim, not is_empty)


def _fill_on_cluster(array: zarr.Array, lazy: Any) -> None:
    blocks = lazy.rechunk(array.shards or array.chunks)
    meta = np.empty((0,) * blocks.ndim, bool)
    stored = blocks.map_blocks(_stored, array, chunks=(1,) * blocks.ndim, meta=meta).sum().compute()
    files = (name for _, _, names in os.walk(Path(array.store.root, array.path)) for name in names)
    if sum(name not in METADATA_FILES for name in files) < stored:
        raise OSError(
            "some of what the cluster's workers wrote has not arrived here, so nothing was "
            "replaced; they must see the result's folder under the same path."
        )


def fill(array: zarr.Array, data: Pixels) -> None:
    if (lazy := getattr(data, "on_cluster", None)) is not None:
        _fill_on_cluster(array, lazy)
    else:
        _fill(array, partial(read_box, data))


def fill_level(array: zarr.Array, finer: Sequence[zarr.Array]) -> None:
    """With samples of `finer[0]`, which are read from the coarsest level that has them all."""
    full = finer[0].shape
    wanted = [pyramid_indices(*pair) for pair in zip(full, array.shape, strict=True)]
    for source in reversed(finer):
        held = [pyramid_indices(*pair) for pair in zip(full, source.shape, strict=True)]
        if all(np.isin(w, h).all() for w, h in zip(wanted, held, strict=True)):
            break
    places = [np.searchsorted(h, w) for w, h in zip(wanted, held, strict=True)]

    def part_of(box: Box) -> Array:
        pairs = zip(places, box, strict=True)
        return source.oindex[tuple(_as_slice(indices[a:b]) for indices, (a, b) in pairs)]

    _fill(array, part_of)


def _as_slice(indices: Array) -> slice | Array:
    steps = set(np.diff(indices).tolist()) or {1}
    is_even = len(steps) == 1 and min(steps) > 0
    return slice(int(indices[0]), int(indices[-1]) + 1, steps.pop()) if is_even else indices


def value_range(array: zarr.Array, axis: int | None, channel: int) -> tuple[float, float]:
    """That of the middle of one channel."""
    shape = [1 if n == axis else length for n, length in enumerate(array.shape)]
    sides = split(shape, range(len(shape)), _SAMPLED)
    starts = [channel if n == axis else (shape[n] - side) // 2 for n, side in enumerate(sides)]
    values = array[tuple(slice(a, a + side) for a, side in zip(starts, sides, strict=True))]
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 1)
    return low, high if high > low else low + 1
