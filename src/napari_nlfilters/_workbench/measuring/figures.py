"""What the exported figure shows of pairs of layers, and in which contrast and colors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels

from ..._catalogue import find_operation
from ..._engine import Progress, share_of
from ..._io import Spacing
from ..._kernels import Array, ValueBounds
from ..._recipes import PROJECTIONS, effects_of, only_reshapes
from ...analysis._figure import Panel, PixelSize, Row, format_of, write_figure
from ..sources.source import Source, channel_names_of, channel_of, channels_of, is_labels
from .paired_planes import PairedPlanes, paired_planes
from .residuals import DIVERGING, reach_of, shown_part

#: A source and its result, or a reference and an image.
LayerPair: TypeAlias = tuple[Image, Image | Labels]

_RAMP = np.linspace(0, 1, 256)
_GREY = np.repeat(_RAMP[:, None], 3, axis=1)
#: For a merge whose layers have no colors of their own that differ.
_PALETTE = (0, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 0), (1, 0.4, 0), (0.2, 0.4, 1), (0.6, 0.6, 0.6)
#: A few hot pixels lie above it.
_PEAK_PERCENTILE = 99.98
_PLANE_WORDS = {"T": "frame", "Z": "z-plane", "C": "channel"}


class _Channel(NamedTuple):
    """It is taken on the GUI thread."""

    name: str
    planes: PairedPlanes
    #: Of the two layers. A mask has None.
    limits: tuple[ValueBounds, ValueBounds | None]
    colors: Array

    @property
    def has_same_levels(self) -> bool:
        """Whether the two can share their contrast, and be subtracted."""
        is_rescaled = any(step.get("rescale") for step in self.planes.steps)
        is_alike = self.planes.before.is_rgb == self.planes.after.is_rgb
        is_mask = self.limits[1] is None or "masks" in effects_of(self.planes.steps)
        return is_alike and not (is_mask or is_rescaled)

    @property
    def is_pooled(self) -> bool:
        """Whether it is projected or binned, and so has other values than the source's layer."""
        return any(
            only_reshapes(step) and not find_operation(step["op"]).takes_ranges
            for step in self.planes.steps
        )


def pairs_for_all_channels(viewer: ViewerModel, first: Image, second: Image) -> list[LayerPair]:
    """Return this pair, and the like one for each other channel that both images have."""
    if channel_of(first) is None or channel_of(first) != channel_of(second):
        return [(first, second)]
    seconds = {channel_of(layer): layer for layer in channels_of(viewer, second)}
    firsts = channels_of(viewer, first)
    return [(own, seconds[channel_of(own)]) for own in firsts if channel_of(own) in seconds]


def _name(layer: Image) -> str:
    if (own := channel_of(layer)) is None:
        return str(layer.name)
    names = channel_names_of(layer)[own[0] :]
    return names[0] if names and names[0] else f"Channel {own[0] + 1}"


def _channel(viewer: ViewerModel, source: Image, result: Any) -> _Channel:
    if source is result:
        raise ValueError("Choose two different layers for the figure.")
    planes, name = paired_planes(viewer, source, result), _name(source)
    if not planes.steps and channel_of(source) is None:
        name = f"Reference: {source.name}. Image: {result.name}."
    first, second = (None if is_labels(x) else tuple(x.contrast_limits) for x in (source, result))
    colors = _GREY if is_labels(source) else source.colormap.map(_RAMP)[:, :3]
    return _Channel(name, planes, (first or (0, 1), second), colors)


def _pixel_size(viewer: ViewerModel, result: Image | Labels, planes: PairedPlanes) -> PixelSize:
    axes = [Source.of(result, viewer).spec.axes[axis] for axis in planes.after.axes]
    down, across = (Spacing(abs(axis.spacing), axis.unit) for axis in axes)
    if down.is_length and across.is_length:
        return PixelSize(*across, down.in_unit(across.unit) / across.size)
    aspect = down.size / across.size if down.unit == across.unit else 1.0
    return PixelSize(*across, aspect) if across.long_unit else PixelSize(aspect=aspect)


def _caption(viewer: ViewerModel, result: Image | Labels, planes: PairedPlanes) -> str:
    """Return text such as "Maximum-intensity projection, frame 2 of 10"."""
    axes, after = Source.of(result, viewer).spec.axes[: result.ndim], planes.after
    methods = [step["method"] for step in planes.steps if step["op"] == "project"]
    places = [
        f"{_PLANE_WORDS.get(axis.letter, 'plane')} {after.box[n][0] + 1} of {axis.length}"
        for n, axis in enumerate(axes)
        if n not in after.axes and axis.length > 1
    ]
    text = ", ".join([*(f"{PROJECTIONS[own]} projection" for own in methods), *places])
    return text[:1].upper() + text[1:]


