"""Measurements along a time-lapse or a stack."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _series
from .._declaring import DEFAULT_OPTIONS, Input, Number, SecondImage
from .._engine import (
    AxisChoice,
    ChannelAxis,
    ImageLike,
    Layout,
    Pending,
    Progress,
    beside_frames,
    kept_frames,
    log_remarks,
    measuring_with,
    missing_as_nan,
    read_channels,
    resolve_layout,
    sliced,
    to_pending,
)
from .._kernels import Array
from .statistics import region_statistics

__all__ = ["axis_profile", "estimate_drift"]

_COLUMNS = ["mean", "deviation", "min", "max"]


def estimate_drift(
    image: ImageLike,
    axis: int | str | None = None,
    *,
    channel: int = 0,
    region: ImageLike | None = None,
    axes: AxisChoice = None,
    channel_axis: ChannelAxis = "auto",
    progress: Progress | None = None,
) -> Array:
    """Find how far the picture of each frame has moved from that of the first.

    A frame that matches no other frame, such as a blank one, gets the shift of its neighbours, and
    a warning is logged. If at least half of the frames match no other, a `ValueError` is raised.

    Parameters
    ----------
    image
        The time-lapse. It is read one frame at a time.
    axis
        The axis of the frames. By default it is the one that is named time, or else the first.
    channel
        The channel in which the drift is measured, counted from 0.
    region
        A mask with the shape of one frame. The drift is measured only where it is not 0.
    axes
        The axes along which the picture may move. The default is the last two. The frames are
        averaged along any further axis.
    channel_axis, progress
        These work as they do for the filters.

    Returns
    -------
    array
        One row for each frame, with the shift in pixels along each of `axes`.

    Notes
    -----
    Hot pixels and the offsets of rows and columns are removed first, as they do not drift. Each
    band-passed frame is correlated with a running mean of those before it, and then with the mean
    of all the others. The shifts are then checked without any correlation: each frame must be one
    scene that moves, plus a pattern that stays with the camera. There is a warning if it is not.

    Examples
    --------
    >>> picture = nl.gaussian(np.random.default_rng(0).random((96, 96)))
    >>> nl.estimate_drift([picture, np.roll(picture, (3, -2), (0, 1))]).round()[1]
    array([ 3., -2.])
    """
    pending = to_pending(image)
    layout = resolve_layout(pending.shape, axes, channel_axis, axis_names=pending.axis_names)
    layout = beside_frames(layout, axis, pending.axis_names) if axes is None else layout
    channel = Number(0, max(layout.channels - 1, 0), integer=True).scalar("channel", channel)
    number, inside = _series.frame_axis(pending, layout, axis), None
    if region is not None:
        subject = Input("estimate_drift", pending, layout, DEFAULT_OPTIONS)
        inside = _series.region_mask(SecondImage().check("region", region, subject), layout.axes)
    kept = kept_frames(pending, number, layout.axes)
    frames = _series.Frames(kept, layout, number, channel, inside)
    with measuring_with(progress):
        try:
            shifts, warnings = _series.measure_drift(frames)
        except _series.NothingMeasuredError as error:
            raise ValueError(str(error)) from None
    log_remarks(warnings)
    if progress is not None:
        progress(1000, 1000)
    return shifts


def _by_label(image: Pending, layout: Layout, labels: Array) -> Any:
    """Return a row for each label, with each of `_COLUMNS` for each channel."""
    import pandas as pd

    if labels.dtype.kind == "f" and (labels != np.floor(labels)).any():
        raise ValueError("labels holds fractions or NaN; give a whole number for each region.")
    box = tuple((0, n) for axis, n in enumerate(layout.shape) if axis != layout.channel_axis)
    planes = np.array([*read_channels(image, layout, box)])
    labels = np.broadcast_to(labels, planes.shape[1:])
    values = missing_as_nan(planes[:, labels != 0]).T.astype(float)
    groups = pd.DataFrame(values).groupby(labels[labels != 0].astype(np.int64))
    return pd.concat([groups.mean(), groups.std(ddof=0), groups.min(), groups.max()], axis=1)


def axis_profile(
    image: ImageLike,
    mask: ImageLike | None = None,
    axis: int | str | None = None,
    *,
    labels: ImageLike | None = None,
    channel_axis: ChannelAxis = "auto",
    progress: Progress | None = None,
) -> Any:
    """Measure a region in each plane of a stack, as Fiji's Plot Z-axis Profile does.

    Parameters
    ----------
    image
        The stack or time-lapse. It is read one plane at a time.
    mask
        The region is where this array is not zero. It has the shape of the image without the
        channel axis, or the shape of the image's last axes.
    axis
        The axis to go along. By default it is the one that is named time, or else the first.
    labels
        Whole numbers in the shape of a mask, to give in its place. Each number but 0 is a region.
    channel_axis, progress
        These work as they do for the filters.

    Returns
    -------
    pandas.DataFrame
        A row for each plane, with its ``mean``, ``deviation``, ``min`` and ``max``. If the image
        has channels, the columns have a second level with the channel's number. With `labels`,
        there is a row for each plane and label, and a column ``region`` with the label.

    Examples
    --------
    >>> stack = np.arange(12).reshape(3, 2, 2)
    >>> nl.axis_profile(stack, [[1, 1], [0, 0]])["mean"].tolist()
    [0.5, 4.5, 8.5]
    """
    import pandas as pd

    pending = to_pending(image)
    layout = resolve_layout(pending.shape, None, channel_axis, axis_names=pending.axis_names)
    # Unless the axis is left to be found, it may be one of the plane's own.
    number = _series.frame_axis(pending, layout if axis is None else replace(layout, axes=()), axis)
    if mask is not None and labels is not None:
        raise ValueError("axis_profile got both mask and labels; give only one of them.")
    name, given = ("mask", mask) if labels is None else ("labels", labels)
    own = None if given is None else to_pending(given, name)
    shape = [n for a, n in enumerate(pending.shape) if a != layout.channel_axis]
    if own is not None and list(own.shape) != shape[-own.ndim :]:
        raise ValueError(
            f"{name} has shape {own.shape}; give one of shape {tuple(shape)}, or of its last axes."
        )
    from_end = sum(a != layout.channel_axis for a in range(number, pending.ndim))
    is_rgb = layout.has_alpha  # Only then is the last channel left out.
    rows, tables, count = [], {}, pending.shape[number]
    for plane in range(count):
        has_axis = own is not None and from_end <= own.ndim
        inside = sliced(own, own.ndim - from_end, plane, plane + 1) if own and has_axis else own
        part = sliced(pending, number, plane, plane + 1)
        if labels is not None and inside is not None:
            tables[plane] = _by_label(part, replace(layout, shape=part.shape), inside[()])
        else:
            channels = "rgb" if is_rgb else layout.channel_axis
            found = region_statistics(part, inside, channel_axis=channels)
            rows.append(np.ravel(found[: len(_COLUMNS)]))
        if progress is not None:
            progress(plane + 1, count)
    columns: Any = _COLUMNS
    if layout.channel_axis is not None:
        columns = pd.MultiIndex.from_product([_COLUMNS, range(layout.channels)])
    if tables:
        # A label that is missing from a plane keeps its row there.
        every = sorted({label for table in tables.values() for label in table.index})
        index = pd.MultiIndex.from_product([range(count), every], names=["plane", "region"])
        values = np.vstack([table.reindex(every) for table in tables.values()])
        return pd.DataFrame(values, index, columns, float).reset_index("region")
    return pd.DataFrame(rows, pd.RangeIndex(count, name="plane"), columns, float)
