"""Operations that measure a whole time-lapse or a set of tiles before they change it."""

from contextlib import suppress
from typing import Annotated, Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _series
from .._declaring import (
    BorderOptions,
    Family,
    FrameAxis,
    GreyLevel,
    GreyLevels,
    Input,
    Measured,
    Number,
    Options,
    SecondImage,
    operation,
)
from .._engine import Cut, ImageLike, Pending, Repeated
from .._kernels import Array
from .._system import listed
from ._following import (
    checked_rows,
    drift_of,
    for_each_channel,
    found_axis,
    frames_of,
    keep_frames,
    record_tables,
    region_of,
)

_FAMILY = Family("Time-lapses and tiles", "adjusts", is_comparable=False)
_Axis: TypeAlias = Annotated[int | str | None, FrameAxis()]
_Region: TypeAlias = Annotated[ImageLike | None, SecondImage(is_region=True, nothing="Whole image")]
_DRIFT = Measured(("axis", "channel", "reference", "region"), "drift")
_DECAY = Measured(("axis", "method", "background", "region"), "decay", per_channel=True)


def _check_plane(image: Input, title: str) -> None:
    if len(image.layout.axes) != 2:
        raise ValueError(f"{title} works on planes; give two axes.")


def _without_unseen(image: Input, moved: _series.MovedFrames) -> Pending:
    box = [(0, length) for length in moved.shape]
    for axis, (before, after) in zip(moved.axes, moved.unseen_widths(), strict=True):
        box[axis] = before, moved.shape[axis] - after
    if any(start >= stop for start, stop in (box[axis] for axis in moved.axes)):
        raise ValueError("The drift is so large that no place is in all frames; turn crop off.")
    result = image.pending.made_into(moved)
    if (cut := Cut((result,), tuple(box))).shape == moved.shape:
        return result
    names = ["planes", "rows", "columns"][-len(moved.axes) :]
    spans = [
        f"{name} {box[a][0]} to {box[a][1] - 1}" for name, a in zip(names, moved.axes, strict=False)
    ]
    image.note(f"Correct drift keeps what every frame saw: {listed(spans)}, counted from 0.")
    return result.made_into(cut)


def _with_unseen(image: Input, moved: _series.MovedFrames) -> Pending:
    names = [("front", "back"), ("top", "bottom"), ("left", "right")][-len(moved.axes) :]
    widths = [
        f"{width} at the {name}"
        for pair in zip(moved.unseen_widths(), names, strict=False)
        for width, name in zip(*pair, strict=True)
        if width
    ]
    if widths:
        image.note(
            f"Correct drift makes up pixels that some frames did not see: up to {listed(widths)}. "
            "Do not measure there, or turn crop on."
        )
    return image.pending.made_into(moved)


