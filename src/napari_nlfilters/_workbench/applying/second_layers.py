"""Steps whose second images are layers, and the recipes with named inputs that they make."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from napari.components import ViewerModel
from napari.layers import Layer, Shapes

from ..._catalogue import find_operation
from ..._declaring import SOURCE, Reference
from ..._engine import Arguments
from ..._recipes import is_enabled, references_of, unused_name, without_measured
from ...recipe import Recipe
from ..sources.origin import origin_of
from ..sources.source import (
    RECORD,
    Source,
    channel_of,
    channels_of,
    image_layer,
    is_filterable,
    is_same_channel,
    unwrapped,
)

#: A layer or an array for each name of a recipe, or for one channel of a name.
InputLayers: TypeAlias = dict[str | Reference, Any]


@dataclass(frozen=True, eq=False)
class SecondLayer:
    """The value of a step's second image in the workbench."""

    #: The name that a recipe gives it, unless another image has that.
    name: str
    #: A layer, an array, or the `Source` of a file. It is None while none has been chosen.
    image: Any = None
    #: Which of its channels is meant, if it holds several.
    channel: int | None = None
    #: The name of the file that a loaded recipe records for it.
    file: str = ""

    @property
    def title(self) -> str:
        if self.image is None:
            return f"{self.file or self.name!r}, not chosen"
        return repr(self.image.name) if isinstance(self.image, Layer | Source) else "an array"


def _seconds(step: Arguments) -> dict[str, SecondLayer]:
    return {key: value for key, value in step.items() if isinstance(value, SecondLayer)}


def images_in(steps: Iterable[Arguments]) -> list[Any]:
    """Return what the enabled steps take as second images."""
    active = (step for step in steps if step.get("enabled", True))
    return [own.image for step in active for own in _seconds(step).values()]


def layers_in(steps: Iterable[Arguments]) -> list[Layer]:
    return list(dict.fromkeys(image for image in images_in(steps) if isinstance(image, Layer)))


def _sibling(viewer: ViewerModel, layer: Any, channel: int) -> Layer | None:
    """Return the layer that holds that channel of the same image."""
    found = (x for x in channels_of(viewer, layer) if (channel_of(x) or (None,))[0] == channel)
    return next(found, None)


def _as_image(viewer: ViewerModel, given: Any) -> Any:
    own = next((x for x in viewer.layers if isinstance(given, str) and x.name == given), given)
    if isinstance(unwrapped(own), Shapes):
        return unwrapped(own)
    is_layer = isinstance(unwrapped(given), str | Layer)
    return image_layer(viewer, given, or_labels=True) if is_layer else given


def with_given_layers(viewer: ViewerModel, step: Arguments) -> Arguments:
    """Return a step whose second images were given as layers, as their names, or as arrays."""
    return step | {
        key: SecondLayer(key, _as_image(viewer, step[key]))
        for key in find_operation(step["op"]).second_images
        if not isinstance(step.get(key), Real | Mapping | SecondLayer | None)
    }


def with_layers(
    viewer: ViewerModel, recipe: Recipe, source: Layer, inputs: Mapping[Any, Any]
) -> list[Arguments]:
    """Return the recipe's steps with the layers for its named inputs in them."""
    given = {key.lower() if isinstance(key, str) else key: own for key, own in inputs.items()}

    def second(reference: Reference) -> SecondLayer:
        name, channel = reference
        image = given.get(reference, given.get(name, source if name == SOURCE else None))
        image = _as_image(viewer, image)
        if channel is not None and isinstance(image, Layer) and (own := channel_of(image)):
            return SecondLayer(
                name, image if own[0] == channel else _sibling(viewer, image, channel)
            )
        return SecondLayer(name, image, channel, recipe.inputs.get(name, {}).get("file", ""))

    steps = map(without_measured, recipe)
    return [step | {k: second(own) for k, own in references_of(step).items()} for step in steps]


