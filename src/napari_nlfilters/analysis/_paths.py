"""Positions along a path, and an image's values there."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._declaring import Number
from .._engine import ChannelAxis, ImageLike, read_channels, resolve_layout, to_pending
from .._kernels import Array

_MOST_SAMPLES = 10**7
# Stretches of the path are read one at a time, so that a diagonal does not load its whole box.
_STRETCH = 512


def _walk(points: Array, width: int) -> tuple[Array, Array]:
    """Positions about a pixel apart along a path, and a unit vector across it at each."""
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if (lengths.sum() + 1) * width > _MOST_SAMPLES:
        raise ValueError(
            f"The path is {lengths.sum():.3g} pixels long and {width} wide; give a smaller one."
        )
    positions, normals = [points[:1]], [np.zeros_like(points[:1])]
    for (start, end), length in zip(itertools.pairwise(points), lengths, strict=True):
        if count := math.ceil(length - 1e-9):
            positions.append(np.linspace(start, end, count + 1)[1:])
            normal = np.zeros_like(start)
            if start.size > 1:
                a, b = sorted(
                    np.argsort(abs(end - start) + np.ptp(points, axis=0), kind="stable")[-2:]
                )
                normal[[a, b]] = (end - start)[[b, a]] * (1, -1)
            normals.append(np.tile(normal / (np.linalg.norm(normal) or 1), (count, 1)))
    if len(normals) > 1:
        normals[0] = normals[1][:1]
    return np.concatenate(positions), np.concatenate(normals)


def _interpolated(data: Array, places: Array) -> Array:
    """Linear interpolation of (..., channel) data. A NaN counts only where its weight is not 0."""
    low = np.floor(places + 1e-9).astype(int)
    rest = np.where(places - low < 1e-9, 0, places - low)
    total = np.zeros((len(places), data.shape[-1]))
    for corner in itertools.product(*((0, 1) if axis.any() else (0,) for axis in rest.T)):
        weights = np.where(corner, rest, 1 - rest).prod(axis=1)[:, None]
        values = data[tuple(np.minimum(low + corner, np.array(data.shape[:-1]) - 1).T)]
        total += np.where(weights > 0, values, 0) * weights
    return total


def sample_band(image: ImageLike, places: Array, channel_axis: ChannelAxis) -> Array:
    """The mean over the first axis of (across, along, axes) positions; NaN outside the image."""
    pending = to_pending(image)
    layout = resolve_layout(pending.shape, None, channel_axis, axis_names=pending.axis_names)
    axis = layout.channel_axis
    shape = np.array([n for a, n in enumerate(pending.shape) if a != axis])
    values = np.full((*places.shape[:2], layout.channels), np.nan)
    inside = ((places >= -0.5) & (places <= shape - 0.5) & (shape > 0)).all(axis=2)
    for start in range(0, places.shape[1], _STRETCH):
        stretch = np.s_[:, start : start + _STRETCH]
        wanted = places[stretch][inside[stretch]].clip(0, shape - 1)
        if len(wanted):
            low = np.floor(wanted.min(axis=0) + 1e-9).astype(int)
            high = np.ceil(wanted.max(axis=0) - 1e-9).astype(int) + 1
            box = tuple(zip(low.tolist(), high.tolist(), strict=True))
            data = np.moveaxis(read_channels(pending, layout, box), 0, -1)
            values[stretch][inside[stretch]] = _interpolated(data, wanted - low)
    known = ~np.isnan(values)
    means = values.sum(axis=0, where=known) / np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    return means[:, 0] if axis is None else means


def band_along(points: Array, width: int) -> tuple[Array, Array]:
    """Positions along a path, and the (across, along, axes) positions of a band around it."""
    width = Number(1, integer=True).scalar("width", width)
    positions, normals = _walk(points, width)
    return positions, positions + (np.arange(width) - (width - 1) / 2)[:, None, None] * normals


def distances(positions: Array) -> Array:
    return np.append(0, np.linalg.norm(np.diff(positions, axis=0), axis=1).cumsum())
