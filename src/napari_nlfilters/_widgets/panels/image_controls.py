"""The controls whose choices depend on the viewer: a second image, an axis, channels and planes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari.layers import Layer
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QHBoxLayout, QLineEdit, QWidget

from ..._declaring import OneAxis, SecondImage, format_numbers, parse_numbers
from ..._engine import ImageSpec
from ..._recipes import Planes
from ..._workbench import (
    Job,
    SecondLayer,
    channel_titles,
    file_of,
    is_filterable,
    is_labels,
    is_region,
    second_file,
    single_axis_choices,
)
from ..common.dock import Dock
from ..common.layer_choices import layer_list_events
from ..common.name_box import NameBox
from ..common.parts import button

_NUMBER, _FILE = "A number", "A file…"
_BOXES_IN_A_ROW = 3


class ViewerControl(QWidget):
    """A panel treats it as it does a magicgui control."""

    changed = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.native = name, self
        self.box = NameBox()
        QHBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self.box, 1)
        self._items: list[Any] = []

    @property
    def tooltip(self) -> str:
        return str(self.toolTip())

    @tooltip.setter
    def tooltip(self, text: str) -> None:
        self.setToolTip(text)

    def _offer(self, choices: Sequence[tuple[str, Any]], current: int) -> None:
        self._items = [item for _, item in choices]
        self.box.blockSignals(True)
        self.box.clear()
        self.box.addItems([title for title, _ in choices])
        self.box.setCurrentIndex(current)
        self.box.blockSignals(False)


class SecondImageControl(ViewerControl):
    """Its value is a `SecondLayer`, a number, or None. A layer may be given for the first."""

    def __init__(self, dock: Dock, name: str, kind: SecondImage, is_required: bool) -> None:
        super().__init__(name)
        self._dock, self._viewer, self._kind = dock, dock.viewer, kind
        self._reader = dock.new_runner()
        self._nothing = "Choose a layer or a file…" if is_required else kind.nothing
        self._chosen: Any = None
        self.number = QLineEdit("0", maximumWidth=66)
        self.layout().addWidget(self.number)
        self._refresh()
        self.box.currentIndexChanged.connect(self._on_choice)
        self.number.textChanged.connect(self.changed)
        dock.events.add(self._on_layer_list, *layer_list_events(dock.viewer))

    @property
    def value(self) -> Any:
        if self._chosen is _NUMBER:
            return parse_numbers(self.name, self.number.text())
        return self._chosen

    @value.setter
    def value(self, value: Any) -> None:
        if isinstance(value, int | float):
            self.number.blockSignals(True)
            self.number.setText(format_numbers(value))
            self.number.blockSignals(False)
            value = _NUMBER
        self._chosen = SecondLayer(self.name, value) if isinstance(value, Layer) else value
        self._refresh()
        self.changed.emit()

    def _refresh(self) -> None:
        accepts = is_region if self._kind.is_region else is_filterable
        layers = [x for x in reversed(self._viewer.layers) if accepts(x) or is_labels(x)]
        choices: list[tuple[str, Any]] = [(self._nothing, None)]
        if self._kind.takes_number:
            choices.append((_NUMBER, _NUMBER))
        choices += [(_FILE, _FILE), *((layer.name, layer) for layer in layers)]
        own = self._chosen
        if isinstance(own, SecondLayer) and any(own.image is layer for layer in layers):
            own = own.image
        elif isinstance(own, SecondLayer):
            title = own.title.strip("'")
            if own.image is None:
                title = f"Choose {own.file or f'the image for {own.name!r}'}…"
            choices.insert(0, (title, own))
        self._offer(choices, next(n for n, (_, item) in enumerate(choices) if item is own))
        self.number.setVisible(own is _NUMBER)

    def _on_choice(self, number: int) -> None:
        if (item := self._items[number]) is _FILE:
            self._refresh()  # The old choice holds until the file has been read.
            self._ask_for_file()
            return
        self._chosen = self._named(item) if isinstance(item, Layer) else item
        self.number.setVisible(item is _NUMBER)
        self.changed.emit()

    def _named(self, image: Any) -> SecondLayer:
        """A loaded recipe keeps the name of its input, and the channel that it takes of it."""
        is_named = isinstance(before := self._chosen, SecondLayer)
        return replace(before, image=image) if is_named else SecondLayer(self.name, image)

    def _ask_for_file(self) -> None:
        known = next(filter(None, map(file_of, reversed(self._viewer.layers))), None)
        title, start = f"Choose the file for {self.name}", str(known.parent if known else "")
        if not (path := QFileDialog.getOpenFileName(self, title, start)[0]):
            return
        before = self._chosen

        def commit(image: Any) -> None:
            if self._chosen is before and self.isVisibleTo(self._dock):
                self.value = self._named(image)

        self._reader.submit(Job(lambda _: second_file(self.name, Path(path)), commit))

    def _on_layer_list(self) -> None:
        own = self._chosen
        image = own.image if isinstance(own, SecondLayer) else None
        if isinstance(image, Layer) and image not in self._viewer.layers:
            self.value = replace(own, image=None)  # The step must not run as if it needed none.
        else:
            self._refresh()


class ChannelControl(ViewerControl):
    """One channel, by the number and name that the layer list shows."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._chosen, self._titles = 0, ["1"]
        self._refresh()
        self.box.currentIndexChanged.connect(lambda number: setattr(self, "value", number))

    @property
    def value(self) -> int:
        return self._chosen

    @value.setter
    def value(self, value: int) -> None:
        self._chosen = value
        self._refresh()
        self.changed.emit()

    def fit(self, spec: ImageSpec, keeps_choice: bool) -> None:
        self._titles = channel_titles(spec) or ["1"]
        if not keeps_choice and self._chosen >= len(self._titles):
            self._chosen = 0
        self._refresh()

    def _refresh(self) -> None:
        lacking = (f"{n + 1} (not here)" for n in range(len(self._titles), self._chosen + 1))
        self._offer([(title, None) for title in (*self._titles, *lacking)], self._chosen)


