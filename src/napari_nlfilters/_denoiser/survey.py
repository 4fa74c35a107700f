"""A fixed sample of an image, and everything that is measured on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._declaring import significant
from .._engine import (
    Arguments,
    AxisChoice,
    ChannelAxis,
    Cropped,
    ImageLike,
    Pending,
    crops,
    default_value_range,
    resolve_layout,
    to_pending,
    white_deviation,
)
from .._kernels import Array, ValueBounds, float_for
from ..recipe import Recipe
from .content import Content, content_of, flat_areas
from .grain import Grain, measure_grain
from .outliers import Outliers, find_outliers, salt_and_pepper_density
from .tones import common_tone
from .variance import Variance

_SAMPLE_SIDE, _SAMPLE_ACROSS, _FURTHER_ACROSS = 256, 3, 7
_LARGE_IMAGE_SIDE, _STACK_SIDE = 184, 160
#: With less of the sample outside flat areas, more crops are read; with less than the second, the
#: image is a drawing or a mask.
_LEAST_NOISY_SHARE, _LEAST_MEASURED_SHARE = 0.5, 0.15
_PLANES_FOR_HOT_PIXELS = 9
#: Empirical: in spans and in deviations, what calms impulses before the fine noise is measured.
_CALMING_SPANS, _CALMING_DEVIATIONS = 0.1, 4


class ChannelNoise(NamedTuple):
    salt_and_pepper: float
    outliers: Outliers
    #: Of the fine noise that is left once the impulses are gone.
    grain: Grain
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
        asked = resolve_layout(self.image.shape, axes, channel_axis, labels=self.image.labels)
        #: The axis along which planes may be taken together. `layout` is that of one plane.
        self.stack_axis = min(asked.axes) if len(asked.axes) == 3 else None
        self.layout = layout = replace(
            asked, axes=tuple(a for a in asked.axes if a != self.stack_axis)
        )
        if 0 in layout.shape:
            raise ValueError(f"image has the shape {layout.shape}, so there is nothing to measure.")
        self.tick = tick
        extent = tuple(
            layout.channels if a == layout.channel_axis else n for a, n in enumerate(layout.shape)
        )
        self.value_range = default_value_range(self.image, extent)
        is_small = max(layout.shape[axis] for axis in layout.axes) <= 2 * _SAMPLE_SIDE
        side = _SAMPLE_SIDE if is_small else _LARGE_IMAGE_SIDE
        self._side = side if layout.channels == 1 else side * 2 // 3
        self._chosen: list[int] | None = None
        #: (crop, channel, y, x)
        self.sample = self.crops_of(self.image)
        self.content = content_of(self.sample)
        if self._may_hold_noise(self.sample).mean() < _LEAST_NOISY_SHARE:
            self._look_further(len(self.sample))
        # A mask's or a label image's background is no pepper, and neither is a lack of photons.
        is_salted = self.content is Content.LABELS and (self.sample == self.value_range[1]).any()
        densities = [
            salt_and_pepper_density(planes, self.value_range)
            if self.content is Content.LEVELS or is_salted
            else 0.0
            for planes in self._by_channel(self.without_flat_areas(self.sample))
        ]
        #: The sample without its salt and pepper.
        self.filled = repaired = (
            self.run([self.salt_and_pepper_step], self.sample) if any(densities) else self.sample
        )
        self.tone = common_tone(repaired, self.image.dtype.kind != "f")
        repaired = self.without_tone(repaired)
        pairs = zip(densities, self._by_channel(self.without_flat_areas(repaired)), strict=True)
        self.channels = [self._measure(*pair) for pair in pairs]
        if any(c.outliers.hot and not c.outliers.is_certain for c in self.channels):
            self._ask_other_planes()

    def crops_of(self, image: Pending) -> Array:
        """Fewer samples for each of more channels, so that the time stays about the same."""
        across = _SAMPLE_ACROSS if self._chosen is None else _FURTHER_ACROSS
        found = np.stack(crops(image, self.layout, self._side, across))
        return found[self._chosen or slice(None)].astype(float_for(self.image.dtype))

    def _may_hold_noise(self, sample: Array) -> Array:
        """Where few photons fall, an area of zeros is as noisy as any."""
        if self.content is Content.PHOTONS:
            return np.ones(sample.shape, bool)
        return ~flat_areas(sample)

    def _look_further(self, count: int) -> None:
        """Take the crops with the least padding from among more."""
        self._chosen = []
        is_noisy = self._may_hold_noise(many := self.crops_of(self.image))
        shares = is_noisy.mean(axis=(1, 2, 3))
        best = np.argsort(-shares, kind="stable")[:count]
        self._chosen = sorted(best[shares[best] >= shares.max() / 2].tolist())
        self.sample = many[self._chosen]

    def without_flat_areas(self, sample: Array) -> Array:
        """NaN there, unless so little would be left that the picture is simply clean."""
        is_noisy = self._may_hold_noise(sample)
        return (
            np.where(is_noisy, sample, np.nan)
            if is_noisy.mean() > _LEAST_MEASURED_SHARE
            else sample
        )

    @staticmethod
    def _by_channel(sample: Array) -> list[list[Array]]:
        return [list(planes.astype(float)) for planes in sample.swapaxes(0, 1)]

    @property
    def has_certain_hot_pixels(self) -> bool:
        return any(c.outliers.hot and c.outliers.is_certain for c in self.channels)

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

    def _ask_other_planes(self) -> None:
        """Hot pixels lie in one place in all planes, whose mean shows their dark neighbours."""
        layout, shape = self.layout, self.image.shape
        others = [a for a in range(len(shape)) if a not in (*layout.axes, layout.channel_axis)]
        if (axis := max(others, key=shape.__getitem__, default=None)) is None or shape[axis] < 3:
            return
        numbers = np.unique(np.linspace(0, shape[axis] - 1, _PLANES_FOR_HOT_PIXELS).astype(int))
        typical = np.median(
            [self._crops_at(self.image, axis, z, self._side) for z in numbers.tolist()], axis=0
        )
        for n, planes in enumerate(self._by_channel(typical)):
            own = self.channels[n]
            # The median of n samples has π/2n of their variance.
            variance = own.grain.variance.times(np.pi / 2 / len(numbers))
            if (
                found := find_outliers(planes, variance, own.span, expects_hot=True)
            ).hot and found.is_certain:
                self.channels[n] = own._replace(
                    outliers=found._replace(has_spots=own.outliers.has_spots)
                )

    def _crops_at(self, image: Pending, axis: int, index: int, side: int) -> Array:
        """The same places for any index along that axis."""
        box = tuple((index, index + 1) if a == axis else (0, n) for a, n in enumerate(image.shape))
        plane = Pending(Cropped((image,), box))
        return np.stack(crops(plane, replace(self.layout, shape=plane.shape), side, _SAMPLE_ACROSS))

    def _measure(self, salt_and_pepper: float, planes: list[Array]) -> ChannelNoise:
        self.tick()
        values = np.concatenate([plane[np.isfinite(plane)] for plane in planes])
        if not values.size:
            return ChannelNoise(0, Outliers(), Grain(Variance(0)), 0)
        span = float(np.ptp(np.quantile(values, (0.01, 0.99))))
        # The impulses must not count as fine noise while they are being looked for.
        rough = Variance(white_deviation(planes) ** 2)
        grain = measure_grain(planes, self.ends)
        if self.content is not Content.LEVELS:
            return ChannelNoise(salt_and_pepper, Outliers(), grain, span)
        lesser = min(rough, grain.variance, key=lambda v: float(v.at(np.median(values))))
        outliers = find_outliers(planes, grain.variance if grain.is_even else lesser, span)
        if outliers.random:
            step = {
                "op": "switching_median",
                "threshold": _CALMING_SPANS * span + _CALMING_DEVIATIONS * rough.constant**0.5,
                "channel_axis": None,
            }
            calmed = measure_grain(
                list(self.run([step], np.stack(planes)[:, None])[:, 0]), self.ends
            )
            outliers = find_outliers(planes, rough if calmed.is_texture else calmed.variance, span)
            grain = calmed if outliers.random else grain
        if salt_and_pepper:  # A few missed grains are no hot pixels.
            outliers = Outliers(outliers.random)
        return ChannelNoise(salt_and_pepper, outliers, grain, span)

    def stacks_of(self, image: Pending, depth: int) -> Array:
        """Crops of so many planes in a row, as (crop, plane, channel, y, x)."""
        assert self.stack_axis is not None
        axis = self.stack_axis
        starts = sorted({(image.shape[axis] - depth) * n // 3 for n in (1, 2)})
        found = [
            np.stack(
                [self._crops_at(image, axis, z + n, _STACK_SIDE) for n in range(depth)], axis=1
            )
            for z in starts
        ]
        return np.concatenate(found).astype(float_for(self.image.dtype))

    @property
    def ends(self) -> ValueBounds:
        """Where noise is clipped. No photon is a count like any other."""
        return (np.nan, np.nan) if self.content is Content.PHOTONS else self.value_range
