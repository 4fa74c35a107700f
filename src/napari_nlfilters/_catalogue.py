"""All declared operations."""

from __future__ import annotations

import importlib
from functools import cache

from ._declaring import DECLARED, Operation, did_you_mean

# In the order of the menus.
_MODULES = (
    "rank",
    "selective",
    "impulse",
    "smoothing",
    "linear",
    "frequency",
    "stabilization",
    "tone",
    "noise",
)


@cache
def operations() -> dict[str, Operation]:
    modules = [importlib.import_module(f"{__package__}.operations.{name}") for name in _MODULES]
    return {name: DECLARED[name] for m in modules for name in vars(m) if name in DECLARED}


def find_operation(name: object) -> Operation:
    if not isinstance(name, str) or name not in operations():
        hint = did_you_mean(name, operations()) or " `nlfilters list` shows them all."
        raise ValueError(f"There is no operation {name!r}.{hint}")
    return operations()[name]
