"""Which of the things on a page are its scan, and how that lies on the page."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pikepdf

from ..._kernels import Array
from .content import (
    Edit,
    Painted,
    Place,
    add_object,
    instruction,
    leaving_out,
    matrix_of,
    painted_on,
    with_matrix,
)

Kind: TypeAlias = Literal["bool", "grey", "rgb"]

#: A scan covers this share of its page, and hides what is under it if it covers the second.
_LEAST_COVER, _FULL_COVER = 0.15, 0.85
#: A stamp or a page number has at most so many bytes of visible text. More is typeset print.
_LONGEST_STAMP = 200
#: A layer of a scan that lies on another has the print, and is at least so many times as fine.
_FINER = 1.25
#: A layer that covers less of the scan than this does not decide its resolution.
_LEAST_LAYER = 0.01
_DECODED = {"/FlateDecode", "/LZWDecode", "/RunLengthDecode", "/ASCII85Decode", "/ASCIIHexDecode"}
_DECODED |= {"/CCITTFaxDecode", "/JBIG2Decode", "/DCTDecode", "/JPXDecode"}
_UNIT_SQUARE = np.array([[0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])
#: An image with this entry is a picture that belongs to the one-bit print under it.
INSET = "/NLFiltersInset"
#: In pixels. A viewer that rounds an image's edges outwards would stretch it over a rounding error.
_SLACK = 0.002
_KINDS: tuple[Kind, ...] = "bool", "grey", "rgb"


class NoScanError(ValueError):
    """Its message says in a few words why the page is not filtered."""


NO_SCAN = "no scan"


class Placed(NamedTuple):
    image: pikepdf.Object
    #: From its unit square to that of the scan as it is stored. It is None if it fills that.
    matrix: Array | None = None


class Scan(NamedTuple):
    #: All that the page paints.
    painted: list[Painted]
    #: The images that make up the scan.
    layers: list[Painted]
    #: From the unit square of the upright scan to the page.
    placement: Array
    #: The rows and columns of the upright scan.
    shape: tuple[int, int]
    kind: Kind
    #: Whether it is one image, with any insets, whose pixels can be read and replaced as they are.
    is_plain: bool
    #: The share of the page that it covers.
    cover: float = 1
    #: If it is only the part that the page shows, all of the scan.
    whole: Scan | None = None

    @property
    def insets(self) -> list[Painted]:
        return self.layers[1:] if self.is_plain else []

    @property
    def toned_image(self) -> Any:
        """The image of a plain scan that says what its samples are."""
        return self.layers[-1].image

    @property
    def box(self) -> Array:
        return box_of(self.placement)

    @property
    def is_stencil(self) -> bool:
        return self.is_plain and bool(self.layers[0].image.get("/ImageMask"))

    @property
    def overlays(self) -> list[Painted]:
        """The images that lie on it, and are no part of it."""
        places = [layer.place for layer in self.layers]
        shown = (own for own in self.painted if own.kind == "image" and own.is_visible)
        return [own for own in shown if own.place not in places and own.place > places[0]]

    @property
    def tagged_space(self) -> Any:
        """Its calibrated grey or RGB color space, if any. Its samples are then read as stored."""
        space = self.toned_image.get("/ColorSpace") if self.is_plain else None
        is_tagged = family_of(space) in ("/ICCBased", "/CalGray", "/CalRGB")
        return space if is_tagged and colors_in(space) in (1, 3) else None

    @property
    def kept_entries(self) -> dict[str, Any]:
        """Those of its image's dictionary that may hold for a result too."""
        image = self.layers[0].image if self.is_plain else {}
        kept = {name: image[name] for name in ("/OC", "/Intent", "/StructParent") if name in image}
        return kept if self.tagged_space is None else kept | {"/ColorSpace": self.tagged_space}

    def _turn(self) -> tuple[bool, tuple[int, ...]]:
        """Return whether the stored image must be transposed, and which axes then reversed."""
        (a, b), (c, d) = (self.layers[0].matrix @ np.linalg.inv(self.placement))[:2, :2]
        is_transposed = abs(b) > abs(a)
        signs = (-b, -c) if is_transposed else (d, a)
        return is_transposed, tuple(axis for axis, sign in enumerate(signs) if sign < 0)

    def upright(self, stored: Array) -> Array:
        is_transposed, flipped = self._turn()
        return np.flip(stored.swapaxes(0, 1) if is_transposed else stored, flipped)

    def as_stored(self, upright: Array) -> Array:
        is_transposed, flipped = self._turn()
        own = np.flip(upright, flipped)
        return own.swapaxes(0, 1) if is_transposed else own


