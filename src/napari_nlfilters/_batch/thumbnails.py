"""Small pictures of a plane before and after, and of the residual."""

from __future__ import annotations

import numpy as np

from .._kernels import Array, ValueBounds
from .outcomes import Thumbnails

#: The longer side of a thumbnail is at most this long.
SIDE = 160
_TAIL = 0.002
# Blue, white and red, as napari shows a residual.
_DIVERGING = np.stack(
    [
        np.interp(np.arange(256), (0, 127.5, 255), levels)
        for levels in ((33, 247, 178), (102, 247, 24), (172, 247, 43))
    ],
    axis=-1,
).astype(np.uint8)


def _limits(values: Array) -> ValueBounds:
    known = np.sort(values[np.isfinite(values)])
    if not known.size:
        return 0.0, 1.0
    skipped = int(_TAIL * known.size)
    low, high = known[skipped], known[-1 - skipped]
    return (float(low), float(high)) if low < high else (float(known[0]), float(known[-1]))


def _levels(values: Array, limits: ValueBounds) -> Array:
    low, high = limits
    shades = (values - low) * (255 / (high - low)) if high > low else values * 0 + 127.5
    return np.fmin(np.fmax(shades, 0), 255).astype(np.uint8)


def _in_color(levels: Array) -> Array:
    return levels if levels.ndim == 3 else levels[..., None]


def _caption(title: str, limits: ValueBounds) -> str:
    low, high = (f"{value:.0f}" if abs(value) >= 1e3 else f"{value:.3g}" for value in limits)
    return f"{title}, {low} to {high}"


def thumbnails(before: Array, after: Array, has_residual: bool = True) -> Thumbnails:
    """The planes are (y, x) or (y, x, 3) floats, and are small already."""
    from imagecodecs import jpeg8_encode

    own, new = _limits(before), _limits(after)
    both = min(own[0], new[0]), max(own[1], new[1])
    # One scale shows a change of brightness, unless it would make one of the two flat.
    if min(own[1] - own[0], new[1] - new[0]) > (both[1] - both[0]) / 3:
        own = new = both
    panels = [_in_color(_levels(before, own)), _in_color(_levels(after, new))]
    captions = [_caption("before", own), _caption("after", new)]
    if has_residual and before.shape == after.shape:
        errors = before - after if before.ndim == 2 else (before - after).mean(axis=-1)
        low, high = _limits(errors)
        # An offset that was taken off would otherwise color all of it alike.
        reach = max(-low, high)
        limits = (-reach, reach) if low <= 0 <= high else (low, high)
        panels.append(_DIVERGING.take(_levels(errors, limits), axis=0))
        captions.append(_caption("residual", limits))
    height, width = np.max([panel.shape[:2] for panel in panels], axis=0)
    sheet = np.zeros((height, width * len(panels), 3), np.uint8)
    for number, panel in enumerate(panels):
        sheet[: len(panel), number * width :][:, : panel.shape[1]] = panel
    return Thumbnails(bytes(jpeg8_encode(sheet, level=70)), captions)
