"""A computed result, in the shape and with the record that its layer gets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._engine import (
    Box,
    Grid,
    GridAxis,
    Progress,
    box_on_grid,
    is_lazy,
    picked,
    pyramid_index,
    same_grid,
)
from ..._io import coarser_shapes
from ..._kernels import Array, ValueBounds
from ..sources.fingerprints import fingerprint
from ..sources.source import Source
from .provenance import History


def _picks(full: Sequence[int], level: Sequence[int]) -> list[Array]:
    """Return the full-resolution indices that a pyramid level holds, along each axis."""
    indices = map(pyramid_index, full, level)
    return [
        range(n)[own] if isinstance(own, slice) else own
        for n, own in zip(full, indices, strict=True)
    ]


def layer_data(
    shapes: Sequence[tuple[int, ...]] | None,
    result: Array,
    finish: Callable[[Array], Array] | None = None,
    shown: Box | None = None,
    progress: Progress | None = None,
) -> Array:
    """The result, with coarser levels of these `shapes` taken from it if there are any.

    `finish` turns samples into what the layer shows, and may drop the last axis. Of a lazy result,
    the box `shown` is computed now.
    """
    all_picks = [_picks(result.shape, shape) for shape in (result.shape, *(shapes or ()))]
    levels = [result, *(picked(result, picks) for picks in all_picks[1:])]
    if is_lazy(result) and result.size:
        from .lazy_pyramid import lazy_pyramid

        levels = lazy_pyramid(levels, all_picks, finish, shown, progress)
    elif finish:
        levels = [*map(finish, levels)]
    return levels[0] if shapes is None else levels


def any_color(mask: Array) -> Array:
    return mask[..., :3].any(axis=-1)


def as_labels(mask: Array, is_rgb: bool) -> Array:
    """napari would convert booleans itself, and lose what was made ready."""
    return (any_color(mask) if is_rgb else mask).astype(bool, copy=False).view(np.uint8)


class Outcome(NamedTuple):
    #: Ready for a layer.
    data: Array
    history: History
    #: How many of the history's steps lead from the source layer to this result.
    own_steps: int
    fingerprint: str
    #: How the layer's axes lie on the source layer's. The samples of a color are not among them.
    grid: Grid
    is_mask: bool = False
    is_rgb: bool = False
    #: The axes of length 1 that only keep the others on their sliders.
    placeholders: tuple[int, ...] = ()
    #: New contrast limits, if the source's would show nothing useful.
    limits: ValueBounds | None = None
    #: Each entry of an `Axis.cut_from`, after the number of its axis.
    cuts: tuple[tuple[int, ...], ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, (self.data[0] if isinstance(self.data, list) else self.data).shape))


def _has_plane(source: Source, grid: Grid) -> bool:
    last = source.image.ndim - source.is_rgb
    return {last - 2, last - 1} <= {axis for axis, *_ in grid}


def _axes_with_placeholders(source: Source, grid: Grid) -> list[tuple[int | None, GridAxis]]:
    """Return each axis of the layer: its number in the result, if it has one, and its place.

    napari lines axes up from the last. Without the z that was projected, time would move to z's
    slider. So z stays, with one plane that is as thick as the stack.
    """
    axes: list[tuple[int | None, GridAxis]] = list(enumerate(grid))
    kept = [axis for axis, *_ in grid if axis is not None]
    if not _has_plane(source, grid):
        return axes
    for gone in set(range(min(kept), source.image.ndim - source.is_rgb)) - set(kept):
        place = next(n for n, (_, own) in enumerate(axes) if (own.source or 0) > gone)
        axes.insert(place, (None, GridAxis(gone, source.image.shape[gone])))
    return axes


def outcome_of(
    source: Source,
    result: Source,
    history: History,
    own_steps: int,
    limits: ValueBounds | None,
    shown: Box | None,
    progress: Progress | None,
) -> Outcome:
    """`result` is from `Source.holding`. If it is lazy, the source's box `shown` is computed."""
    if result.image.ndim - result.is_rgb < 2:
        raise ValueError(
            f"The result would have the shape {result.image.shape}, which napari cannot show as an "
            "image. Project a stack, and not a single plane."
        )
    numbers, grid = zip(*_axes_with_placeholders(source, result.grid), strict=True)
    array = result.image.source
    if None in numbers:
        wider = result.described.with_axes(numbers).image
        array = source.realize(wider, None) if source.is_lazy else array.reshape(wider.shape)
    shape = tuple(array.shape)
    levels: Sequence[tuple[int, ...]] | None = source.pyramid
    if grid != same_grid(source.image.ndim):
        levels = None if levels is None else coarser_shapes(source.image.shape, levels, grid, shape)
        shown = box_on_grid(shown, grid, shape) if shown and _has_plane(source, grid) else None
    is_mask = result.spec.kind == "mask"
    finish = partial(as_labels, is_rgb=result.is_rgb) if is_mask else None
    data = layer_data(levels, array, finish, shown, progress)
    placeholders = tuple(
        place for place, n in enumerate(numbers) if n is None or result.spec.axes[n].is_placeholder
    )
    own_grid, is_rgb = grid[: len(grid) - result.is_rgb], result.is_rgb and not is_mask
    cuts = tuple(
        (place, *cut)
        for place, n in enumerate(numbers[: len(own_grid)])
        if n is not None
        for cut in result.spec.axes[n].cut_from
    )
    mark = fingerprint(data)
    return Outcome(
        data, history, own_steps, mark, own_grid, is_mask, is_rgb, placeholders, limits, cuts
    )