def with_names(
    viewer: ViewerModel, steps: Iterable[Arguments], source: Layer
) -> tuple[Recipe, InputLayers]:
    """Return the steps as a recipe for the source, and the images for its names."""
    images: dict[str, Any] = {}
    inputs: InputLayers = {}

    def reference(op: str, parameter: str, second: SecondLayer) -> Reference:
        image, channel = second.image, second.channel
        if isinstance(image, Shapes) and parameter not in find_operation(op).regions:
            raise TypeError(
                f"{image.name!r} is a Shapes layer; choose an Image layer as {parameter}."
            )
        if image is source:
            found = Reference(SOURCE, channel)
            inputs[SOURCE] = source
            return found
        theirs = channel_of(image) if isinstance(image, Layer) else None
        if theirs is not None and not is_same_channel(image, source):
            channel = theirs[0]
        if theirs is not None and image in channels_of(viewer, source):
            name = SOURCE
        else:
            name = parameter if second.name == SOURCE else second.name
            if images.setdefault(name, image) is not image:
                name = next(
                    (key for key, own in images.items() if own is image), None
                ) or unused_name(name, images)
                images[name] = image
        found = Reference(name, channel)
        if image is not None:
            inputs[found if theirs is not None and channel is not None else name] = image
        return found

    named = [
        step
        | {key: reference(step["op"], key, own).to_dict() for key, own in _seconds(step).items()}
        for step in steps
    ]
    return Recipe(named), inputs


def measured_layers(
    viewer: ViewerModel, steps: Sequence[Arguments], source: Layer
) -> dict[int, Any]:
    """Return, for each step that measures one channel for all, the layer with that channel."""
    found = {}
    for number, step in enumerate(steps if channel_of(source) else ()):
        operation = find_operation(step["op"])
        if operation.shared_through and is_enabled(step) and "channels" not in step:
            second, choice = operation.shared_through
            channel: Any = step.get(choice, operation.defaults[choice])
            if second not in step and (sibling := _sibling(viewer, source, channel)) is not None:
                found[number] = sibling
    return found


def without_removed(viewer: ViewerModel, step: Arguments) -> Arguments:
    """A step whose layer has gone must ask for another, and not run as if it needed none."""
    return step | {
        key: replace(own, image=None)
        for key, own in _seconds(step).items()
        if isinstance(own.image, Layer) and own.image not in viewer.layers
    }


def for_other_layer(
    viewer: ViewerModel, steps: Iterable[Arguments], old: Layer, new: Layer
) -> list[Arguments]:
    """Return steps that were set up for one layer as they suit another.

    Another channel takes the same channel of a flat field, and another image its own channels.
    """
    family, theirs = channels_of(viewer, old), channel_of(new)

    def moved(second: SecondLayer) -> SecondLayer:
        image = second.image
        own = channel_of(image) if isinstance(image, Layer) else None
        if new is old or not isinstance(image, Layer):
            return second
        if image in family:
            is_kept = new in family
            other = new if image is old or own is None else _sibling(viewer, new, own[0])
            return second if is_kept else replace(second, image=other)
        if own is None or theirs is None or not is_same_channel(image, old):
            return second
        found = [other for other in channels_of(viewer, image) if is_same_channel(other, new)]
        return (
            replace(second, image=next(iter(found), None))
            if found or theirs[1] == own[1]
            else second
        )

    return [step | {key: moved(own) for key, own in _seconds(step).items()} for step in steps]


def file_of(layer: Any) -> Path | None:
    """Return the file that was opened as this layer. A result has none."""
    if isinstance(layer, Source) and layer.file is not None:
        return layer.file.path
    origin = origin_of(layer) if isinstance(layer, Layer) else None
    is_result = origin is not None and layer.metadata.get(RECORD, {}).get("source_id")
    return None if origin is None or is_result else Path(origin.path)


def _file_name(layer: Any) -> str | None:
    return path.name if (path := file_of(layer)) else None


def with_file_names(recipe: Recipe, inputs: InputLayers) -> Recipe:
    """Return the recipe with its inputs' files named, so that it finds them when it is loaded."""
    names = {getattr(key, "name", key): _file_name(image) for key, image in inputs.items()}
    files = {name: {"file": names[name]} for name in recipe.inputs if names.get(name)}
    return Recipe.from_dict(recipe.to_dict() | {"inputs": files})


def recorded_layers(viewer: ViewerModel, recipe: Recipe, source: Layer) -> InputLayers:
    """Return the open layers that have the file names or layer names which the recipe records."""
    found: InputLayers = {}
    for name, known in recipe.inputs.items():
        fitting: Sequence[Layer] = [
            layer
            for layer in filter(is_filterable, viewer.layers)
            if layer.name == known.get("layer") or _file_name(layer) == known.get("file", "")
        ]
        same = [x for x in fitting if channel_of(x) is None or is_same_channel(x, source)]
        picks_channel = all(
            own.channel is not None
            for step in recipe
            for own in references_of(step).values()
            if own.name == name
        )
        if same or (fitting and picks_channel):
            found[name] = (same or fitting)[-1]
    return found
