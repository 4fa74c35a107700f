"""Maps of grey levels."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Unpack, get_args

import numpy as np
from numpy.typing import DTypeLike

from .._declaring import (
    ColorOptions,
    Effect,
    Family,
    GreyLevel,
    GreyLevels,
    Input,
    Number,
    Options,
    SampleType,
    ValueRange,
    automatic_threshold,
    operation,
)
from .._engine import Arguments, Pending
from .._kernels import extremes, portable as kernels

_FAMILY = Family("Tone", "adjusts", is_comparable=False)
#: In the order of their references.
_ThresholdMethod = Literal["otsu", "li", "triangle", "yen", "isodata", "mean"]


@operation(_FAMILY, effect="rescales", noun="histogram equalisation")
def equalize_histogram(
    image: Input, *, value_range: ValueRange = None, **options: Unpack[ColorOptions]
) -> Pending:
    """Spread each plane's grey levels evenly from black to white.

    It shows faint structure. The values are then no longer proportional to the light, so do not
    measure intensities in the result.

    Notes
    -----
    Each value is replaced by the number of samples up to it. These numbers are scaled so that the
    least value becomes black and the greatest becomes white (Li).

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.equalize_histogram(np.array([10, 11, 12, 90], np.uint8))
    array([  0,  85, 170, 255], dtype=uint8)
    """
    return image.filter_planes(kernels.equalize_histogram, {"value_range": image.value_range})


@operation(_FAMILY, noun="gamma adjustment")
def adjust_gamma(
    image: Input,
    gamma: Annotated[float, Number(0, 100, slider=(0.1, 4), above=True)] = 1.0,
    *,
    value_range: ValueRange = None,
    **options: Unpack[ColorOptions],
) -> Pending:
    """Brighten or darken the mid-tones, and keep black and white.

    Parameters
    ----------
    gamma
        A value below 1 makes the image brighter, and a value above 1 makes it darker.

    Notes
    -----
    The result is ``black + (white - black) * ((w - black) / (white - black)) ** gamma``.

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.adjust_gamma(np.array([0, 0.25, 1]), gamma=0.5)
    array([0. , 0.5, 1. ])
    """
    parameters = {"exponent": gamma, "value_range": image.value_range}
    return image.filter(kernels.gamma, parameters, makes_copies=True)


@operation(_FAMILY, "Adjust brightness and contrast", noun="brightness and contrast adjustment")
def adjust_brightness_contrast(
    image: Input,
    brightness: Annotated[GreyLevels, GreyLevel(-math.inf)] = 0.0,
    contrast: Annotated[float, Number(slider=(0, 4))] = 1.0,
    *,
    value_range: ValueRange = None,
    **options: Unpack[ColorOptions],
) -> Pending:
    """Change the contrast around mid-grey, and then the brightness.

    Parameters
    ----------
    brightness
        The number of grey levels to add.
    contrast
        The factor for the contrast. -1 inverts the image.

    Notes
    -----
    The result is ``(w - grey) * contrast + grey + brightness``, where grey lies halfway between
    black and white.

    Examples
    --------
    >>> nl.adjust_brightness_contrast(np.array([0, 100, 250], np.uint8), brightness=10)
    array([ 10, 110, 255], dtype=uint8)
    """
    grey = 0 if contrast == 1 else sum(image.value_range) / 2
    parameters = {"pivot": grey, "gain": contrast, "level": grey, "shift": brightness}
    return image.filter(kernels.rescale, parameters, makes_copies=True)


def _threshold_references(arguments: Arguments) -> list[int]:
    number = get_args(_ThresholdMethod).index(arguments["method"]) + 1
    return [number] if arguments["value"] is None else []


@operation(
    _FAMILY,
    effect="masks",
    noun="thresholding",
    only_with=dict.fromkeys(("method", "per_channel"), ("value", (None,))),
    starts_with={"per_channel": True},
    cites=_threshold_references,
)
def threshold(
    image: Input,
    value: Annotated[
        GreyLevels, GreyLevel(-math.inf, default=automatic_threshold, absolute=True)
    ] = None,
    method: _ThresholdMethod = "otsu",
    per_channel: bool = False,
    **options: Unpack[Options],
) -> Pending:
    """Mark the samples that are brighter than a value.

    Parameters
    ----------
    value
        Samples above this value are marked. By default, the method finds one value for all planes
        of the image.
    method
        How the value is found if you give none. "otsu" and "isodata" suit a dark and a bright class
        of similar size. "li" keeps dimmer objects. "triangle" and "yen" suit a few objects on a
        large background. "mean" takes the mean of the image.
    per_channel
        Whether each channel gets a value of its own. The docks start with this, as channels that
        are separate layers always get their own.

    Returns
    -------
    array
        The result is a boolean array of the input's shape, which is False at NaN. napari shows it
        as a Labels layer.

    Notes
    -----
    The values are those of scikit-image's ``threshold_otsu``, ``threshold_li`` and so on, with
    missing samples left out.

    References
    ----------
    .. [1] Otsu, N. (1979). A threshold selection method from gray-level histograms. IEEE
           Transactions on Systems, Man, and Cybernetics 9(1), 62-66.
    .. [2] Li, C. H. and Tam, P. K. S. (1998). An iterative algorithm for minimum cross entropy
           thresholding. Pattern Recognition Letters 19(8), 771-776.
    .. [3] Zack, G. W., Rogers, W. E. and Latt, S. A. (1977). Automatic measurement of sister
           chromatid exchange frequency. Journal of Histochemistry and Cytochemistry 25(7), 741-753.
    .. [4] Yen, J. C., Chang, F. J. and Chang, S. (1995). A new criterion for automatic multilevel
           thresholding. IEEE Transactions on Image Processing 4(3), 370-378.
    .. [5] Ridler, T. W. and Calvard, S. (1978). Picture thresholding using an iterative selection
           method. IEEE Transactions on Systems, Man, and Cybernetics 8, 630-632.
    .. [6] Glasbey, C. A. (1993). An analysis of histogram-based thresholding algorithms. CVGIP:
           Graphical Models and Image Processing 55, 532-537.

    Examples
    --------
    >>> nl.threshold(np.array([1, 2, 8, 9]))
    array([False, False,  True,  True])
    """
    return image.filter(kernels.threshold, {"value": value}, dtype=np.dtype(bool))


def _conversion_effect(arguments: Arguments) -> Effect:
    return "rescales" if arguments["rescale"] else "adjusts"


@operation(
    _FAMILY,
    "Convert type",
    effect=_conversion_effect,
    only_with={"dither": ("rescale", (False,))},
    depends_on_place="dither",
    is_preparatory=True,
    keeps_two_levels=True,
    noun="type conversion",
)
def convert(
    image: Input,
    dtype: Annotated[DTypeLike, SampleType()] = "float32",
    rescale: bool = False,
    *,
    value_range: ValueRange = None,
    dither: bool = False,
    **options: Unpack[Options],
) -> Pending:
    """Change the type of the samples.

    If you convert to float32 at the start of a chain, its steps do not round their results.

    Parameters
    ----------
    dtype
        The new type. For an integer type, values are rounded and clipped. A half is rounded up, and
        NaN becomes 0.
    rescale
        Whether black and white become the ends of the new type, or 0 and 1 for floats. Otherwise
        the values stay as they are.
    dither
        Whether each pixel is rounded with its own random threshold. This keeps the mean of faint
        regions.

    Returns
    -------
    array
        The result is a new array of the input's shape and the given type.

    Examples
    --------
    >>> nl.convert(np.array([0, 4095], np.uint16), "uint8", rescale=True)
    array([  0, 255], dtype=uint8)
    """
    target = np.dtype(dtype)
    if not rescale:
        dithers = dither and target.kind in "iu" and image.dtype.kind == "f"
        return image.filter(kernels.dithered if dithers else kernels.copy, {}, dtype=target)
    black, white = map(float, image.value_range)
    low, high = (0, 1) if target.kind == "f" else extremes(target)
    parameters = {
        "pivot": black,
        "gain": (high - low) / (white - black or 1),
        "level": low,
        "shift": 0,
    }
    step = image.step(kernels.rescale, parameters, dtype=target, makes_copies=True)
    # Alpha is rescaled too, or an opaque image would turn transparent.
    return image.through([replace(step, layout=replace(image.layout, has_alpha=False))])
