"""How the files of a batch are filtered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from .._engine import Arguments, Backend
from .._recipes import end_in_two_levels
from ..recipe import Recipe
from .named_inputs import NamedInput
from .targets import Task, identity

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Settings:
    #: None lets `suggest` choose for each image.
    recipe: Recipe | None
    axes: str | None = None
    #: None takes all.
    series: int | None = None
    backend: Backend = "auto"
    overwrite: bool = False
    skip_existing: bool = False
    compression: str | None = None
    client: Client | None = None
    #: The type of the results.
    dtype: str | None = None
    inputs: Mapping[str, NamedInput] = field(default_factory=dict)
    #: Whether the figures for a report are found.
    measures: bool = False
    #: Whether a file with a warning fails.
    is_strict: bool = False
    #: Whether the recipe is a suggestion for one of the files.
    is_fitted: bool = False

    @property
    def steps(self) -> list[Arguments]:
        return [] if self.recipe is None else self.recipe.steps

    @property
    def input_files(self) -> list[Path]:
        """The files of the named inputs."""
        return [path for own in self.inputs.values() for path in own.files]

    @property
    def binarizes(self) -> bool:
        """Whether the results have only black and white."""
        return end_in_two_levels(self.recipe or ())

    @property
    def sharpens_print(self) -> bool:
        """Whether the print ends in two levels, though pictures may keep their shades."""
        return end_in_two_levels(self.recipe or (), beside_pictures=True)

    def reserved(self, tasks: Sequence[Task]) -> set[str]:
        """Return the identities of all files that a batch reads or writes."""
        paths = [path for task in tasks for path in (task.source.path, task.target)]
        return set(map(identity, [*paths, *self.input_files]))
