"""Shrinkage against noise with a spectrum, and a variance that changes from place to place.

All is in units of the noise's typical deviation, so that squares stay within float32.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..cosines import resampled_spectrum
from ..tile import Array, Tile, Window, triple
from ..values import assign, float_for
from .rank import extreme
from .sheets import Sheets, blur_radius, gaussian_weights, middle
from .stacks import STACK_MARGIN, across_planes, mixed

SMALL_BLOCK, LARGE_BLOCK = 8, 16
#: The Gaussians between which the bands lie.
BAND_SIGMAS = (0.7, 1.5, 3.0, 6.0, 12.0, 24.0)
#: A brightness and two colour differences. They are orthonormal, so errors add up alike.
OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
#: In deviations. A stack's components are sparser than its planes, so fewer should pass.
_THRESHOLD, _STACK_THRESHOLD = 2.7, 3.0
#: A band of the result is smoothed by no more than this many deviations, so that edges stay.
_MOST_SMOOTHING, _LIMIT_SIGMA = 2.0, 5.0
_RANGE_RADIUS = 2 * (SMALL_BLOCK - 1)
_LEAST_VARIANCE = 1e-6
_LEVEL_SIGMA, _LOCAL_SIGMA = 1.0, 5.0
#: Local noise is measured in what a Gaussian takes away: the narrowest that takes this share.
_DETAIL_SIGMAS, _DETAIL_SHARE = (0.45, 0.7, 1.1, 1.6), 0.1
_FILL_SIGMA = 0.8
#: A square of this radius that holds one value has no noise.
FLAT_RADIUS = 3
#: A spot that was taken away comes back as its height rises between these many deviations.
_SPOT_SIGMA, _FAINT_SPOT, _CLEAR_SPOT = 0.55, 3.5, 4.5


@dataclass(frozen=True, eq=False)
class NoiseShape:
    #: Rows of a level and the variance there, in ascending order of level.
    curve: Array
    #: The power from frequency 0 to Nyquist's along y and x, with a mean of 1.
    spectrum: Array
    is_local: bool
    is_line: bool
    #: Whether the noise lies on a component of several planes.
    is_stacked: bool = False

    def table(self, size: int) -> Array:
        return resampled_spectrum(self.spectrum, (1 if self.is_line else size, size))

    @cached_property
    def tables(self) -> dict[int, Array]:
        return {size: self.table(size) for size in (SMALL_BLOCK, LARGE_BLOCK)}

    @cached_property
    def stacked(self) -> NoiseShape:
        return replace(self, is_stacked=True)

    def passed(self, sigma: float, is_complement: bool) -> float:
        """The share of the noise that a Gaussian keeps, or else that it takes away."""
        weights, table = gaussian_weights(sigma), self.table(32)
        steps = np.arange(weights.size) - weights.size // 2
        down, across = (
            np.cos(np.pi * np.outer(np.arange(n) + 0.5 * (n > 1), steps) / n) @ weights
            for n in table.shape
        )
        return float(np.mean(table * (is_complement - np.outer(down, across)) ** 2))

    @cached_property
    def detail(self) -> tuple[float, float]:
        """A sigma, and the share of the noise that is finer than it."""
        shares = [(sigma, self.passed(sigma, True)) for sigma in _DETAIL_SIGMAS]
        return next((pair for pair in shares if pair[1] >= _DETAIL_SHARE), shares[-1])

    @cached_property
    def spot_variance(self) -> float:
        return self.passed(_SPOT_SIGMA, False)

    @property
    def margin(self) -> int:
        if self.is_local:
            return blur_radius(self.detail[0]) + blur_radius(_LOCAL_SIGMA)
        return blur_radius(_LEVEL_SIGMA)

    def at(self, levels: Array) -> Array:
        return np.interp(levels, *self.curve.T).astype(levels.dtype) + 0 * levels  # NaN stays.

    def variances(self, sheets: Sheets, planes: Array, levels: Array) -> Array:
        """What these planes have in common; smaller by `margin`."""
        if self.is_local:
            sigma, share = self.detail
            blurred = np.stack([sheets.blurred(plane, sigma) for plane in planes])
            power = np.square(middle(planes, blurred.shape[1:]) - blurred).mean(axis=0)
            found = sheets.blurred(power, _LOCAL_SIGMA) / share
        else:
            found = self.at(sheets.blurred(levels.mean(axis=0), _LEVEL_SIGMA))
        return np.maximum(found, _LEAST_VARIANCE)


def blend_margin(bands: int, has_large_blocks: bool) -> int:
    passes = 2 * (SMALL_BLOCK - 1) + (LARGE_BLOCK - 1) * has_large_blocks
    return passes + (blur_radius(BAND_SIGMAS[bands - 1]) if bands else 0)


def _estimates(
    sheets: Sheets, noisy: Array, variances: Array, noise: NoiseShape, has_large_blocks: bool
) -> tuple[Array, Array | None]:
    """From small blocks, and what large ones would add to that."""
    small, large = noise.tables[SMALL_BLOCK], noise.tables[LARGE_BLOCK]
    threshold = _STACK_THRESHOLD if noise.is_stacked else _THRESHOLD
    rough = sheets.shrunk(noisy, None, variances, small * threshold**2, small)
    result = sheets.shrunk(middle(noisy, rough.shape), rough, variances, small, small)
    if not has_large_blocks:
        return result, None
    other = sheets.shrunk(middle(noisy, result.shape), result, variances, large, large)
    result = middle(result, other.shape)
    return result, other - result


def _bands(sheets: Sheets, sheet: Array, shape: tuple[int, ...], count: int) -> Iterator[Array]:
    """From fine to coarse, and then what is left."""
    finer = middle(sheet, shape)
    for sigma in BAND_SIGMAS[:count]:
        sides = np.add(shape, sheets.sides(2 * blur_radius(sigma) + 1)) - 1
        coarser = sheets.blurred(middle(sheet, tuple(sides)), sigma)
        yield finer - coarser
        finer = coarser
    yield finer


def blend_terms(
    sheets: Sheets,
    noisy: Array,
    variances: Array,
    noise: NoiseShape,
    bands: int,
    has_large_blocks: bool,
) -> tuple[Array, list[Array]]:
    """A result, and the terms of which a blend adds a share each; smaller by `blend_margin`.

    They are the bands of what the result removed, of the result, and of what large blocks change.
    """
    result, change = _estimates(sheets, noisy, variances, noise, has_large_blocks)
    if not bands:
        return result, []
    span = sheets.sides(2 * blur_radius(BAND_SIGMAS[bands - 1]) + 1)
    shape = tuple(np.subtract(result.shape, span) + 1)
    *terms, coarsest = _bands(sheets, middle(noisy, result.shape) - result, shape, bands)
    limit = _MOST_SMOOTHING * np.sqrt(middle(sheets.blurred(variances, _LIMIT_SIGMA), shape))
    with_holes = result + 0 * middle(variances, result.shape)
    own = [*_bands(sheets, with_holes, shape, bands)][:-1]
    terms += [np.nan_to_num(band.clip(-limit, limit)) for band in own]
    terms += [] if change is None else [*_bands(sheets, change, shape, bands)][:-1]
    # The coarsest part is always the image's own, which keeps the mean of every region.
    return middle(result, shape) + coarsest, terms


@dataclass(frozen=True, eq=False)
class CameraModel:
    """All that one channel's filter needs."""

    unit: float
    noise: NoiseShape
    #: (3 or 1, term, band): for a plane alone, a stack's first component, and its others.
    blends: Array
    #: How many planes are taken together, and how many the image has.
    depth: int
    length: int
    keeps_flat: bool
    keeps_spots: bool

    @cached_property
    def has_large_blocks(self) -> bool:
        return bool(self.blends[:, 2].any())

    @property
    def margin(self) -> int:
        own = blend_margin(self.blends.shape[2], self.has_large_blocks) + self.noise.margin
        spots = blur_radius(_SPOT_SIGMA) + 1
        return (
            own
            + blur_radius(_FILL_SIGMA)
            + STACK_MARGIN * (self.depth > 1)
            + spots * self.keeps_spots
        )


