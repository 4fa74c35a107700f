"""Between the record of a file with several images or pages, and that of each of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from .._engine import Arguments, ImageSpec, Remark, warning
from .._io import Pages
from .binding import essentials
from .planes import Planes
from .records import Record
from .steps import AUTOMATIC, IMAGE_AXES, IMAGE_COUNT, IMAGES, MEASURED, without_measured

_Numbers: TypeAlias = Sequence[int]


def step_for_image(step: Arguments, spec: ImageSpec, remarks: list[Remark]) -> Arguments | None:
    """Return the step for one image of a file, or None if it is for others."""
    own = {key: value for key, value in step.items() if key not in (IMAGES, IMAGE_COUNT, AUTOMATIC)}
    if IMAGES not in step:
        return own
    if (count := step.get(IMAGE_COUNT, spec.image_count)) != spec.image_count:
        text = f"The recipe has steps for each of {count} images, and those of the first are used."
        remarks.append(warning(f"{text} To repeat it, run it on the whole of its own source."))
        return own if 0 in step[IMAGES] else None
    chosen = [number for number in spec.images if number in step[IMAGES]]
    if len(chosen) == len(spec.images):
        return own
    if "planes" in own and chosen:  # The image is a stack of pages.
        chosen = Planes.parse(own["planes"]).among(chosen)
    return own | {"planes": chosen} if chosen else None


def _for_all(versions: Sequence[Arguments]) -> Arguments | None:
    """Return one step that gives each image what its own version gave, if there is one.

    A value that the step has found for itself is found again. A seed is not.
    """
    if any(own.get(MEASURED) for own in versions) and versions.count(versions[0]) < len(versions):
        versions = [*map(without_measured, versions)]
    automatic = {name for own in versions for name in own.get(AUTOMATIC, ())} - {"seed"}
    is_counted = any(IMAGE_AXES in essentials(own) for own in versions)
    spare = automatic | {AUTOMATIC} | (set() if is_counted else {IMAGE_AXES})
    keys = dict.fromkeys(key for own in versions for key in own)
    differing = {k for k in keys if any(own.get(k) != versions[0].get(k) for own in versions)}
    if differing - spare:
        return None
    return {key: value for key, value in versions[0].items() if key not in {*differing, AUTOMATIC}}


def _for_each(versions: Sequence[tuple[_Numbers, Arguments]], count: int) -> list[Arguments]:
    found: list[tuple[Arguments, list[int]]] = []
    for numbers, version in versions:
        step = {k: v for k, v in version.items() if k not in (AUTOMATIC, IMAGES, IMAGE_COUNT)}
        if (same := next((own for own in found if own[0] == step), None)) is None:
            found.append(same := (step, []))
        same[1].extend(n for n in numbers if n in version.get(IMAGES, numbers))
    return [step | {IMAGES: sorted(own), IMAGE_COUNT: count} for step, own in found if own]


def record_for_file(images: Sequence[tuple[Pages, Record]]) -> Record:
    """Return one record that gives each of these images what its own record gives."""
    if all(record == images[0][1] for _, record in images):
        shared = [{k: v for k, v in own.items() if k != AUTOMATIC} for own in images[0][1].steps]
        return replace(images[0][1], steps=shared)
    whole, lists = Record(version=None), []
    first = min(number for place, _ in images for number in place.numbers)
    for place, record in images:
        own = record.with_names_apart(whole)
        whole = whole.followed_by(replace(own, steps=()))
        # A PDF's first page may have no scan, but other files are given the steps of number 0.
        lists.append(({*place.numbers, *[0] * (first in place.numbers)}, own.steps))
    steps: list[Arguments] = []
    for position in range(max(len(own) for _, own in lists)):
        versions = [(sorted(numbers), own[position]) for numbers, own in lists if own[position:]]
        step = _for_all([own for _, own in versions]) if len(versions) == len(lists) else None
        steps += _for_each(versions, images[0][0].total) if step is None else [step]
    return replace(whole, steps=steps, runs=images[0][1].runs)
