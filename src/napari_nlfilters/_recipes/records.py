"""What a result says about how it was made."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from .. import __version__
from .._declaring import SOURCE
from .._engine import Arguments, Pending, Progress, Remark, warning
from .._io import slabs
from .steps import FITTED_ON, NEWER_KEYS, enabled, input_names, unused_name, with_inputs_renamed

#: What is known of a named input: its ``file`` and that file's ``sha256``, or else the
#: ``pixels_sha256`` of its samples and perhaps the name of its ``layer``.
InputRecord = Mapping[str, str]
#: In the record of an input, how many of its frames were averaged.
FRAMES = "frames"
#: What one batch was asked to do with a file. Steps and images are given by their checksums.
Run = Mapping[str, str]


@dataclass(frozen=True)
class Record:
    steps: Sequence[Arguments] = ()
    inputs: Mapping[str, InputRecord] = field(default_factory=dict)
    #: Why the steps alone do not give the result, in whole sentences.
    incomplete: Sequence[str] = ()
    #: That of the package which ran the steps. It is None if they have not been run.
    version: str | None = __version__
    #: Why the result may be wrong, as the steps said when they ran.
    warnings: Sequence[str] = ()
    #: Those that made a result, if only batches did.
    runs: Sequence[Run] = ()

    @classmethod
    def from_entries(cls, steps: Sequence[Arguments], document: Mapping[str, Any]) -> Record:
        """Check the entries of a recipe other than its format and its steps."""
        version, inputs = document.get("version"), document.get("inputs", {})
        incomplete, warnings = document.get("incomplete", []), document.get("warnings", [])
        if not isinstance(version, str | None):
            raise ValueError(f'"version" is {version!r}; it should be text such as "0.2.0".')
        for name, own in (("incomplete", incomplete), ("warnings", warnings)):
            if not isinstance(own, list) or not all(isinstance(text, str) for text in own):
                raise ValueError(f'"{name}" is {own!r}; it should be a list of sentences.')
        if not isinstance(inputs, Mapping) or not all(map(_is_input_record, inputs.values())):
            raise ValueError(
                f'"inputs" is {inputs!r}; it should look like {{"dark": {{"file": "dark.tif"}}}}.'
            )
        runs = document.get("runs", [])
        if not isinstance(runs, list) or not all(map(_is_input_record, runs)):
            raise ValueError(f'"runs" is {runs!r}; leave it out, or as a result has it.')
        named = {str(name).lower(): dict(own) for name, own in inputs.items()}
        return cls(steps, named, incomplete, version, warnings, runs)

    def to_dict(self) -> dict[str, Any]:
        entries = {
            "version": self.version,
            "incomplete": list(dict.fromkeys(self.incomplete)),
            "warnings": list(dict.fromkeys(self.warnings)),
            "inputs": {name: dict(own) for name, own in self.inputs.items()},
            "runs": [*map(dict, self.runs)],
        }
        given = {key: value for key, value in entries.items() if value}
        is_new = self.warnings or self.runs or any(NEWER_KEYS & step.keys() for step in self.steps)
        number = 4 if any(FITTED_ON in step for step in self.steps) else 3 if is_new else 2
        return {"format": number, **given, "steps": list(self.steps)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    def lacking(self, *reasons: str) -> Record:
        return replace(self, incomplete=[*self.incomplete, *reasons])

    def with_names_apart(self, other: Record) -> Record:
        """Return this record, with new names for its inputs that the other has for other images."""
        names: dict[str, str] = {}
        taken = [SOURCE, *other.inputs, *input_names(other.steps)]
        for name, own in self.inputs.items():
            same = [key for key, known in other.inputs.items() if known == own]
            if name in same or name not in taken:
                names[name] = name
            else:
                names[name] = (
                    same[0] if same else unused_name(name, [*taken, *self.inputs, *names.values()])
                )
        steps = [with_inputs_renamed(step, names) for step in self.steps]
        return replace(self, steps=steps, inputs={names[k]: v for k, v in self.inputs.items()})

    def followed_by(self, later: Record) -> Record:
        later = later.with_names_apart(self)
        return Record(
            [*self.steps, *later.steps],
            {**self.inputs, **later.inputs},
            [*self.incomplete, *later.incomplete],
            later.version or self.version,
            [*self.warnings, *later.warnings],
        )

    @property
    def needed_inputs(self) -> list[str]:
        return [name for name in input_names(enabled(self.steps)) if name != SOURCE]


def gaps_of(incomplete: Iterable[str]) -> list[Remark]:
    """Return the warnings for one who runs a recipe that is incomplete for these reasons."""
    return [warning(f"The recipe is incomplete. {reason}") for reason in incomplete]


def with_frame_counts(
    inputs: Mapping[str, InputRecord], frames: Mapping[str, int]
) -> dict[str, InputRecord]:
    """`frames` is that of a `Plan`. Earlier releases take only text in an input's record."""
    counts = {name: {**inputs.get(name, {}), FRAMES: str(count)} for name, count in frames.items()}
    return {**inputs, **counts}


def _is_input_record(entry: object) -> bool:
    return isinstance(entry, Mapping) and all(isinstance(value, str) for value in entry.values())


def pixel_checksum(image: Pending, progress: Progress | None = None) -> str:
    """Return the SHA-256 of the samples, little-endian and in C order."""
    digest = hashlib.sha256()
    for slab in slabs(image) if 0 not in image.shape else ():
        digest.update(slab.astype(slab.dtype.newbyteorder("<"), order="C", copy=False).data)
        if progress is not None:
            progress(0, 0)
    return digest.hexdigest()


@lru_cache(maxsize=64)
def _checksum_of_files(root: Path, files: tuple[tuple[Path, int, int], ...]) -> str:
    digest = hashlib.sha256()
    for path, _, _ in files:
        if root.is_dir():
            digest.update(path.relative_to(root).as_posix().encode(errors="replace"))
        with path.open("rb") as file:
            while chunk := file.read(2**22):
                digest.update(chunk)
    return digest.hexdigest()


def file_record(path: Path, parts: Iterable[Path] = ()) -> dict[str, str]:
    """Return a file's name and checksum. That of a folder or a set covers all its `parts`."""
    path = Path(os.path.abspath(path))
    files = (
        sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [*parts] or [path]
    )
    stamped = tuple((file, (stat := file.stat()).st_mtime_ns, stat.st_size) for file in files)
    return {"file": path.name, "sha256": _checksum_of_files(path, stamped)}
