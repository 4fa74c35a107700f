"""Backgrounds and stripes."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal, TypeAlias, Unpack

from .._declaring import (
    Family,
    Input,
    Number,
    Radii,
    RepeatOptions,
    WindowOptions,
    operation,
)
from .._engine import Arguments, Pending, Step
from .._kernels import Window, extremes, portable as kernels
from ._steps import (
    PLANE_OPTIONS,
    check_flat,
    combined,
    median_step,
    opening_steps,
)

_FAMILY = Family("Backgrounds and stripes", "adjusts")
_LARGEST_BALL = 2000
# Under "nearest", the first and last frames would be their own backgrounds.
_RUNNING_MEDIAN = {"method": "median", "mode": "reflect"}
_NOT_WITH_BALL = dict.fromkeys(("footprint", "mode", "cval"), ("method", ("opening", "median")))

_Radius: TypeAlias = Annotated[float | Sequence[float], Radii(slider=(1, 200))]
_Method: TypeAlias = Literal["rolling_ball", "opening", "median"]


def _rolled(image: Input, radii: Any, from_above: bool, level: float | None) -> Pending:
    layout, axes = image.layout, len(image.layout.axes)
    if axes == 3 or len(set(radii)) > 1:
        raise ValueError(
            f"The rolling ball takes one radius and at most two axes, but got the radius "
            f'{list(radii)}; for other windows give method="opening".'
        )
    if radii[0] > _LARGEST_BALL:
        raise ValueError(f"radius got {radii[0]:g}; give the ball at most {_LARGEST_BALL}.")
    ball, spanned = kernels.Ball.of(radii[0], axes), layout.kernel_axes
    patch, box, reach = (Window.box(layout.radii([r] * axes)) for r in (ball.radius, 1, ball.reach))
    parameters = {
        "ball": ball,
        "patch": patch,
        "box": box,
        "from_above": from_above,
        "level": level,
    }
    parameters["lengths"] = (1,) * (3 - len(spanned)) + tuple(layout.shape[a] for a in spanned)
    cost = 10 + patch.size / 5 / ball.factor**axes
    return image.filter(kernels.roll_ball, parameters, reach=reach, cost=cost, finite_only=True)


def _cited_for_ball(arguments: Arguments) -> list[int]:
    return [1] if arguments["method"] == "rolling_ball" else []


def _background_steps(image: Input, radius: Any, method: str, is_light: bool) -> tuple[Step, ...]:
    window = image.window(radius)
    if method == "opening":
        return opening_steps(image, window, closes=is_light)
    return (median_step(image, window),)


@operation(
    _FAMILY,
    only_with=_NOT_WITH_BALL | {"white": ("light_background", (True,))},
    effect="rescales",
    over_time=_RUNNING_MEDIAN,
    noun="background subtraction",
    cites=_cited_for_ball,
)
def subtract_background(
    image: Input,
    radius: _Radius = 50,
    method: _Method = "rolling_ball",
    light_background: bool = False,
    *,
    white: Annotated[float | None, Number()] = None,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Remove a smooth background, as ImageJ's Subtract Background does.

    Make the radius at least as large as that of the largest object that should stay.

    Parameters
    ----------
    radius
        The radius of the ball or of the window, in pixels.
    method
        "rolling_ball" is ImageJ's method, and works in 2-D. "opening" and "median" use those
        filters, along any axes. A median along time removes everything that does not blink or move.
    light_background
        Whether the objects are darker than their background.
    white
        The value that a light background gets. The default is as in ImageJ: 255 for uint8, 65535
        for uint16 and 0 for floats.

    Notes
    -----
    The result is the image minus `estimate_background`, and integers are clipped. Colors are
    treated as with ImageJ's "Separate colors". The ball is as high in grey levels as it is wide in
    pixels, so it acts like a flat disk on floats from 0 to 1.

    References
    ----------
    .. [1] Sternberg, S. R. (1983). Biomedical image processing. Computer 16(1), 22-34.
           doi:10.1109/MC.1983.1654163

    Examples
    --------
    >>> nl.subtract_background(np.array([10, 10, 50, 10, 10]), 1, "opening")
    array([ 0,  0, 40,  0,  0])
    """
    level = 0.0
    if light_background:
        level = image.or_default("white", None, _white(image)) if white is None else white
        image.check_storable("white", level)
    if method == "rolling_ball":
        return _rolled(image, radius, light_background, level)
    steps = _background_steps(image, radius, method, light_background)
    return combined(image, steps, partial(kernels.difference, level=level))


