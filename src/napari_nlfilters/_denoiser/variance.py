"""How the variance of fine noise depends on brightness, measured in the flattest blocks.

The constants are empirical unless they give a reason. The `search` and `captures` benchmarks show
what a change to one does.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from .._engine import white_deviation
from .._kernels import Array, ValueBounds, cosine_basis, noise_spectrum

_SIDE = 8
_MOST_BLOCKS, _LEAST_BLOCKS = 30_000, 24
_ORDER = np.add.outer(np.arange(_SIDE), np.arange(_SIDE))
# Blocks are chosen by their coarse components and measured by their fine ones, whose noise is
# independent of that choice.
_COARSE, _FINE = (_ORDER >= 1) & (_ORDER <= 6), _ORDER >= 8
_COARSEST, _REST = (_ORDER >= 1) & (_ORDER <= 3), _ORDER >= 4

#: A block is flat while its coarse power is under this multiple of the flattest ones' fine power.
_NOISE_ALONE = 1.3
#: One block in so many counts as flat in any case.
_ALWAYS_FLAT = 25
#: A block with more than this multiple of the median fine power holds an impulse.
_IMPULSE_POWER = 4
#: With a greater share of black or white samples, clipping has taken some of the noise.
_MOST_CLIPPED = 0.03
#: Where the bins of brightness start, as shares of the blocks. The sparse bright end is finer.
_MANY_BINS = np.append(np.linspace(0, 0.9, 10), [0.95, 0.98])
_FEW_BINS = np.linspace(0, 1, 4)[:-1]
_LEAST_UNCLIPPED_BINS = 4
_BLOCKS_FOR_MANY_BINS, _BLOCKS_FOR_CORRELATION = 2000, 1000
#: As a share of the squared level, a variance that is only the rounding of float64.
_NO_VARIANCE = 1e-24

#: The terms of each model (constant, gain, speckle), and how much better than others it must fit.
_MODELS = (([0], 1), ([0, 1], 2.5), ([0, 2], 3))
_REWEIGHTINGS = 12
#: The log of measured over expected variance at which a bin has half its weight.
_DOUBT_ABOVE, _DOUBT_BELOW = 0.12, 0.3
#: A misfit this small is chance, and does not speak for a richer model.
_CHANCE_MISFIT = 0.004

#: Of ten groups by brightness, the darkest hold little of the noise.
_GROUPS, _DARK_GROUPS, _FLATTEST_GROUPS = 10, 2, 4
_FLATTEST_SHARE = 0.08
#: In pure noise, those blocks have a third of the average coarse power.
_FLATTEST_POWER_DIVISOR = 3
#: Correlation with only the next sample cannot pass 0.5; less than the least is chance.
_LEAST_CORRELATION, _MOST_CORRELATION = 0.035, 0.4
#: Trust in a correlation falls from 1 to 0 as the coarse power's excess rises between these.
_TRUSTED_EXCESS, _TEXTURE_EXCESS = 2, 4
#: Along y and x together.
_TEXTURE_CORRELATION = 0.55


class _Bins(NamedTuple):
    """The flattest blocks of each bin of brightness."""

    levels: Array
    variances: Array
    counts: Array
    clipped: Array

    def where(self, is_kept: Array) -> _Bins:
        return _Bins(*(column[is_kept] for column in self))


class Variance(NamedTuple):
    """``constant + gain * (level - dark) + speckle * level²``."""

    constant: float
    gain: float = 0.0
    dark: float = 0.0
    speckle: float = 0.0
    #: Between neighbours along y and x.
    correlation: tuple[float, float] = (0.0, 0.0)
    #: Whether what was measured is texture, under which no noise can be seen.
    is_texture: bool = False

    def at(self, level: Array) -> Any:
        return (
            self.constant + self.gain * np.maximum(level - self.dark, 0) + self.speckle * level**2
        )


def _flattest(coarse: Array, fine: Array) -> Array:
    """The blocks whose coarse energy noise alone explains, or else the few with the least."""
    order = np.argsort(coarse, kind="stable")
    fewest = max(order.size // _ALWAYS_FLAT, _LEAST_BLOCKS // 2)
    explained = np.count_nonzero(coarse < _NOISE_ALONE * np.median(fine[order[:fewest]]))
    return order[: max(explained, fewest)]


def _correlation(power: Array, levels: Array, model: Variance) -> tuple[tuple[float, float], bool]:
    """The correlation along y and x, and whether even the finest components are the picture's."""
    # Of like brightness, or only the darkest would count as flat.
    groups = np.array_split(np.argsort(levels, kind="stable"), _GROUPS)[_DARK_GROUPS:]
    scaled = power / model.at(levels)[:, None, None]
    coarse = scaled[:, _COARSEST].mean(axis=1)
    chosen = [
        group[coarse[group] <= np.quantile(coarse[group], _FLATTEST_SHARE)] for group in groups
    ]
    chosen.sort(key=lambda members: coarse[members].mean())
    flattest = np.concatenate(chosen[:_FLATTEST_GROUPS])
    spectrum = scaled[flattest].mean(axis=0)
    if not spectrum[_REST].all():
        return (0.0, 0.0), False

    def misfit(terms: Array) -> Array:
        expected = np.outer(noise_spectrum(_SIDE, terms[0]), noise_spectrum(_SIDE, terms[1]))
        return (np.log(spectrum / expected) - terms[2])[_REST]

    # The terms are the correlations along y and x, and the log of the spectrum's height.
    most = np.array([_MOST_CORRELATION, _MOST_CORRELATION, 50])
    terms = optimize.least_squares(misfit, (0, 0, 0), bounds=(-most, most)).x
    # Texture passes for correlation, but it also has far more coarse power than that explains.
    explained = np.outer(*(noise_spectrum(_SIDE, term) for term in terms[:2]))[_COARSEST].mean()
    in_pure_noise = explained * np.exp(terms[2]) / _FLATTEST_POWER_DIVISOR
    excess = spectrum[_COARSEST].mean() / in_pure_noise
    trust = np.clip((_TEXTURE_EXCESS - excess) / (_TEXTURE_EXCESS - _TRUSTED_EXCESS), 0, 1)
    down, across = (
        round(float(term), 2) if abs(term) > _LEAST_CORRELATION else 0.0
        for term in terms[:2] * trust
    )
    return (down, across), bool(trust < 0.5 and terms[0] + terms[1] > _TEXTURE_CORRELATION)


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


