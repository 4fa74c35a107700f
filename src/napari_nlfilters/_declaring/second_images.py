"""Parameters that take a second image, and the matching of its axes with the first image's."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._engine import (
    UNKNOWN,
    Layout,
    Pending,
    Projected,
    Remark,
    Repeated,
    joined,
    letter_of,
    note,
    sliced,
    to_pending,
    warning,
)
from .parameters import Kind, Number, Subject

#: The name of the input that is a recipe's own image.
SOURCE = "source"
#: xarray's default names, and a file's letters other than T, Z, C, Y, X and S.
_PLAIN_NAMES = re.compile(r"dim_\d+|[ABD-RU-W]?")


class Reference(NamedTuple):
    """A recipe's named input, as a step refers to it."""

    name: str
    #: Which of its channels is meant, counted from 0. None means all.
    channel: int | None = None

    @classmethod
    def parse(cls, parameter: str, value: Mapping[Any, Any]) -> Reference:
        entries = {str(key).lower(): item for key, item in value.items()}
        name, channel = entries.pop("input", None), entries.pop("channel", None)
        if entries or not isinstance(name, str) or not re.fullmatch(r"\w[\w .-]*", name.strip()):
            raise ValueError(
                f'{parameter} got {dict(value)!r}; name an input as in {{"input": "{parameter}"}}, '
                "with letters, digits, spaces, dots and hyphens."
            )
        if channel is not None:
            channel = Number(0, integer=True).scalar(f"The channel of {parameter}", channel)
        return cls(name.strip().lower(), channel)

    def to_dict(self) -> dict[str, Any]:
        return {"input": self.name} | ({} if self.channel is None else {"channel": self.channel})


class TitledImage(NamedTuple):
    image: Pending
    #: What messages call it.
    title: str


@dataclass(frozen=True)
class SecondImage(Kind):
    """The body gets a `Repeated` image, or a number."""

    takes_number: bool = False
    #: Whether the mean of its frames is used, as for the dark frames of a camera.
    averages_frames: bool = False
    #: Whether it only marks a place, so that shapes will do, and any scale of its values.
    is_region: bool = False
    #: What a dock offers in its place, if it may be left out.
    nothing: str = "None"

    def wanted(self) -> str:
        return "an image or a number" if self.takes_number else "an image"

    def check_number(self, name: str, value: Any) -> Any:
        if not self.takes_number or isinstance(value, str | list):
            raise TypeError(
                f"{name} got {value!r:.60}; give {self.wanted()}. A recipe names an image as in "
                f'{{"input": "{name}"}}.'
            )
        checked = Number().scalar(name, value)
        return int(value) if isinstance(value, int | np.integer) else checked

    def check(self, name: str, value: Any, image: Subject) -> Any:
        if isinstance(value, Mapping):
            raise TypeError(
                f"{name} got {value!r}, which names an input of a recipe; give the image itself."
            )
        if value is None or isinstance(value, Real | str) or getattr(value, "shape", None) == ():
            return self.check_number(name, value)
        other = (
            value
            if isinstance(value, TitledImage)
            else TitledImage(second_pending(value, name), name)
        )
        return _laid_on(image, name, other, self.averages_frames)


def second_pending(value: Any, name: str) -> Pending:
    """As `to_pending`, but a napari layer stands for its data."""
    if hasattr(value, "as_layer_data_tuple"):
        value = value.data[0] if getattr(value, "multiscale", False) else value.data
    return to_pending(value, name)


def _key(name: Hashable) -> Hashable | None:
    """Return what an axis is matched by, or None if its name says nothing."""
    if _PLAIN_NAMES.fullmatch(str(name)):
        return None
    letter = "C" if name == "S" else letter_of(name)
    return name if letter == UNKNOWN else letter


def _keys(names: Sequence[Hashable], ndim: int) -> list[Hashable | None]:
    keys = [_key(name) for name in names] or [None] * ndim
    # An image with both channels and colors tells them apart.
    return [
        name if keys.count(key) > 1 and key else key
        for key, name in zip(keys, names or keys, strict=True)
    ]


