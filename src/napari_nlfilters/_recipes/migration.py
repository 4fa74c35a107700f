"""Steps of an earlier recipe format, as steps of today's that give the same pixels."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

from .._catalogue import find_operation
from .._engine import Arguments
from .steps import plain

#: Format 3 adds a step's "planes" and a record's "warnings", and format 4 a step's "fitted_on". A
#: recipe is written in the first format from 2 on that holds it, so that earlier releases read it.
FORMAT = 4


@cache
def _format_1_defaults() -> dict[str, Arguments]:
    """Return what each operation of format 1 took for an argument that a step left out.

    The file is frozen. A new parameter is added to it only if its default changes the result, and
    then with the value that gives the old one.
    """
    return json.loads(Path(__file__).with_name("format_1_defaults.json").read_text("utf-8"))


def from_format_1(step: Arguments) -> Arguments:
    """Return the checked step with each default written out that has changed since format 1."""
    operation, then = find_operation(step["op"]), _format_1_defaults().get(step["op"], {})
    changed = {
        name: value for name, value in then.items() if plain(operation.defaults[name]) != value
    }
    return step | {
        name: value
        for name, value in changed.items()
        if name not in step and operation.counts(name, then | step)
    }
