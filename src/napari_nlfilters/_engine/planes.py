"""A step that needs all of each plane or volume, as transforms and histograms do."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._kernels import (
    Array,
    DType,
    Plane,
    assign,
    cpu,
)
from .blocks import Block, Box, Region, boxes, region_shape, with_spans
from .layout import Layout
from .missing import find_missing
from .small_filters import filtered
from .steps import Arguments, Runner, for_channel
from .threads import run_all
from .tiling import cut

# Larger planes are done one at a time, each by all threads, as a plane needs several copies.
_SHARED_SAMPLES = 2**21
_STRIP_SAMPLES = 2**18


def _each(runner: Runner, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    results: list[Any] = [None] * len(items)

    def run(number: int) -> int:
        with np.errstate(all="ignore"):
            results[number] = work(items[number])
        return 0

    run_all(run, range(len(items)), min(runner.threads, len(items)), runner.advance)
    return results


def whole_plane(samples: Array, runner: Runner | None = None) -> Plane:
    """By default for the calling thread alone."""
    runner = runner or Runner(cpu, 1, lambda _: None)
    missing, rows = find_missing(samples, True, runner.kernels.xp), samples.shape[0]
    height = rows if runner.on_device else max(_STRIP_SAMPLES * rows // samples.size, 1)
    strips = [slice(*span) for span in cut(((0, rows),), height)]
    valid, each = None if missing is None else ~missing, partial(_each, runner)
    return Plane(samples, valid, runner.kernels, strips, runner.threads, each, filtered)


@dataclass(frozen=True, eq=False)
class PlaneStep:
    kernel: Callable[..., Any]
    parameters: Arguments
    layout: Layout
    dtype: DType
    on_gpu: bool = True

    @property
    def whole_axes(self) -> Sequence[int]:
        return self.layout.axes

    def needs(self, wanted: Region) -> Region:
        for axis in self.whole_axes:
            wanted = with_spans(wanted, axis, (0, self.layout.shape[axis]))
        return wanted

    def work(self, wanted: Region) -> int:
        return math.prod(region_shape(self.needs(wanted)))

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        axes = self.whole_axes
        planes = tuple(
            spans if axis in axes else (*cut(spans, 1),)
            for axis, spans in enumerate(self.needs(out.region))
        )
        size, count = math.prod(self.layout.shape[a] for a in axes), math.prod(map(len, planes))
        threads = max(1, min(runner.threads, count, _SHARED_SAMPLES // size))
        # Only the caller's thread may report.
        inner = runner if threads == 1 else replace(runner, threads=1, advance=lambda _: None)
        run_all(partial(self._compute, source, out, inner), boxes(planes), threads, runner.advance)

    def _compute(self, source: Block, out: Block, runner: Runner, box: Box) -> int:
        layout, xp, axes = self.layout, runner.kernels.xp, sorted(self.layout.axes)
        spanned = tuple(slice(None) if a in axes else 0 for a in range(len(box)))
        plane = whole_plane(source.view(box)[spanned], runner)
        samples, valid, result = plane.samples, plane.valid, plane.samples.__getitem__
        channel = 0 if layout.channel_axis is None else box[layout.channel_axis][0]
        if channel < layout.channels and (valid is None or valid.any()):
            with np.errstate(all="ignore"):
                result = self.kernel(plane, **for_channel(self.parameters, channel))

        def store(span: tuple[int, int]) -> None:
            rows = slice(*span)
            values = result(rows)
            if valid is not None:
                values = xp.where(valid[rows], values, samples[rows])
            wanted = (out.region[a] if a in axes else (own,) for a, own in enumerate(box))
            for part in boxes(with_spans(tuple(wanted), axes[0], span)):
                within = (slice(None), *(slice(*part[axis]) for axis in axes[1:]))
                assign(out.view(part)[spanned], values[within])

        plane.each(store, cut(out.region[axes[0]], plane.strips[-1].stop - plane.strips[-1].start))
        return samples.size
