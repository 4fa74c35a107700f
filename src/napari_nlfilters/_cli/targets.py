"""Which input goes to which output. All of it is settled before anything is written."""

from __future__ import annotations

import glob
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .._io.formats import EXTENSIONS, extension, is_zarr


class Task(NamedTuple):
    source: Path
    target: Path


def _in_folder(folder: Path, recursive: bool, output: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if is_zarr(path) or (extension(path) and not path.is_dir()):
            yield path
        elif (
            recursive
            and path.is_dir()
            and not path.is_symlink()
            and path.resolve() != output.resolve()
        ):
            yield from _in_folder(path, recursive, output)


def _sources(inputs: Sequence[str], recursive: bool, output: Path) -> Iterator[tuple[Path, Path]]:
    """Each image, and its place below the output folder. A missing one is passed on as it is."""
    for given in inputs:
        path = Path(given).expanduser()
        matches = [] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
        for match in [m for m in matches if extension(m) or m.is_dir()] or [path]:
            if not match.is_dir() or is_zarr(match):
                yield match, Path(match.resolve().name if match.is_dir() else match.name)
                continue
            found = list(_in_folder(match, recursive, output))
            if not found and not matches:
                hint = "" if recursive else " Pass --recursive to look in its subfolders."
                raise ValueError(
                    f"{match} holds no image of a known kind ({', '.join(EXTENSIONS)}).{hint}"
                )
            yield from ((image, image.relative_to(match)) for image in found)


def _identity(path: Path) -> str:
    """Windows and macOS take names that differ in case or in Unicode form for one file."""
    return unicodedata.normalize("NFC", str(path.resolve())).casefold()


def plan(inputs: Sequence[str], output: Path, ending: str | None, recursive: bool) -> list[Task]:
    if ending is not None and (ending := f".{ending.lower().lstrip('.')}") not in EXTENSIONS:
        raise ValueError(f"--format got {ending!r}; give one of {', '.join(EXTENSIONS)}.")
    sources = list(
        {s.resolve(): (s, place) for s, place in _sources(inputs, recursive, output)}.values()
    )
    if extension(output) and (not output.is_dir() or extension(output).endswith(".zarr")):
        if len(sources) > 1:
            raise ValueError(
                f"{len(sources)} inputs cannot all go to {output}; give a folder for -o."
            )
        if ending not in (None, extension(output)):
            raise ValueError(
                f"--format {ending} contradicts {output.name}; leave it out, or give a folder "
                "for -o."
            )
        tasks = [Task(source, output) for source, _ in sources]
    elif output.is_file() or (
        output.suffix[1:].isalpha() and len(sources) == 1 and not output.is_dir()
    ):
        raise ValueError(
            f"{output} is no folder, and its extension is not one of {', '.join(EXTENSIONS)}."
        )
    else:
        tasks = []
        for source, place in sources:
            own = extension(place) or (".zarr" if source.is_dir() else ".tif")
            stem = place.name[: len(place.name) - len(extension(place))]
            name = place.name if extension(place) and ending is None else stem + (ending or own)
            tasks.append(Task(source, output / place.with_name(name)))

    taken: dict[str, Path] = {}
    inputs_by_identity = {_identity(task.source): task.source for task in tasks}
    for source, target in tasks:
        if (first := taken.setdefault(_identity(target), source)) is not source:
            raise ValueError(
                f"{first} and {source} would both become {target}; run them separately, or "
                "rename one."
            )
        if (other := inputs_by_identity.get(_identity(target), source)) is not source:
            raise ValueError(
                f"The result of {source} would replace the input {other}; choose another "
                "folder for -o."
            )
        if (
            target.resolve() in source.resolve().parents
            or source.resolve() in target.resolve().parents
        ):
            raise ValueError(
                f"{source} and {target} lie inside one another; choose another place for -o."
            )
    return tasks
