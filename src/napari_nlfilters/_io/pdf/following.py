"""Moving a page's text, drawings and links along with its scan.

The turn is measured between the old pixels and the new ones. So it is right however many steps
have turned it, also if single pages were changed by hand in napari.
"""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pikepdf
from PIL import Image
from scipy import ndimage

from ..._kernels import Array
from .content import Edit, Painted, Place, entry_of, instruction, matrix_of, with_matrix
from .scans import Scan, sheet_of
from .stamps import Stamps

_SIDE, _POINTS = 800, 3000
#: The two pictures must correlate by the first figure. With the second, no other turn is tried.
_LEAST_MATCH, _CLEAR_MATCH = 0.4, 0.85
#: In degrees. A smaller turn moves nothing by as much as a point.
_LEAST_TURN = 0.1
#: Pixels whose sides differ by a smaller share count as square.
_SQUARE = 0.005


class Turn(NamedTuple):
    #: In degrees, clockwise.
    angle: float
    #: The width and height that the picture had in the space in which it was turned.
    sides: tuple[float, float]


def _detail(pixels: Array, size: tuple[int, int]) -> Array:
    grey = pixels if pixels.ndim == 2 else pixels[..., 1]
    grey = grey.view(np.uint8) * np.uint8(255) if grey.dtype == bool else grey
    small = np.asarray(Image.fromarray(grey.astype(np.float32)).resize(size, Image.Resampling.BOX))
    return ndimage.gaussian_filter(small, 1) - ndimage.uniform_filter(small, 11)


def _best_turn(old: Array, new: Array, sides: tuple[float, float]) -> tuple[float, Turn]:
    """Return how well the pictures match under the turn that fits best, and that turn."""
    scale = min(_SIDE, max(old.shape[:2])) / max(sides)
    size = max(round(sides[0] * scale), 1), max(round(sides[1] * scale), 1)
    before, after = _detail(old, size), _detail(new, size)
    if not (weights := abs(after).ravel().astype(float)).any():
        return 0, Turn(0, sides)
    places = np.random.default_rng(0).choice(weights.size, _POINTS, p=weights / weights.sum())
    middle = (np.array(after.shape)[:, None] - 1) / 2
    (ys, xs), values = np.unravel_index(places, after.shape) - middle, after.ravel()[places]

    def match(angle: float, order: int = 1) -> float:
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        earlier = np.array([ys * cos - xs * sin, ys * sin + xs * cos]) + middle
        found = ndimage.map_coordinates(before, earlier, order=order).astype(float)
        # The signs count, as a step such as binarize changes how dark each mark is.
        found = np.sign(found) * np.sqrt(abs(found))
        return float(found @ np.sign(values) / (math.sqrt(found @ found * _POINTS) or 1))

    angle = 0.0
    for widest in (0, 21, 180):
        angle = max(np.arange(-widest, widest + 0.1, 0.25), key=lambda own: match(own, 0))
        if match(angle) > (_LEAST_MATCH if widest else _CLEAR_MATCH):
            break
    for step in (0.05, 0.01):
        angle = max(angle + step * np.arange(-6, 7), key=match)
    return match(angle), Turn(float(angle) if abs(angle) > _LEAST_TURN else 0.0, sides)


def turn_between(scan: Scan, old: Array, new: Array) -> Turn | None:
    """Return how the picture has turned about its middle, or None if it is another.

    Oblong pixels are turned as they lie on the page, unless the step did not know their size.
    """
    (width, height), (rows, columns) = np.hypot(*scan.placement[:2, :2].T), scan.shape
    spaces = [(float(width), float(height))]
    spaces += [(columns, rows)] if abs(width * rows / (height * columns) - 1) > _SQUARE else []
    match, turn = max((_best_turn(old, new, sides) for sides in spaces), key=lambda own: own[0])
    return turn if match >= _LEAST_MATCH else None


def movement(scan: Scan, turn: Turn) -> Array:
    """Return the matrix that moves places on the page as that turn has moved the scan."""
    (width, height), angle = turn.sides, math.radians(turn.angle)
    to_middle = np.linalg.inv(scan.placement) @ matrix_of(
        (width, 0, 0, height, -width / 2, -height / 2)
    )
    cos, sin = math.cos(angle), math.sin(angle)
    return to_middle @ matrix_of((cos, -sin, sin, cos, 0, 0)) @ np.linalg.inv(to_middle)


