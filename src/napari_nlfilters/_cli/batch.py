"""Running a batch in a terminal, with a progress bar and a line for each file."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .._batch import (
    Batch,
    FileOutcome,
    auto_warning,
    findings,
    methods_of_batch,
    run_batch,
    tally,
    write_report,
)
from .._system import explain
from .output import console, tell


def _lines_for(outcome: FileOutcome) -> list[str]:
    source, target = outcome.task
    if outcome.status == "failed":
        return [f"Failed: {source.path}: {'; '.join(outcome.problems)}"]
    is_written = outcome.status == "written"
    subject = source.path if is_written else f"Skipped: {source.path}"
    lines = ["; ".join([f"{source.path} -> {target}", *outcome.remarks])] * is_written
    lines += [f"{subject}: {text}" for text in outcome.remarks if not is_written]
    return lines + [f"Warning: {subject}: {text}" for text in outcome.problems]


def _report(path: Path, batch: Batch, outcomes: list[FileOutcome]) -> bool:
    try:
        write_report(path, batch, outcomes, methods_of_batch(batch.settings, outcomes))
    except OSError as error:
        tell(f"Failed: {path}: {explain(error)}")
        return False
    count = sum(bool(finding.reasons) for finding in findings(outcomes))
    tell(f"The report is in {path} and {path.with_suffix('.csv')}. Files that stand out: {count}.")
    return True


@contextmanager
def _progress_bar(total: int) -> Iterator[tuple[Callable[[float], None], Callable[[str], None]]]:
    """Give what moves the bar, and what prints a line above it. Only a terminal gets a bar."""
    if not sys.stderr.isatty():
        yield lambda _: None, tell
        return
    from rich.progress import Progress

    out = console(stderr=True)
    with Progress(console=out, transient=True, disable=not out.is_terminal) as bar:
        line = bar.add_task("Filtering", total=total)
        yield lambda done: bar.update(line, completed=done), partial(tell, through=out)


def run_in_terminal(batch: Batch, report: Path | None) -> bool:
    """Return whether all went well."""
    outcomes = []
    with _progress_bar(len(batch.tasks)) as (advance, say):
        for outcome in run_batch(batch, advance):
            outcomes.append(outcome)
            for line in _lines_for(outcome):
                say(line)
    for remark in batch.passed_over_remarks:
        tell(remark)
    if warning := auto_warning(outcomes):
        tell(f"Warning: {warning}")
    is_reported = report is None or _report(report, batch, outcomes)
    tell(tally(outcomes))
    return is_reported and all(outcome.status != "failed" for outcome in outcomes)
