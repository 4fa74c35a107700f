"""A PDF as one picture for each page that holds a scan."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pikepdf

from ..._engine import Box, slices
from ..._kernels import Array
from ..limits import check_decodable, check_plausible
from ..picture import RECIPE_KEY, Document, Pages, Picture, Samples, UnreadableError
from ..raw_metadata import PdfPages, RawMetadata, Storage
from ..units import Spacing
from ..views import View
from .content import entry_of
from .decoding import decoded, is_deep
from .scans import NoScanError, Scan, colors_in, scan_of

_BEST_RATIO = 50_000
_POINTS_PER_INCH = 72
_ENCRYPTED = (
    "it is encrypted; open it in a PDF program with its password, and save a copy without "
    "encryption."
)
#: What pikepdf, PDFium and our own arithmetic raise on a page that breaks the rules.
_PAGE_ERRORS = (
    pikepdf.PdfError,
    *(
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        SyntaxError,
        TypeError,
        ValueError,
    ),
)


def stamp_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def opened(path: Path, stamp: tuple[int, int] | None = None) -> pikepdf.Pdf:
    """With a `stamp`, the file must still be the one that had it."""
    if stamp is not None and not (path.exists() and stamp_of(path) == stamp):
        raise OSError(f"{path.name} has been changed or moved since it was opened; open it again.")
    try:
        pdf = pikepdf.open(path)
    except pikepdf.PasswordError:
        raise UnreadableError(_ENCRYPTED) from None
    if pdf.is_encrypted:  # It needs no password to be read, but a result would lose its limits.
        pdf.close()
        raise UnreadableError(_ENCRYPTED)
    return pdf


@lru_cache(maxsize=1)
def _last_scan(path: Path, stamp: tuple[int, int], number: int) -> Array:
    """A page is read for its defaults, for its result, and to see whether it has changed."""
    with opened(path, stamp) as pdf:
        try:
            return decoded(pdf.pages[number], scan_of(pdf.pages[number]))
        except _PAGE_ERRORS as error:
            raise UnreadableError(
                f"the scan on its page {number + 1} cannot be decoded ({error}); copy the file "
                "again from its source."
            ) from error


@dataclass(eq=False)
class ScanPixels(View):
    path: Path
    stamp: tuple[int, int]
    number: int
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]

    def read(self, box: Box) -> Array:
        return _last_scan(self.path, self.stamp, self.number)[slices(box)].copy()


def page_list(numbers: list[int]) -> str:
    """Return the pages, which are counted from 0, as in "pages 1, 4 to 6"."""
    runs = np.split(np.add(numbers, 1), np.flatnonzero(np.diff(numbers) != 1) + 1)
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    shown = ", ".join(parts[:12]) + (" and more" if parts[12:] else "")
    return f"pages {shown}" if numbers[1:] else f"page {shown}"


def _picture(
    path: Path, page: pikepdf.Page, number: int, scan: Scan, recipe: str | None
) -> Picture:
    shape, stamp = (*scan.shape, 3) if scan.kind == "rgb" else scan.shape, stamp_of(path)
    dtype = np.dtype(bool if scan.kind == "bool" else np.uint16 if is_deep(scan) else np.uint8)
    sizes = [int(x.image.Width) * int(x.image.Height) for x in scan.layers if x.image is not None]
    check_decodable(max([math.prod(shape) * dtype.itemsize, *sizes]))
    check_plausible(max([math.prod(scan.shape), *sizes]) / 8, stamp[0], _BEST_RATIO)
    inches = (
        np.hypot(*scan.placement[:2, :2].T) * float(page.obj.get("/UserUnit", 1)) / _POINTS_PER_INCH
    )
    dots = zip("XY", np.array(scan.shape[::-1]) / inches, strict=True)
    data = ScanPixels(path, stamp, number, shape, dtype)
    return Picture(
        data,
        "YXS"[: len(shape)],
        name=f"page {number + 1}",
        spacing={axis: Spacing(1 / float(f"{count:.5g}"), "in") for axis, count in dots},
        samples=Samples("rgb" if scan.kind == "rgb" else "grey"),
        recipe=recipe,
        storage=Storage(
            "plain", "group4" if scan.kind == "bool" else "deflate", scan.kind != "bool"
        ),
        raw_metadata=RawMetadata(pdf=PdfPages(path, stamp, (number,), (data,))),
    )


def _changes(scan: Scan) -> list[str]:
    """Return how the picture differs from what the file stores."""
    image = scan.layers[0].image
    if not scan.is_plain:
        return ["read as one flat image"]
    if image.get("/BitsPerComponent", 0) > 8 and not is_deep(scan):
        return ["read with 8 bits"]
    return ["read as RGB, and not as CMYK"] if colors_in(image.get("/ColorSpace")) == 4 else []


def holds_scans(path: Path) -> bool:
    """Return False only for a sound PDF with no scan, as a damaged one must get its message."""
    try:
        with opened(path) as pdf:
            return any(isinstance(_scan_or_reason(page), Scan) for page in pdf.pages)
    except (OSError, *_PAGE_ERRORS):
        return True


def _scan_or_reason(page: pikepdf.Page) -> Scan | str:
    try:
        scan = scan_of(page)
    except NoScanError as error:
        return str(error)
    except _PAGE_ERRORS:
        return "damaged content"
    return scan if min(scan.shape) > 0 else "an empty image"


def read(path: Path) -> Document:
    pictures, kept, changed = [], defaultdict(list), defaultdict(list)
    with opened(path) as pdf:
        recipe = entry_of(pdf.trailer, "/Info", f"/{RECIPE_KEY}")
        for number, page in enumerate(pdf.pages):
            if isinstance(scan := _scan_or_reason(page), str):
                kept[scan].append(number)
                continue
            picture = _picture(path, page, number, scan, None if recipe is None else str(recipe))
            pictures.append(replace(picture, pages=Pages((number,), len(pdf.pages))))
            for change in _changes(scan):
                changed[change].append(number)
    reasons = [f"{page_list(numbers)} ({reason})" for reason, numbers in kept.items()]
    if not pictures:
        raise UnreadableError(
            f"it has no scan that can be filtered: {'; '.join(reasons) or 'it has no pages'}. "
            "Export its pages as images."
        )
    remarks = [f"not filtered: {reason}" for reason in reasons]
    remarks += [f"{page_list(numbers)}: {change}" for change, numbers in changed.items()]
    return Document(pictures, remarks=remarks)
