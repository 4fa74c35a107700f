"""Values along a line or path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine import ChannelAxis, ImageLike, resolve_layout, to_pending
from .._kernels import Array
from ._paths import band_along, distances, sample_band

__all__ = ["Profile", "line_profile"]


class Profile(NamedTuple):
    """The values of an image along a path.

    Attributes
    ----------
    distance
        The distance of each point from the first one, measured along the path.
    values
        One value for each distance. If the image has channels, there is a column for each channel.
    """

    distance: Array
    values: Array


def line_profile(
    image: ImageLike,
    points: ArrayLike,
    width: int = 1,
    *,
    spacing: ArrayLike = 1.0,
    channel_axis: ChannelAxis = "auto",
) -> Profile:
    """Read the values of an image along a line or a path.

    The values are interpolated linearly, at points that are about one pixel apart.

    Parameters
    ----------
    image
        The image. Only the parts under the path are read.
    points
        Two or more positions. Each has one coordinate for every axis except the channel axis.
    width
        The number of parallel lines that are averaged. They are one pixel apart.
    spacing
        The size of a pixel, which scales the distances. Give one number, or one for each axis.
    channel_axis
        This works as it does for the filters.

    Returns
    -------
    Profile
        The distances and the values. A value is NaN where the path leaves the image.

    Examples
    --------
    >>> nl.line_profile([[1, 2, 4]], [(0, 0), (0, 2)], spacing=0.5)
    Profile(distance=array([0. , 0.5, 1. ]), values=array([1., 2., 4.]))
    """
    pending = to_pending(image)
    layout = resolve_layout(pending.shape, None, channel_axis, axis_names=pending.axis_names)
    axes = pending.ndim - (layout.channel_axis is not None)
    path = np.array(points, dtype=float)
    path = path[:, None] if path.ndim == axes == 1 else path
    if path.ndim != 2 or len(path) < 2 or path.shape[1] != axes or not np.isfinite(path).all():
        raise ValueError(
            f"points got {points!r}; give two or more positions of {axes} finite numbers each."
        )
    if np.shape(spacing) not in ((), (axes,)):
        raise ValueError(f"spacing got {spacing!r}; give one number, or {axes}.")
    positions, band = band_along(path, width)
    return Profile(distances(positions * spacing), sample_band(pending, band, channel_axis))
