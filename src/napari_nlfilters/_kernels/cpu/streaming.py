"""Padding inside the compiled loop, for kernels that are faster than the Python around them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..tile import SLACK, Array, Rows
from .compiler import Kernel, inline
from .simd import VECTOR_BYTES, any_lane, load, put
from .sweep import scratch

_BAND = 16
_COPY = VECTOR_BYTES

_body: Any  # `streamed` gives each copy of `_bands` its own.


def _bands(
    source: Array,
    starts: Array,
    columns: Array,
    inside: Any,
    band: Array,
    out: Array,
    arguments: Any,
) -> bool:
    margin = starts.size - out.shape[1]
    stride = (columns.size + _COPY - 1) // _COPY * _COPY
    left, right = inside
    shift = columns[left] - left
    height = max(_BAND, 4 * margin)
    for top in range(0, out.shape[1], height):
        part = out[:, top : top + height]
        for y in range(part.shape[1] + margin):
            start, to = starts[top + y], y * stride
            last = load(source, start + shift + right - _COPY, _COPY)
            put(band, to + right - _COPY, last)
            is_odd = last - last != 0
            x = left
            while x < right - _COPY:
                values = load(source, start + shift + x, _COPY)
                put(band, to + x, values)
                is_odd |= values - values != 0
                x += _COPY
            if any_lane(is_odd):
                return False
            for k in range(left + columns.size - right):
                x = k if k < left else k - left + right
                value = band[to + x] = source[start + columns[x]]
                if value - value != 0:
                    return False
        _body(band, (0, 0, stride), part, *arguments)  # noqa: F821
    return True


def band_stride(rows: Rows) -> int:
    return (rows.columns.size + _COPY - 1) // _COPY * _COPY


def streamed(body: Callable[..., None]) -> Callable[..., bool]:
    """Turn ``body(flat, grid, out, *arguments)`` into ``kernel(rows, out, *arguments)``.

    The body's grid starts at the corner of the first window. The kernel gives up, and returns
    False, when it meets a NaN or an infinity.
    """
    kernel = Kernel(_bands, _body=inline(body))

    def run(rows: Rows, out: Array, *arguments: Any) -> bool:
        margin = rows.starts.size - out.shape[1]
        height = max(_BAND, 4 * margin) + margin
        band = scratch(height * band_stride(rows) + SLACK, rows.source.dtype)
        return kernel(*rows, band, out, arguments)

    return run
