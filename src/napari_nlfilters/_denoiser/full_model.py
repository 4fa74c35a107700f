"""Fitting the full model of fine noise: a spectrum, and a variance by brightness or by place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._engine import blurred_planes, white_deviation
from .._kernels import Array, ValueBounds
from .blocks import FREQUENCY, Blocks, blocks_of
from .evidence import has_one_spectrum
from .grain import Grain
from .spectrum import WHITE, Spectrum, color_spectrum_of, flattest_power, noise_spectrum_of
from .variance import Variance, variance_of

LEAST_BLOCKS, _BLOCKS_FOR_A_SPECTRUM = 24, 400
#: Of the blocks by brightness, this darkest share holds little of the noise.
_DARK_SHARE = 0.15
#: A spectrum that falls faster than this power of the frequency has no plateau; the first is plain.
_PLAIN_SLOPE, _PLATEAU_SLOPE, _FAR_SLOPE = 0.65, 0.85, 1.0
#: Even what flat areas hold is picture if it falls this fast.
_STEEPEST_SLOPE = 1.5
#: If the flattest blocks hold over this share of the picture's coarse power, it has no flat areas.
_TEXTURE_SHARE, _COARSE = 0.06, (FREQUENCY > 0) & (FREQUENCY < 3)
#: Noise alone spreads by less than the first; with some picture among it, than the second.
_EVEN, _NEARLY_EVEN = 0.14, 0.35
#: Photons, if the variance grows this many times from dark to bright.
_SHOT_GROWTH = 5
#: Without a plateau, the picture is taken to reach this much further up.
_CAUTION = 1.7
#: The greatest slope and redness of noise that differs by place; more is allowed of data that a
#: subtraction has made negative.
_LOCAL, _LOCAL_IF_SUBTRACTED, _NEGATIVE_SHARE = (0.5, 1.12), (0.8, 1.5), 0.2
_MOST_LOCAL_EXCESS = 2
#: The share of negative samples in the tenth with the most detail, judged at the second scale.
_NEGATIVE_IF_LOUD, _OBJECT_SIGMA = 0.1, 5.0
#: If all blocks have no more than this multiple of the flattest's finest power, and are no
#: redder for it, that is all noise.
_ALL_NOISE, _NO_PICTURE = 1.12, 0.9
#: In a photograph, over that of the brightness; outside these, its measurement has gone wrong.
_COLOR_VARIANCES = 0.15, 1.5
_PHOTOGRAPH_RANGE, _QUIET_SHARE = 4, 0.15


def _scaled_power(blocks: Blocks, variance: Variance) -> Array:
    is_telling = ~blocks.is_clipped & (blocks.levels >= np.quantile(blocks.levels, _DARK_SHARE))
    some = blocks.where(is_telling) if is_telling.sum() > _BLOCKS_FOR_A_SPECTRUM else blocks
    expected = variance.at(some.levels)
    return some.power / np.maximum(expected, variance.at(blocks.levels).mean() / 100)[:, None, None]


def _unevenness(blocks: Blocks, variance: Variance, spectrum: Spectrum) -> tuple[float, float]:
    """How much more than by chance the log of the blocks' fine power spreads about the variance;
    and how much redder the most powerful are. Noise that varies by place is no redder."""
    fine = spectrum.band(0.5, 1)
    expected = np.maximum(variance.at(blocks.levels), 1e-300)
    ratios = np.log(np.maximum(blocks.relative(fine, spectrum.power) / expected, 1e-9))
    chance = np.sqrt(2 * (spectrum.power[fine] ** 2).sum()) / spectrum.power[fine].sum()
    low, middle, high = np.quantile(ratios, (0.16, 0.5, 0.84))
    lower, upper = (
        blocks.relative(spectrum.band(*b), spectrum.power) for b in ((0.3, 0.6), (0.7, 1))
    )
    redness = lower / np.maximum(upper, 1e-300)
    excess = np.median(redness[ratios >= high]) / (np.median(redness[ratios <= middle]) or 1)
    return float((high - low) / 2 - chance), float(excess)


def _grows_like_shot_noise(blocks: Blocks, variance: Variance) -> bool:
    dark, bright = variance.at(np.quantile(blocks.levels, (0.05, 0.98)))
    return bool(variance.gain and bright > _SHOT_GROWTH * dark)


def _with_spectrum(
    blocks: Blocks, variance: Variance, is_subtracted: bool, may_be_local: bool
) -> Grain:
    for _ in range(2):  # Each of the two is measured the better for knowing the other.
        scaled = _scaled_power(blocks, variance)
        flat = flattest_power(scaled)
        has_flats = flat[_COARSE].mean() < _TEXTURE_SHARE * scaled[:, _COARSE].mean()
        if not flat.all():
            return Grain(Variance(0.0))
        spectrum = noise_spectrum_of(flat, has_flats)
        variance = variance_of(blocks, spectrum)
        if not variance.at(blocks.levels).any():
            return Grain(Variance(0.0))
    is_unclipped = ~blocks.is_clipped
    telling = blocks.where(is_unclipped) if is_unclipped.sum() > _BLOCKS_FOR_A_SPECTRUM else blocks
    spread, redness = _unevenness(telling, variance, spectrum)
    is_even, is_plain = spread < _EVEN, spectrum.slope < _PLAIN_SLOPE
    is_texture = spectrum.slope > _PLATEAU_SLOPE and spectrum.far_slope > _FAR_SLOPE
    is_texture = is_texture and not (is_even or has_flats)
    if is_texture and spread < _NEARLY_EVEN and _grows_like_shot_noise(blocks, variance):
        spectrum = noise_spectrum_of(flat, False, _CAUTION)
        variance, is_texture, is_even = variance_of(blocks, spectrum), False, True
    is_texture = is_texture or spectrum.slope > _STEEPEST_SLOPE
    most_slope, most_red = _LOCAL_IF_SUBTRACTED if is_subtracted else _LOCAL
    is_local = may_be_local and not is_even and spectrum.slope < most_slope and redness < most_red
    finest = blocks.relative(spectrum.band(0.75, 1), spectrum.power).mean()
    excess = finest / variance.at(blocks.levels).mean()
    # Compression leaves a clean picture with level spectra of any height, but never white ones.
    is_local = is_local and (is_subtracted or spectrum.is_broad or excess < _MOST_LOCAL_EXCESS)
    is_local = is_local and has_one_spectrum(blocks, spectrum, is_subtracted)
    if is_local or (redness < _NO_PICTURE and 1 < excess < _ALL_NOISE):
        variance = variance.times(excess)
    return Grain(variance, spectrum, 0, is_local, is_texture, is_plain, is_even)


def _capped(variance: Variance, blocks: Blocks) -> Variance:
    """A camera's gamma evens its noise out, so far more at one brightness is texture."""
    if not blocks.levels.size or not variance.law(blocks.levels).all():
        return variance
    most = _PHOTOGRAPH_RANGE * np.quantile(variance.at(blocks.levels), _QUIET_SHARE)
    levels = np.unique(np.quantile(blocks.levels, np.linspace(0.02, 0.98, 12)))
    factors = np.minimum(variance.at(levels), most) / variance.law(levels)
    return variance._replace(levels=(*levels.tolist(),), factors=(*factors.tolist(),))


