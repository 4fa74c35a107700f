"""Layers as pictures, with their calibration, look and recipe."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap, ensure_colormap

from ..._catalogue import find_operation
from ..._engine import Arguments, GridAxis, to_pending
from ..._io import (
    GREY,
    WIDEN,
    Arranged,
    Channel,
    Feature,
    Picture,
    RawMetadata,
    Samples,
    Spacing,
    Stack,
    Storage,
    as_one_channel,
    in_bytes,
    looks_like,
    usable,
)
from ..._kernels import Array
from ..._recipes import counted_on, end_in_two_levels, measures_for_all, record_for_all, turns
from ..._system import listed
from ...recipe import Recipe
from ..applying.provenance import history_of
from ..sources.layer_axes import SLIDERS, read_axes, sides_of
from ..sources.origin import ORIGIN, from_entry
from ..sources.source import RECORD, placeholders_of


def _white(dtype: np.dtype[np.generic]) -> float:
    return float(np.iinfo(dtype.str).max) if dtype.kind in "ui" else 1.0


class SavedLayer:
    """What napari hands a writer of one layer."""

    def __init__(self, data: Array, state: dict[str, Any], is_labels: bool) -> None:
        self.is_labels = is_labels
        self.state, self.metadata = state, state.get("metadata", {})
        self.name, self.is_rgb = state.get("name", ""), bool(state.get("rgb"))
        arrays = list(data) if state.get("multiscale") else [data]
        self.data, *self.pyramid = (to_pending(x, f"Layer {self.name!r}").source for x in arrays)
        self.origin = from_entry(self.metadata.get(ORIGIN), tuple(self.data.shape))
        #: The layer's own array, by which changes since its last step are noticed.
        self.given = self.data
        ndim = len(self.data.shape) - self.is_rgb
        scale, units = state.get("scale") or [1] * ndim, state.get("units") or ["pixel"] * ndim
        self.steps = sides_of([*map(abs, scale)], units)
        labels = state.get("axis_labels") or range(-ndim, 0)
        sliders = self.metadata.get(SLIDERS, ())
        self.axes = read_axes(labels, self.steps, self.origin, sliders) + "S" * self.is_rgb
        if placeholders := placeholders_of(self.metadata, self.data.shape):
            self._leave_out(placeholders)
        self.header = self.origin.header if self.origin else None

    def _leave_out(self, axes: Sequence[int]) -> None:
        """A file needs no axis of length 1 where one was projected."""
        kept = [axis for axis in range(len(self.data.shape)) if axis not in axes]
        self.data, *self.pyramid = (Arranged(x, kept) for x in (self.data, *self.pyramid))
        self.origin = self.origin and self.origin.on_grid((*map(GridAxis, kept),), self.data.shape)
        self.axes = "".join(self.axes[axis] for axis in kept)
        self.steps = [step for axis, step in enumerate(self.steps) if axis in kept]
        self.state = self.state | {
            key: [value for axis, value in enumerate(self.state[key]) if axis not in axes]
            for key in ("scale", "translate")
            if key in self.state
        }

    @property
    def _binning(self) -> dict[str, int]:
        return dict(zip(self.axes, self.origin.steps, strict=False)) if self.origin else {}

    @property
    def spacing(self) -> dict[str, Spacing]:
        """The layer's own where it has one, and else its file's."""
        found = {a: step for a, step in zip(self.axes, self.steps, strict=False) if a in "TZYX"}
        given, binning = (self.header.spacing, self._binning) if self.header else ({}, {})
        own = usable({a: step for a, step in found.items() if step != (binning.get(a, 1), "")})
        unchanged = {a: s for a, s in given.items() if a not in own or _is_same(own[a], s)}
        return own | unchanged

    @property
    def place(self) -> dict[str, float]:
        """In the units of `spacing`."""
        spacing, state = self.spacing, self.state
        found = zip(self.axes, state.get("translate", ()), state.get("scale", ()), strict=False)
        own = {
            axis: float(f"{place * spacing.get(axis, (abs(side),))[0] / abs(side):.15g}")
            for axis, place, side in found
            if place and axis in "TZYX"
        }
        unmoved = [(self._binning.get(axis, 1) - 1) / 2 for axis in self.axes if axis != "S"]
        is_unmoved = list(state.get("translate", unmoved)) == unmoved
        is_unplaced = self.origin is not None and self.origin.is_foreign and is_unmoved
        return dict(self.header.origin) if is_unplaced and self.header else own

    @property
    def mirrored(self) -> frozenset[str]:
        scales = zip(self.axes, self.state.get("scale", ()), strict=False)
        return frozenset(axis for axis, size in scales if size < 0)

    @property
    def is_turned(self) -> bool:
        matrices = [np.asarray(self.state.get(name, np.eye(2))) for name in ("rotate", "affine")]
        is_rotated = any(not np.allclose(matrix, np.eye(len(matrix))) for matrix in matrices)
        return bool(is_rotated or np.any(self.state.get("shear", 0)))

    def _own_look(self) -> Channel:
        colormap, lut = self.state.get("colormap"), None
        if colormap is not None and not self.is_rgb:
            is_state = isinstance(colormap, dict)
            table = Colormap(**colormap) if is_state else ensure_colormap(colormap)
            colors = table.map(np.linspace(0, 1, 256))[:, :3]
            lut = np.rint(255 * colors).astype(np.uint16) * WIDEN
        usual = 0.0, _white(self.data.dtype)
        low, high = map(float, self.state.get("contrast_limits") or usual)
        is_usual = self.data.dtype.kind != "f" and (low, high) == usual
        return Channel("", lut, None if is_usual else (low, high))

    @property
    def channels(self) -> list[Channel]:
        # The colours of labels are drawn at random, and their source's do not suit them.
        if self.is_labels:
            return []
        own, origin, header = self._own_look(), self.origin, self.header
        count = self.data.shape[self.axes.index("C")] if "C" in self.axes else 1
        given = list(header.channels) if header else []
        if origin and origin.channel is not None:
            given = given[origin.channel :][:1]
        if len(given) != count:
            return [own] * count
        if header and header.dtype != self.data.dtype:
            given = [channel._replace(limits=None) for channel in given]
        if count > 1 or (origin and origin.is_foreign and looks_like(own.lut, GREY)):
            return given  # The layer never showed their colours, so its grey says nothing.
        is_same = given[0].lut is not None and looks_like(own.lut, given[0].lut)
        return [given[0]._replace(lut=given[0].lut if is_same else own.lut, limits=own.limits)]

    @property
    def mask_channel(self) -> Channel:
        """The name and the color that labels have as one channel among others."""
        known, number = (
            self.header.channels if self.header else (),
            self.origin and self.origin.channel,
        )
        return known[number]._replace(limits=None) if known and number is not None else Channel()

    @property
    def image(self) -> object:
        """Is equal for the layers that can be the channels of one picture."""
        is_channel = self.origin is not None and bool(self.origin.group)
        if self.is_rgb or (self.is_labels and not is_channel) or "C" in self.axes:
            return self
        series = self.origin.series if self.origin else 0
        return self.axes, self.data.shape, series, *self.spacing.items(), *self.place.items()


def _is_same(own: Spacing, given: Spacing) -> bool:
    """Whether it is what the layer was given for that, which napari's units may not spell."""
    return own.size == given.in_unit(own.unit) and (own.unit != "") == bool(given.long_unit)


