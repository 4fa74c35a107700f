"""Histograms and wavelets of a whole plane or volume."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import ndimage

from ..tile import Array, Plane, Strips, ValueBounds
from ..values import extremes, on_host


def without_gaps(plane: Plane) -> Strips:
    """The samples as float64, with the nearest valid one in each gap."""
    if plane.valid is None:
        return lambda rows: plane.real(rows, float)
    # On the host: CuPy's transform refuses lines, pads volumes to cubes, and breaks ties otherwise.
    nearest = ndimage.distance_transform_edt(~on_host(plane.valid), None, False, True)
    xp, samples = plane.kernels.xp, plane.samples
    return lambda rows: samples[tuple(xp.asarray(along[rows]) for along in nearest)].astype(float)


def wavelet_denoise(
    plane: Plane, sigma: float, wavelet: str, method: str, mode: str, levels: int | None
) -> Strips:
    """scikit-image's thresholds, but each band is let go as soon as it is split or joined."""
    import pywt

    if sigma == 0:
        return plane.samples.__getitem__
    shape, low = plane.samples.shape, "a" * plane.samples.ndim
    bands, scales = {"": without_gaps(plane)(slice(None))}, []
    bands[""] /= sigma
    for _ in range(levels or max(pywt.dwtn_max_level(shape, wavelet) - 3, 1)):
        sides = bands[""].shape
        for axis in range(len(shape)):
            for key in list(bands):
                bands[key + "a"], bands[key + "d"] = pywt.dwt(bands.pop(key), wavelet, axis=axis)
        scales.append((sides, bands))
        bands = {"": bands.pop(low)}
        for band in scales[-1][1].values():
            limit = math.sqrt(2 * math.log(math.prod(shape)))
            if method == "BayesShrink":
                limit = max(np.vdot(band, band) / band.size - 1, np.finfo(float).eps) ** -0.5
            band[...] = pywt.threshold(band, limit, mode) if limit else band
    while scales:
        sides, details = scales.pop()
        details[low], bands = bands.pop(""), details
        for axis in reversed(range(len(shape))):
            for key in map("".join, itertools.product("ad", repeat=axis)):
                bands[key] = pywt.idwt(
                    bands.pop(key + "a"), bands.pop(key + "d"), wavelet, axis=axis
                )
        bands[""] = bands[""][tuple(map(slice, sides))]
    return lambda rows: sigma * bands[""][rows]


def equalize_histogram(plane: Plane, value_range: ValueBounds) -> Strips:
    xp, samples = plane.kernels.xp, plane.samples
    (black, white), (least, greatest) = map(float, value_range), plane.ends()
    if least == greatest:
        return samples.__getitem__
    if samples.dtype.kind != "f" and samples.dtype.itemsize <= 2:
        first, last = extremes(samples.dtype)

        def levels(rows: slice) -> Array:
            return samples[rows].astype(int) - first

        counts = (xp.bincount(levels(r).ravel(), minlength=last - first + 1) for r in plane.strips)
        running = xp.cumsum(sum(counts))

        def up_to(rows: slice) -> Array:
            return running[levels(rows)]

        darkest, total = float(running[int(least) - first]), samples.size
    else:
        ordered = xp.concatenate([plane.known(rows).ravel() for rows in plane.strips])
        ordered.sort()

        def up_to(rows: slice) -> Array:
            return xp.searchsorted(ordered, samples[rows].astype(ordered.dtype), "right")

        darkest, total = float(xp.searchsorted(ordered, ordered[:1], "right")[0]), ordered.size
    return lambda rows: black + (up_to(rows) - darkest) * (white - black) / (total - darkest)
