"""Pages as PDFium draws them. These checks share no assumption with our reading of a page."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pikepdf
from PIL import Image
from scipy import ndimage

from ..._kernels import Array
from .content import edit_page
from .decoding import drawn
from .images import encoded, stream_of
from .scans import Placed, Scan, replacing_edits, scan_of, sheet_of

#: A page is drawn with so many pixels along its longer side.
_SIDE = 700
#: Drawings are compared as the means of squares of this side, as resampling moves sharp edges.
#: A coarse scan that was drawn to be read needs larger ones.
_BLUR = 5
#: An image that fills only a part of the old one's place may be drawn a pixel wider.
_BLUR_OF_PARTS = 15
#: In levels of 255. A smaller difference is one of rounding, and a smaller mark is grain.
_NOTICED, _MARK = 20, 50
#: What covers a square of so many pixels is no stroke of a letter.
_THICKEST_STROKE = 6


@contextmanager
def _alone(pdf: pikepdf.Pdf, page: pikepdf.Page) -> Iterator[pikepdf.Pdf]:
    """Give a copy of the page in a PDF of its own, with its layers switched as they were."""
    # Pages may share one list of images, and those of the others need not be copied.
    own = pikepdf.Page(pdf.make_indirect(page.obj.copy()))
    edit_page(pdf, own, {})
    own.obj.Contents = page.obj.Contents
    entries = {key: value for key, value in own.obj.items() if key not in ("/Type", "/Parent")}
    with pikepdf.new() as single:
        copy = single.add_blank_page()
        for key, value in single.copy_foreign(
            pdf.make_indirect(pikepdf.Dictionary(entries))
        ).items():
            copy.obj[key] = value
        if isinstance(layers := pdf.Root.get("/OCProperties"), pikepdf.Dictionary):
            single.Root.OCProperties = single.copy_foreign(pdf.make_indirect(layers.copy()))
        yield single


def _drawn(single: pikepdf.Pdf) -> Array:
    box = sheet_of(single.pages[0])
    sides = (box[2:] - box[:2])[:: 1 if int(single.pages[0].obj.get("/Rotate", 0)) % 180 else -1]
    height, width = (max(round(side), 1) for side in _SIDE * sides / sides.max())
    return drawn(single, (height, width)).astype(np.float32)


def stays_alike(pdf: pikepdf.Pdf, page: pikepdf.Page, pixels: Array, is_part: bool) -> bool:
    """Return whether the page looks the same if these pixels are put in as a result would be."""
    with _alone(pdf, page) as single:
        before, scan = _drawn(single), scan_of(single.pages[0], single, is_part)
        stored = scan.as_stored(pixels) if scan.is_plain else pixels
        image = encoded(stored, "none", scan.is_stencil, scan.kept_entries)
        edit_page(
            single, single.pages[0], replacing_edits(scan, [Placed(stream_of(single, image))])
        )
        side = _BLUR if scan.is_plain else round(_BLUR * max(2.5 * _SIDE / max(scan.shape), 1))
        side = max(side, _BLUR_OF_PARTS) if scan.insets or is_part else side
        both = [ndimage.uniform_filter(own, (side, side, 1)) for own in (before, _drawn(single))]
    # PDFium places an image only to the nearest pixel, and a part errs apart from its whole.
    reach = 5 if scan.insets or is_part else 3
    # That moves a little print over the edge at which the crop box cuts it.
    edge = min(side // 2 + reach, min(before.shape[:2]) // 4)
    inner = np.s_[edge : -edge or None, edge : -edge or None] if is_part else ...
    return all(
        (own - ndimage.maximum_filter(other, (reach, reach, 1)))[inner].max() <= _NOTICED
        for own, other in (both, both[::-1])
    )


def _drawn_with_level(pdf: pikepdf.Pdf, page: pikepdf.Page, level: int, is_part: bool) -> Array:
    """Draw the place of the scan, with one level in place of its images."""
    with _alone(pdf, page) as single:
        own = single.pages[0]
        scan, flat = (
            scan_of(own, single, is_part),
            encoded(np.full((2, 2), level, np.uint8), "none"),
        )
        edit_page(single, own, replacing_edits(scan, [Placed(stream_of(single, flat))]))
        own.obj.MediaBox = own.obj.CropBox = scan.box.tolist()
        return _drawn(single)


def _places(scan: Scan, shape: tuple[int, ...]) -> Array:
    """Return where on the page each pixel of a drawing of the scan lies."""
    down, across = np.meshgrid(*((np.arange(n) + 0.5) / n for n in shape), indexing="ij")
    return np.dstack([across, 1 - down]) @ scan.placement[:2, :2] + scan.placement[2, :2]


def hidden_part(pdf: pikepdf.Pdf, page: pikepdf.Page, scan: Scan) -> Array:
    """Return where a drawing, an annotation, a clip or the crop box hides the scan.

    Where the page looks the same with a dark scan and with a light one, the scan is hidden.
    """
    dark, light = (_drawn_with_level(pdf, page, level, bool(scan.whole)) for level in (1, 254))
    is_hidden = abs(light - dark).max(axis=2) <= _NOTICED
    places, sheet = _places(scan, is_hidden.shape), sheet_of(page)
    is_hidden |= ((places < sheet[:2]) | (places > sheet[2:])).any(axis=2)
    return ndimage.minimum_filter(is_hidden, _THICKEST_STROKE)


def marks_under(is_hidden: Array, scan: Scan, read: Callable[[], Array]) -> Array:
    """Return the places on the page at which the hidden part is not blank."""
    if not is_hidden.any():
        return np.empty((0, 2))
    pixels = read()
    grey = pixels if pixels.ndim == 2 else pixels.min(axis=2)
    white = 1 if grey.dtype == bool else np.iinfo(grey.dtype).max
    small = Image.fromarray(grey * np.float32(255 / white)).resize(
        is_hidden.shape[::-1], Image.Resampling.BOX
    )
    contrast = ndimage.morphological_gradient(np.asarray(small), 3)
    return _places(scan, is_hidden.shape)[is_hidden & (contrast > _MARK)]


def awaits_redaction(page: pikepdf.Page) -> bool:
    """Return whether it marks a part that is still to be blacked out."""
    notes: Any = page.obj.get("/Annots", ())
    return any(own is not None and own.get("/Subtype") == pikepdf.Name.Redact for own in notes)