def looks_subtracted(planes: Sequence[Array]) -> bool:
    """Return whether a background has been taken away, which leaves many samples negative.

    So does noise on a black area, but there the places with the most detail stay positive.
    """
    values = np.stack(planes)
    if np.mean(values < 0) <= _NEGATIVE_SHARE:
        return False
    detail = blurred_planes(abs(values - blurred_planes(values, 1)), _OBJECT_SIGMA)
    if not np.isfinite(detail).any():
        return False
    is_loud = detail >= np.nanquantile(detail, 0.9)
    return bool(np.mean(values[is_loud] < 0) > _NEGATIVE_IF_LOUD)


def full_model(
    planes: Sequence[Array], blocks: Blocks, is_photograph: bool, may_be_local: bool
) -> Grain:
    """Return the model that fits these planes' blocks best, whether or not they show noise."""
    if len(blocks.levels) < LEAST_BLOCKS:
        deviation = white_deviation(planes)
        return Grain(Variance(deviation**2), deviation=deviation, least_deviation=deviation)
    grain = Grain(variance_of(blocks, WHITE))
    if not grain.variance.at(blocks.levels).any():
        return grain
    if len(blocks.levels) >= _BLOCKS_FOR_A_SPECTRUM:
        grain = _with_spectrum(blocks, grain.variance, looks_subtracted(planes), may_be_local)
    cautious = grain.variance.at(blocks.levels)
    if not (grain.is_even or grain.is_local or grain.spectrum.is_broad):
        unclipped = blocks.where(~blocks.is_clipped)
        if is_photograph:
            cautious = _capped(grain.variance, unclipped).at(blocks.levels)
            lenient = _capped(variance_of(blocks, grain.spectrum, is_lenient=True), unclipped)
            grain = grain._replace(variance=lenient)
        elif not _grows_like_shot_noise(blocks, grain.variance):
            cautious = np.quantile(cautious, _QUIET_SHARE)
    usual, least = (
        float(np.sqrt(np.mean(v))) for v in (grain.variance.at(blocks.levels), cautious)
    )
    return grain._replace(deviation=usual, least_deviation=least)


def measure_color_grain(
    planes: Sequence[Array], brightness: Sequence[Array], ends: ValueBounds, bright: Grain
) -> Grain:
    """Of a colour difference, whose noise follows the brightness as that of `bright` does."""
    blocks = blocks_of(planes, brightness, ends)
    if len(blocks.levels) < _BLOCKS_FOR_A_SPECTRUM or not bright.deviation:
        deviation = white_deviation(planes)
        return bright._replace(variance=Variance(deviation**2), spectrum=WHITE, deviation=deviation)
    flat = flattest_power(_scaled_power(blocks, bright.variance), is_color=True)
    if not flat.all():
        return Grain(Variance(0.0))
    spectrum = (
        noise_spectrum_of(flat, True) if bright.spectrum.is_broad else color_spectrum_of(flat)
    )
    measured = spectrum.start <= FREQUENCY
    ratio = flat[measured].sum() / spectrum.power[measured].sum()
    ratio = ratio if bright.spectrum.is_broad else np.clip(ratio, *_COLOR_VARIANCES)
    deviation = bright.deviation * float(np.sqrt(ratio))
    return bright._replace(
        variance=bright.variance.times(ratio), spectrum=spectrum, deviation=deviation
    )
