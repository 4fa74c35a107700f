"""Whether an image's contrast limits still show its result."""

from __future__ import annotations

import numpy as np

from .._engine import ChannelAxis, Pending, crops, resolve_layout
from .._kernels import Array, ValueBounds
from .images import ImageWithSpec

#: The limits stay if the two ranges of values share more than this much of both together.
_SHARED_RANGE = 0.7


def sampled_values(image: Pending, channel_axis: ChannelAxis) -> Array:
    """Return the finite values of a few fixed parts of the image."""
    parts = crops(image, resolve_layout(image.shape, None, channel_axis))
    return np.concatenate([part[np.isfinite(part)] for part in parts] or [[]])


def sampled_range(image: Pending, channel_axis: ChannelAxis) -> ValueBounds:
    values = sampled_values(image, channel_axis)
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    return low, high if high > low else low + max(abs(low) * 1e-3, 1)


def new_contrast_limits(source: ImageWithSpec, result: ImageWithSpec) -> ValueBounds | None:
    """Return limits for a result that its type or its steps have put into another range."""
    spec = result.spec
    if spec.dtype == bool or spec.kind == "labels":
        return None
    if spec.dtype == source.spec.dtype and spec.has_source_range:
        return None
    new, old = (sampled_range(image, own.channel_axis) for image, own in (result, source))
    shared, both = min(new[1], old[1]) - max(new[0], old[0]), max(*new, *old) - min(*new, *old)
    return None if shared > _SHARED_RANGE * both else new
