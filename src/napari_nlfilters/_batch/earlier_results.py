"""Whether a result that is kept from an earlier run was made with the same steps."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .._catalogue import find_operation
from .._declaring import OneAxis
from .._engine import Arguments
from .._recipes import arguments_of, enabled, plain
from ..recipe import Recipe


def _main_steps(recipe: Recipe) -> list[Arguments]:
    """The option --dtype adds conversions to the record."""
    return [step for step in enabled(recipe) if not find_operation(step["op"]).is_preparatory]


def _is_run_of(recorded: Arguments, step: Arguments) -> bool:
    """A record has values in place of the automatic ones, and counts its axes in its own way."""
    if any(recorded.get(key) != step.get(key) for key in ("op", "channels", "planes")):
        return False
    operation = find_operation(step["op"])
    given = {name: plain(value) for name, value in operation.defaults.items()} | arguments_of(step)
    return all(
        given[name] is None or recorded.get(name, given[name]) == given[name]
        for name in operation.defaults.keys() - {*operation.names_of(OneAxis)}
    )


def _are_same(recorded: Sequence[Arguments], steps: Sequence[Arguments]) -> bool:
    return len(recorded) == len(steps) and all(map(_is_run_of, recorded, steps))


def difference_from(result: Path, recipe: Recipe | None) -> list[str]:
    """Return a warning if the file records other steps. Not all formats can record any."""
    if recipe is None:
        return []
    try:
        recorded = Recipe.load(result)
    except (OSError, ValueError):
        return []
    is_same = _are_same(_main_steps(recorded), _main_steps(recipe))
    return [] if is_same else ["the result that exists was made with other steps or settings"]
