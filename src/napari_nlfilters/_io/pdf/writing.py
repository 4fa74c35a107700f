"""Writing pictures into the PDF that they came from, or else as the pages of a new one."""

from __future__ import annotations

import itertools
import json
import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pikepdf

from ..._engine import default_value_range, to_pending
from ..._kernels import Array
from ..._system import is_same_entry
from ..color import as_rgb
from ..keeping import Feature, WritePlan, not_among
from ..page_stacks import unpadded
from ..picture import COLOR_COUNTS, Picture, UnreadableError
from ..raster.frames import dots_of
from ..raw_metadata import Flavour, PdfPages
from ..views import full_box, read_box
from .content import Edit, Place, edit_page, entry_of
from .following import (
    followers,
    following_annotations,
    move_annotations,
    movement,
    moving_edits,
    overhang,
    turn_between,
)
from .images import Images, to_16_bits
from .layouts import layout_of
from .looks import awaits_redaction, hidden_part, marks_under, stays_alike
from .marks import MARK, set_marks
from .reading import opened, page_list, repairs_of, stamp_of
from .scans import Scan, painting, replacing_edits, scan_of
from .sharing import PART
from .stamps import Stamps

_COMPRESSIONS = (None, "deflate", "group4", "jpeg")
#: Outside these dots per inch, a pixel size is that of a subject and not that of a sheet.
_FEWEST_DOTS, _MOST_DOTS, _USUAL_DOTS = 20, 10_000, 300
_LONGEST_SIDE_POINTS = 14_400
#: A result that is so many times as large as its source gets a word on JPEG.
_NOTABLE_GROWTH = 2
#: A result is warned of if its brightest pixel has less than this share of the scan's.
_NEARLY_BLACK = 0.1
#: By a part of their XMP namespaces.
_CLAIMS = {"/pdfa/ns/id/": "PDF/A", "/pdfx/ns/id/": "PDF/X"}
_UNSIGNED = (
    "The PDF has a digital signature, which does not hold for the result. Keep the original."
)
_UNDECODED = "Not filtered, as the scan is damaged. Copy the file again from its source."
_UNLIKE = (
    "Not filtered, as the page would look different even with its unfiltered scan put back. To "
    "filter it, export it as an image."
)
_BLACKENED = "The result is black or nearly so. Look at it, and check the steps."
_NOT_MOVED = "The text layer and links were not moved, and may no longer fit. Look at the result."
_OFF_THE_PAGE = "An annotation was turned with the scan, and now reaches beyond the page."
_TURNED_UNDER = (
    "The PDF hides a part of the scan, with a box, a clip or its crop box, and the scan was "
    "turned. Check that what was hidden on purpose still is."
)
_CUT = "a shared scan was cut to the crop box, and the page does not keep what lay outside"
_UNCOVERED = (
    "The PDF hides a part of the scan, with a box, a clip or its crop box, and the result shows "
    "that part. If it was hidden on purpose, write a PDF, or do not pass the result on."
)
_WITHOUT_OVERLAYS = "The result lacks the images that lie on the scan. Write a PDF to keep them."


def _printable(given: Picture) -> Picture:
    picture = as_rgb(given)
    if not {"Y", "X"} <= set(picture.axes) or picture.dtype.name not in ("bool", "uint8", "uint16"):
        raise ValueError(
            f"PDF cannot hold {picture.dtype} with the axes {picture.axes}; convert it to uint8, "
            "or write .tif instead."
        )
    colors = COLOR_COUNTS[picture.samples.model]
    if picture.length("S") != colors + len(picture.samples.alpha):
        raise ValueError(f"PDF cannot hold {picture.length('S')} colors; write .tif instead.")
    return picture.in_order("".join(a for a in picture.axes if a not in "YXS") + "YXS")


def _page_count(picture: Picture) -> int:
    return math.prod(picture.shape[:-3])


