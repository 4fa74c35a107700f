"""Windows from a radius and a footprint."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._engine import Layout
from .._kernels import Array, Triple, Window, triple

FOOTPRINTS = ("square", "disk", "imagej", "cross")
MAX_RADIUS = 4095
MAX_WINDOW_SAMPLES = 2**18
MAX_SEPARABLE_SAMPLES = 2**22


def check_window_size(name: str, sides: Sequence[int], limit: int = MAX_WINDOW_SAMPLES) -> None:
    if math.prod(sides) > limit or max(sides) > 2 * MAX_RADIUS + 1:
        flat, deep = (int((limit ** (1 / axes) - 1) / 2) for axes in (2, 3))
        raise ValueError(
            f"{name} gives a window of {' × '.join(map(str, sides))}. The limit is {limit:,} "
            f"samples: a radius of {MAX_RADIUS} in 1-D, {flat} in 2-D and {deep} in 3-D. For "
            "more, shrink the image first."
        )


@lru_cache(maxsize=32)
def named_window(name: str, radii: Triple) -> Window:
    if name == "square":
        return Window.box(radii)
    steps = np.ix_(*(np.arange(-radius, radius + 1) for radius in radii))
    if name == "cross":
        return Window(sum(step != 0 for step in steps) <= 1, radii)
    # An ellipsoid, in integers so that no rounding decides a pixel on the rim.
    scale = math.prod(radius**2 for radius in radii if radius)
    distance = sum(
        step**2 * (scale // max(r, 1) ** 2) for step, r in zip(steps, radii, strict=True)
    )
    extra = int(name == "imagej")
    inside = distance <= scale + extra * scale // max(*radii, 1) ** 2
    is_round = set(radii) <= {0, max(radii)}
    return Window(inside, radii, max(radii) ** 2 + extra if is_round else None)


def _imagej_limit(radius: float) -> int:
    """The greatest d² in ImageJ's window. Two ranges of radii keep its earliest versions' sizes."""
    return 4 if 1.5 <= radius < 1.75 else 9 if 2.5 <= radius < 2.85 else int(radius**2) + 1


def fractional_reach(radii: Sequence[float]) -> list[int]:
    rim = math.sqrt(_imagej_limit(max(radii))) / max(radii)
    return [int(radius * rim + 1e-9) for radius in radii]


@lru_cache(maxsize=32)
def fractional_window(radii: tuple[float, ...]) -> Window:
    """ImageJ's window for the largest of (z, y, x), squeezed along the axes that have less."""
    limit, reach = _imagej_limit(max(radii)), triple(fractional_reach(radii))
    steps = np.ix_(*(np.arange(-side, side + 1) for side in reach))
    distance = sum((s * max(radii) / (r or 1)) ** 2 for s, r in zip(steps, radii, strict=True))
    is_round = set(radii) <= {0, max(radii)}
    return Window(distance <= limit + 1e-6, reach, limit if is_round else None)


def array_window(name: str, members: Any, layout: Layout) -> Window:
    """The window of an array's non-zero elements, anchored as in SciPy."""
    check_window_size(name, members.shape)
    footprint: Array = layout.embed(members != 0)
    if not footprint.any():
        raise ValueError(f"{name} is all zeros; give at least one element that is not.")
    return Window(footprint, layout.radii([side // 2 for side in members.shape]))


def distance_weights(window: Window, center_weight: float) -> Array:
    """1 / distance for each member of the window."""
    distances = np.linalg.norm(window.steps, axis=1)
    return np.where(distances > 0, 1 / np.maximum(distances, 1), center_weight)


def binomial_weights(axes: int) -> Array:
    """The default for a `weights` parameter: 1, 2, 1 along each axis."""
    return math.prod(np.ix_(*[np.array([1.0, 2.0, 1.0])] * axes))


def shrunk(count: int, size: int) -> Array:
    """A count in a full window, in proportion for each number of samples that may be left."""
    return (count * np.arange(size + 1) // size).astype(np.int32)
