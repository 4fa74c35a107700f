"""What the operations on series share: their frames, and the drift between those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _series
from .._declaring import Input
from .._engine import UNKNOWN, Pending, PerChannel, kept_frames, letter_of
from .._kernels import Array


def found_axis(image: Input, given: Any, warns: bool = True) -> int:
    """Return the axis of the frames, and record it if it was not given."""
    names, layout = image.pending.axis_names, image.layout
    number = _series.frame_axis(image.pending, layout, given)
    if given is None:
        image.resolved["axis"] = number - image.pending.ndim
        if warns and names and letter_of(names[number]) == "Z":
            image.warn("There is no time axis, so the planes along z are taken for the frames.")
    others = set(range(len(names))) - {number, layout.channel_axis, *layout.axes}
    if warns and any(letter_of(names[a]) in (UNKNOWN, "R") and layout.shape[a] > 1 for a in others):
        image.warn(
            "All places along the other axes get one correction. If they are different positions, "
            "correct each on its own."
        )
    return number


def frames_of(image: Input, axis: Any) -> list[_series.Frames]:
    """Return those of each channel."""
    number, layout = _series.frame_axis(image.pending, image.layout, axis), image.layout
    region = region_of(image)
    return [
        _series.Frames(image.pending, layout, number, n, region) for n in range(layout.channels)
    ]


def keep_frames(image: Input, axis: int) -> None:
    """Let the earlier steps run only once, though this one reads its input several times."""
    plane = [own for own in image.layout.axes if own != axis]
    image.pending = kept_frames(image.pending, axis, plane)


def region_of(image: Input) -> Array | None:
    """Return the step's region as a mask of one frame, if it has one."""
    given = image.arguments.get("region")
    return None if given is None else _series.region_mask(given, image.layout.axes)


def for_each_channel(image: Input, value: Any) -> list[Any]:
    return list(value) if isinstance(value, PerChannel) else [value] * image.layout.channels


def record_tables(image: Input, name: str, tables: list[Array]) -> list[Array]:
    """Record what was measured in each channel, and return it."""
    image.resolved[name] = np.array(tables if tables[1:] else tables[0]).tolist()
    return tables


def checked_rows(name: str, table: Any, rows: int, columns: int) -> Array:
    if (array := np.asarray(table, float)).shape != (rows, columns):
        raise ValueError(
            f"{name} has the shape {array.shape}, but this image needs {rows} rows of {columns} "
            f"number(s). Leave {name} out to measure it on this image."
        )
    return array


def drift_of(image: Input, channels: Sequence[_series.Frames], warns: bool) -> Array:
    """Return and record the shifts of the first of these channels that can be followed."""
    shifts = np.zeros((len(channels[0]), len(channels[0].shape)))
    for frames in channels:
        try:
            shifts, warnings = _series.measure_drift(frames)
        except _series.NothingMeasuredError as error:
            if warns:
                image.warn(f"Correct drift changes nothing. {error}")
            continue
        image.remarks += warnings * warns
        break
    image.resolved["shifts"] = shifts.tolist()
    return shifts


def with_frames_aligned(image: Input, shifts: Any) -> tuple[Input, Callable[[Pending], Pending]]:
    """Return the frames on a canvas that holds them all, and what takes a result back from it.

    They are moved by whole pixels, as interpolation would correlate their noise.
    """
    layout, (axis, *axes) = image.outer_layout, sorted(image.layout.axes)
    if shifts is None:
        keep_frames(image, axis)
        planes = replace(layout, axes=tuple(axes))
        channels = [_series.Frames(image.pending, planes, axis, n) for n in range(layout.channels)]
        shifts = drift_of(image, channels, warns=False)
    rows = np.rint(checked_rows("shifts", shifts, layout.shape[axis], len(axes)))
    if not np.ptp(rows, axis=0).any():
        return image, lambda result: result
    rows -= rows.max(axis=0)
    room = dict(zip(axes, -rows.min(axis=0), strict=True))
    canvas = tuple(length + int(room.get(own, 0)) for own, length in enumerate(layout.shape))

    def moved(pending: Pending, by: Array, shape: tuple[int, ...]) -> Pending:
        return pending.made_into(
            _series.MovedFrames((pending,), axis, (*axes,), by, "reflect", 0, shape)
        )

    aligned = moved(image.pending, rows, canvas)
    own = Input(image.operation, aligned, replace(layout, shape=canvas), image.options)
    return own, lambda result: moved(result, -rows, layout.shape)
