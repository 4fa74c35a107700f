"""Filling the pixels under a mask from those around them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._engine import PageResult, dilated, eroded
from .._kernels import Array, Plane, assign, cpu, portable as kernels
from .levels import two_levels
from .paper import spread

#: The pixels within this distance of a gap decide what fills it.
_CONTEXT = 12
#: A smooth surface overshoots in gaps that are wider than twice this, and no texture reaches in.
_THIN = 6


def _filled(plane: Plane, samples: Array, gaps: Array) -> Array:
    known = samples[~gaps].astype(float)
    middle, scale = known.mean(), known.std() or 1.0
    given = np.where(gaps, 0, (samples - middle) / scale).astype(np.float32)
    flat = spread(given[..., None], (~gaps).astype(np.float32))[..., 0]
    grid = cpu.Grid(gaps.shape)
    grid.values[...] = flat
    # The middle of a wide gap keeps the flat filling, and the smooth one joins it to the rim.
    is_deep = eroded(gaps, _THIN)
    grid.mark(gaps & ~is_deep)
    grid.solve()
    values = np.ascontiguousarray(grid.values)
    if min(gaps.shape) > 8:
        kernels.continue_textures(plane, values, gaps)
    return (values * scale + middle).clip(known.min(), known.max())


def inpaint(plane: Plane, mask: Array) -> PageResult:
    """`mask` has the samples' shape. Missing samples are not filled, and fill nothing."""
    is_masked, result = (mask != 0) & (mask == mask), plane.samples.copy()
    gaps = is_masked if plane.valid is None else is_masked | ~plane.valid
    known = plane.samples[~gaps]
    levels = two_levels(known[None, :, None]) if known.size else None
    areas = ndimage.label(dilated(is_masked.any(axis=2), _CONTEXT))[0]
    for number, box in enumerate(ndimage.find_objects(areas), 1):
        for color in range(result.shape[2]):
            own, wanted = gaps[box][..., color], is_masked[box][..., color] & (areas[box] == number)
            if wanted.any() and not own.all():
                values = np.empty(np.count_nonzero(wanted), result.dtype)
                filled = _filled(plane, plane.samples[box][..., color], own)[wanted]
                if levels:
                    ink, paper = levels
                    filled = np.where(filled > (float(ink) + float(paper)) / 2, paper, ink)
                assign(values, filled)
                result[box][..., color][wanted] = values
    return PageResult(result)
