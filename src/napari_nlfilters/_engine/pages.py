"""Whole planes with all their colors at once, as the work on a scanned page needs them.

A page is a `Plane` with the axes (y, x, color). Only red, green and blue count as the colors of
one page. Any other channel is a page of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._kernels import Array, Plane, assign, cpu
from .blocks import Block, Box, boxes
from .layout import Layout
from .page_log import PageLog, PageResult
from .pending import Pending, read_only
from .planes import PlaneStep, whole_plane
from .second_images import Repeated
from .steps import Runner
from .threads import thread_count


def page_axes(layout: Layout) -> list[int]:
    if layout.channel_axis is not None and layout.channels == 3:
        return [*sorted(layout.axes), layout.channel_axis]
    return sorted(layout.axes)


def _as_page(part: Array, layout: Layout) -> Array:
    """Return a view with the axes (y, x, color). A line becomes a page with one row."""
    axes = page_axes(layout)
    page = np.moveaxis(part, axes, range(-len(axes), 0))[(0,) * (part.ndim - len(axes))]
    page = page if layout.channel_axis in axes else page[..., None]
    return page if page.ndim == 3 else page[None]


def _page_in(part: Array, box: Box, layout: Layout, runner: Runner) -> Plane | None:
    """Return None for an alpha channel, and for a page that has no sample."""
    samples, axis = _as_page(part, layout)[..., :3], layout.channel_axis
    if not samples.size or (axis is not None and box[axis][0] >= layout.channels):
        return None
    plane = whole_plane(samples.astype(samples.dtype.newbyteorder("="), copy=False), runner)
    return plane if plane.valid is None or plane.valid.any() else None


def _read_page(image: Pending, layout: Layout, box: Box) -> Plane | None:
    return _page_in(read_only(image, box), box, layout, Runner(cpu, thread_count(), lambda _: None))


def pages_of(image: Pending, layout: Layout) -> list[Callable[[], Plane | None]]:
    """Return a function for each page, in C order, that reads it."""
    spans = (
        [(0, length)] if axis in page_axes(layout) else [(n, n + 1) for n in range(length)]
        for axis, length in enumerate(image.shape)
    )
    return [partial(_read_page, image, layout, box) for box in itertools.product(*spans)]


@dataclass(frozen=True, eq=False)
class PageStep(PlaneStep):
    """Its kernel gets a page and returns a `PageResult`."""

    on_gpu: bool = False
    #: A second image, which the kernel gets after the page.
    mask: Repeated | None = None
    log: PageLog = field(default_factory=PageLog)

    @property
    def whole_axes(self) -> list[int]:
        return page_axes(self.layout)

    def _compute(self, source: Block, out: Block, runner: Runner, box: Box) -> int:
        region, axes = tuple((span,) for span in box), self.whole_axes
        wanted = tuple(out.region[a] if a in axes else own for a, own in enumerate(region))
        is_whole = wanted == region
        result = Block(out.view(box), region) if is_whole else runner.block(region, self.dtype)
        self._fill(source.view(box), result.data, box, runner)
        for part in () if is_whole else boxes(wanted):
            out.view(part)[...] = result.view(part)
        return int(result.data.size)

    def _fill(self, given: Array, out: Array, box: Box, runner: Runner) -> None:
        layout = self.layout
        if (page := _page_in(given, box, layout, runner)) is None:
            out[...] = given
            return
        masks = [] if self.mask is None else [_as_page(self.mask.read(box, None), layout)[..., :3]]
        with np.errstate(all="ignore"):
            found: PageResult = self.kernel(page, *masks)
        self.log.add(box, page.samples, found)
        result = found.colors
        given, out = _as_page(given, layout), _as_page(out, layout)

        def store(rows: slice) -> None:
            for color in range(page.samples.shape[2]):  # This is faster than broadcasting.
                assign(out[rows, :, color], result[rows, :, min(color, result.shape[2] - 1)])

        page.each(store, page.strips)
        if page.valid is not None:
            np.copyto(out[..., :3], page.samples, where=~page.valid)
        out[..., 3:] = given[..., 3:]
