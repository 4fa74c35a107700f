"""How large an image's noise is at each place, so that a residual can be judged by it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from .._engine import ChannelAxis, Pending
from .._kernels import Array
from .survey import Survey

_LOCAL_SIGMA = 8


def noise_scale(image: Pending, channel_axis: ChannelAxis) -> Callable[[int, Array, Array], Array]:
    """A function from a channel's number, its filtered values and its residual to deviations."""
    grains = [
        channel.grain for channel in Survey(image, None, channel_axis, lambda *_: None).channels
    ]

    def deviations(channel: int, levels: Array, residual: Array) -> Array:
        if channel >= len(grains) or not (grain := grains[channel]).deviation:  # Alpha has none.
            return np.ones_like(residual)
        if grain.is_local:
            variance = ndimage.gaussian_filter(np.nan_to_num(residual) ** 2, _LOCAL_SIGMA)
        else:
            variance = grain.variance.at(levels.astype(float))
        return np.sqrt(np.maximum(variance, grain.deviation**2 / 100))

    return deviations
