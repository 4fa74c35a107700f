"""A PDF as one picture for each page that holds a scan."""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pikepdf

from ..._engine import Box, slices
from ..._kernels import Array
from ..limits import check_decodable, check_plausible
from ..picture import (
    Document,
    OnlyFiguresError,
    Pages,
    Picture,
    Samples,
    UnreadableError,
)
from ..raw_metadata import PdfPages, RawMetadata, Storage
from ..units import Spacing
from ..views import View
from .content import entry_of, painted_on
from .decoding import decoded, is_deep
from .marks import LOST_RECORD, is_altered, page_recipes
from .scans import NO_SCAN, NoScanError, Scan, colors_in, family_of, scan_of
from .sharing import with_parts_cut

_BEST_RATIO = 50_000
_POINTS_PER_INCH = 72
_DAMAGED_CONTENT, _FIGURE = "damaged content", "no scan, but a figure"
#: An image that covers less than the first share may be a figure. Beside typeset print, one that
#: covers less than the second is taken for one.
_SURELY_A_SCAN, _SURELY_A_FIGURE = 0.85, 0.5
#: Letters may be drawn as outlines. A frame or a ground takes fewer drawings than this.
_MANY_DRAWINGS = 20
#: On a scan of paper, at least the first share of the pixels is within the second of the paper.
_LEAST_PAPER, _PAPER_RANGE = 0.45, 0.15
#: Common programs write these faults, and nothing is lost by them.
_HARMLESS = re.compile(
    "has offset 0|reported number of objects|carriage return only|extraneous white"
)
_ENCRYPTED = (
    "it is encrypted; open it in a PDF program with its password, and save a copy without "
    "encryption."
)
#: What pikepdf, PDFium and our own arithmetic raise on a page that breaks the rules.
_PAGE_ERRORS = (
    pikepdf.PdfError,
    pikepdf.DataDecodingError,
    struct.error,
    zlib.error,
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


def _is_cut_short(path: Path) -> bool:
    """qpdf says nothing if it finds the end of an earlier version in the last kilobyte."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2048, 0))
        return bool(re.search(rb"\d \d+ obj", file.read().rpartition(b"%%EOF")[2]))


def repairs_of(pdf: pikepdf.Pdf) -> str:
    """Return the first fault that qpdf has worked around, or nothing. It reads all objects."""
    for _ in pdf.objects:
        pass
    found = [text.rpartition(": ")[2] for text in pdf.get_warnings() if not _HARMLESS.search(text)]
    found += ["it ends in the middle of an update"] * _is_cut_short(Path(pdf.filename))
    return next((text for text in found if text != "file is damaged"), "".join(found[:1]))


@lru_cache(maxsize=1)
def _last_scan(path: Path, stamp: tuple[int, int], number: int, is_part: bool) -> Array:
    """A page is read for its defaults, for its result, and to see whether it has changed."""
    with opened(path, stamp) as pdf:
        try:
            return decoded(pdf.pages[number], scan_of(pdf.pages[number], pdf, is_part))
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
    is_part: bool

    def read(self, box: Box) -> Array:
        return _last_scan(self.path, self.stamp, self.number, self.is_part)[slices(box)].copy()


def page_list(numbers: list[int]) -> str:
    """Return the pages, which are counted from 0, as in "pages 1, 4 to 6"."""
    runs = np.split(np.add(numbers, 1), np.flatnonzero(np.diff(numbers) != 1) + 1)
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    shown = ", ".join(parts[:12]) + (" and more" if parts[12:] else "")
    return f"pages {shown}" if numbers[1:] else f"page {shown}"


def _profile(page: pikepdf.Page, scan: Scan) -> bytes:
    space = scan.tagged_space
    if space is None and scan.is_plain:  # A page may say what its device colors mean.
        name = family_of(scan.toned_image.get("/ColorSpace")).replace("Device", "Default")
        space = entry_of(page.obj.get("/Resources", {}), "/ColorSpace", f"/{name.lstrip('/')}")
    return space[1].read_bytes() if family_of(space) == "/ICCBased" else b""


def _loses_bits(scan: Scan) -> bool:
    images = [layer.image for layer in scan.layers if layer.image is not None]
    return any(own.get("/BitsPerComponent", 0) > 8 for own in images) and not is_deep(scan)


def _picture(
    path: Path,
    page: pikepdf.Page,
    number: int,
    scan: Scan,
    recipe: str | None,
    parts: frozenset[int],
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
    data = ScanPixels(path, stamp, number, shape, dtype, bool(scan.whole))
    return Picture(
        data,
        "YXS"[: len(shape)],
        name=f"page {number + 1}",
        spacing={axis: Spacing(1 / float(f"{count:.5g}"), "in") for axis, count in dots},
        samples=Samples("rgb" if scan.kind == "rgb" else "grey"),
        recipe=recipe,
        icc_profile=_profile(page, scan),
        is_as_made=not is_altered(page),
        storage=Storage(
            "plain", "group4" if scan.kind == "bool" else "deflate", scan.kind != "bool"
        ),
        raw_metadata=RawMetadata(pdf=PdfPages(path, stamp, (number,), (data,), parts)),
    )


def _changes(scan: Scan) -> list[str]:
    """Return how the picture differs from what the file stores."""
    spaces = [own.image.get("/ColorSpace") for own in scan.layers if own.image is not None]
    spaces = [space[1] if family_of(space) == "/Indexed" else space for space in spaces]
    is_device = all(family_of(x) in ("/DeviceGray", "/DeviceRGB", "None") for x in spaces)
    changes = ["read as one flat image"] * (not scan.is_plain)
    changes += ["read as the part of a shared scan that the crop box shows"] * bool(scan.whole)
    if family_of(scan.tagged_space).startswith("/Cal"):
        changes.append("its calibration of colors is kept only in a PDF")
    if any(colors_in(space) == 4 for space in spaces):
        return [*changes, "read as RGB, and not as CMYK"]
    is_converted = not is_device and scan.tagged_space is None and scan.kind != "bool"
    return changes + ["its colors are converted to sRGB"] * is_converted


def holds_scans(path: Path) -> bool:
    """Return False only for a sound PDF with no scan, as a damaged one must get its message."""
    try:
        with opened(path) as pdf:
            return any(found not in (NO_SCAN, _FIGURE) for found in scans_in(pdf)) or bool(
                repairs_of(pdf)
            )
    except (OSError, *_PAGE_ERRORS):
        return True


def _scan_or_reason(page: pikepdf.Page, pdf: pikepdf.Pdf) -> Scan | str:
    try:
        scan = scan_of(page, pdf)
    except NoScanError as error:
        return str(error)
    except _PAGE_ERRORS:
        return _DAMAGED_CONTENT
    return scan if min(scan.shape) > 0 else "an empty image"


def _shows_paper(page: pikepdf.Page, scan: Scan) -> bool:
    try:
        pixels = decoded(page, scan)
    except _PAGE_ERRORS:  # It is reported when the scan is read.
        return True
    step = max(scan.shape) // 300 + 1
    grey = np.atleast_3d(pixels[::step, ::step]).mean(axis=2)
    paper = np.percentile(grey, 80)
    return bool(np.mean(abs(grey - paper) <= _PAPER_RANGE * paper) >= _LEAST_PAPER)


def _is_typeset(page: pikepdf.Page, pdf: pikepdf.Pdf) -> bool:
    shown = [own for own in painted_on(page, pdf) if own.is_visible]
    drawings = sum(own.kind == "drawing" for own in shown)
    return any(own.letters for own in shown) or drawings > _MANY_DRAWINGS


def scans_in(pdf: pikepdf.Pdf) -> list[Scan | str]:
    """Return each page's scan, or else why it has none that can be filtered."""
    found = [_scan_or_reason(page, pdf) for page in pdf.pages]
    pairs = list(zip(pdf.pages, found, strict=True))
    is_typeset = cache(lambda: any(_is_typeset(page, pdf) for page, own in pairs if own == NO_SCAN))
    for number, (page, scan) in enumerate(pairs):
        if isinstance(scan, Scan) and scan.cover < _SURELY_A_SCAN:
            has_print = _is_typeset(page, pdf)
            if (has_print and scan.cover < _SURELY_A_FIGURE) or (
                scan.kind != "bool" and (has_print or is_typeset()) and not _shows_paper(page, scan)
            ):
                found[number] = _FIGURE
    return found


def read(path: Path) -> Document:
    pictures, kept, changed = [], defaultdict(list), defaultdict(list)
    with opened(path) as pdf:
        recipes, shallow = page_recipes(pdf), []
        scans = with_parts_cut(pdf, scans_in(pdf))
        parts = frozenset(n for n, own in enumerate(scans) if isinstance(own, Scan) and own.whole)
        for number, (page, scan) in enumerate(zip(pdf.pages, scans, strict=True)):
            if isinstance(scan, str):
                kept[scan].append(number)
                continue
            picture = _picture(path, page, number, scan, recipes[number], parts)
            shallow += [number] * _loses_bits(scan)
            pictures.append(replace(picture, pages=Pages((number,), len(pdf.pages))))
            for change in _changes(scan):
                changed[change].append(number)
        repair = repairs_of(pdf)
    reasons = {reason: f"{page_list(numbers)} ({reason})" for reason, numbers in kept.items()}
    if not pictures and repair:
        raise ValueError(repair)
    if not pictures:
        cause = "; ".join(reasons.values()) or "it has no pages"
        raise (OnlyFiguresError if _FIGURE in reasons else UnreadableError)(
            f"it has no scan that can be filtered: {cause}. Export its pages as images."
        )
    remarks = [f"not filtered: {reasons.pop(own)}" for own in (NO_SCAN, _FIGURE) if own in reasons]
    remarks += [f"{page_list(numbers)}: {change}" for change, numbers in changed.items()]
    warnings = [
        f"Not filtered: {reason}. To filter such a page, export it as an image."
        for reason in reasons.values()
    ]
    if moved := [number for number, own in enumerate(recipes) if own == LOST_RECORD]:
        warnings.append(
            f"The earlier steps of {page_list(moved)} are not known, as another program has moved "
            "pages of a result. To avoid filtering twice, start from the raw file."
        )
    if repair:
        warnings.append(
            f"The PDF is damaged ({repair}), so pages or parts of them may be missing. Copy it "
            "again from its source."
        )
    damage = repair or reasons.get(_DAMAGED_CONTENT, "")
    unread = [f"all but 8 bits of {page_list(shallow)}"] if shallow else []
    return Document(pictures, unread=unread, remarks=remarks, warnings=warnings, damage=damage)
