"""The everyday filters without a padded copy. They give the same bits as their portable kernels.

Each gives up, and returns False, for a window that it does not serve. None heeds missing samples.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import portable
from ..tile import Array, TileKernel, Window
from ..values import middle_ranks
from . import runs
from .selection import select_in_view
from .views import ArrayView, Pattern


def _extreme(source: ArrayView, out: Array, window: Window, greatest: bool) -> bool:
    runs.extreme(source, out, Pattern.of(window), greatest)
    return True


def _ranked(source: ArrayView, out: Array, window: Window, ranks: Array) -> bool:
    if ranks[-1] in (0, window.size - 1):
        return _extreme(source, out, window, bool(ranks[-1]))
    return select_in_view(source, out, Pattern.of(window), ranks)


def _median(source: ArrayView, out: Array, window: Window) -> bool:
    return window.size % 2 == 1 and _ranked(source, out, window, middle_ranks(window.size)[0])


def _mean(source: ArrayView, out: Array, window: Window) -> bool:
    runs.window_sum(source, out, Pattern.of(window), window.size)
    return True


def _weighted_mean(source: ArrayView, out: Array, window: Window, weights: Any) -> bool:
    correlate = runs.correlate_separable if isinstance(weights, tuple) else runs.correlate
    correlate(source, out, Pattern.of(window), weights)
    return True


UNPADDED: dict[TileKernel, Callable[..., bool]] = {
    portable.extreme: _extreme,
    portable.ranked: _ranked,
    portable.median: _median,
    portable.mean: _mean,
    portable.weighted_mean: _weighted_mean,
}
