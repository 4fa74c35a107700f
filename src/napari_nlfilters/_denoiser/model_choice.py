"""Which model of a channel's fine noise to believe: the full one, or only the noise floor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._kernels import Array, ValueBounds
from .blocks import Blocks, blocks_of
from .evidence import changes_gently, explained_shares, has_one_spectrum, has_quiet_gaps
from .floor import Floor, Probes, finest_share, floor_of
from .full_model import LEAST_BLOCKS, full_model, looks_subtracted
from .grain import Caution, Grain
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
#: An image has a flat background if this share of its blocks holds little but noise.
_FLAT_BACKGROUND = 0.3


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


def _believed(grain: Grain, blocks: Blocks, probes: Probes, is_photograph: bool) -> Grain:
    floor = floor_of(probes)
    if floor is None:
        return grain
    cautious = _as_grain(floor, probes.squares.levels)
    if len(blocks.levels) < LEAST_BLOCKS or has_quiet_gaps(probes, grain.variance, grain.spectrum):
        return cautious
    if not floor.is_shown:  # There may still be as much noise as the model found.
        cautious = cautious._replace(least_deviation=grain.least_deviation)
    # A camera's gamma and smoothing leave a photograph's noise without a law or a plateau.
    if not is_photograph and (
        grain.is_texture or _outgrows_floor(grain, blocks, floor, cautious.deviation**2)
    ):
        return cautious
    flat_share, explained = explained_shares(blocks, grain.variance, grain.spectrum)
    if floor.is_shown and cautious.deviation**2 > _BORNE_OUT * grain.deviation**2:
        if explained > _MOSTLY_EXPLAINED:
            return grain._replace(is_even=True, least_deviation=grain.deviation)
        return grain
    # A flat background shows the spectrum, and shot noise then follows for the bright objects.
    follows_from_background = flat_share > _FLAT_BACKGROUND and not grain.variance.speckle
    return grain if explained >= _LEAST_EXPLAINED or follows_from_background else cautious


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
    grain = full_model(planes, blocks, is_photograph, may_be_local and not is_photograph)
    if np.isnan(ends).all():  # A block without a photon is quiet, and refutes nothing.
        return grain
    if grain.is_local:
        if changes_gently(planes, looks_subtracted(planes)):
            return grain
        grain = full_model(planes, blocks, is_photograph, may_be_local=False)
    return _believed(grain, blocks, Probes.of(planes, planes, ends), is_photograph)
