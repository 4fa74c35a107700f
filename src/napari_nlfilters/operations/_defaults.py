"""How parameters in grey levels follow from the image when they are left at None."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.sampling import crops, data_range, noise_deviations, scan
from .._kernels.tile import Array
from ._input import Input

# The deviation of rounding to integers: no integer image has less noise.
_ROUNDING = 12**-0.5


def noise(image: Input) -> Array:
    """The noise deviation of each channel, never quite zero."""
    parts = crops(image.pending, image.outer_layout)
    if image.color == "intensity":
        parts = [part.mean(axis=0, keepdims=True) for part in parts]
    least = _ROUNDING
    if image.pending.dtype.kind == "f":
        sizes = [np.abs(part[np.isfinite(part)]).max(initial=0) for part in parts]
        least = max(sizes, default=0) * 1e-7 or 1e-7
    return np.maximum(noise_deviations(parts, image.layout.channels), least)


def significant(values: Any, digits: int = 4) -> list[float]:
    """Rounded, so that a panel and a recipe show the very value that is used."""
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def noise_times(factor: float, power: int = 1) -> Callable[[Input], Any]:
    return lambda image: significant((factor * noise(image)) ** power)


def color_noise_times(factor: float) -> Callable[[Input], Any]:
    """As `noise_times`, but for the distance between colours where the filter uses that."""

    def default(image: Input) -> Any:
        deviations = noise(image)
        return significant(
            factor * (np.linalg.norm(deviations) if image.color == "joint" else deviations)
        )

    return default


def _span(image: Input) -> float:
    low, high = data_range(image.pending, image.extent)
    if low == high:
        low, high = image.value_range
    return float(high) - float(low) or 1.0


def span_times(factor: float) -> Callable[[Input], Any]:
    return lambda image: significant(factor * _span(image))


def shot_gain(image: Input) -> Any:
    """The gain at which the brightest sample's noise is a twentieth of the data's span."""
    brightest = float(data_range(image.pending, image.extent)[1])
    return significant((_span(image) / 20) ** 2 / brightest if brightest > 0 else 1)


def between_black_and_white(share: float) -> Callable[[Input], Any]:
    return lambda image: (
        image.value_range[0] + share * (image.value_range[1] - image.value_range[0])
    )


def otsu(image: Input) -> Any:
    """Otsu's threshold of all channels together."""
    from skimage.filters import threshold_otsu

    low, high = map(float, data_range(image.pending, image.extent))
    if low == high:
        return low
    is_exact = image.dtype.kind != "f" and high - low < 2**16
    edges = (low - 0.5, high + 0.5) if is_exact else (low, high)
    bins = int(high - low) + 1 if is_exact else 256
    pieces = scan(image.pending, image.extent)
    counts = sum(np.histogram(piece.astype(float), bins, edges)[0] for piece in pieces)
    centres = edges[0] + (np.arange(bins) + 0.5) * (edges[1] - edges[0]) / bins
    return threshold_otsu(hist=(counts, centres))
