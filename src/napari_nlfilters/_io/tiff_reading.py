"""Reading TIFF: plain, ImageJ hyperstacks, OME and BigTIFF."""

from __future__ import annotations

import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from .._engine.mapped import MappedArray
from .._kernels.tile import Array
from .picture import (
    RECIPE_KEY,
    SLAB_BYTES,
    Picture,
    Spacing,
    UnreadableError,
    check_plausible,
    upright,
)

# tifffile logs these and goes on, with planes dropped or filled with zeros.
_DAMAGE = re.compile(
    "invalid (page )?offset|corrupt|missing|failed to read|expected .* (frames|segments)"
)
_BEST_RATIO = 50_000
_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}
_IMAGEJ_KEPT = ("Info", "Labels", "LUTs", "Ranges", "mode", "min", "max", "fps", "loop", "tunit")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    complaints: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        yield
    finally:
        logger.removeFilter(collect)
    if damage := next(filter(_DAMAGE.search, complaints), None):
        raise UnreadableError(
            f"it is truncated or damaged ({damage.rpartition('> ')[2]}); copy it again from "
            "its source."
        )


@dataclass(frozen=True)
class _Compressed:
    """Decodes only the strips or tiles that a slice needs. It pickles as its path."""

    path: str
    series: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks = None

    def __getitem__(self, index: Any) -> Array:
        with _decoding:
            tiff, array = _opened(self.path, self.series, Path(self.path).stat().st_mtime_ns)
            try:
                return array[index]
            finally:  # An open file could not be replaced on Windows. The store reopens it.
                array.store.close()
                tiff.close()


_decoding = threading.Lock()


@lru_cache(maxsize=1)
def _opened(path: str, series: int, version: int) -> tuple[Any, Any]:
    """Parsing the pages of a long stack takes longer than decoding a slab."""
    import zarr

    with tifffile.TiffFile(path) as tiff:
        return tiff, zarr.open(tiff.series[series].aszarr(level=0), mode="r")


def _check_complete(series: Any, size: int) -> None:
    page = series.keyframe
    if not series.is_multifile:
        claimed = math.prod(series.shape) * int(np.min(page.bitspersample)) / 8
        check_plausible(
            claimed, size, 1 if page.compression == 1 and not page.is_subsampled else _BEST_RATIO
        )
    if series.dataoffset is not None:
        check_plausible(series.dataoffset + series.nbytes, size, 1)
        return
    for frame in series.pages:
        if frame is None:
            raise UnreadableError(
                "some of its planes are missing; put all files of the set in one folder."
            )
        ends = map(sum, zip(frame.dataoffsets, frame.databytecounts, strict=False))
        check_plausible(max(ends, default=0), frame.parent.filehandle.size, 1)


def _read_resolution(page: Any, picture: Picture, unit: Any) -> None:
    for axis in "XY":
        pixels, length = page.tags.valueof(f"{axis}Resolution", (0, 0))[:2]
        spacing = Spacing.of(
            length / (pixels or 1), unit or _RESOLUTION_UNITS.get(page.resolutionunit)
        )
        if pixels and length and (spacing.unit or spacing.size != 1):
            picture.spacing[axis] = spacing


def _read_imagej(metadata: dict[str, Any], picture: Picture) -> None:
    for axis, key, unit in (
        ("Z", "spacing", metadata.get("zunit", metadata.get("unit"))),
        ("T", "finterval", metadata.get("tunit", "s")),
    ):
        if metadata.get(key):
            picture.spacing[axis] = Spacing.of(metadata[key], unit)
    labels = metadata.get("Labels")
    if "C" in picture.axes and isinstance(labels, list):
        picture.channel_names = labels[: picture.shape[picture.axes.index("C")]]
    picture.native["imagej"] = {key: metadata[key] for key in _IMAGEJ_KEPT if key in metadata}
    picture.recipe = metadata.get(RECIPE_KEY)


