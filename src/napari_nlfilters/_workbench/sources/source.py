"""What the filters need to know of a layer, taken at one moment so that a thread may use it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..._engine import (
    UNKNOWN,
    Axis,
    ChannelAxis,
    Grid,
    ImageSpec,
    Pending,
    Progress,
    composed,
    is_lazy,
    same_grid,
    to_pending,
)
from ..._io import Pages
from ..._kernels import Array
from ..._recipes import ImageWithSpec, InputRecord, Plan, matching_channels, plane_axes
from .layer_axes import axis_letters, channel_axis, named_letters, sides_of, unused_calibration
from .origin import Origin, origin_of

#: The key of this plugin's entry in a layer's metadata.
RECORD = "nlfilters"
PREVIEW = "nlfilters_preview"
NO_IMAGE = "There is no Image layer. Open an image, or one from File > Open Sample."


def unwrapped(thing: Any) -> Any:
    """The viewer or layer behind the proxy that napari hands to plugins."""
    return getattr(thing, "__wrapped__", thing)


def is_filterable(layer: Layer | None) -> TypeGuard[Image]:
    return isinstance(layer, Image) and PREVIEW not in layer.metadata


def is_labels(layer: Layer | None) -> TypeGuard[Labels]:
    return isinstance(layer, Labels) and PREVIEW not in layer.metadata


def has_colors(layer: Layer) -> bool:
    return bool(getattr(layer, "rgb", False))


def selected_images(viewer: ViewerModel) -> list[Image]:
    """In the order of the layer list."""
    return [x for x in viewer.layers if x in viewer.layers.selection and is_filterable(x)]


def channels_of(viewer: ViewerModel, layer: Any) -> list[Image]:
    """The layers that hold the channels of one image with it, itself among them."""
    own, found = origin_of(layer), {}
    for other in [*filter(is_filterable, viewer.layers), layer] if own and own.group else ():
        if (origin := origin_of(other)) and own and origin.group == own.group:
            found[origin.channel] = other
    return list(found.values()) or [layer]


def image_layer(viewer: ViewerModel, layer: Layer | str | None, or_labels: bool = False) -> Any:
    """The layer, given itself or its name."""
    if isinstance(layer, str):
        if layer not in [x.name for x in viewer.layers]:
            raise ValueError(
                f"There is no layer {layer!r}; the layers are {[x.name for x in viewer.layers]}."
            )
        layer = viewer.layers[layer]
    layer = unwrapped(layer)
    if not isinstance(layer, (Image, Labels) if or_labels else Image):
        if layer is None:
            raise TypeError(NO_IMAGE)
        if isinstance(layer, Layer):
            kind = type(layer).__name__
            raise TypeError(f"{layer.name!r} is a {kind} layer; choose an Image layer.")
        raise TypeError(f"layer got a {type(layer).__name__}; give an Image layer.")
    return layer


def full_resolution(layer: Layer) -> Array:
    return layer.data[0] if layer.multiscale else layer.data


def is_on_disk(data: Array) -> bool:
    return is_lazy(data) or isinstance(data, np.memmap)


def channel_of(layer: Layer) -> tuple[int, int] | None:
    """Return which channel of its file the layer holds and how many there are, if it holds one."""
    origin = origin_of(layer)
    return None if origin is None or origin.channel is None else (origin.channel, origin.channels)


def channel_names_of(layer: Layer) -> tuple[str, ...]:
    """Return those of all the channels of its file."""
    header = origin.file_header if (origin := origin_of(layer)) else None
    return header.channel_names if header else ()


def is_same_channel(second: Layer, layer: Layer) -> bool:
    """Return whether a second image holds the layer's own channel: by name, or else by number."""
    own, theirs = channel_of(layer), channel_of(second)
    order = matching_channels(channel_names_of(layer), channel_names_of(second))
    return theirs[0] == order[own[0]] if own and theirs and order[own[0] :] else own == theirs


def placeholders_of(metadata: Mapping[str, Any], shape: Sequence[int]) -> Sequence[int]:
    """Return the axes that a projection has left with length 1, to keep the others in place."""
    entry = metadata.get(RECORD, {})
    return entry.get("placeholders", ()) if tuple(entry.get("shape", ())) == tuple(shape) else ()


def _cuts_of(layer: Layer, shape: Sequence[int]) -> list[list[int]]:
    """Return what steps have cut from the layer's image, so that a flat field still fits it."""
    entry = layer.metadata.get(RECORD, {})
    return entry.get("cuts", []) if tuple(entry.get("shape", ())) == tuple(shape) else []