@operation(
    _FAMILY,
    noun="drift correction by cross-correlation",
    effect=lambda given: "selects" if given["whole_pixels"] else "adjusts",
    crops_with="crop",
    starts_with={"crop": True},
    shared_through=("reference", "channel"),
    without={
        "ignore": "what was not seen needs some value",
        "iterations": "one pass moves the frames all the way",
        "color": "it moves all channels alike",
    },
)
def correct_drift(
    image: Input,
    shifts: Annotated[ArrayLike | None, _DRIFT] = None,
    axis: _Axis = None,
    channel: Annotated[int, Number(0, slider=(0, 3), integer=True)] = 0,
    whole_pixels: bool = False,
    crop: bool = False,
    *,
    reference: Annotated[ImageLike | None, SecondImage()] = None,
    region: _Region = None,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Move each frame of a time-lapse back to where the first frame was.

    It corrects only shifts, and no rotation. All channels are moved by the same amount. If you also
    denoise, do that first or choose `whole_pixels`, because interpolation makes the noise harder to
    remove.

    Parameters
    ----------
    shifts
        A row for each frame, as `estimate_drift` gives them. By default they are measured.
    axis
        The axis of the frames. By default it is the time axis, or else the first.
    channel
        The channel in which the drift is measured, counted from 0.
    whole_pixels
        Whether to move only by whole pixels. That leaves all values, and the noise, as they were.
    crop
        Whether the result holds only what every frame saw. Otherwise it keeps its shape, and its
        edges are made up.
    reference
        Another image of the same frames, in which the drift is measured instead.
    region
        A mask of the place in which the drift is measured. The whole image is moved.

    Notes
    -----
    `estimate_drift` describes how the drift is measured. To follow a volume, give three `axes`.
    Values between pixels are interpolated by cubic convolution. `mode` and `cval` say what fills
    the edge that a moved frame leaves empty. A missing pixel stays one pixel.

    Examples
    --------
    >>> frames = np.array([[0, 9, 0, 0], [0, 0, 9, 0]])
    >>> nl.correct_drift(frames, [[0], [1]], axes=1)
    array([[0, 9, 0, 0],
           [0, 9, 0, 0]])
    """
    number, layout = found_axis(image, axis), image.layout
    given: Any = reference
    if shifts is None:
        if not isinstance(given, Repeated):
            keep_frames(image, number)
        followed = Pending(given) if isinstance(given, Repeated) else image.pending
        has_channels = layout.channel_axis is not None
        if has_channels and channel >= layout.channels:
            raise ValueError(
                f"channel got {channel}, but {image.title} has {layout.channels} channel(s), which "
                "are counted from 0."
            )
        frames = _series.Frames(followed, layout, number, channel * has_channels, region_of(image))
        shifts = drift_of(image, [frames], warns=True)
    rows = checked_rows("shifts", shifts, layout.shape[number], len(layout.axes))
    rows = np.rint(rows) if whole_pixels else rows
    moved = _series.MovedFrames((image.pending,), number, layout.axes, rows, image.mode, image.cval)
    return _without_unseen(image, moved) if crop else _with_unseen(image, moved)


def _fadings(image: Input) -> list[_series.Fading]:
    keep_frames(image, _series.frame_axis(image.pending, image.layout, image.arguments["axis"]))
    return [*map(_series.Fading, frames_of(image, image.arguments["axis"]))]


def _unbleached_levels(image: Input) -> list[float]:
    return [own.background for own in image.once(_fadings)]


def _measured_decay(image: Input, channel: int, level: float, method: str) -> Array:
    where = f" in channel {channel + 1}" * (image.layout.channels > 1)
    fading = image.once(_fadings)[channel]
    try:
        found = fading.decay(level, method == "exponential")
    except _series.NothingMeasuredError as error:
        say = image.note if isinstance(error, _series.NoFadingError) else image.warn
        say(f"Correct bleaching changes nothing{where}. {error}")
        return np.ones((len(fading.frames), 1))
    if found.doubt:
        image.warn(f"The brightness{where} {found.doubt}")
    image.brightest_planes.append(fading.brightest_plane(level, found.levels))
    return found.levels[:, None]


@operation(_FAMILY, noun="bleaching correction")
def correct_bleaching(
    image: Input,
    method: Literal["exponential", "ratio"] = "exponential",
    background: Annotated[
        GreyLevels, GreyLevel(low=-np.inf, default=_unbleached_levels, absolute=True)
    ] = None,
    axis: _Axis = None,
    *,
    decay: Annotated[ArrayLike | None, _DECAY] = None,
    region: _Region = None,
    **options: Unpack[Options],
) -> Pending:
    """Bring each frame's signal back to the level of the first frame.

    Each channel is corrected on its own. The late frames are made brighter, and so is their noise.

    Parameters
    ----------
    method
        "exponential" divides by a fitted decay, so that real changes stay. "ratio" divides by each
        frame's own mean, which also removes flicker and any real change of the mean.
    background
        The grey level that does not fade, such as the camera's offset. By default it is estimated
        as the level at which the fading picture would have no contrast left.
    axis
        The axis of the frames. By default it is the time axis, or else the first.
    decay
        A row for each frame, with its signal as a share of the first frame's. By default it is
        measured.
    region
        A mask of the place in which the fading is measured. The whole image is corrected.

    Notes
    -----
    The result is ``background + (image - background) / decay``. The decay is a sum of falling
    exponentials and a falling line. It is fitted to the frames and places that are at rest, so that
    an event does not bend it. Blank frames, margins, and hot or saturated pixels are left out.
    There is a warning if the result is not level in all parts of the picture and at all
    brightnesses.

    Examples
    --------
    >>> frames = np.array([[110, 190], [105, 145]])
    >>> nl.correct_bleaching(frames, "ratio", background=100, axes=1)
    array([[110, 190],
           [110, 190]])
    """
    layout = image.layout
    number, levels = found_axis(image, axis), for_each_channel(image, background)
    if decay is None:
        tables = [_measured_decay(image, *own, method) for own in enumerate(levels)]
        record_tables(image, "decay", tables)
    else:
        tables = for_each_channel(image, decay)
    columns = np.hstack([checked_rows("decay", own, layout.shape[number], 1) for own in tables])
    if (columns <= 0).any():
        raise ValueError("decay holds a share that is not above 0; give positive numbers.")
    opacity = int(layout.has_alpha)
    gains = np.pad(1 / columns, ((0, 0), (0, opacity)), constant_values=1)
    rescaled = _series.Rescaled(
        (image.pending,), number, layout.channel_axis, gains, np.array(levels + [0] * opacity)
    )
    return image.pending.made_into(rescaled)


@operation(_FAMILY, reshapes=True, effect="rescales", noun="estimation of the shading")
def estimate_shading(
    image: Input,
    dark: Annotated[
        ImageLike | float | None, SecondImage(takes_number=True, averages_frames=True)
    ] = None,
    axis: _Axis = None,
    *,
    terms: Annotated[
        ArrayLike | None, Measured(("axis", "dark", "region"), per_channel=True)
    ] = None,
    region: _Region = None,
    **options: Unpack[Options],
) -> Pending:
    """Find the uneven illumination that many different fields of view have in common.

    Use it if you have no flat field, and give its result to `correct_flat_field` as ``shading``.
    It needs ten fields or more, and fifty are much better. It finds no dust.

    Parameters
    ----------
    dark
        An image taken with no light, or the camera's offset as a number.
    axis
        The axis of the fields of view. By default it is the time axis, or else the first.
    terms
        The 5×5 Legendre coefficients of the shading's logarithm. By default they are measured.
    region
        A mask of the part of the field that shows the specimen. Beyond it, the shading is a guess.

    Returns
    -------
    array
        The result is a smooth float32 image without that axis. Its mean is 1 in each channel.

    Notes
    -----
    The shading is found in five ways: from the slopes that most fields have, from the dark, the
    middle and the bright fields at each place, and from their mean. Each gives a polynomial of
    degree 2, or of degree 4 if the fields show that much. They are averaged by their certainty.
    There is a warning if they disagree, or if the result is uncertain by more than about 5%.

    Examples
    --------
    >>> tiles = np.arange(1, 13)[:, None, None] * np.linspace(50, 150, 16) * np.ones((16, 1))
    >>> nl.estimate_shading(tiles, dark=0)[0, [0, -1]].round(1)
    array([0.5, 1.5], dtype=float32)
    """
    _check_plane(image, "Estimate shading")
    layout, tables = image.layout, []
    given: Any = dark
    if terms is not None:
        tables = [checked_rows("terms", own, 5, 5) for own in for_each_channel(image, terms)]
    for frames in frames_of(image, axis) if terms is None else ():
        is_image = isinstance(given, Repeated)
        level = _series.dark_means(frames.of(Pending(given))) if is_image else float(given or 0)
        table, _, doubt = _series.measure_shading(_series.tile_means(frames), level, frames.shape)
        tables.append(table)
        if doubt:
            image.warn(doubt)
    if terms is None:
        record_tables(image, "terms", tables)
        if dark is None:
            image.warn(_series.NO_DARK)
    tables += [np.zeros_like(tables[0])] * layout.has_alpha
    number = found_axis(image, axis, warns=False)
    shading = _series.Shading(
        (image.pending,), number, layout.axes, layout.channel_axis, np.array(tables)
    )
    return image.pending.made_into(shading)


@operation(_FAMILY, noun="correction of the line shift of a two-way scan")
def correct_line_shift(
    image: Input,
    shift: Annotated[float | None, Number(-1000, 1000, slider=(-10, 10), is_length=True)] = None,
    *,
    region: _Region = None,
    **options: Unpack[Options],
) -> Pending:
    """Undo the offset between the odd and the even rows that a two-way scan leaves.

    Do this first, because the offset cannot be undone after a filter has mixed the rows.

    Parameters
    ----------
    shift
        The distance in pixels by which the rows 1, 3, 5 and so on lie to the right of the other
        rows. By default it is measured, in up to 64 planes of all channels.
    region
        A mask of the place in which the offset is measured. The whole image is corrected.

    Notes
    -----
    Each odd row is correlated with the rows above and below it. There is a warning if the ends and
    the middle of the rows show different offsets. An odd row is moved back by cubic
    convolution, and the even rows stay as they are.

    Examples
    --------
    >>> nl.correct_line_shift(np.array([[0, 9, 0, 0], [0, 0, 9, 0]]), 1)
    array([[0, 9, 0, 0],
           [0, 9, 0, 0]])
    """
    _check_plane(image, "Correct line shift")
    if shift is None:
        with suppress(ValueError):  # A single plane has no frames.
            keep_frames(image, _series.frame_axis(image.pending, image.layout, None))
        try:
            shift, doubt = _series.measure_line_shift(image.pending, image.layout, region_of(image))
            if doubt:
                image.warn(doubt)
        except _series.NothingMeasuredError as error:
            shift = 0.0
            image.warn(f"Correct line shift changes nothing. {error}")
        image.resolved["shift"] = shift
    return image.pending.made_into(_series.MovedLines((image.pending,), image.layout.axes, shift))
