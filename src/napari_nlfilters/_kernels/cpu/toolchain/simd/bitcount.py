"""Counting and finding the set bits of a 64-bit word."""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from ..codegen import Typed
from .vector import HAS_BMI2, I64, primitive


def _trailing_zeros(builder: IRBuilder, word: Value) -> Value:
    return builder.cttz(word, ir.IntType(1)(0))


@primitive
def popcount(typing: Context, word: types.Type) -> Typed:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


@primitive
def lowest_bit(typing: Context, word: types.Type) -> Typed:
    return types.uint64(types.uint64), lambda _, builder, __, values: _trailing_zeros(
        builder, values[0]
    )


@primitive
def nth_bit(typing: Context, word: types.Type, number: types.Type) -> Typed:
    """The position of the set bit that has `number` set bits below it."""

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        word, number = values
        if HAS_BMI2:
            kind = ir.FunctionType(I64, [I64, I64])
            deposit = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.bmi.pdep.64")
            alone = builder.call(deposit, [builder.shl(I64(1), number), word])
            return _trailing_zeros(builder, alone)
        position = I64(0)
        for width in (32, 16, 8, 4, 2, 1):
            trial = builder.add(position, I64(width))
            lower = builder.and_(word, builder.sub(builder.shl(I64(1), trial), I64(1)))
            fits = builder.icmp_signed("<=", builder.ctpop(lower), number)
            position = builder.select(fits, trial, position)
        return position

    return types.int64(types.uint64, types.int64), emit
