"""An image that is described but not yet computed, and the computing of any part of it."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from .._kernels import Array, DType, cpu, on_host
from .backends import Backend, Processor, choose, fall_back
from .blocks import Block, Box, Region, Span, boxes, device_of, is_cupy, region_shape, slices, whole
from .spec import Grid, GridAxis, composed, names_on_grid, same_grid
from .steps import Runner, Step, regions_along, run_steps, work_along
from .threads import thread_count
from .tiled import TiledStep
from .tiling import parts_of

Progress: TypeAlias = Callable[[int, int], object]

# Several steps pass a block of at most this size from one to the next, which bounds memory.
_BLOCK_BYTES = 36 * 2**20


def share_of(progress: Progress | None, number: int, count: int) -> Progress | None:
    """The callback for one of `count` equal parts of some work."""
    if progress is None:
        return None
    return lambda done, total: progress(1000 * number + 1000 * done // max(total, 1), 1000 * count)


class Composite:
    """A source that is computed from other pending images."""

    parts: tuple[Pending, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parts[0].shape

    @property
    def dtype(self) -> DType:
        return self.parts[0].dtype

    @property
    def grid(self) -> Grid:
        """How it lies on its parts. By default their axes are its last ones."""
        own = self.parts[0].ndim
        return (GridAxis(None),) * (len(self.shape) - own) + same_grid(own)

    @property
    def whole_axes(self) -> Sequence[int]:
        """Along these, any part costs as much as all of it."""
        return ()

    def choice(self) -> Processor:
        return self.parts[0].choice()

    def read(self, box: Box, progress: Progress | None) -> Array:
        raise NotImplementedError

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        """As `read`, but as an array of NumPy or of CuPy."""
        return xp.asarray(self.read(box, progress))


class PortableComposite(Composite):
    """One whose samples need not pass through the host."""

    def read(self, box: Box, progress: Progress | None) -> Array:
        return self.read_as(np, box, progress)

    def read_as(self, xp: ModuleType, box: Box, progress: Progress | None) -> Array:
        raise NotImplementedError


def refuse_mask(array: Any, name: str, module: str = "np.ma") -> None:
    if hasattr(array, "mask") and isinstance(array, np.ndarray):
        raise TypeError(
            f"{name} got a masked array; mark its gaps with "
            f"{module}.filled(image.astype(float), np.nan)."
        )


def unmasked(chunk: Any) -> Array:
    """As a NumPy array. A lazy array need not say beforehand that its chunks have masks."""
    refuse_mask(chunk, "image")
    return on_host(chunk)


def is_lazy(array: Any) -> bool:
    """Whether it is Dask, Zarr or another chunked store, whose samples cost something to read."""
    return (
        hasattr(array, "chunks") and hasattr(array, "dtype") and not isinstance(array, np.ndarray)
    )


@dataclass(frozen=True, eq=False)
class Pending:
    #: Anything with a shape, a dtype and slicing.
    source: Any
    steps: tuple[Step, ...] = ()
    backend: Backend = "auto"
    #: Names for the axes, if the image has any.
    axis_names: tuple[Any, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, self.source.shape))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> DType:
        return self.steps[-1].dtype if self.steps else np.dtype(self.source.dtype).newbyteorder("=")

    def then(self, *steps: Step) -> Pending:
        return Pending(self.source, self.steps + steps, self.backend, self.axis_names)

    def made_into(self, composite: Composite, new_name: str = "") -> Pending:
        """Return a composite of this image as an image. A new axis gets the `new_name`."""
        names = names_on_grid(self.axis_names, composite.grid, new_name)
        return Pending(composite, (), self.backend, names)

    def grid_on(self, base: Pending | None = None) -> Grid:
        """Return how it lies on an image that it is computed from, by default the original."""
        if not isinstance(self.source, Composite) or (base and self.source is base.source):
            return same_grid(self.ndim)
        return composed(self.source.grid, self.source.parts[0].grid_on(base))

    @property
    def original(self) -> Any:
        """The array that everything is computed from."""
        return self.source.parts[0].original if isinstance(self.source, Composite) else self.source

    def __getitem__(self, index: tuple[slice | int, ...]) -> Array:
        """Compute a part, given as one slice or integer for each of the first axes."""
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        picked = [range(length)[part] for part, length in zip(index, self.shape, strict=True)]
        box = [(p, p + 1) if isinstance(p, int) else _extent(p) for p in picked]
        return self.read(box)[tuple(0 if isinstance(p, int) else np.s_[:: p.step] for p in picked)]

    @property
    def xp(self) -> ModuleType:
        """CuPy if the original lies on a GPU, and else NumPy."""
        return np if device_of(self.original) is None else sys.modules["cupy"]

    def compute(self, progress: Progress | None = None) -> Array:
        """All of the result, where the original lies."""
        return self.read_as(self.xp, next(boxes(whole(self.shape))), progress)

    def read(self, box: Sequence[Span], progress: Progress | None = None) -> Array:
        """A new NumPy array with that part of the result, one (start, stop) per axis."""
        return self.read_as(np, box, progress)

    def read_as(
        self, xp: ModuleType, box: Sequence[Span], progress: Progress | None = None
    ) -> Array:
        """As `read`, but as an array of NumPy, or of the image's own `xp`."""
        region = tuple((span,) for span in box)
        shape = region_shape(region)
        with device_of(self.original) or nullcontext():
            if 0 not in shape and not self.steps and isinstance(self.source, Composite):
                return self.source.read_as(xp, tuple(box), progress)
            out = Block(xp.empty(shape, self.dtype), region)
            if out.data.size and self.steps:
                self._fill(out, progress)
            elif out.data.size:
                out.fill_from(self._input_for(region, xp=xp))
            return out.data

    def can_fill(self, target: Array) -> bool:
        """Whether the result can be computed straight into this NumPy array."""
        is_alike = (target.shape, target.dtype) == (self.shape, self.dtype) and target.flags.carray
        is_apart = self._is_in_memory and not np.may_share_memory(target, self.source)
        return is_alike and is_apart and bool(self.steps)

    def fill(self, target: Array) -> None:
        self._fill(Block(target, whole(self.shape)), None)

    def choice(self) -> Processor:
        """Which processor computes it, and why."""
        if not self.steps and isinstance(self.source, Composite):
            return self.source.choice()
        return choose(self.steps, self.source, self.backend, self.xp is not np)

    def _fill(self, out: Block, progress: Progress | None) -> None:
        if self.choice().on_gpu:
            self._fill_on_gpu(out, progress)
        elif is_cupy(out.data):
            out.data.set(replace(self, backend="cpu").read(next(boxes(out.region)), progress))
        else:
            self._fill_on_cpu(out, progress)

    def _fill_on_gpu(self, out: Block, progress: Progress | None) -> None:
        from .gpu.parts import PartRun

        advance, caller, xp = counter(progress, out.data.size), threading.get_ident(), self.xp

        def beat(*_: int) -> None:
            if threading.get_ident() == caller:  # Only the caller's thread may report.
                advance(0)

        fetch, dtype = partial(self._input_for, progress=beat, xp=xp), np.dtype(self.source.dtype)
        job = PartRun(self.steps, dtype, xp is not np, fetch, self.margins, out, advance)
        for part, fault in job.run():
            box = next(boxes(part))
            result = replace(self, backend="cpu").read(box)  # It raises if the data is at fault.
            fall_back(self.backend, fault)
            out.view(box)[...] = xp.asarray(result) if is_cupy(out.data) else result
            advance(result.size)

    def _fill_on_cpu(self, out: Block, progress: Progress | None) -> None:
        parts = self._parts(out.region)
        total = sum(work_along(self.steps, part) for part in parts) if progress else 0
        # Computing the source is taken for half of the work, as nothing says how long it takes.
        is_computed = progress is not None and isinstance(self.source, Composite)
        runner = Runner(cpu, thread_count(), counter(progress, 2 * total if is_computed else total))
        for part in parts:
            target = Block(out.view(next(boxes(part))), part)
            reading = _Share(runner.advance, work_along(self.steps, part) if is_computed else 0)
            source = self._input_for(part, reading if is_computed else None)
            if is_computed:
                reading(1, 1)
            run_steps(self.steps, source, target, runner)

    def margins(self) -> list[float]:
        """How many more samples than it gives each axis reads; infinite where it reads all."""
        if isinstance(self.source, Composite):
            inner = [part.margins() for part in self.source.parts]
            deepest = [
                0.0 if axis is None else max(margins[axis] for margins in inner) / step
                for axis, step, _ in self.source.grid
            ]
            own = Pending(np.broadcast_to(0, self.shape), self.steps).margins()
            for axis in self.source.whole_axes:
                deepest[axis] = math.inf
            return [a + b for a, b in zip(deepest, own, strict=True)]
        middle = tuple(((n // 2, n // 2 + 1),) for n in self.shape)
        needed = region_shape(regions_along(self.steps, middle)[0])
        return [math.inf if 1 < n == m else m - 1 for m, n in zip(needed, self.shape, strict=True)]

    def _parts(self, region: Region) -> list[Region]:
        shape = region_shape(region)
        first = self.steps[0]
        is_direct = len(self.steps) == 1 and isinstance(first, TiledStep) and not first.others
        if math.prod(shape) * 8 <= _BLOCK_BYTES or (is_direct and self._is_in_memory):
            return [region]
        itemsize = max(step.dtype.itemsize for step in self.steps)
        return parts_of(region, self.margins(), _BLOCK_BYTES // max(itemsize, 4))

    @property
    def _is_in_memory(self) -> bool:
        return isinstance(self.source, np.ndarray)

    def _input_for(
        self, wanted: Region, progress: Progress | None = None, xp: ModuleType = np
    ) -> Block:
        # A GPU gets only the part, as it may convert or search all that it is given.
        if isinstance(self.source, xp.ndarray) and (xp is np or wanted == whole(self.shape)):
            return Block(self.source, whole(self.shape))
        region = regions_along(self.steps, wanted)[0]
        if all(len(spans) == 1 for spans in region):
            return Block(self._fetch(next(boxes(region)), progress, xp), region)
        block = Block(xp.empty(region_shape(region), self.source.dtype), region)
        for box in boxes(region):
            block.view(box)[...] = self._fetch(box, progress, xp)
        return block

    def _fetch(self, box: Box, progress: Progress | None, xp: ModuleType) -> Array:
        if isinstance(self.source, Composite):
            return self.source.read_as(xp, box, progress)
        part = self.source[slices(box)]
        part = part.compute() if hasattr(part, "dask") else part
        return unmasked(part) if xp is np else xp.asarray(part)


def read_only(
    image: Pending, box: Box, progress: Progress | None = None, xp: ModuleType = np
) -> Array:
    """Part of an image as an array of `xp`; a view where it can be one."""
    if xp is not np and device_of(image.original) != xp.cuda.Device():
        return xp.asarray(read_only(image, box, progress).astype(image.dtype, copy=False))
    if not image.steps and isinstance(image.source, xp.ndarray):
        return image.source[slices(box)]
    return image.read_as(xp, box, progress)


@dataclass
class _Share:
    """A progress callback whose whole course counts as `amount` of some larger work."""

    advance: Callable[[int], None]
    amount: int
    reported: int = 0

    def __call__(self, done: int, total: int) -> None:
        reached = max(self.amount * done // max(total, 1), self.reported)
        self.advance(reached - self.reported)
        self.reported = reached


def counter(progress: Progress | None, total: int) -> Callable[[int], None]:
    """Reports the start, and gives a function that reports each further amount."""
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if progress is not None:
            progress(done, total)

    advance(0)
    return advance


def _extent(indices: range) -> Span:
    return (min(indices[0], indices[-1]), max(indices[0], indices[-1]) + 1) if indices else (0, 0)
