"""The discrete cosine transform, unrolled over vectors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite.ir import IRBuilder, Value
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from ....cosines import cosine_basis
from ....tile import Array
from ..codegen import Typed
from .memory import address, read
from .vector import I64, Vector, call_llvm, primitive


def _combination(builder: IRBuilder, vector: Vector, weights: Array, values: list[Value]) -> Value:
    total = builder.fmul(values[0], vector.constant(float(weights[0])))
    for weight, value in zip(weights[1:], values[1:], strict=True):
        total = call_llvm(builder, "fmuladd", vector, value, vector.constant(float(weight)), total)
    return total


def _forward(builder: IRBuilder, vector: Vector, basis: Array, values: list[Value]) -> list[Value]:
    """Even rows of the basis are symmetric and odd ones antisymmetric, which halves the work."""
    half = len(values) // 2
    if len(values) % 2:
        return [_combination(builder, vector, row, values) for row in basis]
    pairs = list(zip(values[:half], values[::-1], strict=False))
    even = _forward(builder, vector, basis[::2, :half], [builder.fadd(*pair) for pair in pairs])
    differences = [builder.fsub(*pair) for pair in pairs]
    odd = [_combination(builder, vector, row, differences) for row in basis[1::2, :half]]
    return [value for pair in zip(even, odd, strict=True) for value in pair]


def _inverse(builder: IRBuilder, vector: Vector, basis: Array, values: list[Value]) -> list[Value]:
    half = len(values) // 2
    if len(values) % 2:
        return [_combination(builder, vector, column, values) for column in basis.T]
    even = _inverse(builder, vector, basis[::2, :half], values[::2])
    odd = [_combination(builder, vector, column, values[1::2]) for column in basis[1::2, :half].T]
    pairs = list(zip(even, odd, strict=True))
    return [builder.fadd(*pair) for pair in pairs] + [builder.fsub(*pair) for pair in pairs[::-1]]


@primitive
def cosine_transform(
    typing: Context,
    source: types.Type,
    target: types.Type,
    size: types.Type,
    lanes: types.Literal,
    inverse: types.Literal,
) -> Typed:
    """Transform the constant `size` vectors at an (array, start, stride) into those at another."""
    vector, basis = Vector(target[0].dtype, lanes.literal_value), cosine_basis(size.value)

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        def place(which: int, number: int) -> tuple[Any, ...]:
            array, start, stride = (builder.extract_value(values[which], i) for i in range(3))
            index = builder.add(start, builder.mul(stride, I64(number)))
            return context, builder, signature.args[which][0], array, index, vector

        given = [read(*place(0, number)) for number in range(len(basis))]
        results = (_inverse if inverse.literal_value else _forward)(builder, vector, basis, given)
        for number, result in enumerate(results):
            builder.store(result, address(*place(1, number)), align=1)
        return context.get_dummy_value()

    return types.none(source, target, size, lanes, inverse), emit
