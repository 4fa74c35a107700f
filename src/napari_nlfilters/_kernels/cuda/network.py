"""Writes the definitions that network.cu needs for a window, and starts it."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..networks import selection_network, sorting_network
from ..tile import Array, Tile, Triple, Window, triple
from .launcher import (
    SHARED_BYTES,
    THREADS,
    Launch,
    card,
    compiled,
    count_pieces,
    defined,
    start,
    table,
)
from .views import ArrayView, Pattern, target

#: The largest windows whose keys fit the registers, by bytes per key.
NETWORK_UP_TO = {4: 81, 8: 49}
#: From this architecture on, one instruction compares two pairs of 16-bit keys.
_PAIRS_FROM = 90
_MOST_ROWS, _COLUMNS = 32, 32


def fits_registers(size: int, itemsize: int) -> bool:
    return size <= NETWORK_UP_TO[max(itemsize, 4)]


def is_median(size: int, ranks: tuple[Array, Array]) -> bool:
    return bool(ranks[0][-1] == ranks[1][-1] == size // 2)


def instructions(size: int, itemsize: int, only_median: bool) -> float:
    """About how many the network itself takes."""
    return size * math.log2(size) ** 2 * (0.33 if only_median else 0.5) * (3 if itemsize > 4 else 1)


@cache
def network_definitions(size: int, only_median: bool) -> str:
    if only_median:
        network, wire = selection_network(size, size // 2)
        outputs = {size // 2: wire}
    else:
        network, order = sorting_network(size)
        outputs = dict(enumerate(order))
    return defined(
        SIZE=size,
        NETWORK=" ".join(f"SWAP({low}, {high})" for low, high in network),
        OUTPUTS=" ".join(f"OUTPUT({rank}, {wire})" for rank, wire in outputs.items()),
    )


class NetworkPatch(NamedTuple):
    """How `select_in_patch` is compiled for a window."""

    #: The sides of a block's pixels.
    tile: Triple
    lanes: int
    definitions: str


@lru_cache(maxsize=256)
def patch_for(
    pattern: Pattern, itemsize: int, is_one_row: bool, architecture: int
) -> NetworkPatch | None:
    """Return None if shared memory cannot hold the samples of even a few rows."""
    lanes = 2 if itemsize <= 2 and architecture >= _PAIRS_FROM else 1
    rows, columns = (1, THREADS) if is_one_row else (_MOST_ROWS, _COLUMNS)
    while True:
        sides = triple(np.add(pattern.shape, (0, rows - 1, columns - 1)))
        # Half of the shared memory, so that several blocks fit a multiprocessor.
        if math.prod(sides) * max(itemsize, 4) <= SHARED_BYTES // 2:
            break
        if (rows := rows // 2) < THREADS // columns:
            return None
    members = np.ravel_multi_index(np.nonzero(pattern.footprint()), sides)
    definitions = defined(
        **dict(zip(("DEPTH", "HEIGHT", "WIDTH"), sides, strict=True)),
        ROWS=rows,
        COLUMNS=columns,
        LANES=lanes,
        MEMBERS=", ".join(map(str, members)),
    )
    return NetworkPatch((1, rows, lanes * columns), lanes, definitions)


def patch_on_this_card(pattern: Pattern, shape: Triple, itemsize: int) -> NetworkPatch | None:
    return patch_for(pattern, itemsize, shape[1] < THREADS // _COLUMNS, card().architecture)


def select_in_patch(
    source: ArrayView,
    outs: tuple[Array, Array | None],
    pattern: Pattern,
    ranks: tuple[Array, Array],
) -> None:
    out, size, only_median = outs[0], pattern.size, is_median(pattern.size, ranks)
    patch = patch_on_this_card(pattern, out.shape, out.itemsize)
    assert patch is not None
    definitions = patch.definitions + network_definitions(size, only_median)
    start(
        compiled("network.select_in_patch", out.dtype, out.dtype, definitions),
        count_pieces(out.shape, patch.tile),
        (source.as_argument(), *map(target, outs), *(np.int32(own[-1]) for own in ranks)),
        math.prod(patch.tile) * (100 + instructions(size, out.itemsize, only_median)),
    )


def select_in_tile(
    tile: Tile, out: Array, window: Window, ranks: tuple[Array, Array], second: Array | None
) -> None:
    only_median = tile.valid is None and is_median(window.size, ranks)
    arguments = *(table(own, np.int32) for own in ranks), second
    definitions = network_definitions(window.size, only_median)
    Launch(tile, window)("network.select_small", out, arguments, definitions=definitions, passes=3)
