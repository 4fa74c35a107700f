"""One list of steps for all the layers that hold the channels of an image."""

from __future__ import annotations

from napari.components import ViewerModel
from napari.layers import Image

from ..._engine import Arguments
from ..._recipes import record_for_all
from ...recipe import Recipe
from ..sources.relatives import with_other_channels
from ..sources.source import channel_of, channels_of
from .chain import Chain, Entry
from .provenance import known_recipe, record_of
from .second_layers import for_other_layer


def recipe_to_reuse(viewer: ViewerModel, result: Image, target: Image | None) -> Recipe:
    """Return the steps that made a layer, for another layer. Each channel keeps its own."""
    own, theirs = channel_of(result), None if target is None else channel_of(target)
    if own is None or theirs is None or own[1] != theirs[1]:
        return known_recipe(result)
    # Those that were made together with it come last, and so count.
    layers = [*with_other_channels(viewer, result), *channels_of(viewer, result)]
    made = {channel_of(layer): known_recipe(layer) for layer in layers}
    records = (record_of(made.get((number, own[1]), Recipe())) for number in range(own[1]))
    return Recipe.from_dict(record_for_all([*records]).to_dict())


class ChannelChains:
    """The user edits the leading chain, and those of the other channels copy its steps."""

    def __init__(self, viewer: ViewerModel, lead: Chain) -> None:
        self._viewer, self.lead = viewer, lead
        #: For each other channel, its chain and its own copy of each of the leading entries.
        self._others: dict[Image, tuple[Chain, dict[Entry, Entry]]] = {}
        for result in channels_of(viewer, lead.result) if lead.result is not None else ():
            other = Chain.leading_to(viewer, result)
            if other.source in self.other_channels and self._has_same_steps(other):
                self._others[other.source] = (
                    other,
                    dict(zip(lead.entries, other.entries, strict=True)),
                )
        #: Whether the other channels are filtered too.
        self.takes_all = lead.result is None or bool(self._others)

    def _has_same_steps(self, other: Chain) -> bool:
        copy = Chain(self._viewer, other.source, self._steps_for(other.source, self.lead.steps))
        return copy.state.steps == other.state.steps

    def _steps_for(self, layer: Image, steps: list[Arguments]) -> list[Arguments]:
        return for_other_layer(self._viewer, steps, self.lead.source, layer)

    @property
    def other_channels(self) -> list[Image]:
        return [x for x in channels_of(self._viewer, self.lead.source) if x is not self.lead.source]

    def _follower(self, layer: Image) -> Chain:
        chain, known = self._others.get(layer) or (Chain(self._viewer, layer, is_editable=True), {})
        own = {entry: known.get(entry) or Entry({}) for entry in self.lead.entries}
        steps = self._steps_for(layer, [entry.step for entry in own])
        for (entry, copy), step in zip(own.items(), steps, strict=True):
            copy.step, copy.is_shown, copy.may_wait = step, entry.is_shown, entry.may_wait
        chain.entries, self._others[layer] = list(own.values()), (chain, own)
        return chain

    @property
    def chains(self) -> list[Chain]:
        """Those that are in use, with the steps as they are now. The leading one comes first."""
        return [self.lead, *map(self._follower, self.other_channels if self.takes_all else ())]

    @property
    def kept(self) -> list[Chain]:
        """Those in use whose channels no crop leaves out."""
        if not (kept := [chain for chain in self.chains if not chain.is_left_out]):
            raise ValueError("Crop leaves out this channel. Tick All channels, or choose another.")
        return kept

    @property
    def is_applied(self) -> bool:
        return all(chain.is_applied for chain in self.chains)

    def forget_outputs(self) -> None:
        for chain in (self.lead, *(chain for chain, _ in self._others.values())):
            chain.forget_outputs()

    def forget_removed(self) -> None:
        self._others = {x: own for x, own in self._others.items() if x in self._viewer.layers}
        for chain in (self.lead, *(chain for chain, _ in self._others.values())):
            chain.forget_removed()
