"""A whole batch: finding its files, and going through them. The command and the dock share it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .._io import PDF, format_to_write
from .._system import explain, listed, recover
from .earlier_results import doubt_about
from .figures import measured, source_figures
from .filtering import read_source, run_task
from .outcomes import FileOutcome
from .settings import Settings
from .sources import Search, with_sets, with_stacks
from .targets import Task, identity, plan_tasks


class Batch(NamedTuple):
    tasks: list[Task]
    settings: Settings
    #: The files in its folders that are of no format that can be read, or are PDFs with no scan.
    passed_over: list[Path]
    #: The named inputs that lie among its images, and are not filtered.
    left_out: list[Path]

    @property
    def passed_over_remarks(self) -> list[str]:
        pdfs = [path.name for path in self.passed_over if format_to_write(path) is PDF]
        others = [path.name for path in self.passed_over if path.name not in pdfs]
        kinds = "file of an unknown format", "files of unknown formats"
        groups = (others, *kinds), (pdfs, "PDF with no scan", "PDFs with no scan")
        return [
            f"Passed over {len(names):,} {several if names[1:] else one}: {listed(names)}."
            for names, one, several in groups
            if names
        ]


def plan_batch(
    inputs: Sequence[str],
    output: Path,
    settings: Settings,
    ending: str | None = None,
    recursive: bool = False,
    as_stacks: bool = False,
) -> Batch:
    search, frames = Search(recursive, output), settings.input_files
    found = search.find(inputs)
    named = set(map(identity, frames)) - {identity(Path(word).expanduser()) for word in inputs}
    left_out = [source.path for source in found if identity(source.path) in named]
    found = with_sets([source for source in found if source.path not in left_out])
    found = with_stacks(found) if as_stacks else found
    tasks = plan_tasks(
        found, output, ending, settings.skip_existing, frames, settings.sharpens_print
    )
    return Batch(tasks, settings, search.passed_over, left_out)


def _kept(task: Task, settings: Settings, tick: Callable[[], None]) -> FileOutcome:
    is_in_place = identity(task.target) == identity(task.source.path)
    doubt = doubt_about(task.target, settings, None if is_in_place else task.source)
    if doubt and settings.is_strict:
        raise ValueError(f"it fails because of --strict. Warning: {doubt}")
    outcome = FileOutcome(task, "skipped", [], [doubt] * bool(doubt), is_of_another_run=bool(doubt))
    if not settings.measures or is_in_place:
        return outcome
    read = partial(read_source, task.source, settings.series)
    return measured(outcome, source_figures(read, settings, tick), tick=tick)


def run_batch(
    batch: Batch, report: Callable[[float], None], start: int = 0
) -> Iterator[FileOutcome]:
    """Filter the files from number `start` on, and yield what became of each.

    `report` is told how many files are done, with a fraction. It stops the batch by raising an
    exception, which it must then raise at each later call too.
    """
    tasks, settings = batch.tasks, batch.settings
    for folder in {task.target.parent for task in tasks}:
        recover(folder)
    reserved = settings.reserved(tasks)

    def report_share(number: int, share: float) -> None:
        report(number + share)

    for number, task in enumerate(tasks[start:], start):
        report(number)
        try:
            if settings.skip_existing and os.path.lexists(task.target):
                outcome = _kept(task, settings, partial(report, number))
            else:
                outcome = run_task(task, settings, reserved, partial(report_share, number))
        except Exception as error:  # Whatever is wrong with one file, the others go on.
            report(number)
            outcome = FileOutcome(task, "failed", [], [explain(error)])
        yield outcome
