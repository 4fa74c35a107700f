"""How parameters in grey levels follow from the image when they are left at None."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine import Pending, PerChannel, data_range, noise_crops, noise_deviations
from .._kernels import Array
from .input import Input
from .parameters import GreyLevels, Kind, Number, Subject, is_sequence

# The deviation of rounding to integers: no integer image has less noise.
_ROUNDING = 12**-0.5


@dataclass(frozen=True)
class GreyLevel(Number):
    """A number in the image's grey levels, or one for each channel."""

    low: float = 0.0
    #: Finds the value, or the values, when the caller gives None.
    default: Callable[[Input], ArrayLike] | None = None
    #: 2 for a variance.
    power: int = 1
    #: Whether it is a grey level itself, and not a difference between two.
    absolute: bool = False
    #: Whether the default follows from what the image shows, and not just from its type.
    is_measured: bool = True

    def resolve(self, name: str, image: Input) -> GreyLevels:
        """The value for a parameter that was left at None, which is recorded."""
        if self.default is None:
            return None
        found = np.ravel(self.default(image)).astype(float).tolist()
        value = image.resolved[name] = found[0] if len(found) == 1 else found
        return value

    def check(self, name: str, value: Any, image: Subject) -> float | PerChannel:
        if not is_sequence(value):
            return self.scalar(name, value)
        if len(value) != image.layout.channels:
            raise ValueError(
                f"{name} got {len(value)} values, but the image has {image.layout.channels} "
                "channel(s) to filter; give one number, or one for each channel."
            )
        return PerChannel(self.scalar(name, item) for item in value)


class Table(Kind):
    """Rows of numbers, or such a table for each channel."""

    def check(self, name: str, value: Any, image: Subject) -> Any:
        try:
            array = np.array(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise TypeError(f"{name} got {value!r}; give a rectangular table of numbers.") from None
        if array.ndim not in (2, 3) or not array.size or not np.isfinite(array).all():
            raise ValueError(f"{name} got {value!r}; give rows of finite numbers.")
        if array.ndim == 3 and len(array) != image.layout.channels:
            raise ValueError(
                f"{name} got {len(array)} tables, but the image has {image.layout.channels} "
                "channel(s) to filter; give one table, or one for each channel."
            )
        return PerChannel(array) if array.ndim == 3 else array


@dataclass(frozen=True)
class Measured(Table):
    """A table that a pass over the whole series finds.

    A record holds it, but says that it was measured, so that each new image is measured anew.
    """

    #: The parameters that change what is measured.
    depends_on: tuple[str, ...]
    #: What a plot calls it, if it has a row for each frame.
    title: str = ""
    per_channel: bool = False


def noise(image: Input) -> Array:
    """The noise deviation of each channel, never quite zero."""
    parts = noise_crops(image.pending, image.outer_layout)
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


def noise_times(factor: float, power: int = 1) -> Callable[[Input], ArrayLike]:
    return lambda image: significant((factor * noise(image)) ** power)


def guide_noise_times(factor: float) -> Callable[[Input], ArrayLike]:
    """As `noise_times`, but of the argument ``guide`` if there is one."""

    def default(image: Input) -> ArrayLike:
        if (guide := image.arguments["guide"]) is not None:
            options = image.options | {"color": "channels", "cval": 0}
            image = Input(image.operation, Pending(guide), image.layout, options)
        return noise_times(factor)(image)

    return default


def color_noise_times(factor: float) -> Callable[[Input], ArrayLike]:
    """As `noise_times`, but for the distance between colours where the filter uses that."""

    def default(image: Input) -> ArrayLike:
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


def span_times(factor: float) -> Callable[[Input], ArrayLike]:
    return lambda image: significant(factor * _span(image))


def shot_gain(image: Input) -> ArrayLike:
    """The gain at which the brightest sample's noise is a twentieth of the data's span."""
    brightest = float(data_range(image.pending, image.extent)[1])
    return significant((_span(image) / 20) ** 2 / brightest if brightest > 0 else 1)


def between_black_and_white(share: float) -> Callable[[Input], ArrayLike]:
    return lambda image: (
        image.value_range[0] + share * (image.value_range[1] - image.value_range[0])
    )
