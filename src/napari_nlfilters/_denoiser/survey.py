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
    CropChoice,
    Cropped,
    ImageLike,
    Pending,
    crops,
    crops_with_least_padding,
    default_value_range,
    flat_areas,
    resolve_layout,
    to_pending,
    white_deviation,
)
from .._kernels import Array, ValueBounds, float_for
from ..recipe import Recipe
from .content import Content, content_of
from .grain import Grain, measure_grain
from .outliers import Outliers, find_outliers, salt_and_pepper_density, shown_density
from .planes import blurred
from .residual_check import are_scattered, presence_in_calm_places, removes_only_impulses
from .tones import common_tone
from .variance import Variance

_SAMPLE_SIDE, _SAMPLE_ACROSS = 256, 3
_LARGE_IMAGE_SIDE, _STACK_SIDE = 184, 160
#: With less of the sample outside flat areas, more crops are read; with less than the second, the
#: image is a drawing or a mask.
_LEAST_NOISY_SHARE, _LEAST_MEASURED_SHARE = 0.5, 0.15
#: A gap is wide where this share of the samples nearby is missing, which one row is not.
_WIDE_GAP = 0.55
_PLANES_FOR_HOT_PIXELS, _MANY_HOT_PIXELS = 9, 12
#: Empirical: in spans and in deviations, what calms impulses before the fine noise is measured.
_CALMING_SPANS, _CALMING_DEVIATIONS = 0.1, 4
#: A sine pattern is real if the calm places hold this share of it. Clipping can take half.
_PRESENT = 0.4
#: On blank paper, `remove_impulses` can take the paper itself for salt. Then this is tried.
_CAUTIOUS_FILLING: Arguments = {"op": "adaptive_median", "max_radius": 2}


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
        self._chosen = CropChoice(_SAMPLE_ACROSS, [])
        #: (crop, channel, y, x)
        self.sample = self.crops_of(self.image)
        self.content = content_of(self.sample)
        if self._may_hold_noise(self.sample).mean() < _LEAST_NOISY_SHARE:
            self._look_further(len(self.sample))
        self.salt_and_pepper_step: Arguments = {
            "op": "remove_impulses",
            "value_range": list(self.value_range),
        }
        densities, self.filled = self._without_salt_and_pepper()
        self.tone = common_tone(self.filled, self.image.dtype.kind != "f")
        repaired = self.without_tone(self.filled)
        if self.tone is not None and presence_in_calm_places(self.filled, repaired) < _PRESENT:
            self.tone, repaired = None, self.filled
        pairs = zip(densities, self._by_channel(self.measurable(repaired)), strict=True)
        self.channels = [self._measure(*pair) for pair in pairs]
        if any(c.outliers.hot and not c.outliers.is_certain for c in self.channels):
            self._ask_other_planes()

    def crops_of(self, image: Pending) -> Array:
        """Fewer samples for each of more channels, so that the time stays about the same."""
        found = crops(image, self.layout, self._side, self._chosen.across)
        chosen = [found[number] for number in self._chosen.numbers] or found
        return np.stack(chosen).astype(float_for(self.image.dtype))

    def _may_hold_noise(self, sample: Array) -> Array:
        """Only padding is set aside. Blank paper counts, and so do areas that no photon hit."""
        if self.content in (Content.PHOTONS, Content.PRINT):
            return np.ones(sample.shape, bool)
        return ~flat_areas(sample)

    def _look_further(self, count: int) -> None:
        """Take the crops with the least padding from among more."""
        self._chosen, sample = crops_with_least_padding(self.image, self.layout, self._side, count)
        self.sample = sample.astype(float_for(self.image.dtype))

    def without_small_gaps(self, sample: Array) -> Array:
        """Fill in NaN beside known samples, as the filter does. Each would spoil many blocks."""
        if not np.isnan(sample).any():
            return sample
        return self.run([{"op": "fill_missing", "radius": 2}], sample)

    def measurable(self, sample: Array) -> Array:
        """Return the sample with NaN for its padding, and with its small gaps filled in.

        The padding stays if so little would be left that the picture is simply clean.
        """
        if (is_missing := np.isnan(sample)).any():
            # What fills a wider gap is too smooth to pass for noise.
            is_wide = is_missing & (blurred(is_missing, 1) > _WIDE_GAP)
            sample = np.where(is_wide, np.nan, self.without_small_gaps(sample))
        is_noisy = self._may_hold_noise(sample)
        if is_noisy.mean() <= _LEAST_MEASURED_SHARE:
            return sample
        return np.where(is_noisy, sample, np.nan)

    def _without_salt_and_pepper(self) -> tuple[list[float], Array]:
        """Return each channel's density of salt and pepper, and the sample without it."""
        none = [0.0] * self.layout.channels, self.sample
        # A mask's or a label image's background is no pepper, and neither is a lack of photons.
        is_salted = self.content is Content.LABELS and (self.sample == self.value_range[1]).any()
        if not (self.content in (Content.LEVELS, Content.PRINT) or is_salted):
            return none
        measured = np.where(np.isnan(self.sample), np.nan, self.measurable(self.sample))
        densities = [
            salt_and_pepper_density(p, self.value_range) for p in self._by_channel(measured)
        ]
        if not any(densities):
            return none
        for step in (self.salt_and_pepper_step, _CAUTIOUS_FILLING):
            filled = self.run([step], self.sample)
            pairs = zip(measured.swapaxes(0, 1), filled.swapaxes(0, 1), strict=True)
            shown = np.array([shown_density(*pair, self.value_range) for pair in pairs])
            if shown.any() and removes_only_impulses(measured, filled):
                self.salt_and_pepper_step = step
                return np.where(shown < np.divide(densities, 2), shown, densities).tolist(), filled
        return none

    @staticmethod
    def _by_channel(sample: Array) -> list[list[Array]]:
        return [list(planes.astype(float)) for planes in sample.swapaxes(0, 1)]

    @property
    def has_impulses(self) -> bool:
        return any(c.salt_and_pepper or c.outliers.random for c in self.channels)

    @property
    def has_certain_hot_pixels(self) -> bool:
        return any(c.outliers.hot and c.outliers.is_certain for c in self.channels)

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

    @property
    def _plane_axis(self) -> int | None:
        """The axis along which the image has the most planes, or None for a single plane."""
        layout, shape = self.layout, self.image.shape
        others = [a for a in range(len(shape)) if a not in (*layout.axes, layout.channel_axis)]
        return max((a for a in others if shape[a] > 1), key=shape.__getitem__, default=None)

    def neighbouring_planes(self) -> list[Array]:
        """Return the same crops from two neighbouring planes, or nothing if there is only one."""
        if (axis := self._plane_axis) is None:
            return []
        return list(self._stacks_along(self.image, axis, 2).swapaxes(0, 1))

    def _ask_other_planes(self) -> None:
        """Hot pixels lie in one place in all planes, whose mean shows their dark neighbours."""
        axis, shape = self._plane_axis, self.image.shape
        if axis is None or shape[axis] < 3:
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
            without = self.run([step], np.stack(planes)[:, None])[:, 0]
            calmed = measure_grain(list(without), self.ends)
            outliers = find_outliers(planes, rough if calmed.is_texture else calmed.variance, span)
            if outliers.random and not are_scattered(np.stack(planes), without):
                outliers = outliers._replace(random=0.0)
            grain = calmed if outliers.random else grain
        if outliers.hot:
            removal = {"op": "remove_hot_pixels", "threshold": outliers.hot_threshold}
            stack = np.stack(planes)[:, None]
            without = self.run([removal], stack)
            # A few hot pixels may all lie in busy places by chance.
            if (without < stack).sum() >= _MANY_HOT_PIXELS and not are_scattered(stack, without):
                outliers = Outliers(has_spots=outliers.has_spots)
            elif outliers.is_certain:
                grain = measure_grain(list(without[:, 0]), self.ends)
        if salt_and_pepper:  # A few missed grains are no hot pixels.
            outliers = Outliers(outliers.random)
        return ChannelNoise(salt_and_pepper, outliers, grain, span)

    def stacks_of(self, image: Pending, depth: int) -> Array:
        """Crops of so many planes in a row, as (crop, plane, channel, y, x)."""
        assert self.stack_axis is not None
        return self._stacks_along(image, self.stack_axis, depth)

    def _stacks_along(self, image: Pending, axis: int, depth: int) -> Array:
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
