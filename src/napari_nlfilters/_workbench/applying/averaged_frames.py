"""How many dark or flat frames a chain averages, which its methods text says."""

from __future__ import annotations

from collections.abc import Sequence

from napari.components import ViewerModel
from napari.layers import Image

from ..._catalogue import find_operation
from ..._engine import Arguments
from ..._recipes import with_frame_counts
from ...recipe import Recipe
from .filtering import Filtering


def with_averaged_frames(
    viewer: ViewerModel, source: Image, steps: Sequence[Arguments], recipe: Recipe
) -> Recipe:
    """Return the recipe of these steps with the numbers of frames in the records of its inputs."""

    def averages(step: Arguments) -> bool:
        parameters = find_operation(step["op"]).parameters.items()
        return any(getattr(p.kind, "averages_frames", False) and n in step for n, p in parameters)

    # Later steps are not planned, as they may measure the whole image.
    count = max((n for n, step in enumerate(steps, 1) if averages(step)), default=0)
    try:
        frames = Filtering.of(viewer, source, steps[:count]).plan.frames if count else {}
    except (TypeError, ValueError):  # It is reported when the steps are used.
        return recipe
    return Recipe.from_dict(recipe.to_dict() | {"inputs": with_frame_counts(recipe.inputs, frames)})
