"""What the Apply button does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..._catalogue import find_operation
from ..._engine import Arguments, Backend, Progress, Remark, log_remarks, share_of
from ..._recipes import gaps_of
from ...recipe import Recipe
from ..jobs import Job
from ..sources.geometry import shown_box
from ..sources.origin import group_like
from ..sources.source import RECORD, image_layer, unwrapped
from .filtering import Filtering, Scope, with_seeds
from .links import check_no_loop, link_of
from .outcomes import Outcome
from .provenance import recorded_recipe
from .results import add_result, follow, hide_inputs, record, write
from .second_layers import layers_in, with_given_layers, with_layers, with_names
from .undo import check_unlocked, remember, undo_budget, undo_size


class CannotUndoError(ValueError):
    """Filtering in place would lose the layer's data for good."""


def _check_fits_in_place(filtering: Filtering) -> None:
    if not filtering.plan.keeps_shape or filtering.plan.spec.kind == "mask":
        raise ValueError(
            "A mask or a result of another shape cannot replace an image; put it in a new layer."
        )


def _check_in_place(layer: Image, filtering: Filtering, allow_no_undo: bool) -> None:
    check_unlocked(layer)
    if link_of(layer) is not None and not filtering.scope.is_partial:
        inputs = filtering.layers.values()
        check_no_loop([x for x in inputs if isinstance(x, Layer) and x is not layer], [layer])
    if undo_size(layer) > undo_budget() and not allow_no_undo:
        raise CannotUndoError(
            f"{layer.name!r} takes {undo_size(layer) / 2**20:,.0f} MiB, more than the "
            f"{undo_budget() / 2**20:,.0f} MiB kept for undo. Put the result in a new layer, call "
            "nl.layers.set_undo_budget, or pass allow_no_undo=True."
        )


def _seeded_steps(viewer: ViewerModel, layer: Image, filtering: Filtering) -> list[Arguments]:
    steps = with_layers(viewer, filtering.recipe, layer, filtering.layers)
    return with_seeds(steps, filtering.plan.resolved)


def _replace(viewer: ViewerModel, layer: Image, filtering: Filtering, outcome: Outcome) -> Image:
    link, before = link_of(layer), layer.metadata.get(RECORD, {})
    earlier, is_partial = recorded_recipe(layer), filtering.scope.is_partial
    linked_steps = link.steps if link and not is_partial else None
    remember(layer, with_limits=outcome.limits is not None)
    outcome = outcome._replace(own_steps=outcome.own_steps + len(earlier or ()))
    record(layer, layer, outcome, is_partial or before.get("partial", False))
    if earlier is not None:
        layer.metadata[RECORD] |= {
            k: before[k] for k in ("source", "source_id", "grid") if k in before
        }
    write(layer, outcome)
    steps = _seeded_steps(viewer, layer, filtering)
    # The layer's earlier data is gone, so a step that took it as its input cannot be repeated.
    if link is not None and linked_steps is not None and layer not in layers_in(steps):
        follow(
            link.viewer, layer, link.sources[0], linked_steps + steps, Scope(), filtering.backend
        )
    return layer


def remarks_on(
    requests: Sequence[tuple[Image, Filtering]], names_layers: bool
) -> list[tuple[Layer, Remark]]:
    """Return what the user should know about these layers' results, once they are computed."""
    return [
        (layer, own._replace(text=f"{layer.name!r}: {own.text}") if names_layers else own)
        for layer, filtering in requests
        for own in filtering.remarks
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
            _check_in_place(layer, filtering, allow_no_undo)
    used = [x for own, filtering in requests for x in (own, *filtering.layers.values())]
    started_from = [(x, x.data, x in viewer.layers) for x in used if isinstance(x, Layer)]
    on_screen = [shown_box(viewer, layer) for layer, _ in requests]

    def work(progress: Progress | None) -> list[Outcome]:
        for _, filtering in requests:
            filtering.plan  # noqa: B018  # A bad parameter is refused before any work.
            if in_place:
                _check_fits_in_place(filtering)
        return [
            filtering.compute(share_of(progress, n, len(requests)), on_screen[n])
            for n, (_, filtering) in enumerate(requests)
        ]

    def commit(outcomes: list[Outcome]) -> list[Image | Labels]:
        for layer, data, was_shown in started_from:
            if layer.data is not data or (was_shown and layer not in viewer.layers):
                raise ValueError(
                    f"{layer.name!r} was changed or removed meanwhile, so nothing was applied."
                )
        for layer, _ in requests if in_place else ():
            check_unlocked(layer)
        results: list[Image | Labels] = []
        for (layer, filtering), outcome in zip(requests, outcomes, strict=True):
            if in_place:
                results.append(_replace(viewer, layer, filtering, outcome))
                continue
            results.append(add_result(viewer, layer, outcome, filtering.scope.is_partial))
            hide_inputs(viewer, layer, results[-1], filtering.layers.values())
            if linked:
                steps = _seeded_steps(viewer, layer, filtering)
                follow(viewer, results[-1], layer, steps, filtering.scope, filtering.backend)
        if not in_place:
            group_like(results, [layer for layer, _ in requests])
        return results

    return Job(work, commit)


def _with_options(step: Arguments, options: Arguments) -> Arguments:
    operation = find_operation(step["op"])
    return {name: value for name, value in options.items() if operation.takes(name)} | step


def apply(
    viewer: ViewerModel,
    layer: Image | Labels | str,
    op: str | Recipe,
    *,
    inputs: Mapping[str, Any] | None = None,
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

    The result has the position and the look of its source. Its ``metadata["nlfilters"]`` records
    the source and the recipe. If the layer is lazy or memory-mapped, the result is lazy too.

    Parameters
    ----------
    viewer
        A napari ``Viewer`` or ``ViewerModel``.
    layer
        An Image layer, or its name. A Labels layer takes the operations that only pick among its
        values, such as `majority`, `opening`, `closing` and `median`.
    op
        The name of an operation, or a `Recipe`.
    inputs
        A layer, a layer's name or an array for each of a recipe's named inputs.
    in_place
        Whether the layer itself gets the result. `undo` takes that back. The array that the layer
        held before is not changed.
    current_plane
        Whether to change only the plane that the sliders select.
    region
        A Shapes or Labels layer. Only the pixels inside its shapes or labels are changed.
    linked
        Whether a new layer is computed again each time its source, or a second image, gets new
        data.
    allow_no_undo
        Whether to filter in place even if the layer is too large to keep a copy for `undo`.
    backend, progress
        These work as they do for the filters.
    **params
        The operation's parameters, and perhaps ``channels`` or ``planes``. A second image may be a
        layer, its name or an array. A recipe takes only ``axes`` and ``channel_axis``.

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
        step = {"op": find_operation(getattr(op, "__name__", op)).name, **params}
        recipe, given = with_names(viewer, [with_given_layers(viewer, step)], layer)
    elif extra := params.keys() - {"axes", "channel_axis"}:
        raise TypeError(
            f"{extra.pop()} cannot be given beside a recipe; put it in one of its steps."
        )
    else:
        recipe, given = Recipe(_with_options(step, params) for step in op), {}
    steps = with_layers(viewer, recipe, layer, {**(inputs or {}), **given})
    scope = Scope.of(viewer, layer, current_plane, region)
    filtering = Filtering.of(viewer, layer, steps, scope, backend)
    job = apply_job(viewer, [(layer, filtering)], in_place, linked, allow_no_undo)
    result = job.run(progress)[0]
    log_remarks([*gaps_of(op.incomplete if isinstance(op, Recipe) else ()), *filtering.remarks])
    return result
