"""The command ``info``: the versions, the backends, and the check of a GPU.

It also runs as a module, with the check, on a server that has neither Typer nor Rich.
"""

from __future__ import annotations

import sys
import time
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from .. import __version__, _engine
from .._catalogue import find_operation, operations
from .._engine import INSTALL_HINT, device_status, leaves, thread_count, to_pending
from .._kernels import SELECTING, Array
from .._recipes import ImageWithSpec, plan
from ..recipe import Recipe

#: Beside each operation's defaults, steps that take the other kernels.
_OTHERS: tuple[dict[str, Any], ...] = (
    {"op": "median", "radius": 7, "footprint": "imagej"},
    {"op": "median", "radius": 8, "mode": "ignore"},
    {"op": "mean", "radius": 7, "mode": "ignore"},
)


class InfoRow(NamedTuple):
    name: str
    #: None for an operation that stays on the CPU.
    is_right: bool | None
    text: str


def _image(side: int) -> Array:
    y, x = np.indices((side, side))
    return (
        np.random.default_rng(0).poisson(900 + 600 * np.sin(y / 13) * np.sin(x / 17)).astype("u2")
    )


def _timed(recipe: Recipe, image: Array, backend: Any) -> tuple[Array, float]:
    recipe(image, backend=backend)  # It compiles.
    start = time.perf_counter()
    return recipe(image, backend=backend), 1000 * (time.perf_counter() - start)


def _finding(step: dict[str, Any], image: Array) -> InfoRow:
    name = step["op"] + (f", radius {step['radius']}" if "radius" in step else "")
    planned = plan(Recipe([step]), ImageWithSpec.of_array(to_pending(image)))
    recipe = Recipe(planned.resolved)
    kernels = list(leaves(planned.result.steps))
    if not all(leaf.on_gpu for leaf in kernels):
        return InfoRow(name, None, "stays on the CPU")
    try:
        found, on_gpu = _timed(recipe, image, "gpu")
    except ValueError as error:
        return InfoRow(name, False, f"FAILS: {error}")
    expected, on_cpu = _timed(recipe, image, "cpu")
    selects = find_operation(step["op"]).effect(step) == "selects"
    is_exact = all(leaf.kernel in SELECTING for leaf in kernels) if kernels else selects
    gap, is_right = (
        abs(found.astype(float) - expected).max(),
        _engine.agree(found, expected, is_exact),
    )
    verdict = "equal" if not gap else f"{'agrees' if is_right else 'DIFFERS'}, by up to {gap:.3g}"
    return InfoRow(name, is_right, f"CPU {on_cpu:7.1f} ms   GPU {on_gpu:7.1f} ms   {verdict}")


def _say(text: str) -> None:
    print(text, flush=True)


def _check_operations() -> bool:
    side = _engine.TEST_SIDE // 2
    _say(f"On {side}×{side} uint16, with the copies. The first run compiles every kernel.")
    image, wrong = _image(side), []
    defaults = [own.example for own in map(find_operation, operations()) if not own.needs_frames]
    for step in (*defaults, *_OTHERS):
        name, is_right, text = _finding(step, image)
        _say(f"{name:38}{text}")
        if is_right is False:
            wrong.append(name)
    if wrong:
        _say(f"Not right on the GPU: {'; '.join(wrong)}.")
    return not wrong


def _measure_again() -> bool:
    rates = _engine.rates(measure_again=True)
    _say(f"Error: {rates}." if isinstance(rates, str) else rates.summary())
    return not isinstance(rates, str)


def _version(package: str) -> str:
    return next((own.version for own in metadata.distributions(name=package)), "is not installed")


def report(check: bool) -> bool:
    """Print the report, and return whether all is well."""
    status = device_status()
    _say(f"napari-nlfilters {__version__}\nPython {sys.version.split()[0]}")
    for package in ("napari", "numpy", "numba", "dask", "zarr", "tifffile"):
        _say(f"{package} {_version(package)}")
    _say(f"CPU backend: {thread_count()} threads")
    _say(f"GPU backend: {status.reason}." + ("" if status.on_gpu else f" {INSTALL_HINT}"))
    if not check:
        return True
    if not status.on_gpu:
        _say("There is no GPU to check.")
        return False
    if is_well := _check_operations() and _measure_again():
        _say("All is well.")
    return is_well


if __name__ == "__main__":
    sys.exit(not report(check=True))
