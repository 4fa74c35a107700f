"""Functions of a whole plane or volume, called as ``function(plane, **parameters)``."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..tile import Array, Plane, Strips, ValueBounds

_NUMPY_MODES = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect"}


def _without_gaps(plane: Plane) -> Array:
    """The samples, with the nearest valid one in each gap."""
    values = plane.real(dtype=float)
    if plane.valid is None:
        return values
    nearest = plane.kernels.ndimage.distance_transform_edt(
        ~plane.valid, return_distances=False, return_indices=True
    )
    return values[tuple(nearest)]


def _in_frequency(
    plane: Plane,
    values: Array,
    gain: Callable[[Array], Array],
    reach: float,
    mode: str,
    cval: float,
) -> Array:
    """Scale each frequency by `gain` of its square, with the border extended by about `reach`."""
    xp, fft = plane.kernels.xp, plane.kernels.fft
    widths = [(0, 0)] * values.ndim
    padded = values
    if mode != "wrap":
        for axis, length in enumerate(values.shape):
            before = math.ceil(min(reach, 2 * length))
            widths[axis] = before, fft.next_fast_len(length + 2 * before) - length - before
        fill = {"constant_values": cval} if mode == "constant" else {}
        padded = xp.pad(values, widths, _NUMPY_MODES.get(mode, mode), **fill)
    rates = [*map(xp.fft.fftfreq, padded.shape[:-1]), xp.fft.rfftfreq(padded.shape[-1])]
    spectrum = fft.rfftn(padded)
    spectrum *= gain(sum(rate**2 for rate in xp.ix_(*rates)))
    kept = [slice(before, before + n) for (before, _), n in zip(widths, values.shape, strict=True)]
    return fft.irfftn(spectrum, padded.shape)[tuple(kept)]


def _lowpass(squared: Array, cutoff: float, shape: str, order: int) -> Array:
    ratio = squared / cutoff**2
    if shape == "ideal":
        return (ratio <= 1 + 1e-12).astype(float)
    return np.exp(-ratio / 2) if shape == "gaussian" else 1 / (1 + ratio**order)


def frequency_filter(
    plane: Plane,
    kind: str,
    cutoffs: Sequence[float],
    shape: str,
    order: int,
    mode: str,
    cval: float,
) -> Strips:
    lowpass = partial(_lowpass, shape=shape, order=order)

    def gain(squared: Array) -> Array:
        passed = lowpass(squared, cutoffs[-1])
        if kind.startswith("band"):
            passed *= 1 - lowpass(squared, cutoffs[0])
        return passed if kind in ("lowpass", "bandpass") else 1 - passed

    return _in_frequency(plane, _without_gaps(plane), gain, 2 / cutoffs[0], mode, cval).__getitem__


def homomorphic(
    plane: Plane,
    cutoff: float,
    gains: tuple[float, float],
    value_range: ValueBounds,
    mode: str,
    cval: float,
) -> Strips:
    black, white = map(float, value_range)
    unit = (white - black) / 255 or 1.0
    logs = np.log1p(np.maximum(_without_gaps(plane) - black, 0) / unit)
    level = float(logs.mean())
    low, high = gains

    def gain(squared: Array) -> Array:
        return high + (low - high) * _lowpass(squared, cutoff, "gaussian", 1)

    outside = math.log1p(max(cval - black, 0) / unit) - level
    emphasised = _in_frequency(plane, logs - level, gain, 1 / cutoff, mode, outside)
    return lambda rows: black + unit * np.expm1(emphasised[rows] + level)


def flatten_illumination(plane: Plane, sigma: float, mode: str, cval: float) -> Strips:
    xp = plane.kernels.xp

    def blur(values: Array, outside: float) -> Array:
        def gain(squared: Array) -> Array:
            return np.exp(-2 * (np.pi * sigma) ** 2 * squared)

        border = "constant" if mode == "ignore" else mode
        return _in_frequency(plane, values, gain, 4 * sigma, border, outside * (mode != "ignore"))

    valid = xp.ones(plane.samples.shape, bool) if plane.valid is None else plane.valid
    values = xp.where(valid, plane.real(dtype=float), 0)
    light = blur(values, cval)
    if plane.valid is not None or mode == "ignore":
        light /= blur(valid.astype(float), 1)
    # Far from any light the blur is rounding error, and there is nothing to correct.
    is_lit = valid & (light > 1e-9 * float(abs(values).max()))
    ratio = xp.where(is_lit, values / light, 0)
    total = float(ratio.sum())
    return (
        xp.where(is_lit, ratio * (float(values[is_lit].sum()) / total), values) if total else values
    ).__getitem__


def wavelet_denoise(plane: Plane, sigma: float, **options: object) -> Strips:
    from skimage.restoration import denoise_wavelet

    if sigma == 0:
        return plane.samples.__getitem__
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value", UserWarning)  # Tiny planes.
        # In units of the noise, because its thresholds have an absolute floor.
        result = denoise_wavelet(_without_gaps(plane) / sigma, 1, rescale_sigma=False, **options)
    return lambda rows: sigma * result[rows]


def equalize_histogram(plane: Plane, value_range: ValueBounds) -> Strips:
    xp, values = plane.kernels.xp, plane.real(dtype=float)
    levels, counts = xp.unique(
        values if plane.valid is None else values[plane.valid], return_counts=True
    )
    if levels.size == 1:
        return values.__getitem__
    below = xp.cumsum(counts) - counts[0]
    black, white = map(float, value_range)
    table = black + below * (white - black) / below[-1]
    return lambda rows: table[xp.minimum(xp.searchsorted(levels, values[rows]), levels.size - 1)]
