"""ImageJ's description and its private tags."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import tifffile

from ..color import GREY, WIDEN, in_bytes, tint
from ..picture import RECIPE_KEY, Channel, Picture
from ..raw_metadata import Directory, ImageJEntries, Json, Tag
from ..units import Spacing, usable
from .directories import Code, Field
from .meaning import resolution
from .pages import Page

_COUNTS = {"T": "frames", "Z": "slices", "C": "channels"}
_UNIT_KEYS = {"X": "unit", "Y": "yunit", "Z": "zunit", "T": "tunit"}
_STEP_KEYS = {"Z": "spacing", "T": "finterval"}
_SPELLINGS = {"µm": "micron", "in": "inch", "Å": "angstrom", "s": "sec"}
_REWRITTEN = {"ImageJ", "SCIFIO", "images", "order", "hyperstack", "min", "max", RECIPE_KEY}
_REWRITTEN |= {*_COUNTS.values(), *_STEP_KEYS.values(), "xorigin", "yorigin", "zorigin"}
_VALUE_CALIBRATION = re.compile(r"cf|c\d|vunit|zeroclip")
_BLOCKS = ("Info", "Plot", "ROI", "Overlays", "Properties")
# What a composite shows when it has no tables of its own.
_DEFAULT_COLORS = ("ff0000", "00ff00", "0000ff", "ffffff", "00ffff", "ff00ff", "ffff00")
# ImageJ shifts signed 16-bit data into the unsigned range, and its display range with it.
_SIGNED_SHIFT = 32768


def lines_of(page: Page) -> dict[str, str] | None:
    """The entries of the page's ImageJ description, if it has one."""
    for description in page.descriptions:
        if description.startswith(("ImageJ=", "SCIFIO=")):
            pairs = (line.partition("=") for line in description.splitlines())
            return {key.strip(): value.strip() for key, has_value, value in pairs if has_value}
    return None


def _number(lines: Mapping[str, str], key: str) -> float | None:
    try:
        return value if math.isfinite(value := float(lines[key])) else None
    except (KeyError, ValueError):
        return None


def _unescaped(value: str) -> str:
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), value)


def _escaped(value: str) -> str:
    return re.sub(r"[^ -~]", lambda match: f"\\u{min(ord(match[0]), 0xFFFD):04X}", value)


def stack_axes(lines: Mapping[str, str], page: Page, pages: int) -> dict[str, int]:
    """The lengths of the axes that run across pages, slowest first."""
    order = lines.get("order", "").upper()[::-1]
    sizes = {
        axis: max(int(_number(lines, _COUNTS[axis]) or 1), 1)
        for axis in (order if sorted(order) == ["C", "T", "Z"] else "TZC")
    }
    images = int(_number(lines, "images") or 1)
    if sizes["C"] == page.key.samplesperpixel and math.prod(sizes.values()) > pages > 0:
        # Bio-Formats counts a pixel's samples as channels.
        is_samples = page.key.planarconfig == 2 or images == sizes["T"] * sizes["Z"]
        sizes["C"] = 1 if is_samples or pages == sizes["T"] * sizes["Z"] else sizes["C"]
    if math.prod(sizes.values()) == 1:
        return {"I": images} if images > 1 else {}
    return {axis: size for axis, size in sizes.items() if size > 1}


def _listed(value: object) -> list[object]:
    return [] if value is None else list(value) if isinstance(value, (list, tuple)) else [value]


def _channels(picture: Picture, lines: Mapping[str, str], blocks: Json) -> list[Channel]:
    count = picture.length("C")
    channels = list(picture.channels) or [Channel()] * count
    luts = [np.asarray(lut).T * WIDEN for lut in _listed(blocks.get("LUTs"))]
    is_colored = count > 1 and lines.get("mode") in ("composite", "color")
    if is_colored and not luts and picture.raw_metadata.ome is None and "S" not in picture.axes:
        luts = [tint(bytes.fromhex(color)) for color in _DEFAULT_COLORS]
    ranges = np.ravel(blocks.get("Ranges", ())).tolist()
    low, high = _number(lines, "min"), _number(lines, "max")
    if len(ranges) < 2 * count:
        ranges = [low, high] * count if low is not None and high is not None else []
    shift = _SIGNED_SHIFT * (picture.dtype == np.int16)
    for number, channel in enumerate(channels):
        if number < len(luts) and luts[number].shape == (256, 3):
            channel = channel._replace(lut=luts[number])
        if ranges and -math.inf < ranges[2 * number] < ranges[2 * number + 1] < math.inf:
            limits = ranges[2 * number] - shift, ranges[2 * number + 1] - shift
            channel = channel._replace(limits=limits)
        channels[number] = channel
    return channels


def _with_plane_names(picture: Picture, labels: Sequence[str]) -> Picture:
    """Labels that depend on the channel alone are the channels' names."""
    outer = [(a, n) for a, n in zip(picture.axes, picture.shape, strict=True) if a not in "YXS"]
    count, planes = picture.length("C"), math.prod(n for _, n in outer)
    if not any(labels):
        return picture
    padded = [*labels[:planes], *[""] * (planes - len(labels))]
    names = list(labels)
    if len(labels) != count:
        grid = np.array(padded, object).reshape([n for _, n in outer])
        axis = picture.axes.index("C") if "C" in picture.axes else None
        rows = (grid if axis is None else np.moveaxis(grid, axis, -1)).reshape(-1, count)
        if (rows != rows[0]).any():
            return replace(picture, plane_names=padded)
        names = rows[0].tolist()
    pairs = zip(picture.channels, names, strict=True)
    return replace(picture, channels=[c._replace(name=c.name or name) for c, name in pairs])


