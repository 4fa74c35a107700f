"""Filters in frequency space. They hold one spectrum of a plane, and all else in strips."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

# For both backends, as the result depends on it and CuPy's has other factors.
from scipy.fft import next_fast_len

from ..tile import Array, Plane, Strips, ValueBounds, even_pieces
from .planes import without_gaps

_NUMPY_MODES = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect"}
#: Beyond this over sigma, a Gaussian's gain is under float64's precision.
_GAUSSIAN_BAND = 1.4


def _in_frequency(
    plane: Plane,
    values: Strips,
    gain: Callable[[Array], Array],
    border: tuple[float, str, float],
    band: float = 0.5,
) -> Strips:
    """Scale each frequency by `gain` of its square, which must be 0 beyond the band.

    `border` is about how far the plane is extended, the mode, and the constant.
    """
    xp, fft, shape = plane.kernels.xp, plane.kernels.fft, plane.samples.shape
    (reach, mode, cval), last = border, len(shape) - 1
    befores = [0 if mode == "wrap" else math.ceil(min(reach, 2 * n)) for n in shape]
    lengths = [next_fast_len(n + 2 * b) if b else n for n, b in zip(shape, befores, strict=True)]
    kept = [slice(b, b + n) for n, b in zip(shape, befores, strict=True)]
    level = cval if mode == "constant" else 0.0  # Taken off, so that the border is 0.
    columns = min(int(band * lengths[-1]) + 1, lengths[-1] // 2 + 1)
    rates = [*map(xp.fft.fftfreq, lengths[:-1]), xp.fft.rfftfreq(lengths[-1])[:columns]]

    def extended(array: Array, axes: Sequence[int]) -> Array:
        widths = [
            (befores[a], lengths[a] - kept[a].stop) if a in axes else (0, 0)
            for a in range(last + 1)
        ]
        return xp.pad(array, widths, _NUMPY_MODES.get(mode, mode))

    def along_rows(rows: slice) -> None:
        spectrum[rows] = fft.rfft(extended(values(rows) - level, [last]))[..., :columns]

    def across_rows(span: tuple[int, int]) -> None:
        part, others = slice(*span), tuple(range(last))
        slab = fft.fftn(extended(spectrum[..., part], others), axes=others)
        slab *= gain(sum(rate**2 for rate in xp.ix_(*rates[:-1], rates[-1][part])))
        spectrum[..., part] = fft.ifftn(slab, axes=others)[tuple(kept[:-1])]

    def restored(rows: slice) -> Array:
        return fft.irfft(spectrum[rows], lengths[-1])[..., kept[-1]] + level * gain(xp.zeros(1))

    spectrum = xp.empty((*shape[:-1], columns), complex)
    if not last:
        along_rows(slice(None))
        spectrum *= gain(rates[0] ** 2)
        return restored(slice(None)).__getitem__
    plane.each(along_rows, plane.strips)
    plane.each(across_rows, even_pieces(0, columns, max(shape[-1] // 2 // len(plane.strips), 4)))
    return restored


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

    return _in_frequency(plane, without_gaps(plane), gain, (2 / cutoffs[0], mode, cval))


def homomorphic(
    plane: Plane,
    cutoff: float,
    gains: tuple[float, float],
    value_range: ValueBounds,
    mode: str,
    cval: float,
) -> Strips:
    (black, white), (low, high), values = map(float, value_range), gains, without_gaps(plane)
    unit = (white - black) / 255 or 1.0

    def logs(rows: slice) -> Array:
        return np.log1p(np.maximum(values(rows) - black, 0) / unit)

    def gain(squared: Array) -> Array:
        return high + (low - high) * _lowpass(squared, cutoff, "gaussian", 1)

    level = sum(plane.each(lambda rows: float(logs(rows).sum()), plane.strips)) / plane.samples.size
    border = 1 / cutoff, mode, math.log1p(max(cval - black, 0) / unit) - level
    emphasised = _in_frequency(plane, lambda rows: logs(rows) - level, gain, border)
    return lambda rows: black + unit * np.expm1(emphasised(rows) + level)


def flatten_illumination(plane: Plane, sigma: float, mode: str, cval: float) -> Strips:
    xp, valid = plane.kernels.xp, plane.valid

    def gain(squared: Array) -> Array:
        return np.exp(-2 * (np.pi * sigma) ** 2 * squared)

    def blur(values: Strips, outside: float) -> Strips:
        border = (4 * sigma, "constant", 0.0) if mode == "ignore" else (4 * sigma, mode, outside)
        return _in_frequency(plane, values, gain, border, _GAUSSIAN_BAND / sigma)

    def is_known(rows: slice) -> Array:
        return xp.ones(plane.samples[rows].shape, bool) if valid is None else valid[rows]

    def known(rows: slice) -> Array:
        return xp.where(is_known(rows), plane.real(rows, float), 0)

    light, has_gaps = blur(known, cval), valid is not None or mode == "ignore"
    share = blur(lambda rows: is_known(rows).astype(float), 1) if has_gaps else None
    # Far from any light the blur is rounding error, and there is nothing to correct.
    darkest = 1e-9 * max(map(abs, plane.ends()))

    def ratios(rows: slice) -> tuple[Array, Array, Array]:
        values, own = known(rows), light(rows) if share is None else light(rows) / share(rows)
        is_lit = is_known(rows) & (own > darkest)
        return values, xp.where(is_lit, values / own, 0), is_lit

    def sums(rows: slice) -> tuple[float, float]:
        values, ratio, is_lit = ratios(rows)
        return float((values * is_lit).sum()), float(ratio.sum())

    def flattened(rows: slice) -> Array:
        values, ratio, is_lit = ratios(rows)
        return xp.where(is_lit, ratio * (before / after), values)

    before, after = map(sum, zip(*plane.each(sums, plane.strips), strict=True))
    return flattened if after else plane.samples.__getitem__
