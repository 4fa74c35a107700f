"""What becomes of the Chain dock's steps in the viewer: the preview, and the layers of Apply."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Signal

from ..._engine import Arguments, Progress, Remark, merged_remarks
from ..._recipes import measures
from ..._workbench import NO_IMAGE, ChannelChains, Filtering, Job, shown_box, with_other_channels
from ..common.curtain import Curtain
from ..common.dock import Dock
from ..common.live_preview import CHECK_AFTER_MILLISECONDS, LivePreview
from ..common.parts import button
from ..common.saving import save_button

Requests = list[tuple[Image, Filtering]]


class ChainResults(QObject):
    #: The values that automatic parameters take have been found.
    resolved_changed = Signal()
    #: The layers have been brought up to date.
    applied = Signal()

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self._dock = dock
        self._chains: ChannelChains | None = None
        self._requests: Requests | None = None
        #: The steps with the values that they would use. It is empty until those are known.
        self.resolved: list[Arguments] = []
        #: About the recipe that was added last, and about how the steps suit the data.
        self.on_recipe: list[Remark] = []
        self._remarks: list[Remark] = []
        self._state = ""
        self._wants_preview = True
        self._resolver = dock.new_runner(quiet=True)
        self._resolve_soon = dock.soon(self._resolve)
        self.curtain = Curtain(
            dock,
            self._before_and_after,
            "Show the source on the left and the preview or the result on the right. Drag the "
            "line between them.",
        )
        self.preview = LivePreview(dock, self.requests, self._on_frame, self.curtain)
        self.preview.enabled.native.clicked.connect(self._on_preview_click)
        self.apply_button = button(
            "Apply", lambda: dock.press("Enter"), "Run the steps on all of the image (Enter)."
        )
        self.save_button = save_button(dock, "Save result…", self._layers, self._once_applied)
        check_soon = dock.soon(self._resolve, CHECK_AFTER_MILLISECONDS)
        dock.events.add(
            lambda: check_soon() if self.preview.enabled.value else None,
            dock.viewer.dims.events.point,
        )
        dock.front_changed.connect(lambda is_in_front: None if is_in_front else self.stop_preview())

    def adopt(self, chains: ChannelChains | None) -> None:
        self._dock.runner.cancel()
        self._resolver.cancel()
        self.stop_preview()
        self._chains, self._requests, self.on_recipe = chains, None, []
        self._dock.warnings.show_warnings()
        self.resolved, self._remarks, self._state = [], [], ""
        self.curtain.refresh()
        self._resolve_soon()

    def _checked(self) -> ChannelChains:
        if self._chains is None:
            raise ValueError(NO_IMAGE)
        return self._chains

    def requests(self) -> Requests:
        if self._requests is None:
            self._requests = self._checked().requests()
        return self._requests

    @property
    def used_layers(self) -> list[Layer]:
        found = (x for layer, own in self._requests or () for x in (layer, *own.layers.values()))
        return [layer for layer in found if isinstance(layer, Layer)]

    def refresh(self, is_edit: bool) -> None:
        """Take up new steps or data. An edit starts the preview, unless the user has ended it."""
        self._requests, self._state = None, ""
        if is_edit and self._chains is not None:
            # Its result would be that of the earlier steps.
            if self._dock.runner.is_working:
                self._dock.runner.cancel()
                self._dock.announce("The steps were changed, so the work has been stopped.")
            is_wanted = self._wants_preview and self._dock.is_in_front
            self.preview.enabled.value = bool(self._chains.lead.entries) and (
                is_wanted or self.preview.enabled.value
            )
        self.preview.refresh()
        self._resolve_soon()

    def _on_preview_click(self, is_on: bool) -> None:
        self._wants_preview, self._state = is_on, ""
        self._tell()
        self._resolve_soon()

    def stop_preview(self) -> None:
        self.preview.enabled.value = False

    def _tell(self) -> None:
        with self._dock.reporting(quiet=True):
            is_waiting = self._chains is not None and not self._chains.is_applied
            reminder = "Press Apply to filter all of the image." * is_waiting
            layers = [] if self._chains is None else [self._chains.lead.source]
            remarks = [(x, own) for x in layers for own in (*self.on_recipe, *self._remarks)]
            self._dock.tell(remarks, self._state, reminder)

    def _on_frame(self, filtering: Filtering) -> None:
        part = "The middle of the view" if self.preview.is_capped else "Preview"
        self._state = f"{part} in {1000 * self.preview.runner.seconds:.0f} ms."
        self._tell()

    def _resolve(self) -> None:
        self._resolver.cancel()
        if self._chains is None or not self._chains.lead.entries:
            self._remarks = []
            self._dock.warnings.show_warnings()
            return
        with self._dock.reporting(quiet=True):
            filterings = [filtering for _, filtering in self.requests()]
            if measures(filterings[0].recipe) and not self.preview.enabled.value:
                self._tell()  # Only a preview or Apply is worth a pass over the whole series.
                return

            source, is_previewed = self._chains.lead.source, self.preview.enabled.value
            shown = shown_box(self._dock.viewer, source) if is_previewed else None

            def work(progress: Progress | None) -> list[Remark]:
                return merged_remarks(x for own in filterings for x in own.remarks_at(shown))

            def commit(remarks: list[Remark]) -> None:
                self.resolved, self._remarks = filterings[0].plan.resolved, remarks
                self.resolved_changed.emit()
                if not self._dock.shows_problem or not self.preview.enabled.value:
                    self._tell()

            self._resolver.submit(Job(work, commit))

    def apply(self, then: Callable[[], None] | None = None) -> None:
        with self._dock.reporting():
            chains = self._checked()
            job = chains.job()

            def commit(value: Any) -> None:
                self.stop_preview()
                job.commit(value)
                self._remarks = merged_remarks(x for own in chains.chains for x in own.remarks)
                self._state = f"Applied in {self._dock.runner.seconds:.2f}\u00a0s."
                self._tell()
                self.applied.emit()
                if then is not None:
                    self._dock.soon(then)()

            self._dock.setFocus()  # Out of a text field, which would take Ctrl+Z for itself.
            used = [x for own in chains.chains for x in (own.source, *own.inputs)]
            self._dock.submit(Job(job.work, commit), used)

    def _once_applied(self, save: Callable[[], None]) -> None:
        """A layer from earlier steps is not what the user means to save."""
        with self._dock.reporting():
            save() if self._checked().is_applied else self.apply(save)

    def _layers(self) -> list[Layer]:
        chains = self._checked()
        results = [chain.result for chain in chains.chains if chain.result is not None]
        return with_other_channels(self._dock.viewer, *results) if len(results) == 1 else results

    def _before_and_after(self) -> list[tuple[Image, Layer]]:
        chains = self._checked()
        if not self.preview.enabled.value:
            if chains.lead.result is not None and chains.is_applied:
                return [(chain.source, chain.result) for chain in chains.chains]
            self.preview.enabled.value = True
        return self.preview.pairs
