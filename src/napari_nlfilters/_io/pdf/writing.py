"""Writing pictures into the PDF that they came from, or else as the pages of a new one."""

from __future__ import annotations

import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pikepdf

from ..._kernels import Array
from ..color import as_rgb
from ..keeping import Feature, WritePlan, not_among
from ..page_stacks import unpadded
from ..picture import COLOR_COUNTS, RECIPE_KEY, Picture, UnreadableError
from ..raster.frames import dots_of
from ..raw_metadata import Flavour, PdfPages
from ..views import full_box, read_box
from .content import (
    Edit,
    Place,
    add_object,
    edit_page,
    entry_of,
    instruction,
    leaving_out,
    with_matrix,
)
from .following import followers, move_annotations, movement, moving_edits, turn_between
from .images import Images, encoded
from .reading import opened, page_list
from .scans import Scan, scan_of, visible_before

_COMPRESSIONS = (None, "deflate", "group4", "jpeg")
#: Outside these dots per inch, a pixel size is that of a subject and not that of a sheet.
_FEWEST_DOTS, _MOST_DOTS, _USUAL_DOTS = 20, 10_000, 300
_LONGEST_SIDE_POINTS = 14_400
#: A result that is so many times as large as its source gets a word on JPEG.
_NOTABLE_GROWTH = 2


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


def _shared_recipe(pictures: Sequence[Picture]) -> str | None:
    """Return one record for all pages. A value that differs between them is found anew for each."""
    texts = [*dict.fromkeys(picture.recipe for picture in pictures)]
    if not texts[1:]:
        return texts[0]
    records = [json.loads(text) for text in texts if text]
    first = records[0]
    if None in texts or len({tuple(step["op"] for step in own["steps"]) for own in records}) > 1:
        reason = "Its pages were filtered with different steps, and these are those of one page."
        return json.dumps(first | {"incomplete": [*first.get("incomplete", []), reason]})
    steps = [
        {key: value for key, value in own[0].items() if all(x.get(key) == value for x in own)}
        for own in zip(*(record["steps"] for record in records), strict=True)
    ]
    reasons = [*dict.fromkeys(x for record in records for x in record.get("incomplete", []))]
    return json.dumps(first | {"steps": steps} | ({"incomplete": reasons} if reasons else {}))


def _source_of(pictures: Sequence[Picture]) -> PdfPages | None:
    """Return the PDF that the pictures came from, if each plane has a page of its own in that."""
    found = [picture.raw_metadata.pdf for picture in pictures]
    first, numbers = found[0], [number for own in found if own for number in own.numbers]
    fits = all(
        own and first and own.path == first.path and len(own.numbers) == _page_count(picture)
        for own, picture in zip(found, pictures, strict=True)
    )
    return first if fits and len(set(numbers)) == len(numbers) else None


def _replacing_edits(scan: Scan, image: pikepdf.Object) -> dict[Place, Edit]:
    first = scan.layers[0]
    if scan.is_plain:
        return {first.place: lambda _, resources: [add_object(resources, image)]}

    def drawn(matrix: Array, resources: Any) -> list[Any]:
        own = with_matrix("cm", scan.placement @ np.linalg.inv(matrix))
        return [instruction("q"), own, add_object(resources, image), instruction("Q")]

    edits = {place: edit for own in scan.layers for place, edit in leaving_out(own).items()}
    if visible_before(scan.painted, first.place):
        return edits | {first.place: lambda _, resources: drawn(first.matrix, resources)}
    # Each layer may be clipped to its own part, so the joined image goes in front of them all.
    return edits | {(): lambda _, resources: drawn(np.eye(3), resources)}


