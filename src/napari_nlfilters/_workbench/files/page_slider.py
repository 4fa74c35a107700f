"""A book in the viewer: it opens on its first page, and its slider shows each page's own number.

napari's slider counts its steps from 0, wherever the layers lie, and has no public way to show
other numbers. So they are written into its widgets. If a later napari has moved those, the slider
counts as usual. The layers and the viewer's coordinates are left as they are.
"""

from __future__ import annotations

import inspect
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import napari
import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.events import Event

from ..._io import Pages
from ..sources.geometry import show_plane, to_indices
from ..sources.origin import ORIGIN, array_shape, origin_of

#: What the widgets raise if napari has moved them, or if the window has been closed.
_MISSING = AttributeError, IndexError, RuntimeError, TypeError
#: By the identity of their viewers. napari holds the methods that it calls only weakly.
_sliders: dict[int, _PageSlider] = {}


def _pages_of(layer: Layer) -> Pages | None:
    origin = origin_of(layer) if ORIGIN in layer.metadata else None
    if origin is None or layer.ndim > 3 or (header := origin.file_header) is None:
        return None
    count = array_shape(layer)[0] if layer.ndim == 3 else 1
    return header.pages if len(header.pages.numbers) == count else None


class _Shown(NamedTuple):
    layer: Layer
    pages: Pages
    #: It is None if the slider is beyond the layer's end.
    number: int | None


def _shown_page(viewer: ViewerModel) -> _Shown | None:
    """Return the page that is on top, or None if the slider is not that of a book."""
    # Masks and previews have no origin, and belong to a layer under them, which may be hidden.
    layers = [(own, _pages_of(own)) for own in reversed(viewer.layers) if ORIGIN in own.metadata]
    if viewer.dims.ndim < 3 or not any(pages and own.ndim == 3 for own, pages in layers):
        return None
    ended, selected = None, viewer.layers.selection.active
    visible = [own for own in layers if own[0].visible]
    for layer, pages in visible or sorted(layers, key=lambda own: own[0] is not selected):
        if pages is None and layer.ndim > 2:
            return None
        if pages is not None:
            place = to_indices(viewer, layer, viewer.dims.point)
            plane = round(place[0]) if layer.ndim == 3 else 0
            if 0 <= plane < len(pages.numbers):
                return _Shown(layer, pages, pages.numbers[plane])
            ended = ended or _Shown(layer, pages, None)
    return ended


class _PageSlider:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = weakref.ref(viewer)
        #: The origins of the layers that have been read, and are yet to be added.
        self.awaited: list[object] = []
        #: The widget in which a typed number is taken for a page.
        self._taken: weakref.ref[Any] | None = None
        viewer.layers.events.inserted.connect(self._open_at_start)
        layers, dims = viewer.layers.events, viewer.dims.events
        for emitter in (layers.inserted, layers.removed, layers.reordered):
            emitter.connect(self._refresh, position="last")
        for emitter in (dims.current_step, dims.range, dims.ndim, dims.order, dims.ndisplay):
            emitter.connect(self._refresh, position="last")
        layers.connect(self._on_any_layer)

    def _open_at_start(self, event: Event) -> None:
        layer, viewer = event.value, self._viewer()
        others = [own for own in self.awaited if own is not layer.metadata.get(ORIGIN)]
        if viewer is not None and len(others) < len(self.awaited):
            self.awaited = others
            if layer.ndim == 3 and _pages_of(layer):
                show_plane(viewer, layer, 0, 0)

    def _on_any_layer(self, event: Event) -> None:
        if event.type == "visible":
            self._refresh()

    def _refresh(self) -> None:
        if (viewer := self._viewer()) is not None:
            shown = _shown_page(viewer)
            with suppress(*_MISSING):
                self._show(viewer, shown)

    def _show(self, viewer: Any, shown: _Shown | None) -> None:
        sliders = viewer.window._qt_viewer.dims
        widget = sliders.slider_widgets[-3]
        is_taken = self._taken is not None and self._taken() is widget
        if shown is None:
            if is_taken:
                widget._update_range()
            return
        field, total = widget.curslice_label, str(shown.pages.total)
        if not is_taken:
            field.editingFinished.disconnect(widget._set_slice_from_label)
            field.editingFinished.connect(self._go_to_typed)
            self._taken = weakref.ref(widget)
        field.setText("" if shown.number is None else str(shown.number + 1))
        field.validator().setTop(10 ** len(total))
        widget.totslice_label.setText(total)
        for label in (field, widget.totslice_label):
            width = label.fontMetrics().horizontalAdvance("8" * (len(total) + 1))
            label.setFixedWidth(max(width, label.minimumWidth()))

    def _go_to_typed(self) -> None:
        """A page that the layer lacks leads to the nearest that it has."""
        viewer, widget = self._viewer(), self._taken() if self._taken else None
        if viewer is None or widget is None:
            return
        if (shown := _shown_page(viewer)) is None:
            widget._set_slice_from_label()
            return
        with suppress(ValueError):
            number = int(widget.curslice_label.text()) - 1
            if shown.layer.ndim == 3:
                plane = abs(np.subtract(shown.pages.numbers, number)).argmin()
                show_plane(viewer, shown.layer, 0, int(plane))
        self._refresh()
        widget.qt_dims.setFocus()


def _opening_viewer() -> ViewerModel | None:
    """napari does not tell a reader which viewer has called it, and that need not be in front."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_varnames[:1] == ("self",) and isinstance(
            caller := frame.f_locals.get("self"), ViewerModel
        ):
            return caller
        frame = frame.f_back
    is_main = threading.current_thread() is threading.main_thread()
    return napari.current_viewer() if is_main else None


def expect_book(origins: Sequence[object]) -> None:
    """Prepare the viewer for the layers of a book, which have these entries for their origins."""
    if (viewer := _opening_viewer()) is None:
        return
    if id(viewer) not in _sliders:
        _sliders[id(viewer)] = _PageSlider(viewer)
        weakref.finalize(viewer, _sliders.pop, id(viewer))
    _sliders[id(viewer)].awaited += origins
