"""Operations that make one sample of many."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Unpack

from .._declaring import Effect, Input, Number, OneAxis, Options, PerAxis, operation
from .._engine import Arguments, Binned, Composite, Pending, Projected, joined, sliced
from .._kernels import float_for
from ._steps import RESHAPING

_EFFECTS: dict[str, Effect] = {
    **dict.fromkeys(("max", "min"), "selects"),
    **dict.fromkeys(("sum", "std"), "rescales"),
}


def _effect(arguments: Arguments) -> Effect:
    return _EFFECTS.get(arguments["method"], "smooths")


def _reduced(image: Input, method: str, reduce: Callable[[Pending, Any], Composite]) -> Pending:
    """A sum or a deviation of opacities is none, so alpha then takes the mean."""
    pending, layout = image.pending, image.layout
    if not layout.has_alpha or layout.channel_axis is None or method not in ("sum", "std"):
        return pending.made_into(reduce(pending, method))
    colors = sliced(pending, layout.channel_axis, 0, layout.channels)
    alpha = sliced(pending, layout.channel_axis, layout.channels, layout.channels + 1)
    parts = [colors.made_into(reduce(colors, method)), alpha.made_into(reduce(alpha, "mean"))]
    return joined(parts, parts[0].ndim - 1)


def _check_group(length: int, group: int) -> None:
    if length % group:
        fitting = sorted(
            (n for n in range(2, length + 1) if length % n == 0), key=lambda n: abs(n - group)
        )
        advice = " or ".join(map(str, sorted(fitting[:2]))) or "1"
        raise ValueError(
            f"group got {group}, but the axis has {length} planes, so the last group would not be "
            f"full. Give a number that divides {length}, such as {advice}."
        )


@operation(
    RESHAPING,
    reshapes=True,
    effect=_effect,
    without={"axes": "it works along the one `axis`"},
    noun="a projection",
)
def project(
    image: Input,
    method: Literal["max", "min", "mean", "sum", "median", "std"] = "max",
    axis: Annotated[int | str, OneAxis()] = 0,
    group: Annotated[int | None, Number(1, integer=True, unset="all planes")] = None,
    **options: Unpack[Options],
) -> Pending:
    """Make one plane of a stack, as Fiji's Z Project does.

    "max" shows the bright objects of all planes. "mean" has the least noise. "median" leaves out
    what is in only a few planes.

    Parameters
    ----------
    method
        What is computed from the values of each pixel along the axis. "std" is their standard
        deviation.
    axis
        The axis to project along, by its number or by a name such as "Z".
    group
        If you give a number, each group of that many planes becomes one plane, as in Fiji's Grouped
        Z Project. The number of planes must be a multiple of it.

    Returns
    -------
    array
        The result lacks the axis, or has a shorter one if `group` is given. "mean", "sum" and "std"
        give float32. They give float64 if the input is float64, or has integers of more than 16
        bits.

    Notes
    -----
    NaN is left out, and a pixel is NaN only if all its values are NaN. "std" divides by the number
    of values, as NumPy does. Fiji divides by one less.

    Examples
    --------
    >>> nl.project(np.array([[1, 8], [5, 2]]))
    array([5, 8])
    """
    number: Any = axis
    shape = image.pending.shape
    if not shape[number] or (len(shape) == 1 and group is None):
        raise ValueError(
            f"Projecting axis {number} of an image of the shape {shape} would leave no image; give "
            "an axis that has planes, or a group."
        )
    if group is not None:
        _check_group(shape[number], group)
    dtype = float_for(image.dtype) if method in ("mean", "sum", "std") else image.dtype
    if number != image.layout.channel_axis:
        return _reduced(
            image, method, lambda own, how: Projected((own,), dtype, how, number, group)
        )
    image.note("The projection runs along the channels, and so mixes them.")
    colors = sliced(image.pending, number, 0, image.layout.channels)
    if group is not None:
        _check_group(image.layout.channels, group)
    return colors.made_into(Projected((colors,), dtype, method, number, group))


@operation(RESHAPING, reshapes=True, effect=_effect, noun="binning", coarsens="factor")
def bin_pixels(
    image: Input,
    factor: Annotated[
        int | Sequence[int], PerAxis(1, slider=(1, 16), integer=True, is_length=True)
    ] = 2,
    method: Literal["mean", "sum"] = "mean",
    **options: Unpack[Options],
) -> Pending:
    """Make one pixel of each block of pixels, as a camera's binning does.

    You lose resolution, but get less noise. Blocks of 2×2 pixels halve white noise.

    Parameters
    ----------
    factor
        The side of a block, in pixels. Give one number, or one for each filtered axis.
    method
        Whether a new pixel is the mean or the sum of its block.

    Returns
    -------
    array
        The result is a smaller array of floats. Pixels that do not fill a block at the end of an
        axis are dropped.

    Notes
    -----
    NaN is left out. In a layer or a file, the pixel size and the origin are adjusted, so that the
    result lies on its source.

    Examples
    --------
    >>> nl.bin_pixels(np.array([1, 3, 10, 20, 7]))
    array([ 2., 15.])
    """
    sides: Any = factor
    shape, given = image.pending.shape, dict(zip(image.layout.axes, sides, strict=True))
    factors = tuple(given.get(axis, 1) for axis in range(len(shape)))
    if any(0 < length < side for length, side in zip(shape, factors, strict=True)):
        raise ValueError(
            f"factor got {list(sides)}, but an image of the shape {shape} has no room for one such "
            "block; give a smaller factor."
        )
    dtype = float_for(image.dtype)
    return _reduced(image, method, lambda own, how: Binned((own,), dtype, factors, how == "mean"))
