"""What the steps that run other steps have in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import DType
from .blocks import Box, Region, boxes
from .steps import Runner, Step
from .threads import run_all
from .tiling import parts_of

_PIECE_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class NestedStep:
    steps: tuple[Step, ...]

    def inner_dtype(self, given: DType) -> DType:
        """What its steps are given, if it is given this."""
        return given


def leaves(steps: Sequence[Step]) -> Iterator[Any]:
    """The steps that run a kernel."""
    for step in steps:
        yield from leaves(step.steps) if isinstance(step, NestedStep) else [step]


def in_pieces(work: Callable[[Box], None], region: Region, runner: Runner) -> None:
    """For work on whole arrays, whose temporaries should stay in the cache."""

    def run(box: Box) -> int:
        with np.errstate(all="ignore"):
            work(box)
        return 0

    # Long rows, as each costs NumPy a call of its inner loop.
    margins = [0] * (len(region) - 1) + [1]
    parts = parts_of(region, margins, math.inf if runner.on_device else _PIECE_SAMPLES)
    pieces = (next(boxes(part)) for part in parts)
    run_all(run, pieces, min(runner.threads, len(parts)), runner.advance)