def _is_unsaved(image: Mapping[str, Any]) -> bool:
    return "layer" in image and "sha256" not in image


def _gaps_in_channels(
    layers: Sequence[SavedLayer], steps: Sequence[Arguments], of_first: Sequence[Arguments]
) -> Iterator[str]:
    """Yield why these steps would not give the layers from the channels of their source."""
    origins = [layer.origin for layer in layers if layer.origin]
    numbers = [own.channel for own in origins]
    if len({(own.path, own.series) for own in origins}) > 1 or len({*numbers}) < len(numbers):
        yield "Its channels are not the channels of one source."
        return
    is_part = bool(origins) and len(layers) < origins[0].channels
    is_rearranged = any(n not in (None, place) for place, n in enumerate(numbers))
    has_numbers = any("channels" in step for step in steps)
    has_lists = any("channels" not in step and step not in of_first for step in steps)
    has_noise = any("seed" in step for step in steps)
    if (is_rearranged and has_numbers) or ((is_rearranged or is_part) and (has_lists or has_noise)):
        yield "Its channels are counted as in this file, not as in the source."
    if is_part and measures_for_all(steps):
        yield "A step may have measured in a channel that was not saved."


def _recipe(layers: Sequence[SavedLayer], axes: str, remarks: list[str]) -> str | None:
    """Return the record for a picture with these axes, whose channels the layers may be."""
    if not any("recipe" in layer.metadata.get(RECORD, {}) for layer in layers):
        return None
    first = layers[0]
    header = first.origin.file_header if first.origin else None

    def in_file(letters: str) -> str:
        """The steps are repeated on files like the one that was opened."""
        own = letters[:-2] + "C" + letters[-2:] if layers[1:] else letters
        order = header.axes if header and set(own) <= set(header.axes) else axes
        is_clear = set(own) <= set(order) and len(set(own)) == len(own)
        return "".join(sorted(own, key=order.index)) if is_clear else own

    records = [history_of(layer.metadata, layer.given).record for layer in layers]
    records = [
        replace(r, steps=[counted_on(s, first.axes, in_file) for s in r.steps]) for r in records
    ]
    record = record_for_all(records)
    record = record.lacking(*_gaps_in_channels(layers, record.steps, records[0].steps))
    if unsaved := [own["layer"] for own in record.inputs.values() if _is_unsaved(own)]:
        names = listed([*map(repr, unsaved)])
        is_region = any(
            step.get(name) for step in record.steps for name in find_operation(step["op"]).regions
        )
        advice = ". Shapes must be converted to labels for that" * is_region
        remarks.append(f"to repeat its steps, also save {names}{advice}")
    if record.incomplete:
        reasons = " ".join(dict.fromkeys(record.incomplete))
        remarks.append(f"the recorded recipe says that it is incomplete. {reasons[:-1]}")
    return record.to_json()


