"""What operations of several families are made of."""

from __future__ import annotations

from collections.abc import Callable

from .._declaring import Family, Input, reduction_cost, selection_cost
from .._engine import CombinedStep, PageResult, PageStep, Pending, Repeated, Step
from .._kernels import Array, Window, cpu, portable as kernels

#: Two modules declare operations of this family.
SMOOTHING = Family("Edge-preserving smoothing", "smooths")
RESHAPING = Family("Projection, binning and cropping", "smooths", is_comparable=False)
PAGES = Family(
    "Scanned pages", "adjusts", is_comparable=False, is_measured=False, checks_pages=True
)
#: Why they lack these options.
PLANE_OPTIONS = dict.fromkeys(("footprint", "mode", "cval"), "it fits itself to whole planes")
PAGE_OPTIONS = PLANE_OPTIONS | {"color": "it looks at all colors of a page together"}


def median_step(image: Input, window: Window) -> Step:
    return image.step(
        kernels.median, {"window": window}, cost=selection_cost(window), streamed=cpu.stream_median
    )


def extreme_step(image: Input, window: Window, greatest: bool) -> Step:
    parameters = {"window": window, "greatest": greatest}
    return image.step(
        kernels.extreme, parameters, cost=reduction_cost(window), streamed=cpu.stream_extreme
    )


def opening_steps(image: Input, window: Window, closes: bool) -> tuple[Step, ...]:
    """As in SciPy, the maximum takes the window turned by half a turn."""
    return tuple(
        extreme_step(image, window.turned if greatest else window, greatest)
        for greatest in (closes, not closes)
    )


def combined(
    image: Input, steps: tuple[Step, ...], combine: Callable[[Array, Array, Array], None]
) -> Pending:
    return image.through([CombinedStep(steps, combine, image.layout, image.dtype)])


def check_flat(image: Input) -> None:
    count = len(image.layout.axes)
    if count != min(image.pending.ndim, 2):
        raise ValueError(
            f"axes got {count} axes, but {image.operation} works on planes; give two. Other axes "
            "are done plane by plane."
        )


def on_pages(
    image: Input, kernel: Callable[..., PageResult], mask: Repeated | None = None
) -> Pending:
    check_flat(image)
    step = PageStep(kernel, {}, image.layout, image.dtype, mask=mask)
    image.page_log = step.log
    return image.pending.then(step)
