"""napari's canvas. It offers no public way to draw on it or to hear its keys, so this module
reaches inside its window."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from napari.layers import Layer
from napari.utils.key_bindings import coerce_keybinding
from qtpy.QtGui import QKeyEvent
from qtpy.QtWidgets import QWidget
from vispy.scene.visuals import Line
from vispy.visuals.filters import Clipper

from ..._kernels import Array

# Above all layers, and outside any screen.
_TOP, _FAR = 10**6, 1e6
#: What using it raises once the window has been closed.
_GONE = RuntimeError, ReferenceError, AttributeError


def _works(probe: Callable[[], object]) -> bool:
    try:
        probe()
    except (*_GONE, TypeError):
        return False
    return True


class Canvas:
    """Where another version of napari has moved a part, what needs that part is switched off."""

    def __init__(self, viewer: Any) -> None:
        self._clipped: dict[Any, tuple[Clipper, tuple[float, float]]] = {}
        self._line: Any = None
        self._qt_viewer: Any = None
        with suppress(AttributeError):
            # A closed dock that is still referred to must not keep the window alive.
            self._qt_viewer = weakref.proxy(viewer.window._qt_viewer)

    @property
    def _canvas(self) -> Any:
        return self._qt_viewer.canvas

    @property
    def can_clip(self) -> bool:
        return _works(lambda: (self._canvas.layer_to_visual, self._canvas.native, self.events.draw))

    @property
    def can_hear_keys(self) -> bool:
        return _works(
            lambda: (
                self.window,
                self._canvas.native,
                self.events.key_press,
                self.is_bound("Enter"),
            )
        )

    @property
    def widget(self) -> QWidget | None:
        return self._canvas.native if _works(lambda: self._canvas.native) else None

    @property
    def window(self) -> QWidget:
        return self._qt_viewer.window()

    @property
    def events(self) -> Any:
        """vispy's; among them are ``resize`` and ``draw``."""
        return self._canvas._scene_canvas.events

    @property
    def resize_events(self) -> list[Any]:
        return [self.events.resize] if _works(lambda: self.events.resize) else []

    def make_current(self) -> None:
        with suppress(*_GONE):
            self._canvas.native.makeCurrent()

    def redraw(self) -> None:
        with suppress(*_GONE):
            self._canvas.native.update()

    def enable_saving(self) -> None:
        """napari leaves Ctrl+S as it was when the File menu last opened: off, at the start."""
        with suppress(*_GONE):
            self._qt_viewer.viewer.window._update_file_menu_state()

    def on_key(self, callback: Callable[[QKeyEvent], bool]) -> None:
        """For the keys that reach the viewer. The callback gives whether it used the key."""

        def relay(event: Any) -> None:
            # A key that is not marked as handled comes again from the canvas's parent.
            if event.native is not None and callback(event.native):
                event.handled = True

        self.events.key_press.connect(relay, position="last")

    def is_bound(self, key: str) -> bool:
        """Whether napari, the active layer or another plugin has a use for it now."""
        return coerce_keybinding(key) in self._qt_viewer._key_map_handler.active_keymap

    def clip(self, strips: dict[Layer, tuple[float, float]]) -> None:
        """Draw each of these layers only between two shares of the width, and all others whole.

        Call it before each frame: a layer changes its node with its data, and a large one has many.
        """
        widget, wanted = self._canvas.native if strips else None, {}
        width = 0 if widget is None else widget.width() * widget.devicePixelRatioF()
        for layer, (left, right) in strips.items():
            if (visual := self._canvas.layer_to_visual.get(layer)) is not None:
                for node in getattr(visual.node, "adopted_children", [visual.node]):
                    wanted[node] = round(left * width), round(right * width)
        for node in self._clipped.keys() - wanted.keys():
            node.detach(self._clipped.pop(node)[0])
        for node, (left, right) in wanted.items():
            if node not in self._clipped:
                self._clipped[node] = Clipper(), (-1, -1)
                node.attach(self._clipped[node][0])
            clipper, before = self._clipped[node]
            if before != (left, right):
                clipper.bounds = left, -_FAR, right - left, 2 * _FAR
                self._clipped[node] = clipper, (left, right)

    def mark_line(self, points: Array | None) -> None:
        """Draw a line through world points along the displayed axes, or take it away."""
        if points is None:
            if self._line is not None:
                self._line.visible = False
            return
        if not _works(lambda: self._canvas.view.scene):
            return
        if self._line is None:
            self._line = Line(color="yellow", parent=self._canvas.view.scene)
            self._line.order = _TOP
            self._line.set_gl_state(depth_test=False)
        self._line.set_data(np.ascontiguousarray(points[:, ::-1], np.float32))
        self._line.visible = True

    def clear(self) -> None:
        with suppress(*_GONE):
            self.clip({})
            if self._line is not None:
                self._line.parent, self._line = None, None
        self.redraw()
