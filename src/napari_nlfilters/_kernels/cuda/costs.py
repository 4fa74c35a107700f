"""About how many instructions a kernel takes for each sample, which is what its time goes by."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import portable
from ..tile import DType, PlaneKernel, TileKernel, Triple, Window
from . import runs
from .launcher import VISIT_INSTRUCTIONS, bisections
from .selection import cheapest
from .unpadded import UNPADDED
from .views import Pattern


class Cost(NamedTuple):
    instructions: float
    #: Those of them that work on float64.
    float64_instructions: float = 0


#: For making a padded tile, and for CuPy's own arithmetic around a kernel.
_TILE_COST = Cost(400, 10)
#: How many ranks each finds.
_RANKS: dict[TileKernel, float] = {
    portable.median: 1,
    portable.ranked: 1,
    portable.remove_outliers: 1,
    portable.fill_missing: 1,
    portable.modified_trimmed_mean: 1,
    portable.clamp_to_ranks: 2,
    portable.hybrid_median: 2,
    portable.trimmed_mean: 2,
    portable.hybrid_mean: 1,
    portable.switching_median: 7,
}
_BISECTING = portable.weighted_median, portable.k_nearest_mean, portable.improved_median
#: How many times each goes along the runs of its window.
_SUMS: dict[TileKernel, int] = {
    **dict.fromkeys((portable.mean, portable.weighted_mean, portable.unsharp_mask), 1),
    portable.extreme: 1,
    portable.difference_of_means: 2,
    portable.guided_filter: 6,
}
#: They visit each member of the window with float64 arithmetic.
_IN_FLOAT64 = (
    *(portable.trimmed_mean, portable.modified_trimmed_mean, portable.hybrid_mean),
    *(portable.sigma_filter, portable.symmetric_nearest_mean, portable.k_nearest_mean),
    *(portable.variance, portable.wiener, portable.maximum_likelihood, portable.weighted_median),
    portable.contraharmonic_mean,
)


def _block_visits(height: int, width: int) -> int:
    """Each column of a block is read about three times, and each row once."""
    return (3 * height + width) * width


def _visits(kernel: TileKernel, given: Mapping[str, Any], size: int, itemsize: int) -> float:
    """How many samples a thread reads one by one."""
    if kernel is portable.non_local_means:
        return 2 * given["search"].size * given["patch"].size
    if kernel in (portable.dct_denoise, portable.dct_denoise_stack):
        depth, height, width = given["spectrum"].shape
        return _block_visits(height, width) * (1 + 2 * given["wiener"]) * min(depth, 3)
    if kernel is portable.camera_denoise:
        depth = min(given["model"].depth, 3)
        return (3 * _block_visits(8, 8) + 2 * _block_visits(16, 16)) * depth
    if kernel is portable.roll_ball:
        return 20 + 2 * given["patch"].size / given["ball"].factor ** 2
    if kernel is portable.diffuse:
        return 15 * given["iterations"]
    if kernel is portable.adaptive_median:
        return 200  # Most pixels need only the smallest window.
    if kernel is portable.majority:
        return size * min(size, 10)
    if kernel in _BISECTING or (kernel is portable.hybrid_mean and given["weights"] is not None):
        return size * min(2 + 1.5 * math.log2(size), bisections(itemsize))
    is_visiting = kernel in _IN_FLOAT64 or not (kernel in _RANKS or kernel in _SUMS)
    return size * is_visiting * (2 if kernel is portable.bilateral else 1)


def cost_of_plane(kernel: PlaneKernel) -> Cost:
    """Total variation takes about a hundred iterations of CuPy's own arithmetic."""
    return Cost(125_000, 40) if kernel is portable.total_variation else Cost(4000, 400)


def cost_of(kernel: TileKernel, given: Mapping[str, Any], shape: Triple, dtype: DType) -> Cost:
    """`given` are the kernel's parameters, and `shape` is that of the image as one tile."""
    window: Window = given.get("window") or given.get("wide", [Window.box((0, 0, 0))])[0]
    pattern, visits = Pattern.of(window), _visits(kernel, given, window.size, dtype.itemsize)
    instructions, in_float64 = Cost(0) if kernel in UNPADDED else _TILE_COST
    instructions += VISIT_INSTRUCTIONS * visits
    in_float64 += 3 * visits * (kernel in _IN_FLOAT64 or dtype.itemsize > 4)
    if kernel in _RANKS:
        only_median = kernel is not portable.ranked
        instructions += _RANKS[kernel] * cheapest(pattern, shape, dtype.itemsize, only_median)[1]
    if kernel in _SUMS:
        summing = _SUMS[kernel] * runs.instructions(pattern)
        instructions += summing
        in_float64 += summing / 3 * (kernel not in UNPADDED or dtype.itemsize > 4)
    return Cost(instructions, in_float64)
