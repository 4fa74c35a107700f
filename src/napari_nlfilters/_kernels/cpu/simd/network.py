"""Comparator networks unrolled over vectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba.core import types

from ...networks import Network, selection_network, sorting_network
from .memory import address, read
from .vector import I64, VECTOR_BYTES, Vector, pick, primitive


def _run(builder: Any, vector: Vector, network: Network, fetch: Callable[[int], Any]) -> Any:
    """Emit the network, loading each input only when it is first compared to spare registers."""
    wires: dict[int, Any] = {}

    def value(wire: int) -> Any:
        return wires[wire] if wire in wires else fetch(wire)

    last_use = {wire: number for number, pair in enumerate(network) for wire in pair}
    for number, (low, high) in enumerate(network):
        a, b = value(low), value(high)
        wires[low] = pick(builder, vector, "<", a, b)
        if VECTOR_BYTES == 64 and not vector.is_float and last_use[low] > number:
            # AVX-512 has one port for integer minima, and a second that can do this in one step.
            wires[high] = builder.xor(builder.xor(a, b), wires[low])
        else:
            wires[high] = pick(builder, vector, ">", a, b)
    return value


@primitive
def network_select(typing: Any, flat: Any, at: Any, rows: Any, pattern: Any) -> Any:
    """One order statistic of the window around each of a register's worth of pixels.

    `pattern` is the constant (rank, lengths): the window is one run of that length at each offset
    in `rows`.
    """
    rank, lengths = pattern.value
    taps = [(row, x) for row, length in enumerate(lengths) for x in range(length)]
    vector = Vector(flat.dtype, VECTOR_BYTES * 8 // flat.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def fetch(wire: int) -> Any:
            row, x = taps[wire]
            start = builder.add(values[1], builder.extract_value(values[2], row))
            return read(context, builder, flat, values[0], builder.add(start, I64(x)), vector)

        network, wire = selection_network(len(taps), rank)
        return _run(builder, vector, network, fetch)(wire)

    return vector(flat, types.int64, rows, pattern), emit


@primitive
def sort_rows(typing: Any, array: Any, start: Any, count: Any, lanes: Any) -> Any:
    """Sort `count` consecutive vectors of an array, lane by lane, in registers."""
    vector = Vector(array.dtype, lanes.literal_value)
    network, order = sorting_network(count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(number: int) -> Any:
            index = builder.add(values[1], I64(number * vector.lanes))
            return address(context, builder, array, values[0], index, vector)

        value = _run(
            builder, vector, network, lambda wire: builder.load(row(wire), align=1, typ=vector.llvm)
        )
        for number, wire in enumerate(order):
            builder.store(value(wire), row(number), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, count, lanes), emit
