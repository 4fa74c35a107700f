"""The control for the part of an image that a crop keeps."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from napari.layers import Layer, Shapes
from qtpy.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from ..._declaring import Ends
from ..._engine import Arguments, Axis, ImageSpec
from ..._recipes import IMAGE_AXES
from ..._workbench import AxisRanges, drawn_ranges_job, ranges_by_axis, single_axis_choices
from ..common.parts import button, column
from .image_controls import ViewerControl

_AXIS_KEYS = "axes", IMAGE_AXES
_TIP = "The {} to keep. Channels are counted from 1, and all else from 0 as on the sliders."


def _name(axis: str | int, spec: ImageSpec) -> str:
    if isinstance(axis, int):
        return f"axis {axis % len(spec.axes)}"
    return "channel" if axis == "C" else axis.lower()


def _text(number: int, axis: str | int) -> str:
    return str(number + (axis == "C" and number >= 0))


def _number(field: QLineEdit, axis: str | int) -> int | None:
    if (text := field.text().strip()) and not re.fullmatch(r"-?\d+", text):
        raise ValueError(f"The range got {text!r}; give a whole number, or leave the field empty.")
    if text and axis == "C" and int(text) == 0:
        raise ValueError("The range of channels got 0; they are counted from 1.")
    return int(text) - (axis == "C" and int(text) > 0) if text else None


class RangesControl(ViewerControl):
    """A row for each axis. It shows the last sample to keep, where a step holds the one after."""

    def __init__(self, dock: Any, name: str, op: str) -> None:
        super().__init__(name)
        self._dock, self._op = dock, op
        self._spec = ImageSpec((Axis(1, "Y"), Axis(1, "X")), np.dtype(float))
        #: The ranges and axes as they were given. They hold until a field is edited.
        self._given: Arguments | None = {}
        self._titles: dict[str | int, str] = {}
        self.fields: dict[str | int, tuple[QLineEdit, QLineEdit]] = {}
        self._drawing = dock.subscriptions()
        self._runner = dock.new_runner()
        self.rectangle_button = button(
            "From a rectangle",
            self._on_button,
            "Take the ranges from the selected or newest shape. If there is none, draw one.",
        )
        self._rows = QWidget()
        grid = QGridLayout(self._rows)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        self.box.hide()
        self.layout().addWidget(column(self._rows, self.rectangle_button), 1)

    @property
    def _ranges(self) -> AxisRanges:
        if self._given is not None:
            return ranges_by_axis({"op": self._op} | self._given, self._spec)
        typed = {axis: [_number(x, axis) for x in pair] for axis, pair in self.fields.items()}
        return {
            axis: (first, None if last in (None, -1) else (last or 0) + 1)
            for axis, (first, last) in typed.items()
            if (first, last) != (None, None)
        }

    @property
    def _arguments(self) -> Arguments:
        if self._given is not None:
            return self._given
        ranges = self._ranges
        return {self.name: [*map(list, ranges.values())], "axes": [*ranges]} if ranges else {}

    @property
    def value(self) -> Any:
        return self._arguments.get(self.name)

    def in_step(self, step: Arguments) -> Arguments:
        return {key: own for key, own in step.items() if key not in _AXIS_KEYS} | self._arguments

    def take(self, step: Mapping[str, Any]) -> None:
        given = {key: step[key] for key in (self.name, *_AXIS_KEYS) if step.get(key) is not None}
        self._drawing.clear()
        self._runner.cancel()  # Its rectangle was for another step.
        self._given = given if self.name in given else {}
        self._show(self._ranges)

    def fit(self, spec: ImageSpec, keeps_choice: bool) -> None:
        """Without `keeps_choice`, the range of an axis that this image lacks is dropped."""
        if (spec.axes, spec.channel) == (self._spec.axes, self._spec.channel):
            return
        typed: AxisRanges | None = None
        if self._given is None:
            typed = {}
            with suppress(ValueError):  # A field is half typed.
                typed = self._ranges
        self._spec = spec
        ranges, offered = self._ranges if typed is None else typed, self._offered()
        if not keeps_choice and ranges.keys() - offered.keys():
            self._given, ranges = None, {a: own for a, own in ranges.items() if a in offered}
        self._show(ranges)

    def _offered(self) -> dict[str | int, str]:
        spec = self._spec
        lengths = {
            axis: spec.shape[spec.letters.index(axis) if isinstance(axis, str) else axis]
            for _, axis in single_axis_choices(spec)
        }
        if spec.channel and self._dock.crops_channel_layers:
            lengths["C"] = spec.channel[1]
        return {
            axis: f"{_name(axis, spec)} ({_text(0, axis)} to {_text(length - 1, axis)})"
            for axis, length in lengths.items()
        }

    def _show(self, ranges: Mapping[str | int, Ends]) -> None:
        titles = self._offered()
        titles |= {axis: str(axis).lower() for axis in ranges if axis not in titles}
        if titles != self._titles:
            self._make_rows(titles)
        for axis, (first, last) in self.fields.items():
            start, stop = ranges.get(axis, (None, None))
            first.setText("" if start is None else _text(start, axis))
            last.setText("" if stop is None else _text(stop - 1, axis))

    def _make_rows(self, titles: dict[str | int, str]) -> None:
        grid, self._titles, self.fields = self._rows.layout(), titles, {}
        while grid.count():
            (old := grid.takeAt(0).widget()).hide()
            old.deleteLater()
        for number, (axis, title) in enumerate(titles.items()):
            first, last = (
                QLineEdit(placeholderText=end, toolTip=_TIP.format(end), minimumWidth=40)
                for end in ("first", "last")
            )
            self.fields[axis] = first, last
            for place, widget in enumerate((QLabel(title), first, QLabel("to"), last)):
                grid.addWidget(widget, number, place)
            for field in (first, last):
                field.textEdited.connect(self._on_typing)

    def _on_typing(self) -> None:
        self._given = None
        self.changed.emit()

    def _on_button(self) -> None:
        viewer = self._dock.viewer
        layers = [
            x
            for x in (viewer.layers.selection.active, *viewer.layers[::-1])
            if isinstance(x, Shapes)
        ]
        with self._dock.reporting():
            source = self._dock.previewed_chains()[0].source
            if (shapes := next((x for x in layers if x.nshapes), None)) is None:
                shapes = layers[0] if layers else self._new_shapes(source)
                viewer.layers.selection.active, shapes.mode = shapes, "add_rectangle"
                self._dock.announce("Draw a rectangle on the image.")
                self._drawing.clear()
                self._drawing.add(lambda: self._on_drawn(shapes), shapes.events.data)
            else:
                self._take_shape(shapes)

    def _new_shapes(self, source: Layer) -> Shapes:
        viewer = self._dock.viewer
        # Without the axes beside the plane, the rectangle is seen on every plane.
        count = 2 if min(viewer.dims.displayed) == viewer.dims.ndim - 2 else source.ndim
        return viewer.add_shapes(
            ndim=count,
            name="crop",
            scale=source.scale[-count:],
            units=source.units[-count:],
            face_color="transparent",
            edge_color="yellow",
        )

    def _on_drawn(self, shapes: Shapes) -> None:
        if self.isVisible() and shapes.nshapes and shapes in self._dock.viewer.layers:
            with self._dock.reporting(quiet=True):
                self._take_shape(shapes)

    def _take_shape(self, shapes: Shapes) -> None:
        chain, own = self._dock.previewed_chains()[0], self._arguments
        # The dock does not say which of the chain's steps its panel shows.
        numbers = [
            number
            for number, step in enumerate(chain.steps)
            if step["op"] == self._op and step.get(self.name) == own.get(self.name)
            if chain.spec_before(number).axes == self._spec.axes
        ]

        def done(found: AxisRanges) -> None:
            self._show(self._ranges | found)
            self._on_typing()

        if not numbers:
            raise ValueError("The typed ranges are not valid; correct or clear them first.")
        job = drawn_ranges_job(self._dock.viewer, chain, numbers[-1], shapes, done)
        self._dock.submit(job, [chain.source], self._runner)
