"""A fixed sample of an image, and everything that is measured on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._declaring import significant
from .._engine import (
    Arguments,
    AxisChoice,
    ChannelAxis,
    ImageLike,
    Pending,
    crops,
    default_value_range,
    resolve_layout,
    to_pending,
    white_deviation,
)
from .._kernels import Array, float_for
from .._kernels.portable import Tone, find_tone
from ..recipe import Recipe
from .outliers import Outliers, find_outliers, salt_and_pepper_density
from .variance import Variance, measure_variance

_SAMPLE_SIDE, _SAMPLE_ACROSS = 192, 3
# These are empirical.
#: A pattern is one only if its crops agree on it to within this many cycles across a crop.
_TONE_CYCLES = 0.3
_LEAST_TONE_SIDE = 16
#: The threshold that calms impulses before the fine noise is measured: in spans, and in deviations.
_CALMING_SPANS, _CALMING_DEVIATIONS = 0.1, 4


class ChannelNoise(NamedTuple):
    salt_and_pepper: float
    outliers: Outliers
    #: Of the fine noise that is left once the impulses are gone.
    variance: Variance
    #: That noise's root mean square.
    deviation: float
    #: From the 1st to the 99th percentile.
    span: float


def rounded(values: Any, digits: int = 4) -> Any:
    """One number, or a list of them if the channels differ."""
    numbers = significant(values, digits)
    return numbers[0] if len(set(numbers)) == 1 else numbers


class Survey:
    def __init__(
        self,
        image: ImageLike,
        axes: AxisChoice,
        channel_axis: ChannelAxis,
        tick: Callable[..., object],
    ) -> None:
        self.image = to_pending(image)
        self.layout = layout = resolve_layout(
            self.image.shape, axes, channel_axis, labels=self.image.labels
        )
        if len(layout.axes) > 2:
            raise ValueError(
                f"axes got {axes!r}, but noise is judged plane by plane; give one or two axes."
            )
        if 0 in layout.shape:
            raise ValueError(f"image has the shape {layout.shape}, so there is nothing to measure.")
        self.tick = tick
        extent = tuple(
            layout.channels if a == layout.channel_axis else n for a, n in enumerate(layout.shape)
        )
        self.value_range = default_value_range(self.image, extent)
        #: (crop, channel, y, x)
        self.sample = self.crops_of(self.image)

        densities = [
            salt_and_pepper_density(planes, self.value_range)
            for planes in self._by_channel(self.sample)
        ]
        repaired = (
            self.run([self.salt_and_pepper_step], self.sample) if any(densities) else self.sample
        )
        self.tone = self._find_tone(repaired)
        planes = self._by_channel(self.without_tone(repaired))
        self.channels = [self._measure(*pair) for pair in zip(densities, planes, strict=True)]

    def crops_of(self, image: Pending) -> Array:
        """Fewer crops for more channels, so that the time stays about the same."""
        side = _SAMPLE_SIDE if self.layout.channels == 1 else _SAMPLE_SIDE * 2 // 3
        return np.stack(crops(image, self.layout, side, _SAMPLE_ACROSS)).astype(
            float_for(self.image.dtype)
        )

    @staticmethod
    def _by_channel(sample: Array) -> list[list[Array]]:
        return [list(planes.astype(float)) for planes in sample.swapaxes(0, 1)]

    @property
    def salt_and_pepper_step(self) -> Arguments:
        return {"op": "remove_impulses", "value_range": list(self.value_range)}

    def run(self, steps: Any, sample: Array) -> Array:
        """The steps on crops. They stay floats, so that small changes of the input show."""
        axes = (2, 3)[-len(self.layout.axes) :]
        recipe = Recipe(step for step in steps if step["op"] != "convert")
        return recipe(sample, axes=axes, channel_axis=1, backend="cpu", progress=self.tick)

    def without_tone(self, sample: Array) -> Array:
        if self.tone is None:
            return sample
        rates = self.tone.frequency[-len(self.layout.axes) :]
        return self.run([{"op": "remove_periodic_noise", "frequency": rates}], sample)

    def _find_tone(self, sample: Array) -> Tone | None:
        """A pattern that most crops show at one frequency, which a texture seldom does."""
        planes = np.nan_to_num(
            sample[:: 2 if len(sample) > 4 else 1].mean(axis=1), posinf=0, neginf=0
        )
        with np.errstate(all="ignore"):
            tones = [
                tone
                for plane in planes
                if min(plane.shape) > _LEAST_TONE_SIDE and (tone := find_tone(plane))
            ]
        if len(tones) <= len(planes) / 2:
            return None
        rates = abs(np.array([tone.frequency for tone in tones]))
        if (np.ptp(rates, axis=0) * planes.shape[1:] > _TONE_CYCLES).any():
            return None
        typical = sorted(tones, key=lambda tone: tone.amplitude)[len(tones) // 2]
        # Rounding a ramp to integers leaves a sawtooth of up to half a level.
        return None if self.image.dtype.kind != "f" and typical.amplitude < 0.5 else typical

    def _measure(self, salt_and_pepper: float, planes: list[Array]) -> ChannelNoise:
        self.tick()
        values = np.concatenate([plane[np.isfinite(plane)] for plane in planes])
        if not values.size:
            return ChannelNoise(0, Outliers(), Variance(0), 0, 0)
        span = float(np.ptp(np.quantile(values, (0.01, 0.99))))
        # The impulses must not count as fine noise while they are being looked for.
        rough = Variance(white_deviation(planes) ** 2)
        variance = measure_variance(planes, self.value_range)
        outliers = find_outliers(
            planes, min(rough, variance, key=lambda v: float(v.at(np.median(values)))), span
        )
        if outliers.random:
            step = {
                "op": "switching_median",
                "threshold": _CALMING_SPANS * span + _CALMING_DEVIATIONS * rough.constant**0.5,
                "channel_axis": None,
            }
            calmed = measure_variance(
                list(self.run([step], np.stack(planes)[:, None])[:, 0]), self.value_range
            )
            outliers = find_outliers(planes, calmed, span)
            variance = calmed if outliers.random else variance
        if salt_and_pepper or self.image.dtype == bool:  # A few missed grains are no hot pixels.
            outliers = Outliers(outliers.random * (self.image.dtype != bool))
        return ChannelNoise(
            salt_and_pepper, outliers, variance, float(np.sqrt(variance.at(values).mean())), span
        )
