"""The table that `recovery` gives, in sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..._catalogue import find_operation
from ..._engine import Arguments
from ..steps import enabled
from .values import with_and

_PROBE_WORDS = {"spot": "spots", "line": "lines", "event": "events of a single frame"}
_PROBE_NAMES = {"spot": "Spots", "line": "Lines", "event": "Single events"}
_NOTABLY_EARLY, _SPREAD_OUT = 0.03, 0.15


def _percent(share: float) -> str:
    return f"{max(round(100 * share), 0)}%"


def recovery_in_a_line(probe: str, row: Any) -> str:
    """Return a plain sentence for one row of what `recovery` gives."""
    start, height = f"{_PROBE_NAMES[probe]} at {row.contrast:g}× the noise", _percent(row.peak)
    text = f"{start} keep {_percent(row.total)} of their light and {height} of their height"
    if row.peak < _SPREAD_OUT and not row.width < 2:  # No aperture would still find their light.
        text = f"{start} are spread out, and keep {height} of their height"
    is_early = row.early >= _NOTABLY_EARLY
    return f"{text}, and {_percent(row.early)} shows a frame early." if is_early else f"{text}."


def _agree(first: Sequence[Arguments], second: Sequence[Arguments]) -> bool:
    """A step may have its automatic values filled in, or its axes counted in another way."""
    return len(first) == len(second) and all(
        one[name] == other[name]
        for one, other in zip(first, second, strict=True)
        for name in {"op", *find_operation(one["op"]).positional} & one.keys() & other.keys()
        if name != "axis" and None not in (one[name], other[name])
    )


def recovery_in_methods(table: Any, steps: Sequence[Arguments]) -> str:
    if not {"probe", "size", "steps"} <= getattr(table, "attrs", {}).keys():
        raise TypeError("recovery got no table of `nl.recovery`; give what that function returns.")
    if not _agree(enabled(table.attrs["steps"]), enabled(steps)):
        raise ValueError("recovery got the table of other steps; measure it with this recipe.")
    light, height, early = (
        with_and([*map(_percent, table[name].fillna(0))]) for name in ("total", "peak", "early")
    )
    probes = _PROBE_WORDS[table.attrs["probe"]]
    text = (
        f"To test the processing, {probes} with a Gaussian profile (σ = {table.attrs['size']:g} "
        f"pixels) were added to the raw data, at {with_and([f'{x:g}' for x in table['contrast']])} "
        f"times the standard deviation of the noise. They kept {light} of their integrated "
        f"intensity and {height} of their peak height"
    )
    if table["early"].isna().all():
        return f"{text}."
    return f"{text}, and {early} of that height appeared in the preceding frame."
