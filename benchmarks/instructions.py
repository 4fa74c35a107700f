"""The PTX instructions that the GPU kernels run for each pixel, as tests/emulator counts them.

The counts need no GPU, and are the same in every run. They are not times.
"""

from __future__ import annotations

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from skimage import data, transform

import napari_nlfilters as nl
from napari_nlfilters import _engine

from .measuring import heading, row, verdict

SIDE = 256


class Case(NamedTuple):
    call: Callable[..., Any]
    most_instructions: int
    selects: bool = True


CASES = {
    "median 3×3": Case(partial(nl.median, radius=1), 130),
    "median 5×5": Case(partial(nl.median, radius=2), 400),
    "median 15×15": Case(partial(nl.median, radius=7), 5000),
    "round median, radius 15": Case(partial(nl.median, radius=15, footprint="imagej"), 8000),
    "round median, radius 31": Case(partial(nl.median, radius=31, footprint="imagej"), 12000),
    "Gaussian, σ 2": Case(partial(nl.gaussian, sigma=2), 300, False),
    "mean, radius 15": Case(partial(nl.mean, radius=15), 250, False),
}
MOST_LAUNCHES = 3
#: The emulated device, and the type.
COLUMNS = {
    "uint16, sm_90": (0, "uint16"),
    "uint16, sm_75": (1, "uint16"),
    "float32": (0, "float32"),
}


def _counts(case: Case) -> Iterator[tuple[float, float, int]]:
    """For each column: the instructions a pixel, those on float64, and the launches."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import emulator

    runtime = emulator.install()
    import cupy

    scene = transform.resize(data.camera()[100:164, 200:264], (SIDE, SIDE))
    noisy = (scene + np.random.default_rng(0).normal(0, 0.05, scene.shape)).clip(0, 1)
    for device, dtype in COLUMNS.values():
        with cupy.cuda.Device(device):
            resident = cupy.asarray(image := (noisy * 65535).astype(dtype))
            case.call(resident[:8, :8]).get()  # The first call checks itself.
            runtime.launches.clear()
            found = case.call(resident).get()
        assert _engine.agree(found, case.call(image, backend="cpu"), case.selects)
        assert not runtime.faults, runtime.faults
        counts = [(own.instructions, own.float64_instructions) for own in runtime.launches]
        yield *np.sum(counts, axis=0) / image.size, len(counts)


def _all_counts(name: str) -> list[tuple[float, float, int]]:
    return list(_counts(CASES[name]))


def run() -> None:
    if sys.platform != "linux":
        print("\nNo counts of instructions: the emulator needs Linux.")
        return
    columns = *COLUMNS, "limit on uint16", "on float64", "launches"
    heading(f"PTX instructions for each pixel of {SIDE}²", "case", *columns)
    # The emulator takes the place of the GPU for good, so it gets a process of its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        for name, counts in zip(CASES, process.map(_all_counts, CASES), strict=True):
            instructions, in_float64, launches = zip(*counts, strict=True)
            limit = CASES[name].most_instructions
            row(
                name,
                *(f"{own:,.0f}" for own in instructions),
                verdict(name, max(instructions[:2]) <= limit, f"{limit:,}"),
                verdict(f"float64 in {name}", not any(in_float64), f"{max(in_float64):.0f}"),
                verdict(f"launches of {name}", launches[0] <= MOST_LAUNCHES, launches[0]),
            )
