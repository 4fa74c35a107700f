"""Comparator networks unrolled over vectors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from llvmlite.ir import IRBuilder, Value
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from ....networks import Network, selection_network, sorting_network
from ..codegen import Typed
from ..processor import IS_AMD, IS_ARM
from .memory import address, read
from .vector import I64, VECTOR_BYTES, Vector, call_llvm, pick, primitive


def _run(
    builder: IRBuilder, vector: Vector, network: Network, fetch: Callable[[int], Value]
) -> Callable[[int], Value]:
    """Emit the network, loading each input only when it is first compared to spare registers."""
    wires: dict[int, Value] = {}

    def value(wire: int) -> Value:
        return wires[wire] if wire in wires else fetch(wire)

    last_use = {wire: number for number, pair in enumerate(network) for wire in pair}
    for number, (low, high) in enumerate(network):
        a, b = value(low), value(high)
        if IS_ARM and vector.is_float:
            # Networks see no NaN, and NEON needs two instructions for a choice that minds them.
            wires[low], wires[high] = (
                call_llvm(builder, n, vector, a, b) for n in ("minnum", "maxnum")
            )
            continue
        wires[low] = pick(builder, vector, "<", a, b)
        if VECTOR_BYTES == 64 and not IS_AMD and not vector.is_float and last_use[low] > number:
            # Intel's AVX-512 has one port for integer minima, and a second that can do this.
            wires[high] = builder.xor(builder.xor(a, b), wires[low])
        else:
            wires[high] = pick(builder, vector, ">", a, b)
    return value


def _run_in_place(
    builder: IRBuilder, vector: Vector, network: Network, rows: list[Value], order: Iterable[int]
) -> None:
    value = _run(
        builder, vector, network, lambda wire: builder.load(rows[wire], align=1, typ=vector.llvm)
    )
    for row, wire in zip(rows, order, strict=True):
        builder.store(value(wire), row, align=1)


@primitive
def network_select(
    typing: Context, flat: types.Array, at: types.Type, rows: types.Type, pattern: types.Type
) -> Typed:
    """One order statistic of the window around each of a register's worth of pixels.

    `pattern` is the constant (rank, lengths): the window is one run of that length at each offset
    in `rows`.
    """
    rank, lengths = pattern.value
    taps = [(row, x) for row, length in enumerate(lengths) for x in range(length)]
    vector = Vector(flat.dtype, VECTOR_BYTES * 8 // flat.dtype.bitwidth)

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        def fetch(wire: int) -> Value:
            row, x = taps[wire]
            start = builder.add(values[1], builder.extract_value(values[2], row))
            return read(context, builder, flat, values[0], builder.add(start, I64(x)), vector)

        network, wire = selection_network(len(taps), rank)
        return _run(builder, vector, network, fetch)(wire)

    return vector(flat, types.int64, rows, pattern), emit


def _register(array: types.Array, lanes: types.Literal) -> Vector:
    """As many of a row's lanes as one register holds."""
    return Vector(array.dtype, min(lanes.literal_value, VECTOR_BYTES * 8 // array.dtype.bitwidth))


@primitive
def register_lanes(typing: Context, array: types.Array, lanes: types.Literal) -> Typed:
    """How many lanes `sort_rows` and `merge_rows` take at a time."""
    return types.int64(array, lanes), lambda *_: I64(_register(array, lanes).lanes)


@primitive
def sort_rows(
    typing: Context, array: types.Array, start: types.Type, count: types.Type, lanes: types.Literal
) -> Typed:
    """Sort one register of each of a constant `count` of rows that are `lanes` long."""
    vector = _register(array, lanes)
    network, order = sorting_network(count.value)

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        indices = [builder.add(values[1], I64(n * lanes.literal_value)) for n in range(count.value)]
        rows = [address(context, builder, array, values[0], index, vector) for index in indices]
        _run_in_place(builder, vector, network, rows, order)
        return context.get_dummy_value()

    return types.none(array, types.int64, count, lanes), emit


@primitive
def merge_rows(
    typing: Context,
    array: types.Array,
    at: types.Type,
    step: types.Type,
    mirror: types.Type,
    lanes: types.Literal,
) -> Typed:
    """Three stages of a bitonic merge, on one register of eight rows `step` apart from `at` on.

    A merge's first stage pairs rows by reflection: the upper four then end at `mirror`.
    """
    vector, is_first = _register(array, lanes), mirror != types.none
    network = [(n, 7 - n if is_first else n + 4) for n in range(4)]
    network += [(n, n + gap) for gap in (2, 1) for n in range(8) if not n & gap]

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        indices = [
            builder.sub(values[3], builder.mul(values[2], I64(7 - n)))
            if is_first and n >= 4
            else builder.add(values[1], builder.mul(values[2], I64(n)))
            for n in range(8)
        ]
        rows = [address(context, builder, array, values[0], index, vector) for index in indices]
        _run_in_place(builder, vector, network, rows, range(8))
        return context.get_dummy_value()

    return types.none(array, types.int64, types.int64, mirror, lanes), emit
