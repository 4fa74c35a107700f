"""Which things on a scan were put level on the page, and belong to no place on the scan.

What covers a mark of the scan is never one of them, as it may hide that mark on purpose.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..._kernels import Array
from .content import Painted, matrix_of
from .scans import Scan, area_of, box_of

#: An opaque image or a frame that covers a greater share of the scan is a part of the page.
_LARGEST = 0.1
_ANYWHERE = np.array([-1e9, -1e9, 1e9, 1e9])


def _points(painted: Painted) -> Iterator[Array]:
    """Yield the points of a path, or the start of each line of a text."""
    line = np.eye(3)
    for step in painted.steps:
        name = str(step.operator)
        if name == "re":
            x, y, width, height = map(float, step.operands)
            yield np.array([[x, y], [x + width, y], [x, y + height], [x + width, y + height]])
        elif name in ("m", "l", "c", "v", "y"):
            yield np.array([*map(float, step.operands)]).reshape(-1, 2)
        elif name == "Tm":
            line = matrix_of(step.operands)
        elif name in ("Td", "TD"):
            line = matrix_of((1, 0, 0, 1, *step.operands)) @ line
        elif name in ("Tj", "TJ", "'", '"'):
            yield line[2:, :2]


def _box(painted: Painted) -> Array:
    if painted.kind == "image":
        return box_of(painted.matrix)
    with suppress(TypeError, ValueError):  # A shading has no points.
        points = np.vstack([*_points(painted)]) @ painted.matrix[:2, :2] + painted.matrix[2, :2]
        return np.append(points.min(axis=0), points.max(axis=0))
    return _ANYWHERE


def _holds_any(box: Array, points: Array) -> bool:
    return bool(((points >= box[:2]) & (points <= box[2:])).all(axis=1).any())


class Stamps:
    def __init__(self, scan: Scan, hidden: Array) -> None:
        """`hidden` has the places on the page at which a mark of the scan is covered."""
        self._scan, self._hidden = scan, hidden
        shown = [x for x in scan.painted if x.is_visible and x.place > scan.layers[0].place]
        self._texts = np.reshape([_box(x)[:2] for x in shown if x.kind == "text"], (-1, 2))

    def _is_small(self, box: Array) -> bool:
        return area_of(box) < _LARGEST * area_of(self._scan.box)

    def _is_part(self, own: Painted, is_by_text: bool) -> bool:
        if own.kind == "text" or (own.kind == "image" and own.is_added):
            return True
        if _holds_any(box := _box(own), self._hidden):
            return False
        if own.kind == "image":
            return self._is_small(box) or (own.image is not None and "/SMask" in own.image)
        return is_by_text or (self._is_small(box) and _holds_any(box, self._texts))

    def include(self, painted: Painted) -> bool:
        """A drawing counts only as the frame or ground of a text. Others mark places."""
        parts = [painted]
        if painted.kind == "form":
            inner = (
                x for x in self._scan.painted if x.place[: len(painted.place)] == painted.place
            )
            parts = [own for own in inner if own.kind != "form"]
        if painted.place < self._scan.layers[0].place or not all(x.is_visible for x in parts):
            return False
        is_label = any(own.kind == "text" for own in parts)
        if is_label and parts[1:]:
            boxes = np.array([*map(_box, parts)])
            is_label = self._is_small(np.append(boxes[:, :2].min(0), boxes[:, 2:].max(0)))
        return all(self._is_part(own, is_label) for own in parts)

    def include_annotation(self, note: Any) -> bool:
        """A text with a callout line points at a place."""
        is_added = note.get("/Subtype") in ("/Stamp", "/Watermark", "/FreeText")
        box = np.sort(np.array([*map(float, note.Rect)]).reshape(2, 2), axis=0).ravel()
        return is_added and "/CL" not in note and not _holds_any(box, self._hidden)
