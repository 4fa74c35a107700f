"""All declared operations, and finding one by any of its names."""

from __future__ import annotations

import difflib
import importlib
import re
import sys
from functools import cache
from typing import Any, NamedTuple

from .._declaring import DECLARED, Operation, did_you_mean, format_numbers
from .other_names import OTHER_NAMES, OtherName

# In the order of the reference.
_MODULES = (
    "rank",
    "selective",
    "impulse",
    "smoothing",
    "camera",
    "movie",
    "linear",
    "shapes",
    "backgrounds",
    "pages",
    "arithmetic",
    "reduction",
    "cropping",
    "series",
    "frequency",
    "stabilization",
    "tone",
    "noise",
)


@cache
def operations() -> dict[str, Operation]:
    modules = [importlib.import_module(f"napari_nlfilters.operations.{name}") for name in _MODULES]
    return {name: DECLARED[name] for m in modules for name in vars(m) if name in DECLARED}


class Match(NamedTuple):
    operation: Operation
    #: The name under which it was found, if that is another program's.
    other: OtherName | None
    #: The options that the typed words name, such as the method of a projection.
    options: tuple[tuple[str, str], ...] = ()

    @property
    def step(self) -> dict[str, Any]:
        return self.other.step if self.other else {"op": self.operation.name, **dict(self.options)}


def letters_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _named() -> list[tuple[str, Match]]:
    own = [(n, Match(op, None)) for op in operations().values() for n in (op.title, op.name)]
    others = [(other.name, Match(operations()[other.step["op"]], other)) for other in OTHER_NAMES]
    return [(letters_of(name), match) for name, match in own + others]


def _as_typed(step: dict[str, object]) -> str:
    settings = ",".join(
        f"{name}={value if isinstance(value, (str, bool)) else format_numbers(value)}"
        for name, value in step.items()
        if name != "op"
    )
    return f"{step['op']}:{settings.replace(' ', '')}".removesuffix(":")


def _hint(name: object) -> str:
    others = {letters: match.other for letters, match in reversed(_named())}
    close = difflib.get_close_matches(letters_of(str(name)), others, n=1, cutoff=0.75)
    if close and (other := others[close[0]]):
        return f" For {other.program}'s {other.name}, use {_as_typed(other.step)}."
    return did_you_mean(name, operations()) or " `nlfilters list` shows them all."


def find_operation(name: object) -> Operation:
    # This imports only the module that has the operation, which lets the command start sooner.
    if (
        isinstance(name, str)
        and hasattr(sys.modules["napari_nlfilters"], name)
        and name in DECLARED
    ):
        return DECLARED[name]
    if not isinstance(name, str) or name not in operations():
        raise ValueError(f"There is no operation {name!r}.{_hint(name)}")
    return operations()[name]
