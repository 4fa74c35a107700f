"""What one typical file says about a whole batch: the recipe that fits it, and its pixel size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._engine import warnings_in
from .._io import Document, Picture, without_palette
from ..recipe import Recipe
from .axes_option import with_option
from .outcomes import FileOutcome
from .plugin_readers import read_any
from .results import FileRun, suggested
from .settings import Settings


def _largest_picture(document: Document) -> Picture:
    return max((own for own in document.pictures if not own.is_aside), key=lambda own: own.nbytes)


def fitted_on(path: Path, settings: Settings) -> tuple[Settings, list[str]]:
    """Return the settings with the recipe that is suggested for this file, and remarks on it."""
    picture = without_palette(_largest_picture(read_any(path, settings.series).loaded()))
    run = FileRun(None, dtype=settings.dtype)
    recipe = suggested(*with_option(picture, settings.axes), run)
    # The suggestion has its own conversions.
    return replace(settings, recipe=Recipe(recipe), dtype=None), [
        *warnings_in(run.warnings),
        *run.notes,
    ]


def methods_for(recipe: Recipe, document: Document) -> str:
    """Return the methods text with the sizes in the units of this image."""
    picture = _largest_picture(document)
    return recipe.to_methods(picture.spacing, picture.axes)


def methods_of_batch(settings: Settings, outcomes: Sequence[FileOutcome]) -> str:
    """Sizes are given in physical units only if all files have the same pixel size."""
    if settings.recipe is None:
        return ""
    inputs = {name: dict(own.record) for name, own in settings.inputs.items()}
    recipe = Recipe.from_dict(Recipe(settings.recipe).to_dict() | {"inputs": inputs})
    known = [(own.spacing, own.axes) for own in outcomes if own.layout]
    is_shared = known and known.count(known[0]) == len(known)
    return recipe.to_methods(*known[0]) if is_shared else recipe.to_methods()
