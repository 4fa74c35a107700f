"""Cuts the work for a GPU into parts that fit its memory, and runs them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import cupy

from ..._kernels import DType, cuda
from ..blocks import Block, Region, boxes, is_cupy, region_shape
from ..steps import Step, regions_along, run_steps
from ..threads import run_all, thread_count
from ..tiling import parts_of, split
from . import memory
from .costs import cost_of
from .lanes import borrowed_lane
from .tiles import RUNNER

# Room for a tile, its mask, and the float64 planes that the hungriest kernels make of it.
_BYTES_PER_SAMPLE = 96
# For all parts that are on the card at a time. Up to the least, it is not asked what is free.
_MOST_SAMPLES, _UNASKED_SAMPLES = 2**25, 2**22
# A part is not cut below this when the memory runs out.
_LEAST_SAMPLES = 2**12
# What a multiprocessor does in about half a second. A part takes no more, to keep Cancel prompt.
_INSTRUCTIONS_A_PART = 2e10
# The Python around a part takes as long as the bus does for about 2 MB.
_LEAST_PART_BYTES, _USUAL_PART_BYTES = 2 * 2**20, 8 * 2**20
_MOST_LANES = 8
# A part grows until its margins add no more than this share.
_MARGIN_SHARE = 0.25
# Whole rows are copied fastest.
_ROW_PENALTY = 256


def in_one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


def run_part(steps: Sequence[Step], source: Block, out: Block) -> None:
    """Each of the two may be on the host. All steps and iterations stay on the device."""
    with memory.workspace():
        if is_cupy(source.data):
            result = out if is_cupy(out.data) else RUNNER.block(out.region, out.data.dtype)
            run_steps(steps, source, result, RUNNER)
            if result is not out:
                out.data[...] = result.data.get()
            return
        with borrowed_lane() as lane:
            result = RUNNER.block(out.region, out.data.dtype)
            run_steps(
                steps, lane.upload(source, regions_along(steps, out.region)[0]), result, RUNNER
            )
            lane.download(result.data, out.data)


@dataclass
class PartRun:
    """Fills `out`, which may be on the device only if the source is."""

    steps: Sequence[Step]
    #: The source's type, and whether `fetch` gives it on the device.
    dtype: DType
    is_resident: bool
    #: Gives a block with all that a part needs. Several threads call it, but one at a time.
    fetch: Callable[[Region], Block]
    margins: Callable[[], Sequence[float]]
    out: Block
    advance: Callable[[int], None]
    _too_large: list[Region] = field(default_factory=list)
    _failed: list[tuple[Region, str]] = field(default_factory=list)

    def run(self) -> list[tuple[Region, str]]:
        """Return the parts that the GPU could not do, each with the fault that it met."""
        try:
            parts, lanes = self._plan()
            if not self.is_resident:  # The lanes would not wait for a second image on the device.
                cupy.cuda.get_current_stream().synchronize()
        except cupy.cuda.runtime.CUDARuntimeError as error:  # After some, it refuses every call.
            return [(self.out.region, _failure(error))]
        with memory.workspace():
            while parts:
                self._run_parts(parts, lanes)
                parts, lanes = list(self._smaller_parts()), 1
        return self._failed

    def _plan(self) -> tuple[list[Region], int]:
        """Return the parts, and how many of them run at a time."""
        region, total, itemsize = self.out.region, self.out.data.size, self.dtype.itemsize
        room = _MOST_SAMPLES
        if total > _UNASKED_SAMPLES:
            room = min(room, memory.free_bytes() // _BYTES_PER_SAMPLE)
        instructions, in_float64 = cost_of(self.steps, self.dtype)
        prompt = (
            cuda.card().multiprocessors * _INSTRUCTIONS_A_PART / (instructions + 16 * in_float64)
        )
        most = max(min(room, prompt), _LEAST_SAMPLES)
        lanes = 1 if self.is_resident else min(max(thread_count(), 2), _MOST_LANES)
        share = min(max(total * itemsize / lanes, _LEAST_PART_BYTES), _USUAL_PART_BYTES) / itemsize
        samples = min(_MOST_SAMPLES / 4 if self.is_resident else share, most)
        if total <= samples:
            return [region], 1

        margins = self.margins()
        weights = [*margins[:-1], margins[-1] + _ROW_PENALTY]
        while True:
            sides = split(region_shape(region), weights, samples)
            read = math.prod(
                s + (m if m < math.inf else 0) for s, m in zip(sides, margins, strict=True)
            )
            if samples >= most or read <= (1 + _MARGIN_SHARE) * math.prod(sides):
                return parts_of(region, weights, samples), max(min(lanes, int(room // read)), 1)
            samples = min(2 * samples, most)

    def _run_parts(self, parts: list[Region], lanes: int) -> None:
        device = cupy.cuda.runtime.getDevice()

        def fetched(part: Region) -> tuple[Region, Block]:
            with cupy.cuda.Device(device):  # Each thread has its own current device.
                return part, self.fetch(part)

        def run(item: tuple[Region, Block]) -> int:
            part, source = item
            out = Block(self.out.view(next(boxes(part))), part)
            if self._failed:
                self._failed.append((part, self._failed[0][1]))
                return 0
            try:
                with cupy.cuda.Device(device):
                    run_part(self.steps, source, out)
                    if len(parts) > 1 and self.is_resident:  # Or else Cancel would come too late.
                        cupy.cuda.get_current_stream().synchronize()
            except cupy.cuda.memory.OutOfMemoryError:
                self._too_large.append(part)
            except Exception as error:  # CuPy and the libraries under it have many kinds.
                self._failed.append((part, _failure(error)))
            else:
                return out.data.size
            return 0

        run_all(run, map(fetched, parts), min(lanes, len(parts)), self.advance)

    def _smaller_parts(self) -> Iterator[Region]:
        """Cut up the parts for which the memory ran out."""
        if self._too_large:
            memory.make_room()
        while self._too_large:
            size = math.prod(region_shape(part := self._too_large.pop()))
            smaller = parts_of(part, self.margins(), size / 4)
            if size > _LEAST_SAMPLES and len(smaller) > 1:
                yield from smaller
            else:
                self._failed.append((part, "the GPU is out of memory"))


def _failure(error: Exception) -> str:
    return f"the GPU failed ({in_one_line(error)})"
