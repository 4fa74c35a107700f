"""The set bits of a 64-bit word: counting them, and copying what they choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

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


def _by_compressing(builder: IRBuilder, word: Value, copy: Any) -> None:
    """AVX-512 packs sixteen lanes in one instruction."""
    done, vector = I64(0), Vector(types.uint32, 16)
    mask_type = vector.of(types.boolean).llvm
    kind = ir.FunctionType(vector.llvm, [vector.llvm, vector.llvm, mask_type])
    pack = cgutils.get_or_insert_function(
        builder.module, kind, "llvm.x86.avx512.mask.compress.v16i32"
    )
    for start in range(0, 64, 16):
        part = builder.trunc(builder.lshr(word, I64(start)), ir.IntType(16))
        mask = builder.bitcast(part, mask_type)
        copy(
            I64(start),
            done,
            16,
            lambda values, mask=mask: builder.call(pack, [values, values, mask]),
        )
        done = builder.add(done, builder.ctpop(builder.zext(part, I64)))


def _one_by_one(builder: IRBuilder, word: Value, copy: Any) -> None:
    """Writing a few too many is cheaper than a branch for each."""
    before = builder.block
    loop, after = (builder.append_basic_block(name) for name in ("choosing", "chosen"))
    builder.branch(loop)
    builder.position_at_end(loop)
    given, done = builder.phi(I64), builder.phi(I64)
    rest = given
    for number in range(_UNROLLED):
        copy(builder.cttz(rest, ir.IntType(1)(0)), builder.add(done, I64(number)), 1, lambda x: x)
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
        def copy(start: Value, done: Value, lanes: int, change: Any) -> None:
            given, wanted = Vector(source.dtype, lanes), Vector(target.dtype, lanes)
            loaded = read(context, builder, source, values[0], builder.add(values[1], start), given)
            place = address(
                context, builder, target, values[3], builder.add(values[4], done), wanted
            )
            builder.store(change(convert(builder, loaded, given, wanted)), place, align=1)

        (_by_compressing if VECTOR_BYTES == 64 else _one_by_one)(builder, values[2], copy)
        return context.get_dummy_value()

    return types.none(source, types.int64, types.uint64, target, types.int64), emit
