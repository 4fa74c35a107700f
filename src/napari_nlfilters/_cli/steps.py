"""Recipe steps as typed in a shell: ``median:radius=2,mode=reflect``."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Collection, Sequence
from typing import Any

from .._catalogue import find_operation, operations
from .._declaring import (
    FOOTPRINTS,
    Choice,
    Flag,
    Number,
    OneAxis,
    Operation,
    Ranges,
    Reference,
    SecondImage,
    Table,
    Weights,
    parse_axes,
    parse_numbers,
    parse_ranges,
)
from .._engine import Arguments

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


def _value(operation: Operation, name: str, text: str) -> Any:
    kind = operation.parameters[name].kind if name in operation.parameters else None
    word = text.strip().strip("'\"").lower()
    is_option = isinstance(kind, Choice) and word in kind.options
    if word == "none" or (word in ("auto", "otsu") and kind is not None and not is_option):
        return None
    if isinstance(kind, Ranges):
        return parse_ranges(name, word)
    if isinstance(kind, SecondImage) and (
        named := re.fullmatch(r"([^\W\d][\w.-]*)(?:\[(\d+)])?", word)
    ):
        return Reference(named[1], int(named[2]) if named[2] else None).to_dict()
    if isinstance(kind, OneAxis) and word.isalpha():
        return word.upper() if len(word) == 1 else word
    if isinstance(kind, Choice):
        return next((option for option in kind.options if option.lower() == word), word)
    if isinstance(kind, Flag):
        return _FLAGS.get(word, word)
    if isinstance(kind, SecondImage) and re.search(r"[/\\]", word):
        raise ValueError(f"{name} got a path; give the file with --input {name}={text.strip()}.")
    if name == "planes":
        return word
    if name == "axes":
        return parse_axes(word)
    if name == "footprint" and word.isalpha():
        return Choice(FOOTPRINTS).check(name, word)
    if name in _WORDS and word.isalpha():
        return word.upper() if len(word) == 1 else word
    return parse_numbers(name, word, grid=isinstance(kind, (Weights, Table)) or name == "footprint")


def _unquoted(text: str) -> str:
    """cmd.exe passes single quotes on."""
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def parse_step(text: str) -> Arguments:
    name, _, settings = _unquoted(text).partition(":")
    operation = find_operation(_name(name))
    step: Arguments = {"op": operation.name}
    # Commas also separate the numbers of one value, so a setting ends only where the next begins.
    for setting in filter(str.strip, re.split(r"[,:\s]\s*(?=[A-Za-z][\w-]*\s*=)", settings)):
        key, has_value, value = setting.partition("=")
        if not has_value:
            example = next(iter(operation.parameters), "iterations")
            raise ValueError(
                f"{setting!r} in {text!r} has no name; write it as "
                f"{operation.name}:{example}=VALUE."
            )
        if (key := _name(key)) not in ("channels", "planes"):
            operation.check_names([key])
        if key in step:
            raise ValueError(f"{text!r} gives {key} twice; keep one.")
        step[key] = _value(operation, key, value.rstrip(", "))
    return step


def parse_inputs(texts: Sequence[str]) -> dict[str, str]:
    """Return the path for each name, from options such as ``dark=frames/dark.tif``."""
    paths: dict[str, str] = {}
    for text in texts:
        name, _, path = _unquoted(text).partition("=")
        if not name.strip() or not path.strip():
            raise ValueError(f"--input got {text!r}; give a name and a file, as in dark=dark.tif.")
        if (name := name.strip().lower()) in paths:
            raise ValueError(f"--input gives {name} twice; keep one.")
        paths[name] = _unquoted(path)
    return paths


def with_inputs_by_name(step: Arguments, names: Collection[str]) -> Arguments:
    """A typed step that names no second image takes the inputs that have its parameters' names."""
    parameters = find_operation(step["op"]).second_images
    if any(isinstance(value, dict) for value in step.values()):
        return step
    return step | {
        name: {"input": name} for name in parameters if name in names and name not in step
    }


def decimal_comma_warning(text: str) -> str | None:
    """For two whole numbers that read like one with a decimal comma."""
    operation = find_operation(parse_step(text)["op"])
    pairs = re.findall(r"([\w-]+)\s*=\s*(-?\d+),(\d+)(?![\d.]|\s*,\s*[-.\d])", text)
    for key, whole, fraction in pairs:
        kind = getattr(operation.parameters.get(_name(key)), "kind", None)
        if isinstance(kind, Number) and not kind.integer:
            return (
                f"{key}={whole},{fraction} is taken as two values, {whole} and {int(fraction)}; "
                f"if {whole}.{fraction} is meant, write it with a point."
            )
    return None


def check_no_strays(inputs: Sequence[str], line: Sequence[str]) -> None:
    """A space in a step ends it, and the shell then passes the rest as an input."""
    places = [n for n, word in enumerate(line) if word.lower() in ("-s", "--step")]
    followers = {word for n in places for word in line[n + 2 : n + 3]}
    for word in inputs if any(word.lower().startswith(("-s", "--step")) for word in line) else ():
        if os.path.lexists(word) or glob.glob(word):
            continue
        bare = word.strip("'\", ")
        is_step = _name(bare.partition(":")[0]) in operations()
        is_setting = re.fullmatch(r"[\w-]*=[^/\\]*|[-+\d.,;]*|:", bare)
        is_loose = word in followers and len(inputs) > 1 and not re.search(r"[./\\*]", word)
        if is_step or is_setting or is_loose:
            advice = (
                "give each step its own --step"
                if is_step
                else "write a step without spaces, as median:radius=2,mode=reflect, or put it in "
                "double quotes"
            )
            raise ValueError(f"{word!r} is no file, and looks like a part of --step; {advice}.")
