"""Which input goes to which output. All of it is settled before anything is written."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .._io import EXTENSIONS, JPEG, PDF, extension, format_to_write, split_name
from .._system import folded, is_same_entry, lies_in
from .sources import InputFile, entry_of

_LONGEST_CHAIN = 40
_FIRST_PART = "If the one without a number is the first part of the stack, give it the number 0. "


class Task(NamedTuple):
    source: InputFile
    target: Path


def identity(path: Path) -> str:
    """Return a key that is equal for all paths that some disk would take for one.

    It serves to refuse collisions between files that do not exist yet. Whether two existing paths
    are one file is for `is_same_entry` to say.
    """
    return folded(entry_of(path))


def _links_to_follow(path: Path) -> int:
    for count in range(_LONGEST_CHAIN):
        if not path.is_symlink():
            return count
        path = path.parent / os.readlink(path)
    return _LONGEST_CHAIN


def _without_results(tasks: Sequence[Task]) -> list[Task]:
    """Less the inputs that an earlier run made of other inputs."""
    results = {identity(t.target) for t in tasks if identity(t.target) != identity(t.source.path)}
    return [task for task in tasks if identity(task.source.path) not in results]


def _in_folder(
    sources: Sequence[InputFile], output: Path, ending: str | None, resume: bool, binarizes: bool
) -> list[Task]:
    tasks = []
    for source in sources:
        stem, own = split_name(source.place if source.planes else Path(entry_of(source.path)))
        if binarizes and format_to_write(Path(stem + own)) is JPEG:  # It would blur the two levels.
            own = ".png"
        tasks.append(Task(source, output / source.place.with_name(stem + (ending or own))))
    tasks = _without_results(tasks) if resume else tasks
    counts = Counter(identity(task.target) for task in tasks)
    for number, (source, target) in enumerate(tasks):
        # Of a.png and a.webp, the second becomes a.webp.png.
        is_converted = not extension(source.place) or (
            ending is None and extension(target) != extension(source.place)
        )
        if counts[identity(target)] > 1 and is_converted:
            name = source.place.name + (ending or split_name(target)[1])
            tasks[number] = Task(source, target.with_name(name))
    return _without_results(tasks) if resume else tasks


def _as_book(sources: Sequence[InputFile], output: Path) -> InputFile:
    if any(format_to_write(source.path) is PDF for source in sources):
        raise ValueError(
            f"PDFs cannot be joined into {output}, as they would lose their text; give a folder "
            "for -o."
        )
    first, *rest = (path for source in sources for path in source.planes or [source.path])
    return InputFile(first, sources[0].place, (first, *rest), tuple(rest), is_book=True)


def _to_file(sources: Sequence[InputFile], output: Path, ending: str | None) -> list[Task]:
    if len(sources) > 1:  # The result of an earlier run may lie among the inputs.
        sources = [source for source in sources if not is_same_entry(source.path, output)]
        if len(sources) > 1 and format_to_write(output) is PDF:
            sources = [_as_book(sources, output)]
        if len(sources) > 1 or not (sources[0].planes or sources[0].others):
            raise ValueError(f"Several inputs cannot all go to {output}; give a folder for -o.")
    if ending not in (None, extension(output)):
        raise ValueError(
            f"--format {ending} contradicts {output.name}; leave it out, or give a folder for -o."
        )
    return [Task(source, output) for source in sources]


def _check(tasks: Sequence[Task]) -> None:
    taken: dict[str, InputFile] = {}
    inputs = {
        identity(path): source for source, _ in tasks for path in (source.path, *source.others)
    }
    for source, target in tasks:
        name = identity(target)
        if (first := taken.setdefault(name, source)) is not source:
            hint = _FIRST_PART * (bool(first.planes) != bool(source.planes))
            raise ValueError(
                f"{first.path} and {source.path} would both become {target}; run them separately, "
                f"or rename one. {hint}To go on with a batch, pass --skip-existing."
            )
        if name in inputs and (name != identity(source.path) or source.planes):
            raise ValueError(
                f"The result of {source.path} would replace the input {target}; choose another "
                "folder for -o."
            )
        real = os.path.realpath(source.path)
        if lies_in(target, real) or (not target.is_symlink() and lies_in(real, target)):
            raise ValueError(
                f"{source.path} and {target} lie inside one another; choose another place for -o."
            )


def plan_tasks(
    sources: Sequence[InputFile],
    output: Path,
    ending: str | None,
    resume: bool,
    named_inputs: Sequence[Path] = (),
    binarizes: bool = False,
) -> list[Task]:
    if ending is not None and (ending := f".{ending.lower().lstrip('.')}") not in EXTENSIONS:
        raise ValueError(f"--format got {ending!r}; give one of {', '.join(EXTENSIONS)}.")
    if extension(output) and (not output.is_dir() or extension(output).endswith(".zarr")):
        tasks = _to_file(sources, output, ending)
    elif output.is_file() or (
        output.suffix[1:].isalpha() and len(sources) == 1 and not output.is_dir()
    ):
        raise ValueError(
            f"{output} is no folder, and its extension is not one of {', '.join(EXTENSIONS)}."
        )
    else:
        tasks = _in_folder(sources, output, ending, resume, binarizes)
    _check(tasks)
    for source, target in tasks:
        for path in map(os.path.realpath, named_inputs):
            if is_same_entry(target, path) or lies_in(target, path) or lies_in(path, target):
                raise ValueError(
                    f"The result of {source.path} would replace the named input {path}; choose "
                    "another place for -o."
                )
    # In place, a link must be read before what it points to is replaced.
    return sorted(tasks, key=lambda task: -_links_to_follow(task.source.path))