def _page_pixels(picture: Picture, number: int) -> Array:
    """Return one plane as (y, x) or (y, x, RGB). What is transparent lies on white paper."""
    outer = tuple((int(n), int(n) + 1) for n in np.unravel_index(number, picture.shape[:-3]))
    pixels = read_box(picture.data, outer + full_box(picture.shape[-3:])).reshape(
        picture.shape[-3:]
    )
    if pixels.dtype == bool and pixels.shape[2] > 1:
        pixels = pixels * np.uint8(255)
    if alpha := picture.samples.alpha[:1]:
        white = np.iinfo(pixels.dtype).max
        colors, cover = pixels[..., : COLOR_COUNTS[picture.samples.model]], pixels[..., alpha]
        pixels = white - np.rint((white - colors) * (cover / np.float32(white))).astype(
            pixels.dtype
        )
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels


def _with_warnings(recipe: str, warnings: Sequence[str]) -> str:
    """Some warnings come only while the file is written. They need format 3."""
    record = json.loads(recipe)
    texts = [*dict.fromkeys([*record.get("warnings", ()), *warnings])]
    return json.dumps(record | {"format": 3, "warnings": texts}) if warnings else recipe


def _is_signed(pdf: pikepdf.Pdf) -> bool:
    return any(isinstance(own, pikepdf.Dictionary) and _holds_signature(own) for own in pdf.objects)


def _holds_signature(entries: pikepdf.Dictionary) -> bool:
    return "/ByteRange" in entries or entry_of(entries, "/V", "/ByteRange") is not None


def _drop_claims(pdf: pikepdf.Pdf) -> list[str]:
    """A result is not checked against these standards, so it must not claim to follow them."""
    if "/Metadata" not in pdf.Root:
        return []
    metadata = pdf.open_metadata(set_pikepdf_as_editor=False, update_docinfo=False)
    claims = {key: name for key in metadata for part, name in _CLAIMS.items() if part in key}
    if claims:
        with metadata:
            for key in claims:
                del metadata[key]
    return [f"its claim to be {name}" for name in dict.fromkeys(claims.values())]


def _page_warnings(pages_by_text: Mapping[str, list[int]]) -> list[str]:
    return [f"{page_list(sorted(own)).capitalize()}: {text}" for text, own in pages_by_text.items()]


def warnings_on_export(pictures: Sequence[Picture]) -> list[str]:
    """Return where the scans, once they are taken out of their PDF, differ from its pages."""
    found = defaultdict(list)
    sources = filter(None, (picture.raw_metadata.pdf for picture in pictures))
    for (path, stamp), group in itertools.groupby(sources, lambda own: (own.path, own.stamp)):
        if not path.exists() or stamp_of(path) != stamp:
            continue  # A layer in memory can still be saved.
        pages = [
            (number, data, number in own.parts)
            for own in group
            for number, data in zip(own.numbers, own.scans, strict=True)
        ]
        with opened(path) as pdf:
            for number, data, is_part in pages:
                scan = scan_of(page := pdf.pages[number], pdf, is_part)
                hidden = marks_under(hidden_part(pdf, page, scan), scan, partial(read_box, data))
                if hidden.size or awaits_redaction(page):
                    found[_UNCOVERED].append(number)
                if scan.overlays:
                    found[_WITHOUT_OVERLAYS].append(number)
    return _page_warnings(found)


def _source_of(pictures: Sequence[Picture]) -> PdfPages | None:
    """Return the PDF that the pictures came from, if each plane has a page of its own in that."""
    found = [picture.raw_metadata.pdf for picture in pictures]
    first, numbers = found[0], [number for own in found if own for number in own.numbers]
    fits = all(
        own and first and own.path == first.path and len(own.numbers) == _page_count(picture)
        for own, picture in zip(found, pictures, strict=True)
    )
    return first if fits and len(set(numbers)) == len(numbers) else None


