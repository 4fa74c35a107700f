"""The keyword arguments that operations share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypedDict

from numpy.typing import ArrayLike

from .._engine import Backend, Mode, Progress


class Options(TypedDict, total=False):
    axes: int | str | Sequence[int | str] | None
    channel_axis: int | str | None
    backend: Backend
    progress: Progress | None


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
    "image": "NumPy, Dask, Zarr, CuPy or xarray data of a bool, integer or float type.",
    "radius": "The window is ``2*radius + 1`` wide; a wider one removes more noise and more "
    "detail. One number, or one for each filtered axis. With the footprint "
    '"imagej" it may be a fraction.',
    "value_range": "Black and white. By default the smallest of 8, 10, 12, 14 and 16 bits that "
    "holds the data; for floats 0 to 1, or else the data's own range.",
    "center_weight": "The weight of the pixel itself; a larger one keeps more detail and "
    "more noise.",
    "seed": "The same seed gives the same noise. None draws a new one.",
    "clip": "Keep the result between black and white. Integers stay within their type in any case.",
    "footprint": 'The window\'s shape: "square", "disk", "imagej" (ImageJ\'s disk), "cross", or a '
    "boolean array, which replaces the radius.",
    "mode": 'What lies beyond the border: SciPy\'s "nearest", "reflect", "mirror", "wrap" or '
    '"constant", or "ignore" to shrink the window there.',
    "cval": 'The value beyond the border when the mode is "constant".',
    "iterations": "How many times to apply the filter.",
    "color": '"channels" treats each channel on its own; "intensity" changes only (R+G+B)/3, so '
    "edges gain no colour fringes.",
    "axes": "The one to three axes that the window spans; by default the last two that do not "
    "hold channels. All others are filtered plane by plane.",
    "channel_axis": 'The axis that holds channels, or None. "rgb" says that the last axis is '
    'colour and passes its alpha through; "auto" guesses that as napari does.',
    "backend": '"cpu", "gpu", or "auto" for the GPU where there is one and it pays.',
    "progress": "Called with ``(done, total)``. Raising from it cancels the work.",
}
