"""Whether a filter has removed picture, judged without the noise model.

These checks see only an image before and after the filter. So they still work when the model has
taken picture for noise, which is when the expected gain is wrong too. All arrays are (..., y, x),
with NaN where a sample is missing. The constants are empirical; see the `harm` benchmark.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._engine import blurred_planes, dilated_planes
from .._kernels import Array

#: In pixels: the scales at which the picture's edges are found, and of a region that is judged.
_EDGE_SIGMA, _REGION_SIGMA = 1.0, 5.0
#: A region has lost picture if the residual's slopes cross its edges by this share more than they
#: run along them, or if they agree among themselves by the second share.
_ALIGNED, _COHERENT = 0.4, 0.6
#: A spot is found at the first scale, and compared with the finer residual within the second.
_SPOT_SIGMA, _AROUND_SPOT_SIGMA = 1.0, 2.5
#: It was picture if it stands out from that by so many deviations.
_SPOT_DEVIATIONS = 6
#: A region of spots is this many times coarser, and this many times stronger, than the quiet half.
_CROWDED = 3
#: The power of white noise in the coarser of those two bands, over that in the finer.
_WHITE_COARSENESS = 0.105
#: As a share of the residual's mean power. Where it is fainter, nothing was lost.
_FAINT = 0.1
#: The radius of a pixel's nearest surroundings.
_NEAR = 2
#: Noise is not alike over this many pixels, unless it is too smooth to be removed.
_LEAST_PERIOD = 6
#: The calmest places are this share of the image.
_CALMEST = 0.15
#: On an even slope, where all places are equally calm, the repair itself must not tip the balance.
_AS_CALM = 1.2
_MANY_IMPULSES = 400
#: A residual holds picture if its alignment with the edges, or its marked share, is above this.
_MOST_ALIGNMENT, _MOST_MARKED = 0.2, 0.15
#: What is left of a lone photon has edges, which its own residual lines up with.
_SLACK_FOR_PHOTONS = 3
#: At a half, as much picture as noise is removed. This leaves a margin, as impulses are uneven.
_LEAST_CALM_SHARE = 0.4
#: A wave is interference if the calm places hold this share of it; clipping can take half. Shot
#: noise may make its crests busier than its troughs, but by less than the second.
_LEAST_PRESENCE, _MOST_MODULATION = 0.4, 1.5
#: Smeared noise is alike by more than the first along one axis, and within the second along the
#: other. It reaches up to so many pixels.
_SMEARED, _UNRELATED, _LONGEST_SMEAR = 0.45, (-0.3, 0.15), 24
#: A residual is evened in so many classes of brightness and at this scale, and is then blurred.
_BRIGHTNESSES, _EVEN_SIGMA, _TEXTURE_SIGMA = 6, 6.0, 0.8
#: What noise then has. Light from one side shows in the skew of the slopes.
_KURTOSES, _LEAST_SKEW, _MOST_SLOPE_SKEW = (2.45, 3.9), -0.22, 0.12
#: Three samples in a row lie between so many pixels apart, which is beyond the reach of noise.
_NEAREST_IN_ROW, _FURTHEST_IN_ROW = 4, 7
#: Their mean product is under the first for noise, or under the second over the root of the count.
_MOST_IN_ROW, _IN_ROW_BY_CHANCE = 0.007, 1.3


def normalised(*images: Array) -> list[Array]:
    """Return them as float32 in units of the first one's size, so that squares cannot overflow."""
    size = float(np.nanmax(abs(images[0]), initial=0)) or 1.0
    return [(image / size).clip(-1e6, 1e6).astype(np.float32) for image in images]


def _tensor(values: Array) -> Array:
    """Return the structure tensor: the two parts that give the slopes' direction, and their power.

    The direction's angle is doubled, so that it is the same on both sides of a line.
    """
    down, across = np.zeros((2, *values.shape), np.float32)
    down[..., 1:-1, :] = values[..., 2:, :] - values[..., :-2, :]
    across[..., 1:-1] = values[..., 2:] - values[..., :-2]
    # One slope alone would give a direction to the noise at a border or beside a gap.
    is_known = np.isfinite(down + across)
    is_known[..., [0, -1]] = is_known[..., [0, -1], :] = False
    down[~is_known] = across[~is_known] = 0
    return np.stack([across**2 - down**2, 2 * across * down, across**2 + down**2])


