"""Between the steps for an image with channels, and those for each of its channels alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._catalogue import find_operation
from .._declaring import GreyLevel, Measured, Table
from .._engine import Arguments
from .binding import cuts_channels
from .records import Record
from .steps import enabled, keep_type_and_shape, measures_for_all


def _rank_of_one(op: str, name: str) -> int | None:
    """Return how many axes one channel's value has, if the parameter may have one for each."""
    kind = getattr(find_operation(op).parameters.get(name), "kind", None)
    if isinstance(kind, Measured) and not kind.per_channel:
        return None
    return 0 if isinstance(kind, GreyLevel) else 2 if isinstance(kind, Table) else None


def step_for_channel(step: Arguments, channel: int, count: int) -> Arguments | None:
    """Return the step for one of `count` channels, or None if it leaves that channel alone."""
    numbers = step.get("channels", range(count))
    if channel not in numbers:
        return None

    def own(name: str, value: object) -> object:
        rank = _rank_of_one(step["op"], name)
        if isinstance(value, list) and np.ndim(value) - 1 == rank and len(value) == len(numbers):
            return value[numbers.index(channel)]
        return value

    return {name: own(name, value) for name, value in step.items() if name != "channels"}


def record_for_channel(record: Record, channel: int, count: int) -> Record:
    steps = [step_for_channel(step, channel, count) for step in record.steps]
    if any(map(cuts_channels, enabled(record.steps))):
        record = record.lacking("Its steps count the channels that there were before a crop.")
    return replace(record, steps=[step for step in steps if step is not None])


def _shared(versions: Sequence[Arguments]) -> Arguments | None:
    """Return one step that does for all channels what each version does for its own, if one can."""
    step = dict(versions[0])
    if any(version.keys() != step.keys() or version["op"] != step["op"] for version in versions):
        return None
    if find_operation(step["op"]).depends_on_place(step):
        return None
    for name in step:
        values = [version[name] for version in versions]
        if values.count(values[0]) < len(values):
            shapes = {None if value is None else np.shape(value) for value in values}
            if len(shapes) > 1 or np.ndim(values[0]) != _rank_of_one(step["op"], name):
                return None
            step[name] = values
    return step


def _shared_run(lists: Sequence[Sequence[Arguments]]) -> list[Arguments]:
    """Return the shared steps with which all lists begin."""
    found = []
    for versions in zip(*lists, strict=False):
        if (step := _shared(versions)) is None:
            break
        found.append(step)
    return found


def record_for_all(records: Sequence[Record]) -> Record:
    """Return the record of an image whose channels were made on their own, each by one record."""
    whole, lists = Record(), []
    for record in records:
        own = record.with_names_apart(whole)
        whole = whole.followed_by(replace(own, steps=()))
        lists.append(list(own.steps) if len(records) == 1 else enabled(own.steps))
    if len(lists) == 1:
        return replace(whole, steps=lists[0])
    first = _shared_run(lists)
    lists = [steps[len(first) :] for steps in lists]
    last = _shared_run([steps[::-1] for steps in lists])[::-1]
    between = [step for steps in lists for step in steps[: len(steps) - len(last)]]
    # A step for all channels would bring them to one type, which they may not have had.
    if not keep_type_and_shape(between):
        last = []
    own_steps = [
        step | {"channels": [number]}
        for number, steps in enumerate(lists)
        for step in steps[: len(steps) - len(last)]
    ]
    if measures_for_all(own_steps):
        whole = whole.lacking("A step for one channel may have measured in another.")
    return replace(whole, steps=[*first, *own_steps, *last])
