"""The offset between the odd and the even rows of a two-way scan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy import fft, ndimage

from .._engine import Layout, Pending, Regridded, report_measuring
from .._kernels import Array
from .drift_pictures import blurred, evening, without_gaps
from .frames import Frames, NothingMeasuredError, spans_of_mask
from .unusable import hot_pixels

_MOST_PLANES, _MOST_SAMPLES, _SHORTEST_SIDE, _FINER = 64, 2**24, 16, 50
#: The rows are cut into so many bands, whose agreement says whether the shift is real.
_BANDS = 12
#: In pixels: a larger standard error gets a warning, and one beyond the second no correction.
_NOTABLE_ERROR, _LARGEST_ERROR = 0.16, 0.5
#: The middle and the ends of the rows may differ from the whole by so many pixels.
_UNEVEN = 0.5
#: Changes that are slower than a blur of this width say nothing of a shift.
_SLOW = 8
#: The power of one plane may exceed that of its noise by this share, by chance.
_BY_CHANCE = 0.35
#: So much of each column's mean is taken out, and a hot pixel stands so many deviations high.
_COLUMN_SHARE, _HOT = 0.9, 4


def _planes(image: Pending, layout: Layout, region: Array | None) -> Iterator[Array]:
    """Yield some from all channels, with NaN for their unusable pixels."""
    others = [a for a in range(image.ndim) if a not in (*layout.axes, layout.channel_axis)]
    if not others:  # It is a series of one frame.
        image = Pending(Regridded((image,), (None, *range(image.ndim))))
        channel_axis = None if layout.channel_axis is None else layout.channel_axis + 1
        layout = Layout(
            image.shape, tuple(a + 1 for a in layout.axes), channel_axis, layout.has_alpha
        )
    axis = max(others, key=image.shape.__getitem__, default=0)
    channels = [Frames(image, layout, axis, n, region).cropped() for n in range(layout.channels)]
    every = [(own, plane) for own in channels for plane in own.planes]
    count = len(every) * image.shape[axis]
    most = min(max(_MOST_SAMPLES // math.prod(channels[0].shape), len(channels)), _MOST_PLANES)
    numbers = np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    for done, number in enumerate(numbers):
        report_measuring(done / len(numbers))
        frames, plane = every[number // image.shape[axis]]
        yield frames.usable(plane, number % image.shape[axis])


def _odd_rows_back(plane: Array, by: int) -> Array:
    if by:
        plane[1::2] = np.roll(plane[1::2], -by, axis=1)
        plane[:, slice(-by, None) if by > 0 else slice(-by)] = np.nan
    return plane


def _field_spectra(plane: Array) -> Array:
    """Return those of the even and the odd rows, without slow changes, gaps and hot pixels."""
    plane = plane[: len(plane) // 2 * 2]
    is_known = np.isfinite(plane)
    # To take out lone photons would leave those that lie side by side, and so favour no shift.
    is_known &= ~hot_pixels(plane, _HOT * plane[is_known].std() if is_known.any() else 0)
    fields = np.array([np.where(is_known, plane, np.nan)[first::2] for first in (0, 1)])
    for field in fields:
        field[...] = without_gaps(field) - blurred(field, _SLOW)
        # What is the same all along a column may belong to the detector.
        field -= _COLUMN_SHARE * field.mean(axis=0)
    fields *= evening(fields[0] + fields[1]) * np.hanning(plane.shape[1] + 2)[1:-1] ** 0.25
    # A bright plane counts no more than a dim one.
    return fft.rfft2(fields / (fields.std() or 1))


def _weights(pairs: Sequence[Array]) -> Array:
    """Return a filter for each field that keeps the frequencies at which the picture shows."""
    power = reduce(np.add, ((abs(pair) ** 2).sum(axis=0) for pair in pairs))
    power = ndimage.gaussian_filter(power, np.divide(power.shape, 48), mode=("wrap", "mirror"))
    noise = float(np.quantile(power, 0.3)) + 1e-6 * power.max() + 1e-30
    picture = np.maximum(power / noise - 1 - _BY_CHANCE / math.sqrt(len(pairs)), 0)
    return np.sqrt(picture / (2 * picture + 1))


def _cross_spectra(pair: Array, width: int) -> Array:
    """Return those of the odd rows with the rows above and below, as (band, third, side, x)."""
    even, odd = fft.irfft2(pair, (pair.shape[1], width))
    even, odd = np.stack([even[:-1], even[1:]], axis=1), odd[:-1, None]
    places = np.linspace(0, 2, width)
    thirds = [np.maximum(1 - abs(places - own), 0).astype(np.float32) ** 0.5 for own in range(3)]
    crosses = np.stack([fft.rfft(odd * own) * fft.rfft(even * own).conj() for own in thirds], 1)
    return np.array([own.sum(axis=0) for own in np.array_split(crosses, _BANDS)])


def _peak(cross: Array, length: int) -> float:
    """A slant in the picture moves the two peaks opposite ways, so it cancels in their mean."""
    surfaces = fft.fftshift(fft.irfft(cross, _FINER * length), axes=-1)
    middle = float(surfaces.argmax(axis=-1).mean()) - _FINER * length // 2
    return middle / _FINER if surfaces.any() else math.nan


def _with_error(bands: Array, length: int) -> tuple[float, float]:
    """Return the shift that these bands show, and its standard error."""
    total = bands.sum(axis=0)
    without_one = [_peak(total - band, length) for band in bands]
    return _peak(total, length), float(np.std(without_one)) * math.sqrt(len(bands) - 1)


def measure_line_shift(image: Pending, layout: Layout, region: Array | None) -> tuple[float, str]:
    """Return how far the odd rows lie to the right of the even ones, and why that may be wrong."""
    top, height, width = 0, *(image.shape[axis] for axis in layout.axes)
    if region is not None:
        (top, bottom), (left, right) = spans_of_mask(region)
        height, width = bottom - top, right - left
    if min(height, width) < _SHORTEST_SIDE or 0 in image.shape:
        raise NothingMeasuredError("The planes are too small to compare their rows.")

    def crosses_after(whole: int) -> Array:
        # The first row must be an even one.
        planes = (own[top % 2 :] for own in _planes(image, layout, region))
        pairs = [_field_spectra(_odd_rows_back(own, whole)) for own in planes]
        weights = _weights(pairs)
        return reduce(np.add, (_cross_spectra(pair * weights, width) for pair in pairs))

    crosses = crosses_after(0)
    # The ends of the rows pull the peak towards 0, so a large shift is taken out and measured
    # again.
    first = np.nan_to_num(_peak(crosses.sum(axis=(0, 1)), width))
    if whole := round(first) * (0.5 < abs(first) < width / 4):
        crosses = crosses_after(whole)
    bands = np.sum(crosses, axis=1)
    shift, error = _with_error(bands, width)
    # Two halves that disagree have only noise in common, whose peak could lie anywhere.
    halves = [_peak(bands[first::2].sum(axis=0), width) for first in (0, 1)]
    if not (error <= _LARGEST_ERROR and abs(halves[0] - halves[1]) <= 4 * _LARGEST_ERROR):
        raise NothingMeasuredError(
            "The rows show too little to measure their offset. You can measure it in the "
            "mean of the frames, and give that shift."
        )
    doubt = f"The line shift is uncertain by about {2 * error:.1f} pixels." * (
        error > _NOTABLE_ERROR
    )
    for own, own_error in (_with_error(crosses[:, third], width) for third in range(3)):
        if abs(own - shift) > _UNEVEN + 3 * own_error:
            doubt = (
                f"The line shift is {whole + shift:.1f} pixels on the whole, but "
                f"{whole + own:.1f} in a part of "
                "each row. You can draw a region around the part that matters."
            )
    shift = round(whole + shift, 3)
    return (shift if abs(shift) > min(2 * error, 0.1) + 1 / _FINER else 0.0), doubt
