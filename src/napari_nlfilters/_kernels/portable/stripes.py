"""Finding and removing vertical stripes. On the CPU only.

The steps from each column to the next are averaged over bands of rows, with most weight where the
picture is flat. In their spectrum, stripes lie on and near the horizontal axis, while the picture
is about alike in all directions. So the power beside the axis tells how much on it is picture, and
a Wiener filter takes the rest. The constants were set on photographs and micrographs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..cosines import cosine_basis
from ..tile import Array, Plane, Strips

_LEAST_ROWS, _LEAST_COLUMNS = 16, 16
_BAND_ROWS, _FEWEST_BANDS, _MOST_BANDS = 8, 8, 96
#: A stripe may change along its length as this many cosines do.
_ORDERS = 24
#: The picture's power is read from between this slope and twice it, off the axis.
_WEDGE = 0.3
#: Power counts as stripes beyond this multiple of the picture's, averaged over so many frequencies.
_MARGIN, _SMOOTHING = 2.5, 61
#: The finest octave starts here. A coarser one is believed if it has this much over the picture.
_FINEST_OCTAVE, _OCTAVE_EVIDENCE = 0.2, 10
#: Stripes that are this much stronger than their own change along their length are all believed.
_STEADINESS = 60
_ITERATIONS = 12


class Stripes(NamedTuple):
    #: (band, x): the offsets, or the logarithms of the gains.
    heights: Array
    band_rows: int
    #: The level that gains leave as it is; None for offsets.
    zero: float | None
    #: The power of the narrow stripes over that of the picture.
    evidence: float


class _Steps(NamedTuple):
    """(band, x), from each column to the next."""

    means: Array
    variances: Array
    #: The share of the rows that could be used.
    shares: Array
    levels: Array


def _is_informative(values: Array, ends: tuple[float, float]) -> Array:
    """Clipped samples and padding show no stripes."""
    return (values > ends[0]) & (values < ends[1])


def _band_steps(values: Array, ends: tuple[float, float]) -> Array:
    """For some rows, what `_Steps` holds. Levels count from the least, in shares of the span."""
    is_known = np.isfinite(values)
    is_used = _is_informative(values, ends)
    scaled = np.where(is_known, values - ends[0], 0) / (ends[1] - ends[0])
    # A little weight for the others, in case a column has nothing else.
    weights = np.where(is_used[:, 1:] & is_used[:, :-1], np.float32(1), np.float32(1e-3))
    weights *= is_known[:, 1:] & is_known[:, :-1]
    steps, total = np.diff(scaled), weights.sum(axis=0) + 1e-9
    means = (weights * steps).sum(axis=0) / total
    steps -= means
    variances = (weights * steps * steps).sum(axis=0) / total
    levels = (weights * scaled[:, 1:]).sum(axis=0) / total - means / 2
    return np.stack([means, variances, total / len(values), levels])


def _weights(steps: _Steps, scale: Array) -> Array:
    """For the means over `scale`: less where the picture is busy, or a band stands out."""
    means = steps.means / scale
    variances = ndimage.uniform_filter1d(steps.variances / scale**2, 3).clip(0)
    variances += 0.2 * np.median(variances) + 1e-3 * np.mean(means**2) + 1e-30
    shares = np.maximum(steps.shares**2, 1e-3) * (steps.shares > 1e-6) + 1e-9
    weights = shares / variances
    for _ in range(2):
        errors = (means - np.average(means, 0, weights)) ** 2
        weights = shares / (variances + 3 * ndimage.uniform_filter1d(errors, 3).clip(0))
    return weights


def _zero_level(steps: _Steps, black: float) -> float | None:
    """Whether offsets, gains, or gains over a camera's offset explain the steps best."""
    weights = _weights(steps, np.ones(1))

    def explained(zero: float | None) -> float:
        scale = 1 if zero is None else steps.levels - zero
        parts = weights * scale * steps.means, weights * scale**2
        sums, norms = (np.stack([p.sum(axis=0) for p in np.array_split(x, 4)]) for x in parts)
        return float((sums**2 / norms).sum())

    return max([None, -0.02, min(black, 0) - 0.004], key=explained)