def _white(image: Input) -> float:
    dtype = image.pending.dtype
    if dtype.kind == "f":
        return 0
    return extremes(dtype)[1] if dtype.itemsize <= 2 else image.white_of_data()


@operation(
    _FAMILY,
    only_with=_NOT_WITH_BALL,
    over_time=_RUNNING_MEDIAN,
    noun="background estimation",
    cites=_cited_for_ball,
)
def estimate_background(
    image: Input,
    radius: _Radius = 50,
    method: _Method = "rolling_ball",
    light_background: bool = False,
    **options: Unpack[WindowOptions],
) -> Pending:
    """Show the background that `subtract_background` would remove.

    If you can see objects in it that should stay, the radius is too small.

    Parameters
    ----------
    radius
        The radius of the ball or of the window, in pixels.
    method
        "rolling_ball" is ImageJ's method, and works in 2-D. "opening" and "median" use those
        filters, along any axes.
    light_background
        Whether the objects are darker than their background. The ball then rolls on top of the
        image, and the opening becomes a closing.

    Notes
    -----
    The image is smoothed with a 3×3 mean. It is then shrunk by 2, 4 or 8 if the radius is over 10,
    30 or 100. The background is the surface that the top of the ball can reach from below, enlarged
    to the full size again (Sternberg).

    References
    ----------
    .. [1] Sternberg, S. R. (1983). Biomedical image processing. Computer 16(1), 22-34.
           doi:10.1109/MC.1983.1654163

    Examples
    --------
    >>> nl.estimate_background(np.array([10, 10, 50, 10, 10, 30, 30, 30]), 1, "opening")
    array([10, 10, 10, 10, 10, 30, 30, 30])
    """
    if method == "rolling_ball":
        return _rolled(image, radius, light_background, None)
    return image.through(_background_steps(image, radius, method, light_background))


@operation(_FAMILY, without=PLANE_OPTIONS, noun="stripe removal")
def remove_stripes(
    image: Input,
    direction: Literal["vertical", "horizontal"] = "vertical",
    width: Annotated[float, Number(1, 1000, slider=(1, 50), is_length=True)] = 5.0,
    **options: Unpack[RepeatOptions],
) -> Pending:
    """Remove a sensor's or scanner's stripes, and the curtains of light-sheet and FIB-SEM images.

    The stripes may have any spacing, and may fade along their length. They must run along the
    columns or the rows.

    Parameters
    ----------
    direction
        The direction in which the stripes run.
    width
        The width of the widest stripes, in pixels. A larger value also removes more of the
        picture's own straight lines.

    Notes
    -----
    A Wiener filter is applied to the differences between neighbouring columns. It removes the power
    that the picture does not also have in other directions. For each plane, it finds out whether
    the stripes are added or multiplied. A plane with a side under 16 pixels stays as it is.

    Examples
    --------
    >>> striped = np.random.default_rng(0).normal(100, 1, (64, 64)) + np.arange(64) % 2 * 20
    >>> print(round(striped.std()), round(nl.remove_stripes(striped).std()))
    10 1
    """
    check_flat(image)
    parameters = {"is_horizontal": direction == "horizontal", "width": width}
    return image.filter_planes(kernels.remove_stripes, parameters, on_gpu=False)
