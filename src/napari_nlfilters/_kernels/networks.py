"""Comparator networks, which the CPU and the GPU turn into straight-line code."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement, pairwise
from typing import TypeAlias

#: Pairs of wires; the first of each gets the smaller value.
Network: TypeAlias = list[tuple[int, int]]

# Larger grids have so many staircases that the search would delay the first call.
_SEARCHED_UP_TO = 49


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


def _sorted_grid(size: int, columns: int, network: Network) -> list[list[int]]:
    """Sort the inputs as a grid along both axes; gives each column's wires."""
    rows = [_sort(range(start, start + columns), network) for start in range(0, size, columns)]
    return [_sort(column, network) for column in zip(*rows, strict=True)]


def _merge_all(runs: list[list[int]], network: Network) -> list[int]:
    while len(runs) > 1:
        runs.sort(key=len)
        runs = [_merge(runs[0], runs[1], network), *runs[2:]]
    return runs[0]


def _grid_selection(size: int, rank: int, columns: int) -> tuple[Network, int]:
    """Drop the cells of a sorted grid that cannot hold the rank, and merge the rest."""
    network: Network = []
    rows, runs, remaining = size // columns, [], rank
    for column, wires in enumerate(_sorted_grid(size, columns, network)):
        too_small = [r for r in range(rows) if (rows - r) * (columns - column) > size - rank]
        fitting = [r for r in range(len(too_small), rows) if (r + 1) * (column + 1) <= rank + 1]
        remaining -= len(too_small)
        runs.append([wires[row] for row in fitting])
    return network, _merge_all(runs, network)[remaining]


def _outcome(network: Network, bits: dict[int, int]) -> dict[int, int]:
    """Run a network on many inputs of zeros and ones at once, one input to each bit."""
    bits = dict(bits)
    for low, high in network:
        bits[low], bits[high] = bits[low] & bits[high], bits[low] | bits[high]
    return bits


def _diagonal_selection(size: int, rank: int, columns: int) -> tuple[Network, int]:
    """Also sort the grid's diagonals, and then leave out every comparator that can be spared.

    A network that is right for zeros and ones is right for all values. A sorted grid's zeros form
    a staircase, and only the staircases on either side of the rank need to be tried.
    """
    head: Network = []
    grid, rows = _sorted_grid(size, columns, head), size // columns
    staircases = combinations_with_replacement(range(rows, -1, -1), columns)
    inputs = [zeros for zeros in staircases if sum(zeros) - rank in (0, 1)]
    cells = {wire: (r, c) for c, column in enumerate(grid) for r, wire in enumerate(column)}
    given = {
        wire: sum((zeros[c] <= r) << n for n, zeros in enumerate(inputs))
        for wire, (r, c) in cells.items()
    }
    wanted = sum((sum(zeros) == rank) << n for n, zeros in enumerate(inputs))
    settled = 0, (1 << len(inputs)) - 1

    tail: Network = []
    for diagonal in range(rows + columns - 1):
        _sort([w for w in cells if sum(cells[w]) == diagonal and given[w] not in settled], tail)
    bits = _outcome(tail, given)
    runs: list[list[int]] = []
    for wire in sorted(
        (w for w in bits if bits[w] not in settled), key=lambda w: bits[w].bit_count()
    ):
        if run := next((run for run in runs if not bits[run[-1]] & ~bits[wire]), None):
            run.append(wire)
        else:
            runs.append([wire])
    wire = _merge_all(runs, tail)[rank - list(bits.values()).count(0)]

    for number in reversed(range(len(tail))):
        before, (low, high), after = tail[:number], tail[number], tail[number + 1 :]
        for names in ({}, {low: high, high: low}):  # As if it never swapped, or always.
            trial = before + [(names.get(a, a), names.get(b, b)) for a, b in after]
            if _outcome(trial, given)[names.get(wire, wire)] == wanted:
                tail, wire = trial, names.get(wire, wire)
                break
    return head + tail, wire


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
        if size <= _SEARCHED_UP_TO:
            candidates += [_diagonal_selection(size, rank, side) for side in sides[1:-1]]
    network, wire = min(candidates, key=lambda candidate: _pruned(*candidate)[1])
    return _pruned(network, wire)[0], wire