def box_of(matrix: Array) -> Array:
    """Return the left, bottom, right and top of the unit square under this matrix."""
    corners = (_UNIT_SQUARE @ matrix)[:, :2]
    return np.append(corners.min(axis=0), corners.max(axis=0))


def area_of(box: Array, within: Array | None = None) -> float:
    if within is not None:
        box = np.append(np.maximum(box[:2], within[:2]), np.minimum(box[2:], within[2:]))
    return float(np.prod((box[2:] - box[:2]).clip(0)))


def filters_of(image: Any) -> list[str]:
    own = image.get("/Filter", pikepdf.Array())
    return [*map(str, own)] if isinstance(own, pikepdf.Array) else [str(own)]


def family_of(space: Any) -> str:
    return str(space[0] if isinstance(space, pikepdf.Array) else space)


def colors_in(space: Any) -> int:
    """Return how many numbers make a color of this space. An unusual space counts as RGB."""
    if family_of(space) == "/ICCBased":
        return int(space[1].N)
    return {"/DeviceGray": 1, "/CalGray": 1, "/DeviceCMYK": 4}.get(family_of(space), 3)


def jpeg_2000_layout(image: Any) -> tuple[int, int] | None:
    """Return its channels and their bits. The image's dictionary need not say them."""
    if filters_of(image) != ["/JPXDecode"]:
        return None
    data = image.read_raw_bytes()
    count, depth = struct.unpack_from(">HB", data, data.index(b"\xff\x4f\xff\x51") + 40)
    return count, (depth & 0x7F) + 1


