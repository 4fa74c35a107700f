"""What a layer's axes are. The planner, the docks and the writer all take `read_axes`' answer."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..._engine import KNOWN_LETTERS, UNKNOWN, letter_of
from ..._io import Spacing
from .origin import Origin, calibration, origin_of

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from napari.layers import Layer

#: Where sliders name a layer's axes, its metadata has their labels, as a writer gets no viewer.
SLIDERS = "nlfilters_sliders"
_AXIS_LABELS = {
    **{"C": "c", "S": "c", "T": "t", "Z": "z", "Y": "y", "X": "x"},
    **{"R": "image", "P": "phase", "I": "page"},
}


def is_default_axis_label(label: object) -> bool:
    return bool(re.fullmatch(r"(axis )?-?\d+", str(label)))


def axis_labels_for(axes: str) -> list[str]:
    return [_AXIS_LABELS.get(axis, str(n - len(axes))) for n, axis in enumerate(axes)]


def named_letters(labels: Sequence[object], origin: Origin | None) -> str:
    """Return the letters that the labels give, or else the file. Others are unknown."""
    said = ["" if is_default_axis_label(label) else letter_of(label) for label in labels]
    from_file = origin.letters.replace("S", "C") if origin else UNKNOWN * len(labels)
    return "".join(
        own or (letter if letter not in said and letter in KNOWN_LETTERS else UNKNOWN)
        for own, letter in zip(said, from_file, strict=False)
    )


def read_axes(
    labels: Sequence[object],
    sides: Sequence[Spacing],
    origin: Origin | None,
    sliders: Sequence[object] = (),
) -> str:
    """Return a letter for each axis of a layer, without the samples of a color.

    An axis is what its label says, or else its file, its unit, its slider's label or its scale.
    Unless both y and x are named, the last two axes that hold no channels are the plane.
    """
    found = list(named_letters(labels, origin))
    found = [
        UNKNOWN if x in found[n + 1 :] or (x == "C" and len(found) < 3) else x
        for n, x in enumerate(found)
    ]

    def guess(axis: int, letters: str) -> None:
        if found[axis] == UNKNOWN:
            found[axis] = next((letter for letter in letters if letter not in found), UNKNOWN)

    last_first = range(-1, -len(found) - 1, -1)
    for axis in last_first:
        guess(axis, "T" * sides[axis].suits("T"))
    for axis in last_first[: len(sliders)]:
        # Other layers name the sliders too, so a slider does not say where the channels are.
        if is_default_axis_label(labels[axis]):
            guess(axis, letter_of(sliders[axis]).strip("C"))
    if not {"Y", "X"} <= set(found):
        found = [UNKNOWN if letter in "YX" else letter for letter in found]
        for axis, letter in zip((a for a in last_first if found[a] != "C"), "XY", strict=False):
            found[axis] = letter
    for axis in last_first:
        guess(axis, "Z" if sides[axis].is_length else "ZT" * (abs(sides[axis].size) != 1))
    return "".join(found)


def sides_of(scale: Iterable[float], units: Sequence[object]) -> list[Spacing]:
    return [Spacing.of(size, unit) for size, unit in zip(scale, units, strict=True)]


def axis_letters(layer: Layer, viewer: ViewerModel | None = None) -> str:
    """Return what `read_axes` says of a layer, with the sliders as they were last seen."""
    known = layer.axis_labels, sides_of(layer.scale, layer.units), origin_of(layer)
    if viewer is not None and layer in viewer.layers:
        sliders = [*map(str, viewer.dims.axis_labels)]
        layer.metadata.pop(SLIDERS, None)
        if read_axes(*known, sliders) != read_axes(*known):
            layer.metadata[SLIDERS] = sliders
    return read_axes(*known, layer.metadata.get(SLIDERS, ()))


def channel_axis(layer: Layer) -> int | str | None:
    """As the filters take it."""
    if getattr(layer, "rgb", False):
        origin = origin_of(layer)
        header = origin.header if origin and origin.is_foreign and origin.shape[-1] == 4 else None
        # napari takes any fourth sample for alpha, even CMYK's black.
        return -1 if header and header.storage.flavour and not header.samples.alpha else "rgb"
    letters = axis_letters(layer)
    return letters.index("C") - layer.ndim if "C" in letters else None


def set_channel_axis(layer: Layer, axis: int | None) -> None:
    """Label that axis, counted from the last, and no other as the channels."""
    labels, origin = [*map(str, layer.axis_labels)], origin_of(layer)
    for number, letter in enumerate(named_letters(labels, origin)):
        if letter == "C":
            is_from_file = origin is not None and origin.letters[number] in "CS"
            labels[number] = "plane" if is_from_file else str(number - layer.ndim)
    if axis is not None:
        labels[axis] = "c"
    layer.axis_labels = labels


def unused_calibration(layer: Layer) -> dict[str, Any] | None:
    """The scale, units and labels that the layer's file gives, if the layer has no scale yet."""
    origin = origin_of(layer)
    if origin is None or not origin.is_foreign or (header := origin.header) is None:
        return None
    steps = origin.steps[: layer.ndim]
    if tuple(layer.scale) != steps:
        return None
    letters = named_letters(layer.axis_labels, origin)
    found = calibration(header, letters)
    if tuple(found["scale"]) == steps:
        return None
    pairs = zip(map(str, layer.axis_labels), axis_labels_for(letters), strict=True)
    labels = [new if is_default_axis_label(own) else own for own, new in pairs]
    settings = {"scale": found["scale"], "units": found["units"], "axis_labels": labels}
    if max(steps) > 1:  # The middle of a larger pixel is no longer at 0.
        settings["translate"] = (layer.translate * found["scale"] / steps).tolist()
    return settings
