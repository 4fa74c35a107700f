"""Chooses the method that finds a rank with the fewest instructions. All give the same result."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np

from ..tile import Array, Tile, Triple, Window
from . import network, ordinal
from .launcher import VISIT_INSTRUCTIONS, Launch, bisections, table
from .views import ArrayView, Pattern

Method: TypeAlias = Literal["network in a patch", "network", "ordinals", "bisection"]
#: These read an image where it lies. The others need a padded tile.
_ON_VIEWS = {"network in a patch": network.select_in_patch, "ordinals": ordinal.select}


def cheapest(
    pattern: Pattern, shape: Triple, itemsize: int, only_median: bool, has_gaps: bool = False
) -> tuple[Method, float]:
    """Return the method, and about how many instructions it takes for each pixel."""
    size, costs = pattern.size, dict[Method, float]()
    if network.fits_registers(size, itemsize):
        sorting = network.instructions(size, itemsize, only_median and not has_gaps)
        if not has_gaps and (patch := network.patch_on_this_card(pattern, shape, itemsize)):
            # A block that holds a single row of results loads each sample for only a few of them.
            loads = 40 * pattern.shape[0] * (1 + (pattern.shape[1] - 1) / patch.tile[1])
            return "network in a patch", loads + (size + sorting) / patch.lanes
        costs["network"] = 100 + VISIT_INSTRUCTIONS * size + sorting
    else:
        rounds = min(1.5 * math.log2(size), bisections(itemsize))
        costs["bisection"] = VISIT_INSTRUCTIONS * size * rounds
    costs["ordinals"] = ordinal.layout_for(pattern, shape, itemsize).instructions
    return min(costs.items(), key=lambda pair: pair[1])


def select_in_view(source: ArrayView, out: Array, pattern: Pattern, ranks: Array) -> bool:
    """Return False, and do nothing, if the best method needs a padded tile."""
    only_median = network.is_median(pattern.size, (ranks, ranks))
    if run := _ON_VIEWS.get(cheapest(pattern, out.shape, out.itemsize, only_median)[0]):
        run(source, (out, None), pattern, (ranks, ranks))
    return run is not None


def select_in_tile(
    tile: Tile, out: Array, window: Window, ranks: tuple[Array, Array], second: Array | None = None
) -> None:
    """`second` is laid out like the tile's ``flat``, and gets the second of the ranks."""
    pattern, only_median = Pattern.of(window), network.is_median(window.size, ranks)
    method, _ = cheapest(pattern, tile.shape, out.itemsize, only_median, tile.valid is not None)
    if run := _ON_VIEWS.get(method):
        outs = out, None if second is None else tile.interior(second)
        run(ArrayView.of_tile(tile, window), outs, pattern, ranks)
    elif method == "network":
        network.select_in_tile(tile, out, window, ranks, second)
    else:
        arguments = *(table(own, np.int32) for own in ranks), second
        passes = 2 * bisections(out.itemsize)
        Launch(tile, window, stage=True)("picking.select_large", out, arguments, passes=passes)
