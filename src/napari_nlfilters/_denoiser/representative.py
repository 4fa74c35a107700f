"""A smaller sample that stands for a larger one."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._kernels import Array


def representative(sample: Array, most: int, side: int | None = None) -> Callable[[Array], Array]:
    """A function that cuts the same crops, from flat to busy, out of any such sample.

    They have that side along the last two axes, or their own, and at `most` about so many samples.
    """
    *inner, height, width = sample.shape[1:]
    rows, columns = (min(side or n, n) for n in (height, width))
    columns = width if height == 1 else columns
    places = [
        np.s_[n, ..., y : y + rows, x : x + columns]
        for n in range(len(sample))
        for y in range(0, height - rows + 1, rows)
        for x in range(0, width - columns + 1, columns)
    ]
    spreads = [
        np.nan_to_num(sample[place], posinf=0, neginf=0).std(dtype=float) for place in places
    ]
    places = [places[n] for n in np.argsort(spreads, kind="stable") if spreads[n]] or places
    wanted = min(max(round(most / (math.prod(inner) * rows * columns)), 1), len(places))
    chosen = [places[len(places) * (2 * n + 1) // (2 * wanted)] for n in range(wanted)]
    return lambda whole: np.stack([whole[place] for place in chosen])
