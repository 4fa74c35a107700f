"""The automatic value of `threshold`, by scikit-image's methods."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import SCANNED_SAMPLES, data_range, find_missing, read_only, scan, sliced
from .._kernels import Array, cpu, extremes
from .input import Input

#: scikit-image gives each integer from 0 up a bin of its own.
_MOST_BINS = 2**24


def _otsu(image: Input) -> ArrayLike:
    from skimage.filters import threshold_otsu

    low, high = map(float, data_range(image.pending, image.extent))
    if low == high:
        return low
    is_exact = image.dtype.kind != "f" and high - low < 2**16
    edges = (low - 0.5, high + 0.5) if is_exact else (low, high)
    bins = int(high - low) + 1 if is_exact else 256
    pieces = scan(image.pending, image.extent)
    if image.dtype.kind in "iu" and image.dtype.itemsize <= 2:
        first = int(low) - extremes(image.dtype)[0]
        counts = sum(cpu.count_levels(piece)[first : first + bins] for piece in pieces)
    else:
        counts = sum(np.histogram(piece.astype(float), bins, edges)[0] for piece in pieces)
    centres = edges[0] + (np.arange(bins) + 0.5) * (edges[1] - edges[0]) / bins
    return threshold_otsu(hist=(counts, centres))


def _known_samples(image: Input) -> Array:
    if math.prod(image.extent) <= SCANNED_SAMPLES:  # In their own order, on which a sum depends.
        samples = read_only(image.pending, tuple((0, n) for n in image.extent)).ravel()
    else:
        samples = np.concatenate([piece.ravel() for piece in scan(image.pending, image.extent)])
    samples = samples.astype(image.dtype, copy=False)
    missing = find_missing(samples, True, np) if samples.size else None
    return samples if missing is None else samples[~missing]


def automatic_threshold(image: Input) -> ArrayLike:
    layout, method = image.layout, image.arguments["method"]
    image.resolved["method"] = method  # Beside a value, it tells that nobody chose that by hand.
    if not image.arguments["per_channel"] or (axis := layout.channel_axis) is None:
        return _found_by(method, image)
    parts = (sliced(image.pending, axis, n, n + 1) for n in range(layout.channels))
    one, options = layout.single_channel(), image.options | {"color": "channels"}
    channels = (Input(image.operation, own, one, options, title=image.title) for own in parts)
    return [_found_by(method, channel) for channel in channels]


def _found_by(method: str, image: Input) -> Any:
    from skimage import filters

    if method == "otsu":
        return _otsu(image)
    samples, offset = _known_samples(image), 0
    low, high = (samples.min().item(), samples.max().item()) if samples.size else (0, 0)
    if low == high or samples.dtype == bool:
        return float(low)
    if samples.dtype.kind == "f":
        samples = samples.astype(np.promote_types(samples.dtype, np.float32), copy=False)
    elif high - low >= _MOST_BINS:
        samples = samples.astype(np.float64)
    elif max(-low, high) >= _MOST_BINS:
        samples, offset = (samples - low).astype(np.int32), low
    elif samples.dtype.kind != "u":  # Li's method subtracts the least value, which could overflow.
        samples = samples.astype(np.int32)
    try:
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(getattr(filters, f"threshold_{method}")(samples)) + offset
    except IndexError:
        raise ValueError(
            f"The method {method!r} finds no threshold in {image.title}; choose another method."
        ) from None
