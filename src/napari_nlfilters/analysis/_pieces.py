"""Reading images of any size a piece at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from .._engine.arrays import to_pending
from .._engine.blocks import Box, whole
from .._engine.pending import Pending
from .._engine.tiling import cut, split

_PIECE_SAMPLES = 2**22


def pieces(shape: Sequence[int], margins: Sequence[float] | None = None) -> Iterator[Box]:
    if 0 in shape:
        return iter(())
    sides = split(shape, margins or [0] * len(shape), _PIECE_SAMPLES)
    return itertools.product(*(cut(s, side) for s, side in zip(whole(shape), sides, strict=True)))


def matching(first: Any, second: Any, names: tuple[str, str]) -> tuple[Pending, Pending]:
    a, b = to_pending(first, names[0]), to_pending(second, names[1])
    if a.shape != b.shape:
        raise ValueError(
            f"{names[0]} has shape {a.shape} and {names[1]} has shape {b.shape}; "
            "give two images of the same shape."
        )
    return a, b
