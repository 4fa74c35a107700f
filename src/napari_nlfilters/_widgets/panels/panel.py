"""An operation's panel, made from its declaration."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..._catalogue import operations
from ..._declaring import (
    FOOTPRINTS,
    ITERATIONS,
    SHARED,
    Choice,
    Number,
    OneAxis,
    Operation,
    Parameter,
    RangeAxes,
    Ranges,
    SecondImage,
)
from ..._engine import UNKNOWN, Arguments, ImageSpec
from ..._recipes import IMAGE_AXES, is_fitted
from ...recipe import Recipe
from ..common.dock import Dock
from ..common.parts import Fold, form, note, plain_tip, show_row
from .controls import NumberControl, control_for
from .image_controls import AxisControl, ChannelControl, SecondImageControl, ViewerControl
from .ranges_control import RangesControl

_COMMON_OPTIONS = ("footprint", "region")


def _parameters(operation: Operation) -> Iterator[tuple[str, Parameter]]:
    hidden = *operation.measured, *operation.names_of(RangeAxes)
    yield from (own for own in operation.parameters.items() if own[0] not in hidden)
    shared = {
        "footprint": Choice(FOOTPRINTS),
        "iterations": ITERATIONS,
        "color": operation.colors,
        "mode": operation.modes,
        "cval": Number(),
    }
    for name, kind in shared.items():
        if name in operation.options:
            yield name, Parameter(kind, SHARED[name].default)


def _control(dock: Dock, operation: Operation, name: str, parameter: Parameter) -> Any:
    if isinstance(parameter.kind, Ranges):
        return RangesControl(dock, name, operation.name)
    if (name,) == (operation.shared_through or ())[1:]:
        return ChannelControl(name)
    if isinstance(parameter.kind, SecondImage):
        return SecondImageControl(dock, name, parameter.kind, name in operation.required)
    return (
        AxisControl(name, parameter.kind)
        if isinstance(parameter.kind, OneAxis)
        else control_for(name, *parameter)
    )


class Panel(QWidget):
    changed = Signal()

    def __init__(self, dock: Dock, operation: Operation, is_brief: bool = False) -> None:
        super().__init__()
        self.operation = operation
        #: The magicgui control of each parameter.
        self.controls: dict[str, Any] = {}
        self._defaults: Arguments = {}
        #: What a loaded step holds that no control can.
        self._extras: Arguments = {}
        self._is_rgb = True
        self._withheld: set[str] = set()
        common: list[tuple[str, Any]] = []
        rare: list[tuple[str, Any]] = []
        for name, (kind, default) in _parameters(operation):
            control = self.controls[name] = _control(
                dock, operation, name, Parameter(kind, default)
            )
            self._defaults[name] = list(default) if isinstance(default, tuple) else default
            control.tooltip = (
                f"<p>{html.escape(operation.help.parameters[name].replace('``', ''))}</p>"
            )
            control.changed.connect(lambda *_, name=name: self._on_change(name))
            is_common = (
                name in _COMMON_OPTIONS
                or isinstance(control, ChannelControl)
                or (name in operation.positional and name != "value_range")
            )
            # The Filter dock has a region of its own, which limits what changes.
            label = "measure in" if name == "region" else name.replace("_", " ")
            (common if is_common else rare).append((label, control))
        about = note()
        whole = f"{operation.help.summary} {operation.help.description}"
        summary, whole = (
            " ".join(x.replace("`", "").split()) for x in (operation.help.summary, whole)
        )
        about.setText(summary if is_brief else whole)
        about.setToolTip(plain_tip(whole) if is_brief else "")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(about)
        layout.addWidget(form(*common))
        self._rare = [control.name for _, control in rare]
        self._more = Fold("More parameters", form(*rare))
        layout.addWidget(self._more)
        self._more.setVisible(bool(rare))
        self._set(operation.starts_with, list(operation.starts_with))
        self._show_relevant()

    @property
    def step(self) -> Arguments:
        """The recipe step. Options at their defaults are left out."""
        step = {"op": self.operation.name}
        for name, control in self.controls.items():
            value = control.value
            is_own = name in self.operation.positional and value is not None
            if (is_own or value != self._defaults[name]) and self._is_relevant(name):
                step[name] = value
        step |= self._extras
        for name in self.operation.names_of(Ranges):
            step = self.controls[name].in_step(step)
        return step

    @step.setter
    def step(self, step: Mapping[str, Any]) -> None:
        self._set(step, list(self.controls))

    def _set(self, step: Mapping[str, Any], names: Sequence[str]) -> None:
        extras = {name: value for name, value in step.items() if name not in (*self.controls, "op")}
        self.blockSignals(True)
        for name in names:
            control, value = self.controls[name], step.get(name, self._defaults[name])
            if isinstance(control, AxisControl) and isinstance(value, int):
                letter = step.get(IMAGE_AXES, "")[value:][:1]  # A recorded number explains itself.
                value = letter if letter.strip(UNKNOWN) else value
            if isinstance(control, RangesControl):
                control.take(step)
            elif isinstance(control, NumberControl | ViewerControl) or value in getattr(
                control, "choices", (True, False)
            ):
                control.value = value
            else:
                extras[name] = value
        self._extras = extras
        self.blockSignals(False)
        # A setting that is out of sight would pass for its default.
        is_set = any(step.get(n, self._defaults[n]) != self._defaults[n] for n in self._rare)
        if (fitted := is_fitted({"op": self.operation.name, **step})) or is_set:
            self._more.set_open(not fitted)  # Its tables mean nothing to a reader.

    def adjust(self, step: Mapping[str, Any]) -> None:
        """Take a step that says more than its operation's name. Chosen layers and axes stay."""
        if step.keys() - {"op"}:
            self._set(
                step,
                [
                    n
                    for n, c in self.controls.items()
                    if n in step or not isinstance(c, ViewerControl)
                ],
            )
            self.changed.emit()

    def fit(self, limits: Sequence[float], is_rgb: bool) -> None:
        """Adapt to a layer's data."""
        self._is_rgb = is_rgb
        self._show_relevant()
        for control in self.controls.values():
            if isinstance(control, NumberControl):
                control.span(*map(float, limits))

    def fit_axes(self, spec: ImageSpec, keeps_choice: bool = False) -> None:
        for control in self.controls.values():
            if isinstance(control, AxisControl | ChannelControl | RangesControl):
                control.fit(spec, keeps_choice)

    def show_resolved(self, step: Mapping[str, Any]) -> None:
        for name, control in self.controls.items():
            if isinstance(control, NumberControl):
                control.show_resolved(step.get(name))

    def withhold(self, name: str) -> None:
        """Leave a parameter to another control."""
        self._withheld.add(name)
        self._show_relevant()

    def _is_relevant(self, name: str) -> bool:
        chosen = {
            n: c.value
            for n, c in self.controls.items()
            if not isinstance(c, NumberControl | ViewerControl)
        }
        chosen |= {n: True for n, c in self.controls.items() if getattr(c, "is_filled", False)}
        if not self.operation.counts(name, chosen):
            return False
        if name == "cval":
            return bool(chosen["mode"] == "constant")
        return name not in self._withheld and (name != "color" or self._is_rgb)

    def _show_relevant(self) -> None:
        for name in self.controls:
            show_row(
                self.controls[name].native.parent(), self.controls[name], self._is_relevant(name)
            )

    def _on_change(self, name: str) -> None:
        self._extras.pop(name, None)
        if self.operation.names_of(OneAxis):  # Its control gives the axis as this image has it.
            self._extras.pop(IMAGE_AXES, None)
        self._show_relevant()
        self.changed.emit()


