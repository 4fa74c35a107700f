"""Pictures of a page with its doubtful ink marked, for a report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from .._engine import Rectangle
from .._kernels import Array
from .._recipes import PageDoubt
from .outcomes import MarkedPage, Thumbnails

#: The side of each of the four panels.
_SIDE = 420
_OUTLINE, _GROUND = (255, 0, 200), (128, 128, 128)
#: A close view shows at least this share of the page.
_CLOSEST = 0.12


def _panel(page: Array, view: Rectangle, places: Sequence[Rectangle]) -> Image.Image:
    step = max(max(view.bottom - view.top, view.right - view.left) // (3 * _SIDE), 1)
    part = np.nan_to_num(page[view.slices][::step, ::step].astype(np.float32))
    white = 255 if page.dtype == np.uint8 else float(np.nanmax(page[::8, ::8])) or 1
    levels = (part * (255 / white)).clip(0, 255).astype(np.uint8)
    picture = Image.fromarray(np.broadcast_to(levels, (*levels.shape[:2], 3)))
    scale = _SIDE / max(picture.size)
    size = [max(round(side * scale), 1) for side in picture.size]
    picture, scale = picture.resize((size[0], size[1]), Image.Resampling.BICUBIC), scale / step
    for top, left, bottom, right in np.subtract(places, view[:2] * 2) * scale if places else ():
        corners = max(left - 2, 0), max(top - 2, 0), max(right + 1, 0), max(bottom + 1, 0)
        ImageDraw.Draw(picture).rectangle(corners, outline=_OUTLINE, width=2)
    return picture


def marked_page(doubt: PageDoubt, before: Array, after: Array) -> MarkedPage:
    """The pages have the axes (y, x, color)."""
    from imagecodecs import jpeg8_encode

    views, captions = [Rectangle(0, 0, *before.shape[:2])], ["before this step", "after it"]
    if doubt.places:
        largest = max(doubt.places, key=lambda place: place.area)
        views.append(largest.scaled(1, _CLOSEST / 2 * max(before.shape), before.shape))
        captions += ["closer, before", "closer, after"]
    panels = [_panel(page, view, doubt.places) for view in views for page in (before, after)]
    sheet = Image.new("RGB", (_SIDE * len(panels), max(own.height for own in panels)), _GROUND)
    for number, panel in enumerate(panels):
        sheet.paste(panel, (number * _SIDE + (_SIDE - panel.width) // 2, 0))
    jpeg = bytes(jpeg8_encode(np.asarray(sheet), level=75))
    return MarkedPage(str(doubt.remark), Thumbnails(jpeg, captions))
