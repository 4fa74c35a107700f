"""The denoiser for movies, which keeps each event in its own frame."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _series
from .._declaring import (
    FrameAxis,
    Input,
    Inspection,
    Measured,
    Number,
    Options,
    operation,
    significant,
)
from .._engine import Pending, Remark, warning
from .._kernels import Array, portable as kernels
from ._following import (
    checked_rows,
    drift_of,
    for_each_channel,
    found_axis,
    frames_of,
    keep_frames,
    record_tables,
)
from ._steps import SMOOTHING, check_flat

_NOISE = Measured(("axis",), per_channel=True)


def _measured_noise(
    image: Input, channels: list[_series.Frames], shifts: Array
) -> tuple[list[Array], ...]:
    """Return the curves and the correlations. A channel that shows no noise gets zeros."""
    found = []
    for frames in channels:
        try:
            found.append(_series.measure_movie_noise(frames, shifts))
        except _series.NothingMeasuredError as error:
            where = f" in channel {frames.channel + 1}" * (len(channels) > 1)
            image.warn(f"Movie denoise changes nothing{where}. {error}")
            found.append(_series.MovieNoise.none())
    curves = [np.column_stack([x.curve[:, 0], significant(x.curve[:, 1])]) for x in found]
    return curves, [own.correlation for own in found]


def _checked_noise(curve: Array, correlation: Array, strength: float) -> _series.MovieNoise:
    if curve.shape[1] != 2 or (np.diff(curve[:, 0]) <= 0).any() or (curve[:, 1] < 0).any():
        raise ValueError(
            "curve needs rows of a grey level and a deviation of at least 0, with rising levels."
        )
    if len(correlation) != 2 or (abs(correlation) >= 1).any():
        raise ValueError("correlation needs a row for y and one for x, of numbers within ±1.")
    return _series.MovieNoise(curve * [1, strength], correlation)


def _useful_drift(image: Input, channels: list[_series.Frames]) -> Array:
    shifts = drift_of(image, channels, warns=False)
    if shifts.any() and not any(_series.aligns_frames(own, shifts) for own in channels):
        image.resolved["shifts"] = (shifts := np.zeros_like(shifts)).tolist()
    return shifts


def _lost_picture(
    channels: list[_series.Frames], result: Pending, given: Inspection
) -> Iterator[Remark]:
    """It looks at one pair of frames, as each stretch of the movie takes long to learn."""
    for frames in channels:
        if _series.removes_picture(frames, frames.of(result), given.planes[len(given.planes) // 2]):
            where = f" in channel {frames.channel + 1}" * (len(channels) > 1)
            yield warning(
                f"What Movie denoise removes{where} is found again in the next frame, so it holds "
                "picture. Look at the residual, and lower the strength."
            )


@operation(
    SMOOTHING,
    depends_on_place="dither",
    only_with={"shifts": ("follow_drift", (True,))},
    noun="denoising of each frame with the pixels of similar time course",
)
def movie_denoise(
    image: Input,
    axis: Annotated[int | str | None, FrameAxis()] = None,
    *,
    strength: Annotated[float, Number(0, 10, slider=(0.5, 2))] = 1.0,
    follow_drift: bool = True,
    dither: bool = True,
    curve: Annotated[ArrayLike | None, _NOISE] = None,
    correlation: Annotated[ArrayLike | None, _NOISE] = None,
    shifts: Annotated[ArrayLike | None, Measured(("axis",), "drift")] = None,
    **options: Unpack[Options],
) -> Pending:
    """Remove the noise of a movie, and keep each event in its own frame and at its height.

    No frame is averaged with its neighbours in time. The movie only gives the mean picture, and
    shows which pixels change together. So it works best on a hundred frames or more, of cells that
    stay in place. For few photons, convert to float32 first.

    Parameters
    ----------
    axis
        The axis of the frames. By default it is the time axis, or else the first.
    strength
        The noise is taken to be this many times as large as it was measured. Above 1, more noise
        goes, and so does more of each faint event.
    follow_drift
        Whether a drift or a jitter of the whole picture is followed. The frames stay where they
        are.
    dither
        Whether each pixel of an integer image is rounded with its own random threshold. This keeps
        the mean of faint regions.
    curve
        Rows of a grey level and the standard deviation of the noise there. By default it is
        measured for each channel.
    correlation
        A row for y and one for x, with the correlation of the noise at a distance of 1, 2 and more
        pixels. By default it is measured.
    shifts
        One row for each frame, as `estimate_drift` gives them. By default they are measured.

    Notes
    -----
    The movie is taken in stretches of up to 320 frames. A frame's difference from the mean of its
    stretch is averaged within 6 pixels, with weights that fall as two pixels' time courses differ.
    Where few pixels are alike, as where things move, the difference is denoised in cosine blocks
    instead. Spots that stand out of the removed noise by about four deviations are put back. An
    event that is fainter than that, and that happens only once in its place, is spread over its
    surroundings; `recovery` measures by how much. Each channel and each plane along z is denoised
    on its own.

    References
    ----------
    .. [1] Jin, Q., Grama, I. and Liu, Q. (2012). A new approach for denoising images based on
           weights optimization.

    Examples
    --------
    >>> clean = np.full((60, 48, 48), 20.0)
    >>> clean[30, 20:28, 20:28] = 60
    >>> result = nl.movie_denoise(nl.add_poisson_noise(clean, gain=1, seed=0))
    >>> result[29:32, 22:26, 22:26].mean(axis=(1, 2)).round(-1)
    array([20., 60., 20.])
    """
    check_flat(image)
    keep_frames(image, number := found_axis(image, axis, warns=False))
    channels = frames_of(image, axis)
    if 0 in image.layout.shape:
        return image.filter(kernels.copy, {})
    if shifts is None:
        shifts = _useful_drift(image, channels) if follow_drift else np.zeros((len(channels[0]), 2))
    rows = checked_rows("shifts", shifts, len(channels[0]), 2)
    curves, correlations = (for_each_channel(image, own) for own in (curve, correlation))
    if curve is None or correlation is None:
        found = _measured_noise(image, channels, rows)
        curves = record_tables(image, "curve", found[0]) if curve is None else curves
        if correlation is None:
            correlations = record_tables(image, "correlation", found[1])
    noises = [_checked_noise(*own, strength) for own in zip(curves, correlations, strict=True)]
    movie = _series.DenoisedMovie((image.pending,), image.layout, number, noises, rows)
    result = image.pending.made_into(movie)
    image.check(partial(_lost_picture, channels, result))
    if result.dtype == image.dtype:
        return result
    return result.then(
        image.step(kernels.dithered if dither else kernels.copy, {}, makes_copies=True)
    )
