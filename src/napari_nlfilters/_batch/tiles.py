"""The shading of a folder in which each file is one field of view."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _series
from .._engine import Pending, Progress, measuring_with, resolve_layout, to_pending
from .._io import Picture, plan_files, without_palette, write_files
from .._kernels import Array
from .._system import counted, explain, is_same_file
from .plugin_readers import read_any
from .sources import Search, with_sets


def _pictures(path: Path) -> list[Picture]:
    try:
        return [without_palette(own) for own in read_any(path, None).pictures if not own.is_aside]
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {explain(error)}") from None


def _sizes(picture: Picture) -> tuple[int, ...]:
    colors = picture.length("S") - len(picture.samples.alpha)
    return picture.length("C"), colors, picture.length("Y"), picture.length("X")


def _channels(picture: Picture) -> Iterator[_series.Frames]:
    """Each has one frame, which is the mean along any further axes, such as z."""
    letters = picture.axes
    if not {"Y", "X"} <= set(letters):
        raise ValueError(f"An image with the axes {letters} has no plane, and so no shading.")
    for channel, color in np.ndindex(_sizes(picture)[:2]):
        fixed = {letters.index(a): n for a, n in (("C", channel), ("S", color)) if a in letters}
        kept = [axis for axis in range(len(letters)) if axis not in fixed]
        own = picture.viewed([None, *kept], "Q" + "".join(letters[axis] for axis in kept), fixed)
        image, plane = to_pending(own.data), [own.axes.index(letter) for letter in "YX"]
        yield _series.Frames(image, resolve_layout(image.shape, plane, None), 0)


def _blocks(picture: Picture) -> Array:
    with measuring_with(None):  # The progress is counted in files.
        return np.concatenate([_series.tile_means(frames) for frames in _channels(picture)])


def _dark_blocks(dark: Path | float, tile: Picture) -> list[Array | float]:
    """Return those of each channel."""
    sizes = _sizes(tile)
    if not isinstance(dark, Path):
        return [dark] * sizes[0] * sizes[1]
    own = _pictures(dark)[0]
    if _sizes(own) not in (sizes, (1, 1, *sizes[2:])):
        raise ValueError(
            f"The dark frame {dark.name} has the shape {own.shape}, which does not fit the images' "
            f"{tile.shape}; give one with the same size and channels, or with one channel."
        )
    found: list[Array | float] = [*map(_series.dark_means, _channels(own))]
    return found * (sizes[0] * sizes[1] // len(found))


def _as_picture(tables: Array, tile: Picture) -> Picture:
    channels, colors, *plane = _sizes(tile)
    blank = Pending(np.broadcast_to(0, (1, len(tables), *plane)))
    fields = Pending(_series.Shading((blank,), 0, (2, 3), 1, tables)).compute()
    data, axes = np.moveaxis(fields.reshape(channels, colors, *plane), 1, -1), "CYXS"
    kept = "".join(a for a, n in zip(axes, data.shape, strict=True) if n > 1 or a in "YX")
    data = data.reshape([n for a, n in zip(axes, data.shape, strict=True) if a in kept])
    spacing = {axis: step for axis, step in tile.spacing.items() if axis in "YX"}
    named = [own._replace(limits=None) for own in tile.channels]
    samples = tile.samples.usual(colors)
    return replace(Picture(data, kept), spacing=spacing, channels=named, samples=samples)


def write_shading(
    inputs: Sequence[str],
    target: Path,
    dark: Path | float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Estimate the shading of these files or folders, and return what the user should know."""
    found = with_sets(Search(False, target).find(inputs))
    paths = [
        own.path for own in found if not (isinstance(dark, Path) and is_same_file(own.path, dark))
    ]
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists; pass --overwrite to replace it.")
    read = [*(own.path for own in found), *([dark] if isinstance(dark, Path) else [])]
    if target.exists() and any(is_same_file(target, path) for path in read):
        raise ValueError(f"The shading would replace the input {target}; choose another name.")
    first, tiles = None, []
    for number, path in enumerate(paths):
        if progress is not None:
            progress(number, len(paths))
        for picture in _pictures(path):
            first = first or picture
            if _sizes(picture) != _sizes(first):
                raise ValueError(
                    f"{path} has the shape {picture.shape}, but {paths[0].name} has {first.shape}. "
                    "All fields of view need the same size and channels; move the others away."
                )
            tiles.append(_blocks(picture))
    if first is None:
        raise ValueError("There are no images beside the dark frame.")
    channels = zip(np.swapaxes(tiles, 0, 1), _dark_blocks(dark or 0.0, first), strict=True)
    fits = [_series.measure_shading(*own, _sizes(first)[2:]) for own in channels]
    error = max(own.error for own in fits)
    result = _as_picture(np.array([own.table for own in fits]), first)
    write_files(plan_files([result], target), overwrite)
    remarks = [f"The shading is that of {counted(len(tiles), 'image')}, to about {error:.1%}."]
    remarks += dict.fromkeys(own.doubt for own in fits if own.doubt)
    return remarks + [_series.NO_DARK] * (dark is None)
