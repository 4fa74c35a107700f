"""Whether drift, bleaching, shading and line shift are right on drawn series, or else warn."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from logging.handlers import BufferingHandler
from typing import NamedTuple

import numpy as np

import napari_nlfilters as nl

from . import drawn
from .measuring import heading, row, verdict

#: The methods were tuned on the seeds under 1000.
SEEDS = range(1000, 1200)


def _drift_error(case: drawn.Case) -> float:
    return float(np.sqrt(np.var(nl.estimate_drift(case.frames) - case.truth, axis=0).sum()))


def _found(op: str, case: drawn.Case) -> dict[str, object]:
    recipe = nl.Recipe([op])
    recipe(case.frames.astype("float32"))
    return recipe.resolve(case.frames).steps[0]


def _bleaching_error(case: drawn.Case) -> float:
    """Return that of the worst frame, for a level that is typical of the bright half."""
    step, first = _found("correct_bleaching", case), case.frames[0]
    level = np.nanquantile(first[first < np.nanmax(first)], 0.85) - case.offset
    before = case.offset + level * case.truth - step["background"]
    after = before / np.ravel(step["decay"]) + step["background"] - case.offset
    return float(abs(after / level - 1).max())


def _shading_error(case: drawn.Case) -> float:
    """Return that of the worst pixel that the camera has recorded."""
    is_seen = np.nan_to_num(case.frames).any(axis=0)
    ratio = (nl.estimate_shading(case.frames, case.offset) / case.truth)[is_seen]
    return float(abs(ratio / ratio.mean() - 1).max())


def _line_shift_error(case: drawn.Case) -> float:
    return float(abs(_found("correct_line_shift", case)["shift"] - case.truth))


class Step(NamedTuple):
    draw: Callable[[int], drawn.Case]
    error: Callable[[drawn.Case], float]
    limit: float


STEPS = {
    "drift": Step(drawn.drifting, _drift_error, 0.5),
    "bleaching": Step(drawn.fading, _bleaching_error, 0.05),
    "shading": Step(drawn.shaded, _shading_error, 0.08),
    "line shift": Step(drawn.scanned_both_ways, _line_shift_error, 0.5),
}


class Outcome(NamedTuple):
    name: str
    #: It is infinite if the step has refused.
    error: float
    warnings: list[str]


def outcome(step: Step, seed: int) -> Outcome:
    case, logger, heard = (
        step.draw(seed),
        logging.getLogger("napari_nlfilters"),
        BufferingHandler(99),
    )
    heard.setLevel(logging.WARNING)
    logger.addHandler(heard)
    try:
        return Outcome(case.name, step.error(case), [own.getMessage() for own in heard.buffer])
    except ValueError as refusal:
        return Outcome(case.name, np.inf, [str(refusal)])
    finally:
        logger.removeHandler(heard)


def shares(step: Step, outcomes: Iterable[Outcome]) -> tuple[float, float, float]:
    """Return those of right results, of silently wrong ones, and of warnings among the right."""
    is_right, warns = np.array([(x.error <= step.limit, bool(x.warnings)) for x in outcomes]).T
    return is_right.mean(), (~is_right & ~warns).mean(), warns[is_right].mean()


def run() -> None:
    columns = "right (at least 85%)", "wrong in silence (1%)", "right, but with a warning (5%)"
    heading(f"{len(SEEDS)} drawn series for each step", "step", *columns)
    for name, step in STEPS.items():
        found = shares(step, (outcome(step, seed) for seed in SEEDS))
        holds = found[0] >= 0.85, found[1] <= 0.01, found[2] <= 0.05
        row(name, *(verdict(name, ok, f"{x:.1%}") for ok, x in zip(holds, found, strict=True)))