def _read_ome(xml: str, series: int, picture: Picture) -> None:
    images = ElementTree.fromstring(xml).findall("{*}Image")
    if series >= len(images) or (pixels := images[series].find("{*}Pixels")) is None:
        return
    for axis, key in [*((a, f"PhysicalSize{a}") for a in "XYZ"), ("T", "TimeIncrement")]:
        if key in pixels.attrib:
            picture.spacing[axis] = Spacing.of(
                pixels.get(key), pixels.get(f"{key}Unit", "s" if axis == "T" else "µm")
            )
    names = [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]
    picture.channel_names = names if any(names) else []
    picture.native["ome"] = {key: value for key, value in images[series].items() if key == "Name"}
    key, _, text = (images[series].findtext("{*}Description") or "").partition("=")
    picture.recipe = text if key == RECIPE_KEY else None


def _read_pixels(path: Path, tiff: Any, number: int) -> Picture:
    series = tiff.series[number]
    page, axes = series.keyframe, series.axes
    # In an ImageJ file a palette is a lookup table, and the indices are the measurement.
    is_indexed = page.photometric == tifffile.PHOTOMETRIC.PALETTE and not tiff.is_imagej
    is_inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and series.dtype.kind in "bu"
    orientation = page.tags.valueof("Orientation", 1) if axes.startswith("YX") else 1
    if series.nbytes > SLAB_BYTES and not (is_indexed or is_inverted or orientation != 1):
        if series.dataoffset is None:
            return Picture(
                _Compressed(str(path.resolve()), number, series.shape, series.dtype), axes
            )
        dtype = series.dtype.newbyteorder(tiff.byteorder)
        return Picture(
            MappedArray(str(path.resolve()), series.dataoffset, series.shape, dtype), axes
        )

    picture = Picture(
        upright(series.asarray(), orientation) if orientation != 1 else series.asarray(), axes
    )
    if is_indexed:
        colors = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        picture.data, picture.axes = (
            colors.astype(np.uint8)[picture.data.astype(np.intp)],
            f"{axes}S",
        )
    elif is_inverted:
        white = 2**page.bitspersample - 1
        picture.data = ~picture.data if series.dtype == bool else white - picture.data
        if series.dtype == bool or white == np.iinfo(series.dtype).max:
            picture.native["inverted"] = series.dtype
    elif page.photometric == tifffile.PHOTOMETRIC.PALETTE:
        picture.native["colormap"] = page.colormap
    return picture


def read(path: Path, series: int) -> Picture:
    with _refusing_damage(), tifffile.TiffFile(path) as tiff:
        found = tiff.series
        if not found:
            raise UnreadableError(
                "it holds no image, so it is probably truncated; copy it again from its source."
            )
        if series >= len(found):
            raise UnreadableError(f"it has no series {series}; give 0 to {len(found) - 1}.")
        page = found[series].keyframe
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise UnreadableError(
                f"its compression, {getattr(page.compression, 'name', page.compression)}, is not "
                "supported; save it again uncompressed, or with LZW or Deflate."
            )
        _check_complete(found[series], tiff.filehandle.size)
        picture = _read_pixels(path, tiff, series)
        picture.left_out = [
            f"series {n} {other.shape}" for n, other in enumerate(found) if n != series
        ]
        picture.left_out += ["its reduced resolutions"] * (len(found[series].levels) > 1)
        if "S" in picture.axes and page.samplesperpixel > 1:
            is_plain = page.photometric in (
                tifffile.PHOTOMETRIC.MINISBLACK,
                tifffile.PHOTOMETRIC.SEPARATED,
            )
            picture.native["samples"] = (page.photometric if is_plain else "rgb"), page.extrasamples
        _read_resolution(page, picture, (tiff.imagej_metadata or {}).get("unit"))
        if tiff.is_ome:
            _read_ome(tiff.ome_metadata, series, picture)
        elif tiff.is_imagej:
            _read_imagej(tiff.imagej_metadata, picture)
        else:
            shaped = (tiff.shaped_metadata or [{}])[0]
            picture.spacing |= {
                a: Spacing(*pair) for a, pair in shaped.get("nlfilters_spacing", {}).items()
            }
            picture.channel_names = shaped.get("nlfilters_channels", [])
            picture.recipe, picture.native["plain"] = shaped.get(RECIPE_KEY), True
    return picture
