"""Filtering files into others."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._catalogue import find_operation
from .._engine import measuring_with, merged_remarks, warning
from .._io import (
    PDF,
    Document,
    OnlyFiguresError,
    Pages,
    Picture,
    export_warnings,
    extension,
    format_to_write,
    numbers_beside,
    plan_copy,
    plan_files,
    plan_in_place,
    read_as_book,
    read_numbered,
    write_files,
)
from .._recipes import Record, checks_pages, enabled, record_for_file, spatial_axes
from .._system import Snapshot, is_same_entry, listed
from ..recipe import Recipe
from .axes_option import idle_option_remark, renames, with_option
from .earlier_results import (
    continued,
    in_words,
    repeated_operations,
    repetitions_in,
    run_of,
    with_joined_records,
    with_recorded_axes,
)
from .figures import measured, source_figures
from .outcomes import FileOutcome
from .plugin_readers import read_any
from .results import FileRun, filtered
from .settings import Settings
from .sources import InputFile
from .targets import Task, identity

if TYPE_CHECKING:
    from distributed import Client


def _spans_three_axes(recipe: Recipe | None) -> bool:
    unnamed = [step for step in enabled(recipe or ()) if "axes" not in step]
    return any(find_operation(step["op"]).axis_count(step) == 3 for step in unnamed)


def _check_strictly(settings: Settings, warnings: Sequence[str]) -> None:
    if warnings and settings.is_strict:
        raise ValueError(f"nothing was written, because of --strict. Warning: {' '.join(warnings)}")


def _results(
    document: Document, settings: Settings, run: FileRun
) -> list[tuple[Picture, Record | None]]:
    main = [picture for picture in document.pictures if not picture.is_aside]
    deepest = max(main, key=lambda picture: len(picture.axes))
    has_stacks = any(len(spatial_axes(picture.axes)) > 2 for picture in main)
    results: list[tuple[Picture, Record | None]] = []
    for picture in document.pictures:
        if picture.is_aside:
            results.append((picture, None))
            run.notes.append("thumbnails, labels and masks are not filtered")
            continue
        # The option is meant for the file's stacks, and a lone page beside them is left as named.
        is_lone = has_stacks and len(picture.axes) < len(deepest.axes) and "Z" not in picture.axes
        is_lone &= len(spatial_axes(picture.axes)) == 2
        run.notes += filter(None, [idle_option_remark(picture, settings.axes)])
        picture, chosen = with_option(picture, None if is_lone else settings.axes)
        lacks_z = is_lone and _spans_three_axes(settings.recipe)
        results.append(filtered(picture, chosen, run, lacks_z))
    return results


def _with_records(
    sources: Sequence[Picture],
    results: Sequence[tuple[Picture, Record | None]],
    task: Task,
    settings: Settings,
    warnings: Sequence[str],
) -> list[Picture]:
    """Some formats keep only one record, so each has the warnings of the whole file."""
    asked = dict(run_of(settings, task.source))
    if any(renames(own, settings.axes) for own in sources):
        asked["renamed"] = asked["axes"]
    if beside := numbers_beside([picture for picture, _ in results], task.target):
        asked["beside"] = ",".join(map(str, beside))
    records = {
        number: (
            source.place,
            continued(source, replace(own, warnings=warnings), task, asked),
        )
        for number, (source, (_, own)) in enumerate(zip(sources, results, strict=True))
        if own is not None
    }
    if format_to_write(task.target) is PDF:
        texts = dict.fromkeys(records, record_for_file([*records.values()]).to_json())
    else:
        texts = {number: record.to_json() for number, (_, record) in records.items()}
    return [replace(own, recipe=texts.get(n, own.recipe)) for n, (own, _) in enumerate(results)]


def _passed_over(task: Task, document: Document, settings: Settings) -> FileOutcome | None:
    """For a file that is to be replaced. Return None if it can be, and raise if it must not be."""
    found = repetitions_in(document, settings)
    differences = [name for own in found for name in own or ()]
    if document.damage:
        cause, fix = f"it is damaged ({document.damage})", "copy it again from its source"
    elif None in found and any(own is not None for own in found):
        cause, fix = "only some of its pages have had these steps", "name the others with planes"
    elif "inputs" in differences:
        cause, fix = "it has had these steps with another second image", "start from the raw file"
    elif None not in found:
        doubts = [f"it had these steps with {in_words(differences)}"] if differences else []
        _check_strictly(settings, doubts)
        done = "it records these steps already. To run them once more, write to another file."
        return FileOutcome(task, "skipped", [done], doubts, is_of_another_run=bool(doubts))
    elif missing := [*document.left_out, *document.unread]:
        raise ValueError(f"replacing it would lose {listed(missing)}; write to another file.")
    else:
        return None
    raise ValueError(f"{cause}, so it is not replaced; {fix}, or write to another file.")


def _warnings_on(document: Document, settings: Settings) -> list[str]:
    repeated = listed(repeated_operations(document, settings.steps))
    has_steps = any(own is not None for own in repetitions_in(document, settings))
    again = f"It has had {repeated or 'these steps'} before, and its record now has both runs."
    advice = f"{again} If that is not meant, start from the raw file."
    return [*document.warnings, *[advice] * bool(repeated or has_steps)]


def _check_planes_stay(document: Document, results: Sequence[Picture], target: Path) -> None:
    for given, result in zip(document.pictures, results, strict=True):
        if "Y" in given.axes and "Y" not in result.axes and extension(target) != ".npy":
            raise ValueError(
                f"it has the axes {given.axes}, so projecting it leaves only a line, which no "
                "format but .npy holds. Project a stack, and not a single plane."
            )


def _is_in_place(target: Path, document: Document) -> bool:
    """Whether the target is a file that holds the input, and not just a link to one."""
    return any(is_same_entry(target, os.path.realpath(path)) for path in document.files)


def _would_replace_raw_part(task: Task) -> bool:
    """A stack is named after its files, and some programs give that name to the first part."""
    source, target = task
    is_named_by_us = identity(target) == identity(source.path.with_name(source.place.name))
    is_stack = bool(source.planes) and not source.is_book
    return is_stack and is_named_by_us and target.exists() and not read_any(target, None).recipe


def read_source(source: InputFile, series: int | None) -> Document:
    if source.is_book:
        return read_as_book(source.planes).only(series)
    return (
        read_numbered(source.planes).only(series)
        if source.planes
        else read_any(source.path, series)
    )


def _check_workers_see(client: Client, files: Sequence[Path]) -> None:
    """A worker that lacks a Zarr store would read zeros from it, and report no fault."""
    seen = client.run(_all_exist, [str(path.absolute()) for path in files])
    if not all(seen.values()):
        raise OSError(
            "some of the cluster's workers cannot see it; they need it under the same path."
        )


def _all_exist(paths: list[str]) -> bool:
    return all(map(os.path.exists, paths))


def run_task(
    task: Task, settings: Settings, reserved: Collection[str], report: Callable[[float], None]
) -> FileOutcome:
    """`reserved` are the batch's files, and `report` is told the share done."""
    source, target = task
    if os.path.lexists(target) and not settings.overwrite:
        raise FileExistsError(
            f"{target} exists; pass --overwrite to replace it, or --skip-existing."
        )
    if _would_replace_raw_part(task):
        raise FileExistsError(
            f"its result would replace {target}, which is no result; choose another place for -o."
        )
    inputs = Snapshot([source.path, *source.others], with_contents=True)
    try:
        document = read_source(source, settings.series)
    except OnlyFiguresError as error:
        if format_to_write(target) is not PDF:
            raise
        _check_strictly(settings, problems := [f"It is copied as it is, because {error}"])
        write_files(plan_copy(source.path, target), settings.overwrite, inputs)
        return FileOutcome(task, "written", [], problems, is_of_another_run=True)
    inputs.add(document.files)
    if settings.client is not None:
        _check_workers_see(settings.client, document.files)
    if _is_in_place(target, document) and (outcome := _passed_over(task, document, settings)):
        return outcome
    if source.planes and not source.is_book:
        document = with_joined_records(document, source.planes)
    known = _warnings_on(document, settings)
    settings, on_axes = with_recorded_axes(settings, source)
    run = FileRun(
        settings.recipe,
        settings.backend,
        settings.client,
        report,
        [*document.remarks],
        settings.dtype
        or ("bool" if settings.compression == "group4" and settings.binarizes else None),
        settings.inputs,
        source_name=source.path.name,
        marked_pages=[] if settings.measures else None,
    )
    run.warnings += map(warning, [*known, *on_axes])
    loaded = document.numbered().loaded()
    if settings.series is not None and not loaded.pictures[0].pages.total:
        place = Pages((settings.series,), len(document.left_out) + 1)
        loaded = replace(loaded, pictures=[replace(own, series=place) for own in loaded.pictures])
    with measuring_with(lambda *_: report(0)):
        found = _results(loaded, settings, run)
    if format_to_write(target) is not PDF:  # Its own writer finds them, and also records them.
        run.warnings += map(warning, export_warnings(loaded.pictures))
    if checks_pages(settings.recipe or ()):  # The record then has the warnings on the pages.
        computed = Document([picture for picture, _ in found], ()).loaded().pictures
        found = [(own, record) for own, (_, record) in zip(computed, found, strict=True)]
    _check_strictly(settings, problems := run.all_warnings())
    results = _with_records(loaded.pictures, found, task, settings, problems)
    _check_planes_stay(document, results, target)
    if settings.measures:  # Small results are kept, which spares reading them back.
        results = list(Document(results, ()).loaded().pictures)
    if document.files[1:] and is_same_entry(target, source.path):
        plans = plan_in_place(results, settings.compression)
    else:
        plans = plan_files(results, target, settings.compression)
        for beside in list(plans)[1:]:
            if identity(beside) in reserved:
                raise FileExistsError(
                    f"one of its images would replace {beside}; rename that file."
                )
            run.notes.append(f"also wrote {beside.name}")
    before = settings.measures and source_figures(lambda: loaded, settings, lambda: report(0))
    late = plans[target].warnings if target in plans else ()
    not_kept = write_files(
        plans,
        settings.overwrite,
        inputs,
        lambda: _check_strictly(settings, [*run.all_warnings(), *late]),
    )
    problems = run.all_warnings()
    run.take(merged_remarks(own for own in run.page_remarks if not own.is_warning))
    lost = [*not_kept, *run.lost, *document.unread]
    run.notes += [remark for plan in plans.values() for remark in plan.remarks]
    remarks = list(dict.fromkeys(run.notes))
    if document.files[1:] and not source.planes:
        remarks.insert(0, f"one set of {len(document.files)} files")
    written = format_to_write(target)
    if settings.compression and not (written and written.is_container):
        remarks.append("--compression is only for TIFF, Zarr and PDF")
    remarks = [*remarks[:8], f"and {len(remarks) - 8} more remarks"] if remarks[9:] else remarks
    if document.left_out:
        remarks.append(f"left out {listed(document.left_out)}")
    remarks += [f"not kept: {listed(lost)}"] if lost else []
    chosen, is_again = ", ".join(dict.fromkeys(run.chosen_filters)), document.recipe is not None
    outcome = FileOutcome(
        task,
        "written",
        remarks,
        [*problems, *late],
        chosen,
        has_earlier_steps=is_again,
        marked_pages=run.marked_pages or (),
        frames=run.frames,
    )
    # The file is written, so measuring it is not cancelled: the batch would take it for undone.
    first = next(picture for picture in results if not picture.is_aside)
    at_hand = first if isinstance(first.data, np.ndarray) else None
    return measured(outcome, before, at_hand) if before else outcome