def _pairings(
    layout: Layout, own: list[Hashable | None], keys: list[Hashable | None]
) -> Iterator[dict[int, int]]:
    """Yield ways to pair the second image's axes with the first's, the most usual first."""
    every, channel = range(len(layout.shape)), layout.channel_axis
    named = {axis: own.index(key) for axis, key in enumerate(keys) if key and key in own}
    for offered in (
        every,
        [axis for axis in every if axis != channel],
        [axis for axis in every if axis == channel or axis in layout.axes],
    ):
        pairs, free = dict(named), [axis for axis in offered if axis not in named.values()]
        for axis in reversed(range(len(keys))):
            if axis not in named and free and not (keys[axis] and own[free[-1]]):
                pairs[axis] = free.pop()
        yield pairs


def _described(title: str, image: Pending, shape: Sequence[int]) -> str:
    names = ", ".join("?" if _key(name) is None else str(name) for name in image.axis_names)
    return f"{title} has the shape {tuple(shape)}" + (f" ({names})" if names.strip("?, ") else "")


def _laid_on(image: Subject, name: str, given: TitledImage, averages_frames: bool) -> Repeated:
    other, layout = given.image, image.layout
    own = _keys(image.pending.axis_names, len(layout.shape))
    keys = _keys(other.axis_names, other.ndim)
    if layout.channel_axis is not None and "C" not in own:
        own[layout.channel_axis] = own[layout.channel_axis] or "C"
    candidates = list(_pairings(layout, own, keys))
    if averages_frames:
        kept = (*layout.axes, layout.channel_axis)
        candidates = [{a: b for a, b in pairs.items() if b in kept} for pairs in candidates]
        candidates.sort(key=lambda pairs: layout.channel_axis not in pairs.values())

    def is_frame_axis(axis: int) -> bool:
        is_outer = keys[axis] is not None or axis < other.ndim - 2 or len(layout.axes) == 1
        return averages_frames and is_outer and keys[axis] not in ("C", "S", "Y", "X")

    def fits(axis: int, pairs: dict[int, int]) -> bool:
        length = other.shape[axis]
        if axis not in pairs:
            return length == 1 or (length > 0 and is_frame_axis(axis))
        is_without_alpha = pairs[axis] == layout.channel_axis and length == layout.channels
        return length in (1, layout.shape[pairs[axis]]) or is_without_alpha

    pairs = next((p for p in candidates if all(fits(a, p) for a in range(other.ndim))), None)
    if pairs is None:
        raise ValueError(
            f"{_described(given.title, other, other.shape)}, which does not fit: "
            f"{_described(image.title, image.pending, layout.shape)}. Give as {name} an image with "
            "the same size and the same channels, or with one channel."
        )
    frames = [a for a, length in enumerate(other.shape) if a not in pairs and length > 1]
    if frames:
        image.remarks.append(_on_averaging(image, given, frames, own))
        for axis in frames:
            mean = Projected((other,), np.dtype(float), "mean", axis, other.shape[axis])
            other = other.made_into(mean)
    if averages_frames:  # It is small, and each tile would read or average it anew.
        is_at_hand = isinstance(other.source, np.ndarray) and not other.steps
        other = other if is_at_hand else Pending(replace(other, backend="cpu")[()])
    image.pairs[name] = {a: b for a, b in pairs.items() if other.shape[a] > 1}
    along = {b: a for a, b in image.pairs[name].items()}
    channel = layout.channel_axis
    if channel in along and other.shape[along[channel]] < layout.shape[channel]:
        # The kernels never look at the place of alpha, but a block has room for it.
        other = joined([other, sliced(other, along[channel], 0, 1)], along[channel])
    return Repeated((other,), tuple(map(along.get, range(len(layout.shape)))), layout.shape)


def _on_averaging(
    image: Subject, given: TitledImage, frames: list[int], own: list[Hashable | None]
) -> Remark:
    lengths, layout = [given.image.shape[axis] for axis in frames], image.layout
    text = f"The {np.prod(lengths)} frames of {given.title} were averaged."
    unnamed = [n for a, n in enumerate(layout.shape) if a not in layout.axes and own[a] is None]
    if layout.channel_axis is None and set(lengths) & set(unnamed):
        return warning(
            f"{text} If they are channels, say which axis of the image holds its channels."
        )
    return note(text)
