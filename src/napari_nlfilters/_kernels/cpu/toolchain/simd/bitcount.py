"""The set bits of a 64-bit word: counting them, and copying what they choose."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from ..codegen import Typed
from .memory import address, read
from .vector import I64, VECTOR_BYTES, Vector, convert, primitive

_UNROLLED = 6


@primitive
def popcount(typing: Context, word: types.Type) -> Typed:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


class _Lists(NamedTuple):
    """``read(start, lanes)`` gives uint32 lanes of the source, for ``write(start, values)``."""

    read: Callable[[Value, int], Value]
    write: Callable[[Value, Value], None]


def _in_vectors(
    builder: IRBuilder, word: Value, lists: _Lists, lanes: int, pack: Callable[..., Value]
) -> None:
    """All loads come first, as some processors let none pass a store whose address is not known."""
    starts = range(0, 64, lanes)
    parts = [builder.trunc(builder.lshr(word, I64(at)), ir.IntType(lanes)) for at in starts]
    packed = [
        pack(builder, lists.read(I64(at), lanes), part)
        for at, part in zip(starts, parts, strict=True)
    ]
    done = I64(0)
    for part, values in zip(parts, packed, strict=True):
        lists.write(done, values)
        done = builder.add(done, builder.ctpop(builder.zext(part, I64)))


def _call(builder: IRBuilder, name: str, *values: Value) -> Value:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _compressed(builder: IRBuilder, values: Value, chosen: Value) -> Value:
    mask = builder.bitcast(chosen, Vector(types.boolean, 16).llvm)
    return _call(builder, "llvm.x86.avx512.mask.compress.v16i32", values, values, mask)


def _permuted(builder: IRBuilder, values: Value, chosen: Value) -> Value:
    """By a table of each byte's set bits. PEXT would do, but is very slow on AMD Zen 1 and 2."""
    orders = (sorted(range(8), key=lambda bit: ~byte >> bit & 1) for byte in range(256))
    content = cgutils.make_bytearray(bytes(itertools.chain.from_iterable(orders)))
    table = builder.module.globals.get("set_bits") or cgutils.global_constant(
        builder, "set_bits", content
    )
    row = Vector(types.uint8, 8).llvm
    entry = builder.gep(builder.bitcast(table, row.as_pointer()), [builder.zext(chosen, I64)])
    order = builder.zext(builder.load(entry, align=1, typ=row), values.type)
    return _call(builder, "llvm.x86.avx2.permd", values, order)


def _one_by_one(builder: IRBuilder, word: Value, lists: _Lists) -> None:
    """Writing a few too many is cheaper than a branch for each."""
    before = builder.block
    loop, after = (builder.append_basic_block(name) for name in ("choosing", "chosen"))
    builder.branch(loop)
    builder.position_at_end(loop)
    given, done = builder.phi(I64), builder.phi(I64)
    rest = given
    for number in range(_UNROLLED):
        lists.write(
            builder.add(done, I64(number)), lists.read(builder.cttz(rest, ir.IntType(1)(0)), 1)
        )
        rest = builder.and_(rest, builder.sub(rest, I64(1)))
    for phi, first, later in (
        (given, word, rest),
        (done, I64(0), builder.add(done, I64(_UNROLLED))),
    ):
        phi.add_incoming(first, before)
        phi.add_incoming(later, builder.block)
    builder.cbranch(builder.icmp_unsigned("!=", rest, I64(0)), loop, after)
    builder.position_at_end(after)


@primitive
def copy_chosen(
    typing: Context,
    source: types.Array,
    at: types.Type,
    word: types.Type,
    target: types.Array,
    to: types.Type,
) -> Typed:
    """List ``source[at + bit]`` for each set bit from ``target[to]`` on, which holds uint32.

    It may read 65 elements and write 66.
    """

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        def read_source(start: Value, lanes: int) -> Value:
            given = Vector(source.dtype, lanes)
            loaded = read(context, builder, source, values[0], builder.add(values[1], start), given)
            return convert(builder, loaded, given, given.of(target.dtype))

        def write_target(start: Value, chosen: Value) -> None:
            index, vector = builder.add(values[4], start), Vector(target.dtype, chosen.type.count)
            builder.store(
                chosen, address(context, builder, target, values[3], index, vector), align=1
            )

        lists = _Lists(read_source, write_target)
        if VECTOR_BYTES == 16:
            _one_by_one(builder, values[2], lists)
        else:
            pack = _compressed if VECTOR_BYTES == 64 else _permuted
            _in_vectors(builder, values[2], lists, VECTOR_BYTES // 4, pack)
        return context.get_dummy_value()

    return types.none(source, types.int64, types.uint64, target, types.int64), emit
