"""What the Filter and Chain docks share: previewing and applying chains, and their remarks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, TypeAlias

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtWidgets import QMessageBox

from ..._engine import Arguments, Progress, Remark, warning
from ..._kernels import ValueBounds
from ..._recipes import measures, sampled_range
from ..._workbench import CannotUndoError, Chain, Filtering, Job, apply_job, known_recipe, shown_box
from .curtain import Curtain
from .dock import Dock
from .keys import Key
from .live_preview import LivePreview
from .parts import button
from .runner import JobRunner
from .saving import saver

#: A previewed plane is checked once the slider has rested on it for so long.
_CHECK_AFTER_MILLISECONDS = 300
#: It is given what puts the results into the viewer, and calls that.
Commit: TypeAlias = Callable[[Callable[[], list[Layer]]], None]


def _by_layer(
    remarks: Mapping[Layer, Sequence[Remark]], usual: Sequence[Layer]
) -> list[tuple[Layer, Remark]]:
    """Return each remark once. It names its layers unless they are the `usual` ones."""
    concerned = defaultdict(list)
    for layer, own in remarks.items():
        for remark in own:
            concerned[remark].append(layer)
    found = []
    for remark, layers in concerned.items():
        names = ", ".join(repr(layer.name) for layer in layers)
        text = remark.text if {*layers} == {*usual} else f"{names}: {remark.text}"
        found.append((layers[0], remark._replace(text=text)))
    return found


class FilteringDock(Dock):
    #: Whether the steps' remarks are shown before there is a preview or a result.
    remarks_early: ClassVar[bool] = False
    #: Whether a crop may leave out channels that are layers of their own.
    crops_channel_layers: ClassVar[bool] = False

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer)
        self._requests: list[tuple[Image, Filtering]] | None = None
        #: About the recipe that was added last, and about how the steps suit the data.
        self.on_recipe: list[tuple[Layer, Remark]] = []
        self._remarks: list[tuple[Layer, Remark]] = []
        self._state = ""
        self._resolver = self.new_runner(quiet=True)
        self._resolve_soon = self.soon(self._resolve)
        self.curtain = Curtain(
            self,
            self._before_and_after,
            "Show the source on the left and the preview or the result on the right. Drag the "
            "line between them.",
        )
        self.preview = LivePreview(self, self.requests, self._on_frame, self.curtain)
        self.preview.enabled.native.clicked.connect(self.on_preview_click)
        self.apply_button = button(
            "Apply", lambda: self.press("Enter"), "Filter all of the image (Enter)."
        )
        self.save = saver(self, self.layers_to_save, self.when_applied)
        check_soon = self.soon(self._resolve, _CHECK_AFTER_MILLISECONDS)
        self.events.add(
            lambda: check_soon() if self.preview.enabled.value else None,
            self.viewer.dims.events.point,
        )
        # Out of sight, a preview would pass for the layer that it covers.
        self.front_changed.connect(lambda is_in_front: None if is_in_front else self.stop_preview())

    def previewed_chains(self) -> list[Chain]:
        """Return one for each channel that Apply would filter. The dock's own layer is first."""
        raise NotImplementedError

    def applied_pairs(self) -> list[tuple[Image, Layer]]:
        """Return each source with its result, if there are results to compare."""
        raise NotImplementedError

    def layers_to_save(self) -> list[Layer]:
        raise NotImplementedError

    def move_in_history(self, is_redo: bool) -> None:
        raise NotImplementedError

    def takes_history_key(self, is_redo: bool) -> bool:
        raise NotImplementedError

    def show_resolved(self, steps: list[Arguments], extent: ValueBounds) -> None:
        """Show the values that automatic parameters take, and fit the sliders to the data."""
        raise NotImplementedError

    def when_applied(self, then: Callable[[], None]) -> None:
        then()

    def has_steps(self) -> bool:
        return True

    def reminder(self) -> str:
        return ""

    def preview_title(self) -> str | None:
        return None

    def requests(self) -> list[tuple[Image, Filtering]]:
        if self._requests is None:
            self._requests = [(own.source, own.filtering()) for own in self.previewed_chains()]
        return self._requests

    @property
    def previewed_layers(self) -> list[Layer]:
        return [x for layer, own in self._requests or () for x in (layer, *own.used_layers)]

    def refresh(self, at_once: bool = False) -> None:
        """Take up new steps or data. `at_once` draws a quick preview in the slider's own frame."""
        self._requests, self._state = None, ""
        self._resolver.cancel()
        if at_once:
            self.preview.refresh_now()
            self.preview.runner.finish_if_quick()
        else:
            self.preview.refresh()
        self._resolve_soon()

    def forget_remarks(self) -> None:
        self.on_recipe, self._remarks = [], []
        self.warnings.show_warnings()

    def show_recorded_warnings(self, layers: Sequence[Layer]) -> None:
        found = {layer: [*map(warning, known_recipe(layer).warnings)] for layer in layers}
        self.on_recipe, self._remarks = [], _by_layer(found, layers)
        self.warnings.show_warnings(self._remarks)

    def stop_preview(self) -> None:
        self.preview.enabled.value = False

    def on_preview_click(self, is_on: bool) -> None:
        self._state = ""
        self.tell()
        self._resolve_soon()

    def back_out(self) -> bool:
        was_on = self.preview.enabled.value or self.curtain.enabled.value
        self.curtain.switch_off()
        self.stop_preview()
        return bool(was_on)

    def press(self, key: Key) -> bool:
        if key not in ("Control-Z", "Control-Shift-Z"):
            return super().press(key)
        is_redo = key == "Control-Shift-Z"
        if is_taken := self.takes_history_key(is_redo):
            self.move_in_history(is_redo)
        return is_taken

    def tell(self) -> None:
        """Show the warnings in their own place, and the notes under the status line."""
        with self.reporting(quiet=True):
            self.warnings.show_warnings(remarks := [*self.on_recipe, *self._remarks])
            notes = (str(remark) for _, remark in remarks if not remark.is_warning)
            self.say(
                " ".join(filter(None, [self._state, self.reminder()])), [*dict.fromkeys(notes)]
            )

    def _on_frame(self, filtering: Filtering) -> None:
        part = "The middle of the view" if self.preview.is_capped else "Preview"
        part += f" with {title}" if (title := self.preview_title()) else ""
        took = f"{1000 * self.preview.runner.seconds:.0f} ms"
        self._state = f"{part} in {took}. {filtering.backend_note()}".strip()
        self.tell()
        if filtering.plan.watched:  # The page has been checked as it was computed.
            self._resolve_soon()

    def _resolve(self) -> None:
        self._resolver.cancel()
        if not self.has_steps():
            self._remarks = []
            self.warnings.show_warnings(self.on_recipe)
            return
        with self.reporting(quiet=True):
            requests, is_previewed = self.requests(), self.preview.enabled.value
            layer, lead = requests[0]
            is_told = is_previewed or self.remarks_early
            if measures(lead.recipe) and not is_previewed:
                if is_told:  # Only a preview or Apply is worth a pass over the whole series.
                    self.tell()
                return
            shown = shown_box(self.viewer, layer) if is_previewed else None

            def work(progress: Progress | None) -> Any:
                remarks = {x: own.remarks_at(shown) for x, own in requests if is_told}
                extent = sampled_range(lead.source.image, lead.source.channel_axis)
                return lead.plan.resolved, extent, remarks

            def commit(value: Any) -> None:
                resolved, extent, remarks = value
                self.show_resolved(resolved, extent)
                if not is_told:
                    self.clear_problem()
                    return
                self._remarks = _by_layer(remarks, [*remarks])
                if not (self.shows_problem and self.preview.enabled.value):
                    self.tell()

            self._resolver.submit(Job(work, commit))

    def apply(
        self,
        chains: Sequence[Chain],
        commit: Commit,
        what: str = "the steps",
        runner: JobRunner | None = None,
        **options: bool,
    ) -> None:
        """`what` says what is applied to what. The `options` are those of `apply_job`."""
        make_job, runner = partial(apply_job, self.viewer, chains, **options), runner or self.runner
        try:
            job = make_job()
        except CannotUndoError:
            question = "This layer is too large to keep a copy for undo. Filter it in place anyway?"
            if QMessageBox.question(self, "No undo", question) != QMessageBox.StandardButton.Yes:
                return
            job = make_job(allow_no_undo=True)

        usual = [own.source for own in self.previewed_chains()]

        def finish(value: Any) -> None:
            # Left on, the preview would cover the result, or show it filtered a second time.
            self.stop_preview()
            self._resolver.cancel()
            commit(partial(job.commit, value))
            self._remarks = _by_layer({x.source: x.last_output.remarks for x in chains}, usual)
            processor = chains[0].last_output.backend_note
            self._state = f"Applied {what} in {runner.seconds:.2f}\u00a0s. {processor}".strip()
            self.curtain.refresh()
            self.tell()

        self.setFocus()  # Out of a text field, which would take Ctrl+Z for itself.
        used = [layer for own in chains for layer in (own.source, *own.inputs)]
        self.submit(Job(job.work, finish), used, runner)

    def _before_and_after(self) -> list[tuple[Image, Layer]]:
        """With no result at hand, the preview is what there is to compare."""
        if not self.preview.enabled.value:
            if pairs := self.applied_pairs():
                return pairs
            self.preview.enabled.value = True
        return self.preview.pairs
