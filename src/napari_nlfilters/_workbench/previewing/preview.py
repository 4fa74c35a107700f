"""A temporary layer that shows a filter's result for what is on screen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..._engine import Box, GridAxis, Progress, box_on_grid
from ..._kernels import Array, ValueBounds, float_for
from ..applying.filtering import Filtering
from ..applying.outcomes import any_color
from ..applying.results import (
    LABELS_LOOK,
    LOOK,
    MIXING,
    layers_of_inputs,
    selection_kept,
    set_limits,
)
from ..jobs import Job
from ..measuring.residuals import DIVERGING, reach_of, shown_part
from ..sources.geometry import displayed_axes, placement, placement_of_part, slice_box, visible_box
from ..sources.relatives import relatives, results_above, source_of
from ..sources.source import PREVIEW, Source, channel_of, channels_of, is_filterable, is_labels
from .lost_detail import LostDetail, find_lost_detail, outline_layer
from .page_outlines import outlines_of

View = Literal["result", "original", "residual", "scaled residual"]

#: Zoomed out on a larger image, only the middle of the screen is previewed.
MOST_PIXELS = 2**25


class _Frame(NamedTuple):
    filtering: Filtering
    #: The part of the source that was asked for, the part of that which the result shows, and
    #: where the result's samples lie.
    asked: Box
    box: Box
    corner: Box
    #: How many samples of the source make one, along each of its axes.
    steps: list[int]
    #: It has the source's axes.
    result: Array


def _frame_of(
    filtering: Filtering, box: Box, shown: list[int], progress: Progress | None
) -> _Frame:
    """Along a new axis, the last result is shown. A projection is shown on every plane."""
    plan, source = filtering.plan, filtering.source
    steps = {axis: step for axis, step, _ in plan.grid if axis is not None}
    if not steps.keys() >= {*shown, *([len(box) - 1] if source.is_rgb else [])}:
        raise ValueError(
            "The result lacks an axis that is on screen, so there is no preview. Apply makes it."
        )
    for (axis, step, cut), length in zip(plan.grid, plan.result.shape, strict=True):
        if axis is None or cut is None or axis in shown:
            continue
        if not cut <= box[axis][0] < cut + length * step:
            raise ValueError(
                f"The result has only the planes {cut} to {cut + length * step - 1}, counted from "
                "0. Move the slider to one of those to see the preview."
            )
    own = [
        (span[1] - 1, span[1]) if axis is None else span
        for (axis, *_), span in zip(
            plan.grid, box_on_grid(box, plan.grid, plan.result.shape), strict=True
        )
    ]
    spans = {place.source: (span, place) for place, span in zip(plan.grid, own, strict=True)}
    placed = [spans.get(axis, ((0, 1), GridAxis(axis))) for axis in range(len(box))]
    result = plan.result.read(own, progress).reshape([stop - start for (start, stop), _ in placed])
    corner = tuple((x.start + a * x.step, x.start + b * x.step) for (a, b), x in placed)
    # Of an axis that was cut, the source is compared only where the result lies.
    compared = tuple(
        span if x.cut is None or x.step > 1 else cut
        for span, cut, (_, x) in zip(box, corner, placed, strict=True)
    )
    return _Frame(filtering, box, compared, corner, [x.step for _, x in placed], result)


def _capped(box: Box, axes: list[int]) -> Box:
    shrink = min(1, MOST_PIXELS / max(math.prod(box[a][1] - box[a][0] for a in axes), 1)) ** (
        1 / len(axes)
    )
    margins = [
        int((stop - start) * (1 - shrink) / 2) * (a in axes) for a, (start, stop) in enumerate(box)
    ]
    return tuple((start + m, stop - m) for (start, stop), m in zip(box, margins, strict=True))


def _update(layer: Any, data: Array, look: dict[str, Any], where: dict[str, Any]) -> None:
    """Each assignment redraws the layer, so only what differs is assigned."""
    for name, value in placement(layer).items():
        if not np.array_equal(value, where[name]):
            setattr(layer, name, where[name])
    if (layer.data.shape, layer.data.dtype) == (data.shape, data.dtype):
        # New data would also rebuild the viewer's sliders and the thumbnail, for each frame.
        layer.data[...] = data
        layer.refresh(thumbnail=False, extent=False)
    else:
        layer.data = data.copy()
    for name, value in look.items():
        if getattr(layer, name) is not value and getattr(layer, name) != value:
            setattr(layer, name, value)
    if not layer.visible:
        layer.visible = True


class Preview:
    def __init__(self, viewer: ViewerModel, source: Image) -> None:
        self._viewer, self.source = viewer, source
        self.layer: Any = None
        #: The layer that outlines lost detail on a residual or doubtful ink, while there is any.
        self.outlines: Image | None = None
        #: Whether part of the screen was left out.
        self.is_capped = False
        self._frame: _Frame | None = None
        #: The array whose noise was measured, and what `noise_scale` gave for it.
        self._noise: tuple[Array, Callable[[int, Array, Array], Array]] | None = None
        #: Whether the source was visible at first, and what it was last set to.
        self._source_visibility: tuple[bool, bool] | None = None
        #: The layers that are in the way, and whether each was visible.
        self._hidden: dict[Layer, bool] = {}

    def job(
        self,
        filtering: Filtering,
        view: View,
        keeps_source: bool = False,
    ) -> Job:
        """With `keeps_source` that stays visible, for a curtain to keep the two apart."""
        visible = visible_box(self._viewer, self.source)
        axes = displayed_axes(self._viewer, self.source)
        box = _capped(visible, axes)
        known, everything = self._frame, slice_box(self._viewer, self.source)

        def work(progress: Progress | None) -> tuple[_Frame, Array, ValueBounds | None]:
            frame = known
            if frame is None or frame.filtering is not filtering or frame.asked != box:
                frame = _frame_of(filtering, box, axes, progress)
            if not view.endswith("residual"):
                return frame, frame.result, filtering.limits
            if any(frame.steps[axis] > 1 for axis in axes):
                raise ValueError(
                    "The result has larger pixels than its source, so it has no residual."
                )
            original = filtering.source.image.read(frame.box)
            if filtering.source.is_labels:  # Each label, where it is gained or lost.
                changed = np.where(frame.result == 0, original, frame.result)
                return frame, changed * (frame.result != original), None
            errors = np.subtract(original, frame.result, dtype=float_for(original.dtype))
            if view == "scaled residual":
                errors /= self._deviations(filtering.source, frame, errors)
            errors = shown_part(errors, filtering.source.is_rgb, absolute=False)
            reach = reach_of(errors.ravel()[:: 1 + errors.size // 2**16])
            return frame, errors, (-reach, reach)

        def commit(value: tuple[_Frame, Array, ValueBounds | None]) -> None:
            frame, data, limits = value
            self._frame = frame
            self.is_capped = box != visible
            self._hide_only(self._in_the_way(filtering, view))
            if self.outlines is not None and self.outlines.visible:  # They mark the last frame.
                self.outlines.visible = False
            if not view.endswith("residual") or filtering.plan.watched:
                self._remove_outlines()
            # It lies on every plane, so that a picture stays up until the next is ready.
            others = [axis for axis in range(self.source.ndim) if axis not in axes]
            steps = frame.steps[: self.source.ndim]
            where = placement_of_part(self.source, frame.corner, others, steps)
            if view == "original" or data.size == 0:
                self.step_aside()
            elif filtering.is_left_out and view == "result":
                self._remove_layer()
                self._set_source_visible(False)
            else:
                self._show(data, where, limits, view, filtering.plan.spec.kind == "mask")
                # Around a crop, the source would look like a part of it.
                is_cut = any(x.cut is not None and x.source in axes for x in filtering.plan.grid)
                self._set_source_visible(
                    keeps_source or self._wants_backdrop(is_cut or box == everything)
                )
            if data.size and frame.corner == frame.box:
                self._outline_doubts(frame, sorted(axes), where, view == "original")

        return Job(work, commit)

    def _outline_doubts(
        self, frame: _Frame, axes: list[int], where: dict[str, Any], on_source: bool
    ) -> None:
        plan = frame.filtering.plan
        if not plan.watched or axes != sorted(plan.watched[-1].layout.axes):
            return
        doubts = plan.page_doubts(frame.box)
        places = [x for own in doubts for x in (own.source_places if on_source else own.places)]
        if (lines := outlines_of(places, frame.box[: self.source.ndim], axes)) is not None:
            self.outlines = outline_layer(self.source, lines, where, is_on_page=True)
            self._insert(self.outlines, self.layer or self.source)

    def check_job(self, done: Callable[[str], None]) -> Job | None:
        """Return a job that outlines lost detail on the residual that is shown, if it can have any.

        It is a job of its own so that the residual need not wait for it. `done` gets the finding.
        """
        frame, axes = self._frame, displayed_axes(self._viewer, self.source)
        if frame is None or self.layer is None or len(axes) != 2 or not frame.result.size:
            return None
        source, plan = frame.filtering.source, frame.filtering.plan
        if plan.spec.kind in ("labels", "mask") or frame.corner != frame.box or plan.watched:
            return None

        def work(progress: Progress | None) -> LostDetail:
            return find_lost_detail(source.image.read(frame.box), frame.result, axes, source.is_rgb)

        def commit(found: LostDetail) -> None:
            if found.outlines is None:
                self._remove_outlines()
            elif self.outlines is None:
                self.outlines = outline_layer(self.source, found.outlines, placement(self.layer))
                self._insert(self.outlines, self.layer)
            else:
                _update(self.outlines, found.outlines, {}, placement(self.layer))
            done(found.finding)

        return Job(work, commit)

    def _remove_outlines(self) -> None:
        layer, self.outlines = self.outlines, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)

    def _deviations(self, source: Source, frame: _Frame, errors: Array) -> Array:
        """Of the source's noise, for each sample of the frame."""
        from ..._denoiser import noise_scale

        image, axis = source.image, -1 if source.is_rgb else source.channel_axis
        if self._noise is None or self._noise[0] is not image.source:
            self._noise = image.source, noise_scale(image, source.channel_axis)
        if not isinstance(axis, int):
            return self._noise[1](0, frame.result, errors)
        pairs = zip(np.moveaxis(frame.result, axis, 0), np.moveaxis(errors, axis, 0), strict=True)
        numbered = enumerate(pairs, frame.box[axis][0])
        return np.stack([self._noise[1](number, *pair) for number, pair in numbered], axis)

    def _in_the_way(self, filtering: Filtering, view: View) -> list[Layer]:
        """Return the layers that would cover the picture, or blend into it."""
        viewer, source = self._viewer, self.source
        above = list(viewer.layers)[viewer.layers.index(source) + 1 :]
        inputs = layers_of_inputs(viewer, source, filtering.layers.values())
        found = results_above(viewer, source)
        found += [layer for layer in inputs if layer in above or source.blending in MIXING]
        if source.blending in MIXING:  # The results of another file would blend into it.
            own = [x for channel in channels_of(viewer, source) for x in relatives(viewer, channel)]
            found += [x for x in viewer.layers if x not in own and source_of(viewer, x)]
        if view.endswith("residual") and not is_labels(source):
            found += [x for x in above if is_filterable(x) and x.blending in MIXING]
        return found

    def _hide_only(self, layers: Sequence[Layer]) -> None:
        """Each is hidden once, so that a user can object."""
        for layer in [layer for layer in self._hidden if layer not in layers]:
            if self._hidden.pop(layer):
                layer.visible = True
        for layer in layers:
            if layer not in self._hidden:
                self._hidden[layer], layer.visible = layer.visible, False

    def _show(
        self,
        data: Array,
        where: dict[str, Any],
        limits: ValueBounds | None,
        view: View,
        is_mask: bool,
    ) -> None:
        source = self.source
        if is_labels(source):
            self._show_labels(data, where)
            return
        look = {name: getattr(source, name) for name in LOOK}
        if view.endswith("residual"):
            look |= {"colormap": DIVERGING, "gamma": 1, "blending": "translucent", "opacity": 1}
        elif is_mask:
            data = any_color(data) if source.rgb else data
            colormap = source.colormap if channel_of(source) else "gray"
            look, limits = look | {"colormap": colormap, "gamma": 1}, (0, 1)
        low, high = limits or source.contrast_limits
        limits = low, high
        is_rgb = data.ndim > source.ndim
        if self.layer is not None and self.layer.rgb != is_rgb:
            self._remove_layer()
        if self.layer is None:
            self.layer = Image(
                data.copy(),
                name=f"{source.name} (preview)",
                rgb=is_rgb,
                multiscale=False,
                contrast_limits=limits,
                metadata={PREVIEW: True},
                **look,
                **where,
            )
            self._insert(self.layer, source)
        else:
            _update(self.layer, data, look, where)
            if tuple(self.layer.contrast_limits) != limits:
                set_limits(self.layer, limits)

    def _show_labels(self, data: Array, where: dict[str, Any]) -> None:
        if self.layer is None:
            name, metadata = f"{self.source.name} (preview)", {PREVIEW: True}
            self.layer = Labels(
                data.copy(), name=name, multiscale=False, metadata=metadata, **where
            )
            self._insert(self.layer, self.source)
        _update(self.layer, data, {name: getattr(self.source, name) for name in LABELS_LOOK}, where)
        self.layer.editable = False

    def _insert(self, layer: Layer, below: Layer) -> None:
        layers = self._viewer.layers
        with selection_kept(self._viewer):
            layers.insert(layers.index(below) + 1, layer)

    def _wants_backdrop(self, covers_all: bool) -> bool:
        """An opaque preview leaves its source for panning; a see-through one would mix with it."""
        source = self.source
        is_see_through = is_labels(source) or source.opacity < 1 or source.blending in MIXING
        return not (covers_all or is_see_through or self._viewer.dims.ndisplay == 3)

    def _set_source_visible(self, is_visible: bool) -> None:
        """Only when the wish changes, so that a user can object."""
        at_first, last = self._source_visibility or (self.source.visible,) * 2
        self._source_visibility = at_first, is_visible
        if is_visible != last:
            self.source.visible = is_visible

    def step_aside(self) -> None:
        """Show the source until the next picture."""
        if self.layer is not None and self.layer.visible:
            self.layer.visible = False
        self._remove_outlines()
        self._set_source_visible(True)

    def _remove_layer(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)

    def close(self) -> None:
        self._remove_outlines()
        self._remove_layer()
        if self._source_visibility is not None:
            self._set_source_visible(self._source_visibility[0])
        self._hide_only(())
        self._frame = self._source_visibility = None
