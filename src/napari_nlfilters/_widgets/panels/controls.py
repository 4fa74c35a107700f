"""A magicgui control for each kind of parameter."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, Container, LineEdit, Slider

from ..._declaring import (
    Choice,
    Flag,
    GreyLevel,
    Kind,
    Number,
    Numbers,
    RandomSeed,
    Table,
    Weights,
    format_numbers,
    parse_numbers,
)
from ..._workbench import CHOICE_TITLES
from ..common.parts import choice

_SLIDER_STEPS = 1000


class NumberControl(Container):
    """A field for one or more numbers, with a slider if the parameter has a natural range.

    The field is the value, so one can type past the slider's end. An optional parameter is
    automatic while the field is empty, and the field then shows the value in use.
    """

    def __init__(self, name: str, kind: Kind, default: Any) -> None:
        self._kind, self._is_optional = kind, default is None
        self._ends: tuple[float, float] | None = None
        self._resolved: Any = None
        self._is_sliding = False
        self._slider = Slider(readout=False, max=_SLIDER_STEPS)
        self._field = LineEdit()
        is_measured = not isinstance(kind, GreyLevel) or kind.is_measured
        self._unset = getattr(kind, "unset", "auto") if is_measured else "default"
        tip = "Choose the value automatically." if is_measured else "Use the fixed default."
        self._auto = CheckBox(text=self._unset, value=True, tooltip=tip)
        has_slider = isinstance(kind, Number) and not isinstance(kind, (Numbers, RandomSeed))
        has_slider = has_slider and (isinstance(kind, GreyLevel) or _ends_of(kind) is not None)
        widgets = (
            [self._slider] * has_slider
            + [self._field]
            + [self._auto] * (self._is_optional and has_slider)
        )
        super().__init__(widgets=widgets, layout="horizontal", labels=False, name=name)
        self.margins = 0, 0, 0, 0
        self.native.layout().setSpacing(4)
        if has_slider:
            self._field.native.setFixedWidth(66)
            self._slider.native.setMinimumWidth(60)
            self._set_ends(_ends_of(kind) or (0, 255))
        for helper in (self._slider, self._auto):  # They only edit the field.
            helper.changed.disconnect()
        self._slider.changed.connect(self._on_slide)
        self._field.changed.connect(self._on_typing)
        self._auto.changed.connect(self._on_auto)
        self.value = default
        self.show_resolved(None)

    @property
    def value(self) -> Any:
        text = self._field.value.strip()
        if not text and self._is_optional:
            return None
        return parse_numbers(self.name, text, grid=isinstance(self._kind, (Weights, Table)))

    @value.setter
    def value(self, value: Any) -> None:
        self._field.value = "" if value is None else format_numbers(value)

    @property
    def is_filled(self) -> bool:
        """Whether an optional parameter has been given a value."""
        return self._is_optional and bool(self._field.value.strip())

    def show_resolved(self, value: Any) -> None:
        self._resolved = value
        if self._is_optional:
            self._field.native.setPlaceholderText(
                self._unset if value is None else format_numbers(value)
            )
        self._on_typing()

    def span(self, low: float, high: float) -> None:
        """Fit a level's slider to the data."""
        if isinstance(self._kind, GreyLevel):
            reach = (high - low) ** self._kind.power
            self._set_ends(
                (low, high) if self._kind.absolute else (-reach * (self._kind.low < 0), reach)
            )
            self._on_typing()

    def _set_ends(self, ends: tuple[float, float]) -> None:
        self._ends = ends
        is_whole = isinstance(self._kind, Number) and self._kind.integer
        with self._slider.changed.blocked():
            self._slider.max = int(ends[1] - ends[0]) if is_whole else _SLIDER_STEPS

    @property
    def _curve(self) -> int:
        """Noise is small against the data's span, so its sliders are finer near 0."""
        kind = self._kind
        return 2 * kind.power if isinstance(kind, GreyLevel) and kind.low == 0 else 1

    def _on_slide(self) -> None:
        assert self._ends is not None
        assert isinstance(self._kind, Number)
        low, high = self._ends
        position = max(self._slider.value, self._kind.above and low == self._kind.low)
        value = low + (high - low) * (position / self._slider.max) ** self._curve
        step = (value - low or high - low) / 100 if self._curve > 1 else (high - low) / 500
        self._is_sliding = True
        try:
            self.value = (
                round(value) if self._kind.integer else round(value, -math.floor(math.log10(step)))
            )
        finally:
            self._is_sliding = False

    def _on_typing(self) -> None:
        try:
            value = self.value
        except ValueError:
            return  # It is reported when the value is needed.
        with self._auto.changed.blocked():
            self._auto.value = value is None
        shown = self._resolved if value is None else value
        if self._ends is not None and shown is not None and not self._is_sliding:
            low, high = self._ends
            share = np.nan_to_num(np.clip((np.max(shown) - low) / (high - low), 0, 1))
            with self._slider.changed.blocked():
                self._slider.value = round(share ** (1 / self._curve) * self._slider.max)

    def _on_auto(self, is_automatic: bool) -> None:
        if is_automatic or self._resolved is not None:
            self.value = None if is_automatic else self._resolved
        else:
            self._on_slide()


def _ends_of(kind: Any) -> tuple[float, float] | None:
    return kind.slider or ((kind.low, kind.high) if math.isfinite(kind.high - kind.low) else None)


def control_for(name: str, kind: Kind, default: Any) -> Any:
    if isinstance(kind, Choice):
        box = choice([(CHOICE_TITLES.get(option, option), option) for option in kind.options])
        box.name, box.value = name, default
        return box
    if isinstance(kind, Flag):
        return CheckBox(name=name, text=" ", value=default)
    control = NumberControl(name, kind, default)
    if isinstance(kind, RandomSeed):
        control.value = 0  # Fixed, so that Apply gives the noise that the preview showed.
    return control
