"""Putting a result into a layer, with a record of how it was made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import DirectLabelColormap

from ..._engine import Arguments, Backend, Box, GridAxis
from ..._recipes import title_of
from ..._system import printable
from ..jobs import Job
from ..sources.geometry import placement, shown_box
from ..sources.layer_axes import axis_letters
from ..sources.origin import array_shape, inherited, origin_of
from ..sources.relatives import results_above
from ..sources.source import RECORD, channel_of, channels_of, has_colors, is_filterable, is_labels
from ..sources.versions import is_locked
from .filtering import Filtering, Scope
from .links import Link, link_of
from .outcomes import Outcome
from .provenance import entry_for, recorded_recipe
from .second_layers import measured_layers, with_layers, with_names

#: About so many letters of a name fit into the layer list.
_SHOWN_LETTERS = 22
MIXING = ("additive", "minimum", "multiplicative")
LOOK = (
    "colormap",
    "gamma",
    "blending",
    "opacity",
    "interpolation2d",
    "interpolation3d",
    "rendering",
)
LABELS_LOOK = ("colormap", "blending", "opacity", "rendering", "contour")


def check_unlocked(layer: Layer) -> None:
    if is_locked(layer):
        raise ValueError(f"{layer.name!r} is locked; unlock it, or put the result in a new layer.")


def take_look(labels: Labels, model: Labels) -> None:
    for name in LABELS_LOOK:
        if getattr(labels, name) is not getattr(model, name):
            setattr(labels, name, getattr(model, name))


def set_limits(
    layer: Image, limits: Sequence[float], extent: Sequence[float] | None = None
) -> None:
    layer.contrast_limits_range = tuple(extent or limits)
    layer.contrast_limits = tuple(limits)


def new_layer(
    source: Image, outcome: Outcome, name: str, multiscale: bool | None = None
) -> Image | Labels:
    """A layer that lies and looks like its source. It is hidden until `show_new`."""
    multiscale = source.multiscale if multiscale is None else multiscale
    common = placement(source, outcome.grid)
    common.update(name=name, multiscale=multiscale, visible=False)
    if outcome.is_mask or is_labels(source):
        # napari 0.6 cannot colour wide labels until they are sliced, which hidden ones are not.
        mask = Labels(outcome.data, **common | {"visible": is_labels(source)})
        mask.visible = False
        if is_labels(source):
            take_look(mask, source)
            mask.features = source.features.copy()
        elif channel_of(source):  # The masks of the channels lie over each other.
            color = source.colormap.map(np.ones(1))[0]
            mask.colormap = DirectLabelColormap(color_dict={0: "transparent", None: color})
        mask.metadata.update(inherited(source, mask, outcome.grid))
        return mask
    look = {name: getattr(source, name) for name in LOOK}
    limits = outcome.limits or tuple(source.contrast_limits)
    layer = Image(outcome.data, rgb=outcome.is_rgb, contrast_limits=limits, **look, **common)
    if outcome.limits is None:
        set_limits(layer, limits, source.contrast_limits_range)
    layer.metadata.update(inherited(source, layer, outcome.grid))
    return layer


def show_new(viewer: ViewerModel, layer: Layer, index: int | None = None) -> None:
    """Made visible, a lazy layer would first compute its first plane, which nobody sees."""
    viewer.layers.insert(len(viewer.layers) if index is None else index, layer)
    layer.visible = True
    axis_letters(layer, viewer)  # A writer will need what the sliders say.


def fits(layer: Layer, outcome: Outcome, source: Image) -> bool:
    """Whether an existing layer can show this outcome."""
    return (
        isinstance(layer, Labels) == (outcome.is_mask or is_labels(source))
        and (array_shape(layer), has_colors(layer)) == (outcome.shape, outcome.is_rgb)
        and layer.metadata.get(RECORD, {}).get("grid") == [[*place] for place in outcome.grid]
    )


def forget_strokes(layer: Layer) -> None:
    """napari's undo of a brush stroke would write labels from before a filter into its result."""
    if is_labels(layer) and layer.editable:
        mode = layer.mode
        layer.editable = False  # This empties that history.
        layer.editable, layer.mode = True, mode


def write(layer: Layer, outcome: Outcome) -> None:
    """Give the layer a new array. Its old one, and any file behind that, stay as they are."""
    layer.data = outcome.data
    forget_strokes(layer)
    if outcome.limits is not None and isinstance(layer, Image):
        set_limits(layer, outcome.limits)


def record(layer: Layer, source: Layer, outcome: Outcome, is_partial: bool = False) -> None:
    """Note how the layer was made. Call it before `write`, which tells the linked layers."""
    layer.metadata[RECORD] = {
        "source": source.name,
        "source_id": str(source.unique_id),
        **entry_for(outcome.history, outcome.own_steps, is_partial),
        "fingerprint": outcome.fingerprint,
        "shape": [*outcome.shape],
        "grid": [[*place] for place in outcome.grid],
        "placeholders": [*outcome.placeholders],
    } | ({"cuts": [[*cut] for cut in outcome.cuts]} if outcome.cuts else {})


