"""Filters by the shape and size of things, and of a window's spread."""

from typing import Literal, Unpack

from .._declaring import (
    Family,
    Input,
    Radius,
    WindowOptions,
    operation,
    reduction_cost,
    sorting_cost,
)
from .._engine import Pending
from .._kernels import float_for, portable as kernels
from ._steps import combined, opening_steps

_FAMILY = Family("Shapes and labels", "smooths")


@operation(_FAMILY, noun="a morphological opening", effect="selects")
def opening(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Remove the bright objects that are too small to hold the window.

    Larger objects keep their size. In a label image, it removes specks and thin bridges.

    Notes
    -----
    It takes the minimum and then the maximum, as ``scipy.ndimage.grey_opening`` does.

    References
    ----------
    .. [1] Serra, J. (1982). Image Analysis and Mathematical Morphology. Academic Press.

    Examples
    --------
    >>> nl.opening(np.array([0, 9, 0, 5, 5, 5, 0]))
    array([0, 0, 0, 5, 5, 5, 0])
    """
    return image.through(opening_steps(image, image.window(radius), closes=False))


@operation(_FAMILY, noun="a morphological closing", effect="selects")
def closing(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Fill the dark gaps that are too small to hold the window.

    In a label image, it closes holes and cracks. A gap between two labels gets the smaller label.

    Notes
    -----
    It takes the maximum and then the minimum, as ``scipy.ndimage.grey_closing`` does.

    References
    ----------
    .. [1] Serra, J. (1982). Image Analysis and Mathematical Morphology. Academic Press.

    Examples
    --------
    >>> nl.closing(np.array([5, 0, 5, 0, 0, 0, 5]))
    array([5, 5, 5, 0, 0, 0, 5])
    """
    return image.through(opening_steps(image, image.window(radius), closes=True))


@operation(_FAMILY, "Top-hat", effect="rescales")
def top_hat(
    image: Input,
    radius: Radius = 5,
    which: Literal["bright", "dark"] = "bright",
    **options: Unpack[WindowOptions],
) -> Pending:
    """Keep only the objects that are too small to hold the window, on a background of 0.

    Use it to find spots and fibres. Make the radius a little larger than their radius.

    Parameters
    ----------
    which
        Whether the objects are brighter or darker than their surroundings. They are bright in the
        result in both cases.

    Notes
    -----
    The result is the image minus its opening, or the closing minus the image. With
    ``footprint="imagej"`` it is ImageJ's Top Hat, except that ImageJ inverts the result for a light
    background.

    References
    ----------
    .. [1] Serra, J. (1982). Image Analysis and Mathematical Morphology. Academic Press.

    Examples
    --------
    >>> nl.top_hat(np.array([3, 3, 9, 3, 7, 7, 7]), radius=1)
    array([0, 0, 6, 0, 0, 0, 0])
    """
    steps = opening_steps(image, image.window(radius), closes=which == "dark")
    return combined(image, steps, kernels.shortfall if which == "dark" else kernels.difference)


@operation(_FAMILY, effect="selects")
def majority(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the most frequent value of its window.

    It smooths the outlines of labels and masks. The numbers of the labels do not matter.

    Notes
    -----
    If several values are equally frequent, the pixel stays if it is one of them. Otherwise it
    becomes the smallest of them.

    Examples
    --------
    >>> nl.majority(np.array([7, 7, 2, 7, 4, 9, 9]))
    array([7, 7, 7, 7, 4, 9, 9])
    """
    window = image.window(radius)
    return image.filter(kernels.majority, {"window": window}, cost=sorting_cost(window) / 2)


@operation(_FAMILY, without={"color": "a variance has no hue to keep"}, effect="rescales")
def variance(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the variance of its window.

    It shows edges and texture, such as those of unstained cells in a bright-field image.

    Returns
    -------
    array
        The result is a new float32 array of the input's shape. It is float64 if the input is
        float64, or has integers of more than 16 bits.

    Notes
    -----
    The variance is divided by n, and not by n - 1. It stays precise even if the data has a large
    offset.

    Examples
    --------
    >>> nl.variance(np.array([0, 0, 3, 0, 0]))
    array([0., 2., 2., 2., 0.])
    """
    window = image.window(radius)
    traits = {"dtype": float_for(image.dtype), "makes_copies": True, "finite_only": True}
    cost = 8 + 4 * reduction_cost(window)
    return image.filter(kernels.variance, {"window": window}, cost=cost, **traits)
