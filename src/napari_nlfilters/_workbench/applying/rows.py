"""A chain as the dock lists it. What is done to each channel in turn is one row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._catalogue import find_operation
from ..._engine import Arguments
from ..._recipes import is_enabled, is_fitted
from .chain import Entry
from .wording import described


def _channel(step: Arguments) -> int | None:
    return step["channels"][0] if len(step.get("channels", ())) == 1 else None


def _is_one_row(steps: Sequence[Arguments]) -> bool:
    names = [step["op"] for step in steps]
    channels = {_channel(step) for step in steps}
    is_alike = len(channels) == len(steps) and len({*names}) == 1
    return len(channels) > 1 and (is_alike or any(map(is_fitted, steps)))


def rows_of(steps: Sequence[Arguments]) -> list[range]:
    """Return the numbers of the steps in each row."""

    def goes_on(earlier: Arguments, later: Arguments) -> bool:
        first, second = _channel(earlier), _channel(later)
        is_next = first is not None and second is not None and first <= second
        return is_next and is_enabled(earlier) == is_enabled(later)

    rows, start = [], 0
    for stop in range(1, len(steps) + 1):
        if stop == len(steps) or not goes_on(steps[stop - 1], steps[stop]):
            run = range(start, stop)
            rows += [run] if _is_one_row(steps[start:stop]) else [range(n, n + 1) for n in run]
            start = stop
    return rows


def row_title(steps: Sequence[Arguments], axis_names: Sequence[str], is_book: bool) -> str:
    if len(steps) == 1:
        return described(steps[0], axis_names, is_book=is_book)
    first, *others = dict.fromkeys(find_operation(step["op"]).title for step in steps)
    titles = " and ".join([first, *(own.lower() if own[1].islower() else own for own in others)])
    count = len({_channel(step) for step in steps})
    return f"{titles}, {'fitted to' if any(map(is_fitted, steps)) else 'on'} {count} channels"


def _with_strength(entries: Sequence[Entry]) -> list[Entry]:
    found = [own for own in entries if is_fitted(own.step) and np.any(own.step.get("sigma"))]
    for entry in found:
        if entry.fitted_sigma is None:
            entry.fitted_sigma = entry.step["sigma"]
    return found


def strength_of(entries: Sequence[Entry]) -> float | None:
    """Return the fitted steps' sigma over that which they came with, if there are any."""
    own = _with_strength(entries)
    ratios = [np.max(entry.step["sigma"]) / np.max(entry.fitted_sigma) for entry in own]
    return round(float(np.mean(ratios)), 2) if ratios else None


def set_strength(entries: Sequence[Entry], strength: float) -> None:
    for entry in _with_strength(entries):
        sigma = np.multiply(entry.fitted_sigma, strength)
        digits = np.vectorize(lambda own: float(f"{own:.4g}"))(sigma).tolist()
        entry.step = entry.step | {"sigma": entry.fitted_sigma if strength == 1 else digits}
