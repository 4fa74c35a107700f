"""Comparator networks, which the CPU and the GPU turn into straight-line code."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TypeAlias

#: Pairs of wires; the first of each gets the smaller value.
Network: TypeAlias = list[tuple[int, int]]


def _merge(left: Sequence[int], right: Sequence[int], network: Network) -> list[int]:
    """Batcher's odd-even merge of two sorted runs of any length; gives the wires in order."""
    if not left or not right:
        return [*left, *right]
    if len(left) == len(right) == 1:
        network.append((left[0], right[0]))
        return [left[0], right[0]]
    even = _merge(left[::2], right[::2], network)
    odd = _merge(left[1::2], right[1::2], network)
    pairs = list(zip(odd, even[1:], strict=False))
    network.extend(pairs)
    rest = [*odd[len(pairs) :], *even[len(pairs) + 1 :]]
    return [even[0], *(wire for pair in pairs for wire in pair), *rest]


def _sort(wires: Sequence[int], network: Network) -> list[int]:
    if len(wires) < 2:
        return list(wires)
    half = len(wires) // 2
    return _merge(_sort(wires[:half], network), _sort(wires[half:], network), network)


@cache
def sorting_network(size: int) -> tuple[Network, list[int]]:
    """A network, and the wires that end up holding its inputs in ascending order."""
    network: Network = []
    return network, _sort(range(size), network)


def _pruned(network: Network, wire: int) -> tuple[Network, int]:
    """The comparators that one wire depends on, and how many minima and maxima they take."""
    needed, kept, operations = {wire}, [], 0
    for pair in reversed(network):
        if used := len(needed.intersection(pair)):
            operations += used
            kept.append(pair)
            needed.update(pair)
    return kept[::-1], operations


def _grid_selection(size: int, rank: int, columns: int) -> tuple[Network, int]:
    """Sort a grid along both axes, drop the cells that cannot hold the rank, merge the rest."""
    network: Network = []
    rows = size // columns
    grid = [_sort(range(row * columns, (row + 1) * columns), network) for row in range(rows)]
    runs = []
    remaining = rank
    for column in range(columns):
        wires = _sort([line[column] for line in grid], network)
        too_small = [r for r in range(rows) if (rows - r) * (columns - column) > size - rank]
        fitting = [r for r in range(len(too_small), rows) if (r + 1) * (column + 1) <= rank + 1]
        remaining -= len(too_small)
        runs.append([wires[row] for row in fitting])
    while len(runs) > 1:
        runs.sort(key=len)
        runs = [_merge(runs[0], runs[1], network), *runs[2:]]
    return network, runs[0][remaining]


@cache
def selection_network(size: int, rank: int) -> tuple[Network, int]:
    """A short network, and the wire that ends up holding the value of that rank."""
    if (size, rank) == (9, 4):
        # With three sorted triples, only the greatest minimum, the middle median and the
        # least maximum can be the median.
        network: Network = []
        low, middle, high = zip(*(_sort(range(i, i + 3), network) for i in (0, 3, 6)), strict=True)
        network += [*pairwise(low), (high[1], high[2]), (high[0], high[1])]
        finalists = low[2], _sort(middle, network)[1], high[0]
        candidates = [(network, _sort(finalists, network)[1])]
    else:
        sides = [side for side in range(1, size + 1) if size % side == 0]
        candidates = [_grid_selection(size, rank, side) for side in sides]
    network, wire = min(candidates, key=lambda candidate: _pruned(*candidate)[1])
    return _pruned(network, wire)[0], wire
