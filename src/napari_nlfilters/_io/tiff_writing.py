"""Writing TIFF in the flavour that the input had, or else in one that holds its metadata."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import tifffile

from .picture import METRES, RECIPE_KEY, Output, Picture

_CLASSIC_BYTES = 2**32 - 2**25


def _fits_imagej(picture: Picture) -> bool:
    is_rgb = picture.shape[-1] in (3, 4) and picture.dtype == "uint8"
    has_type = is_rgb if "S" in picture.axes else picture.dtype.char in "BHhf"
    return has_type and bool(re.fullmatch("T?Z?C?YXS?", picture.axes))


def _fits_ome(picture: Picture) -> bool:
    has_type = picture.dtype.name not in ("bool", "float16", "int64", "uint64")
    return has_type and bool(re.fullmatch("[TZCQI]{0,3}(YXS?|SYX)", picture.axes))


def check(picture: Picture, is_ome: bool) -> None:
    if not re.search("YXS?$", picture.axes):
        raise ValueError(
            f"TIFF cannot hold the axes {picture.axes}, which do not end in YX; write .npy instead."
        )
    if is_ome and not _fits_ome(picture):
        raise ValueError(
            f"OME-TIFF cannot hold {picture.dtype} with axes {picture.axes}; write plain .tif "
            "instead."
        )


def _imagej(picture: Picture) -> dict[str, Any]:
    metadata = picture.native.get("imagej", {}) | {"axes": picture.axes, RECIPE_KEY: picture.recipe}
    options = {"imagej": True, "metadata": metadata, "truncate": picture.nbytes > _CLASSIC_BYTES}
    unit = next((picture.spacing[a].unit for a in "XYZ" if a in picture.spacing), "")
    if unit:
        metadata["unit"] = {"µm": "micron", "in": "inch", "Å": "angstrom"}.get(unit, unit)
    if "Z" in picture.spacing:
        metadata["spacing"] = picture.spacing["Z"].in_unit(unit)
    if "T" in picture.spacing:
        metadata["finterval"] = picture.spacing["T"].size
    if {"X", "Y"} <= picture.spacing.keys():
        options |= {
            "resolution": [1 / picture.spacing[a].in_unit(unit) for a in "XY"],
            "resolutionunit": 1,
        }
    if picture.dtype == "uint8" and "colormap" in picture.native:
        options |= {"colormap": picture.native["colormap"], "photometric": "palette"}
    return options


def _ome(picture: Picture) -> dict[str, Any]:
    # OME has no unnamed axes; they take the names that are free.
    free = [axis for axis in "ZTC" if axis not in picture.axes][
        : len(re.findall("[QI]", picture.axes))
    ]
    axes = re.sub("[QI]", lambda _: free.pop(), picture.axes)
    metadata = picture.native.get("ome", {}) | {
        "axes": axes,
        "Description": f"{RECIPE_KEY}={picture.recipe}",
    }
    for axis, (size, unit) in picture.spacing.items():
        key = "TimeIncrement" if axis == "T" else f"PhysicalSize{axis}"
        metadata |= {key: size, f"{key}Unit": unit or ("s" if axis == "T" else "pixel")}
    if picture.channel_names:
        metadata["Channel"] = {"Name": picture.channel_names}
    return {"ome": True, "metadata": metadata}


def _plain(picture: Picture) -> dict[str, Any]:
    metadata = {"axes": picture.axes, RECIPE_KEY: picture.recipe}
    more = {"nlfilters_spacing": picture.spacing, "nlfilters_channels": picture.channel_names}
    return {
        "ome": False,
        "metadata": metadata | {key: value for key, value in more.items() if value},
    }


def _common(picture: Picture) -> dict[str, Any]:
    options: dict[str, Any] = {"photometric": "minisblack"}
    if "S" in picture.axes:
        count = picture.shape[picture.axes.index("S")]
        usual = (
            "rgb" if count in (3, 4) else "minisblack",
            ("unassalpha",) if count in (2, 4) else None,
        )
        photometric, extra = picture.native.get("samples", usual)
        planes = "contig" if picture.axes.endswith("S") else "separate"
        options = {
            "photometric": photometric,
            "extrasamples": extra or None,
            "planarconfig": planes,
        }
    if {"X", "Y"} <= picture.spacing.keys():
        known = picture.spacing["X"].unit
        unit, code = ("in", 2) if known == "in" else ("cm", 3) if known in METRES else (known, 1)
        options |= {
            "resolution": [1 / picture.spacing[a].in_unit(unit) for a in "XY"],
            "resolutionunit": code,
        }
    return options


def write(path: Path, output: Output, is_ome: bool) -> None:
    picture = output.picture
    has_metadata = (
        picture.channel_names or picture.spacing.keys() - {"X", "Y"} or "imagej" in picture.native
    )
    wants_ome = "ome" in picture.native or (has_metadata and "plain" not in picture.native)
    options = _common(picture)
    if not is_ome and "imagej" in picture.native and _fits_imagej(picture):
        options |= _imagej(picture)
    else:
        options |= (
            _ome(picture) if is_ome or (wants_ome and _fits_ome(picture)) else _plain(picture)
        )
        options["bigtiff"] = picture.nbytes > _CLASSIC_BYTES
    slabs = output.slabs()
    if options.get("ome") is False and picture.native.get("inverted", "V") == picture.dtype:
        options["photometric"], slabs = "miniswhite", (~slab for slab in slabs)
    if picture.dtype == bool:  # Bits are packed by rows, which tifffile does only for an array.
        data = output.whole()
        tifffile.imwrite(path, ~data if options["photometric"] == "miniswhite" else data, **options)
    else:
        tifffile.imwrite(path, slabs, shape=picture.shape, dtype=picture.dtype, **options)