def _spec_of(layer: Image | Labels, image: Pending, letters: str) -> ImageSpec:
    known = unused_calibration(layer) or {"scale": layer.scale, "units": layer.units}
    sizes = sides_of(known["scale"], known["units"])
    placeholders = placeholders_of(layer.metadata, image.shape)
    axes = [
        Axis(image.shape[n], letters[n], *sizes[n], float(layer.translate[n]), n in placeholders)
        for n in range(layer.ndim)
    ]
    for number, start, length in _cuts_of(layer, image.shape):
        axes[number] = axes[number]._replace(cut_from=(*axes[number].cut_from, (start, length)))
    if has_colors(layer):
        axes.append(Axis(image.shape[-1], "S"))
    channels, origin = channel_axis(layer), origin_of(layer)
    header = origin.file_header if origin else None
    count = math.prod(image.shape[: layer.ndim][axis] for axis in plane_axes(letters))
    pages = header.pages if header and len(header.pages.numbers) == count else Pages()
    place = header.place if header else Pages((0,), 1)
    return ImageSpec(
        tuple(axes),
        image.dtype,
        "labels" if is_labels(layer) else "intensity",
        None if isinstance(channels, int) and axes[channels].is_placeholder else channels,
        channel=channel_of(layer) if channels is None else None,
        pages=pages.numbers,
        page_count=pages.total,
        images=place.numbers,
        image_count=place.total,
        channel_names=channel_names_of(layer),
        title=repr(layer.name),
    )


class SourceFile(NamedTuple):
    path: Path
    record: InputRecord


@dataclass(frozen=True, eq=False)
class Source:
    image: Pending
    spec: ImageSpec
    #: How the image lies on the layer's array. A chain's later steps get earlier results.
    grid: Grid
    #: The shapes of the coarser levels of a multiscale layer.
    pyramid: tuple[tuple[int, ...], ...] | None = None
    is_rgb: bool = False
    name: str = ""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    origin: Origin | None = None
    #: Only for a second image that has no layer.
    file: SourceFile | None = None

    @classmethod
    def of(cls, layer: Image | Labels, viewer: ViewerModel | None = None) -> Source:
        """Give the viewer if steps are to run on the layer, as its sliders may name the axes."""
        levels = (
            tuple(tuple(shape) for shape in layer.data.shapes[1:]) if layer.multiscale else None
        )
        image = to_pending(full_resolution(layer), f"Layer {layer.name!r}")
        letters, is_rgb, origin = axis_letters(layer, viewer), has_colors(layer), origin_of(layer)
        named = named_letters(layer.axis_labels, origin)
        if (named + letters[:-2]).strip(UNKNOWN) and not image.axis_names:
            # A step may still call the y of a kymograph by its label, t.
            pairs = zip(named, letters, strict=True)
            names = [own if own != UNKNOWN or read in named else read for own, read in pairs]
            image = replace(image, axis_names=(*names, "S")[: image.ndim])
        spec, grid = _spec_of(layer, image, letters), same_grid(image.ndim)
        return cls(image, spec, grid, levels, is_rgb, layer.name, dict(layer.metadata), origin)

    @classmethod
    def of_array(cls, array: Any, name: str) -> Source:
        image = to_pending(array, name)
        return cls(*ImageWithSpec.of_array(image, title=name), same_grid(image.ndim))

    def holding(self, array: Array, plan: Plan) -> Source:
        """Return the source with the array that a plan of it gave."""
        image = replace(to_pending(array), axis_names=plan.result.axis_names)
        is_rgb = self.is_rgb and plan.grid[-1][:2] == (self.image.ndim - 1, 1)
        grid = composed(plan.grid, self.grid)
        return replace(self, image=image, spec=plan.spec, grid=grid, is_rgb=is_rgb)

    @property
    def described(self) -> ImageWithSpec:
        return ImageWithSpec(self.image, self.spec)

    @property
    def channel_axis(self) -> ChannelAxis:
        return self.spec.channel_axis

    @property
    def is_labels(self) -> bool:
        return self.spec.kind == "labels"

    @property
    def palette(self) -> Array | None:
        """That of the file, if the layer shows a palette image in its colors."""
        header = self.origin.header if self.origin and self.is_rgb else None
        return None if header is None else header.palette

    @property
    def is_lazy(self) -> bool:
        return is_on_disk(self.image.original)

    def realize(self, result: Pending, progress: Progress | None) -> Array:
        """A result as an array: lazy, one plane to a chunk, if the source is on disk."""
        if not self.is_lazy:
            return result.compute(progress)
        from ..._engine import fused, to_dask  # Dask takes over half a second to import.

        return to_dask(fused(result), max(result.ndim - 2 - self.is_rgb, 0))
