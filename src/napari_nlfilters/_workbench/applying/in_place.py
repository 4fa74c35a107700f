"""Giving a layer its own result, and taking that back."""

from __future__ import annotations

import itertools
import weakref
from functools import partial
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..._declaring import Number
from ..._kernels import Array
from ..sources.source import RECORD, is_on_disk, unwrapped
from .filtering import Filtering, Scope
from .links import Link, check_no_loop, link_of, unlink
from .outcomes import Outcome
from .provenance import recorded_recipe
from .results import check_unlocked, follow, forget_strokes, record, set_limits, write
from .second_layers import layers_in, with_layers
from .undo import UndoStack

_budget = 2 * 2**30
_clock = itertools.count()


class CannotUndoError(ValueError):
    """Filtering in place would lose the layer's data for good."""


class _Contents(NamedTuple):
    data: Array
    record: Any
    link: Link | None
    #: The contrast limits and their range, if the step changed them.
    limits: Any
    size: int
    time: int


_stacks: weakref.WeakKeyDictionary[Layer, UndoStack[_Contents]] = weakref.WeakKeyDictionary()


def _stack_of(layer: Image) -> UndoStack[_Contents]:
    return _stacks.setdefault(unwrapped(layer), UndoStack())


def set_undo_budget(size: int) -> None:
    """Set how many bytes of earlier data are kept for `undo`, for all layers together.

    The budget starts at 2 GiB. If it is exceeded, the oldest steps are dropped first. Lazy and
    memory-mapped data do not count.
    """
    global _budget
    _budget = int(Number(0).scalar("size", size))
    _trim()


def _trim() -> None:
    stacks = [states for own in _stacks.values() for states in (own.earlier, own.later)]
    while sum(state.size for stack in stacks for state in stack) > _budget:
        costly = (stack for stack in stacks if any(state.size for state in stack))
        min(costly, key=lambda stack: stack[0].time).pop(0)


def _undo_size(layer: Image) -> int:
    levels = layer.data if layer.multiscale else [layer.data]
    return sum(0 if is_on_disk(getattr(x, "variable", x)) else int(x.nbytes) for x in levels)


def _leave(layer: Image, with_limits: bool) -> _Contents:
    data = list(layer.data) if layer.multiscale else layer.data
    limits = (
        (list(layer.contrast_limits), list(layer.contrast_limits_range)) if with_limits else None
    )
    return _Contents(
        data, layer.metadata.get(RECORD), unlink(layer), limits, _undo_size(layer), next(_clock)
    )


def check_in_place(layer: Image, filtering: Filtering, allow_no_undo: bool) -> None:
    check_unlocked(layer)
    if link_of(layer) is not None and not filtering.scope.is_partial:
        check_no_loop([other for other in filtering.used_layers if other is not layer], [layer])
    if _undo_size(layer) > _budget and not allow_no_undo:
        raise CannotUndoError(
            f"{layer.name!r} takes {_undo_size(layer) / 2**20:,.0f} MiB, more than the "
            f"{_budget / 2**20:,.0f} MiB kept for undo. Put the result in a new layer, call "
            "nl.layers.set_undo_budget, or pass allow_no_undo=True."
        )


def check_fits_in_place(filtering: Filtering) -> None:
    if not filtering.plan.keeps_shape or filtering.plan.spec.kind == "mask":
        raise ValueError(
            "A mask or a result of another shape cannot replace an image; put it in a new layer."
        )


def write_in_place(
    viewer: ViewerModel, layer: Image, filtering: Filtering, outcome: Outcome
) -> None:
    link, before = link_of(layer), layer.metadata.get(RECORD, {})
    earlier, is_partial = recorded_recipe(layer), filtering.scope.is_partial
    linked_steps = link.steps if link and not is_partial else None
    _stack_of(layer).push(kept := _leave(layer, with_limits=outcome.limits is not None))
    if kept.size > _budget:  # The states before it could only be reached through it.
        _stack_of(layer).earlier.clear()
    _trim()
    outcome = outcome._replace(own_steps=outcome.own_steps + len(earlier or ()))
    record(layer, layer, outcome, is_partial or before.get("partial", False))
    if earlier is not None:
        layer.metadata[RECORD] |= {
            k: before[k] for k in ("source", "source_id", "grid") if k in before
        }
    write(layer, outcome)
    steps = with_layers(viewer, filtering.recipe, layer, filtering.layers)
    # The layer's earlier data is gone, so a step that took it as its input cannot be repeated.
    if link is not None and linked_steps is not None and layer not in layers_in(steps):
        follow(
            link.viewer, layer, link.sources[0], linked_steps + steps, Scope(), filtering.backend
        )


def _swap(layer: Image, state: _Contents) -> _Contents:
    check_unlocked(layer)
    left = _leave(layer, state.limits is not None)
    layer.metadata.pop(RECORD, None)
    if state.record is not None:
        layer.metadata[RECORD] = state.record
    layer.data = state.data
    forget_strokes(layer)
    if state.limits is not None:
        set_limits(layer, *state.limits)
    if state.link is not None:
        state.link.start()
    return left


def _move(layer: Image, is_redo: bool) -> Image:
    if not _stack_of(layer).can_move(is_redo):
        raise ValueError(f"{layer.name!r} has no filter step to {'redo' if is_redo else 'undo'}.")
    _stack_of(layer).move(is_redo, partial(_swap, layer))
    _trim()
    return layer


def can_undo(layer: Image) -> bool:
    """Return whether `undo` has a step to take back on this layer."""
    return _stack_of(layer).can_move(is_redo=False)


def can_redo(layer: Image) -> bool:
    """Return whether `redo` has a step to repeat on this layer."""
    return _stack_of(layer).can_move(is_redo=True)


def undo(layer: Image) -> Image:
    """Take back the last filter that was applied to the layer in place, and return the layer."""
    return _move(unwrapped(layer), is_redo=False)


def redo(layer: Image) -> Image:
    """Bring back the last result that `undo` took away, and return the layer."""
    return _move(unwrapped(layer), is_redo=True)
