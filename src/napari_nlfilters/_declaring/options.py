"""The keyword arguments that operations share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypedDict

from numpy.typing import ArrayLike

from .._engine import Backend, Mode, Progress


class RunOptions(TypedDict, total=False):
    channel_axis: int | str | None
    backend: Backend
    progress: Progress | None


class Options(RunOptions, total=False):
    axes: int | str | Sequence[int | str] | None


class ColorOptions(Options, total=False):
    color: Literal["channels", "intensity", "joint"]


class RepeatOptions(ColorOptions, total=False):
    iterations: int


class BorderOptions(RepeatOptions, total=False):
    mode: Mode
    cval: float


class WindowOptions(BorderOptions, total=False):
    footprint: Literal["square", "disk", "imagej", "cross"] | ArrayLike


class Shared(NamedTuple):
    default: Any
    #: Why an operation does not take it, unless the operation gives its own reason.
    absent_because: str = ""


SHARED = {
    "footprint": Shared("square", "it has no window whose shape could be chosen"),
    "mode": Shared("nearest", "it reads nothing beyond the border"),
    "cval": Shared(0, "it reads nothing beyond the border"),
    "iterations": Shared(1, "one pass is all it defines; change its strength instead"),
    "color": Shared("channels", "it treats each sample on its own"),
    "axes": Shared(None),
    "channel_axis": Shared("auto"),
    "backend": Shared("auto"),
    "progress": Shared(None),
}

#: Help for the parameters that mean the same wherever they occur.
COMMON_HELP = {
    "image": "An array of bool, integers or floats. It may be a NumPy, Dask, Zarr, CuPy or xarray "
    "array.",
    "radius": "The window is ``2*radius + 1`` pixels wide. A wider window removes more noise, and "
    "also more detail. Give one number, or one for each filtered axis. With the footprint "
    '"imagej", it may be a fraction.',
    "value_range": "The values of black and white. For integers, the default is the smallest "
    "range of 8, 10, 12, 14 or 16 bits that holds the data. For floats, it is 0 to 1 if the data "
    "fits in that, and otherwise the range of the data.",
    "center_weight": "The weight of the pixel itself. A larger weight keeps more detail, and also "
    "more noise.",
    "seed": "The same seed gives the same noise each time. Without a seed, the noise is new each "
    "time.",
    "clip": "Whether to keep the result between black and white. Integers stay within the range "
    "of their type in any case.",
    "footprint": 'The shape of the window. It is "square", "disk", "imagej" (the disk of ImageJ) '
    'or "cross". It may also be a boolean array, which then replaces the radius.',
    "mode": 'How the image is continued beyond its border. "nearest", "reflect", "mirror", "wrap" '
    'and "constant" are as in SciPy. "ignore" makes the window smaller at the border.',
    "cval": 'The value beyond the border when the mode is "constant".',
    "iterations": "How many times the filter is applied.",
    "color": '"channels" filters each channel on its own. "intensity" changes only the brightness '
    "(R+G+B)/3, so that edges get no colored fringes.",
    "axes": "The one, two or three axes along which the window extends. The default is the last "
    "two axes that do not hold channels. Along all other axes, each plane is filtered on its own.",
    "channel_axis": 'The axis that holds the channels, or None. "rgb" says that the last axis is '
    'color, and leaves its alpha as it is. "auto" guesses whether the image is RGB, as napari '
    "does.",
    "backend": 'Where the filter runs: "cpu", "gpu" or "auto". "auto" takes the GPU if there is '
    "one and it is likely to be faster.",
    "progress": "A function that is called with ``(done, total)``. If it raises an exception, the "
    "work is cancelled.",
}
