"""What the engine asks of one step of a computation, and what it gives it to run with."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from numpy.typing import DTypeLike

from .._kernels import DType, Kernels
from .blocks import Block, Region, region_shape

#: Parameters by name: those of a kernel, of an operation, or of a recipe's step.
Arguments: TypeAlias = dict[str, Any]


class PerChannel(tuple[Any, ...]):
    """A parameter with one value for each channel."""


def map_channels(function: Callable[[float], float], value: Any) -> Any:
    return PerChannel(map(function, value)) if isinstance(value, PerChannel) else function(value)


def for_channel(parameters: Arguments, channel: int) -> Arguments:
    return {k: v[channel] if isinstance(v, PerChannel) else v for k, v in parameters.items()}


@dataclass(frozen=True)
class Runner:
    kernels: Kernels
    threads: int
    #: Told how many more samples are done.
    advance: Callable[[int], None]
    #: A GPU's own way to run a `TiledStep` from one block into another.
    run_tiled: Callable[[Any, Block, Block], None] | None = None

    @property
    def on_device(self) -> bool:
        return self.run_tiled is not None

    def block(self, region: Region, dtype: DTypeLike) -> Block:
        return Block(self.kernels.xp.empty(region_shape(region), dtype), region)


class Step(Protocol):
    @property
    def dtype(self) -> DType:
        """The type of its result."""

    def needs(self, wanted: Region) -> Region:
        """The input that this part of the result depends on."""

    def work(self, wanted: Region) -> int:
        """The sum of what `run` reports to the runner."""

    def run(self, source: Block, out: Block, runner: Runner) -> None:
        """Fill `out`; `source` holds at least what it needs."""


def regions_along(steps: Sequence[Step], wanted: Region) -> list[Region]:
    """The region of the input, then of each step's result, on the way to `wanted`."""
    regions = [wanted]
    for step in reversed(steps):
        regions.append(step.needs(regions[-1]))
    return regions[::-1]


def work_along(steps: Sequence[Step], wanted: Region) -> int:
    regions = regions_along(steps, wanted)[1:]
    return sum(step.work(region) for step, region in zip(steps, regions, strict=True))


def run_steps(steps: Sequence[Step], source: Block, out: Block, runner: Runner) -> None:
    """Each step extends the image's true border anew, so a part equals that part of the whole."""
    regions = regions_along(steps[1:], out.region)
    for step, region in zip(steps[:-1], regions, strict=False):
        result = runner.block(region, step.dtype)
        step.run(source, result, runner)
        source = result
    steps[-1].run(source, out, runner)
