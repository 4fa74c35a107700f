"""Noise generators. A seed gives the same noise however the image is tiled or chunked."""

from typing import Unpack

from .._engine.pending import Pending
from ._declaration import operation
from ._input import Input
from ._options import Options
from ._parameters import Fraction, Seed, ValueRange

_FAMILY = "Noise"
_COST = 20.0


@operation(_FAMILY)
def add_salt_and_pepper(
    image: Input,
    density: Fraction = 0.05,
    salt_fraction: Fraction = 0.5,
    *,
    seed: Seed = None,
    value_range: ValueRange = None,
    **options: Unpack[Options],
) -> Pending:
    """Turn a share of the samples white or black.

    Models dead and stuck pixels and transmission errors.

    Parameters
    ----------
    density
        The share of samples that are hit.
    salt_fraction
        The share of those that turn white.

    Examples
    --------
    >>> nl.add_salt_and_pepper(np.full(4, 100, np.uint8), density=1, salt_fraction=1)
    array([255, 255, 255, 255], dtype=uint8)
    """
    parameters = {
        "key": seed,
        "density": density,
        "salt_fraction": salt_fraction,
        "value_range": image.storable_range(),
    }
    return image.filter("noise.salt_and_pepper", parameters, cost=_COST)
