"""What the body of an operation works with: the image, laid out, and the shared options."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias, TypeVar, get_args

import numpy as np

from .._engine import (
    Arguments,
    Box,
    IntensityStep,
    Layout,
    Mode,
    PageLog,
    Pending,
    PlaneStep,
    Remark,
    Step,
    TiledStep,
    default_value_range,
    note,
    warning,
)
from .._kernels import PlaneKernel, TileKernel, Window, extremes
from .checks import Check
from .footprints import (
    FOOTPRINTS,
    array_window,
    check_window_size,
    fractional_reach,
    fractional_window,
    named_window,
)
from .parameters import Choice, Number, Range, Weights

MODES = Choice(get_args(Mode))
ITERATIONS = Number(1, 10_000, slider=(1, 20), integer=True)
#: A body's annotation says what users may give, but it gets one radius for each axis.
_CheckedRadius: TypeAlias = Any
_Found = TypeVar("_Found")


class Input:
    """Under ``color="intensity"``, `layout` and `dtype` are those of the intensity."""

    def __init__(
        self,
        operation: str,
        pending: Pending,
        layout: Layout,
        options: dict[str, Any],
        value_range: Any = None,
        title: str = "the image",
    ) -> None:
        self.operation, self.pending, self.options = operation, pending, options
        self.title = title
        self.remarks: list[Remark] = []
        self.pairs: dict[str, dict[int, int]] = {}
        #: The arguments that have been checked so far, on which a default may depend.
        self.arguments: Arguments = {}
        #: The values found for parameters that were left at None.
        self.resolved: dict[str, Any] = {}
        self.checks: list[Check] = []
        self.page_log: PageLog | None = None
        #: Planes that the step knows to be the brightest, for the check on clipping.
        self.brightest_planes: list[Box] = []
        self._found: dict[Callable[[Input], Any], Any] = {}
        self.outer_layout = self.layout = layout
        self.dtype = pending.dtype
        self._value_range = (
            None if value_range is None else Range().check("value_range", value_range)
        )
        self.color = options["color"]
        if self.color != "channels" and layout.channels != 3:
            raise ValueError(
                f"color got {self.color!r}, which needs RGB, but the image of shape {layout.shape} "
                f'has {layout.channels} channel(s). Use "channels", or name the channel_axis.'
            )
        if self.color == "intensity":
            self.layout, self.dtype = layout.single_channel(), np.dtype(np.float64)
        self.mode = options["mode"]
        self.iterations = ITERATIONS.scalar("iterations", options["iterations"])
        self.cval = self._checked_cval(options["cval"])

    def _checked_cval(self, cval: Any) -> Any:
        if not isinstance(cval, (Real, np.bool_)):
            raise TypeError(f"cval got {cval!r}; give a number.")
        if self.mode != "constant":
            return 0
        self.check_storable("cval", cval)
        # As the image would hold it, whatever type the kernel works in.
        return self.pending.dtype.type(cval).item()

    def check_storable(self, name: str, value: Any) -> None:
        dtype = self.pending.dtype
        if dtype.kind == "f":
            high = float(np.finfo(dtype).max)
            fits, wanted = not high < abs(value) < math.inf, f"a number within ±{high:g}"
        else:
            low, high = extremes(dtype)
            fits = low <= value <= high and value == int(value)
            wanted = f"a whole number from {low} to {high}"
        if not fits:
            raise ValueError(f"{name} got {value!r}, which {dtype} cannot hold; give {wanted}.")

    @cached_property
    def extent(self) -> tuple[int, ...]:
        """The image's shape without its alpha channel."""
        layout = self.outer_layout
        return tuple(
            layout.channels if axis == layout.channel_axis else length
            for axis, length in enumerate(layout.shape)
        )

    @cached_property
    def value_range(self) -> tuple[Any, Any]:
        if self._value_range is not None:
            return self._value_range
        black, white = default_value_range(self.pending, self.extent)
        self.resolved["value_range"] = [black, white]
        return black, white

    def white_of_data(self) -> Any:
        """The default white, for an operation that has no `value_range` to record it in."""
        return default_value_range(self.pending, self.extent)[1]

    def note(self, text: str) -> None:
        """Say what was done, where the user may not expect it."""
        self.remarks.append(note(text))

    def warn(self, text: str, planes: Sequence[int] = (), axis: int | None = None) -> None:
        """Say that the result may be wrong, or that the step cannot do its job, and what to try."""
        self.remarks.append(warning(text, planes, axis))

    def check(self, function: Check) -> None:
        """Have the result checked, on a few planes or on the one that a preview shows."""
        self.checks.append(function)

    def once(self, measure: Callable[[Input], _Found]) -> _Found:
        """Return a measurement that both a default and the step itself need."""
        if measure not in self._found:
            self._found[measure] = measure(self)
        found: _Found = self._found[measure]
        return found

    def or_default(self, name: str, value: Any, default: Any) -> Any:
        """The value, or else the default, which is then recorded."""
        return self.resolved.setdefault(name, default) if value is None else value

    def storable_range(self) -> tuple[Any, Any]:
        """`value_range`, for operations that write black and white into the image."""
        for level in self.value_range:
            self.check_storable("value_range", level)
        return self.value_range

    def window(self, radius: _CheckedRadius) -> Window:
        """The window of a checked radius and the footprint option."""
        footprint = self.options["footprint"]
        if not isinstance(footprint, str):
            members = Weights().check("footprint", footprint, self)
            if not np.isin(members, (0, 1)).all():
                raise ValueError("footprint holds values other than 0 and 1; give a boolean array.")
            return array_window("footprint", members, self.layout)
        return self.named_window(Choice(FOOTPRINTS).check("footprint", footprint), radius)

    def named_window(self, name: str, radius: _CheckedRadius, argument: str = "radius") -> Window:
        if any(r % 1 for r in radius):
            check_window_size(argument, [2 * r + 1 for r in fractional_reach(radius)])
            return fractional_window(self.layout.to_kernel(radius, 0))
        check_window_size(argument, [2 * int(r) + 1 for r in radius])
        return named_window(name, self.layout.radii(radius))

    def window_with_centre(self, radius: _CheckedRadius) -> Window:
        window = self.window(radius)
        if not window.footprint[window.before]:
            raise ValueError(f"footprint lacks its centre, which {self.operation} needs; set it.")
        return window

    def symmetric_window(self, radius: _CheckedRadius) -> Window:
        window = self.window(radius)
        if not np.array_equal(window.steps, -window.steps[::-1]):
            raise ValueError(
                f"footprint is not symmetric about its centre, but {self.operation} pairs "
                "opposite pixels; give one with odd sides that a half turn leaves unchanged."
            )
        return window

    def step(
        self,
        kernel: TileKernel,
        parameters: Arguments,
        reach: Window | None = None,
        **traits: Any,
    ) -> TiledStep:
        """One pass of a kernel. It reaches as far as its ``window`` parameter, unless told."""
        reach = reach or parameters.get("window")
        if reach is not None:
            traits |= {"before": reach.before, "after": reach.after}
        defaults = {"dtype": self.dtype, "mode": self.mode, "cval": self.cval}
        return TiledStep(kernel, parameters, self.layout, **defaults | traits)

    def filter(self, kernel: TileKernel, parameters: Arguments, **traits: Any) -> Pending:
        return self.through([self.step(kernel, parameters, **traits)])

    def filter_planes(self, kernel: PlaneKernel, parameters: Arguments, **traits: Any) -> Pending:
        traits = {"dtype": self.dtype} | traits
        return self.through([PlaneStep(kernel, parameters, self.layout, **traits)])

    def through(self, steps: Sequence[Step]) -> Pending:
        """The image after these steps, repeated and applied to colour as the options ask."""
        repeated = (*steps,) * self.iterations
        axis = self.outer_layout.channel_axis
        if self.color != "intensity" or axis is None:
            return self.pending.then(*repeated)
        channels = self.outer_layout.shape[axis]
        return self.pending.then(IntensityStep(repeated, axis, channels, self.pending.dtype))
