"""What the filters need to know of a layer, taken at one moment so that a thread may use it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from .._engine import ChannelAxis, Pending, Progress, is_lazy, to_pending
from .._kernels import Array
from .naming import axis_letters, channel_axis
from .origin import origin_of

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


def has_colours(layer: Layer) -> bool:
    return bool(getattr(layer, "rgb", False))


def selected_images(viewer: ViewerModel) -> list[Image]:
    """In the order of the layer list."""
    return [x for x in viewer.layers if x in viewer.layers.selection and is_filterable(x)]


def channels_of(viewer: ViewerModel, layer: Image) -> list[Image]:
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


@dataclass(frozen=True, eq=False)
class Source:
    image: Pending
    channel_axis: ChannelAxis
    #: The shapes of the coarser levels of a multiscale layer.
    levels: tuple[tuple[int, ...], ...] | None
    is_rgb: bool
    #: A letter for each axis but the samples of an RGB layer.
    axes: str
    #: Whether a file says what the axes are.
    has_header: bool
    #: The quoted name of a Labels layer; empty for an image.
    labels_name: str = ""

    @classmethod
    def of(cls, layer: Image | Labels) -> Source:
        levels = (
            tuple(tuple(shape) for shape in layer.data.shapes[1:]) if layer.multiscale else None
        )
        image, axes = (
            to_pending(full_resolution(layer), f"Layer {layer.name!r}"),
            axis_letters(layer),
        )
        is_rgb = has_colours(layer)
        if axes.strip("Q") and not image.labels:
            image = replace(image, labels=tuple(axes + "S" * is_rgb))
        has_header, name = origin_of(layer) is not None, repr(layer.name) * is_labels(layer)
        return cls(image, channel_axis(layer), levels, is_rgb, axes, has_header, name)

    def holding(self, result: Array) -> Source:
        """With a result, which may have new first axes, in place of the layer's array."""
        image = to_pending(result)
        added = "Q" * (image.ndim - self.image.ndim)
        image = replace(image, labels=self.image.labels and (*added, *self.image.labels))
        return replace(self, image=image, axes=added + self.axes)

    @property
    def is_lazy(self) -> bool:
        return is_on_disk(self.image.original)

    def realize(self, result: Pending, progress: Progress | None) -> Array:
        """A result as an array: lazy, one plane to a chunk, if the source is on disk."""
        if not self.is_lazy:
            return result.compute(progress)
        from .._engine import to_dask, unfolded  # Dask takes over half a second to import.

        return to_dask(unfolded(result), result.ndim - 2 - self.is_rgb)