def _percentiles(share: float, *planes: Array) -> list[float]:
    known = (own[np.isfinite(own)].astype(float) for own in planes)
    return [float(np.percentile(own, share)) for own in known if own.size]


def _panels(own: _Channel, before: Array, after: Array, colors: Array, shares: bool) -> list[Panel]:
    def panel(values: Array, limits: ValueBounds, has_bar: bool) -> Panel:
        return Panel(values, limits, colors, has_bar) if values.ndim == 2 else Panel(values, limits)

    first, second = own.limits
    if own.is_pooled and (darkest := _percentiles(0, before)):
        first = darkest[0], _percentiles(_PEAK_PERCENTILE, before)[0]
    if second is None:
        return [panel(before, first, True), Panel(after != 0, (0, 1), _GREY)]
    if not shares:
        return [panel(before, first, True), panel(after, second, True)]
    # The layers' own black may hide the background, and with it the noise that is left.
    limits = min(first[0], second[0], *_percentiles(1, before, after)), max(first[1], second[1])
    with np.errstate(invalid="ignore"):
        errors = shown_part(before.astype(float) - after, before.ndim == 3, False)
    reach = float(f"{reach_of(errors):.2g}")
    residual = Panel(errors, (-reach, reach), DIVERGING.map(_RAMP)[:, :3], True)
    return [panel(before, limits, False), panel(after, limits, True), residual]


def _merge_colors(channels: Sequence[_Channel]) -> list[tuple[float, ...]]:
    own = [tuple(channel.colors[-1].round(2).tolist()) for channel in channels]
    starts_black = all(channel.colors[0].max() < 0.05 for channel in channels)
    if starts_black and len(set(own)) == len(own):
        return own
    return [_PALETTE[number % len(_PALETTE)] for number in range(len(own))]


def _merged(rows: Sequence[Row]) -> Row:
    def summed(column: int) -> Panel:
        shades = (row.panels[column].shades for row in rows)
        sizes = (abs(2 * own - 1) if column == 2 else own for own in shades)
        pairs = zip(sizes, rows, strict=True)
        return Panel(np.asarray(sum(own[..., None] * row.color for own, row in pairs)), (0, 1))

    panels = [*map(summed, range(len(rows[0].panels)))]
    return Row("Merge" + ", with the residuals as absolute values" * (len(panels) > 2), panels)


def figure(
    viewer: ViewerModel, pairs: Sequence[LayerPair], path: str
) -> Callable[[Progress | None], str]:
    """Return work that writes the figure of the plane on screen, and says what it shows."""
    format_of(path)
    pairs = sorted(pairs, key=lambda pair: channel_of(pair[0]) or (0, 0))
    channels = [_channel(viewer, *pair) for pair in pairs]
    results = [(result, own.planes) for (_, result), own in zip(pairs, channels, strict=True)]
    sizes, caption = [_pixel_size(viewer, *own) for own in results], _caption(viewer, *results[0])
    shapes = [[own.after.box[axis] for axis in own.after.axes] for _, own in results]
    if len(set(sizes)) > 1 or shapes.count(shapes[0]) < len(shapes):
        raise ValueError("The channels differ in their shape or pixel size; export one at a time.")
    # napari shows an axis with a negative scale mirrored.
    flipped = [n for n, axis in enumerate(results[0][1].after.axes) if pairs[0][1].scale[axis] < 0]
    is_rgb = any(own.planes.before.is_rgb or own.planes.after.is_rgb for own in channels)
    shares, merges = all(own.has_same_levels for own in channels), len(channels) > 1 and not is_rgb
    are_results = all(own.planes.steps for own in channels)
    first, second = ("Before", "After") if are_results else ("Reference", "Image")
    difference = f"{first} − {second}".lower() + ", RGB mean" * is_rgb
    is_reshaped = any(own.planes.is_reshaped for own in channels)
    first += "\n(same view as the result)" * is_reshaped
    headings = [first, second, *[f"Residual\n{difference}"] * shares]

    def work(progress: Progress | None) -> str:
        rows, tints = [], _merge_colors(channels)
        for number, own in enumerate(channels):
            share = share_of(progress, number, len(channels))
            before, after = (np.flip(plane.read(share), tuple(flipped)) for plane in own.planes[:2])
            # Faint detail is easier to see in grey, so only the merge has the channels' colors.
            panels = _panels(own, before, after, _GREY if merges else own.colors, shares)
            rows.append(Row(own.name, panels, tints[number] if merges else None))
        write_figure(path, headings, [*rows, _merged(rows)] if merges else rows, sizes[0], caption)
        counting = ["It counts planes and frames from 1."] * (" of " in caption)
        alike = ["The source is projected, binned or cropped as the result is."] * is_reshaped
        return " ".join([*counting, *alike])

    return work
