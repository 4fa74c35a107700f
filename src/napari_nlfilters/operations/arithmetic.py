"""Operations that take a second image, one sample at a time."""

import math
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from .._declaring import Family, Input, Options, SecondImage, operation
from .._engine import Arguments, ImageLike, Pending, PerChannel, Repeated
from .._kernels import Array, float_for, portable as kernels

_FAMILY = Family("Second image", "rescales", is_comparable=False)
#: A shading whose mean is further from 1 than this factor is no relative brightness.
_MOST_SHADING = 16


def _split(arguments: Arguments) -> tuple[Arguments, Arguments]:
    """Return the arguments that are not images, and those that are."""
    images = {name: value for name, value in arguments.items() if isinstance(value, Repeated)}
    return {name: value for name, value in arguments.items() if name not in images}, images


@operation(_FAMILY, noun="image arithmetic")
def combine(
    image: Input,
    other: Annotated[ImageLike | float, SecondImage(takes_number=True)],
    how: Literal[
        "add", "subtract", "multiply", "divide", "minimum", "maximum", "mean", "difference"
    ] = "subtract",
    **options: Unpack[Options],
) -> Pending:
    """Add, subtract or otherwise combine the image with a second image or a number.

    This is Fiji's Image Calculator. The second image is repeated along the axes that it lacks, so
    one plane can be combined with a whole stack.

    Parameters
    ----------
    other
        The second image, or a number.
    how
        What to compute. "subtract" takes the second image from the first, and "difference" is the
        absolute value of that. Integers clip, so convert to float32 first to keep negative values.

    Returns
    -------
    array
        The result is a new array of the input's shape and type. "divide" gives floats, with NaN
        where `other` is 0.

    Notes
    -----
    Where `other` is NaN, a float result is NaN, and an integer image keeps its pixel.

    Examples
    --------
    >>> nl.combine(np.array([[5, 50], [7, 70]], np.uint8), np.array([10, 20]))
    array([[ 0, 30],
           [ 0, 50]], dtype=uint8)
    """
    parameters, others = _split({"how": how, "other": other})
    dtype = float_for(image.dtype) if how == "divide" else image.dtype
    return image.filter(kernels.combine, parameters, others=others, dtype=dtype, makes_copies=True)


def _planes(image: Input, frame: Repeated) -> list[Array]:
    """Return a calibration frame's samples for each channel, without what is repeated."""
    samples = frame.distinct(tuple((0, length) for length in frame.shape))
    axis, count = image.layout.channel_axis, image.layout.channels
    if axis is None or samples.shape[axis] == 1:
        return [samples] * count
    return np.split(samples, samples.shape[axis], axis)[:count]


def _mean_of_known(values: Array) -> float:
    """Return NaN if there are no finite values. The order in memory does not change a bit."""
    values = np.ascontiguousarray(values)
    mean = float(values.mean(dtype=float))
    if not math.isfinite(mean) and (known := values[np.isfinite(values)]).size:
        return float(known.mean(dtype=float))
    return mean


def _mean_of_integers(plane: Array) -> float:
    """Return the exact mean. Adding the rows in 32 bits is several times faster than in floats."""
    rows = plane.reshape(-1, max(plane.shape[-1], 1)) if plane.size else plane
    if plane.itemsize > 2 or len(rows) >= 2**15:
        return _mean_of_known(plane)
    return int(rows.sum(axis=0, dtype=np.int32).sum(dtype=np.int64)) / plane.size


def _mean_signal(flat: Array, dark: Array) -> float:
    if flat.dtype.kind == "f" or dark.dtype.kind == "f":
        return _mean_of_known(np.subtract(flat, dark, dtype=float))
    return _mean_of_integers(flat) - _mean_of_integers(dark)


def _without_gaps(image: Input, dark: Repeated) -> Repeated:
    """Return the dark frame with each channel's mean in place of samples that are not finite."""
    own = dark.parts[0]
    if own.dtype.kind != "f" or np.isfinite(samples := own[()]).all():
        return dark
    axis = None if image.layout.channel_axis is None else dark.axes[image.layout.channel_axis]
    for plane in [samples] if axis is None else np.moveaxis(samples, axis, 0):
        plane[~np.isfinite(plane)] = np.nan_to_num(_mean_of_known(plane), posinf=0, neginf=0)
    return Repeated((Pending(samples),), dark.axes, dark.shape)


