"""A description of the fine noise of one channel."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from .spectrum import WHITE, Spectrum
from .variance import Variance


class Caution(IntEnum):
    """How far a model has been cut back, because there was too little evidence for more."""

    NONE = 0
    #: Only the noise floor is left.
    FLOOR = 1
    #: Only a part of the noise floor is left.
    REDUCED = 2
    #: The grain of calm places is taken for noise, without evidence.
    ASSUMED = 3


class Grain(NamedTuple):
    variance: Variance
    spectrum: Spectrum = WHITE
    #: Its root mean square.
    deviation: float = 0.0
    #: Whether its variance depends on the place in a way that brightness does not explain.
    is_local: bool = False
    #: Whether what was measured is texture, under which no noise can be seen.
    is_texture: bool = False
    #: Whether its spectrum has a plateau, and whether the model holds all over the image.
    is_plain: bool = True
    is_even: bool = False
    #: The deviation that there is firm evidence of.
    least_deviation: float = 0.0
    caution: Caution = Caution.NONE
    #: Whether most of the image is a flat background that holds nothing but this white noise.
    fills_background: bool = False

    def times(self, factor: float) -> Grain:
        """Return this noise with its variance multiplied by the factor."""
        return self._replace(
            variance=self.variance.times(factor),
            deviation=self.deviation * factor**0.5,
            least_deviation=self.least_deviation * factor**0.5,
        )