def _has_spots(coarse: Array, fine: Array) -> Array:
    """Return where a residual is far coarser than in its quiet half, given its power in two bands.

    That is at a single spot, or in a region that is crowded with spots.
    """
    regional_coarse, regional_fine = (
        blurred_planes(power, _REGION_SIGMA) for power in (coarse, fine)
    )
    power = regional_coarse + regional_fine
    if not power.any():
        return power > 0
    quiet_power = np.median(power[power > 0])
    is_quiet = power <= quiet_power
    usual = max(coarse[is_quiet].sum() / (fine[is_quiet].sum() or 1), _WHITE_COARSENESS)
    is_crowded = (regional_coarse > _CROWDED * usual * regional_fine) & (
        power > _CROWDED * quiet_power
    )
    return is_crowded | (dilated_planes(coarse > _SPOT_DEVIATIONS**2 * usual * fine, _NEAR) > 0)


class Structure(NamedTuple):
    #: Where the residual holds picture.
    marks: Array
    #: The share of the residual's power that lies there.
    marked_share: float
    #: Over the whole image, by what share the residual's slopes prefer to cross the edges.
    alignment: float


def neighbour_correlations(residual: Array) -> tuple[float, float]:
    """Return them along y and along x."""
    values = np.nan_to_num(*normalised(residual))
    power = float(np.square(values, dtype=float).sum()) or 1.0
    down, across = values[..., 1:, :] * values[..., :-1, :], values[..., 1:] * values[..., :-1]
    return float(down.sum(dtype=float)) / power, float(across.sum(dtype=float)) / power


def is_smeared(residual: Array) -> bool:
    """Return whether it runs on along the rows but is new in each, or likewise for the columns.

    A slow detector does that to noise. No lens does it to a picture.
    """
    least, most = sorted(neighbour_correlations(residual))
    return _UNRELATED[0] < least < _UNRELATED[1] and most > _SMEARED


def residual_structure(before: Array, after: Array, has_grain: bool = False) -> Structure:
    """Find the lines, edges and spots of the picture in what a filter has removed.

    Noise has no direction, and is no coarser in one place than in another. This holds also where
    its strength changes with the brightness, so shot noise on bright objects is not marked. Smeared
    noise, and that which `has_grain`, may have one direction that is the same everywhere.
    """
    with np.errstate(all="ignore"):
        residual, picture = normalised(np.subtract(before, after, dtype=float), after)
        tensor = _tensor(residual)
        if has_grain or is_smeared(residual):
            for part in tensor[:2]:
                part -= tensor[2] * (part.sum() / (tensor[2].sum() or 1))
        edges = blurred_planes(_tensor(blurred_planes(picture, _EDGE_SIGMA))[:2], _EDGE_SIGMA)
        crossing = (tensor[:2] * edges).sum(axis=0) / (np.hypot(*edges) + 1e-37)
        *direction, power = blurred_planes(tensor, _REGION_SIGMA)
        has_lines = blurred_planes(crossing, _REGION_SIGMA) > _ALIGNED * power
        has_lines |= np.hypot(*direction) > _COHERENT * power

        residual = np.nan_to_num(residual)
        coarse = blurred_planes(residual, _SPOT_SIGMA)
        fine = blurred_planes((residual - coarse) ** 2, _AROUND_SPOT_SIGMA)
        has_spot = _has_spots(coarse**2, fine)

    squares = residual**2
    marks = (has_lines | has_spot) & (
        blurred_planes(squares, _SPOT_SIGMA) > _FAINT * squares.mean()
    )
    marked_share = float(squares[marks].sum() / (squares.sum() or 1))
    return Structure(marks, marked_share, float(crossing.sum() / (tensor[2].sum() or 1)))


def periodic_share(residual: Array) -> float:
    """Return how well the residual matches itself some pixels away, as the dots of a screen do."""
    planes = np.nan_to_num(*normalised(residual))
    matches = fft.irfft2(abs(fft.rfft2(planes)) ** 2, planes.shape[-2:])
    matches = matches.reshape(-1, *planes.shape[-2:]).sum(axis=0)
    down, across = np.ix_(*(abs(fft.fftfreq(n, 1 / n)) for n in matches.shape))
    is_far = np.hypot(down, across) >= _LEAST_PERIOD
    if is_smeared(planes):
        is_far &= (np.minimum(down, across) > 0) | (np.maximum(down, across) > _LONGEST_SMEAR)
    return float(matches[is_far].max(initial=0) / (matches[0, 0] or 1))