def _mean_signals(image: Input, flat: Repeated, dark: Repeated | float) -> PerChannel:
    flats = _planes(image, flat)
    if isinstance(dark, Repeated):
        darks = _planes(image, dark)
    else:
        darks = [np.array([dark], int if dark % 1 == 0 and abs(dark) < 2**31 else float)] * len(
            flats
        )
    with np.errstate(invalid="ignore"):
        means = PerChannel(map(_mean_signal, flats, darks))
    if not all(mean > 0 for mean in means):
        raise ValueError(
            "flat is on average no brighter than dark, or than 0, so it cannot show the "
            "illumination. Check that flat and dark are not swapped."
        )
    return means


def _shading_means(image: Input, shading: Repeated) -> PerChannel:
    """Return 1 for each channel, or the mean of a shading that is plainly in grey levels."""
    with np.errstate(invalid="ignore"):
        means = [_mean_of_known(plane) for plane in _planes(image, shading)]
    in_levels = [mean > 0 and not 1 / _MOST_SHADING < mean < _MOST_SHADING for mean in means]
    if any(in_levels):
        image.warn(
            f"The shading has a mean of {means[in_levels.index(True)]:.4g} and not about 1, "
            "so it is divided by that. If it is a flat field, give it as flat, which also takes "
            "its dark level off."
        )
    return PerChannel(mean if own else 1.0 for mean, own in zip(means, in_levels, strict=True))


@operation(_FAMILY, "Correct flat field", divides_by_mean_of="flat", noun="flat-field correction")
def correct_flat_field(
    image: Input,
    flat: Annotated[ImageLike | None, SecondImage(averages_frames=True)] = None,
    dark: Annotated[
        ImageLike | float | None, SecondImage(takes_number=True, averages_frames=True)
    ] = None,
    shading: Annotated[ImageLike | None, SecondImage()] = None,
    **options: Unpack[Options],
) -> Pending:
    """Subtract the camera's dark level, and even out the illumination with a flat field.

    Do this before any other step. Give a flat field for each channel, as each is lit differently.

    Parameters
    ----------
    flat
        An image of an even, bright field. If it has several frames, they are averaged.
    dark
        An image taken with no light, or the camera's offset as a number. If it has several
        frames, they are averaged.
    shading
        The relative brightness at each pixel, with a mean of about 1. Give it instead of `flat`.
        If its mean is above 16 or under 1/16, it is divided by that mean, with a warning.

    Notes
    -----
    The result is ``(image - dark) / shading``. For each channel, the shading is ``flat - dark``
    divided by its own mean. Integers are rounded, and unsigned ones are clipped at 0. To keep the
    noise below the dark level, convert to float32 first. Where the shading is NaN, infinite or
    under a millionth, the pixel counts as dead, and only the dark level is subtracted. A NaN in
    `dark` is replaced by the mean of that frame.

    Examples
    --------
    >>> nl.correct_flat_field(np.array([60, 160]), flat=np.array([110, 310]), dark=10)
    array([100, 100])
    """
    if flat is not None and shading is not None:
        raise ValueError("flat and shading both describe the illumination; give only one of them.")
    if flat is None and dark is None and shading is None:
        image.warn("Correct flat field has no flat, dark or shading, so it changes nothing.")
    level: Any = dark or 0
    level = _without_gaps(image, level) if isinstance(level, Repeated) else float(level)
    field: Any = shading if flat is None else flat
    if field is None or 0 in image.layout.shape:
        parameters, others = _split({"how": "subtract", "other": level})
        return image.filter(kernels.combine, parameters, others=others, makes_copies=True)
    parameters, others = _split({"dark": level, "field": field, "has_dark": flat is not None})
    parameters["mean"] = (
        _shading_means(image, field) if flat is None else _mean_signals(image, field, level)
    )
    parameters["largest"] = float(np.finfo(np.float16).max) if image.dtype == np.float16 else None
    return image.filter(kernels.correct_flat_field, parameters, others=others, makes_copies=True)