def _with_header(picture: Picture, layers: Sequence[SavedLayer], lost: list[str]) -> Picture:
    """With what the layers' file said that they have no place for."""
    first, header = layers[0], layers[0].header
    if header is None or first.origin is None:
        if first.origin:
            lost.append(
                f"the metadata of {Path(first.origin.path).name}, which has changed or gone"
            )
        return picture
    if (
        not header.raw_metadata.pdf
        and (whole := first.origin.file_header)
        and whole.raw_metadata.pdf
    ):
        lost.append(Feature.PDF.value)
    places = [x.origin and (x.origin.path, x.origin.series, x.origin.channel or 0) for x in layers]
    count = header.length("C") if first.origin.channel is not None else 1
    is_complete = places == [(first.origin.path, first.origin.series, n) for n in range(count)]
    if len(layers) < count and not first.is_labels:
        lost.append("its other channels, whose layers were not selected")
    if is_complete and sorted(header.axes) == sorted(picture.axes) and "Q" not in header.axes:
        picture = picture.in_order(header.axes)
    is_whole = is_complete and (picture.axes, picture.shape) == (header.axes, header.shape)
    raw_metadata = header.raw_metadata if is_whole else replace(header.raw_metadata, ome=None)
    # Another reader gives the stored samples, and ours their colours.
    has_own_model = header.samples.model in ("grey", "rgb")
    keeps_samples = first.origin.is_foreign and is_whole and header.samples.model != "lab"
    return replace(
        picture,
        name=header.name,
        samples=header.samples if keeps_samples else picture.samples,
        plane_names=header.plane_names if is_whole else (),
        durations=header.durations if header.length("T") == picture.length("T") else (),
        description=header.description,
        icc_profile=header.icc_profile if has_own_model or keeps_samples else b"",
        storage=Storage(*header.storage[:4]),
        raw_metadata=raw_metadata
        if header.dtype == picture.dtype
        else raw_metadata.for_other_type(),
    )


def picture_of(layers: Sequence[SavedLayer], lost: list[str], remarks: list[str]) -> Picture:
    first, channels = layers[0], [channel for layer in layers for channel in layer.channels]
    if layers[1:]:
        channels = [own for layer in layers for own in layer.channels or [layer.mask_channel]]
    picture = Picture(
        first.data,
        first.axes,
        spacing=first.spacing,
        origin=first.place,
        mirrored=first.mirrored,
        pyramid=first.pyramid,
    )
    if layers[1:]:
        picture = replace(
            picture, data=Stack([x.data for x in layers], (len(layers),)), axes=f"C{first.axes}"
        )
        levels = [Stack([level] * len(layers), (len(layers),)) for level in first.pyramid]
        pairs = zip(channels, layers, strict=True)
        channels = [c._replace(name=c.name or x.name * (x.origin is None)) for c, x in pairs]
        order = first.axes[:-2] + "C" + first.axes[-2:]
        picture = replace(picture, pyramid=levels).in_order(order)
    picture = replace(picture, channels=channels, samples=Samples.usual(picture.length("S")))
    picture = _with_header(picture, layers, lost)
    others = (
        step for axis, step in zip(first.axes, first.steps, strict=False) if axis not in "TZYX"
    )
    if any(step.size != 1 for step in others):
        lost.append("the scale of an axis that is neither space nor time")
    if any(layer.is_turned for layer in layers):
        lost.append("the layer's rotation or shear")
    picture = replace(picture, recipe=_recipe(layers, picture.axes, remarks))
    if picture.recipe and not (recipe := Recipe.from_json(picture.recipe)).incomplete:
        picture = replace(picture, may_be_turned=turns(recipe))
        if first.is_rgb and end_in_two_levels(recipe):
            picture, dropped = as_one_channel(picture)
            lost += dropped
    return picture


def _blend(channels: Sequence[Channel], white: float, values: Array) -> Array:
    total = np.zeros((*values.shape[:-1], 3), np.uint16)
    for number, channel in enumerate(channels):
        low, high = channel.limits or (0, white)
        shade = np.nan_to_num((values[..., number] - float(low)) / (high - low)).clip(0, 1)
        total += in_bytes(GREY if channel.lut is None else channel.lut)[
            np.rint(255 * shade).astype(int)
        ]
    return total.clip(0, 255).astype(np.uint8)


def as_shown(picture: Picture, lost: list[str]) -> Picture:
    """PNG and PDF have no channels but red, green and blue."""
    if picture.length("C") == 1 or "S" in picture.axes:
        return picture
    samples = replace(picture, axes=picture.axes.replace("C", "S"), channels=(), plane_names=())
    blended = samples.converted(
        partial(_blend, picture.channels, _white(picture.dtype)), per_pixel=True
    )
    lost.append("the channels' own values, which are blended as they are shown")
    return replace(blended, samples=Samples("rgb"), icc_profile=b"", raw_metadata=RawMetadata())