def _palette_kind(space: Any) -> Kind:
    table, count = space[3], colors_in(space[1])
    if count == 4 or family_of(space[1]) in ("/Separation", "/DeviceN", "/Lab"):
        return "rgb"
    data = table.read_bytes() if isinstance(table, pikepdf.Stream) else bytes(table)
    colors = np.frombuffer(data, np.uint8, min(len(data) // count, int(space[2]) + 1) * count)
    if np.ptp(colors.reshape(-1, count), axis=1).any():
        return "rgb"
    return "bool" if np.isin(colors, (0, 255)).all() else "grey"


def _kind(image: Any) -> Kind:
    if image is None:
        return "rgb"
    space = image.get("/ColorSpace")
    if image.get("/ImageMask"):
        return "bool"
    if space is None and (layout := jpeg_2000_layout(image)):
        return "grey" if layout[0] < 3 else "rgb"
    if family_of(space) == "/Indexed":
        return _palette_kind(space)
    if colors_in(space) > 1:
        return "rgb"
    return "bool" if image.get("/BitsPerComponent") == 1 else "grey"


def _has_holes(image: Any) -> bool:
    return image is None or "/SMask" in image or "/Mask" in image or bool(image.get("/SMaskInData"))


def _is_level(layer: Painted) -> bool:
    """Return whether its rows run along an edge of the page, to within half a pixel."""
    sides = abs(layer.matrix[:2, :2])
    longest = max(int(layer.image.Width), int(layer.image.Height))
    return bool((sides.min(axis=1) * longest <= 0.5 * sides.max(axis=1)).all())


def _placement(box: Array, rotation: int) -> Array:
    (left, bottom, right, top), (width, height) = box, box[2:] - box[:2]
    return matrix_of(
        (
            (width, 0, 0, height, left, bottom),
            (0, height, -width, 0, right, bottom),
            (-width, 0, 0, -height, right, top),
            (0, -height, width, 0, left, top),
        )[rotation // 90 % 4]
    )


def _density(layer: Painted) -> float:
    """Return the most pixels per unit of the page that the layer or its mask has."""
    parts = layer.image, layer.image.get("/Mask"), layer.image.get("/SMask")
    sides = [(int(x.Width), int(x.Height)) for x in parts if isinstance(x, pikepdf.Stream)]
    return float((sides / np.hypot(*layer.matrix[:2, :2].T)).max())


def _finest_density(layers: list[Painted], area: float) -> float:
    large = (x for x in layers if area_of(box_of(x.matrix)) >= _LEAST_LAYER * area)
    return max((_density(layer) for layer in large if layer.image is not None), default=300 / 72)


def _is_overlay(image: Painted, layers: list[Painted]) -> bool:
    """Return whether it was put on these layers, as a stamp is, and is not one more of them."""
    box = box_of(image.matrix)
    under = [x for x in layers if x.image is not None and area_of(box_of(x.matrix), box) > 0]
    if sum(area_of(box_of(own.matrix), box) for own in under) <= area_of(box) / 2:
        return False
    is_whole = area_of(box) > _FULL_COVER * sum(area_of(box_of(own.matrix)) for own in under[:1])
    if image.image is None or image.is_added:  # Some scanners multiply their layers.
        return image.image is None or not is_whole or _density(image) < _density(under[0])
    if under[0].image.get("/ImageMask"):  # Ink without paper, beside which another color may lie.
        return False
    is_soft = int(image.image.get("/SMask", {}).get("/BitsPerComponent", 1)) > 1
    if _kind(under[0].image) == "bool" or (is_soft and not is_whole):
        return True
    return _density(image) < (0.99 if is_whole else _FINER) * _density(under[0])


def inset_matrix(top: int, left: int, shape: Sequence[int], within: Sequence[int]) -> Array:
    """Return the matrix that puts an image on these pixels of a larger one."""
    height, width = shape[0] - 2 * _SLACK, shape[1] - 2 * _SLACK
    corner = left + _SLACK, within[0] - top - shape[0] + _SLACK
    return matrix_of((width, 0, 0, height, *corner)) / (within[1], within[0], 1)


def corner_of(inset: Painted, base: Painted) -> tuple[int, int] | None:
    """Return the row and column at which it starts, or None if it is not on the base's pixels."""
    shape, within = ((int(own.image.Height), int(own.image.Width)) for own in (inset, base))
    matrix, sides = inset.matrix @ np.linalg.inv(base.matrix), (within[1], within[0], 1)
    left, bottom = (round(float(n)) for n in (matrix * sides)[2, :2])
    top = within[0] - bottom - shape[0]
    is_inside = min(top, bottom, left) >= 0 and left + shape[1] <= within[1]
    error = abs((matrix - inset_matrix(top, left, shape, within)) * sides).max()
    return (top, left) if is_inside and error < 0.25 else None


def _is_inset(own: Painted, before: Painted) -> bool:
    is_marked = own.kind == "image" and own.image is not None and INSET in own.image
    return is_marked and own.is_visible and not (own.blends or before.blends)


def _are_insets(pictures: list[Painted], base: Painted) -> bool:
    """Another program may have moved them, or stored them anew."""

    def fits(own: Painted) -> bool:
        image, first, mask = own.image, pictures[0].image, own.image.get("/Mask")
        is_alike = all(image.get(k) == first.get(k) for k in ("/ColorSpace", "/BitsPerComponent"))
        is_masked_plainly = mask is None or (
            isinstance(mask, pikepdf.Stream)
            and (mask.Width, mask.Height) == (image.Width, image.Height)
        )
        is_opaque = "/SMask" not in image and _kind(image) != "bool"
        return is_alike and is_masked_plainly and is_opaque and corner_of(own, base) is not None

    is_print = _kind(base.image) == "bool" and not base.image.get("/ImageMask")
    return all(is_print and fits(own) for own in pictures)


def _has_base(layers: list[Painted], box: Array) -> bool:
    """Return whether the first layer hides all that lies under the scan."""
    first = layers[0]
    is_opaque = not _has_holes(first.image) and not first.image.get("/ImageMask")
    return is_opaque and area_of(box_of(first.matrix), box) > 0.995 * area_of(box)


def visible_before(painted: list[Painted], place: tuple[int, ...]) -> list[Painted]:
    return [own for own in painted if own.is_visible and own.kind != "image" and own.place < place]


def sheet_of(page: pikepdf.Page) -> Array:
    """Return the box that a viewer shows."""
    corners = [np.array([*map(float, box)]).reshape(2, 2) for box in (page.cropbox, page.mediabox)]
    low, high = np.sort(corners, axis=1).swapaxes(0, 1)
    sheet = np.append(low.max(axis=0), high.min(axis=0))
    return sheet if area_of(sheet) else np.append(low[1], high[1])


def shown_part(scan: Scan, sheet: Array) -> Array:
    """Return the left, bottom, right and top of what the sheet shows, in the scan's unit square."""
    return box_of(_placement(sheet, 0) @ np.linalg.inv(scan.placement)).clip(0, 1)


def cut_to(scan: Scan, sheet: Array) -> Scan:
    """Return the pixels of the scan that the sheet shows, even if only in part."""
    sides = np.array(scan.shape[::-1])
    low, high = (shown_part(scan, sheet).reshape(2, 2) * sides).round(2)
    low = np.minimum(np.floor(low), sides - 1)
    width, height = size = np.maximum(np.ceil(high) - low, 1)
    placement = _placement(np.append(low / sides, (low + size) / sides), 0) @ scan.placement
    return scan._replace(placement=placement, shape=(int(height), int(width)), whole=scan)


def window_of(part: Scan, whole: Scan) -> tuple[slice, slice]:
    """Return its rows and columns in the upright scan."""
    left, _, _, top = box_of(part.placement @ np.linalg.inv(whole.placement))
    row, column = round((1 - top) * whole.shape[0]), round(left * whole.shape[1])
    return np.s_[row : row + part.shape[0], column : column + part.shape[1]]


def scan_of(page: pikepdf.Page, pdf: pikepdf.Pdf, is_part: bool = False) -> Scan:
    """With `is_part`, it is cut to what the page shows."""
    scan = _whole_scan(page, pdf)
    return cut_to(scan, sheet_of(page)) if is_part else scan


def _whole_scan(page: pikepdf.Page, pdf: pikepdf.Pdf) -> Scan:
    sheet, painted, layers = sheet_of(page), painted_on(page, pdf), list[Painted]()
    insets, area = list[Painted](), 0.0
    for number, own in enumerate(painted):
        if layers and layers[-1] is painted[number - 1] and _is_inset(own, layers[-1]):
            insets.append(own)
            layers.append(own)
            continue
        shown = own.kind == "image" and own.is_visible and area_of(box_of(own.matrix), sheet)
        if shown and not _is_overlay(own, layers):
            area += shown
            layers.append(own)
    cover = area / (area_of(sheet) or 1)
    hidden = layers[0].place if cover > _FULL_COVER else ()
    letters = sum(own.letters for own in painted if own.place > hidden)
    if cover < _LEAST_COVER or letters > _LONGEST_STAMP:
        raise NoScanError(NO_SCAN)
    images = [own.image for own in layers if own.image is not None]
    if any(name not in _DECODED for image in images for name in filters_of(image)):
        raise NoScanError("an unknown compression")
    boxes = np.array([box_of(own.matrix) for own in layers])
    box = np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))
    rotation, first = int(page.obj.get("/Rotate", 0)), layers[0]
    is_one = len(layers) == 1 + len(insets) and not _has_holes(first.image)
    if is_one and _is_level(first) and _are_insets(insets, first):
        stored = np.broadcast_to(0, (int(first.image.Height), int(first.image.Width)))
        scan = Scan(
            painted, layers, _placement(box, rotation), (0, 0), _kind(layers[-1].image), True
        )
        height, width = scan.upright(stored).shape
        return scan._replace(shape=(height, width), cover=cover)

    under = visible_before(painted, layers[-1].place)
    if under and (under[-1].place > first.place or not _has_base(layers, box)):
        raise NoScanError("images that are mixed with text or drawings")
    placement, density = _placement(box, rotation), _finest_density(layers, area_of(box))
    width, height = (max(round(n), 1) for n in np.hypot(*placement[:2, :2].T) * density)
    # A stencil among several may be painted in any color, and a soft mask makes greys.
    kinds = [
        "rgb"
        if layers[1:] and (own.image is None or own.image.get("/ImageMask"))
        else _kind(own.image)
        for own in layers
    ]
    kinds += ["grey" for image in images if "/SMask" in image]
    kind = max(kinds, key=_KINDS.index)
    return Scan(painted, layers, placement, (height, width), kind, False, cover)


def painting(images: Sequence[Placed], resources: Any, matrix: Array | None = None) -> list[Any]:
    """Return the instructions that paint the images in the unit square of this matrix."""

    def within(own: Array | None, steps: list[Any]) -> list[Any]:
        if own is None:
            return steps
        return [instruction("q"), with_matrix("cm", own), *steps, instruction("Q")]

    parts = [within(own.matrix, [add_object(resources, own.image)]) for own in images]
    return within(matrix, [step for part in parts for step in part])


def replacing_edits(scan: Scan, images: Sequence[Placed]) -> dict[Place, Edit]:
    first = scan.layers[0]
    edits = {place: edit for own in scan.layers for place, edit in leaving_out(own).items()}
    if scan.is_plain:
        place, matrix = first.place, None
        if scan.whole:
            upright = first.matrix @ np.linalg.inv(scan.whole.placement)
            filling = inset_matrix(0, 0, scan.shape, scan.shape) @ scan.placement
            matrix = upright @ filling @ np.linalg.inv(first.matrix)
    elif visible_before(scan.painted, first.place):
        place, matrix = first.place, scan.placement @ np.linalg.inv(first.matrix)
    else:  # Each layer may be clipped to its own part, so the joined image goes before them all.
        place, matrix = (), scan.placement
    return edits | {place: lambda _, resources: painting(images, resources, matrix)}
