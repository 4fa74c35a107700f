"""Rank filters: each result is picked from the sorted window."""

from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._declaring import (
    BorderOptions,
    CenterWeight,
    Effect,
    Family,
    GreyLevel,
    GreyLevels,
    Input,
    Number,
    Radius,
    ValueRange,
    Weights,
    WindowOptions,
    array_window,
    between_black_and_white,
    binomial_weights,
    bisection_cost,
    distance_weights,
    operation,
    pass_cost,
    selection_cost,
    shrunk,
)
from .._engine import Arguments, Pending
from .._kernels import Array, Window, portable as kernels, triple
from ._steps import extreme_step, median_step

_FAMILY = Family("Rank filters", "smooths")


def _ranked(image: Input, window: Window, ranks: Array) -> Pending:
    """`ranks` has an entry for each count of samples that a window can be left with."""
    parameters = {"window": window, "ranks": ranks.astype(np.int32)}
    return image.filter(kernels.ranked, parameters, cost=selection_cost(window))


def _extreme(image: Input, window: Window, greatest: bool) -> Pending:
    return image.through([extreme_step(image, window, greatest)])


def _median_of_labels(step: Arguments) -> Arguments:
    """The median of an even count is a mean, so the upper middle value stands in for it."""
    footprint = step.get("footprint", "square")
    is_even = not isinstance(footprint, str) and np.count_nonzero(footprint) % 2 == 0
    if is_even or step.get("mode") == "ignore":
        return step | {"op": "percentile", "percent": 50}
    return step


def _hybrid_effect(arguments: Arguments) -> Effect:
    """A window that shrinks at the border may have an even count, whose median is a mean."""
    return "smooths" if arguments["mode"] == "ignore" else "selects"


