"""How a file was made, compared with what a batch is asked to do. It is decided here alone."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._catalogue import find_operation
from .._declaring import SOURCE, OneAxis
from .._engine import Arguments
from .._io import JPEG, Document, Picture, extension, format_to_write, read_document
from .._recipes import (
    IMAGE_AXES,
    Record,
    Run,
    arguments_of,
    axis_letter,
    enabled,
    essentials,
    file_record,
    filtered_letters,
    input_names,
    plain,
    unused_name,
    with_inputs_renamed,
)
from .._system import listed
from ..recipe import Recipe
from .settings import Settings
from .sources import InputFile

#: A source is known by so many blocks of each of so many of its files, and by all their sizes.
_BLOCK_BYTES, _BLOCKS, _FILES = 2**16, 64, 16
_WITHOUT_RECORD = ".npy", ".bmp"
_AUTOMATIC = "automatic"
_WORDS = {
    "steps": "other steps or settings",
    "inputs": "another second image",
    "axes": "other axes",
    "dtype": "another sample type",
    "series": "another series",
    "compression": "another compression",
    "source": "a source that has changed since",
}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _source_digest(source: InputFile) -> str:
    """It reads at most 4 MiB of a file, so that going on with a batch stays quick."""
    files = [source.path, *source.others]
    if source.path.is_dir():
        files = sorted(path for path in source.path.rglob("*") if path.is_file())
    sizes = [path.stat().st_size for path in files]
    digest, step = hashlib.sha256(repr(sizes).encode()), len(files) // _FILES + 1
    for path, size in zip(files[::step], sizes[::step], strict=True):
        with path.open("rb") as file:
            for start in range(0, size, max(size // _BLOCKS, _BLOCK_BYTES)):
                file.seek(start)
                digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()[:16]


def run_of(settings: Settings, source: InputFile | None) -> Run:
    """Return all that decides a result. Its steps are as they were asked for, and not as found."""
    recipe, inputs = settings.recipe, settings.inputs.items()
    checksums = {name: x.record.get("sha256") or x.record["pixels_sha256"] for name, x in inputs}
    entries = {
        "steps": _AUTOMATIC if recipe is None else _digest([*map(essentials, enabled(recipe))]),
        "choice": _AUTOMATIC if recipe is None or settings.is_fitted else None,
        "inputs": _digest(checksums) if checksums else None,
        "axes": settings.axes and settings.axes.upper(),
        "dtype": settings.dtype,
        "series": settings.series,
        "compression": settings.compression,
        "source": source and _source_digest(source),
    }
    return {name: str(value) for name, value in entries.items() if value is not None}


def _main_steps(steps: Sequence[Arguments]) -> list[Arguments]:
    """The option --dtype adds conversions to the record."""
    return [step for step in enabled(steps) if not find_operation(step["op"]).is_preparatory]


def _could_give(step: Arguments, recorded: Arguments) -> bool:
    """A record has values in place of the automatic ones, and counts its axes in its own way."""
    if any(recorded.get(key) != step.get(key) for key in ("op", "channels", "planes")):
        return False
    operation, letters = find_operation(step["op"]), str(recorded.get(IMAGE_AXES, ""))
    spanned = [filtered_letters(own, own.get(IMAGE_AXES, letters)) for own in (step, recorded)]
    given = {name: plain(value) for name, value in operation.defaults.items()} | arguments_of(step)

    def is_same(name: str) -> bool:
        own, theirs = given[name], recorded.get(name, given[name])
        if own is not None and name in operation.names_of(OneAxis):
            return axis_letter(own, step.get(IMAGE_AXES, letters)) == axis_letter(theirs, letters)
        return own is None or own == theirs

    return (not letters or spanned[0] == spanned[1]) and all(map(is_same, operation.defaults))


def _differences_in_steps(record: Record, settings: Settings) -> list[str]:
    """For a record that names no run, as one from napari or from an earlier version."""
    wanted, recorded = _main_steps(settings.steps), _main_steps(record.steps)
    recorded = recorded[max(len(recorded) - len(wanted), 0) :]
    if not wanted or len(recorded) != len(wanted) or not all(map(_could_give, wanted, recorded)):
        return ["steps"]
    found = [
        "inputs"
        for name, own in settings.inputs.items()
        if not own.is_as_recorded(record.inputs.get(name, {}))
    ]
    last = [own[-1].get("dtype") for own in (record.steps, settings.steps)]
    return found + ["dtype"] * (last[0] != (settings.dtype or last[1]))


def _is_its_own(record: Record, settings: Settings) -> bool:
    """Return whether the batch was given the record itself for its recipe."""
    is_recorded = all(IMAGE_AXES in step for step in settings.steps)
    is_plain = not (settings.axes or settings.dtype)
    return is_recorded and is_plain and settings.recipe == Recipe(record.steps)


def _differences(recorded: Run, run: Run) -> list[str]:
    """A run without a source is one in place, where that is gone."""
    names = (name for name in _WORDS if name != "source" or name in run)
    return [name for name in names if recorded.get(name) != run.get(name)]


def record_in(recipe: str | None) -> Record | None:
    if recipe is None:
        return None
    try:
        loaded = Recipe.from_json(recipe)
    except ValueError:
        return Record(incomplete=["The source's own record could not be read."])
    return Record.from_entries(loaded.steps, loaded.to_dict())


def doubt_about(result: Path, settings: Settings, source: InputFile | None) -> str:
    """Return why a file that exists may not be this batch's result of the source, or nothing."""
    if extension(result) in _WITHOUT_RECORD:
        return ""
    try:
        document = read_document(result)
    except (OSError, ValueError) as error:
        return f"the result that exists cannot be read: {error}"
    if document.damage:
        return f"the result that exists is damaged ({document.damage}); replace it"
    if (record := record_in(document.recipe)) is None:
        advice = "" if source else "; to filter it in place, pass --overwrite"
        return f"the file that exists records no steps{advice}"
    found = _differences_in_steps(record, settings)
    if record.runs:
        found = _differences(record.runs[-1], run_of(settings, source))
        if _is_its_own(record, settings):
            found = [name for name in found if name not in ("steps", "axes", "dtype")]
    words = listed([_WORDS[name] for name in dict.fromkeys(found)])
    return f"the result that exists was made with {words}" if found else ""


