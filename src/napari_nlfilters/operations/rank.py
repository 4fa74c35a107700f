"""Rank filters: each result is picked from the sorted window."""

from typing import Annotated, Unpack

import numpy as np

from .._engine.pending import Pending
from .._kernels.tile import Array, Window
from ._costs import selection_cost
from ._declaration import operation
from ._input import Input
from ._options import WindowOptions
from ._parameters import Number, Radius

_FAMILY = "Rank filters"


def _ranked(image: Input, window: Window, ranks: Array) -> Pending:
    """`ranks` has an entry for each count of samples that a window can be left with."""
    parameters = {"window": window, "ranks": ranks.astype(np.int32)}
    return image.filter("rank.rank", parameters, cost=selection_cost(window))


@operation(_FAMILY)
def median(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the median of its window.

    Removes impulses, dust and hot pixels and keeps edges sharp. It rounds corners, and erases
    lines thinner than the radius.

    Notes
    -----
    The middle of the sorted window; for an even count, the mean of the middle two (Tukey).

    Examples
    --------
    >>> nl.median(np.array([1, 1, 9, 1, 5, 5, 5]))
    array([1, 1, 1, 5, 5, 5, 5])
    """
    window = image.window(radius)
    return image.filter("rank.median", {"window": window}, cost=selection_cost(window))


@operation(_FAMILY)
def rank_filter(
    image: Input,
    rank: Annotated[int | None, Number(slider=(0, 48), integer=True)] = None,
    radius: Radius = 1,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Replace each pixel by the value of a given rank in its window.

    A low rank removes bright specks, and a high rank dark ones.

    Parameters
    ----------
    rank
        0 is the smallest value and -1 the largest. By default the middle one.

    Notes
    -----
    As ``scipy.ndimage.rank_filter``. Where only m of the n samples exist, the rank is
    ``floor(rank * m / n)``.

    Examples
    --------
    >>> nl.rank_filter(np.array([3, 1, 4, 1, 5]), rank=-1)
    array([3, 4, 4, 5, 5])
    """
    window = image.window(radius)
    size = window.size
    if rank is None:
        rank = size // 2
    if not -size <= rank < size:
        raise ValueError(
            f"rank got {rank}, but the window has {size} samples; give {-size} to {size - 1}."
        )
    return _ranked(image, window, rank % size * np.arange(size + 1) // size)


@operation(_FAMILY)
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
        0 gives the minimum and 100 the maximum. A negative value counts from 100.

    Notes
    -----
    The value of rank ``floor(n * percent / 100)``, as ``scipy.ndimage.percentile_filter``.

    Examples
    --------
    >>> nl.percentile(np.array([3, 1, 4, 1, 5]), percent=20, radius=2)
    array([3, 1, 1, 1, 1])
    """
    window = image.window(radius)
    counts = np.arange(window.size + 1)
    ranks = np.floor(counts * (percent + 100 * (percent < 0)) / 100)
    return _ranked(image, window, np.minimum(ranks, np.maximum(counts - 1, 0)))


@operation(_FAMILY)
def minimum(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the smallest value of its window.

    Removes bright specks; dark objects grow by the radius.

    Notes
    -----
    Grey-level erosion, as ``scipy.ndimage.minimum_filter``.

    Examples
    --------
    >>> nl.minimum(np.array([3, 3, 9, 3, 1]))
    array([3, 3, 3, 1, 1])
    """
    return image.filter("rank.extreme", {"window": image.window(radius), "greatest": False})


@operation(_FAMILY)
def maximum(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the largest value of its window.

    Removes dark specks; bright objects grow by the radius.

    Notes
    -----
    Grey-level dilation, as ``scipy.ndimage.maximum_filter``.

    Examples
    --------
    >>> nl.maximum(np.array([3, 3, 0, 3, 7]))
    array([3, 3, 3, 7, 7])
    """
    return image.filter("rank.extreme", {"window": image.window(radius), "greatest": True})
