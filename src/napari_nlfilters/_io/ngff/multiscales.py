"""The attributes that describe an image: its axes, its place in space, and its channels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._kernels import Array, extremes
from ..color import tint, top_color
from ..picture import Channel, Picture
from ..raw_metadata import Json
from ..units import Spacing, usable

_TYPES = {"T": "time", "C": "channel", "S": "channel"}
_RGB = {"red": (255, 0, 0), "green": (0, 255, 0), "blue": (0, 0, 255)}


def axis_entries(entry: Json, ndim: int) -> list[Json]:
    """In the form of version 0.4, whichever version the entry has."""
    given = entry.get("axes") or (entry.get("coordinateSystems") or [{}])[0].get("axes")
    return [
        axis
        if isinstance(axis, dict)
        else {"name": axis, "type": _TYPES.get(axis.upper(), "space")}
        for axis in given or "tczyx"[-ndim:]
    ]


def letters(entries: Sequence[Json]) -> str:
    by_type = {"time": "T", "channel": "C"}
    found = [by_type.get(e.get("type", "")) or str(e["name"]).upper() for e in entries]
    unnamed = [axis for axis in "ZYX" if axis not in found]
    for number in reversed(range(len(found))):
        if found[number] not in tuple("TCZYX") or found[number] in found[:number]:
            is_space = entries[number].get("type") == "space"
            found[number] = unnamed.pop() if is_space and unnamed else "Q"
    return "".join(found)


def placement(entry: Json, level: int, ndim: int) -> tuple[Array, Array]:
    """A level's scale and translation: its own, and then those that all levels share."""
    scale, shift = np.ones(ndim), np.zeros(ndim)
    for owner in (entry["datasets"][level], entry):
        for outer in owner.get("coordinateTransformations") or ():
            for step in outer.get("transformations", [outer]):
                factor = np.array(step.get("scale", 1), float)
                scale, shift = scale * factor, shift * factor + step.get("translation", 0)
    return scale, shift


def calibration(
    entry: Json, axes: str
) -> tuple[dict[str, Spacing], dict[str, float], frozenset[str]]:
    """Return the spacing, the origin, and the axes whose scale is negative."""
    spacing, origin, mirrored = {}, {}, set()
    found = zip(axes, axis_entries(entry, len(axes)), *placement(entry, 0, len(axes)), strict=True)
    for axis, notes, size, place in found:
        if axis in "TZYX" and (size != 1 or notes.get("unit")):
            spacing[axis] = Spacing.of(abs(size), notes.get("unit"))
        if axis in "TZYX" and size < 0:
            mirrored.add(axis)
        if axis in "TZYX" and place:
            origin[axis] = float(place)
    return usable(spacing), origin, frozenset(mirrored)


def channel_of(entry: Json) -> Channel:
    try:
        lut = tint(bytes.fromhex(str(entry["color"]).removeprefix("#")).ljust(3, b"\0"))
    except (KeyError, ValueError):
        lut = None
    window = entry.get("window") or {}
    start, end = window.get("start", 0), window.get("end", 0)
    return Channel(
        str(entry.get("label") or ""),
        lut[::-1] if lut is not None and entry.get("inverted") else lut,
        (start, end) if -math.inf < start < end < math.inf else None,
    )


def ngff_order(axes: str) -> list[int]:
    """The format wants time first, then channels, then space."""
    return sorted(range(len(axes)), key=lambda n: "TCZYX".index(as_written(axes[n])))


def as_written(axes: str) -> str:
    return "".join(axis if axis in "TCZYX" else "C" if axis == "S" else "Z" for axis in axes)


def holds(axes: str) -> bool:
    written = as_written(axes)
    is_known = set(written) <= set("TCZYX") and len(set(written)) == len(written)
    return is_known and sum(axis in "ZYX" for axis in written) >= 2


def _dataset(path: str, scale: Array, shift: Array) -> Json:
    steps: list[Json] = [{"type": "scale", "scale": scale.tolist()}]
    if shift.any():
        steps.append({"type": "translation", "translation": shift.tolist()})
    return {"path": path, "coordinateTransformations": steps}


def renewed(entry: Json, paths: Sequence[str], ndim: int) -> Json:
    """A store's own entry for a result of the same shape."""
    outdated = ("coordinateTransformations", "coordinateSystems", "version", "type", "metadata")
    datasets = [_dataset(path, *placement(entry, n, ndim)) for n, path in enumerate(paths)]
    kept = {key: value for key, value in entry.items() if key not in outdated}
    return kept | {"axes": axis_entries(entry, ndim), "datasets": datasets}


def described(picture: Picture, paths: Sequence[str], factors: Sequence[Sequence[float]]) -> Json:
    """`factors` say how much coarser each level is along each axis."""
    steps = [picture.spacing.get(axis, Spacing(1, "")) for axis in picture.axes]
    axes = [
        {"name": as_written(axis).lower(), "type": _TYPES.get(axis, "space")}
        | ({"unit": step.long_unit} if step.suits(axis) else {})
        for axis, step in zip(picture.axes, steps, strict=True)
    ]
    scale = np.array([step.size for step in steps], float)
    scale[[axis in picture.mirrored for axis in picture.axes]] *= -1
    shift = np.array([picture.origin.get(axis, 0) for axis in picture.axes], float)
    datasets = [_dataset(path, scale * f, shift) for path, f in zip(paths, factors, strict=True)]
    return {"axes": axes, "datasets": datasets} | ({"name": picture.name} if picture.name else {})


def shown_channels(picture: Picture) -> Sequence[Channel]:
    """Those of the channel axis, which may be a pixel's samples."""
    count, samples = picture.length("S"), picture.samples
    if count == 1:
        return picture.channels
    own = picture.channels[0] if picture.channels else Channel()
    whole = (0, 255) if picture.dtype == np.uint8 else None
    named = _RGB.items() if samples.model == "rgb" else ()
    colors = [Channel(name, tint(color), own.limits or whole) for name, color in named]
    others = [Channel("alpha" * (n in samples.alpha)) for n in range(len(colors), count)]
    return [*colors, *others]


def window(limits: tuple[float, float], dtype: np.dtype[np.generic]) -> Json:
    start, end = map(float, limits)
    low, high = (start, end) if dtype.kind in "fb" else map(float, extremes(dtype))
    return {"min": min(low, start), "max": max(high, end), "start": start, "end": end}


def channel_entry(channel: Channel) -> Json:
    """Without its window."""
    color = (255, 255, 255) if channel.lut is None else top_color(channel.lut)
    entry = {"color": bytes(color).hex().upper(), "active": channel.name != "alpha"}
    return entry | ({"label": channel.name} if channel.name else {})
