"""OME-Zarr 0.4 and 0.5, and bare Zarr arrays."""

from __future__ import annotations

import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .._engine.blocks import Box, slices
from .._engine.threads import thread_count
from .._engine.tiling import split
from .._kernels.values import extremes
from .picture import RECIPE_KEY, SLAB_BYTES, Output, Picture, Spacing, UnreadableError, guess_axes

_TYPES = {"T": "time", "C": "channel", "S": "channel"}
_ORDER_KEY = "nlfilters_axes"
_CHUNK_BYTES = 2**23


class _Reordered:
    """A lazy array with its axes in another order."""

    chunks = None

    def __init__(self, array: Any, order: list[int]) -> None:
        self._array, self._order, self.dtype = array, order, array.dtype
        self.shape = tuple(array.shape[axis] for axis in order)

    def __getitem__(self, index: tuple[slice, ...]) -> Any:
        return self._array[tuple(index[n] for n in np.argsort(self._order))].transpose(self._order)


def _scales(entry: dict[str, Any], ndim: int) -> Any:
    found = (
        t["scale"] for t in entry.get("coordinateTransformations", []) if t.get("type") == "scale"
    )
    return np.array(next(found, [1.0] * ndim))


def _read_image(group: Any, attributes: dict[str, Any]) -> Picture:
    first, *others = attributes["multiscales"]
    levels = [group[dataset["path"]] for dataset in first["datasets"]]
    ndim = levels[0].ndim
    entries = [
        a if isinstance(a, dict) else {"name": a} for a in first.get("axes", "tczyx"[-ndim:])
    ]
    letters = [
        {"time": "T", "channel": "C"}.get(e.get("type", ""), e["name"].upper()) for e in entries
    ]
    picture = Picture(levels[0], "".join(a if a in tuple("TCZYX") else "Q" for a in letters))
    sizes = _scales(first["datasets"][0], ndim) * _scales(first, ndim)
    for axis, entry, size in zip(picture.axes, entries, sizes, strict=True):
        if axis in "TZYX" and (size != 1 or "unit" in entry):
            picture.spacing[axis] = Spacing.of(size, entry.get("unit"))
    names = [
        channel.get("label", "") for channel in attributes.get("omero", {}).get("channels", [])
    ]
    picture.channel_names = names if any(names) else []
    shifts = [
        t
        for t in first["datasets"][0].get("coordinateTransformations", [])
        if t.get("type") == "translation"
    ]
    picture.native["zarr"] = {
        "levels": [level.shape for level in levels[1:]],
        "shifts": shifts,
        "omero": attributes.get("omero"),
    }
    picture.left_out = [f"its image {other.get('name', '')!r}" for other in others]
    picture.left_out += ["its labels"] * ("labels" in group)
    if stored := group.attrs.get(_ORDER_KEY):
        picture.data = _Reordered(levels[0], np.argsort(_ngff_order(stored)).tolist())
        picture.axes = stored
        del picture.native["zarr"]
    return picture


def read(path: Path, series: int) -> Picture:
    node, left_out = zarr.open(path.resolve(), mode="r"), []
    if isinstance(node, zarr.Array):
        picture = Picture(node, guess_axes(node.shape), native={"bare": True})
    else:
        if "bioformats2raw.layout" in node.attrs.get("ome", node.attrs):
            left_out = [
                f"series {key}"
                for key in sorted(node.group_keys())
                if key.isdecimal() and key != str(series)
            ]
            node = node[str(series)]
        attributes = dict(node.attrs.get("ome", node.attrs))
        if "multiscales" not in attributes:
            raise UnreadableError(
                f"it is a group of {sorted(node.keys())[:8]}, not an image; give the path of "
                "one of them."
            )
        picture = _read_image(node, attributes)
    picture.left_out += left_out
    picture.recipe, picture.native["zarr_format"] = (
        node.attrs.get(RECIPE_KEY),
        node.metadata.zarr_format,
    )
    # Absent chunks are legal, so only the disk's size says what is absurd.
    if picture.nbytes > 10_000 * shutil.disk_usage(path).total:
        raise UnreadableError(
            f"its header claims the shape {picture.shape}, which no disk holds; it is damaged."
        )
    return picture


def _ngff_order(axes: str) -> list[int]:
    """The format wants time first, then channels, then space."""
    return sorted(
        range(len(axes)), key=lambda n: "TCSZYX".index(axes[n].replace("Q", "Z").replace("I", "Z"))
    )


def check(picture: Picture) -> None:
    axes = picture.axes
    is_valid = set(axes) <= set("TCSZQIYX") and 2 <= sum(a not in _TYPES for a in axes) <= 3
    if "bare" not in picture.native and (not is_valid or {"C", "S"} <= set(axes)):
        raise ValueError(
            f"OME-Zarr cannot hold the axes {axes}; name them with --axes, or write .tif instead."
        )