def repeated_share(first: Array, second: Array) -> float:
    """Return the correlation of what was removed from two neighbouring planes.

    Noise is new in every plane, so this is about the share of the residual that was picture.
    """
    is_known = np.isfinite(first) & np.isfinite(second)
    first, second = normalised(first[is_known], second[is_known])
    return float(2 * np.dot(first, second) / (np.dot(first, first) + np.dot(second, second) or 1))


def _roughness(values: Array) -> Array:
    """Return the mean square slope around each sample; NaN is left out."""
    return blurred_planes(_tensor(values)[2], _NEAR * 0.75)


def presence_in_calm_places(before: Array, after: Array) -> float:
    """Return how much of a subtracted pattern the calmest places had held: 1 for all, 0 for none.

    A sine wave or stripes lie on the calm parts too. The picture's own pattern, such as its lines
    of print, does not, so subtracting it would draw it on the blank paper.
    """
    with np.errstate(all="ignore"):
        pattern, image = normalised(np.subtract(before, after, dtype=float), before)
        # Neither stripes nor a slow wave bend along both axes, so they do not sway this choice.
        bends = np.diff(np.diff(image - pattern, axis=-1), axis=-2)
        busyness = blurred_planes(bends**2, _NEAR)
        pattern_slopes, slopes = (
            np.stack([np.diff(own, axis=-1)[..., 1:, :], np.diff(own, axis=-2)[..., 1:]])
            for own in (pattern, image)
        )
    is_known = np.isfinite(busyness)
    if not is_known.any():
        return 0.0
    is_calm = is_known & (busyness <= np.quantile(busyness[is_known], _CALMEST))
    expected, found = pattern_slopes[:, is_calm].ravel(), slopes[:, is_calm].ravel()
    has_pattern = abs(expected) > abs(expected).mean()
    if not has_pattern.any():
        return 0.0
    return float(np.median(found[has_pattern] / expected[has_pattern]))


def _modulation(before: Array, after: Array) -> float:
    """Return how many times busier the image is on one half of a subtracted wave than on the other.

    Interference leaves the picture under it as it is, while lines of print alternate with gaps.
    """
    with np.errstate(all="ignore"):
        wave, image = normalised(np.subtract(before, after, dtype=float), after)
        # Each measures the detail along the crests for a wave that runs across it.
        axis = -1 if np.nanstd(np.diff(wave, axis=-1)) < np.nanstd(np.diff(wave, axis=-2)) else -2
        detail, wave = np.diff(image, axis=axis) ** 2, np.delete(wave, 0, axis)
    sides = [
        detail[np.isfinite(detail) & side].sum() / (side.sum() or 1)
        for side in (wave > 0, wave < 0)
    ]
    return float(max(sides) / min(sides)) if min(sides) else 1.0


def _calm_share(before: Array, after: Array, is_strict: bool) -> float:
    """Return the residual's power in the calm part of the image, as a share of that in all."""
    with np.errstate(all="ignore"):
        residual, picture = normalised(np.subtract(before, after, dtype=float), after)
        roughness = dilated_planes(_roughness(picture), _NEAR)
    is_known = np.isfinite(residual)
    power, roughness = residual[is_known] ** 2, roughness[is_known]
    if not power.any():
        return 1.0
    # In dense print only a small part is calm, but a few impulses may all miss so small a part.
    share = _CALMEST if is_strict and np.count_nonzero(power) > _MANY_IMPULSES else 0.5
    return float(power[roughness <= _AS_CALM * np.quantile(roughness, share)].mean() / power.mean())


def are_scattered(before: Array, after: Array, is_strict: bool = False) -> bool:
    """Return whether what was removed lies all over the picture, as impulses do.

    Thin strokes and glints that pass for impulses lie only where the picture is busy.
    `is_strict` compares with the calmest places only, which suits impulses that go both ways.
    """
    return _calm_share(before, after, is_strict) > _LEAST_CALM_SHARE


