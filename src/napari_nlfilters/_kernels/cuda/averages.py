"""The kernels that average. Each does what its namesake on the CPU does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..tile import Array, Tile, Window, triple
from ..values import float_for
from . import runs
from .launcher import Launch, table
from .order import weighted_median
from .views import ArrayView, Pattern

SHORTENS_MEANS = True


def window_sum(tile: Tile, out: Array, window: Window, divisor: int = 1) -> None:
    runs.window_sum(ArrayView.of_tile(tile, window), out, Pattern.of(window), divisor)


def window_extreme(tile: Tile, out: Array, window: Window, greatest: bool) -> None:
    runs.extreme(ArrayView.of_tile(tile, window), out, Pattern.of(window), greatest)


def correlate(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    runs.correlate(ArrayView.of_tile(tile, window), out, Pattern.of(window), weights)


def correlate_separable(
    tile: Tile, out: Array, window: Window, factors: Sequence[Array], is_quick: bool = False
) -> None:
    runs.correlate_separable(ArrayView.of_tile(tile, window), out, Pattern.of(window), factors)


def clamped_mean(
    tile: Tile,
    out: Array,
    window: Window,
    bounds: tuple[Array, Array],
    dropped: tuple[Array, Array],
) -> None:
    Launch(tile, window)(
        "selective.clamped_mean", out, (*bounds, *(table(d, np.int32) for d in dropped))
    )


def near_mean(
    tile: Tile, out: Array, window: Window, middles: tuple[Array, Array], tolerance: float
) -> None:
    Launch(tile, window)("selective.near_mean", out, (*middles, np.float64(tolerance)))


def k_nearest_mean(tile: Tile, out: Array, window: Window, counts: Array) -> None:
    Launch(tile, window, stage=True)(
        "selective.k_nearest_mean", out, (table(counts, np.int32),), passes=66
    )


def symmetric_nearest_mean(tile: Tile, out: Array, window: Window) -> None:
    Launch(tile, window)("selective.symmetric_nearest_mean", out)


def mean_where_flat(
    tile: Tile, out: Array, window: Window, elsewhere: Array, threshold: float
) -> None:
    Launch(tile, window)("selective.mean_where_flat", out, (elsewhere, np.float64(threshold)))


def mean_or_weighted_median(
    tile: Tile, out: Array, window: Window, weights: Array, threshold: float
) -> None:
    medians = tile.flat_result(weighted_median, window, weights)
    mean_where_flat(tile, out, window, medians, threshold)


def mean_weighted_by(tile: Tile, out: Array, window: Window, weights: Array) -> None:
    Launch(tile, window)("selective.mean_weighted_by", out, (weights,))


def wiener(tile: Tile, out: Array, window: Window, noise_variance: float) -> None:
    Launch(tile, window)("selective.wiener", out, (np.float64(noise_variance),))


def variance(tile: Tile, out: Array, window: Window) -> None:
    Launch(tile, window)("selective.variance", out)


def squared_differences(tile: Tile, out: Array, window: Window) -> None:
    Launch(tile, window)("selective.squared_differences", out)


def bilateral(tile: Tile, out: Array, window: Window, nearness: Array, scale: float) -> None:
    real = float_for(tile.dtype).type
    arguments = table(nearness, real), real(scale), *(tile.colors or [None] * 3)
    Launch(tile, window)("smoothing.bilateral", out, arguments)


def non_local_means(
    tile: Tile, out: Array, search: Window, patch: Window, scale: float, allowance: float
) -> None:
    real = float_for(tile.dtype).type
    launch = Launch(tile, Window.box(triple(np.add(search.before, patch.before))), stage=True)
    arguments = launch.offsets(patch.steps), np.int32(patch.size), real(scale), real(allowance)
    launch("smoothing.non_local_means", out, arguments, search.steps, passes=2 * patch.size)


def diffuse(
    tile: Tile,
    values: Array,
    iterations: int,
    scales: Sequence[float],
    rates: Sequence[float],
    quadratic: bool,
) -> None:
    spanned = np.array(rates) > 0
    steps = np.eye(3, dtype=int)[spanned]
    constants = [table(np.array(per_axis)[spanned], values.dtype) for per_axis in (scales, rates)]
    current, other = values, tile.blank(values.dtype)
    for remaining in reversed(range(iterations)):
        part = replace(tile, flat=current).grown(Window.box(triple(remaining * spanned)))
        launch = Launch(part, Window.box(triple(spanned)))
        launch("smoothing.diffuse", part.interior(other), (*constants, np.int32(quadratic)), steps)
        current, other = other, current
    if current is not values:
        values[...] = current