def _name_with(source: Layer, title: str) -> str:
    """napari leaves out the middle of a long name, so there the channel's name moves to the end."""
    name, origin = f"{source.name} {title}", origin_of(source)
    if origin is None or origin.channel is None or len(name) <= _SHOWN_LETTERS:
        return name
    known = origin.file_header.channels if origin.file_header else ()
    own = known[origin.channel].name if origin.channel < len(known) else ""
    before, channel, after = name.rpartition(
        f" {printable(own) or f'channel {origin.channel + 1}'} "
    )
    return f"{before} {after}{channel.rstrip()}" if channel else name


def name_for(source: Layer, outcome: Outcome) -> str:
    steps = outcome.history.record.steps
    return _name_with(source, title_of(steps[len(steps) - outcome.own_steps :]))


def has_given_name(result: Layer, source: Layer) -> bool:
    """Return whether the result is still named after its steps, and not by the user."""
    title = title_of(recorded_recipe(result) or ())
    return result.name.endswith(f" {title}") or result.name == _name_with(source, title)


@contextmanager
def selection_kept(viewer: ViewerModel) -> Iterator[None]:
    """napari selects a new layer. Docks must not take that, or its undoing, for a click."""
    layers = viewer.layers
    selection, active = list(layers.selection), layers.selection.active
    with layers.selection.events.active.blocker():
        try:
            yield
        finally:
            if kept := [layer for layer in selection if layer in layers]:
                layers.selection = kept
            if active in kept:
                layers.selection.active = active


def layers_of_inputs(viewer: ViewerModel, source: Layer, inputs: Iterable[Any]) -> list[Image]:
    """Return the layers of the second images, such as a flat field, that are not of the source."""
    own = channels_of(viewer, source)
    found = (x for layer in filter(is_filterable, inputs) for x in channels_of(viewer, layer))
    return [layer for layer in dict.fromkeys(found) if layer not in own]


def hide_inputs(viewer: ViewerModel, source: Layer, result: Layer, inputs: Iterable[Any]) -> None:
    """They would show through a channel's result."""
    if isinstance(result, Image) and result.blending in MIXING:
        for layer in layers_of_inputs(viewer, source, inputs):
            layer.visible = False


def hide_what_would_mix(viewer: ViewerModel, source: Image, result: Layer) -> None:
    """A channel's result does not cover its source but adds to it, so that noise would remain."""
    is_cut = any(
        GridAxis(*own).cut is not None for own in result.metadata.get(RECORD, {}).get("grid", ())
    )
    # Labels are see-through, and around a cropped result the source would look like a part of it.
    if (is_labels(source) or is_cut) and source in viewer.layers:
        for layer in (source, *results_above(viewer, source)):
            layer.visible = layer.visible and layer is result
    elif isinstance(result, Image) and result.blending in MIXING and source in viewer.layers:
        for layer in (source, *results_above(viewer, source)):
            layer.visible = layer.visible and (layer is result or layer.blending not in MIXING)


def shown_of_linked(layer: Layer, source: Image) -> Box | None:
    """Through the link, which alone may hold the viewer without keeping it alive."""
    link = link_of(layer)
    return shown_box(link.viewer, source) if link and link.viewer and layer.visible else None


def follow(
    viewer: ViewerModel,
    layer: Layer,
    source: Image,
    steps: Sequence[Arguments],
    scope: Scope,
    backend: Backend = "auto",
) -> None:
    """From now on, keep the layer equal to the steps' result on the source and their inputs."""
    recipe, inputs = with_names(viewer, steps, source)
    # The link alone holds the layers, as it does not keep them alive.
    keys = [key for key, own in inputs.items() if isinstance(own, Layer)]
    arrays = {key: own for key, own in inputs.items() if key not in keys}

    def own_steps(viewer: ViewerModel, source: Layer, *others: Layer) -> list[Arguments]:
        return with_layers(viewer, recipe, source, arrays | dict(zip(keys, others, strict=False)))

    def prepare(layer: Layer, source: Image, *others: Layer) -> Job:
        def commit(outcome: Outcome) -> None:
            has_moved = not fits(layer, outcome, source)  # New data may be cropped elsewhere.
            record(layer, source, outcome, scope.is_partial)
            if has_moved:
                layer.translate = placement(source, outcome.grid)["translate"]
            write(layer, outcome)
            if has_moved:
                layer.metadata.update(inherited(source, layer, outcome.grid))

        link = link_of(layer)
        held = link.viewer if link and link.viewer else ViewerModel()  # The viewer may have gone.
        filtering = Filtering.of(held, source, own_steps(held, source, *others), scope, backend)
        return Job(partial(filtering.compute, shown=shown_of_linked(layer, source)), commit)

    sources = [source, *(inputs[key] for key in keys)]
    sources += [x for x in measured_layers(viewer, steps, source).values() if x is not source]
    Link(viewer, layer, sources, prepare, None if scope.is_partial else own_steps).start()
