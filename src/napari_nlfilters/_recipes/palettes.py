"""Palette images whose colors stand for labels, which no step may mix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine import Arguments, GridAxis, Pending
from .._io import Converted, Pixels, Usage, palette_colors
from .._kernels import Array
from .images import ImageWithSpec
from .planning import Plan, PlanOptions, plan
from .steps import effects_of


def _mapped(image: Pending, function: Callable[[Array], Array], per_pixel: bool = False) -> Pending:
    data: Pixels = Converted(image, function, per_pixel)
    names = (*image.axis_names, "S")[: len(data.shape)] if image.axis_names else ()
    return Pending(data, backend=image.backend, axis_names=names)


def only_selects(steps: Sequence[Arguments]) -> bool:
    return effects_of(steps) <= {"selects"}


def plan_on_indices(
    steps: Sequence[Arguments], source: ImageWithSpec, usage: Usage, options: PlanOptions
) -> Plan | None:
    """Return the plan whose result is palette indices, if the image is labels and stays so."""
    if not (only_selects(steps) and usage.looks_like_labels):
        return None
    ranks = _mapped(source.image, partial(np.take, usage.ranks, mode="clip"))
    found = plan(steps, ImageWithSpec(ranks, replace(source.spec, kind="labels")), options)
    grid = found.grid
    found.result = _mapped(found.result, partial(np.take, usage.order, mode="clip"))
    found.spec, found.grid = replace(found.spec, kind="palette"), grid
    return found


def _indices_of(table: Array, pixels: Array) -> Array:
    """Return each pixel's index in the table, or the table's length if it has no such color."""
    weights = 256 ** np.arange(table.shape[1], dtype=np.int64)
    codes, first = np.unique(table @ weights, return_index=True)
    own = pixels @ weights
    places = np.searchsorted(codes, own).clip(0, len(codes) - 1)
    return np.where(codes[places] == own, first[places], len(table)).astype(np.uint32)


def plan_on_colors(
    steps: Sequence[Arguments], source: ImageWithSpec, palette: Array, options: PlanOptions
) -> Plan | None:
    """As `plan_on_indices`, for an image that holds a palette's colors, and a result that does."""
    table, (image, spec) = palette_colors(palette), source
    fits = table.ndim == 2 and (table.shape[1], table.dtype) == (image.shape[-1], image.dtype)
    if not fits or not only_selects(steps) or any("channels" in step for step in steps):
        return None
    indices = _mapped(image, partial(_indices_of, table), per_pixel=True)
    usage = Usage.of(indices, np.concatenate([palette, palette[:1]]))
    if len(palette) in usage.used:  # Something has given it new colors.
        return None
    own = replace(spec, axes=spec.axes[:-1], dtype=indices.dtype, channel_axis=None)
    recorded = plan(steps, source, options).recorded  # Its axes are counted with the colors.
    found = plan_on_indices(recorded, ImageWithSpec(indices, own), usage, options)
    if found is None:
        return None
    grid = (*found.grid, GridAxis(image.ndim - 1))
    found.result = _mapped(found.result, partial(np.take, table, axis=0, mode="clip"))
    found.source, found.grid = source, grid
    found.spec = spec.on_grid(grid, found.result.shape)
    return found
