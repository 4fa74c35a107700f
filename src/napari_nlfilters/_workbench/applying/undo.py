"""Undo and redo, and the taking away of layers that Apply has added."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from napari.components import ViewerModel
from napari.layers import Image, Layer

from .links import Link, link_of
from .results import check_unlocked

_State = TypeVar("_State")


class UndoStack(Generic[_State]):
    """The earlier and later states of something: a layer's data, a list of steps, or new layers."""

    def __init__(self) -> None:
        self.earlier: list[_State] = []
        self.later: list[_State] = []
        self._control: Hashable = None

    def push(self, state: _State, control: Hashable = None) -> None:
        """Keep the state before a change. Changes in a row through one `control` count as one."""
        if control is None or control != self._control:
            self.earlier.append(state)
        self.later, self._control = [], control

    def can_move(self, is_redo: bool) -> bool:
        return bool(self.later if is_redo else self.earlier)

    def move(self, is_redo: bool, swap: Callable[[_State], _State]) -> _State:
        """`swap` brings a state back, and returns the one that it has replaced."""
        source, target = (self.later, self.earlier) if is_redo else (self.earlier, self.later)
        state = source.pop()
        try:
            target.append(left := swap(state))
        except ValueError:  # A layer is locked.
            source.append(state)
            raise
        self._control = None
        return left


class Addition(NamedTuple):
    sources: list[Image]
    results: list[Layer]
    #: The layers that were hidden, as the results would have mixed with them.
    hidden: list[Layer]
    #: Those that the results had when they were taken away.
    links: Sequence[Link] = ()


class AddedLayers:
    """The new layers that Apply has made from one source."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._layers, self._stack = viewer.layers, UndoStack[Addition]()

    @property
    def latest(self) -> Addition | None:
        """The last one whose layers are all still there."""
        made = self._stack.earlier
        made[:] = [one for one in made if all(layer in self._layers for layer in one.results)]
        return made[-1] if made else None

    def make(self, sources: Sequence[Image], add: Callable[[], list[Layer]]) -> None:
        visible = [layer for layer in self._layers if layer.visible]
        self._layers.selection = results = add()  # napari's File menu saves the selection.
        self._stack.push(Addition([*sources], results, [x for x in visible if not x.visible]))

    def can_move(self, is_redo: bool) -> bool:
        return self._stack.can_move(is_redo) if is_redo else self.latest is not None

    def move(self, is_redo: bool) -> list[Layer]:
        """Take the latest layers away, or bring the last ones back. Return them."""
        one = self._stack.move(is_redo, self._bring_back if is_redo else self._take_away)
        selected = self.latest.results if self.latest else one.sources
        self._layers.selection = [layer for layer in selected if layer in self._layers]
        return one.results

    def _take_away(self, one: Addition) -> Addition:
        for layer in one.results:
            check_unlocked(layer)
        links = [*filter(None, map(link_of, one.results))]
        for layer in one.results:
            self._layers.remove(layer)
        for layer in one.hidden:
            layer.visible = True
        return one._replace(links=links)

    def _bring_back(self, one: Addition) -> Addition:
        for layer in one.hidden:
            layer.visible = False
        self._layers.extend(one.results)
        for link in one.links:
            link.start()
        return one
