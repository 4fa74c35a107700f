"""The illumination that many fields of view have in common."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import ndimage

from .._engine import Box, Composite, Grid, GridAxis, Pending, Progress, report_measuring
from .._kernels import Array, DType
from .frames import Frames, NothingMeasuredError, Plane, known_block_means, whole_block_means

DEGREE = 4
NO_DARK = "No dark level was given. If the camera has one, the shading is too weak."
_FEWEST_TILES, _MOST_TILES = 10, 2000
#: The tiles are binned to at most so many blocks along each side.
_SIDE = 32
#: In blocks. The median of slopes that are not smoothed is much less certain.
_BLUR = 1
_TERMS = [(i, j) for i, j in itertools.product(range(DEGREE + 1), repeat=2) if 0 < i + j <= DEGREE]
#: The error is found from how much so many groups of tiles in a row differ.
_GROUPS = 8
#: A shading whose worst place is less certain than the first share gets a warning, and than the
#: second, an error.
_NOTABLE_ERROR, _LARGEST_ERROR = 0.055, 0.3
#: Two ways to measure it may differ by this share, and by so many of their errors more.
_MOST_DIFFERENCE, _BY_CHANCE = 0.04, 2.5
#: One of them shows a stronger shading if it does so by that share and so many errors.
_SURELY = 3.5
#: Between these quantiles, the tiles at each place show the ground, the objects on it, or both.
_RANKS = ((0.055, 0.3), (0.3, 0.7), (0.7, 0.95), (0, 1))
#: The terms of the degrees 3 and 4 count if their power is so many times that of the error.
_HIGHER = 1.7
#: The dark level may be wrong by this share of the bright parts, and a saturated pixel by the
#: second.
_DARK_ERROR, _BEYOND = 0.002, 0.3
#: The terms that make a vignette oval are usually about as large as this.
_OVAL = 0.02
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


def _blurred(logs: Array) -> Array:
    is_known, sigmas = ~np.isnan(logs), (0, _BLUR, _BLUR)
    sums, weights = (
        ndimage.gaussian_filter(own, sigmas, mode="nearest")
        for own in (np.nan_to_num(logs), is_known.astype(float))
    )
    return np.divide(sums, weights, np.full_like(logs, np.nan), where=is_known)


def _mean_of_ranks(values: Array, low: float, high: float) -> Array:
    """Return the mean between two quantiles along the first axis. NaN is left out."""
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    ranks = np.arange(len(values)).reshape(-1, *[1] * counts.ndim)
    weights = (np.minimum(ranks + 1, high * counts) - np.maximum(ranks, low * counts)).clip(0)
    means = (np.where(weights > 0, ordered, 0) * weights).sum(axis=0) / weights.sum(axis=0)
    return np.where(counts >= len(values) / 4, means, np.nan)


def _robust_fit(rows: Array, targets: Array) -> Array:
    """Return the terms, which are NaN if most targets are unknown. Dust counts little."""
    is_known = np.isfinite(targets)
    if is_known.sum() < 4 * rows.shape[1]:
        return np.full(rows.shape[1], np.nan)
    rows, targets, weights = rows[is_known], targets[is_known], np.ones(is_known.sum())
    for _ in range(3):
        weighted = rows.T * weights
        terms = np.linalg.solve(weighted @ rows + 1e-6 * np.eye(len(weighted)), weighted @ targets)
        errors = abs(targets - rows @ terms)
        weights = 1 / (1 + (errors / (4 * np.median(errors) + 1e-12)) ** 2)
    return terms


class _Estimate(NamedTuple):
    terms: Array
    #: How the terms change if some tiles are left out, or some places, which have the camera's
    #: pattern; and with what is unknown of all tiles. The squares of the rows add up to a variance.
    by_tiles: Array
    by_places: Array
    by_unknowns: Array


class _Ways:
    """Several ways to find the shading. Each rests on another assumption about the tiles."""

    def __init__(self, is_shown: Array, bases: list[Array]) -> None:
        self._is_shown = is_shown
        self._surfaces = np.array([np.outer(bases[0][:, i], bases[1][:, j]) for i, j in _TERMS])
        flat = self._surfaces.reshape(len(_TERMS), -1)
        # The polynomials are blurred as the tiles are, so that the blur adds no error.
        smooth = _blurred(np.where(is_shown, self._surfaces, np.nan))
        slopes = np.hstack([np.diff(smooth, axis=a).reshape(len(_TERMS), -1) for a in (1, 2)])
        levels = np.column_stack([*flat, np.ones(flat.shape[1])])
        self._rows = [np.nan_to_num(slopes.T), *[levels] * len(_RANKS)]
        columns = np.indices(is_shown.shape)[1]
        self._columns = [np.hstack([columns[1:].ravel(), columns[:, 1:].ravel()])]
        self._columns += [columns.ravel()] * len(_RANKS)

    def targets(self, tiles: Array) -> list[Array]:
        """Return what each way fits: the slopes that most tiles have, and levels at some ranks."""
        smooth = _blurred(np.log(np.where(tiles > 0, tiles, np.nan)))
        slopes = [_mean_of_ranks(np.diff(smooth, axis=axis), 0.35, 0.65).ravel() for axis in (1, 2)]
        flat, found = tiles.reshape(len(tiles), -1), [np.hstack(slopes)]
        for low, high in _RANKS:
            # Each tile has a brightness of its own, and an empty one would add only noise.
            own = _mean_of_ranks((flat / _mean_of_ranks(flat, 0.1, 0.9).clip(1e-30)).T, low, high)
            is_lit = own > 0.1 * np.nanquantile(own.clip(0), 0.75)
            levels = _mean_of_ranks(flat[is_lit] / own[is_lit, None], low, high)
            is_clear = (levels > 0).sum() > 0.9 * self._is_shown.sum()
            found.append(np.log(np.where((levels > 0) & is_clear, levels, np.nan)))
        return found

    def terms(self, targets: list[Array]) -> Array:
        """Return (way, degree, term), for the degrees 2 and 4."""
        found, is_low = np.zeros((len(targets), 2, len(_TERMS))), np.sum(_TERMS, axis=1) <= 2
        for way, rows, own in zip(found, self._rows, targets, strict=True):
            for terms, is_used in zip(way, (is_low, is_low | True), strict=True):
                columns = [*np.flatnonzero(is_used), *range(len(_TERMS), rows.shape[1])]
                terms[is_used] = _robust_fit(rows[:, columns], own)[: is_used.sum()]
        return found

    def field(self, terms: Array) -> Array:
        """Return the logarithm at the places that the tiles show, less its mean."""
        logs = terms @ self._surfaces[:, self._is_shown]
        return logs - logs.mean(axis=-1, keepdims=True)

    def _scatter(self, without_one: Iterable[list[Array]]) -> Array:
        terms = np.array([*map(self.terms, without_one)])
        return (terms - terms.mean(axis=0)) * np.sqrt(1 - 1 / len(terms))

    def errors(self, found: _Estimate) -> Array:
        """Return the standard error of the field at each place."""
        tiles, places, unknown = (np.linalg.norm(self.field(own), axis=0) for own in found[1:])
        return np.hypot(np.maximum(tiles, places), unknown)

    def is_stronger(self, one: _Estimate, other: _Estimate) -> bool:
        """Return whether it clearly shows more of the other's shading.

        Light that the optics did not shade, or a wrong dark level, flattens only the dim parts.
        """
        field = self.field(other.terms)
        excess, *rows = (
            self.field(a - b) @ field / (field @ field + 1e-30)
            for a, b in zip(one, other, strict=True)
        )
        tiles, places, unknown = map(np.linalg.norm, rows)
        error = np.hypot(max(tiles, places), unknown)
        return bool((excess - _SURELY * error) * abs(field).max() > _MOST_DIFFERENCE)

    def estimates(self, tiles: Array, others: Iterable[Array]) -> list[_Estimate]:
        """Return that of each way which has one.

        The `others` are the tiles as they might have been, within what is not known of them.
        """
        terms = self.terms(targets := self.targets(tiles))
        groups = np.array_split(np.arange(len(tiles)), _GROUPS)
        pairs = [*zip(self._columns, targets, strict=True)]
        every = _Estimate(
            terms,
            self._scatter(self.targets(np.delete(tiles, own, 0)) for own in groups),
            self._scatter(
                [np.where(columns % _GROUPS == n, np.nan, own) for columns, own in pairs]
                for n in range(_GROUPS)
            ),
            np.array([self.terms(self.targets(own)) - terms for own in others]),
        )
        found = []
        for way in range(len(terms)):
            low, high = (_Estimate(*(own[..., way, n, :] for own in every)) for n in (0, 1))
            # The higher terms are left out unless the tiles show them.
            excess = np.mean(self.field(high.terms - low.terms) ** 2)
            found.append(high if excess > _HIGHER * np.mean(self.errors(high) ** 2) else low)
        return [own for own in found if all(np.isfinite(part).all() for part in own)]


def _rounder(found: _Estimate, shape: tuple[int, ...]) -> _Estimate:
    """A vignette is nearly round, so it is taken for oval only as far as the tiles show that."""
    down, across = np.square(shape) / np.hypot(*np.square(shape))
    for terms in ({(1, 1): 1}, {(2, 0): across, (0, 2): -down}):
        oval = np.array([terms.get(own, 0) for own in _TERMS])
        tiles, places, unknown = (np.sum((own @ oval) ** 2) for own in found[1:])
        variance = max(tiles, places) + unknown
        expected = max(_OVAL**2, (found.terms @ oval) ** 2 / 2 - variance)
        lost = variance / (variance + expected)
        found = _Estimate(*(own - lost * np.multiply.outer(own @ oval, oval) for own in found))
    return found


def _different_fields(tiles: Array) -> float:
    """Return how many tiles show places of their own. A drifting movie has few."""
    smooth = _blurred(np.log(np.where(tiles > 0, tiles, np.nan)))
    detail = np.nan_to_num(smooth - _blurred(_blurred(_blurred(_blurred(smooth)))))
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
    ways = _Ways(is_shown, bases)
    each = [_rounder(own, shape) for own in ways.estimates(tiles, others)]
    errors = np.array([ways.errors(own).max() + 1e-9 for own in each])
    if not errors.min(initial=np.inf) <= _LARGEST_ERROR:
        raise NothingMeasuredError(
            "The fields of view are too few or too uneven to agree on a shading."
        )
    weights = errors**-3 / (errors**-3).sum()
    found = _Estimate(*(np.tensordot(weights, own, 1) for own in zip(*each, strict=True)))
    error, doubt = float(ways.errors(found).max()), ""
    differences = np.array([abs(ways.field(own.terms - found.terms)).max() for own in each])
    limits = _MOST_DIFFERENCE + _BY_CHANCE * np.hypot(errors, error)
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
    table[*zip(*_TERMS, strict=True)] = found.terms
    return FoundShading(table.round(6), error, doubt)


def _show_one_specimen(tiles: Array) -> bool:
    """The frames of a time-lapse all show one specimen, whose outline would pass for shading."""
    logs = np.log(np.where(np.isfinite(tiles) & (tiles > 0), tiles, np.nan).astype(float))
    detail = np.nan_to_num(np.diff(np.diff(logs, axis=1), axis=2))
    shared = np.median(detail, axis=0)
    # Dust and the gains of pixels are in all tiles too, but leave most of the field even.
    coarse = _blurred(_mean_of_ranks(logs, 0.4, 0.6)[None])[0]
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
