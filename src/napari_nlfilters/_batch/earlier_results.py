"""How a file was made, compared with what a batch is asked to do. It is decided here alone."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._catalogue import find_operation
from .._declaring import SOURCE, OneAxis
from .._engine import Arguments
from .._io import (
    GIF,
    JPEG,
    Document,
    Picture,
    extension,
    format_to_write,
    place_beside,
    read_document,
)
from .._recipes import (
    IMAGE_AXES,
    Record,
    Run,
    arguments_of,
    axis_letter,
    enabled,
    end_in_two_levels,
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
from .targets import Task, identity

#: A source is known by so many blocks of each of so many of its files, and by all their sizes.
_BLOCK_BYTES, _BLOCKS, _FILES = 2**16, 64, 16
#: Programs store measured intervals, which vary a little.
_SAME_SPACING = 0.02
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
        return own is None or own == theirs or name == "axes"  # They are compared by their letters.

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


def _recipes_in(document: Document) -> list[str | None]:
    return [*dict.fromkeys(own.recipe for own in document.pictures if not own.is_aside)]


def doubt_about(result: Path, settings: Settings, source: InputFile | None) -> str:
    """Return why a file that exists may not be this batch's result of the source, or nothing."""
    if extension(result) in _WITHOUT_RECORD:
        return ""
    try:
        document = read_document(result)
    except (OSError, ValueError):
        return "the result that exists cannot be read; delete it, and run the batch again"
    if document.damage:
        return f"the result that exists is damaged ({document.damage}); replace it"
    if (record := record_in(document.recipe)) is None:
        advice = "" if source else "; to filter it in place, pass --overwrite"
        return f"the file that exists records no steps{advice}"
    if None in _recipes_in(document):
        return "the result that exists has images or pages that record no steps"
    found = _differences_in_steps(record, settings)
    if record.runs:
        numbers = re.findall(r"\d+", record.runs[-1].get("beside", "")) if source else []
        others = [place_beside(result, int(number)) for number in numbers]
        if lost := listed([path.name for path in others if not path.exists()]):
            return f"its results lack {lost}; delete the others, and run the batch again"
        found = _differences(record.runs[-1], run_of(settings, source))
        if _is_its_own(record, settings):
            found = [name for name in found if name not in ("steps", "axes", "dtype")]
    return f"the result that exists was made with {in_words(found)}" if found else ""


def _repetition_in(record: Record, settings: Settings) -> list[str] | None:
    run = run_of(settings, None)
    found = [_differences(earlier, run) for earlier in record.runs]
    found += [[] for earlier in record.runs if "choice" in earlier and "choice" in run]
    if not record.runs or _is_its_own(record, settings):
        found.append(_differences_in_steps(record, settings))
    return min((own for own in found if not {"steps", "axes"} & {*own}), key=len, default=None)


def repetitions_in(document: Document, settings: Settings) -> list[list[str] | None]:
    """For each record of a source: None if it lacks these steps, and else what differed then."""
    return [_repetition_in(record_in(text) or Record(), settings) for text in _recipes_in(document)]


def in_words(differences: Sequence[str]) -> str:
    return listed([_WORDS[name] for name in dict.fromkeys(differences)])


def with_joined_records(document: Document, paths: Sequence[Path]) -> Document:
    """Return a stack of numbered files with what their records say. It has the first one's."""
    first, records, uneven = document.pictures[0].spacing, [], []
    for member in map(read_document, paths):
        records.append(record_in(member.recipe))
        for axis, own in member.pictures[0].spacing.items():
            size, unit = first.get(axis, own)
            if unit != own.unit or not math.isclose(size, own.size, rel_tol=_SAME_SPACING):
                uneven.append(axis.lower())
    if uneven:
        text = f"Its files differ in their spacing along {listed([*dict.fromkeys(uneven)])}."
        advice = "The result states that of the first. Check that they belong together."
        document = replace(document, warnings=[*document.warnings, f"{text} {advice}"])
    if not (made := [record for record in records if record is not None]):
        return document
    record = made[0].lacking("It was joined from results, and these steps are those of one.")
    names = {record and str([step["op"] for step in record.steps]) for record in records}
    doubts = ["Its files have not all been through the same steps."] * (len(names) > 1)
    pictures = [
        replace(own, recipe=replace(record, runs=()).to_json()) for own in document.pictures
    ]
    return replace(document, pictures=pictures, warnings=[*document.warnings, *doubts])


def with_recorded_axes(settings: Settings, source: InputFile) -> tuple[Settings, list[str]]:
    """Return the settings with the names that a recipe's own source was given, and any warning."""
    runs = settings.recipe.to_dict().get("runs") if settings.recipe is not None else None
    if settings.axes or not runs or not (letters := runs[0].get("renamed")):
        return settings, []
    if runs[0].get("source") == _source_digest(source):
        return replace(settings, axes=letters), []
    text = f"The recipe was made on a file whose axes were renamed {letters}."
    return settings, [f"{text} If this file needs that too, name them with --axes."]


def repeated_operations(document: Document, steps: Sequence[Arguments]) -> list[str]:
    """Return the titles of the operations that the source has had already."""
    record = record_in(document.recipe) or Record()
    earlier = {step["op"] for step in _main_steps(record.steps)}
    names = dict.fromkeys(step["op"] for step in _main_steps(steps) if step["op"] in earlier)
    return [find_operation(name).title for name in names]


def _change_by_storing(
    picture: Picture, path: Path, earlier: Sequence[Arguments], later: Sequence[Arguments]
) -> str:
    """Return how a stored result may differ from what its steps would pass on in one run."""
    stored, bits = format_to_write(path), picture.storage.bits
    if picture.palette is not None:
        return "it was kept to the colours of a palette"
    if bits and picture.dtype != bool:
        return f"it was stored with {bits} bits"
    if stored and (stored in (GIF, JPEG) or not picture.is_as_made):
        return f"it was stored as {stored.name}, which can change or turn it"
    had_colors = any("S" in step.get(IMAGE_AXES, "") for step in earlier[-1:])
    if had_colors and "S" not in picture.axes and not end_in_two_levels([*earlier, *later]):
        return "its colours were stored as one grey"
    return ""


def continued(picture: Picture, own: Record, task: Task, run: Run) -> Record:
    """Return the record of a picture's result, after the steps that made the picture itself."""
    if (earlier := record_in(picture.recipe)) is None:
        return replace(own, runs=[run])
    source, done = task.source, f"After step {len(earlier.steps)}"
    if earlier.steps and SOURCE in input_names(own.steps):  # That name now means the raw image.
        name = unused_name("before", [*own.inputs, *input_names(own.steps)])
        steps = [with_inputs_renamed(step, {SOURCE: name}) for step in own.steps]
        own = replace(own, steps=steps, inputs={**own.inputs, name: file_record(source.path)})
        if identity(task.target) == identity(source.path):
            earlier = earlier.lacking(f"{done}, it is the input {name!r}, which was not kept.")
    if change := _change_by_storing(picture, source.path, earlier.steps, own.steps):
        earlier = earlier.lacking(f"{done}, {change}.")
    if "renamed" in run:
        earlier = earlier.lacking(f"{done}, its axes were renamed {run['renamed']}.")
    return replace(earlier.followed_by(own), runs=[*earlier.runs, run])
