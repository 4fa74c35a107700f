"""Keeps a preview in step with a dock's settings and with the view."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import CheckBox, RadioButtons
from napari.layers import Image, Layer

from ..._workbench import LABELS_LOOK, LOOK, Filtering, Job, Preview, camera_of, is_labels
from .curtain import Curtain
from .dock import Dock
from .overlays import StaleMark, discard
from .parts import column, note, row
from .runner import GRACE_SECONDS, USER_ERRORS

_PLACEMENT = ("scale", "translate", "rotate", "shear", "affine")
# Playback asks for planes faster than a slow filter gives them; it must still get to show some.
_PLAYBACK_GRACE_SECONDS = 3.0


class LivePreview:
    def __init__(
        self,
        dock: Dock,
        requests: Callable[[], Sequence[tuple[Image, Filtering]]],
        done: Callable[[Filtering], None],
        curtain: Curtain,
    ) -> None:
        """`requests` gives the layers and what to do to each. The first is the dock's own.

        `done` is told after each frame.
        """
        self._dock, self._requests, self._done = dock, requests, done
        self._curtain = curtain
        self._previews: list[Preview] = []
        self.runner = dock.new_runner(quiet=True)
        self.runner.failed.connect(self._hide)
        self._checker = dock.new_runner(quiet=True)
        self._check_soon = dock.soon(self._check)
        #: What the check has found in the residual.
        self.finding = note()
        self.finding.hide()
        self.stale_mark = StaleMark(dock.canvas.widget)
        self.runner.delayed.connect(lambda reason: self._on_delay(bool(reason)))
        self.enabled = CheckBox(
            text="Preview",
            tooltip="Filter what is on screen, and follow each change that you make.",
        )
        self.view = RadioButtons(
            choices=["result", "original", "residual"],
            value="result",
            orientation="horizontal",
            enabled=False,
        )
        self.view.native.layout().setContentsMargins(0, 0, 0, 0)
        self.view.native.setStyleSheet("QGroupBox { border: none; margin: 0; padding: 0 }")
        self.scaled = CheckBox(
            text="Scale by the noise",
            visible=False,
            tooltip="Divide the residual by the noise that is expected at each brightness. Bright "
            "objects have more shot noise, so without this they show even if no detail is lost. "
            "This view relies on the estimated noise, but the green outlines do not.",
        )
        self.widget = column(
            self.finding,
            row(self.enabled, self.view, stretch=1),
            row(curtain.enabled, self.scaled),
            stretch=1,
        )
        self.refresh = dock.soon(self.refresh_now)
        self._refresh_plane = dock.soon(lambda: self.refresh_now(is_next_plane=True))
        self._switch_off = dock.soon(lambda: setattr(self.enabled, "value", False))
        self._events = dock.subscriptions()
        self.enabled.changed.connect(self._on_toggle)
        self.view.changed.connect(self.refresh)
        self.view.changed.connect(lambda view: setattr(self.scaled, "visible", view == "residual"))
        self.scaled.changed.connect(self.refresh)
        curtain.enabled.changed.connect(self._on_curtain)
        dock.cleanup.callback(discard, self.stale_mark.label)
        dock.cleanup.callback(self._close)

    @property
    def layer(self) -> Any:
        return self._previews[0].layer if self._previews else None

    @property
    def pairs(self) -> list[tuple[Image, Layer]]:
        """Each source and its preview, while those are to be seen."""
        # Until its next frame, a preview may still be hiding its source.
        return [
            (own.source, own.layer)
            for own in self._previews
            if own.layer is not None and own.layer.visible and own.source.visible
        ]

    @property
    def is_capped(self) -> bool:
        return any(own.is_capped for own in self._previews)

    def _on_delay(self, is_delayed: bool) -> None:
        if self._dock.is_open:  # A job may outlive the dock and its mark.
            self.stale_mark.set_shown(is_delayed)

    def _on_toggle(self, is_on: bool) -> None:
        self.view.enabled = is_on
        if is_on:
            self.refresh()
        else:
            self._close()
            self._show_finding("")
            self._curtain.switch_off()

    def _on_curtain(self) -> None:
        if self.view.value == "original":
            self.view.value = "result"
        self.refresh_now()

    def _on_new_axes(self) -> None:
        """The picture that is up would be seen edge on."""
        self.runner.cancel()
        self._checker.cancel()
        for preview in self._previews:
            preview.step_aside()
        self.refresh()

    def _on_frame(self, filtering: Filtering) -> None:
        self._curtain.refresh_now()
        self._checker.cancel()
        if self.view.value == "residual":
            self._check_soon()
        else:
            self._show_finding("")
        self._done(filtering)

    def _check(self) -> None:
        if not self._previews or self.view.value != "residual" or self.runner.is_busy:
            return
        job = self._previews[0].check_job(self._show_finding)
        if job is None:
            self._show_finding("")
        else:
            self._checker.submit(job)

    def _show_finding(self, text: str) -> None:
        self.finding.setText(text)
        self.finding.setVisible(bool(text))

    def _hide(self) -> None:
        """No picture is better than one that the settings no longer describe."""
        self._checker.cancel()
        for preview in self._previews:
            preview.close()

    def _close(self) -> None:
        self.runner.cancel()
        self._events.clear()
        self._hide()
        self._previews = []

    def _on_removal(self) -> None:
        used = (x for own in self._previews for x in (own.source, own.layer, own.outlines))
        if any(layer is not None and layer not in self._dock.viewer.layers for layer in used):
            # napari is in the middle of changing its list, so the layer is removed afterwards.
            self.runner.cancel()
            self._checker.cancel()
            self._switch_off()

    def _watch(self, sources: Sequence[Image]) -> None:
        self._close()
        viewer = self._dock.viewer
        camera, dims = camera_of(viewer).events, viewer.dims.events
        self._events.add(self.refresh, camera.center, camera.zoom, *self._dock.canvas.resize_events)
        self._events.add(self._refresh_plane, dims.point)
        self._events.add(self._on_new_axes, dims.order, dims.ndisplay)
        for source in sources:
            look = LABELS_LOOK if is_labels(source) else ("contrast_limits", *LOOK)
            changes = (source.events[name] for name in ("data", *look, *_PLACEMENT))
            self._events.add(self.refresh, *changes)
        self._events.add(self._on_removal, viewer.layers.events.removed)
        self._previews = [Preview(viewer, source) for source in sources]

    def _job(self) -> Job:
        view: Any = self.view.value
        # The residuals of several channels could not be told apart.
        requests = self._requests()[: 1 if view == "residual" else None]
        view = "scaled residual" if self.scaled.value and view == "residual" else view
        if [own.source for own in self._previews] != [layer for layer, _ in requests]:
            self._watch([layer for layer, _ in requests])
        jobs = [
            preview.job(filtering, view, keeps_source=self._curtain.enabled.value)
            for preview, (_, filtering) in zip(self._previews, requests, strict=True)
        ]

        def commit(values: list[Any]) -> None:
            for job, value in zip(jobs, values, strict=True):
                job.commit(value)
            self._on_frame(requests[0][1])

        return Job(lambda progress: [job.work(progress) for job in jobs], commit)

    def refresh_now(self, is_next_plane: bool = False) -> None:
        if not self.enabled.value:
            return
        try:
            grace = _PLAYBACK_GRACE_SECONDS if is_next_plane else GRACE_SECONDS
            self.runner.submit(self._job(), grace)
        except USER_ERRORS as error:
            self.runner.cancel()
            self._hide()
            self._dock.say(error)