class _Writer:
    def __init__(self, pictures: Sequence[Picture], compression: str | None) -> None:
        self._pictures, self._compression = pictures, compression
        self.source = _source_of(pictures)
        self.lost: list[str] = []
        self.remarks: list[str] = []
        #: The pages that each remark is about.
        self._notes: dict[str, list[int]] = defaultdict(list)
        self._has_flate = False

    def _planes(self) -> Iterator[tuple[Picture, int]]:
        return ((own, number) for own in self._pictures for number in range(_page_count(own)))

    def write(self, path: Path) -> None:
        source = self.source
        with (
            opened(source.path, source.stamp) if source else pikepdf.new() as pdf,
            tempfile.TemporaryFile(dir=path.parent) as spool,
        ):
            images = Images(pdf, spool)
            for picture, plane in self._planes():
                if source and (own := picture.raw_metadata.pdf):
                    self._replace_page(pdf, images, picture, plane, own)
                else:
                    self._add_page(pdf, images, picture, plane)
            if recipe := _shared_recipe(self._pictures):
                pdf.docinfo[f"/{RECIPE_KEY}"] = recipe
            if int(entry_of(pdf.Root, "/AcroForm", "/SigFlags") or 0) & 1:
                self.lost.append("the validity of its digital signatures")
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

    def _add_page(self, pdf: pikepdf.Pdf, images: Images, picture: Picture, plane: int) -> None:
        dots = _dots(picture) or (_USUAL_DOTS, _USUAL_DOTS)
        size = 72 * np.array([picture.length("X"), picture.length("Y")]) / dots
        width, height = (size * min(_LONGEST_SIDE_POINTS / size.max(), 1)).round(4).tolist()
        page = pdf.add_blank_page()
        page.obj.MediaBox = [0, 0, width, height]
        page.obj.Resources = resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary())
        image = images.add(encoded(_page_pixels(picture, plane), self._compression))
        steps = [with_matrix("cm", np.diag([width, height, 1])), add_object(resources, image)]
        content = pikepdf.unparse_content_stream([instruction("q"), *steps, instruction("Q")])
        page.obj.Contents = pdf.make_stream(content)

    def _replace_page(
        self, pdf: pikepdf.Pdf, images: Images, picture: Picture, plane: int, own: PdfPages
    ) -> None:
        number = own.numbers[plane]
        try:
            old = read_box(own.scans[plane])
        except UnreadableError:
            self._notes["not filtered, as the scan cannot be decoded"].append(number)
            return
        new = unpadded(_page_pixels(picture, plane), own.scans, plane)
        if new.shape == old.shape and new.dtype == old.dtype and np.array_equal(new, old):
            return
        page = pdf.pages[number]
        scan = scan_of(page)
        image = encoded(
            scan.as_stored(new) if scan.is_plain else new, self._compression, scan.is_stencil
        )
        self._has_flate |= not (image.is_two_level or image.is_lossy)
        edits = _replacing_edits(scan, images.add(image))
        if followers(scan) or page.obj.get("/Annots"):
            if (angle := turn_between(old, new)) is None:
                self._notes[
                    "the text layer and links were not moved, and may no longer fit"
                ].append(number)
            elif angle:
                edits |= moving_edits(scan, move := movement(scan, angle))
                move_annotations(page, move)
        edit_page(pdf, page, edits)
        if "/Thumb" in page.obj:
            del page.obj.Thumb


def _dots(picture: Picture) -> tuple[float, ...] | None:
    dots = dots_of(picture, _MOST_DOTS)
    return dots if dots and min(dots) >= _FEWEST_DOTS else None


def plan(
    given: Sequence[Picture], target: Path, compression: str | None, _: Flavour | None
) -> WritePlan:
    if compression not in _COMPRESSIONS:
        raise ValueError(f"PDF is not written with {compression}; give deflate, group4 or jpeg.")
    main = [picture for picture in given if not picture.is_aside]
    writer = _Writer([*map(_printable, main)], compression)
    for picture in main:
        kept = {Feature.RECIPE, Feature.PALETTE, *[Feature.PIXEL_SIZE][: bool(_dots(picture))]}
        kept |= {Feature.PDF, Feature.NAME} if writer.source else set()
        writer.lost += not_among(kept, picture) + ["transparency"][: len(picture.samples.alpha)]
    writer.lost += [f"its {own.name.lower() or 'thumbnail'}" for own in given if own.is_aside]
    if not writer.source and not all(map(_dots, main)):
        writer.remarks.append(
            f"an image that states no resolution is laid out at {_USUAL_DOTS} dpi"
        )
    return WritePlan(writer.write, writer.lost, remarks=writer.remarks)
