"""What the backends are given to lessen a plane's total variation."""

from __future__ import annotations

from typing import NamedTuple

from .tile import Array


class State(NamedTuple):
    """The arrays are flat, and hold the plane inside a frame that is not valid."""

    samples: Array
    valid: Array
    #: From the samples to the result so far.
    change: Array
    #: The result, carried on a little in the direction of its last change.
    leading: Array
    #: To the next sample along each axis. Together they are at most 1 long.
    flows: tuple[Array, ...]
    strides: tuple[int, ...]
    #: The stretch that holds the plane.
    start: int
    stop: int


class Rates(NamedTuple):
    """One entry for each round."""

    #: From a slope to a change of flow.
    pushes: Array
    #: The new change is ``keep * old + gain * inflow``.
    keeps: Array
    gains: Array
    leads: Array
