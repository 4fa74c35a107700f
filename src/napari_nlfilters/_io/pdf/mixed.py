"""A page with two-level print and some pictures, taken apart from its pixels alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._kernels import Array

#: Tones are gathered into pictures by squares of this side.
_BLOCK = 8
#: Print has at least so many steps from black to white away from all tones, and at least this
#: share of all such steps. Letters with grey edges have theirs beside a tone.
_FEWEST_EDGES, _LEAST_CLEAR = 40, 0.25
#: A square of this side fits into a picture, and not into the stroke of a letter. On a plate,
#: at most the second share of the tones lies away from all such squares.
_SOLID, _STRAY = 15, 0.002
#: More pictures than this are stored as one, with a mask.
_MOST_PICTURES = 32
#: Clipped noise leaves gaps narrower than the first figure, among tones that differ by less than
#: the second share of white.
_GAP, _FLAT = 7, 0.25
#: Each layer goes on for so many pixels where it is not seen. A viewer places and resamples the
#: layers one by one, and would otherwise show a seam. It also spares JPEG a sharp edge.
_RIM = 8


class Inset(NamedTuple):
    top: int
    left: int
    pixels: Array
    #: Which of them are painted. It is None if all are.
    shown: Array | None


class Mixed(NamedTuple):
    #: True where the print is white.
    paper: Array
    insets: list[Inset]


def _in_blocks(found: Array) -> Array:
    """Return how many pixels of each block are set."""
    padded = np.pad(found, [(0, -side % _BLOCK) for side in found.shape])
    return padded.reshape(len(padded) // _BLOCK, _BLOCK, -1, _BLOCK).sum((1, 3), np.uint8)


def _has_print(is_black: Array, is_white: Array, near_tones: Array) -> bool:
    edges = np.zeros_like(is_black)
    for own, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        edges[own] |= (is_black[own] & is_white[other]) | (is_white[own] & is_black[other])
    counts = _in_blocks(edges)
    return bool(counts[~near_tones].sum() >= max(_FEWEST_EDGES, _LEAST_CLEAR * counts.sum()))


def _is_plate(is_white: Array, tones: Array) -> bool:
    """Return whether it is white paper with pictures, and has nothing else."""
    if is_white.mean() < 0.25 or not (is_white[[0, -1]].all() and is_white[:, [0, -1]].all()):
        return False
    solid = ndimage.maximum_filter(ndimage.minimum_filter(~is_white, _SOLID), 2 * _SOLID - 1)
    return bool(np.count_nonzero(tones & ~solid) <= _STRAY * np.count_nonzero(tones))


def _with_gaps_closed(tones: Array, pixels: Array) -> Array:
    """A mask around each clipped pixel of a sky would take more room than the picture."""
    inner = ndimage.minimum_filter(
        ndimage.maximum_filter(tones, _GAP), 2 * _GAP - 1, mode="constant"
    )
    grey = pixels if pixels.ndim == 2 else pixels[..., 1]
    is_flat = ndimage.morphological_gradient(grey, _GAP) < _FLAT * np.iinfo(grey.dtype).max
    return tones | (inner & is_flat)


def _continued(values: Array, known: Array, beyond: int) -> Array:
    """Return the known values, with the nearest of them on a rim around, and one value beyond."""
    if not known.any():
        return np.full_like(values, beyond)
    distances, nearest = ndimage.distance_transform_cdt(~known, "taxicab", return_indices=True)
    result = values[tuple(nearest)]
    result[distances > _RIM] = beyond
    return result


def _inset(pixels: Array, tones: Array, top: int, left: int) -> Inset:
    (box,) = ndimage.find_objects(tones.view(np.uint8))
    own, corner = pixels[box], (top + box[0].start, left + box[1].start)
    if (shown := _with_gaps_closed(tones[box], own)).all():
        return Inset(*corner, own, None)
    return Inset(*corner, _continued(own, shown, np.iinfo(own.dtype).max), shown)


def taken_apart(pixels: Array, is_lossy: bool) -> Mixed | None:
    """Return None for a page that is better stored as one image.

    A plate without print gains only if its paper would otherwise be stored with loss.
    """
    if pixels.dtype == bool:
        return None
    colors, white = np.moveaxis(np.atleast_3d(pixels), 2, 0), np.iinfo(pixels.dtype).max
    is_black, is_white = (np.all([own == level for own in colors], 0) for level in (0, white))
    tones = ~(is_black | is_white)
    near_tones = ndimage.maximum_filter(_in_blocks(tones) > 0, 3)
    groups, count = ndimage.label(near_tones)
    if not count or not (
        _has_print(is_black, is_white, near_tones) or (is_lossy and _is_plate(is_white, tones))
    ):
        return None
    groups = groups.clip(max=1) if count > _MOST_PICTURES else groups
    insets, covered, boxes = [], np.zeros_like(tones), []
    for number, blocks in enumerate(ndimage.find_objects(groups), 1):
        box = tuple(slice(own.start * _BLOCK, own.stop * _BLOCK) for own in blocks)
        inside = (groups[blocks] == number).repeat(_BLOCK, 0).repeat(_BLOCK, 1)
        own = tones[box] & inside[: tones[box].shape[0], : tones[box].shape[1]]
        insets.append(inset := _inset(pixels[box], own, box[0].start, box[1].start))
        covered[box_of_inset(inset)] |= True if inset.shown is None else inset.shown
        boxes.append(box)
    for box in boxes:
        is_white[box] = _continued(is_white[box], ~covered[box], True)
    return Mixed(is_white, insets)


def box_of_inset(inset: Inset) -> tuple[slice, slice]:
    height, width = inset.pixels.shape[:2]
    return np.s_[inset.top : inset.top + height, inset.left : inset.left + width]


def put_together(page: Mixed) -> Array:
    first = page.insets[0].pixels
    pixels = np.zeros((*page.paper.shape, *first.shape[2:]), first.dtype)
    pixels[page.paper] = np.iinfo(first.dtype).max
    for inset in page.insets:
        shown = ... if inset.shown is None else inset.shown
        pixels[box_of_inset(inset)][shown] = inset.pixels[shown]
    return pixels
