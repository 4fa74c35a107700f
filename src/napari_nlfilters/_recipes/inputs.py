"""The second images of a step, from a recipe's named inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from .._declaring import SOURCE, Reference
from .._engine import KNOWN_LETTERS, Axis, Cut, ImageSpec, Remark, note, warning
from .._io import Spacing
from .._system import listed
from .binding import letters_with_channels
from .images import ImageWithSpec, joined_channels

#: By their names. A front end that holds each channel on its own may give one for a `Reference`.
Inputs: TypeAlias = Mapping[str | Reference, ImageWithSpec]

#: Pixel sizes that differ by less than this share are the same, as files round them.
_SAME_SIZE = 0.01


class MissingInputError(ValueError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"The recipe needs the input {name!r}; give it as inputs={{{name!r}: image}}."
        )
        self.name = name


def _channel_axis(second: ImageWithSpec, first: ImageWithSpec, count: int) -> int | None:
    """Return the axis along which a second image has `count` channels, as the first does."""
    axis, shape, own = second.channel_number, second.spec.shape, first.channel_number
    if axis is not None or own is None:
        return axis
    unnamed = [n for n in (own, -3) if -n <= len(shape) and second.spec.letters[n] == "Q"]
    return next((n for n in unnamed if shape[n] == count), None)


def _picked(image: ImageWithSpec, axis: int, numbers: Sequence[int]) -> ImageWithSpec:
    picked = joined_channels([image.channel(axis, number) for number in numbers])
    if len(numbers) > 1:
        return picked
    return picked.with_axes([n for n in range(image.image.ndim) if n != axis % image.image.ndim])


def _comparable(names: Sequence[str]) -> list[str]:
    return [name.strip().casefold() for name in names]


def matching_channels(names: Sequence[str], second: Sequence[str]) -> list[int]:
    """Return the second image's channel for each of these, or nothing unless it has them all."""
    own, theirs = _comparable(names), _comparable(second)
    is_clear = all(name and own.count(name) == theirs.count(name) == 1 for name in own)
    return [*map(theirs.index, own)] if is_clear and theirs[1:] else []


def _in_channel_order(
    image: ImageWithSpec, source: ImageSpec, remarks: list[Remark]
) -> ImageWithSpec:
    """Return a second image with the source's channels, as far as their names tell."""
    names, second, axis = source.channel_names, image.spec.channel_names, image.channel_number
    if axis is None or image.spec.shape[axis] != len(second):
        return image
    if (order := matching_channels(names, second)) and order != [*range(len(second))]:
        remarks.append(note(f"The channels of {image.spec.title} are matched by their names."))
        return _picked(image, axis, order)
    own, theirs = _comparable(names), _comparable(second)
    # Names that have nothing in common, such as "Dark 1", say nothing about the order.
    is_related = bool(theirs[1:] and {*own} & {*theirs} - {""})
    if is_related and any(a and b and a != b for a, b in zip(own, theirs, strict=False)):
        text = (
            f"{image.spec.title} has the channels {listed(second)}, but {source.title} has "
            f"{listed(names)}. They are matched by their order; check that this is meant."
        )
        remarks.append(warning(text))
    return image


def second_image(
    reference: Reference,
    inputs: Inputs,
    source: ImageWithSpec,
    first: ImageWithSpec,
    channels: tuple[Sequence[int], int] | None,
    remarks: list[Remark],
) -> ImageWithSpec:
    """Return the input that is meant.

    `first` is what the step gets. `channels` are the numbers of those that it works on, and how
    many the image has.
    """
    if reference.channel is not None and reference in inputs:
        return inputs[reference]
    image = inputs.get(reference.name, source if reference.name == SOURCE else None)
    if image is None:
        raise MissingInputError(reference.name)
    if reference.channel is None:
        named, own = source.spec, first.channel_number
        if own is not None and (cuts := first.spec.axes[own].cut_from):
            numbers, kept = channels or (range(first.spec.shape[own]), first.spec.shape[own])
            start, whole = cuts[0]
            axis = _channel_axis(image, source, whole)
            if axis is not None and image.spec.shape[axis] == whole:
                channels = [start + number for number in numbers], whole
            else:  # It may have just the channels that a crop has left.
                named = replace(named, channel_names=named.channel_names[start : start + kept])
        image = _in_channel_order(image, named, remarks)
    count = channels[1] if channels else source.spec.shape[source.channel_number or 0]
    axis = _channel_axis(image, source, count)
    if reference.channel is None:
        has_all = channels and axis is not None and image.spec.shape[axis] == count
        return _picked(image, axis or 0, channels[0]) if channels and has_all else image
    available = 1 if axis is None else image.spec.shape[axis]
    if reference.channel >= available:
        raise ValueError(
            f"A step takes channel {reference.channel} of the input {reference.name!r}, but "
            f"{image.spec.title} has {available} channel(s), which are counted from 0."
        )
    return image if axis is None else _picked(image, axis, [reference.channel])


def _beside_channels(described: ImageWithSpec) -> list[int]:
    letters = letters_with_channels(described.spec, described.image.axis_names)
    return [n for n, letter in enumerate(letters) if letter not in "CS"]


def cut_like(second: ImageWithSpec, given: ImageWithSpec, only_plane: bool) -> ImageWithSpec:
    """Return a second image without what an earlier step has cut from the first.

    Axes are paired by their letters, and the rest from the last.
    """
    (image, spec), first = second, given.spec
    box = [(0, length) for length in image.shape]
    own, theirs = _beside_channels(given), _beside_channels(second)
    if only_plane:
        own = own[-2:]
    shared = [
        x for x in KNOWN_LETTERS - {"C"} if first.letters.count(x) == spec.letters.count(x) == 1
    ]
    pairs = {first.letters.index(x): spec.letters.index(x) for x in shared}
    rest = [a for a in own if a not in pairs], [b for b in theirs if b not in pairs.values()]
    pairs.update(zip(rest[0][::-1], rest[1][::-1], strict=False))
    for a, b in pairs.items():
        for start, length in first.axes[a].cut_from if a in own else ():
            if length == image.shape[b]:
                box[b] = start, start + first.shape[a]
    part = Cut((image,), tuple(box))
    if part.shape == image.shape:
        return second
    return ImageWithSpec(image.made_into(part), spec.on_grid(part.grid, part.shape))


def _size(axis: Axis) -> Spacing:
    """Dots per inch say how to print a picture, not how large its subject is."""
    return Spacing(1, "") if axis.unit == "in" else Spacing(abs(axis.spacing), axis.unit)


def check_scales(first: ImageSpec, second: ImageSpec, pairs: Mapping[int, int]) -> None:
    """Refuse a second image whose pixels have another size. One with no known size always fits."""
    in_space = [(first.axes[b], second.axes[a]) for a, b in sorted(pairs.items())]
    sizes = [(_size(own), _size(other)) for own, other in in_space if own.letter in "ZYX"]
    if all(other == (1, "") for _, other in sizes):
        return
    comparable = [(own, other) for own, other in sizes if own.is_length == other.is_length]
    if all(math.isclose(a.size, b.in_unit(a.unit), rel_tol=_SAME_SIZE) for a, b in comparable):
        return
    own, other = (
        " × ".join(f"{size.size:.4g} {size.unit}".strip() for size in side)
        for side in zip(*sizes, strict=True)
    )
    raise ValueError(
        f"The scale of {second.title}, {other}, does not fit that of {first.title}, {own}. Choose "
        "an image that was taken with the same pixel size, or correct the scale that is wrong."
    )
