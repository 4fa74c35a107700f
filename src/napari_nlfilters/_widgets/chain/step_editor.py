"""The settings of the row that is selected in the Chain dock."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from magicgui.widgets import CheckBox
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLabel, QVBoxLayout, QWidget

from ..._catalogue import find_operation
from ..._declaring import Number
from ..._engine import Arguments
from ..._recipes import NEWER_KEYS, plane_axes, reshapes
from ..._workbench import (
    Chain,
    Entry,
    channel_titles,
    described,
    set_strength,
    strength_of,
    with_names,
)
from ..common.dock import Dock
from ..common.name_box import NameBox
from ..common.parts import Fold, button, column, form, note, row, show_row
from ..panels.controls import NumberControl
from ..panels.image_controls import ChannelChoice, PlaneChoice
from ..panels.panel import Panels
from .shading_button import SHADING, shading_button

_NOT_IN_PANEL = ("enabled", "channels", *NEWER_KEYS)
_STRENGTH = Number(0.1, 10, slider=(0.5, 2))
_FITTED = (
    "Suggest fitted this to the noise that it measured. A strength above 1 smooths more, and loses "
    "more detail."
)


class StepEditor(QWidget):
    #: It comes before a change, with what tells one control's edits from another's.
    editing = Signal(object)
    edited = Signal()

    def __init__(
        self,
        dock: Dock,
        chain: Callable[[], Chain],
        remove: Callable[[], None],
        split: Callable[[], None],
    ) -> None:
        super().__init__()
        self._dock, self._chain = dock, chain
        self._numbers = range(0)
        #: The steps with the values that they would use. It is empty until those are known.
        self.resolved: list[Arguments] = []
        self.title = QLabel(styleSheet="font-weight: bold")
        self.remove_button = button("Remove", remove, "Take this step out of the chain.")
        self.only_button = button(
            "Only this page", split, "Give the page on screen its own copy of this step."
        )
        self.only_button.hide()
        self.strength = NumberControl("strength", _STRENGTH, 1.0)
        self.member = NameBox("Choose the step whose settings are shown.")
        self.panels = Panels(dock, is_brief=True)
        self.channels = ChannelChoice()
        self.planes = PlaneChoice(lambda: chain().plane_on_screen(self.number))
        self.show_output = CheckBox(
            text="Also show its output as a layer", tooltip="Apply then adds that layer."
        )
        self.shading_button = shading_button(dock, self.panels, lambda: chain().source)
        about = note()
        about.setText(_FITTED)
        self._fitted = column(form(("strength", self.strength)), about)
        self._settings = Fold("Its settings", column(self.member, self.panels, self.shading_button))
        self._limits = form(("channels", self.channels), ("planes, from 0", self.planes))
        self.limits = Fold("Where it applies", column(self._limits, self.show_output))
        QVBoxLayout(self).setContentsMargins(0, 4, 0, 0)
        header = row(self.title, self.only_button, self.remove_button, stretch=0)
        self.layout().addWidget(column(header, self._fitted, self._settings, self.limits))

        self.strength.changed.connect(self._on_strength)
        self.member.currentIndexChanged.connect(self._show_step)
        self.panels.changed.connect(self._on_edit)
        self.channels.changed.connect(lambda: self._limit("channels", self.channels.value))
        self.planes.changed.connect(self._on_planes)
        self.show_output.changed.connect(self._on_show_output)

    @property
    def number(self) -> int:
        """That of the step whose settings are shown, or -1."""
        return self._numbers[max(self.member.currentIndex(), 0)] if self._numbers else -1

    @property
    def _entries(self) -> list[Entry]:
        return (
            self._chain().entries[self._numbers.start : self._numbers.stop] if self._numbers else []
        )

    @property
    def _entry(self) -> Entry:
        return self._chain().entries[self.number]

    def show_row(self, numbers: range, current: int = -1) -> None:
        self._numbers = numbers
        self.setVisible(bool(numbers))
        entries = self._entries
        self.member.blockSignals(True)
        self.member.clear()
        self.member.addItems([described(entry.step) for entry in entries])
        self.member.setCurrentIndex(numbers.index(current) if current in numbers else 0)
        self.member.blockSignals(False)
        self.member.setVisible(len(numbers) > 1)
        is_fitted = strength_of(entries) is not None
        self._fitted.setVisible(is_fitted)
        self._settings.set_foldable(is_fitted)
        self._show_strength()
        self._show_step()

    def follow_row(self, numbers: range) -> None:
        """An edit may have joined or parted the rows. Otherwise the controls stay as they are."""
        if numbers != self._numbers:
            self.show_row(numbers, self.number)
        for place, entry in enumerate(self._entries):
            self.member.setItemText(place, described(entry.step))

    def _show_strength(self) -> None:
        with self.strength.changed.blocked():
            self.strength.value = strength_of(self._entries) or 1.0

    def _show_step(self) -> None:
        if not self._numbers:
            self.panels.open(None)
            return
        step, is_last = self._entry.step, self._numbers.stop == len(self._chain().entries)
        panel = self.panels.open(step["op"])
        panel.step = {name: value for name, value in step.items() if name not in _NOT_IN_PANEL}
        self.title.setText(find_operation(step["op"]).title)
        self.shading_button.setVisible(SHADING in panel.controls)
        with self.show_output.changed.blocked():
            self.show_output.value = self._entries[-1].is_shown
        self.show_output.visible = not is_last
        self.show_resolved()
        is_limited = "planes" in step or ("channels" in step and len(self._numbers) == 1)
        self.limits.set_open(is_limited or (self._entries[-1].is_shown and not is_last))

    def show_resolved(self) -> None:
        if not self._numbers:
            return
        chain, step, number = self._chain(), self._entry.step, self.number
        spec = chain.spec_before(number)
        self.channels.show_channels(titles := channel_titles(spec), step.get("channels"))
        self.planes.show_planes(step.get("planes"))
        is_stack = bool(plane_axes(spec.letters) or spec.page_count > 1) and not reshapes([step])
        is_single = len(self._numbers) == 1 or strength_of(self._entries) is None
        shown = len(titles) > 1 and is_single, (is_stack and is_single) or "planes" in step
        show_row(self._limits, self.channels, shown[0])
        show_row(self._limits, self.planes, shown[1])
        self.limits.setVisible(any(shown) or self._numbers.stop < len(chain.entries))
        self.panels.current.fit_axes(spec, keeps_choice=True)
        is_current = number < len(self.resolved) and self.resolved[number]["op"] == step["op"]
        self.panels.current.show_resolved(self.resolved[number] if is_current else {})

    def _set_step(self, step: Arguments, control: Hashable = None) -> None:
        self.editing.emit(control)
        self._entry.step = step
        self._show_strength()
        self.edited.emit()

    def _on_edit(self) -> None:
        with self._dock.reporting(quiet=True):
            entry, chain = self._entry, self._chain()
            kept = {name: value for name, value in entry.step.items() if name in _NOT_IN_PANEL}
            step = self.panels.current.step | kept
            # This also checks the step.
            old, new = (
                with_names(self._dock.viewer, [own], chain.source)[0].steps[0]
                for own in (entry.step, step)
            )
            changed = frozenset(name for name in old | new if old.get(name) != new.get(name))
            self._set_step(step, (entry, changed) if changed else None)

    def _on_strength(self) -> None:
        with self._dock.reporting(quiet=True):
            strength = _STRENGTH.scalar("strength", self.strength.value)
            self.editing.emit((self._entries[0], "strength"))
            set_strength(self._entries, strength)
            self._show_step()
            self.edited.emit()

    def _limit(self, key: str, chosen: object) -> None:
        rest = {name: value for name, value in self._entry.step.items() if name != key}
        self._set_step(rest if chosen is None else rest | {key: chosen})

    def _on_planes(self) -> None:
        with self._dock.reporting(quiet=True):
            if self._numbers and self.planes.value != self._entry.step.get("planes"):
                self._limit("planes", self.planes.value)

    def _on_show_output(self, is_shown: bool) -> None:
        self.editing.emit(None)
        self._entries[-1].is_shown = is_shown
        self.edited.emit()
