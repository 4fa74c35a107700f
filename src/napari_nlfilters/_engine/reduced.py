"""Images with fewer samples than their source: projections and binned images."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType

import numpy as np

from .._kernels import Array, DType, Kernels, cpu, portable
from .backends import Processor, choose
from .blocks import Box, boxes, is_cupy, shifted, slices, whole
from .borders import kernel_dtype
from .pending import Pending, PortableComposite, Progress, counter, read_only
from .spec import Grid, GridAxis, same_grid
from .threads import run_all, thread_count
from .tiling import cut, parts_of

#: How many samples of the source are read at a time, and how many of the result are built up.
_SLAB_SAMPLES, _RESULT_SAMPLES = 2**24, 2**22
#: A median needs all planes at once. The more it may hold, the fewer times it reads a file.
_MEDIAN_BYTES = 2**28
_MOST_PLANES = 4096
#: The samples of the result that a thread takes at a time, or else those of the source.
_PIECE_SAMPLES, _SOURCE_PIECE_SAMPLES = 2**18, 2**20


def _cut_up(shape: tuple[int, ...], margins: list[float], samples: float) -> list[Box]:
    return [next(boxes(part)) for part in parts_of(whole(shape), margins, max(samples, 1))]


@dataclass(frozen=True, eq=False)
class _Reduced(PortableComposite):
    parts: tuple[Pending]
    result_dtype: DType

    @property
    def dtype(self) -> DType:
        return self.result_dtype

    @cached_property
    def _margins(self) -> list[float]:
        return self.parts[0].margins()

    def choice(self) -> Processor:
        """Reducing takes less time than a copy to the GPU, so it stays where the samples are."""
        image = self.parts[0]
        return choose((), image.original, image.backend, image.xp is not np)

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        shape = [stop - start for start, stop in box]
        if not self.choice().on_gpu:
            self._fill(out := np.empty(shape, self.dtype), box, cpu, progress)
            return xp.asarray(out)
        from .._kernels import cuda
        from .gpu.memory import workspace

        out = xp.empty(shape, self.dtype)
        with workspace():
            self._fill(out, box, cuda, progress)
        return out

    def _fill(self, out: Array, box: Box, kernels: Kernels, progress: Progress | None) -> None:
        raise NotImplementedError

    def _fetch(self, box: Box, kernels: Kernels, advance: Callable[[int], None]) -> Array:
        image = self.parts[0]
        samples = read_only(image, box, lambda *_: advance(0), kernels.xp)
        if kernels is cpu:
            return samples.astype(image.dtype, copy=False)
        from .._kernels import cuda

        return cuda.widened(samples)

    def _pieces(self, shape: tuple[int, ...], samples: float, kernels: Kernels) -> list[Box]:
        # Long rows, as each costs NumPy a call of its inner loop.
        margins = [0.0] * (len(shape) - 1) + [1e9]
        return _cut_up(shape, margins, samples if kernels is cpu else math.inf)


def _each(work: Callable[[Box], None], pieces: list[Box], advance: Callable[[int], None]) -> None:
    def run(piece: Box) -> int:
        with np.errstate(all="ignore"):
            work(piece)
        return 0

    run_all(run, pieces, min(thread_count(), len(pieces)), advance)


def _stored(store: Callable[[Array], None], out: Array, kernels: Kernels) -> None:
    """Let `store` fill an array of its backend, and bring that into `out`."""
    if kernels is cpu:
        store(out)
        return
    from .._kernels import cuda

    is_widened = out.dtype == np.float32
    store(result := kernels.xp.empty(out.shape, float if is_widened else out.dtype))
    if is_widened:
        wide, result = result, kernels.xp.empty(out.shape, out.dtype)
        cuda.narrow(wide, result)
    out[...] = result if is_cupy(out) else result.get()


@dataclass(frozen=True, eq=False)
class Projected(_Reduced):
    method: portable.Projection
    axis: int
    #: How many planes become one. With None all do, and the axis goes.
    group: int | None

    @property
    def _size(self) -> int:
        return self.group or self.parts[0].shape[self.axis]

    @property
    def grid(self) -> Grid:
        axes = same_grid(self.parts[0].ndim)
        own = () if self.group is None else (GridAxis(self.axis, self.group),)
        return (*axes[: self.axis], *own, *axes[self.axis + 1 :])

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = self.parts[0].shape
        return tuple(lengths[axis or 0] // step for axis, step, _ in self.grid)

    def _fill(self, out: Array, box: Box, kernels: Kernels, progress: Progress | None) -> None:
        axis, image = self.axis, self.parts[0]
        kept = box if self.group else (*box[:axis], (0, 1), *box[axis:])
        out = out.reshape([stop - start for start, stop in kept])
        advance, margins = counter(progress, out.size * self._size), self._margins
        samples = _RESULT_SAMPLES
        if self.method == "median":
            samples = min(samples, _MEDIAN_BYTES // image.dtype.itemsize // self._size)
            margins = [
                min(margin, length) for margin, length in zip(margins, image.shape, strict=True)
            ]
        # Several groups are taken together only while one slab holds them.
        plane = out.size // out.shape[axis]
        groups = _SLAB_SAMPLES // (self._size * self._cost(kept)) if plane <= samples else 1
        for span in cut(
            ((0, out.shape[axis]),), max(groups, 1) if self._size <= _MOST_PLANES else 1
        ):
            one = (*out.shape[:axis], 1, *out.shape[axis + 1 :])
            for part in _cut_up(one, margins, samples):
                part = (*part[:axis], span, *part[axis + 1 :])
                project = self._median if self.method == "median" else self._accumulate
                project(shifted(part, kept), out[slices(part)], kernels, advance)

    def _cost(self, box: Box) -> int:
        """Return how many samples the source has to hold to give one plane of this box."""
        image = self.parts[0]
        sides = zip(box, self._margins, image.shape, strict=True)
        held = [int(min(stop - start + margin, length)) for (start, stop), margin, length in sides]
        return math.prod(held) // held[self.axis]

    def _slabs(self, box: Box, kernels: Kernels, advance: Callable[[int], None]) -> Iterator[Array]:
        """Yield the source of a box of the result. A first axis runs through each group."""
        axis, size, image = self.axis, self._size, self.parts[0]
        first, last = box[axis]
        most = min(max(_SLAB_SAMPLES // self._cost(box), 1), _MOST_PLANES)
        if isinstance(image.source, np.ndarray) and not image.steps and kernels is cpu:
            most = _MOST_PLANES  # A slab is only a view.
        if last - first > 1 or self._margins[axis] == math.inf:
            most = (last - first) * size
        for span in cut(((first * size, last * size),), most):
            slab = self._fetch((*box[:axis], span, *box[axis + 1 :]), kernels, advance)
            shape = (*slab.shape[:axis], last - first, -1, *slab.shape[axis + 1 :])
            yield kernels.xp.moveaxis(slab.reshape(shape), axis + 1, 0)
            advance(slab.size)

    def _accumulate(
        self, box: Box, out: Array, kernels: Kernels, advance: Callable[[int], None]
    ) -> None:
        is_along_rows = self.axis == out.ndim - 1
        samples = _SOURCE_PIECE_SAMPLES / self._size if is_along_rows else _PIECE_SAMPLES
        pieces = self._pieces(out.shape, samples, kernels)
        states = {piece: portable.Accumulator(kernels.xp, self.method) for piece in pieces}
        taken = 0

        def add(piece: Box) -> None:
            planes = slab[:, *slices(piece)]
            if taken < self._size:
                states[piece].add(planes)
            else:
                _stored(partial(states.pop(piece).finish, planes), out[slices(piece)], kernels)

        for slab in self._slabs(box, kernels, advance):
            taken += slab.shape[0]
            _each(add, pieces, advance)

    def _median(
        self, box: Box, out: Array, kernels: Kernels, advance: Callable[[int], None]
    ) -> None:
        planes, taken = None, 0
        for slab in self._slabs(box, kernels, advance):
            if slab.shape[0] == self._size:
                planes = slab
                continue
            if planes is None:
                planes = kernels.xp.empty((self._size, *out.shape), slab.dtype)
            planes[taken : taken + slab.shape[0]] = slab
            taken += slab.shape[0]

        def select(piece: Box) -> None:
            def store(target: Array) -> None:
                assert planes is not None
                own = planes[:, *slices(piece)]
                portable.median_of_planes(kernels, own, target, kernel_dtype(own.dtype))

            _stored(store, out[slices(piece)], kernels)

        _each(select, self._pieces(out.shape, _SOURCE_PIECE_SAMPLES / self._size, kernels), advance)


@dataclass(frozen=True, eq=False)
class Binned(_Reduced):
    #: One for each axis.
    factors: tuple[int, ...]
    is_mean: bool

    @property
    def grid(self) -> Grid:
        return tuple(GridAxis(*pair) for pair in enumerate(self.factors))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(n // f for n, f in zip(self.parts[0].shape, self.factors, strict=True))

    def _source_box(self, box: Box) -> Box:
        return tuple((a * f, b * f) for (a, b), f in zip(box, self.factors, strict=True))

    def _fill(self, out: Array, box: Box, kernels: Kernels, progress: Progress | None) -> None:
        count, advance = math.prod(self.factors), counter(progress, out.size)
        for part in _cut_up(out.shape, self._margins, _SLAB_SAMPLES / count):
            samples = self._fetch(self._source_box(shifted(part, box)), kernels, advance)
            self._bin(samples, out[slices(part)], kernels, advance)
            advance(out[slices(part)].size)

    def _bin(
        self, samples: Array, out: Array, kernels: Kernels, advance: Callable[[int], None]
    ) -> None:
        def bin_piece(piece: Box) -> None:
            def store(target: Array) -> None:
                own = samples[slices(self._source_box(piece))]
                portable.bin_blocks(kernels.xp, own, target, self.factors, self.is_mean)

            _stored(store, out[slices(piece)], kernels)

        most = _SOURCE_PIECE_SAMPLES / math.prod(self.factors)
        _each(bin_piece, self._pieces(out.shape, most, kernels), advance)
