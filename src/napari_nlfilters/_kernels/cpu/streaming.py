"""Padding inside the compiled loop, for kernels that are faster than the Python around them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..tile import SLACK, Array, Rows
from .compiler import Kernel, inline
from .simd import VECTOR_BYTES, any_lane, load, put

_BAND = 16
_STEP = VECTOR_BYTES
_WIDEST_IN_PLACE = 2**14

_body: Any  # `streamed` gives each copy of `_bands` its own.


@inline
def _is_finite(source: Array, start: int, stop: int) -> bool:
    """For integers the compiler removes all of this. At least `_STEP` samples are tested."""
    last = load(source, stop - _STEP, _STEP)
    is_odd = last - last != 0
    for at in range(start, stop - _STEP, _STEP):
        values = load(source, at, _STEP)
        is_odd |= values - values != 0
    return not any_lane(is_odd)


@inline
def _copy_row(source: Array, start: int, columns: Array, inside: Any, band: Array, to: int) -> None:
    left, right = inside
    shift = start + columns[left] - left
    for x in range(left, right - _STEP, _STEP):
        put(band, to + x, load(source, shift + x, _STEP))
    put(band, to + right - _STEP, load(source, shift + right - _STEP, _STEP))
    for k in range(left + columns.size - right):
        x = k if k < left else k - left + right
        band[to + x] = source[start + columns[x]]


def _bands(
    source: Array,
    starts: Array,
    columns: Array,
    inside: Any,
    layout: Any,
    band: Array,
    out: Array,
    arguments: Any,
) -> bool:
    stride, height, cuts = layout
    down, across = starts.size - out.shape[1], columns.size - out.shape[2]
    for top in range(0, out.shape[1], height):
        rows = min(height, out.shape[1] - top) + down
        is_regular = cuts.size > 2
        for y in range(top + 1, top + rows):
            is_regular &= starts[y] - starts[y - 1] == stride
        for piece in range(cuts.size - 1):
            first, stop = cuts[piece], cuts[piece + 1] + across
            flat, start = source, starts[top] + columns[first]
            if not (is_regular and piece == 1):
                flat, start = band, 0
                within = max(inside[0], first) - first, min(inside[1], stop) - first
                for y in range(rows):
                    _copy_row(
                        source, starts[top + y], columns[first:stop], within, band, y * stride
                    )
            for at in range(start, start + rows * stride, stride):
                if not _is_finite(flat, at, at + stop - first):
                    return False
            part = out[:, top : top + height, first : stop - across]
            _body(flat, (start, 0, stride), part, *arguments)  # noqa: F821
    return True


def _is_read_in_place(rows: Rows, in_place: bool) -> bool:
    return in_place and rows.columns.size >= 5 * _STEP and rows.stride <= _WIDEST_IN_PLACE


def band_stride(rows: Rows, in_place: bool = False) -> int:
    """The row stride that the body will be given."""
    return (
        rows.stride if _is_read_in_place(rows, in_place) else -(-rows.columns.size // _STEP) * _STEP
    )


def streamed(body: Callable[..., None], in_place: bool = False) -> Callable[..., bool]:
    """Turn ``body(flat, grid, out, *arguments)`` into ``kernel(rows, out, *arguments)``.

    The body's grid starts at the corner of the first window. The kernel gives up, and returns
    False, when it meets a NaN or an infinity. With `in_place`, only the borders are copied; that
    suits windows of a few rows, as more would collide in the cache at a power-of-two stride.
    """
    kernel = Kernel(_bands, _body=inline(body))

    def run(rows: Rows, out: Array, *arguments: Any) -> bool:
        down, width = rows.starts.size - out.shape[1], out.shape[2]
        stride, height = band_stride(rows, in_place), max(_BAND, 4 * down)
        middle = (_STEP, (width // _STEP - 1) * _STEP) if _is_read_in_place(rows, in_place) else ()
        band = np.empty((height + down) * stride + SLACK, rows.source.dtype)
        if band.dtype.kind == "f":  # Spare lanes must not hold slow denormals.
            band.fill(0)
        return kernel(
            *rows[:4], (stride, height, np.array((0, *middle, width))), band, out, arguments
        )

    return run
