"""Contact sheets: each image before and after a filter, with its residual."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

_SIDE, _CAPTION, _GAP = 256, 26, 6
_COLUMNS, _ROWS = 2, 5


class Comparison(NamedTuple):
    caption: str
    before: np.ndarray
    #: None if the image was left alone.
    after: np.ndarray | None


def _plane(image: np.ndarray) -> np.ndarray:
    """Return a colour image's brightness, or a stack's middle plane."""
    values = image.astype(float)
    if values.ndim > 2 and values.shape[-1] in (3, 4):
        values = values[..., :3].mean(axis=-1)
    while values.ndim > 2:
        values = values[len(values) // 2]
    return values


def _shaded(values: np.ndarray, low: float, high: float) -> Image.Image:
    return Image.fromarray(np.uint8(255 * ((values - low) / (high - low or 1)).clip(0, 1)))


def _panels(comparison: Comparison) -> list[Image.Image]:
    """Return the part that changed most, at its own size. The residual's scale is stretched."""
    before = _plane(comparison.before)
    limits = np.percentile(before, (0.1, 99.9))
    if comparison.after is None:
        step = -(-max(before.shape) // _SIDE)
        return [_shaded(before[::step, ::step], *limits)]
    after = _plane(comparison.after)
    change = ndimage.uniform_filter((before - after) ** 2, 32)
    centre = np.unravel_index(change.argmax(), change.shape)
    starts = (
        max(min(i - _SIDE // 2, n - _SIDE), 0) for i, n in zip(centre, change.shape, strict=True)
    )
    part = tuple(slice(start, start + _SIDE) for start in starts)
    residual = (before - after)[part]
    reach = np.percentile(abs(residual), 99.5)
    pair = [_shaded(own[part], *limits) for own in (before, after)]
    return [*pair, _shaded(residual, -reach, reach)]


def write_sheets(comparisons: list[Comparison], stem: Path) -> None:
    """Write PNG files whose names start with `stem`. The filtered images come first."""
    stem.parent.mkdir(exist_ok=True)
    for stale in stem.parent.glob(f"{stem.name}-*.png"):
        stale.unlink()
    ordered = sorted(comparisons, key=lambda own: own.after is None)
    width, height, count = 3 * (_SIDE + _GAP), _SIDE + _CAPTION + _GAP, _COLUMNS * _ROWS
    for first in range(0, len(ordered), count):
        sheet = Image.new("L", (_COLUMNS * width, _ROWS * height), "white")
        for number, comparison in enumerate(ordered[first : first + count]):
            left, top = number % _COLUMNS * width, number // _COLUMNS * height
            ImageDraw.Draw(sheet).text((left, top), comparison.caption, fill="black", spacing=1)
            for place, panel in enumerate(_panels(comparison)):
                sheet.paste(panel, (left + place * (_SIDE + _GAP), top + _CAPTION))
        sheet.save(stem.with_name(f"{stem.name}-{first // count + 1}.png"))