def _slab_boxes(shape: tuple[int, ...], chunks: tuple[int, ...], itemsize: int) -> Iterator[Box]:
    """Boxes of whole chunks, so that each chunk is written once."""
    counts = [math.ceil(n / chunk) for n, chunk in zip(shape, chunks, strict=True)]
    together = split(
        counts, range(len(shape)), max(SLAB_BYTES // (math.prod(chunks) * itemsize), 1)
    )
    sides = [count * chunk for count, chunk in zip(together, chunks, strict=True)]
    for place in np.ndindex(*(math.ceil(n / side) for n, side in zip(shape, sides, strict=True))):
        yield tuple(
            (i * side, min((i + 1) * side, n))
            for i, side, n in zip(place, sides, shape, strict=True)
        )


def _fill(array: Any, output: Output, order: list[int]) -> None:
    if output.lazy is not None:
        output.lazy.transpose(order).rechunk(array.chunks).store(array, lock=False)
        return
    # More chunks in flight are no faster, and each of their threads keeps a heap that creeps up.
    with zarr.config.set({"async.concurrency": thread_count() + 1}):
        for box in _slab_boxes(array.shape, array.chunks, array.dtype.itemsize):
            unordered = tuple(box[n] for n in np.argsort(order))
            array[slices(box)] = output.read(unordered).transpose(order)


def _chunks(picture: Picture, order: list[int]) -> tuple[int, ...]:
    given = picture.native.get("chunks")
    if given and len(given) == len(order):
        return tuple(given[axis] for axis in order)
    plane = [picture.shape[axis] if picture.axes[axis] in "YX" else 1 for axis in order]
    return tuple(split(plane, [1] * len(plane), _CHUNK_BYTES // picture.dtype.itemsize))


def _describe(
    picture: Picture, axes: str, factors: list[list[int]], version: str
) -> dict[str, Any]:
    native = picture.native.get("zarr", {})
    entries = [
        {"name": {"S": "c", "Q": "z", "I": "z"}.get(a, a.lower()), "type": _TYPES.get(a, "space")}
        | ({"unit": picture.spacing[a].long_unit} if picture.spacing.get(a, (0, ""))[1] else {})
        for a in axes
    ]
    sizes = np.array([picture.spacing.get(axis, (1.0,))[0] for axis in axes])
    shifts = [shift for shift in native.get("shifts", []) if len(shift["translation"]) == len(axes)]
    datasets = [
        {
            "path": str(n),
            "coordinateTransformations": [
                {"type": "scale", "scale": (sizes * f).tolist()},
                *shifts,
            ],
        }
        for n, f in enumerate(factors)
    ]
    attributes: dict[str, Any] = {
        "multiscales": [{"version": version, "axes": entries, "datasets": datasets}]
    }
    if native.get("omero"):
        attributes["omero"] = native["omero"]
    elif picture.channel_names:
        low, high = (0, 1) if picture.dtype.kind in "fb" else map(int, extremes(picture.dtype))
        window = {"min": low, "max": high, "start": low, "end": high}
        attributes["omero"] = {
            "channels": [
                {"label": n, "color": "FFFFFF", "window": window} for n in picture.channel_names
            ]
        }
    return attributes


def write(path: Path, output: Output) -> None:
    picture = output.picture
    common = {"dtype": picture.dtype, "fill_value": 0}
    zarr_format = picture.native.get("zarr_format", 2)
    if "bare" in picture.native:
        order = list(range(len(picture.shape)))
        array = zarr.create_array(
            path,
            shape=picture.shape,
            chunks=_chunks(picture, order),
            zarr_format=zarr_format,
            attributes={RECIPE_KEY: picture.recipe},
            **common,
        )
        _fill(array, output, order)
        return

    order = _ngff_order(picture.axes)
    axes, shape = "".join(picture.axes[n] for n in order), tuple(picture.shape[n] for n in order)
    coarser = [
        level
        for level in picture.native.get("zarr", {}).get("levels", [])
        if len(level) == len(shape)
    ]
    factors = [
        [max(round(a / b), 1) for a, b in zip(shape, level, strict=True)]
        for level in (shape, *coarser)
    ]
    attributes = _describe(picture, axes, factors, "0.4" if zarr_format == 2 else "0.5")
    if zarr_format == 2:
        common["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    else:
        common["dimension_names"] = [
            entry["name"] for entry in attributes["multiscales"][0]["axes"]
        ]
        attributes = {"ome": attributes | {"version": attributes["multiscales"][0].pop("version")}}
    attributes |= {RECIPE_KEY: picture.recipe} | (
        {_ORDER_KEY: picture.axes} if axes != picture.axes else {}
    )
    group = zarr.create_group(path, zarr_format=zarr_format, attributes=attributes)
    full = group.create_array("0", shape=shape, chunks=_chunks(picture, order), **common)
    _fill(full, output, order)
    for number, (level, factor) in enumerate(zip(coarser, factors[1:], strict=True), 1):
        sides = tuple(
            min(n, math.ceil(length / f)) for n, length, f in zip(level, shape, factor, strict=True)
        )
        array = group.create_array(str(number), shape=sides, chunks=full.chunks, **common)
        for box in _slab_boxes(sides, array.chunks, array.dtype.itemsize):
            array[slices(box)] = full[
                tuple(slice(a * f, b * f, f) for (a, b), f in zip(box, factor, strict=True))
            ]
