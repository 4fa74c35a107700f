"""The illumination that many fields of view have in common."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._engine import Box, Composite, Grid, GridAxis, Pending, Progress, report_measuring
from .._kernels import Array, DType
from .frames import Frames, NothingMeasuredError, Plane, known_block_means, whole_block_means
from .shading_ways import (
    DEGREE,
    MOST_DIFFERENCE,
    TERMS,
    Estimate,
    Ways,
    blurred,
    mean_of_ranks,
    rounder,
)

NO_DARK = "No dark level was given. If the camera has one, the shading is too weak."
_FEWEST_TILES, _MOST_TILES = 10, 2000
#: The tiles are binned to at most so many blocks along each side.
_SIDE = 32
#: A shading whose worst place is less certain than the first share gets a warning, and than the
#: second, an error.
_NOTABLE_ERROR, _LARGEST_ERROR = 0.057, 0.3
#: Two ways to measure it may differ by so many of their errors, beyond `MOST_DIFFERENCE`.
_BY_CHANCE = 3
#: The dark level may be wrong by this share of the bright parts, and a saturated pixel by the
#: second.
_DARK_ERROR, _BEYOND = 0.002, 0.3
#: A field without a specimen bends by less than this between places that are two blocks apart.
_EVEN = 0.006
#: Tiles show the same place as long as their detail is correlated this much.
_ALIKE = 0.3


class FoundShading(NamedTuple):
    #: The terms of its logarithm.
    table: Array
    #: The standard error at its least certain place, as a share.
    error: float
    #: Why it may be wrong, if the check has found a reason.
    doubt: str


def _basis(places: Array, length: int) -> Array:
    return legendre.legvander(2 * (places + 0.5) / length - 1, DEGREE)


def tile_means(frames: Frames) -> Array:
    """Return the tiles in blocks, as (tile, 2, y, x).

    The second of each pair is the part of the mean that saturated pixels make.
    """
    factors, tiles = frames.factors_for(_SIDE), []
    hot = frames.unusable.hot() if len(frames) >= _FEWEST_TILES else None

    def in_blocks(number: int, plane: Plane) -> Array:
        tile = frames.usable(plane, number)
        if hot is not None:
            tile[hot] = np.nan
        saturated = tile * frames.saturated(tile)
        return np.array([whole_block_means(own, factors) for own in (tile, saturated)])

    for number in frames.spread(_MOST_TILES):
        report_measuring(number / len(frames))
        tiles.append(frames.averaged(partial(in_blocks, number)))
    return np.array(tiles)


def dark_means(dark: Frames) -> Array:
    """Return a dark frame in the blocks of `tile_means`. None of it is set aside."""
    factors = dark.factors_for(_SIDE)
    return dark.averaged(
        lambda own: known_block_means(dark.run(own, range(1))[0].astype("f4"), factors)[0]
    )


def _different_fields(tiles: Array) -> float:
    """Return how many tiles show places of their own. A drifting movie has few."""
    smooth = blurred(np.log(np.where(tiles > 0, tiles, np.nan)))
    detail = np.nan_to_num(smooth - blurred(blurred(blurred(blurred(smooth)))))
    detail = (detail - np.median(detail, axis=0)).reshape(len(detail), -1)
    detail /= np.linalg.norm(detail, axis=1, keepdims=True) + 1e-12
    lags = range(1, len(detail))
    alike = (np.median(np.sum(detail[lag:] * detail[:-lag], axis=1)) > _ALIKE for lag in lags)
    return len(detail) / (1 + 2 * len([*itertools.takewhile(bool, alike)]))


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def measure_shading(means: Array, dark: Array | float, shape: tuple[int, ...]) -> FoundShading:
    """`means` are those of `tile_means`, and `shape` is that of a whole tile."""
    if len(means) < _FEWEST_TILES:
        raise NothingMeasuredError(
            f"There are {len(means)} fields of view, but the shading needs at least "
            f"{_FEWEST_TILES} different ones."
        )
    if min(means.shape[2:]) < 2 * DEGREE:
        raise NothingMeasuredError(f"Tiles of the shape {shape} are too small to show a shading.")
    tiles, saturated = means[:, 0].astype(float) - dark, means[:, 1]
    is_shown = (~np.isnan(tiles)).mean(axis=0) >= 0.25
    if not (tiles > 0).mean(axis=0)[is_shown].sum() > 0.2 * is_shown.sum():
        raise NothingMeasuredError("Most of the field is never brighter than the dark level.")
    if _show_one_specimen(tiles) or _different_fields(tiles) < _FEWEST_TILES:
        raise NothingMeasuredError(
            "The frames all show the same specimen, but the shading needs different fields of view."
        )
    factors = [-(-length // _SIDE) for length in shape]
    bases = [
        _basis((np.arange(count) + 0.5) * factor - 0.5, length)
        for count, factor, length in zip(tiles.shape[1:], factors, shape, strict=True)
    ]
    # A dark level is right to a little of the tiles' range, and saturated pixels were brighter.
    others = [tiles + _DARK_ERROR * np.nanquantile(tiles, 0.99)]
    if np.nan_to_num(saturated).any():
        excess = _BEYOND * saturated * (1 - np.mean(dark) / np.nanmax(means[:, 0]))
        others.append(tiles + excess)
    ways = Ways(is_shown, bases)
    each = [rounder(own, shape) for own in ways.estimates(tiles, others)]
    errors = np.array([ways.errors(own).max() + 1e-9 for own in each])
    if not errors.min(initial=np.inf) <= _LARGEST_ERROR:
        raise NothingMeasuredError(
            "The fields of view are too few or too uneven to agree on a shading."
        )
    weights = errors**-3 / (errors**-3).sum()
    found = Estimate(*(np.tensordot(weights, own, 1) for own in zip(*each, strict=True)))
    error, doubt = float(ways.errors(found).max()), ""
    differences = np.array([abs(ways.field(own.terms - found.terms)).max() for own in each])
    limits = MOST_DIFFERENCE + _BY_CHANCE * np.hypot(errors, error)
    disagree = (differences > limits)[errors < _NOTABLE_ERROR].any()
    # Only the last two ways see the objects. In the darkest tiles, noise deepens the shading.
    disagree |= any(ways.is_stronger(own, found) for own in each[-2:])
    # Ways that differ are less certain than each of them seems.
    error = float(np.hypot(error, np.sqrt(weights @ differences**2) / 2))
    if disagree:
        doubt = (
            "The bright and the dim parts of the tiles show different shadings. Check the dark "
            "level, and that the specimen is spread evenly; or take a flat field."
        )
    elif error > _NOTABLE_ERROR:
        doubt = (
            f"The shading is uncertain by {error:.0%}. More fields of view, a dark frame or a flat "
            "field would help."
        )
    table = np.zeros((DEGREE + 1, DEGREE + 1))
    table[*zip(*TERMS, strict=True)] = found.terms
    return FoundShading(table.round(6), error, doubt)


def _show_one_specimen(tiles: Array) -> bool:
    """The frames of a time-lapse all show one specimen, whose outline would pass for shading."""
    logs = np.log(np.where(np.isfinite(tiles) & (tiles > 0), tiles, np.nan).astype(float))
    detail = np.nan_to_num(np.diff(np.diff(logs, axis=1), axis=2))
    shared = np.median(detail, axis=0)
    # Dust and the gains of pixels are in all tiles too, but leave most of the field even.
    coarse = blurred(mean_of_ranks(logs, 0.4, 0.6)[None])[0]
    bends = abs(np.diff(np.diff(coarse[::2, ::2], axis=0), axis=1))
    is_even = np.quantile(np.nan_to_num(bends), 0.6) < _EVEN
    return bool(not is_even and np.abs(shared).mean() > 0.7 * np.abs(detail).mean())


@dataclass(frozen=True, eq=False)
class Shading(Composite):
    """The shading of an image's tiles, as an image without their axis. Its mean is 1."""

    parts: tuple[Pending]
    axis: int
    axes: tuple[int, ...]
    channel_axis: int | None
    #: For each channel, the terms that `measure_shading` gave.
    tables: Array

    @property
    def grid(self) -> Grid:
        return tuple(GridAxis(axis) for axis in range(self.parts[0].ndim) if axis != self.axis)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(n for axis, n in enumerate(self.parts[0].shape) if axis != self.axis)

    @property
    def dtype(self) -> DType:
        return np.dtype(np.float32)

    @cached_property
    def _fields(self) -> Array:
        """They have the image's axes, with length 1 where they repeat."""
        shape = self.parts[0].shape
        down, across = (_basis(np.arange(shape[axis]), shape[axis]) for axis in self.axes)
        fields = np.exp(down @ self.tables @ across.T)
        fields = (fields / fields.mean(axis=(1, 2), keepdims=True)).astype(np.float32)
        fields = fields.reshape(*fields.shape, *[1] * (len(shape) - 3))
        channel = self.axis if self.channel_axis is None else self.channel_axis
        return np.moveaxis(fields, (0, 1, 2), (channel, *self.axes)).take(0, self.axis)

    def read(self, box: Box, progress: Progress | None) -> Array:
        if progress is not None:
            progress(1, 1)
        return np.broadcast_to(self._fields, self.shape)[*(slice(*span) for span in box)].copy()
