"""Keeps a preview in step with a dock's settings and with the view."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, RadioButtons
from napari.layers import Image

from .._workbench import LOOK, Filtering, Preview
from .dock import Dock
from .parts import row
from .runner import USER_ERRORS

_PLACEMENT = ("scale", "translate", "rotate", "shear", "affine")


class LivePreview:
    def __init__(
        self,
        dock: Dock,
        request: Callable[[], tuple[Image, Filtering]],
        done: Callable[[Filtering], None],
    ) -> None:
        """`request` gives the layer and what to do to it; `done` is told after each frame."""
        self._dock, self._request, self._done = dock, request, done
        self._preview: Preview | None = None
        self.runner = dock.new_runner(quiet=True)
        self.runner.failed.connect(self._hide)
        self.enabled = CheckBox(
            text="Preview", tooltip="Filter what is on screen, as you adjust, pan, zoom and scroll."
        )
        self.view = RadioButtons(
            choices=["result", "original", "residual"],
            value="result",
            orientation="horizontal",
            enabled=False,
        )
        self.view.native.layout().setContentsMargins(0, 0, 0, 0)
        self.view.native.setStyleSheet("QGroupBox { border: none; margin: 0; padding: 0 }")
        self.widget = row(self.enabled, self.view, stretch=1)
        self.refresh = dock.soon(self.refresh_now)
        self._switch_off = dock.soon(lambda: setattr(self.enabled, "value", False))
        self._events = dock.subscriptions()
        self.enabled.changed.connect(self._on_toggle)
        self.view.changed.connect(self.refresh)
        dock.cleanup.callback(self._close)

    @property
    def layer(self) -> Any:
        return None if self._preview is None else self._preview.layer

    @property
    def is_capped(self) -> bool:
        return self._preview is not None and self._preview.is_capped

    def _on_toggle(self, is_on: bool) -> None:
        self.view.enabled = is_on
        if is_on:
            self.refresh()
        else:
            self._close()

    def _hide(self) -> None:
        """No picture is better than one that the settings no longer describe."""
        if self._preview is not None:
            self._preview.close()

    def _close(self) -> None:
        self.runner.cancel()
        self._events.clear()
        self._hide()
        self._preview = None

    def _on_removal(self) -> None:
        layers, preview = self._dock.viewer.layers, self._preview
        if preview is not None and any(
            x is not None and x not in layers for x in (preview.source, preview.layer)
        ):
            # napari is in the middle of changing its list, so the layer is removed afterwards.
            self.runner.cancel()
            self._switch_off()

    def _watch(self, source: Image) -> Preview:
        self._close()
        viewer = self._dock.viewer
        camera, dims = viewer.scene.camera.events, viewer.dims.events
        self._events.add(self.refresh, camera.center, camera.zoom, viewer.canvas.events.size)
        self._events.add(self.refresh, dims.point, dims.order, dims.ndisplay)
        self._events.add(
            self.refresh,
            *(source.events[name] for name in ("data", "contrast_limits", *LOOK, *_PLACEMENT)),
        )
        self._events.add(self._on_removal, viewer.layers.events.removed)
        self._preview = Preview(viewer, source)
        return self._preview

    def refresh_now(self) -> None:
        if not self.enabled.value:
            return
        try:
            source, filtering = self._request()
            preview = (
                self._preview
                if self._preview and self._preview.source is source
                else self._watch(source)
            )
            self.runner.submit(
                preview.job(filtering, self.view.value, lambda: self._done(filtering))
            )
        except USER_ERRORS as error:
            self.runner.cancel()
            self._hide()
            self._dock.say(error)