class Panels(QWidget):
    """One panel at a time. Each keeps its values while others are shown."""

    changed = Signal()

    def __init__(self, dock: Dock, is_brief: bool = False) -> None:
        super().__init__()
        self._dock, self._is_brief = dock, is_brief
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self._panels: dict[str, Panel] = {}
        self._data: tuple[Any, bool] = (0, 255), False
        self.current: Any = None
        self._steps: dict[str, Arguments] = {}

    @property
    def steps(self) -> list[Arguments]:
        """The last settings of each operation that has been adjusted."""
        return list(self._steps.values())

    def recall(self, steps: Any) -> None:
        """Start the panels from earlier `steps`, as far as they still make sense."""
        for step in steps if isinstance(steps, list) else ():
            with suppress(TypeError, ValueError):
                (checked,) = Recipe([step])
                self._steps[checked["op"]] = checked

    def _on_change(self, name: str) -> None:
        if self._panels[name] is not self.current:  # A layer that it had chosen was removed.
            return
        with suppress(ValueError):  # A field is half typed.
            controls = self.current.controls
            self._steps[name] = {
                key: value
                for key, value in self.current.step.items()
                if not isinstance(controls.get(key), ViewerControl)
            }
        self.changed.emit()

    def open(self, name: str | None) -> Any:
        """Show an operation's panel, or none."""
        if name is not None and name not in self._panels:
            self._panels[name] = Panel(self._dock, operations()[name], self._is_brief)
            if name in self._steps:
                self._panels[name].adjust(self._steps[name])
            self._panels[name].changed.connect(lambda: self._on_change(name))
            self.layout().addWidget(self._panels[name])
        for other, panel in self._panels.items():
            panel.setVisible(other == name)
        self.current = self._panels.get(name or "")
        self.fit(*self._data)
        return self.current

    def fit(self, limits: Sequence[float], is_rgb: bool) -> None:
        self._data = limits, is_rgb
        if self.current is not None:
            self.current.fit(*self._data)
