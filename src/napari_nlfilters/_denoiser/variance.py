"""How the variance of fine noise depends on brightness, measured in the flattest blocks.

The constants are empirical unless they give a reason. The `search` and `captures` benchmarks show
what a change to one does.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._kernels import Array
from .blocks import FREQUENCY, Blocks
from .spectrum import Spectrum

#: A block is flat while its coarse power is under this multiple of the flattest ones' fine power.
_NOISE_ALONE = 1.3
#: One block in so many counts as flat in any case.
_ALWAYS_FLAT, _LEAST_FLAT = 15, 8
#: A block with more than this multiple of the median fine power holds an impulse.
_IMPULSE_POWER = 4
#: Where the bins of brightness start, as shares of the blocks. The sparse bright end is finer.
_MANY_BINS = np.append(np.linspace(0, 0.9, 10), [0.95, 0.98])
_FEW_BINS = np.linspace(0, 1, 4)[:-1]
_LEAST_UNCLIPPED_BINS, _BLOCKS_FOR_MANY_BINS = 4, 1000
#: As a share of the squared level, a variance that is only the rounding of float64.
_NO_VARIANCE = 1e-24

#: The terms of each model (constant, gain, speckle), and how much better than others it must fit.
_MODELS = (([0], 1), ([0, 1], 2.5), ([0, 2], 3))
_REWEIGHTINGS = 12
#: The log of measured over expected variance at which a bin has half its weight.
_DOUBT_ABOVE, _DOUBT_BELOW = 0.12, 0.3
#: A misfit this small is chance, and does not speak for a richer model.
_CHANCE_MISFIT = 0.004

#: A bin may lie above the model if its blocks are no rougher than this. Once a camera has
#: smoothed the noise it has applied its gamma too, and the law says less.
_AS_FLAT, _AS_FLAT_IF_PROCESSED = 1.15, 1.6


class Bins(NamedTuple):
    """The flattest blocks of each bin of brightness."""

    levels: Array
    variances: Array
    counts: Array
    clipped: Array
    #: Their coarse power over what their noise explains.
    roughness: Array

    def where(self, is_kept: Array) -> Bins:
        return Bins(*(column[is_kept] for column in self))

    def unclipped(self) -> Bins:
        """Return the bins whose noise is whole, or all if those are too few."""
        is_whole = self.clipped < 0.5
        return self.where(is_whole) if is_whole.sum() >= _LEAST_UNCLIPPED_BINS else self


class Variance(NamedTuple):
    """``constant + gain * (level - dark) + speckle * level²``, times a factor for each level."""

    constant: float
    gain: float = 0.0
    dark: float = 0.0
    speckle: float = 0.0
    #: For what gamma, clipping and a camera's own denoising have made of it.
    levels: tuple[float, ...] = (0.0,)
    factors: tuple[float, ...] = (1.0,)

    def at(self, level: Array) -> Any:
        return self.law(level) * np.interp(level, self.levels, self.factors)

    def times(self, factor: float) -> Variance:
        return self._replace(factors=tuple(float(factor * own) for own in self.factors))

    def law(self, level: Array) -> Any:
        """Below the darkest level that was measured, it falls to a quarter at most."""
        level = np.asarray(level, float)  # Its square may not fit into float32.
        shot = np.maximum(self.gain * (level - self.dark), -0.75 * self.constant)
        return self.constant + shot + self.speckle * level**2


def _flattest(coarse: Array, fine: Array) -> Array:
    """The blocks whose coarse energy noise alone explains, or else the few with the least."""
    order = np.argsort(coarse, kind="stable")
    fewest = max(order.size // _ALWAYS_FLAT, _LEAST_FLAT)
    explained = np.count_nonzero(coarse < _NOISE_ALONE * np.median(fine[order[:fewest]]))
    return order[: max(explained, fewest)]


def _robust_terms(columns: Array, variances: Array, counts: Array) -> tuple[Array, float]:
    """And their misfit. Texture only ever adds variance, so high points count less."""
    shares = counts / counts.max()
    expected, trust = variances, np.sqrt(shares)
    for _ in range(_REWEIGHTINGS):
        weighted = columns * (trust / expected)[:, None]
        terms = optimize.nnls(weighted, variances * trust / expected)[0]
        expected = np.maximum(columns @ terms, 1e-6)
        excess = np.log(variances / expected)
        doubt = (excess / np.where(excess > 0, _DOUBT_ABOVE, _DOUBT_BELOW)) ** 2
        trust = np.sqrt(shares / (1 + doubt))
    return terms, np.average(np.minimum(excess**2, 1), weights=counts)


def _fit(bins: Bins) -> Variance:
    """Return the simplest model that fits."""
    levels, scale = bins.levels, float(np.median(bins.variances))
    dark, span = float(levels.min()), float(np.ptp(levels)) or 1.0
    top = float(abs(levels).max()) or 1.0
    columns = np.column_stack([np.ones_like(levels), (levels - dark) / span, (levels / top) ** 2])
    best, least = Variance(scale), np.inf
    for used, handicap in _MODELS:
        terms, misfit = _robust_terms(columns[:, used], bins.variances / scale, bins.counts)
        if (loss := (misfit + _CHANCE_MISFIT) * handicap) < least:
            full = np.zeros(3)
            full[used] = terms * scale
            constant, gain, speckle = map(float, full)
            best, least = Variance(constant, gain / span, dark, speckle / top**2), loss
    return best


def by_brightness(levels: Array) -> list[Array]:
    """Return the numbers of the blocks in each bin of brightness, from dark to bright."""
    shares = _MANY_BINS if len(levels) > _BLOCKS_FOR_MANY_BINS else _FEW_BINS
    return np.split(np.argsort(levels, kind="stable"), (shares[1:] * len(levels)).astype(int))


def binned(blocks: Blocks, coarse: Array, fine: Array) -> Bins:
    """Measure the flattest blocks of each brightness, given their variances in two bands.

    Blocks are chosen by their coarse components and measured by their fine ones, whose noise is
    independent of that choice.
    """
    levels, points = blocks.levels, []
    for members in by_brightness(levels):
        chosen = members[_flattest(coarse[members], fine[members])]
        chosen = chosen[fine[chosen] <= _IMPULSE_POWER * np.median(fine[chosen])]
        variance, clipped = fine[chosen].mean(), blocks.is_clipped[chosen].mean()
        roughness = coarse[chosen].mean() / (variance or 1)
        points.append((levels[chosen].mean(), variance, chosen.size, clipped, roughness))
    bins = Bins(*np.array(points).T)
    return bins.where(bins.variances > _NO_VARIANCE * np.mean(levels**2))


def variance_of(blocks: Blocks, spectrum: Spectrum, is_lenient: bool = False) -> Variance:
    is_fine = spectrum.band(0.45, 1) & (spectrum.start <= FREQUENCY)
    bands = spectrum.band(0, 1) & ~is_fine, is_fine
    bins = binned(blocks, *(blocks.relative(band, spectrum.power) for band in bands))
    if not len(bins.levels):
        return Variance(0.0)
    model = _fit(bins.unclipped())
    # Less than the law is always credible. More is so only where no texture could explain it.
    factors = bins.variances / np.maximum(model.law(bins.levels), bins.variances / 100)
    most_roughness = _AS_FLAT_IF_PROCESSED if is_lenient else _AS_FLAT
    is_credible = (factors < 1) | (
        (bins.roughness <= most_roughness) & (is_lenient | (factors > _AS_FLAT))
    )
    if not is_credible.any():
        return model
    levels, first = np.unique(bins.levels[is_credible], return_index=True)
    return model._replace(
        levels=(*levels.tolist(),), factors=(*factors[is_credible][first].tolist(),)
    )