class _Writer:
    def __init__(self, pictures: Sequence[Picture], target: Path, compression: str | None) -> None:
        self._pictures, self._target, self._compression = pictures, target, compression
        self.source = _source_of(pictures)
        self.lost: list[str] = []
        self.remarks: list[str] = []
        self.warnings: list[str] = []
        #: The pages that each note and each warning is about.
        self._notes: dict[str, list[int]] = defaultdict(list)
        self._doubts: dict[str, list[int]] = defaultdict(list)
        self._has_flate = False
        #: The pages that will not be read as the samples that they were given.
        self._altered: set[int] = set()

    def _check_may_replace(self, reason: str) -> None:
        """The source must stay if it has something that no result can have."""
        if self.source and is_same_entry(self._target, os.path.realpath(self.source.path)):
            raise ValueError(f"{reason}, so it is not replaced; write to another file.")

    def _planes(self) -> Iterator[tuple[Picture, int]]:
        return ((own, number) for own in self._pictures for number in range(_page_count(own)))

    def write(self, path: Path) -> None:
        source = self.source
        with (
            opened(source.path, source.stamp) if source else pikepdf.new() as pdf,
            tempfile.TemporaryFile(dir=path.parent) as spool,
        ):
            images = Images(pdf, spool)
            if repair := source and repairs_of(pdf):
                self._check_may_replace(f"it is damaged ({repair})")
            if _is_signed(pdf):
                self._check_may_replace("its digital signature would no longer hold")
                self.warnings.append(_UNSIGNED)
            for number in source.parts if source else ():
                pdf.pages[number].obj[PART] = True
            for picture, plane in self._planes():
                if source and (own := picture.raw_metadata.pdf):
                    self._replace_page(pdf, images, picture, plane, own)
                else:
                    self._add_page(pdf, images, picture, plane)
            self.warnings += _page_warnings(self._doubts)
            if recipe := next(filter(None, (own.recipe for own in self._pictures)), None):
                later = self._pictures[0].later_warnings()
                pdf.docinfo[MARK] = recipe = _with_warnings(recipe, [*later, *self.warnings])
                set_marks(pdf, recipe, self._altered)
            self.lost += _drop_claims(pdf)
            if source:  # Pages may share one list of images, which would keep the old ones.
                pdf.remove_unreferenced_resources()
            images.save(path)
        self.lost += [Feature.EXACT_VALUES.value] if images.are_lossy else []
        self.remarks += [f"{page_list(sorted(own))}: {note}" for note, own in self._notes.items()]
        has_grown = source and path.stat().st_size > _NOTABLE_GROWTH * source.stamp[0]
        if has_grown and self._has_flate and self._compression is None:
            self.remarks.append(
                "its grey and color pages are stored exactly, which makes it large; JPEG "
                "compression would make them smaller"
            )

    def _visible(self, pixels: Array, number: int, old: Array | None = None) -> Array:
        """A viewer shows a type's greatest value as white, so masks and 12 bits look black."""
        if pixels.dtype != bool and pixels.max() == 1:
            self._notes["its values 0 and 1 became black and white"].append(number)
            return pixels.astype(np.uint8) * np.uint8(255)
        has_scale = old is not None and old.dtype == np.uint16
        if pixels.dtype == np.uint16 and not has_scale and (bits := _used_bits(pixels)) < 16:
            self._notes[f"its {bits}-bit values were scaled to 16 bits"].append(number)
            return to_16_bits(pixels, bits)
        return pixels

    def _add_page(self, pdf: pikepdf.Pdf, images: Images, picture: Picture, plane: int) -> None:
        dots = _dots(picture) or (_USUAL_DOTS, _USUAL_DOTS)
        size = 72 * np.array([picture.length("X"), picture.length("Y")]) / dots
        width, height = (size * min(_LONGEST_SIDE_POINTS / size.max(), 1)).round(4).tolist()
        page = pdf.add_blank_page()
        page.obj.MediaBox = [0, 0, width, height]
        page.obj.Resources = resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary())
        pixels = self._visible(given := _page_pixels(picture, plane), len(pdf.pages) - 1)
        layout = layout_of(pixels, self._compression)
        if not layout.is_exact or pixels is not given or picture.samples.alpha:
            self._altered.add(len(pdf.pages) - 1)
        steps = painting(layout.added_to(images), resources, np.diag([width, height, 1]))
        page.obj.Contents = pdf.make_stream(pikepdf.unparse_content_stream(steps))

    def _replace_page(
        self, pdf: pikepdf.Pdf, images: Images, picture: Picture, plane: int, own: PdfPages
    ) -> None:
        number = own.numbers[plane]
        try:
            old = read_box(own.scans[plane])
        except UnreadableError:
            self._check_may_replace(f"the scan on its page {number + 1} is damaged")
            self._doubts[_UNDECODED].append(number)
            return
        given = unpadded(_page_pixels(picture, plane), own.scans, plane)
        if given.shape == old.shape and given.dtype == old.dtype and np.array_equal(given, old):
            return
        page, is_part = pdf.pages[number], number in own.parts
        if not stays_alike(pdf, page, old, is_part):
            self._doubts[_UNLIKE].append(number)
            return
        scan, new = scan_of(page, pdf, is_part), self._visible(given, number, old)
        if _brightest(new) < _NEARLY_BLACK * _brightest(old):
            self._doubts[_BLACKENED].append(number)
        stored = scan.as_stored(new) if scan.is_plain else new
        is_opaque = not scan.layers[0].blends  # Or else the print would shine through a picture.
        layout = layout_of(stored, self._compression, scan.is_stencil, scan.kept_entries, is_opaque)
        self._altered |= set() if layout.is_exact and new is given else {number}
        self._has_flate |= layout.has_exact_tones
        edits = replacing_edits(scan, layout.added_to(images))
        if is_part:
            self._notes[_CUT].append(number)
            del page.obj[PART]
        if picture.may_be_turned:
            edits |= self._follow(pdf, number, scan, old, new)
        edit_page(pdf, page, edits)
        if "/Thumb" in page.obj:
            del page.obj.Thumb

    def _follow(
        self, pdf: pikepdf.Pdf, number: int, scan: Scan, old: Array, new: Array
    ) -> dict[Place, Edit]:
        """Turn the page's annotations with its scan, and return the edits that turn the rest."""
        is_hidden = hidden_part(pdf, page := pdf.pages[number], scan)
        hidden = marks_under(is_hidden, scan, lambda: old)
        hides = hidden.size > 0 or awaits_redaction(page)
        # A stamp that stayed would cover the print that is turned under it.
        stamps = Stamps(scan, np.vstack([hidden, marks_under(is_hidden, scan, lambda: new)]))
        notes = following_annotations(page, scan, stamps)
        if not (hides or notes or followers(scan, stamps)):
            return {}
        if (turn := turn_between(scan, old, new)) is None:
            self._doubts[_NOT_MOVED].append(number)
        if turn is None or not turn.angle:
            return {}
        before = overhang(page)
        move_annotations(notes, move := movement(scan, turn))
        if np.any(overhang(page) > before + 1):
            self._doubts[_OFF_THE_PAGE].append(number)
        if hides:
            self._doubts[_TURNED_UNDER].append(number)
        return moving_edits(scan, move, stamps)


