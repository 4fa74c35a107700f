"""Recipe steps as typed in a shell: ``median:radius=2,mode=reflect``."""

from __future__ import annotations

import re
from typing import Any

from ..operations._declaration import Operation
from ..operations._footprints import FOOTPRINTS
from ..operations._parameters import Choice, Flag, Weights
from ..operations._registry import find_operation
from ..operations._text import parse_numbers

_FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
_WORDS = ("mode", "color", "backend", "channel_axis")


def _name(text: str) -> str:
    return re.sub(r"[-\s]+", "_", text.strip().lower())


def parse_axes(text: str) -> Any:
    """Letters such as ``ZYX``, or numbers such as ``0,2,3``."""
    letters = re.sub(r"[\s,]", "", text)
    if letters.isalpha():
        return list(letters.upper())
    numbers = parse_numbers("axes", text)
    return numbers if isinstance(numbers, list) else [numbers]


def _value(operation: Operation, name: str, text: str) -> Any:
    kind = operation.parameters[name].kind if name in operation.parameters else None
    word = text.strip().strip("'\"").lower()
    if word == "none" or (word in ("auto", "otsu") and kind is not None):
        return None
    if isinstance(kind, Choice):
        return next((option for option in kind.options if option.lower() == word), word)
    if isinstance(kind, Flag):
        return _FLAGS.get(word, word)
    if name == "axes":
        return parse_axes(word)
    if name == "footprint" and word.isalpha():
        return Choice(FOOTPRINTS).check(name, word)
    if name in _WORDS and word.isalpha():
        return word.upper() if len(word) == 1 else word
    return parse_numbers(name, word, grid=isinstance(kind, Weights) or name == "footprint")


def parse_step(text: str) -> dict[str, Any]:
    name, _, settings = text.partition(":")
    operation = find_operation(_name(name))
    step: dict[str, Any] = {"op": operation.name}
    # Commas also separate the numbers of one value, so a setting ends only where the next begins.
    for setting in filter(str.strip, re.split(r"[,:\s]\s*(?=[A-Za-z][\w-]*\s*=)", settings)):
        key, has_value, value = setting.partition("=")
        if not has_value:
            example = next(iter(operation.parameters), "iterations")
            raise ValueError(
                f"{setting!r} in {text!r} has no name; write it as "
                f"{operation.name}:{example}=VALUE."
            )
        operation.check_names([key := _name(key)])
        if key in step:
            raise ValueError(f"{text!r} gives {key} twice; keep one.")
        step[key] = _value(operation, key, value.rstrip(", "))
    return step