def repetition_in(document: Document, settings: Settings) -> tuple[bool, bool]:
    """Return whether a source has had these steps, and whether it was with these inputs too."""
    if (record := record_in(document.recipe)) is None:
        return False, False
    run = run_of(settings, None)
    found = [_differences(earlier, run) for earlier in record.runs]
    found += [[] for earlier in record.runs if "choice" in earlier and "choice" in run]
    if not record.runs or _is_its_own(record, settings):
        found.append(_differences_in_steps(record, settings))
    alike = [own for own in found if not {"steps", "axes"} & {*own}]
    return bool(alike), any("inputs" not in own for own in alike)


def repeated_operations(document: Document, steps: Sequence[Arguments]) -> list[str]:
    """Return the titles of the operations that the source has had already."""
    record = record_in(document.recipe) or Record()
    earlier = {step["op"] for step in _main_steps(record.steps)}
    names = dict.fromkeys(step["op"] for step in _main_steps(steps) if step["op"] in earlier)
    return [find_operation(name).title for name in names]


def continued(picture: Picture, own: Record, source: InputFile, run: Run) -> Record:
    """Return the record of a picture's result, after the steps that made the picture itself."""
    if (earlier := record_in(picture.recipe)) is None:
        return replace(own, runs=[run])
    if earlier.steps and SOURCE in input_names(own.steps):  # That name now means the raw image.
        name = unused_name("before", [*own.inputs, *input_names(own.steps)])
        steps = [with_inputs_renamed(step, {SOURCE: name}) for step in own.steps]
        own = replace(own, steps=steps, inputs={**own.inputs, name: file_record(source.path)})
    was_lossy = earlier.runs and earlier.runs[-1].get("compression") == "jpeg"
    if was_lossy or format_to_write(source.path) is JPEG:
        earlier = earlier.lacking(f"After step {len(earlier.steps)}, it was stored as JPEG.")
    if source.planes and not source.is_book:
        earlier = earlier.lacking("It was joined from results, and these steps are the first's.")
    return replace(earlier.followed_by(own), runs=[*earlier.runs, run])