def _filled(sheets: Sheets, plane: Array, is_valid: Array | None) -> Array:
    """A missing sample takes the mean of those nearby; with none, it stays NaN."""
    shape = tuple(np.subtract(plane.shape, sheets.sides(2 * blur_radius(_FILL_SIGMA) + 1)) + 1)
    if is_valid is None:
        return middle(plane, shape)
    total = sheets.blurred(np.where(is_valid, plane, 0), _FILL_SIGMA)
    nearby = total / sheets.blurred(is_valid.astype(plane.dtype), _FILL_SIGMA)
    return np.where(middle(is_valid, shape), middle(plane, shape), nearby)


def is_flat(sheets: Sheets, plane: Array) -> Array:
    """Whether a pixel lies in a square of one value; smaller by twice `FLAT_RADIUS`."""
    low, high = (sheets.extreme(plane, FLAT_RADIUS, greatest) for greatest in (False, True))
    return sheets.extreme((low == high).astype(plane.dtype), FLAT_RADIUS, True) > 0


def _with_spots(
    sheets: Sheets, noisy: Array, result: Array, variances: Array, noise: NoiseShape
) -> Array:
    removed = np.nan_to_num(middle(noisy, result.shape) - result)
    height = sheets.blurred(removed, _SPOT_SIGMA)
    height /= np.sqrt(middle(variances, height.shape) * noise.spot_variance)
    share = np.nan_to_num((height - _FAINT_SPOT) / (_CLEAR_SPOT - _FAINT_SPOT)).clip(0, 1)
    share = sheets.extreme(share, 1, True)
    return middle(result, share.shape) + share * middle(removed, share.shape)


