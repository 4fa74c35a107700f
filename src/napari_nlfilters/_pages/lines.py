"""Finding the lines of print among a page's marks, and their angle."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from .._kernels import Array
from .components import Components

_WIDEST_ANGLE, _COARSE_STEP = 20.0, 0.25
_COARSE_POINTS, _FINE_POINTS, _FEWEST_LETTERS = 12_000, 60_000, 8
#: Lines of print make the sharpness at their angle this many times the usual one.
_LEAST_CONTRAST = 5.2
#: With this, there is no need to look for lines that run downwards.
_CLEAR_CONTRAST = 14
#: The ink's own projection must stand out by this much too, which that of a dot screen does not.
_LEAST_BANDING = 1.8


def _sharpness(ys: Array, xs: Array, angle: float, blur: float, coarse: float) -> float:
    """Return how much the points gather on lines at this angle."""
    turn = math.radians(angle)
    heights = (ys * math.cos(turn) + xs * math.sin(turn)) * (2 / blur)
    counts = np.bincount((heights - heights.min()).astype(np.intp)).astype(np.float32)
    counts = ndimage.gaussian_filter1d(np.pad(counts, 8), 2, mode="constant")
    steps = counts - ndimage.uniform_filter1d(counts, 1 + 2 * round(coarse / blur), mode="constant")
    return float(steps @ steps)


def _edge_points(letters: Array, most: int) -> tuple[Array, Array]:
    """Return places on the letters' upper and lower edges.

    They are scattered within their pixels, or else the pixels' own rows would favor the angle 0.
    """
    ys, xs = np.nonzero(letters[1:] != letters[:-1])
    rng = np.random.default_rng(0)
    chosen = np.sort(rng.permutation(len(ys))[:most])
    return ys[chosen] + rng.random(len(chosen)), xs[chosen] + rng.random(len(chosen))


def _lines_in(letters: Array, size: float, points: int) -> tuple[float, float]:
    """Return the rough angle of the lines, and by how much it stands out."""
    ys, xs = _edge_points(letters, points)
    if not ys.size:
        return 0.0, 0.0
    angles = np.arange(-_WIDEST_ANGLE, _WIDEST_ANGLE + _COARSE_STEP, _COARSE_STEP)
    blur = max(size / 8, 1)
    found = np.array([_sharpness(ys, xs, angle, blur, size) for angle in angles])
    best = found.argmax()
    is_inside = 0 < best < len(angles) - 1
    return angles[best], is_inside * found[best] / np.median(found)


def _banding(letters: Array, angle: float, size: float) -> float:
    """Return how much more the letters form bands at this angle than at others."""
    ys, xs = np.nonzero(letters)
    step = len(ys) // _COARSE_POINTS + 1
    turns = 0, -45, -30, -15, 15, 30, 45
    own, *others = (
        _sharpness(ys[::step], xs[::step], angle + turn, size / 3, 1.5 * size) for turn in turns
    )
    return own / max(float(np.median(others)), 1e-9)


def line_angle(marks: Components, roughly: bool = False) -> float | None:
    """Return the angle of the lines of print in degrees, or None if there are none."""
    if np.count_nonzero(marks.are_letters) < _FEWEST_LETTERS:
        return None
    letters, size = np.zeros(marks.shape, bool), marks.letter_size
    letters[marks.pixels(marks.are_letters)] = True
    points = _COARSE_POINTS // (1 + roughly)
    # A page may lie on its side, and some scripts run downwards.
    best: tuple[float, float, Array | None] = _LEAST_CONTRAST, 0.0, None
    for view in (letters, np.rot90(letters)):
        angle, contrast = _lines_in(view, size, points) if best[0] < _CLEAR_CONTRAST else (0.0, 0.0)
        if contrast > best[0] and _banding(view, angle, size) > _LEAST_BANDING:
            best = contrast, angle, view
    _, angle, lines = best
    if lines is None or roughly:
        return None if lines is None else float(angle)
    ys, xs = _edge_points(lines, _FINE_POINTS)
    for step in (_COARSE_STEP / 4, _COARSE_STEP / 20):
        angles = angle + step * np.arange(-6, 7)
        blur = max(size / 20, 0.8)
        angle = angles[np.argmax([_sharpness(ys, xs, own, blur, size) for own in angles])]
    return round(float(angle), 3) + 0.0