def with_look(picture: Picture, lines: Mapping[str, str], blocks: Json) -> Picture:
    """With the colours, display ranges and labels."""
    picture = replace(picture, channels=_channels(picture, lines, blocks))
    return _with_plane_names(picture, [str(label) for label in _listed(blocks.get("Labels"))])


def described(
    picture: Picture, lines: Mapping[str, str], blocks: Json, directory: Directory
) -> Picture:
    """With all that ImageJ's entries say. A calibration from OME-XML is left as it is."""
    units = {a: _unescaped(lines.get(key, lines.get("unit", ""))) for a, key in _UNIT_KEYS.items()}
    units["T"] = _unescaped(lines.get("tunit", "s"))
    steps = {a: Spacing.of(abs(_number(lines, k) or 0), units[a]) for a, k in _STEP_KEYS.items()}
    is_ome = picture.raw_metadata.ome is not None
    spacing = picture.spacing if is_ome else resolution(directory, units) | usable(steps)
    origin = {
        axis: -pixels * spacing.get(axis, Spacing(1, "")).size
        for axis in "XYZ"
        if (pixels := _number(lines, f"{axis.lower()}origin"))
    }
    colormap = directory.get(Code.COLORMAP) if picture.length("C") > 1 else None
    entries = ImageJEntries(
        {key: value for key, value in lines.items() if key not in _REWRITTEN},
        {key: blocks[key] for key in _BLOCKS if key in blocks},
        colormap if isinstance(colormap, Tag) else None,
    )
    return replace(
        with_look(picture, lines, blocks),
        spacing=spacing,
        origin=origin,
        recipe=picture.recipe or lines.get(RECIPE_KEY),
        raw_metadata=replace(picture.raw_metadata, imagej=entries),
    )


def holds_axes(picture: Picture) -> bool:
    """Whether ImageJ's own reader would give it these axes."""
    is_rgb = picture.samples.model == "rgb" and picture.dtype == np.uint8
    has_samples = "S" not in picture.axes or (is_rgb and picture.length("S") in (3, 4))
    return has_samples and bool(re.fullmatch("([IQ]|T?Z?C?)YXS?", picture.axes))


def _calibration_lines(picture: Picture, earlier: Mapping[str, str]) -> dict[str, object]:
    lines: dict[str, object] = {}
    spacing = picture.spacing
    common = next((spacing[axis].unit for axis in "XYZ" if axis in spacing), "")
    for axis, key in _UNIT_KEYS.items():
        unit = common if axis == "X" else spacing[axis].unit if axis in spacing else None
        if unit is None:
            continue
        if key in earlier and Spacing.of(1, _unescaped(earlier[key])).unit == unit:
            lines[key] = earlier[key]
        elif unit != {"X": "", "T": "s"}.get(axis, common):
            lines[key] = _escaped(_SPELLINGS.get(unit, unit or "pixel"))
    lines |= {key: spacing[axis].size for axis, key in _STEP_KEYS.items() if axis in spacing}
    for axis in "XYZ":
        if place := picture.origin.get(axis):
            pixels = -place / spacing.get(axis, Spacing(1, "")).size
            lines[f"{axis.lower()}origin"] = float(f"{pixels:.14g}")
    return lines


def _ranges(picture: Picture) -> list[float]:
    limits = [channel.limits for channel in picture.channels]
    shift = _SIGNED_SHIFT * (picture.dtype == np.int16)
    return [float(end) + shift for pair in limits for end in pair or ()] if all(limits) else []


def description(picture: Picture) -> str:
    earlier = picture.raw_metadata.imagej.lines if picture.raw_metadata.imagej else {}
    counts = {key: picture.length(axis) for axis, key in reversed(_COUNTS.items())}
    lines: dict[str, object] = {
        "ImageJ": "1.11a",
        "images": math.prod(picture.shape[: picture.axes.index("Y")]),
        **{key: count for key, count in counts.items() if count > 1},
    }
    if counts["channels"] > 1 or min(counts["slices"], counts["frames"]) > 1:
        lines["hyperstack"] = "true"
    if counts["channels"] > 1 and "S" not in picture.axes:
        is_colored = any(channel.lut is not None for channel in picture.channels)
        lines["mode"] = "composite" if is_colored else "grayscale"
    for key, value in earlier.items():
        is_outdated = not picture.raw_metadata.has_same_type and _VALUE_CALIBRATION.fullmatch(key)
        if key not in _UNIT_KEYS.values() and not is_outdated:
            lines[key] = _escaped(value)
    lines |= _calibration_lines(picture, earlier)
    lines |= zip(("min", "max"), _ranges(picture), strict=False)
    if picture.recipe:
        lines[RECIPE_KEY] = picture.recipe
    return "".join(f"{key}={value}\n" for key, value in lines.items())


def private_tags(picture: Picture) -> list[Field]:
    blocks = dict(picture.raw_metadata.imagej.blocks) if picture.raw_metadata.imagej else {}
    channels, planes = picture.channels, math.prod(picture.shape[: picture.axes.index("Y")])
    if picture.description and picture.description not in blocks.get("Info", ""):
        blocks["Info"] = "\n".join(filter(None, [blocks.get("Info"), picture.description]))
    if picture.plane_names:
        blocks["Labels"] = list(picture.plane_names)
    elif any(channel.name for channel in channels):
        blocks["Labels"] = [channel.name for channel in channels] * (planes // len(channels))
    if len(channels) > 1:
        if ranges := _ranges(picture):
            blocks["Ranges"] = tuple(ranges)
        if any(channel.lut is not None for channel in channels):
            blocks["LUTs"] = [in_bytes(GREY if c.lut is None else c.lut).T for c in channels]
    found = tifffile.imagej_metadata_tag(blocks, "<") if blocks else ()
    return [(code, Tag(kind, data)) for code, kind, _, data, _ in found]
