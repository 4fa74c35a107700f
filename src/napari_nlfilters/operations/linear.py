"""Linear filters."""

from typing import Unpack

from .._engine.pending import Pending
from ._declaration import operation
from ._input import Input
from ._options import WindowOptions
from ._parameters import Radius

_FAMILY = "Linear filters"


@operation(_FAMILY)
def mean(image: Input, radius: Radius = 1, **options: Unpack[WindowOptions]) -> Pending:
    """Replace each pixel by the mean of its window.

    The strongest reduction of white noise for a given window, and the most blur. It smears
    impulses instead of removing them.

    Notes
    -----
    ``sum(W) / n``. The time hardly depends on the radius of a square window.

    Examples
    --------
    >>> nl.mean(np.array([0, 0, 9, 0, 0]))
    array([0, 3, 3, 3, 0])
    """
    return image.filter("linear.mean", {"window": image.window(radius)})