def _fit(bins: _Bins) -> Variance:
    """The simplest model that fits."""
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


def _blocks_with_noise(planes: Sequence[Array]) -> Array:
    windows = [sliding_window_view(p, (_SIDE, _SIDE)) for p in planes if min(p.shape) >= _SIDE]
    positions = sum(window.size // _SIDE**2 for window in windows)
    step = max(int(np.sqrt(positions / _MOST_BLOCKS)) + 1, 2)
    sampled = [window[::step, ::step].reshape(-1, _SIDE, _SIDE) for window in windows]
    blocks = np.concatenate(sampled or [np.empty((0, _SIDE, _SIDE))])
    blocks = blocks[np.isfinite(blocks).all(axis=(1, 2))]
    is_varied = np.ptp(blocks, axis=(1, 2)) > 0
    # Padding and saturation hold no noise. If most is flat, the picture is simply clean.
    return blocks[is_varied] if is_varied.sum() > len(blocks) / 3 else blocks[:0]


def _binned(levels: Array, power: Array, clipped: Array) -> _Bins:
    coarse, fine = power[:, _COARSE].mean(axis=1), power[:, _FINE].mean(axis=1)
    shares = _MANY_BINS if len(levels) > _BLOCKS_FOR_MANY_BINS else _FEW_BINS
    starts, points = (shares[1:] * len(levels)).astype(int), []
    for members in np.split(np.argsort(levels, kind="stable"), starts):
        chosen = members[_flattest(coarse[members], fine[members])]
        typical = fine[chosen][fine[chosen] <= _IMPULSE_POWER * np.median(fine[chosen])]
        points.append((levels[chosen].mean(), typical.mean(), chosen.size, clipped[chosen].mean()))
    bins = _Bins(*np.array(points).T)
    bins = bins.where(bins.variances > _NO_VARIANCE * np.mean(levels**2))
    is_whole = bins.clipped < _MOST_CLIPPED
    return bins.where(is_whole) if np.count_nonzero(is_whole) >= _LEAST_UNCLIPPED_BINS else bins


def measure_variance(planes: Sequence[Array], value_range: ValueBounds) -> Variance:
    """From (y, x) planes of floats, with NaN where a sample should not count."""
    blocks = _blocks_with_noise(planes)
    if len(blocks) < _LEAST_BLOCKS:
        return Variance(white_deviation(planes) ** 2)
    levels = blocks.mean(axis=(1, 2))
    power = (cosine_basis(_SIDE) @ blocks @ cosine_basis(_SIDE).T) ** 2
    clipped = np.isin(blocks, value_range).mean(axis=(1, 2))
    bins = _binned(levels, power, clipped)
    if not len(bins.levels):
        return Variance(0.0)
    model = _fit(bins)
    if len(blocks) < _BLOCKS_FOR_CORRELATION:
        return model

    is_whole = clipped < _MOST_CLIPPED
    usable = is_whole if is_whole.sum() > _GROUPS * _LEAST_BLOCKS else slice(None)
    floored = model._replace(constant=max(model.constant, bins.variances.min() / 2))
    correlation, is_texture = _correlation(power[usable], levels[usable], floored)
    # Correlated noise has less of its variance in the fine components that were measured.
    seen = float(np.outer(*(noise_spectrum(_SIDE, c) for c in correlation))[_FINE].mean())
    constant, gain, speckle = (term / seen for term in (model.constant, model.gain, model.speckle))
    return Variance(constant, gain, model.dark, speckle, correlation, is_texture)
