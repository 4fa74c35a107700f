"""What the Apply button does."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from .._catalogue import find_operation
from .._engine import Backend, Progress, share_of
from ..recipe import Recipe
from .filtering import Filtering, Outcome, Scope, gives_mask, with_seeds
from .geometry import shown_box
from .history import check_unlocked, remember, undo_budget, undo_size
from .jobs import Job
from .links import link_of
from .origin import group_like
from .results import add_result, follow, record, recorded_recipe, write
from .source import RECORD, Source, image_layer, unwrapped


class CannotUndoError(ValueError):
    """Filtering in place would lose the layer's data for good."""


def _check_in_place(layer: Image, recipe: Recipe, allow_no_undo: bool) -> None:
    check_unlocked(layer)
    if gives_mask(recipe) or any(step["op"] == "diffusion_steps" for step in recipe):
        raise ValueError(
            "A mask or a stack of iterations cannot replace an image; put it in a new layer."
        )
    if undo_size(layer) > undo_budget() and not allow_no_undo:
        raise CannotUndoError(
            f"{layer.name!r} takes {undo_size(layer) / 2**20:,.0f} MiB, more than the "
            f"{undo_budget() / 2**20:,.0f} MiB kept for undo. Put the result in a new layer, call "
            "nl.layers.set_undo_budget, or pass allow_no_undo=True."
        )


def _replace(layer: Image, filtering: Filtering, outcome: Outcome) -> Image:
    link, before = link_of(layer), layer.metadata.get(RECORD, {})
    earlier, is_partial = recorded_recipe(layer), filtering.scope.is_partial
    remember(layer, with_limits=outcome.limits is not None)
    record(
        layer,
        layer,
        (earlier or Recipe()) + outcome.recipe,
        is_partial or before.get("partial", False),
    )
    if earlier is not None:
        layer.metadata[RECORD] |= {key: before[key] for key in ("source", "source_id")}
    write(layer, outcome)
    if link is not None and link.recipe is not None and not is_partial:
        extended = link.recipe + with_seeds(filtering.recipe, outcome.recipe)
        follow(link.viewer, layer, link.sources[0], extended, Scope(), filtering.backend)
    return layer


def remarks_on(requests: Sequence[tuple[Image, Filtering]]) -> list[str]:
    """Return what the user should know about these layers' results, once they are computed."""
    return [
        f"{layer.name!r}: {text}" for layer, filtering in requests for text in filtering.remarks
    ]


def apply_job(
    viewer: ViewerModel,
    requests: Sequence[tuple[Image, Filtering]],
    in_place: bool = False,
    linked: bool = True,
    allow_no_undo: bool = False,
) -> Job:
    """Filter several layers. Either all of them get their result or none does."""
    if in_place:
        for layer, filtering in requests:
            _check_in_place(layer, filtering.recipe, allow_no_undo)
    started_from = [(layer.data, layer in viewer.layers) for layer, _ in requests]
    on_screen = [shown_box(viewer, layer) for layer, _ in requests]

    def work(progress: Progress | None) -> list[Outcome]:
        for _, filtering in requests:
            filtering.planned  # noqa: B018  # A bad parameter is refused before any work.
        return [
            filtering.compute(share_of(progress, n, len(requests)), on_screen[n])
            for n, (_, filtering) in enumerate(requests)
        ]

    def commit(outcomes: list[Outcome]) -> list[Image | Labels]:
        for (layer, _), (data, was_shown) in zip(requests, started_from, strict=True):
            if layer.data is not data or (was_shown and layer not in viewer.layers):
                raise ValueError(
                    f"{layer.name!r} was changed or removed meanwhile, so nothing was applied."
                )
            if in_place:
                check_unlocked(layer)
        results: list[Image | Labels] = []
        for (layer, filtering), outcome in zip(requests, outcomes, strict=True):
            if in_place:
                results.append(_replace(layer, filtering, outcome))
                continue
            results.append(add_result(viewer, layer, outcome, filtering.scope.is_partial))
            if linked:
                recipe = with_seeds(filtering.recipe, outcome.recipe)
                follow(viewer, results[-1], layer, recipe, filtering.scope, filtering.backend)
        if not in_place:
            group_like(results, [layer for layer, _ in requests])
        return results

    return Job(work, commit)


def apply(
    viewer: ViewerModel,
    layer: Image | Labels | str,
    op: str | Recipe,
    *,
    in_place: bool = False,
    current_plane: bool = False,
    region: Layer | None = None,
    linked: bool = True,
    allow_no_undo: bool = False,
    backend: Backend = "auto",
    progress: Progress | None = None,
    **params: Any,
) -> Image | Labels:
    """Filter an image layer, and return the layer that holds the result.

    The result lies and looks like its source, and ``metadata["nlfilters"]`` records its source
    and recipe. A lazy or memory-mapped layer gives a lazy one.

    Parameters
    ----------
    viewer
        A napari ``Viewer`` or ``ViewerModel``.
    layer
        An Image layer, or its name. A Labels layer takes `majority`, `opening`, `closing` and
        `median`.
    op
        An operation's name, or a `Recipe`.
    in_place
        Give the layer itself the result, which `undo` takes back. The array that it held before
        is not written to.
    current_plane
        Change only the plane that the sliders select.
    region
        A Shapes or Labels layer; change only what is inside it.
    linked
        Compute a new layer again whenever its source gets new data.
    allow_no_undo
        Filter in place even if the layer is too large for the undo budget.
    backend, progress
        As for the filters.
    **params
        The operation's parameters. A recipe takes only ``axes`` and ``channel_axis``.

    Examples
    --------
    >>> from napari.components import ViewerModel
    >>> viewer = ViewerModel()
    >>> layer = viewer.add_image(np.zeros((64, 64)), name="cells")
    >>> nl.layers.apply(viewer, layer, "median", radius=2).name
    'cells median'
    """
    viewer = unwrapped(viewer)
    layer = image_layer(viewer, layer, or_labels=True)
    if not isinstance(op, Recipe):
        recipe = Recipe([{"op": find_operation(getattr(op, "__name__", op)).name, **params}])
    elif extra := params.keys() - {"axes", "channel_axis"}:
        raise TypeError(
            f"{extra.pop()} cannot be given beside a recipe; put it in one of its steps."
        )
    else:
        recipe = Recipe(params | step for step in op)
    filtering = Filtering(
        Source.of(layer), recipe, Scope.of(viewer, layer, current_plane, region), backend
    )
    job = apply_job(viewer, [(layer, filtering)], in_place, linked, allow_no_undo)
    result = job.run(progress)[0]
    for remark in remarks_on([(layer, filtering)]):
        logging.getLogger("napari_nlfilters").warning(remark)
    return result
