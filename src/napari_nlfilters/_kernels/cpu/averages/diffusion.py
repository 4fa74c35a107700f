"""Perona-Malik diffusion, several iterations at a time while the tile is in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...tile import Array, Tile
from ..toolchain.compiler import Constant, Kernel, value_of
from ..toolchain.simd import exp2, fma, like, load, present, put, where
from ..toolchain.sweep import LANES, scratch


class _Axes(NamedTuple):
    """One entry for each axis that is diffused along."""

    strides: tuple[int, ...]
    #: From a difference to a slope.
    scales: tuple[float, ...]
    rates: tuple[float, ...]


@Kernel
def _diffuse(
    values: Array,
    valid: Array,
    size: int,
    iterations: int,
    axes: _Axes,
    fluxes: tuple[Array, ...],
    quadratic: Constant,
) -> None:
    """In place: a flux is stored before its first pixel changes, and read back for its second."""
    strides, scales, rates = axes
    for iteration in range(iterations):
        # Each iteration spoils one more row at either end.
        for at in range(iteration * strides[0], size - (iteration + 1) * strides[0], LANES):
            centre = load(values, at, LANES)
            change = like(centre, 0)
            for axis in range(len(strides)):
                stride = strides[axis]
                difference = load(values, at + stride, LANES) - centre
                slope = difference * scales[axis]
                if value_of(quadratic):
                    flux = difference / fma(slope, slope, 1)
                else:
                    flux = difference * exp2(slope * slope * -np.log2(np.e))
                flux = where(
                    present(valid, at, LANES) & present(valid, at + stride, LANES), flux, 0
                )
                put(fluxes[axis], at + stride, flux)
                change = fma(flux - load(fluxes[axis], at, LANES), rates[axis], change)
            put(values, at, centre + change)


def diffuse(
    tile: Tile,
    values: Array,
    iterations: int,
    scales: Sequence[float],
    rates: Sequence[float],
    quadratic: bool,
) -> None:
    """Diffuse floats laid out like the tile, along those of (z, y, x) that have a rate."""
    spanned = [axis for axis in range(3) if rates[axis]]
    real = values.dtype.type
    axes = _Axes(
        tuple((*tile.strides, 1)[axis] for axis in spanned),
        tuple(real(scales[axis]) for axis in spanned),
        tuple(real(rates[axis]) for axis in spanned),
    )
    fluxes = tuple(scratch(values.size, real) for _ in spanned)
    size = tile.cube(values).size
    _diffuse(values, tile.valid, size, iterations, axes, fluxes, Constant(int(quadratic)))