def _change(sheets: Sheets, both: Array, first: int, model: CameraModel) -> Array:
    """`both` is (plane, 2, y, x): the samples, and the levels that their variance follows."""
    noise, depth = model.noise, model.depth

    def variances_of(planes: Array) -> Array:
        return noise.variances(sheets, planes[:, 0], planes[:, 1])

    def denoised(plane: Array, variances: Array, component: int | None) -> Array:
        weights = model.blends[0 if component is None else min(component + 1, 2)]
        noisy = np.nan_to_num(middle(plane[0], variances.shape))
        result, terms = blend_terms(
            sheets,
            noisy,
            variances,
            noise.stacked if component is not None else noise,
            weights.shape[1],
            model.has_large_blocks,
        )
        for weight, term in zip(weights.ravel().tolist(), terms, strict=False):
            result += weight * term
        return result

    wanted = both[depth - 1 : len(both) - depth + 1]
    if depth > 1:
        results = across_planes(sheets, both, first, model.length, depth, variances_of, denoised)
    else:
        results = np.stack([denoised(p, variances_of(p[None]), None) for p in both])
    if model.keeps_spots:
        pairs = zip(wanted, results, strict=True)
        results = np.stack(
            [_with_spots(sheets, p[0], r, variances_of(p[None]), noise) for p, r in pairs]
        )
    return np.nan_to_num(results - middle(wanted[:, 0], results.shape[1:]))


def _thresholds(tile: Tile) -> Array:
    """Uniform in [0, 1), by SplitMix64's hash of each sample's number. A pattern would show."""
    first, *steps = tile.numbering
    places = np.ix_(*(np.arange(n, dtype=np.uint64) for n in tile.shape))
    bits = sum((step * place for step, place in zip(steps, places, strict=True)), np.uint64(first))
    bits = bits * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits >> np.uint64(40)) / 2**24


def finish(tile: Tile, out: Array, values: Array, dither: bool) -> None:
    if dither and out.dtype.kind != "f":
        values = np.floor(values + _thresholds(tile))
    assign(out, values)


def _nearby_extremes(tile: Tile, order: tuple[int, ...], sheets: Sheets) -> list[Array]:
    """Ringing must not pass white at a saturated edge, or make a count negative."""
    radii = np.zeros(3, int)
    radii[list(order[1:])] = np.array(sheets.sides(2 * _RANGE_RADIUS + 1)) // 2
    found = [np.empty(tile.shape, tile.dtype) for _ in range(2)]
    for greatest, out in enumerate(found):
        extreme(tile, out, Window.box(triple(radii)), bool(greatest))
    return found


def camera_denoise(
    tile: Tile,
    out: Array,
    model: CameraModel,
    order: tuple[int, ...],
    dither: bool,
) -> None:
    """`order` puts the filtered axes last. With colours, the variance follows the first."""
    sheets, real = Sheets(tile.kernels, model.noise.is_line), float_for(tile.dtype)

    def scaled(flat: Array) -> Array:
        cube = np.divide(tile.cube(flat).transpose(order), model.unit, dtype=real)
        valid = [None] * len(cube) if tile.valid is None else tile.cube(tile.valid).transpose(order)
        return np.stack([_filled(sheets, *pair) for pair in zip(cube, valid, strict=True)])

    samples = scaled(tile.flat)
    both = np.stack([samples, scaled(tile.colors[0]) if tile.colors else samples], axis=1)
    shape = out.transpose(order).shape
    change = middle(_change(sheets, both, tile.origin[order[0]], model), shape)
    if model.keeps_flat:
        planes = middle(np.nan_to_num(samples), (shape[0], *samples.shape[1:]))
        change[middle(np.stack([is_flat(sheets, plane) for plane in planes]), shape)] = 0
    # As a change to the samples, so that rounding in the scaling leaves flat areas as they are.
    values = tile.interior(tile.flat) + change.transpose(np.argsort(order)) * model.unit
    finish(tile, out, values.clip(*_nearby_extremes(tile, order, sheets)), dither)


def mix_colours(tile: Tile, out: Array, weights: Array, dither: bool) -> None:
    colours = np.stack([tile.interior(flat).astype(float) for flat in tile.colors])
    finish(tile, out, mixed(weights[None], colours)[0], dither)
