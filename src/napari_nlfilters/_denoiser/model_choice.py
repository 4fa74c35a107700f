"""Which model of a channel's fine noise to believe: the full one, or only the noise floor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._kernels import Array, ValueBounds
from .blocks import Blocks, blocks_of
from .content import has_loose_photons
from .evidence import changes_gently, explained_shares, has_one_spectrum, has_quiet_gaps, shuffled
from .floor import Floor, Probes, finest_share, floor_of, spread_over_floor
from .full_model import LEAST_BLOCKS, full_model, looks_subtracted
from .grain import Caution, Grain
from .spectrum import WHITE, neighbour_correlation
from .variance import Variance

# These are empirical.
#: At its finest frequencies, a model may claim this multiple of what the floor allows.
_MOST_OVER_FLOOR = 2
#: This share of a model's variance may seem to lie at those frequencies, though it does not.
_LEAKAGE = 0.1
#: The floor bears a model out if it has this share of its variance.
_BORNE_OUT = 0.75
#: The evidence is thin if less than the first share of the noise lies in blocks that hold little
#: else. With more than the second, the model holds wherever the picture has no edge.
_LEAST_EXPLAINED, _MOSTLY_EXPLAINED = 0.15, 0.6
#: An image has a flat background if this share of its blocks holds little but noise. With the
#: second share, that background proves the noise.
_FLAT_BACKGROUND, _MOSTLY_FLAT = 0.3, 0.5
#: Up to the first `spread_over_floor` the noise is not uneven, and up to the second the floor holds
#: all over the image. Noise alone gives 1.05.
_AT_THE_FLOOR, _NEAR_THE_FLOOR = 1.3, 1.5
#: Photons are measured in this share of the blocks, and a model may have so many times their noise.
_DIM_SHARE, _MOST_OVER_SHOT = 0.6, 1.25
#: Each photon falls into one pixel, or at most into one row.
_WHITE_ACROSS = 0.05


def _as_grain(floor: Floor, levels: Array) -> Grain:
    deviation = float(np.sqrt(floor.variance.at(levels).mean()))
    return Grain(
        floor.variance,
        deviation=deviation,
        is_texture=not floor.is_shown,
        least_deviation=deviation,
        caution=Caution.FLOOR,
    )


def measure_floor(planes: Sequence[Array], guides: Sequence[Array], ends: ValueBounds) -> Grain:
    """Return the noise floor alone. Its variance follows the brightness of `guides`."""
    probes = Probes.of(planes, guides, ends)
    floor = floor_of(probes)
    if floor is None:
        return Grain(Variance(0.0), caution=Caution.FLOOR)
    return _as_grain(floor, probes.squares.levels)


def _outgrows_floor(grain: Grain, blocks: Blocks, floor: Floor, floor_variance: float) -> bool:
    """Return whether the model grows with brightness faster than the evidence allows.

    Shot noise needs no more evidence than the floor. Speckle grows faster, as texture does, so it
    must also have the same spectrum in dark and bright places.
    """
    may_be_speckle = has_one_spectrum(blocks, grain.spectrum, loud_is_bright=True)
    bound = max(floor_variance, floor.speckle_bound) if may_be_speckle else floor_variance
    finest = grain.deviation**2 * (finest_share(grain.spectrum) - _LEAKAGE)
    return finest > _MOST_OVER_FLOOR * bound


def _is_evenly_white(grain: Grain) -> bool:
    return grain.is_even and grain.is_plain and grain.spectrum.is_broad


def _is_refuted(grain: Grain, probes: Probes, planes: Sequence[Array], ends: ValueBounds) -> bool:
    """Few photons leave quiet gaps by chance. Those are still there if the pixels are shuffled."""
    if not has_quiet_gaps(probes, grain.variance, grain.spectrum):
        return False
    if not _is_evenly_white(grain):
        return True
    mixed = [*map(shuffled, planes)]
    return not has_quiet_gaps(Probes.of(mixed, mixed, ends), grain.variance, grain.spectrum)


def _believed(
    grain: Grain, blocks: Blocks, probes: Probes, is_refuted: bool, is_photograph: bool
) -> Grain:
    floor = floor_of(probes)
    if floor is None:
        return grain
    cautious = _as_grain(floor, probes.squares.levels)
    if floor.is_shown and spread_over_floor(probes, floor) < _NEAR_THE_FLOOR:
        cautious = cautious._replace(is_even=True)  # Only the edges of the picture rise above it.
    if len(blocks.levels) < LEAST_BLOCKS or is_refuted:
        return cautious
    if not floor.is_shown:  # There may still be as much noise as the model found.
        cautious = cautious._replace(least_deviation=grain.least_deviation)
    # A camera's gamma and smoothing leave a photograph's noise without a law or a plateau.
    if not is_photograph and (
        grain.is_texture or _outgrows_floor(grain, blocks, floor, cautious.deviation**2)
    ):
        return cautious
    flat_share, explained = explained_shares(blocks, grain.variance, grain.spectrum)
    is_white = grain.is_plain and grain.spectrum.is_broad and not is_photograph
    grain = grain._replace(fills_background=is_white and flat_share > _MOSTLY_FLAT)
    if floor.is_shown and cautious.deviation**2 > _BORNE_OUT * grain.deviation**2:
        if explained > _MOSTLY_EXPLAINED or cautious.is_even:
            return grain._replace(is_even=True, least_deviation=grain.deviation)
        return grain
    # A flat background shows the spectrum, and shot noise then follows for the bright objects.
    follows_from_background = flat_share > _FLAT_BACKGROUND and not grain.variance.speckle
    return grain if explained >= _LEAST_EXPLAINED or follows_from_background else cautious


def _as_photons(grain: Grain, blocks: Blocks) -> Grain:
    """Return the noise that the dim blocks' photons explain, if the model has clearly more.

    Bright parts may be all structure, whose variance would be laid on the dim ones too.
    """
    if len(blocks.levels) < LEAST_BLOCKS or not np.ptp(blocks.levels):
        return grain
    dim = blocks.where(blocks.levels <= np.quantile(blocks.levels, _DIM_SHARE))
    fine = dim.relative(WHITE.band(0.5, 1), WHITE.power)
    gain, least = (
        np.polyfit(dim.levels - dim.levels.min(), fine, 1) if np.ptp(dim.levels) else (0, 0)
    )
    shot = Variance(max(float(least), fine.min()), max(float(gain), 0), float(dim.levels.min()))
    deviation = float(np.sqrt(shot.at(blocks.levels).mean()))
    is_white = min(neighbour_correlation(grain.spectrum)) < _WHITE_ACROSS
    if is_white and not grain.variance.speckle:
        return grain
    is_more = grain.deviation**2 > _MOST_OVER_SHOT * deviation**2
    return Grain(shot, deviation=deviation, least_deviation=deviation) if is_more else grain


def measure_grain(
    planes: Sequence[Array],
    ends: ValueBounds,
    is_photograph: bool = False,
    may_be_local: bool = True,
) -> Grain:
    """Return the full model if the image bears it out, and otherwise the noise floor.

    The (y, x) planes are clipped at `ends`, and have NaN where a sample should not count.
    """
    blocks = blocks_of(planes, planes, ends)
    if np.isnan(ends).all():  # A block without a photon is quiet, and refutes nothing.
        return _as_photons(full_model(planes, blocks, is_photograph, may_be_local=False), blocks)
    grain = full_model(planes, blocks, is_photograph, may_be_local and not is_photograph)
    probes = Probes.of(planes, planes, ends)
    if grain.is_local:
        floor, is_subtracted = floor_of(probes), looks_subtracted(planes)
        # Hard edges make large blocks uneven, but leave most small ones at the floor.
        is_even = floor and floor.is_shown and spread_over_floor(probes, floor) < _AT_THE_FLOOR
        if (is_subtracted or not is_even) and changes_gently(planes, is_subtracted):
            return grain
        grain = full_model(planes, blocks, is_photograph, may_be_local=False)
    if _is_evenly_white(grain) and has_loose_photons(np.stack(planes)):
        return grain  # The floor would show only the gaps between the photons.
    is_refuted = len(blocks.levels) >= LEAST_BLOCKS and _is_refuted(grain, probes, planes, ends)
    return _believed(grain, blocks, probes, is_refuted, is_photograph)