@operation(_FAMILY, on_labels=_median_of_labels, effect="selects")
def median(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the median of its window.

    It removes impulses, dust and hot pixels, and keeps edges sharp. It rounds corners, and erases
    lines that are thinner than the radius.

    Notes
    -----
    The window is sorted, and its middle value is taken. If it has an even number of values, the
    result is the mean of the two in the middle (Tukey).

    References
    ----------
    .. [1] Tukey, J. W. (1977). Exploratory Data Analysis. Addison-Wesley.

    Examples
    --------
    >>> nl.median(np.array([1, 1, 9, 1, 5, 5, 5]))
    array([1, 1, 1, 5, 5, 5, 5])
    """
    return image.through([median_step(image, image.window(radius))])


@operation(_FAMILY, noun="a rank filter", effect="selects")
def rank_filter(
    image: Input,
    rank: Annotated[int | None, Number(slider=(0, 48), integer=True)] = None,
    radius: Radius = 1,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Replace each pixel by the value of a given rank in its window.

    A low rank removes bright specks, and a high rank removes dark specks.

    Parameters
    ----------
    rank
        The place in the sorted window, where 0 is the smallest value and -1 is the largest. The
        default is the middle.

    Notes
    -----
    This is the same as ``scipy.ndimage.rank_filter``. Where only m of the n samples exist, the rank
    becomes ``floor(rank * m / n)``.

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.rank_filter(np.array([3, 1, 4, 1, 5]), rank=-1)
    array([3, 4, 4, 5, 5])
    """
    window = image.window(radius)
    size = window.size
    rank = int(image.or_default("rank", rank, size // 2))
    if not -size <= rank < size:
        raise ValueError(
            f"rank got {rank}, but the window has {size} samples; give {-size} to {size - 1}."
        )
    return _ranked(image, window, shrunk(rank % size, size))


@operation(_FAMILY, effect="selects")
def percentile(
    image: Input,
    percent: Annotated[float, Number(-100, 100, slider=(0, 100))] = 50.0,
    radius: Radius = 1,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Replace each pixel by a percentile of its window.

    A low percentile of a wide window estimates the background under bright objects.

    Parameters
    ----------
    percent
        The percentile to take. 0 gives the minimum and 100 gives the maximum. A negative value is
        counted down from 100.

    Notes
    -----
    It takes the value of rank ``floor(n * percent / 100)``, as ``scipy.ndimage.percentile_filter``
    does.

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.percentile(np.array([3, 1, 4, 1, 5]), percent=20, radius=2)
    array([3, 1, 1, 1, 4])
    """
    window = image.window(radius)
    counts = np.arange(window.size + 1)
    ranks = np.floor(counts * (percent + 100 * (percent < 0)) / 100)
    return _ranked(image, window, np.minimum(ranks, np.maximum(counts - 1, 0)))


@operation(_FAMILY, effect="selects")
def minimum(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the smallest value of its window.

    It removes bright specks. Dark objects grow by the radius.

    Notes
    -----
    This is a grey-level erosion, and is the same as ``scipy.ndimage.minimum_filter``.

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.minimum(np.array([3, 3, 9, 3, 1]))
    array([3, 3, 3, 1, 1])
    """
    return _extreme(image, image.window(radius), greatest=False)


@operation(_FAMILY, effect="selects")
def maximum(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the largest value of its window.

    It removes dark specks. Bright objects grow by the radius.

    Notes
    -----
    This is a grey-level dilation, and is the same as ``scipy.ndimage.maximum_filter``.

    References
    ----------
    .. [1] Gonzalez, R. C. and Woods, R. E. (2018). Digital Image Processing, 4th edition. Pearson.

    Examples
    --------
    >>> nl.maximum(np.array([3, 3, 0, 3, 7]))
    array([3, 3, 3, 7, 7])
    """
    return _extreme(image, image.window(radius), greatest=True)


def _weighted(image: Input, window: Window, weights: Array) -> Pending:
    parameters = {"window": window, "weights": weights / weights.max()}
    return image.filter(kernels.weighted_median, parameters, cost=bisection_cost(window))


@operation(
    _FAMILY,
    without={"footprint": "the zeros of its weights give the window's shape"},
    effect="selects",
)
def weighted_median(
    image: Input,
    weights: Annotated[ArrayLike | None, Weights()] = None,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Take the median of the window, and count each pixel as often as its weight says.

    If the weights are large along one direction, lines in that direction are kept.

    Parameters
    ----------
    weights
        An array of numbers that are not negative, with one axis for each filtered axis. The default
        is 1, 2, 1 along each axis.

    Notes
    -----
    The window is sorted, and the weights are added up from the smallest value on. The result is the
    first value at which their sum reaches half of the total (Johansen).

    References
    ----------
    .. [1] Johansen, M. (2011). Nonlinear filtering in digital image processing. Thesis, Norwegian
           University of Science and Technology.

    Examples
    --------
    >>> nl.weighted_median(np.array([1, 1, 9, 1, 1]), weights=[1, 3, 1])
    array([1, 1, 9, 1, 1])
    """
    array: Array = binomial_weights(len(image.layout.axes)) if weights is None else weights
    if (array < 0).any():
        raise ValueError(f"weights holds {array.min():g}; give numbers of at least 0.")
    window = array_window("weights", array, image.layout)
    return _weighted(image, window, image.layout.embed(array)[window.footprint])


@operation(_FAMILY, "Distance-weighted median", effect="selects")
def distance_weighted_median(
    image: Input,
    radius: Radius = 1,
    center_weight: CenterWeight = 1.5,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Take a median in which nearer pixels count more.

    It removes impulses, and loses less detail than the plain median of the same radius.

    Notes
    -----
    This is the weighted median with the weight 1/distance. The centre has the weight
    `center_weight` (Johansen).

    References
    ----------
    .. [1] Johansen, M. (2011). Nonlinear filtering in digital image processing. Thesis, Norwegian
           University of Science and Technology.

    Examples
    --------
    >>> nl.distance_weighted_median(np.array([1, 1, 9, 9, 1, 1]), radius=2)
    array([1, 1, 9, 9, 1, 1])
    """
    window = image.window(radius)
    return _weighted(image, window, distance_weights(window, center_weight))


@operation(_FAMILY, "Centre-weighted median", effect="selects")
def center_weighted_median(
    image: Input,
    radius: Radius = 1,
    center_weight: CenterWeight = 3.0,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Take a median in which the pixel itself counts several times.

    It removes sparse impulses, and keeps the thin lines and corners that the plain median erases.

    Notes
    -----
    This is the weighted median in which the centre has the weight `center_weight`, and all other
    pixels have the weight 1 (Ko and Lee).

    References
    ----------
    .. [1] Ko, S.-J. and Lee, Y. H. (1991). Center weighted median filters and their applications to
           image enhancement. IEEE Transactions on Circuits and Systems 38(9), 984-993.

    Examples
    --------
    >>> nl.center_weighted_median(np.array([1, 1, 9, 9, 1, 1]), radius=2)
    array([1, 1, 9, 9, 1, 1])
    """
    window = image.window_with_centre(radius)
    if center_weight < 1:
        return _weighted(image, window, np.where(window.steps.any(axis=1), 1.0, center_weight))
    # The result is the centre, clamped to two ranks.
    last = np.maximum(np.arange(window.size + 1) - 1, 0)
    lower, upper = (
        np.clip(np.ceil((last + shift) / 2), 0, last).astype(np.int32)
        for shift in (-center_weight, center_weight - 2)
    )
    parameters = {"window": window, "lower": lower, "upper": upper}
    return image.filter(kernels.clamp_to_ranks, parameters, cost=2 * selection_cost(window))


@operation(
    _FAMILY,
    without={"footprint": "its windows are the cross and the diagonals"},
    effect=_hybrid_effect,
)
def hybrid_median(image: Input, radius: Radius = 2, **options: Unpack[BorderOptions]) -> Pending:
    """Take the median of three values: the medians of a + and of an × shape, and the pixel.

    It removes impulses, and keeps corners and thin lines better than the plain median does.

    Notes
    -----
    Each shape includes the centre once. In 3-D, the + shape has three arms, and the × shape is the
    four diagonals of the cube (Reiter).

    References
    ----------
    .. [1] Reiter, C. (2004). With J: Image Processing 1: Smoothing Filters. APL Quote Quad 34(2),
           9-15.

    Examples
    --------
    >>> corner = np.pad(np.ones((4, 4), int), 3)
    >>> np.array_equal(nl.hybrid_median(corner), corner)
    True
    """
    cross = image.named_window("cross", radius)
    distances = np.abs(np.indices(cross.shape).T - cross.before).T[np.array(cross.before) > 0]
    diagonals = Window((distances == distances[:1]).all(axis=0), cross.before)
    parameters = {"window": cross, "diagonals": diagonals}
    return image.filter(kernels.hybrid_median, parameters, cost=3 + 2 * selection_cost(cross))


@operation(_FAMILY, effect="selects")
def maximum_likelihood(
    image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]
) -> Pending:
    """Take the pixel of the window that is most like its own surroundings.

    It flattens regions and sharpens the edges between them, which helps before a segmentation.

    Notes
    -----
    Each pixel p of the window has a cost, which is the sum of the squared differences between p and
    the window around p. The pixel with the least cost is taken. On a tie, it is the first one in
    row order (Reiter).

    References
    ----------
    .. [1] Reiter, C. (2004). With J: Image Processing 1: Smoothing Filters. APL Quote Quad 34(2),
           9-15.

    Examples
    --------
    >>> nl.maximum_likelihood(np.array([0, 0, 0, 4, 9, 9, 9]))
    array([0, 0, 0, 0, 9, 9, 9])
    """
    window = image.window(radius)
    twice = Window(
        np.broadcast_to(True, np.multiply(window.shape, 2) - 1),
        triple(np.multiply(window.before, 2)),
    )
    parameters = {"window": window}
    return image.filter(
        kernels.maximum_likelihood,
        parameters,
        reach=twice,
        cost=2 * pass_cost(window),
        finite_only=True,
    )


@operation(
    _FAMILY,
    without={"footprint": "its window is 2×2"},
    effect="adjusts",
    noun="a rank filter and threshold for scans",
)
def clean_scan(
    image: Input,
    threshold: Annotated[
        GreyLevels,
        GreyLevel(
            -np.inf, default=between_black_and_white(180 / 255), absolute=True, is_measured=False
        ),
    ] = None,
    *,
    value_range: ValueRange = None,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Turn a scanned page into black print on white, without specks.

    It uses one threshold for the whole page. If the page has stains or shadows, use `binarize`.

    Parameters
    ----------
    threshold
        Pixels that are lighter than this become white, so a higher value gives bolder print. The
        default is 180 for an 8-bit image, and the same share of white for other types.

    Notes
    -----
    The second largest value of each 2×2 window is compared with the threshold (Reiter).

    References
    ----------
    .. [1] Reiter, C. (2004). With J: Image Processing 1: Smoothing Filters. APL Quote Quad 34(2),
           9-15.

    Examples
    --------
    >>> nl.clean_scan(np.array([[200, 210, 220], [230, 20, 200]], np.uint8))
    array([[255, 255, 255],
           [255, 255, 255]], dtype=uint8)
    """
    window = array_window("window", np.ones((2,) * len(image.layout.axes)), image.layout)
    parameters = {"window": window, "threshold": threshold, "value_range": image.storable_range()}
    return image.filter(
        kernels.clean_scan, parameters | {"ranks": shrunk(window.size // 2, window.size)}
    )