def _moving(painted: Painted, move: Array) -> dict[Place, Edit]:
    own, outer = painted.matrix @ move @ np.linalg.inv(painted.matrix), painted.place[:-1]
    start, end = [instruction("q"), with_matrix("cm", own)], [instruction("Q")]
    if painted.kind == "text":  # Saving and restoring the state would undo its choice of a font.
        edits: dict[Place, Edit] = {
            (*outer, number): lambda step, _: [with_matrix("Tm", matrix_of(step.operands) @ own)]
            for number in painted.positions
        }
        return edits | {painted.place: lambda step, _: [step, with_matrix("Tm", own)]}
    if painted.clips:
        start, end = start[1:], [with_matrix("cm", np.linalg.inv(own))]
    if painted.last == painted.place[-1]:
        return {painted.place: lambda step, _: [*start, step, *end]}
    return {
        painted.place: lambda step, _: [*start, step],
        (*outer, painted.last): lambda step, _: [step, *end],
    }


def followers(scan: Scan, stamps: Stamps) -> list[Painted]:
    """Return what must turn with the scan. A form without the scan counts as one thing."""
    places = {layer.place for layer in scan.layers}
    holders = {place[:depth] for place in places for depth in range(len(place))}
    return [
        own
        for own in scan.painted
        if own.place[:-1] in holders
        and own.place not in holders | places
        and np.linalg.det(own.matrix) != 0
        and not stamps.include(own)
    ]


def moving_edits(scan: Scan, move: Array, stamps: Stamps) -> dict[Place, Edit]:
    moved = followers(scan, stamps)
    return {place: edit for own in moved for place, edit in _moving(own, move).items()}


def _moved_points(numbers: Any, move: Array) -> Array:
    return np.array([*map(float, numbers)]).reshape(-1, 2) @ move[:2, :2] + move[2, :2]


def _has_box(note: Any) -> bool:
    box: Any = note.get("/Rect") if isinstance(note, pikepdf.Dictionary) else None
    is_list = isinstance(box, pikepdf.Array) and len(box) == 4
    return is_list and all(isinstance(own, (int, Decimal)) for own in box)


def overhang(page: pikepdf.Page) -> Array:
    """Return by how many points each annotation that is drawn reaches beyond the page."""
    notes: Any = page.obj.get("/Annots", ())
    drawn = [*filter(_has_box, notes)]
    boxes = [own.Rect for own in drawn if own.get("/Subtype") not in ("/Link", "/Popup")]
    found = np.sort(
        np.array([[*box] for box in (page.cropbox, *boxes)], float).reshape(-1, 2, 2), 1
    )
    return np.max((found[1:] - found[0]) * [[-1], [1]], axis=(1, 2), initial=0)


def following_annotations(page: pikepdf.Page, scan: Scan, stamps: Stamps) -> list[Any]:
    """Pages that share a scan may share its annotations. Each then turns those that it shows."""
    given: Any = page.obj.get("/Annots", ())
    notes, sheet = [*filter(_has_box, given)], sheet_of(page)

    def is_shown(note: Any) -> bool:
        middle = _moved_points(note.Rect, np.eye(3)).mean(axis=0)
        return bool(np.all((middle >= sheet[:2]) & (middle < sheet[2:])))

    notes = [*filter(is_shown, notes)] if scan.whole else notes
    return [own for own in notes if not stamps.include_annotation(own)]


def move_annotations(notes: list[Any], move: Array) -> None:
    for note in notes:
        left, bottom, right, top = map(float, note.Rect)
        corners = _moved_points((left, bottom, right, bottom, left, top, right, top), move)
        note.Rect = [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()]
        for key in ("/QuadPoints", "/Vertices", "/L", "/CL"):
            if key in note:
                note[key] = _moved_points(note[key], move).ravel().tolist()
        if "/InkList" in note:
            note.InkList = [_moved_points(own, move).ravel().tolist() for own in note.InkList]
        look = entry_of(note, "/AP", "/N")
        if isinstance(look, pikepdf.Stream):  # It is turned too, and then fitted into the Rect.
            turned = matrix_of(look.get("/Matrix", (1, 0, 0, 1, 0, 0))) @ move
            note.AP = pikepdf.Dictionary(dict(note.AP.items()))
            note.AP.N = own = look.copy()
            own.Matrix = turned[:, :2].ravel().tolist()
