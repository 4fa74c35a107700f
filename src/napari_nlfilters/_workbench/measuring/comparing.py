"""A comparison of filters on the plane of a layer that is on screen."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..._catalogue import find_operation
from ..._engine import Arguments, Cropped, Pending, Progress, same_grid
from ..._kernels import Array
from ..._recipes import ImageWithSpec, plan
from ...analysis.comparison import compare
from ...recipe import Recipe
from ..applying.outcomes import Outcome
from ..applying.provenance import PARTIAL, extended
from ..applying.results import name_for, new_layer, record, show_new
from ..applying.wording import described
from ..jobs import Job
from ..sources.fingerprints import fingerprint
from ..sources.geometry import displayed_axes, placement_of_part, slice_box
from ..sources.source import Source
from ..sources.versions import is_locked

_MARK = "nlfilters_trial"


class Compared(NamedTuple):
    #: As `compare` gives it, and with the filters' and noises' titles and settings in words.
    table: Any
    worded: Any


class Comparison:
    def __init__(self, viewer: ViewerModel, layer: Image) -> None:
        self._viewer, self._layer, self._name = viewer, weakref.ref(layer), layer.name
        self._box = slice_box(viewer, layer, 2)
        self._source = Source.of(layer, viewer)
        self._image = Pending(Cropped((self._source.image,), self._box))
        self._channel_axis = "rgb" if layer.rgb else None
        shown = displayed_axes(viewer, layer, 2)
        self._hidden = tuple(axis for axis in range(layer.ndim) if axis not in shown)

    def _plane(self) -> Array:
        return self._image.compute().squeeze(self._hidden)

    def compare(
        self, noises: Sequence[Arguments], filters: Sequence[Arguments], progress: Progress | None
    ) -> Compared:
        filters = [
            step | {"iterations": count} if "iterations" in step else step
            for step in filters
            for count in np.atleast_1d(step.get("iterations", 1)).tolist()
        ]
        table = compare(
            self._plane(), noises, filters, channel_axis=self._channel_axis, progress=progress
        )
        table.insert(0, "layer", self._name)
        noise_titles = []
        for step in noises:
            strength = next(iter(find_operation(step["op"]).parameters))
            title = described({name: value for name, value in step.items() if name != strength})
            noise_titles += [title.removeprefix("Add ")] * np.size(step.get(strength, 0))
        titles = [described(step, with_defaults=True) for step in filters]
        return Compared(
            table,
            table.assign(
                filter=titles * len(noise_titles), noise=np.repeat(noise_titles, len(titles))
            ),
        )

    def show(self, recipe: Recipe) -> Job:
        """Show one row's result, in place of the one shown before."""

        def work(progress: Progress | None) -> Outcome:
            plane = ImageWithSpec.of_array(Pending(self._plane()), self._channel_axis)
            planned = plan(recipe.steps, plane)
            data = planned.result.compute(progress).reshape(self._image.shape)
            history = extended(self._source, recipe.steps, {}, planned.checked())
            if self._hidden:
                history = history._replace(record=history.record.lacking(PARTIAL))
            is_rgb = self._source.is_rgb
            grid = same_grid(data.ndim - is_rgb)
            return Outcome(data, history, len(recipe), fingerprint(data), grid, is_rgb=is_rgb)

        def commit(outcome: Outcome) -> None:
            layers, source = self._viewer.layers, self._layer()
            if source is None or source not in layers:
                raise ValueError(f"{self._name!r} was removed; compare again on another layer.")
            layer = new_layer(source, outcome, name_for(source, outcome), multiscale=False)
            layer.affine = placement_of_part(source, self._box)["affine"]
            record(layer, source, outcome, is_partial=bool(self._hidden))
            # A layer that was renamed is one that the user wants to keep.
            for earlier in [
                x for x in layers if x.metadata.get(_MARK) == x.name and not is_locked(x)
            ]:
                layers.remove(earlier)
            show_new(self._viewer, layer)
            layer.metadata[_MARK] = layer.name

        return Job(work, commit)
