"""What the Apply button does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes

from ..._catalogue import find_operation
from ..._engine import Arguments, Backend, Progress, log_remarks, share_of
from ..._recipes import gaps_of
from ...recipe import Recipe
from ..jobs import Job
from ..sources.origin import group_like
from ..sources.source import image_layer, unwrapped
from .chain import Chain
from .filtering import Scope
from .in_place import check_in_place
from .results import check_unlocked
from .second_layers import with_given_layers, with_layers, with_names


def _content(layer: Layer) -> Any:
    """A Shapes layer gives a new list each time, so it is known by its vertices."""
    return b"".join(x.tobytes() for x in layer.data) if isinstance(layer, Shapes) else layer.data


def apply_job(
    viewer: ViewerModel,
    chains: Sequence[Chain],
    in_place: bool = False,
    linked: bool = True,
    allow_no_undo: bool = False,
) -> Job:
    """Apply the chains, and give their results. Either all of them get their result or none."""
    jobs, used = [], []
    for chain in chains:
        filtering = chain.filtering()
        if in_place:
            check_in_place(chain.source, filtering, allow_no_undo)
        jobs.append(chain.job(filtering, in_place, linked))
        used += [chain.source, *filtering.used_layers]
    started_from = [(layer, _content(layer), layer in viewer.layers) for layer in used]

    def work(progress: Progress | None) -> list[Any]:
        return [job.work(share_of(progress, n, len(jobs))) for n, job in enumerate(jobs)]

    def commit(values: list[Any]) -> list[Layer]:
        for layer, data, was_shown in started_from:
            is_same = _content(layer) == data if isinstance(data, bytes) else layer.data is data
            if not is_same or (was_shown and layer not in viewer.layers):
                raise ValueError(
                    f"{layer.name!r} was changed or removed meanwhile, so nothing was applied."
                )
        for chain in chains:
            for layer in [chain.source] if in_place else chain.layers:
                check_unlocked(layer)
        results = [job.commit(value) for job, value in zip(jobs, values, strict=True)]
        if chains[1:] and not in_place and None not in results:
            for layers in (results, *zip(*(chain.layers[:-1] for chain in chains), strict=False)):
                group_like(layers, [chain.source for chain in chains])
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
        Whether to change only the plane that the sliders select, with all its channels.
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
    chain = Chain(viewer, layer, steps, Scope.of(viewer, layer, current_plane, region), backend)
    result = apply_job(viewer, [chain], in_place, linked, allow_no_undo).run(progress)[0]
    gaps = gaps_of(op.incomplete if isinstance(op, Recipe) else ())
    log_remarks([*gaps, *chain.last_output.remarks])
    return result
