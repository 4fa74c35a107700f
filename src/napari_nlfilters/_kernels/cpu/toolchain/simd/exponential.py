"""A vector exponential from a short polynomial."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from ..codegen import Typed
from .vector import I32, VECTOR_BYTES, Vector, call_llvm, compare, primitive


def _series(builder: IRBuilder, vector: Vector, rest: Value, low: float) -> Value:
    """2**rest, for a rest from `low` to ``low + 1``."""
    if vector.dtype == types.float32:
        # Fitting (2**x - 1) / x keeps 2**0 at exactly 1.
        nodes = low + 0.5 + np.cos(np.pi * (np.arange(32) + 0.5) / 32) / 2
        terms = np.polynomial.polynomial.polyfit(
            nodes, np.expm1(nodes * np.log(2)) / nodes, 4
        ).round(10)
    else:
        terms = np.cumprod(np.log(2) / np.arange(1, 12))
    total = vector.constant(float(terms[-1]))
    for term in (*terms[-2::-1], 1):
        total = call_llvm(builder, "fmuladd", vector, total, rest, vector.constant(float(term)))
    return total


def _by_exponent_bits(builder: IRBuilder, vector: Vector, value: Value) -> Value:
    mantissa, bias, kind = (
        (23, 127, types.int32) if vector.dtype == types.float32 else (52, 1023, types.int64)
    )
    # Adding this constant rounds to an integer and leaves it, biased, in the low bits.
    rounder, integers = vector.constant(1.5 * 2**mantissa + bias), vector.of(kind)
    shifted = builder.fadd(value, rounder)
    series = _series(builder, vector, builder.fsub(value, builder.fsub(shifted, rounder)), -0.5)
    power = builder.shl(builder.bitcast(shifted, integers.llvm), integers.constant(mantissa))
    return builder.fmul(series, builder.bitcast(power, vector.llvm))


def _by_avx512(builder: IRBuilder, vector: Vector, value: Value) -> Value:
    """One instruction takes the fraction and one scales by the floor, for 32 float32."""
    register, every_lane, current_rounding = Vector(vector.dtype, 16), ir.IntType(16)(-1), I32(4)

    def call(name: str, *operands: Value) -> Value:
        operands = (*operands, register.constant(0.0), every_lane, current_rounding)
        kind = ir.FunctionType(register.llvm, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.x86.avx512.mask.{name}.ps.512"
        )
        return builder.call(function, operands)

    def lanes(a: Value, b: Value, numbers: range) -> Value:
        return builder.shuffle_vector(
            a, b, ir.Constant(ir.VectorType(I32, len(numbers)), list(numbers))
        )

    round_down = I32(9)
    halves = [lanes(value, value, range(start, start + 16)) for start in (0, 16)]
    powers = [
        call("scalef", _series(builder, register, call("reduce", half, round_down), 0), half)
        for half in halves
    ]
    return lanes(powers[0], powers[1], range(32))


@primitive
def exp2(typing: Context, vector: Vector) -> Typed:
    """2**x for x <= 0, to the type's precision; 0 below 2**-60, which avoids slow denormals."""
    method = (
        _by_avx512
        if VECTOR_BYTES == 64 and vector == Vector(types.float32, 32)
        else _by_exponent_bits
    )

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        in_range = compare(builder, vector, ">", values[0], vector.constant(-60.0))
        return builder.select(in_range, method(builder, vector, values[0]), vector.constant(0.0))

    return vector(vector), emit