class AxisControl(ViewerControl):
    """Until an axis is chosen, it is the usual one for its kind."""

    def __init__(self, name: str, kind: OneAxis) -> None:
        super().__init__(name)
        self._kind = kind
        self._chosen: str | int | None = None
        self._spec: ImageSpec | None = None
        self.box.currentIndexChanged.connect(lambda n: setattr(self, "value", self._items[n]))

    @property
    def value(self) -> Any:
        return self._items[self.box.currentIndex()] if self._items else self._chosen or 0

    @value.setter
    def value(self, value: Any) -> None:
        self._chosen = value
        self._refresh()
        self.changed.emit()

    def fit(self, spec: ImageSpec, keeps_choice: bool) -> None:
        """Without `keeps_choice`, an axis that this image lacks gives way to the usual one."""
        self._spec = spec
        if not keeps_choice and self._chosen not in dict(single_axis_choices(spec)).values():
            self._chosen = None
        self._refresh()

    def _refresh(self) -> None:
        spec, own = self._spec, self._chosen
        choices = [] if spec is None else single_axis_choices(spec, self._kind)
        values = [value for _, value in choices]
        if spec is not None and isinstance(own, int) and -len(spec.axes) <= own < len(spec.axes):
            letter = spec.letters[own]
            own = letter if letter in values else own % len(spec.axes) - len(spec.axes)
        if own is not None and own not in values:
            choices.append((str(own), own))
            values.append(own)
        self._offer(choices, 0 if own is None else values.index(own))


class ChannelChoice(QWidget):
    """A tick box for each channel. Its value is their numbers, or None for all."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__(toolTip="This step changes only the ticked channels.")
        QGridLayout(self).setContentsMargins(0, 0, 0, 0)
        self.boxes: list[QCheckBox] = []

    def show_channels(self, titles: Sequence[str], chosen: Sequence[int] | None) -> None:
        if [box.text() for box in self.boxes] != list(titles):
            for box in self.boxes:
                box.setParent(None)
                box.deleteLater()
            self.boxes = [QCheckBox(title) for title in titles]
            for number, box in enumerate(self.boxes):
                self.layout().addWidget(box, *divmod(number, _BOXES_IN_A_ROW))
                box.clicked.connect(lambda _, box=box: self._on_click(box))
        for number, box in enumerate(self.boxes):
            box.setChecked(chosen is None or number in chosen)

    @property
    def value(self) -> list[int] | None:
        ticked = [number for number, box in enumerate(self.boxes) if box.isChecked()]
        return None if len(ticked) == len(self.boxes) else ticked

    def _on_click(self, box: QCheckBox) -> None:
        if self.value == []:  # A step for no channel is skipped by its own tick box instead.
            box.setChecked(True)
        else:
            self.changed.emit()


class PlaneChoice(QWidget):
    """A field for the planes of a step. Its value is as a step holds them, or None for all."""

    changed = Signal()

    def __init__(self, on_screen: Callable[[], Planes]) -> None:
        super().__init__(
            toolTip="This step changes only these planes or pages, counted from 0. Write them as "
            'in "0,3", "2-5", "not 3" or "t3/z0-4".'
        )
        self.field = QLineEdit(placeholderText="all")
        self.field.editingFinished.connect(self.changed)
        self.this_button = button("This one", lambda: self._choose(on_screen()))
        self.others_button = button(
            "The others", lambda: self._choose(on_screen()._replace(is_inverted=True))
        )
        QHBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.layout().setSpacing(4)
        for widget in (self.field, self.this_button, self.others_button):
            self.layout().addWidget(widget)

    @property
    def value(self) -> list[int] | str | None:
        text = self.field.text().strip()
        return None if text.lower() in ("", "all") else Planes.parse(text).value

    def show_planes(self, value: list[int] | str | None) -> None:
        if not self.field.isModified() or not self.field.hasFocus():
            self.field.setText(value if isinstance(value, str) else ",".join(map(str, value or ())))

    def _choose(self, planes: Planes) -> None:
        self.field.setModified(False)
        self.show_planes(planes.value)
        self.changed.emit()
