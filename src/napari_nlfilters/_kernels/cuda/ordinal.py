"""Lays out the work of ordinal.cu for a window, and starts it."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import cupy
import numpy as np

from ..tile import Array, Triple, triple
from .launcher import (
    SHARED_BYTES,
    THREADS,
    by_value,
    card,
    compiled,
    count_pieces,
    defined,
    start,
    table,
)
from .views import ArrayView, Pattern, target

_WARP = 32
_SIDES = [2**power for power in range(11)]
_GROUPS = [triple(s) for s in itertools.product(_SIDES[:6], repeat=3) if math.prod(s) == _WARP]
_MOST_TILE = 2**14
#: Two lists of positions, and one byte of each key.
_SHARED_BYTES_A_SAMPLE = 5
#: The counters of the sort, and a few words more.
_STATIC_SHARED_BYTES = 17 * THREADS * 2 + 128
#: A patch that shared memory cannot hold is sorted in the card's memory, this much at a time.
_SCRATCH_BYTES = 2**28
# These two are guesses: how much slower that is, and the shared memory at which so few blocks fit
# a multiprocessor that they take twice as long.
_SCRATCH_PENALTY, _CROWDING_BYTES = 8, 2**17


class BlockLayout(NamedTuple):
    """The sides of a block's pixels, of a warp's, and of the patch that a block sorts."""

    tile: Triple
    group: Triple
    patch: Triple
    is_in_shared_memory: bool
    #: About how many it takes for each pixel.
    instructions: float


def _grown(sides: Triple, pattern: Pattern) -> Triple:
    return triple(side + own - 1 for side, own in zip(sides, pattern.shape, strict=True))


def _rim_size(group: Triple, pattern: Pattern) -> float:
    """About how many samples only some of a group's windows hold."""
    core = math.prod(max(n - side + 1, 0) for n, side in zip(pattern.shape, group, strict=True))
    return min(math.prod(_grown(group, pattern)) - core, _WARP * pattern.size)


def _used_share(sides: Triple, shape: Triple) -> float:
    return math.prod(shape) / math.prod(sides) / count_pieces(shape, sides)


@lru_cache(maxsize=256)
def _cheapest_layout(
    pattern: Pattern, shape: Triple, itemsize: int, shared_bytes: int
) -> BlockLayout:
    """The constants follow the counts of instructions on noisy photographs."""
    group = min(_GROUPS, key=lambda own: (_rim_size(own, pattern) + 500) / _used_share(own, shape))
    rim = _rim_size(group, pattern)

    def laid_out(tile: Triple) -> BlockLayout:
        size = math.prod(patch := _grown(tile, pattern))
        needed = _SHARED_BYTES_A_SAMPLE * size + _STATIC_SHARED_BYTES
        sorting = (size * (90 * itemsize + 15) + THREADS * 350 * itemsize) / math.prod(tile)
        counting = 300 + pattern.size / 5 + rim / 2
        walking = 1.5 * size * min(2 * math.sqrt(rim) / pattern.size, 1)
        slowing = 1 + needed / _CROWDING_BYTES if needed <= shared_bytes else _SCRATCH_PENALTY
        each = sorting / _used_share(tile, shape) + (counting + walking) / _used_share(group, shape)
        return BlockLayout(tile, group, patch, needed <= shared_bytes, each * slowing)

    tiles = itertools.product(*([side for side in _SIDES if side >= least] for least in group))
    fitting = (triple(tile) for tile in tiles if THREADS <= math.prod(tile) <= _MOST_TILE)
    return min(map(laid_out, fitting), key=lambda own: own.instructions)


def layout_for(pattern: Pattern, shape: Triple, itemsize: int) -> BlockLayout:
    """Shapes are rounded up to powers of two, so that like parts share the search."""
    rounded = triple(min(1 << (length - 1).bit_length(), _SIDES[-1]) for length in shape)
    return _cheapest_layout(pattern, rounded, itemsize, card().shared_bytes)


@lru_cache(maxsize=16)
def _tables(pattern: Pattern, group: Triple, patch: Triple) -> tuple[Array, Array, Array]:
    """Return `holders`, `core` and `rim` of ordinal.cu."""
    offsets = np.ravel_multi_index(np.nonzero(pattern.footprint()), patch)
    corners: Array = np.ravel_multi_index(np.indices(group).reshape(3, -1), patch)
    holders = np.zeros(offsets[-1] + corners[-1] + 1, np.uint32)
    for lane, corner in enumerate(corners):
        holders[offsets + corner] |= 1 << lane
    is_core = holders == 2**_WARP - 1
    places = np.flatnonzero((holders > 0) & ~is_core)
    rim = np.pad(
        np.column_stack([places, holders[places]]), [(0, -len(places) % (4 * _WARP)), (0, 0)]
    )
    return holders, np.flatnonzero(is_core).astype(np.uint32), rim.astype(np.uint32)


def select(
    source: ArrayView,
    outs: tuple[Array, Array | None],
    pattern: Pattern,
    ranks: tuple[Array, Array],
) -> None:
    out = outs[0]
    tile, group, patch, is_shared, instructions = layout_for(pattern, out.shape, out.itemsize)
    size, blocks, tables = (
        math.prod(patch),
        count_pieces(out.shape, tile),
        _tables(pattern, group, patch),
    )
    position = "unsigned short" if is_shared else "unsigned"
    definitions = defined(Position=position, IS_IN_SHARED_MEMORY=int(is_shared))
    kernel = compiled("ordinal.select_by_ordinals", out.dtype, out.dtype, definitions)
    shared_bytes, at_once, scratch = _SHARED_BYTES_A_SAMPLE * size * is_shared, blocks, None
    if not is_shared:
        words = 2 * size + -(-size // 4)
        at_once = min(blocks, max(_SCRATCH_BYTES // (4 * words), 1))
        scratch = cupy.empty(at_once * words, np.uint32)
    elif shared_bytes + _STATIC_SHARED_BYTES > SHARED_BYTES:
        kernel.max_dynamic_shared_size_bytes = card().shared_bytes - _STATIC_SHARED_BYTES
    sizes = *tile, *group, *patch, size, *map(len, tables), pattern.size
    arguments = (
        *(source.as_argument(), *map(target, outs), by_value(np.array(sizes, np.int32).tobytes())),
        *(
            table(np.concatenate(ranks), np.int32),
            *(table(own, np.uint32) for own in tables),
            scratch,
        ),
    )
    start(
        kernel,
        blocks,
        arguments,
        2 * instructions * math.prod(tile),
        shared_bytes,
        most_blocks=at_once,
    )