class _Spectrum:
    """Cosines along the stripes, and sines of the steps across them."""

    def __init__(self, bands: int, steps: int, band_rows: int) -> None:
        self._basis = cosine_basis(bands)
        self.across = np.arange(1, steps + 1) / (2 * (steps + 1))
        self.along = np.arange(bands) / (2 * bands * band_rows)

    def of(self, values: Array, orders: int) -> Array:
        return fft.dst(self._basis[:orders] @ values, 1, norm="ortho")

    def back(self, spectrum: Array) -> Array:
        return self._basis[: len(spectrum)].T @ fft.dst(spectrum, 1, norm="ortho")


def _ratios(means: Array, weights: Array, space: _Spectrum, width: float) -> tuple[Array, float]:
    """The stripes' power over the picture's for each coefficient, and the evidence for them."""
    bands, across = len(means), space.across
    columns, orders = np.arange(across.size), np.arange(min(_ORDERS, bands // 2))[:, None]
    smoothing = ndimage.gaussian_filter1d(np.eye(bands), bands / 6, 0)
    trend = smoothing @ (weights * means) / (smoothing @ weights)
    power = space.of(trend + weights / weights.mean(axis=0) * (means - trend), bands) ** 2

    # Of the steps of white noise.
    white = np.sin(np.pi * across) ** 2
    first = np.clip(_WEDGE * across / space.along[1], 4, bands // 2).astype(int)
    running = np.cumsum(power, axis=0)
    beside = (running[2 * first - 1, columns] - running[first - 1, columns]) / first
    # Those coefficients lie further from the origin, where a picture has less power.
    picture = ndimage.uniform_filter1d(beside / white, 9).clip(0) * white
    picture = picture * (1 + (1.5 * space.along[first] / across) ** 2) + 1e-9 * power.mean() + 1e-60
    excess = ndimage.uniform_filter1d(power[: orders.size] / picture, _SMOOTHING).clip(0)
    excess[2:] = ndimage.uniform_filter1d(excess[2:], 3, axis=0)
    found = np.maximum(excess - _MARGIN, 0) * (orders < first) * picture

    # Upright things in the picture are on the axis too, but mostly at low frequencies. There,
    # stripes may be only as strong as in an octave where they are plain.
    believed, evidence, low = np.zeros_like(found), [], _FINEST_OCTAVE
    while (octave := (across > low) & (across <= 2 * low)).any():
        evidence.append(float(excess[:2, octave].mean(axis=1).max()))
        if low == _FINEST_OCTAVE or evidence[-1] > _OCTAVE_EVIDENCE:
            most = 1.2 * (found / white)[:, octave].mean(axis=1, keepdims=True) * white
            believed = np.maximum(believed, np.where(across > low, found, np.minimum(found, most)))
        if (low := low / 2) < 0.25 / width:
            break
    steady = found[0] - _STEADINESS * picture * excess[1:4].mean(axis=0)
    believed[0] = np.maximum(believed[0], steady)
    ratios = believed / (picture + found - believed) * (columns >= 3 * (1 + orders))
    return ratios, max(evidence[:2])


def _fitted(means: Array, weights: Array, ratios: Array, space: _Spectrum) -> Array:
    """The Wiener estimate under uneven weights, by conjugate gradients."""
    weights = weights * np.mean(1 / np.maximum(weights.mean(axis=0), 1e-3 * weights.mean()))
    scales = np.sqrt(ratios)
    rest = scales * space.of(weights * means, len(ratios))
    solution, direction = np.zeros_like(rest), rest / (1 + ratios)
    size = first_size = (rest * direction).sum()
    for _ in range(_ITERATIONS):
        if not size > 1e-12 * first_size:
            break
        bent = direction + scales * space.of(weights * space.back(scales * direction), len(ratios))
        step = size / (direction * bent).sum()
        solution, rest = solution + step * direction, rest - step * bent
        earlier, size = size, (rest * rest / (1 + ratios)).sum()
        direction = rest / (1 + ratios) + size / earlier * direction
    return space.back(scales * solution)


def find_stripes(plane: Plane, width: float) -> Stripes | None:
    """None if the plane is too small or flat to tell."""
    rows, columns = np.atleast_2d(plane.samples).shape
    low, high = ends = plane.ends()
    if rows < _LEAST_ROWS or columns < _LEAST_COLUMNS or low == high:
        return None
    band_rows = max(min(_BAND_ROWS, rows // _FEWEST_BANDS), rows // _MOST_BANDS)
    bands = [slice(top, top + band_rows) for top in range(0, rows - band_rows + 1, band_rows)]
    found = plane.each(lambda band: _band_steps(plane.real(band), ends), bands)
    steps = _Steps(*np.stack(found, axis=1, dtype=float))
    zero = _zero_level(steps, -low / (high - low))
    scale = np.ones(1) if zero is None else steps.levels - zero
    means, weights = steps.means / scale, _weights(steps, scale)
    space = _Spectrum(len(means), columns - 1, band_rows)
    ratios, evidence = _ratios(means, weights, space, width)
    heights = np.cumsum(np.pad(_fitted(means, weights, ratios, space), ((0, 0), (1, 0))), axis=1)
    heights -= heights.mean(axis=1, keepdims=True)
    if zero is None:
        return Stripes(heights * (high - low), band_rows, None, evidence)
    return Stripes(heights, band_rows, low + zero * (high - low), evidence)


def _with_clipped(values: Array, cleaned: Array, ends: tuple[float, float]) -> Array:
    """A clipped sample tells only a bound, so within that it follows its row's neighbours."""
    is_used = _is_informative(values, ends)
    if is_used.all():
        return cleaned

    def around(array: Array) -> Array:
        padded = np.pad(array, ((0, 0), (3, 3)))
        pairs = padded[:, :-1] + padded[:, 1:]
        return pairs[:, :-5] + pairs[:, 2:-3] + pairs[:, 4:-1] + padded[:, 6:]

    places = np.flatnonzero(~is_used)
    total = around(np.where(is_used, cleaned, 0)).take(places)
    count, own = around(is_used.view(np.uint8)).take(places), values.take(places)
    near, bound = np.where(count > 0, total / count, own), cleaned.take(places).clip(*ends)
    cleaned.put(places, np.clip(near, np.minimum(bound, own), np.maximum(bound, own)))
    return cleaned


def remove_stripes(plane: Plane, is_horizontal: bool, width: float) -> Strips:
    stripes = find_stripes(plane.transposed() if is_horizontal else plane, width)
    if stripes is None or not stripes.heights.any():
        return plane.samples.__getitem__
    ends, zero = plane.ends(), stripes.zero
    table = (-stripes.heights if zero is None else np.expm1(-stripes.heights)).astype(np.float32)
    places = (np.arange(plane.samples.shape[is_horizontal]) + 0.5) / stripes.band_rows - 0.5
    bands = places.astype(int).clip(0, len(table) - 2)
    shares, slopes = (places - bands).clip(0, 1).astype(np.float32)[:, None], np.diff(table, axis=0)

    def cleaned(values: Array, ys: slice, xs: slice) -> Array:
        change = table[bands[ys], xs] + shares[ys] * slopes[bands[ys], xs]
        result = values + (change if zero is None else change * (values - zero))
        return _with_clipped(values, result, ends)

    def across_rows(rows: slice) -> Array:
        wider = slice(max(rows.start - 3, 0), rows.stop + 3)
        result = cleaned(plane.transposed().real(np.s_[:, wider]), slice(None), wider).T
        return result[rows.start - wider.start : rows.stop - wider.start]

    return across_rows if is_horizontal else lambda ys: cleaned(plane.real(ys), ys, slice(None))
