"""Saving pictures: first a plan, which refuses what cannot work, and then all files or none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType

from .._system import Snapshot, replacing_all
from .formats import EXTENSIONS, JPEG, PDF, ZARR, extension, format_to_write
from .keeping import WritePlan
from .limits import check_room
from .ngff.stores import is_zarr
from .picture import Picture
from .raw_metadata import Flavour


def place_beside(target: Path, number: int) -> Path:
    """Return where a further image goes, if the target's format holds only one."""
    cut = -len(extension(target))
    return target.with_name(f"{target.name[:cut]}_series{number}{target.name[cut:]}")


def _are_jpeg_frames(pictures: Sequence[Picture], target: Path) -> bool:
    return format_to_write(target) is JPEG and pictures[0].raw_metadata.has_jpeg_frames


def numbers_beside(pictures: Sequence[Picture], target: Path) -> list[int]:
    """Return which of the pictures get a file of their own, beside the target."""
    found = format_to_write(target)
    if (found and found.is_container) or _are_jpeg_frames(pictures, target):
        return []
    return [number for number, own in enumerate(pictures) if not own.is_aside][1:]


def _one_each(
    pictures: Sequence[Picture], target: Path, module: ModuleType
) -> dict[Path, WritePlan]:
    """The first goes to the target, and each other to a file beside it."""
    if _are_jpeg_frames(pictures, target):
        return {target: module.plan(*pictures)}
    plans: dict[Path, WritePlan] = {}
    beside = numbers_beside(pictures, target)
    for number, picture in enumerate(pictures):
        place = place_beside(target, number) if number in beside else target
        if not picture.is_aside:
            plans[place] = module.plan(picture)
    plans[target].lost.extend(
        f"its {p.name.lower() or 'thumbnail'}" for p in pictures if p.is_aside
    )
    return plans


def plan_files(
    pictures: Sequence[Picture],
    target: Path,
    compression: str | None = None,
    flavour: Flavour | None = None,
) -> dict[Path, WritePlan]:
    """What goes into which file. `flavour` is for a TIFF whose name does not ask for OME."""
    found = format_to_write(target)
    if found is None:
        raise ValueError(
            f"{target.name} has no known extension; use one of {', '.join(EXTENSIONS)}."
        )
    try:
        module = found.module(found.writer)
    except ImportError as error:
        raise ValueError(str(error)) from error
    if found.is_container:
        return {target: module.plan(pictures, target, compression, flavour)}
    return _one_each(pictures, target, module)


def export_warnings(pictures: Sequence[Picture]) -> list[str]:
    """Return what to know if these pictures, which may be a PDF's scans, are saved as images."""
    is_from_pdf = any(picture.raw_metadata.pdf for picture in pictures)
    return PDF.module(PDF.writer).warnings_on_export(pictures) if is_from_pdf else []


def plan_copy(source: Path, target: Path) -> dict[Path, WritePlan]:
    def write(draft: Path) -> None:
        shutil.copyfile(source, draft)

    return {target: WritePlan(write, [], source.stat().st_size)}


def plan_in_place(pictures: Sequence[Picture], compression: str | None) -> dict[Path, WritePlan]:
    """For the pictures of a set of files."""
    from .tiff import writing as tiff

    return tiff.plan_members(pictures, compression)


def _check_complete(draft: Path, plan: WritePlan, target: Path) -> None:
    is_complete = is_zarr(draft) if draft.is_dir() else draft.stat().st_size >= max(plan.size, 1)
    if not is_complete:
        raise OSError(f"{target} was written only in part, so nothing was replaced; try again.")


def write_files(
    plans: Mapping[Path, WritePlan],
    overwrite: bool,
    inputs: Snapshot | None = None,
    check: Callable[[], None] = lambda: None,
) -> list[str]:
    """Write all files or none, and return what could not be kept.

    Nothing is replaced if the `inputs`, which the plans read from, have changed meanwhile,
    or if `check` raises an error once the drafts are written.
    """
    targets = list(plans)
    for target in targets:
        if os.path.lexists(target) and not overwrite:
            raise FileExistsError(f"{target} exists; pass --overwrite to replace it.")
        if target.is_dir() and not target.is_symlink() and format_to_write(target) is not ZARR:
            raise FileExistsError(f"{target} is a folder, so it is not replaced by a file.")
    check_room(sum(plan.size for plan in plans.values()), targets[0])
    if not os.path.isdir(targets[0].parent):
        targets[0].parent.mkdir(parents=True, exist_ok=True)
    with replacing_all(targets, format_to_write(targets[0]) is ZARR) as drafts:
        for draft, (target, plan) in zip(drafts, plans.items(), strict=True):
            try:
                plan.write(draft.absolute())  # A cluster's workers have other working folders.
            except Exception as error:  # A library's message may name the draft.
                if draft.name not in str(error):
                    raise
                cause = str(error).replace(str(draft.absolute()), target.name)
                raise OSError(f"{target} could not be written ({cause}).") from error
            finally:
                if inputs is not None and (name := inputs.changed()):
                    raise OSError(
                        f"{name} was changed or replaced while it was read, so nothing was "
                        "written; try again once it is complete."
                    )
        for draft, (target, plan) in zip(drafts, plans.items(), strict=True):
            _check_complete(draft, plan, target)
        check()
        for target in () if overwrite else filter(os.path.lexists, targets):
            raise FileExistsError(f"{target} appeared meanwhile; pass --overwrite to replace it.")
    return list(dict.fromkeys(name for plan in plans.values() for name in plan.lost))
