"""Finding and removing a sine pattern. On the CPU only."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from ..tile import Array, Plane, Strips

# Slower patterns cannot be told from the picture.
_LEAST_CYCLES = 6
# A peak of white noise is under 30 times the median power around it.
_PROMINENCE = 150
_SEARCHED_SIDE = 1024


class Tone(NamedTuple):
    #: Cycles per pixel along each axis.
    frequency: tuple[float, ...]
    amplitude: float


def _taper(shape: tuple[int, ...]) -> Array:
    return math.prod(np.ix_(*(np.hanning(length + 2)[1:-1] for length in shape)))


def _coefficient(tapered: Array, frequency: Array) -> complex:
    for rate in frequency[::-1]:
        angles = 2 * np.pi * rate * np.arange(tapered.shape[-1])
        tapered = tapered @ np.cos(angles) - 1j * (tapered @ np.sin(angles))
    return complex(tapered)


def _refined(tapered: Array, frequency: Array) -> Array:
    """The nearby frequency of greatest amplitude."""
    bins = np.array(tapered.shape)
    simplex = frequency * bins + np.vstack([np.zeros(bins.size), 0.3 * np.eye(bins.size)])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": math.inf}
    best = optimize.minimize(
        lambda f: -abs(_coefficient(tapered, f / bins)),
        simplex[0],
        method="Nelder-Mead",
        options=options,
    )
    return np.where(bins > 1, best.x / bins, 0)


def find_tone(values: Array) -> Tone | None:
    """The one sharp peak of the spectrum. Several peaks are a texture's, and no interference."""
    values = values[(slice(_SEARCHED_SIDE),) * values.ndim]
    taper = _taper(values.shape)
    tapered = (values - np.average(values, weights=taper)) * taper
    power = abs(fft.fftn(tapered)) ** 2
    rates = np.stack(np.broadcast_arrays(*np.ix_(*map(fft.fftfreq, values.shape))), axis=-1)
    is_peak = (power == ndimage.maximum_filter(power, 7, mode="wrap")) & (
        power > 1e-6 * power.max()
    )
    is_peak &= np.linalg.norm(rates * values.shape, axis=-1) >= _LEAST_CYCLES
    # A straight edge gives a ridge, so a peak must stand out along every line through it.
    directions = np.argwhere(np.ones((3,) * values.ndim))[: 3**values.ndim // 2] - 1
    distances = np.r_[-8:-2, 3:9][:, None, None]
    places = np.argwhere(is_peak)
    heights = []
    for direction in directions[(directions * (np.array(values.shape) < 17) == 0).all(axis=1)]:
        around = (places + distances * direction) % values.shape
        heights.append(power[is_peak] / np.median(power[tuple(np.moveaxis(around, -1, 0))], axis=0))
    if not heights or not places.size:
        return None
    prominence = np.nan_to_num(np.min(heights, axis=0))
    strongest = np.argmax(power[is_peak] * (prominence > _PROMINENCE))
    rivals = (prominence > _PROMINENCE / 3) & (power[is_peak] > power[is_peak][strongest] / 10)
    if prominence[strongest] <= _PROMINENCE or rivals.sum() > 2:
        return None
    frequency = _refined(tapered, rates[is_peak][strongest])
    return Tone(tuple(frequency.tolist()), 2 * abs(_coefficient(tapered, frequency)) / taper.sum())


def _tapered(values: Array) -> Array:
    for axis, length in enumerate(values.shape):
        values *= _taper((length,)).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return values


def remove_periodic_noise(plane: Plane, frequency: Array) -> Strips:
    shape, values = plane.samples.shape, plane.real(dtype=float)
    known = True if plane.valid is None else plane.valid
    values -= values.mean(where=known)
    if plane.valid is not None:
        values[~plane.valid] = 0
    if frequency is None:
        if (tone := find_tone(values)) is None:
            return plane.samples.__getitem__
        frequency = tone.frequency
    frequency = _refined(_tapered(values), np.array(frequency))
    fit = _coefficient(values, frequency)
    values[...] = known
    # The sums of the weights times cos², sin² and their product follow from the double angle.
    total, twice = _tapered(values).sum(), _coefficient(values, 2 * frequency)
    products = np.array([[total + twice.real, -twice.imag], [-twice.imag, total - twice.real]]) / 2
    cosine, sine = np.linalg.lstsq(products, [fit.real, -fit.imag], rcond=1e-6)[0]
    phases = [2 * np.pi * rate * np.arange(n) for rate, n in zip(frequency, shape, strict=True)]

    def without_wave(rows: slice) -> Array:
        angles = sum(np.ix_(phases[0][rows], *phases[1:]))
        return plane.samples[rows] - (cosine * np.cos(angles) + sine * np.sin(angles))

    return without_wave