def holds_picture(
    before: Array, after: Array, has_grain: bool = False, has_lone_photons: bool = False
) -> bool:
    """Return whether so much picture was removed that the filter does harm."""
    _, marked, alignment = residual_structure(before, after, has_grain)
    slack = _SLACK_FOR_PHOTONS if has_lone_photons else 1
    return alignment > slack * _MOST_ALIGNMENT or marked > slack * _MOST_MARKED


def _evened(residual: Array, picture: Array) -> Array:
    """Return the residual over its usual size, at each brightness and then at each place."""
    is_known = np.isfinite(residual + picture)
    limits = np.unique(np.quantile(picture[is_known], np.linspace(0, 1, _BRIGHTNESSES + 1)[1:-1]))
    classes, squares = np.searchsorted(limits, picture), np.where(is_known, residual, 0) ** 2
    means = np.bincount(classes.ravel(), squares.ravel()) / np.bincount(classes.ravel()).clip(1)
    evened = np.where(is_known, residual, 0) / np.sqrt(means[classes] + 1e-6 * means.mean())
    return evened / np.sqrt(blurred_planes(evened**2, _EVEN_SIGMA) + 1e-3)


def is_textured(before: Array, after: Array) -> bool:
    """Return whether what was removed has other statistics than noise, even with no direction.

    Noise that is smooth is a sum of many small parts, and so nearly Gaussian. Photons only make its
    peaks a little higher than its dips. Grass, craters and stars are not like that.
    """
    with np.errstate(all="ignore"):
        residual, picture = normalised(np.subtract(before, after, dtype=float), after)
        if not np.nan_to_num(residual + 0 * picture).any():
            return False
        smooth = blurred_planes(_evened(residual, picture), _TEXTURE_SIGMA)
        values = smooth[np.isfinite(residual) & (residual != 0)]
        kurtosis = np.mean(values**4) / np.mean(values**2) ** 2
        skew, *of_slopes = (
            np.mean(own**3) / np.mean(own**2) ** 1.5
            for own in (values, np.diff(smooth, axis=-1), np.diff(smooth, axis=-2))
        )
    is_noise = _KURTOSES[0] < kurtosis < _KURTOSES[1] and skew > _LEAST_SKEW
    return not (is_noise and max(map(abs, of_slopes)) < _MOST_SLOPE_SKEW)


def holds_filaments(before: Array, after: Array) -> bool:
    """Return whether what was removed is a mesh of lines, which has no direction in any region.

    Three samples of noise that lie in a row are unrelated, so their mean product is 0. A line makes
    all three bright, or all three dark.
    """
    reach = _FURTHEST_IN_ROW
    with np.errstate(all="ignore"):
        residual, picture = normalised(np.subtract(before, after, dtype=float), after)
        is_changed = np.nan_to_num(residual + 0 * picture) != 0
        if not is_changed.any():
            return False
        values = np.nan_to_num(_evened(residual, picture))
        values = np.where(is_changed, values - values[is_changed].mean(), 0)
        values = (values / (values[is_changed].std() or 1)).astype(np.float32)
    padded = np.pad(values, [*[(0, 0)] * (values.ndim - 2), (reach, reach), (reach, reach)])
    windows = sliding_window_view(padded, values.shape[-2:], axis=(-2, -1))
    moved = np.moveaxis(windows, (-4, -3), (0, 1))
    sums = [
        (moved[reach - y, reach - x] * values * moved[reach + y, reach + x]).sum()
        for y, x in itertools.product(range(reach + 1), range(-reach, reach + 1))
        if (y, x) > (0, 0) and _NEAREST_IN_ROW <= np.hypot(y, x) <= reach
    ]
    count = int(is_changed.sum())
    return bool(abs(np.mean(sums)) / count > max(_MOST_IN_ROW, _IN_ROW_BY_CHANCE / count**0.5))


def removes_only_impulses(before: Array, after: Array) -> bool:
    return are_scattered(before, after) and not holds_picture(before, after)


def removes_only_a_wave(before: Array, after: Array) -> bool:
    is_everywhere = presence_in_calm_places(before, after) > _LEAST_PRESENCE
    return is_everywhere and _modulation(before, after) < _MOST_MODULATION
