"""Linear filters."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._declaring import (
    MAX_SEPARABLE_SAMPLES,
    RADII,
    BorderOptions,
    Input,
    Number,
    PerAxis,
    Radius,
    Weights,
    WindowOptions,
    array_window,
    binomial_weights,
    check_window_size,
    operation,
    pass_cost,
    reduction_cost,
)
from .._engine import Pending
from .._kernels import Array, Window, cpu, portable as kernels

_FAMILY = "Linear filters"
_ONE_PASS_PER_AXIS = {"footprint": "it runs one pass along each axis, which makes a square window"}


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
    window = image.window(radius)
    return image.filter(
        kernels.mean, {"window": window}, cost=reduction_cost(window), streamed=cpu.stream_mean
    )


def _separable(image: Input, factors: Sequence[Array]) -> Pending:
    """The correlation with one factor along each filtered axis."""
    sides = image.layout.to_kernel([factor.size for factor in factors], 1)
    window = Window(
        np.broadcast_to(True, sides), image.layout.radii([f.size // 2 for f in factors])
    )
    weights = image.layout.to_kernel([factor / factor.sum() for factor in factors], np.ones(1))
    parameters = {"window": window, "weights": weights}
    return image.filter(
        kernels.weighted_mean, parameters, cost=1 + sum(sides) / 8, streamed=cpu.stream_separable
    )


@operation(_FAMILY, without={"footprint": "the zeros of its weights give the window's shape"})
def weighted_mean(
    image: Input,
    weights: Annotated[ArrayLike | None, Weights()] = None,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Average the window with the given weights.

    Parameters
    ----------
    weights
        Numbers with a sum other than 0, with one axis for each filtered axis. By default 1, 2, 1
        along each.

    Notes
    -----
    The correlation with the weights, divided by their sum. Separable weights run as one pass
    along each axis.

    Examples
    --------
    >>> nl.weighted_mean(np.array([0, 0, 8, 0, 0]), weights=[1, 2, 1])
    array([0, 2, 4, 2, 0])
    """
    array: Array = binomial_weights(len(image.layout.axes)) if weights is None else weights
    window = array_window("weights", array, image.layout)
    if abs(array.sum()) <= 1e-12 * np.abs(array).sum():
        raise ValueError("weights sum to 0, so they give no mean; change one of them.")
    array = array / array.sum()
    axes = range(array.ndim)
    factors = [array.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    if array.all() and np.allclose(math.prod(np.ix_(*factors)), array, rtol=1e-13, atol=0):
        return _separable(image, factors)
    parameters = {"window": window, "weights": image.layout.embed(array)[window.footprint]}
    return image.filter(kernels.weighted_mean, parameters, cost=pass_cost(window))


@operation(_FAMILY, without=_ONE_PASS_PER_AXIS)
def gaussian(
    image: Input,
    sigma: Annotated[float | Sequence[float], PerAxis(0, slider=(0, 20))] = 1.0,
    radius: Annotated[int | Sequence[int] | None, RADII] = None,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Blur with a Gaussian.

    The usual first choice against fine noise where edges need not stay sharp.

    Parameters
    ----------
    sigma
        The Gaussian's deviation in pixels. One number, or one for each filtered axis.
    radius
        Where the weights are cut off. By default at four deviations, as in SciPy.

    Notes
    -----
    Weights ``exp(-d² / 2σ²)`` that sum to 1.

    Examples
    --------
    >>> nl.gaussian(np.array([0, 0, 100, 0, 0]), sigma=1)
    array([ 5, 24, 40, 24,  5])
    """
    sigmas: Any = sigma
    radii: Any = radius or [int(4 * s + 0.5) for s in sigmas]
    name = "radius" if radius else "sigma"
    check_window_size(name, [2 * r + 1 for r in radii], MAX_SEPARABLE_SAMPLES)
    factors = [
        np.exp(-0.5 * (np.arange(-r, r + 1) / s) ** 2) if s > 0.01 else np.ones(1)
        for s, r in zip(sigmas, radii, strict=True)
    ]
    return _separable(image, factors)


def _polynomial_weights(radius: int, degree: int) -> Array:
    # Legendre polynomials keep the fit well conditioned at high degrees.
    basis = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, 2 * radius + 1), min(degree, 2 * radius)
    )
    return basis[radius] @ np.linalg.pinv(basis)


@operation(_FAMILY, "Savitzky–Golay", without=_ONE_PASS_PER_AXIS)
def savitzky_golay(
    image: Input,
    radius: Radius = 2,
    degree: Annotated[int, Number(0, 20, slider=(0, 8), integer=True)] = 2,
    **options: Unpack[BorderOptions],
) -> Pending:
    """Smooth by fitting a polynomial to each window.

    Keeps the height and width of peaks better than the mean, and overshoots a little at edges.

    Parameters
    ----------
    degree
        The polynomial's degree. A higher one smooths less, and from ``2*radius`` on not at all.

    Notes
    -----
    The least-squares polynomial's value at the centre, in one pass along each axis (Reiter).

    Examples
    --------
    >>> nl.savitzky_golay(np.array([0, 0, 0, 35, 0, 0, 0]))
    array([ 0, -3, 12, 17, 12, -3,  0])
    """
    radii: Any = radius
    check_window_size("radius", [2 * r + 1 for r in radii], MAX_SEPARABLE_SAMPLES)
    return _separable(image, [_polynomial_weights(r, degree) for r in radii])