def _brightest(pixels: Array) -> float:
    """As a share of white."""
    return float(pixels.max()) / (1 if pixels.dtype == bool else np.iinfo(pixels.dtype).max)


def _used_bits(pixels: Array) -> int:
    return int(default_value_range(to_pending(pixels))[1]).bit_length()


def _dots(picture: Picture) -> tuple[float, ...] | None:
    dots = dots_of(picture, _MOST_DOTS)
    return dots if dots and min(dots) >= _FEWEST_DOTS else None


def plan(
    given: Sequence[Picture], target: Path, compression: str | None, _: Flavour | None
) -> WritePlan:
    if compression not in _COMPRESSIONS:
        raise ValueError(f"PDF is not written with {compression}; give deflate, group4 or jpeg.")
    main = [picture for picture in given if not picture.is_aside]
    writer = _Writer([*map(_printable, main)], target, compression)
    for picture in main:
        kept = {Feature.RECIPE, Feature.PALETTE, *[Feature.PIXEL_SIZE][: bool(_dots(picture))]}
        kept |= {Feature.PDF, Feature.NAME, Feature.ICC} if writer.source else set()
        writer.lost += not_among(kept, picture) + ["transparency"][: len(picture.samples.alpha)]
    writer.lost += [f"its {own.name.lower() or 'thumbnail'}" for own in given if own.is_aside]
    if not writer.source and not all(map(_dots, main)):
        writer.remarks.append(
            f"an image that states no resolution is laid out at {_USUAL_DOTS} dpi"
        )
    writer.warnings += [] if writer.source else warnings_on_export(main)
    return WritePlan(writer.write, writer.lost, remarks=writer.remarks, warnings=writer.warnings)
