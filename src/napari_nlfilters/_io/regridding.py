"""A picture whose samples are replaced by a result, which may have other axes or larger pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._engine import UNKNOWN, Grid, GridAxis, axes_on_grid, keeps_colors, same_grid
from .cutting import with_planes_cut
from .keeping import Feature, features
from .picture import Picture, Samples
from .raw_metadata import RawMetadata
from .units import Spacing
from .views import Pixels

#: ImageJ's blocks that hold places in the image.
_PLACED_BLOCKS = ("ROI", "Overlays")


def _letters(picture: Picture, grid: Grid) -> str:
    """Every format needs a plane, so the last two axes are one even if y or x has gone."""
    new = UNKNOWN if "T" in picture.axes else "T"
    letters = [new if place.source is None else picture.axes[place.source] for place in grid]
    if ("Y" in picture.axes and "Y" not in letters) or "X" not in letters:
        free = [number for number, letter in enumerate(letters) if letter not in "CS"]
        for number, letter in zip(reversed(free), "XY", strict=False):
            letters[number] = letter
    return "".join(letters)


def coarser_shapes(
    full: Sequence[int], levels: Sequence[Sequence[int]], grid: Grid, shape: Sequence[int]
) -> list[tuple[int, ...]]:
    """Return the shapes of a result's coarser pyramid levels, given those of its source."""
    shapes = [
        tuple(
            length if axis is None else max(length * level[axis] // full[axis], 1)
            for (axis, *_), length in zip(grid, shape, strict=True)
        )
        for level in levels
    ]
    return [own for own in dict.fromkeys(shapes) if own != tuple(shape)]


def _raw_metadata(raw_metadata: RawMetadata, has_same_planes: bool) -> RawMetadata:
    """Return it without what would point to wrong places or planes."""
    imagej, ome = raw_metadata.imagej, raw_metadata.ome
    if imagej is not None:
        blocks = {key: value for key, value in imagej.blocks.items() if key not in _PLACED_BLOCKS}
        imagej = imagej._replace(blocks=blocks)
    if ome is not None and ome.root.find("{*}ROI") is not None:
        ome = None
    elif ome is not None and not has_same_planes:
        ome = ome._replace(axes="")
    tags = raw_metadata.tags if has_same_planes else raw_metadata.tags[:1]
    return replace(raw_metadata, imagej=imagej, ome=ome, zarr=None, tags=tags)


def _cut_samples(picture: Picture, old: Picture, place: GridAxis) -> Picture:
    """Some of a color's samples are no color, and no writer may take the last for alpha."""
    if old.samples.model == "rgb" and keeps_colors(place, picture.length("S")):
        return replace(picture, samples=Samples("rgb"), icc_profile=old.icc_profile)
    if "C" in picture.axes:
        return picture
    return replace(picture, axes=picture.axes.replace("S", "C"), channels=(), plane_names=())


def _reshaped(picture: Picture, grid: Grid, data: Pixels) -> Picture:
    letters = _letters(picture, grid)
    axes = dict(zip(letters, axes_on_grid(picture.axis_records, grid, data.shape), strict=True))
    levels = coarser_shapes(picture.shape, [x.shape for x in picture.pyramid], grid, data.shape)
    cuts = {
        place.source: range(place.cut, place.cut + length * place.step)
        for place, length in zip(grid, data.shape, strict=True)
        if place.source is not None and place.cut is not None
    }
    if outer := {axis: span for axis, span in cuts.items() if picture.axes[axis] not in "YXS"}:
        picture = with_planes_cut(picture, outer)
    if cuts:  # In its own PDF, the part would be stretched over the whole page.
        picture = replace(picture, raw_metadata=replace(picture.raw_metadata, pdf=None))
    spacing = {
        letter: Spacing(abs(axes[letter].spacing), axes[letter].unit)
        for letter, place in zip(letters, grid, strict=True)
        if axes[letter].letter in picture.spacing or (place.step > 1 and letter in "TZYX")
    }
    placed = {*spacing, *(x for x, own in axes.items() if own.letter in picture.origin)}
    placed |= {picture.axes[axis] for axis in cuts} & set("TZYX")
    new = replace(
        picture,
        data=data,
        axes=letters,
        spacing=spacing,
        origin={x: own.origin for x, own in axes.items() if own.origin and x in placed},
        mirrored=frozenset(letter for letter, own in axes.items() if own.spacing < 0),
        pyramid=[np.broadcast_to(np.zeros((), data.dtype), shape) for shape in levels],
    )
    has_same_planes = _planes(new) == _planes(picture)
    if new.length("C") != picture.length("C"):
        new = replace(new, channels=())
    if new.length("S") != picture.length("S"):
        storage = new.storage._replace(photometric=None)
        new = replace(new, samples=Samples(), storage=storage, icc_profile=b"")
    only_gains_axes = grid[len(grid) - len(picture.axes) :] == same_grid(len(picture.axes))
    new = replace(
        new,
        plane_names=picture.plane_names if has_same_planes else (),
        durations=picture.durations if new.length("T") == picture.length("T") else (),
        raw_metadata=picture.raw_metadata
        if only_gains_axes
        else _raw_metadata(picture.raw_metadata, has_same_planes),
    )
    colors = grid[letters.index("S")] if "S" in letters else GridAxis(None)
    return new if colors.cut is None else _cut_samples(new, picture, colors)


def _planes(picture: Picture) -> list[tuple[str, int]]:
    return [pair for pair in zip(picture.axes, picture.shape, strict=True) if pair[0] not in "YXS"]


def on_grid(picture: Picture, grid: Grid, data: Pixels) -> tuple[Picture, list[str]]:
    """Return the picture with a result for its samples, and what it lost by a new shape."""
    new, lost = replace(picture, data=data), []
    if grid != same_grid(len(picture.axes)):
        new = _reshaped(picture, grid, data)
        gone = set(features(picture)) - set(features(new))
        lost = [
            feature.value for feature in (Feature.OME, Feature.ZARR, Feature.PDF) if feature in gone
        ]
        if picture.raw_metadata.imagej != new.raw_metadata.imagej:
            lost.append("ImageJ's selection and overlays")
    if new.dtype != picture.dtype:
        storage = new.storage._replace(bits=None, is_inverted=False, has_predictor=False)
        new = replace(
            new.without_limits(), storage=storage, raw_metadata=new.raw_metadata.for_other_type()
        )
    return new, lost
