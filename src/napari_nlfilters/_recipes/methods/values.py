"""A step's numbers and lists as short text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._declaring import Operation, PerAxis


def joined(value: Any, separator: str) -> str:
    if np.ndim(value) > 1:
        return " × ".join(map(str, np.shape(value)))
    if np.ndim(value):
        return separator.join(joined(item, separator) for item in value)
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    return str(value)


def worded_value(operation: Operation, name: str, value: Any) -> str:
    """Return text such as "1 × 2 × 2" for sizes. Of a table it gives only the shape."""
    is_size = isinstance(getattr(operation.parameters.get(name), "kind", None), PerAxis)
    return joined(value, " × " if is_size else " to " if name == "value_range" else " / ")


def is_measured(operation: Operation, name: str) -> bool:
    """Suggest sets all but the main parameters of an operation whose tables it fits."""
    is_own = name in operation.parameters and name not in operation.positional
    return name in operation.measured or (is_own and bool(operation.fitted))


def with_and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
