"""The record of how a layer was made, which is kept in its metadata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from napari.layers import Layer

from ..._declaring import SOURCE, Reference
from ..._engine import Arguments, Progress, Remark, to_pending, warnings_in
from ..._io import read_document
from ..._kernels import Array
from ..._recipes import (
    InputRecord,
    Record,
    file_record,
    pixel_checksum,
    references_of,
    unused_name,
    with_frame_counts,
)
from ...recipe import Recipe
from ..sources.fingerprints import fingerprint
from ..sources.origin import ORIGIN, array_shape, from_entry, origin_of, stamp_of
from ..sources.source import RECORD, Source

PARTIAL = "A step changed only a plane or a region of the image."
_CHANGED_AFTER = "Something other than these steps changed the data after step {}."
_CHANGED_BEFORE = "Something changed the data after it was opened, and before the first step."
_RESIDUAL = "The steps started from the difference between two layers."


class History(NamedTuple):
    """All that a layer has been through since the raw data."""

    record: Record
    #: The fingerprint of the raw data. It is empty if that was never in the viewer.
    root: str


def record_of(recipe: Recipe) -> Record:
    return Record.from_entries(recipe.steps, recipe.to_dict())


def _stored(metadata: Mapping[str, Any]) -> Record:
    own, found = metadata.get(RECORD, {}), Record(version=None)
    for entry in (own.get("earlier", {}), own):
        if "recipe" in entry:
            found = found.followed_by(record_of(Recipe.from_dict(entry["recipe"])))
    return found


def history_of(metadata: Mapping[str, Any], data: Array) -> History:
    """Return the history of a layer with this metadata and data. It may read all of the data."""
    entry, record, now = metadata.get(RECORD, {}), _stored(metadata), fingerprint(data)
    if "recipe" in entry:
        is_changed = entry.get("fingerprint", now) != now
        changed = [_CHANGED_AFTER.format(len(record.steps))] if is_changed else []
        return History(record.lacking(*changed), entry.get("root", ""))
    if "minus" in entry:
        return History(record.lacking(_RESIDUAL), now)
    origin = from_entry(metadata.get(ORIGIN), tuple(data.shape))
    is_changed = ORIGIN in metadata and (origin is None or (origin.fingerprint or now) != now)
    return History(record.lacking(_CHANGED_BEFORE) if is_changed else record, now)


def _file_of(source: Source, progress: Progress | None) -> InputRecord | None:
    """Return the record of the layer's file, if the layer holds just what that holds."""
    origin = source.origin
    if origin is None or stamp_of(origin.path) != origin.stamp or not origin.stamp:
        return None
    if not origin.is_foreign and origin.fingerprint != fingerprint(source.image.source):
        return None
    with suppress(OSError, ValueError):
        document = read_document(Path(origin.path))
        checksum = partial(pixel_checksum, progress=progress)
        stored = to_pending(document.pictures[0].data)
        if not origin.is_foreign or checksum(stored) == checksum(source.image):
            return file_record(Path(origin.path), document.files)
    return None


def _is_from_raw_file(other: Source, source: Source, history: History) -> bool:
    own, theirs = source.origin, other.origin
    if own is None or theirs is None or own.channel is None or not history.root:
        return False
    return (own.path, own.stamp, own.series) == (theirs.path, theirs.stamp, theirs.series)


def extended(
    source: Source,
    steps: Sequence[Arguments],
    inputs: Mapping[Any, Source],
    remarks: Sequence[Remark],
    progress: Progress | None = None,
    frames: Mapping[str, int] | None = None,
) -> History:
    """Return the source's history with these recorded steps after it, and with their warnings."""
    history = history_of(source.metadata, source.image.source)
    entries: dict[str, InputRecord] = {}
    counts = with_frame_counts({}, frames or {})

    def as_recorded(reference: Reference) -> Reference:
        """The name "source" must mean the raw data, however many layers lie between."""
        other = inputs.get(reference) or inputs.get(reference.name) or source
        within = None if other.spec.channel else reference.channel
        if fingerprint(other.image.source) == history.root:
            return Reference(SOURCE, within)
        entry = other.file.record if other.file else _file_of(other, progress)
        if entry is not None and other.spec.channel and _is_from_raw_file(other, source, history):
            return Reference(SOURCE, other.spec.channel[0])
        if entry is None:
            entry = {"layer": other.name} if other.name else {}
            entry = {**entry, "pixels_sha256": pixel_checksum(other.image, progress)}
            reference = reference._replace(channel=within)
        entry = {**entry, **counts.get(reference.name, {})}
        name = "other" if reference.name == SOURCE else reference.name
        name = name if entries.get(name, entry) == entry else unused_name(name, entries)
        entries[name] = entry
        return reference._replace(name=name)

    used = [step for step in steps if step.get("enabled", True)]
    references = dict.fromkeys(own for step in used for own in references_of(step).values())
    renamed = {reference: as_recorded(reference) for reference in references}
    steps = [
        step | {key: renamed.get(own, own).to_dict() for key, own in references_of(step).items()}
        for step in steps
    ]
    own = Record(steps, entries, warnings=warnings_in(remarks))
    return history._replace(record=history.record.followed_by(own))


def entry_for(history: History, own_steps: int, is_partial: bool) -> dict[str, Any]:
    """Return a history as a layer's metadata holds it. The last steps are the layer's own."""
    record = history.record
    earlier, own = (
        record.steps[: len(record.steps) - own_steps],
        record.steps[len(record.steps) - own_steps :],
    )

    def part(steps: Sequence[Arguments]) -> dict[str, Any]:
        names = replace(record, steps=steps).needed_inputs
        inputs = {name: record.inputs[name] for name in names if name in record.inputs}
        return replace(record, steps=steps, inputs=inputs).to_dict()

    entry = {"recipe": part(own), "partial": is_partial, "root": history.root}
    if earlier:
        entry["earlier"] = {"recipe": part(earlier), "partial": PARTIAL in record.incomplete}
    return entry


def recorded_recipe(layer: Layer) -> Recipe | None:
    """Return the steps from the layer's source layer."""
    entry = layer.metadata.get(RECORD, {})
    return Recipe.from_dict(entry["recipe"]) if "recipe" in entry else None


def known_recipe(layer: Layer) -> Recipe:
    """Return all steps since the raw data. For another reader's layer, its file has them."""
    origin = origin_of(layer) if RECORD not in layer.metadata else None
    header = origin.header if origin and origin.is_foreign else None
    with suppress(ValueError):  # A later version may have written it.
        if header and header.recipe:
            return Recipe.from_json(header.recipe)
    record, shape = _stored(layer.metadata), array_shape(layer)
    if tuple(layer.metadata.get(RECORD, {}).get("shape", shape)) != shape:
        record = record.lacking(_CHANGED_AFTER.format(len(record.steps)))
    return Recipe.from_dict(record.to_dict())
