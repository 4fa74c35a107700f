"""Filtering a file from Python, as the command does."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike

from ._batch import InputFile, Settings, plan_tasks, read_inputs, run_task, with_sets
from ._declaring import BACKENDS, Choice, Number, SampleType
from ._engine import Backend, ImageLike, Progress, log_remarks, note, warning
from ._io import COMPRESSIONS, zarr_settled
from ._system import recover, reworded
from .recipe import Recipe

__all__ = ["filter_file"]

#: The command's options, which messages name, as this function's arguments.
_ARGUMENTS = {
    r", or --skip-existing": "",
    r"--(overwrite|strict)": r"\1=True",
    r"--input ([\w .-]+)=FILE": r"inputs={'\1': path}",
    r"with --axes in the command, or by the layer's axis labels": "with axes",
    r"--(axes|compression|series)": r"the argument \1",
    r"for -o\b": "as the target",
}


def _for_python(message: str) -> str:
    return reworded(message, _ARGUMENTS)


def filter_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    recipe: Recipe | Iterable[str | Mapping[str, Any]] | str | os.PathLike[str],
    *,
    inputs: Mapping[str, str | os.PathLike[str] | ImageLike] | None = None,
    dtype: DTypeLike | None = None,
    axes: str | None = None,
    series: int | None = None,
    compression: str | None = None,
    overwrite: bool = False,
    strict: bool = False,
    backend: Backend = "auto",
    progress: Progress | None = None,
) -> list[str]:
    """Filter an image file into another, exactly as ``nlfilters apply`` does.

    The result keeps the file's axes, calibration and metadata, and records the recipe. Files of
    any size are read and written a part at a time. If anything fails, no file is changed.

    Parameters
    ----------
    source
        The image file, or the Zarr store, to read.
    target
        The file to write, whose extension chooses the format; or a folder for it.
    recipe
        A `Recipe`, a list of steps, or the path of a saved recipe or of a result that records one.
    inputs
        A path or an array for each of the recipe's named inputs.
    dtype
        The type of the result. With float32, the steps do not round.
    axes
        If you give a letter for each axis of the file, such as "ZCYX", that only renames the axes.
        Fewer letters, or numbers such as "0,1,2", choose the axes to filter along.
    series
        If the file has several images, only the one with this number is taken. The first is 0.
    compression
        The compression of a TIFF, Zarr or PDF result. The default is that of the source, if that is
        lossless. "jpeg" is only for PDF.
    overwrite
        Whether to replace the target if it exists.
    strict
        Whether a warning raises a ``ValueError``, so that nothing is written.
    backend, progress
        These work as they do for the filters.

    Returns
    -------
    list of str
        The warnings that the command would print, and then its notes, such as what the format
        could not keep. They are also logged.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/raw.npy", np.array([[3, 90, 3]]))
    ...     remarks = nl.filter_file(f"{folder}/raw.npy", f"{folder}/clean.npy", ["median"])
    ...     np.load(f"{folder}/clean.npy")
    array([[3, 3, 3]])
    """
    if isinstance(recipe, str | os.PathLike):
        recipe = Recipe.load(recipe)
    recipe = recipe if isinstance(recipe, Recipe) else Recipe(recipe)
    path = Path(source).expanduser()

    def report(share: float) -> None:
        if progress is not None:
            progress(int(1000 * share), 1000)

    try:
        named, warnings = read_inputs(recipe, inputs or {})
        settings = Settings(
            recipe,
            axes,
            None if series is None else Number(0, integer=True).scalar("series", series),
            BACKENDS.check("backend", backend),
            overwrite,
            compression=compression and Choice(COMPRESSIONS).check("compression", compression),
            dtype=None if dtype is None else SampleType().check("dtype", dtype),
            inputs=named,
            is_strict=strict,
        )
        if warnings and strict:
            raise ValueError(
                f"nothing was written, because of --strict. Warning: {' '.join(warnings)}"
            )
        sources = with_sets([InputFile(path, Path(path.name))])
        (task,) = plan_tasks(
            sources,
            Path(target).expanduser(),
            None,
            False,
            settings.input_files,
            settings.binarizes,
        )
        recover(task.target.parent)
        with zarr_settled(should_cancel=False):
            outcome = run_task(task, settings, settings.reserved([task]), report)
    except (OSError, ValueError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{path}: {_for_python(error.args[0])}",)
        raise
    warnings += map(_for_python, outcome.problems)
    notes = [*map(_for_python, outcome.remarks)]
    log_remarks([*map(warning, warnings), *map(note, notes)])
    return [*warnings, *notes]
