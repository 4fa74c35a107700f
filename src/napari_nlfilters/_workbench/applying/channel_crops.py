"""A crop of channels, for an image that has each channel in a layer of its own.

No layer can leave out another. Each takes the rest of the crop, and is only said to be left out.
"""

from __future__ import annotations

from collections.abc import Sequence

from napari.layers import Layer

from ..._catalogue import find_operation
from ..._engine import Arguments
from ..._recipes import channel_range, enabled, step_for_channel, without_channel_range
from ..sources.source import channel_of


def _counts_channels(step: Arguments, count: int) -> bool:
    operation = find_operation(step["op"])
    is_particular = step_for_channel(step, 0, count) != step
    return is_particular or bool(operation.shared_through) or operation.depends_on_place(step)


def is_left_out(steps: Sequence[Arguments], layer: Layer) -> bool:
    """Return whether a crop among the steps does not keep this layer's channel."""
    if (own := channel_of(layer)) is None:
        return False
    kept = range(own[1])
    for step in enabled(steps):
        if len(kept) < own[1] and _counts_channels(step, len(kept)):
            raise ValueError(
                f"{find_operation(step['op']).title} must know all channels, but Crop has left "
                "some out. Choose the channels in a Crop of their own, as the last step."
            )
        if not (kept := kept[channel_range(step) or slice(None)]):
            raise ValueError(f"Crop keeps no channel; choose some from 1 to {own[1]}.")
    return own[0] not in kept


def for_layer(steps: Sequence[Arguments], layer: Layer) -> list[Arguments]:
    return [*map(without_channel_range, steps)] if channel_of(layer) else [*steps]
