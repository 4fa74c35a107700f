"""What one typical file says about a whole batch: the recipe that fits it, and its pixel size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from .._engine import warning, warnings_in
from .._io import Document, Picture, without_palette
from .._recipes import with_frame_counts
from .._system import listed
from ..recipe import Recipe
from .axes_option import with_option
from .outcomes import FileOutcome
from .plugin_readers import read_any
from .results import FileRun, suggested
from .settings import Settings

_Value = TypeVar("_Value")


def _largest_picture(document: Document) -> Picture:
    return max((own for own in document.pictures if not own.is_aside), key=lambda own: own.nbytes)


def fitted_on(path: Path, settings: Settings) -> tuple[Settings, list[str]]:
    """Return the settings with the recipe that is suggested for this file, and remarks on it."""
    picture = without_palette(_largest_picture(read_any(path, settings.series).loaded()))
    run = FileRun(None, dtype=settings.dtype, source_name=path.name)
    if picture.recipe:
        run.warnings.append(warning("It has been filtered already. Fit on a file that has not."))
    recipe = suggested(*with_option(picture, settings.axes), run)
    # The suggestion has its own conversions.
    return replace(settings, recipe=recipe, dtype=None, is_fitted=True), [
        *(f"Warning: {text}" for text in warnings_in(run.warnings)),
        *run.notes,
    ]


def methods_for(recipe: Recipe, document: Document) -> str:
    """Return the methods text with the sizes in the units of this image."""
    picture = _largest_picture(document)
    return recipe.to_methods(picture.spacing, picture.axes, channels=picture.channel_names)


def _shared(values: Sequence[_Value]) -> _Value | None:
    return values[0] if values and values.count(values[0]) == len(values) else None


def methods_of_batch(settings: Settings, outcomes: Sequence[FileOutcome]) -> str:
    """Describe only the results that these steps have made, and name the others.

    Physical sizes and the channels' names are given only if all files have the same.
    """
    others = [own.name for own in outcomes if own.is_of_another_run]
    made = [own for own in outcomes if own.status != "failed" and not own.is_of_another_run]
    again = [own.name for own in made if own.has_earlier_steps]
    advice = "`nlfilters methods RESULT` describes each of them."
    paragraphs = [
        f"These results were kept, and were made in another way: {listed(others)}. {advice}"
        * bool(others),
        f"These files had been filtered before the steps below: {listed(again)}. {advice}"
        * bool(again and settings.recipe),
    ]
    if settings.recipe is not None and made:
        frames = _shared([own.frames for own in made if own.frames is not None]) or {}
        inputs = with_frame_counts({k: own.record for k, own in settings.inputs.items()}, frames)
        recipe = Recipe.from_dict(Recipe(settings.recipe).to_dict() | {"inputs": inputs})
        known = _shared([(own.spacing, own.axes) for own in made if own.layout]) or (None, "")
        names = _shared([own.channel_names for own in made if own.layout]) or ()
        paragraphs.append(
            f"The text below describes only these: {listed([x.name for x in made])}." * bool(others)
        )
        paragraphs.append(recipe.to_methods(*known, channels=names))
    return "\n\n".join(filter(None, paragraphs))
