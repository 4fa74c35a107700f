"""A batch that is set up in a window: what it will do, and doing it."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from napari.components import ViewerModel

from ..._batch import (
    FileOutcome,
    Settings,
    check_report_path,
    doubt_about,
    identity,
    methods_of_batch,
    plan_batch,
    read_inputs,
    run_batch,
    write_report,
)
from ..._engine import Progress
from ..._io import zarr_settled
from ..._recipes import enabled
from ..._system import counted, listed, reworded
from ...recipe import Recipe
from ..applying.chain import Chain
from ..applying.second_layers import file_of, with_names
from ..applying.wording import described_steps
from ..axes.choices import axis_names
from ..files.files_in_use import check_unused
from ..sources.source import RECORD, channel_of

#: The command's options, which messages name, as the window's controls.
_CONTROLS = {
    r"Pass --recursive": 'Tick "Include subfolders"',
    r" To go on with a batch, pass --skip-existing\.": "",
    r"pass --overwrite to replace it(, or --skip-existing)?": 'choose "Replace them"',
    r"(folder|place) for -o\b": "folder for the results",
    r"with --axes in the command, or by the layer's axis labels": "with --axes in the command",
    r"leave out --stack": 'untick "Join numbered files"',
    r", or give the report another name": "",
}
_TICKS_PER_FILE = 1000


def input_files(viewer: ViewerModel, chain: Chain) -> dict[str, Path | None]:
    """Return the file of each named input. A layer that was not opened from one has None."""
    recipe, layers = with_names(viewer, chain.steps, chain.source)
    files = {getattr(key, "name", key): file_of(layer) for key, layer in layers.items()}
    return {name: files.get(name) for name in recipe.inputs}


def described_for_files(viewer: ViewerModel, chain: Chain) -> str:
    """Return the steps in words, with what may differ between the viewer and the files."""
    source = chain.source
    sentences = [f"Steps: {described_steps(chain.recipe, axis_names(viewer, source))}."]
    if channel_of(source) and any("channels" not in step for step in enabled(chain.steps)):
        sentences.append("A step that names no channel runs on all channels of each file.")
    if source.metadata.get(RECORD, {}).get("source_id"):
        sentences.append(
            f"Warning: {source.name!r} was filtered before these steps. The files get only these."
        )
    return " ".join(sentences)


def for_window(message: object) -> str:
    return reworded(str(message), _CONTROLS)


@dataclass(frozen=True)
class FolderRequest:
    recipe: Recipe
    source: Path
    target: Path
    #: The extension of the results. With None, each keeps that of its source.
    ending: str | None = None
    inputs: Mapping[str, Path] = field(default_factory=dict)
    recursive: bool = False
    #: Whether results that exist are replaced, or else kept.
    replaces: bool = False
    #: Whether numbered files are read as one stack.
    joins: bool = False
    #: Above 1, the recipe gets a file beside those that made the folder's other results.
    recipe_number: int = 1

    @property
    def recipe_file(self) -> Path:
        number = f"-{self.recipe_number}" * (self.recipe_number > 1)
        return self.target / f"nlfilters-recipe{number}.json"

    @property
    def report_file(self) -> Path:
        return self.target / "nlfilters-report.html"

    @property
    def command(self) -> list[str]:
        """The words of the command that does the same, once the recipe has been saved."""
        words: list[object] = ["nlfilters", "apply", self.source, "-o", self.target]
        words += ["--recipe", self.recipe_file]
        for name, path in self.inputs.items():
            words += ["--input", f"{name}={path}"]
        words += ["--format", self.ending.lstrip(".")] if self.ending else []
        words += ["--recursive"] * self.recursive + ["--stack"] * self.joins
        words += ["--overwrite" if self.replaces else "--skip-existing"]
        return [*map(str, words), "--report", str(self.report_file)]

    @property
    def would_replace_a_recipe(self) -> bool:
        try:
            return self.recipe_file.exists() and Recipe.load(self.recipe_file) != self.recipe
        except (OSError, ValueError):
            return True

    def save_recipe(self) -> None:
        self.target.mkdir(parents=True, exist_ok=True)
        self.recipe.save(self.recipe_file)


class FolderRun:
    """Making one reads the folders, and `work` filters. Both belong on a thread of their own."""

    def __init__(self, request: FolderRequest, shown_arrays: Sequence[object] = ()) -> None:
        """`shown_arrays` are those of the viewer's layers, whose files must not be replaced."""
        if not request.source.is_dir():
            raise ValueError(
                f"There is no folder {request.source}; choose the one with the images."
            )
        if request.target.is_file():
            raise ValueError(f"{request.target} is a file; choose a folder for the results.")
        if identity(request.target.resolve()) == identity(request.source.resolve()):
            raise ValueError("The results would replace or join the images; choose another folder.")
        check_report_path(request.report_file, overwrite=False)
        inputs, self._warnings = read_inputs(request.recipe, request.inputs)
        replaces = request.replaces
        settings = Settings(
            request.recipe,
            overwrite=replaces,
            skip_existing=not replaces,
            inputs=inputs,
            measures=True,
        )
        self.batch = plan_batch(
            [str(request.source)],
            request.target,
            settings,
            request.ending,
            request.recursive,
            request.joins,
        )
        for source, target in self.batch.tasks:
            if target == request.target:
                raise ValueError(f"{target} names a file; choose a folder for the results.")
            if identity(target) == identity(source.path.resolve()):
                raise ValueError(
                    f"A result would replace the image {target}; choose another folder."
                )
        existing = [task.target for task in self.batch.tasks if os.path.lexists(task.target)]
        check_unused(existing if replaces else [], shown_arrays)
        self._existing = set(existing)
        #: The results that exist, but that these steps and sources would not give.
        self.outdated = [
            target
            for source, target in self.batch.tasks
            if target in self._existing and doubt_about(target, settings, source)
        ]
        while self.outdated and request.would_replace_a_recipe:
            request = replace(request, recipe_number=request.recipe_number + 1)
        self.request = request
        #: They are added as the files are done. A later call of `work` goes on after them.
        self.outcomes: list[FileOutcome] = []
        #: When each file was done that the last call of `work` has filtered, after its start.
        self._times: list[float] = []

    @property
    def announcement(self) -> str:
        """What will be written and replaced."""
        batch, existing = self.batch, len(self._existing)
        new = len(batch.tasks) - existing
        fate = "REPLACED" if self.request.replaces else "kept"
        left_out, outdated = ([p.name for p in x] for x in (batch.left_out, self.outdated))
        sentences = [
            f"The folder has {counted(len(batch.tasks), 'image')}.",
            f"{counted(new, 'new file')} will be written.",
            f"{counted(existing, 'existing file')} will be {fate}." * bool(existing),
            f"Made in another way: {listed(outdated, 5)}." * bool(outdated),
            f"Not filtered, as the steps take them as inputs: {listed(left_out)}." * bool(left_out),
            *batch.passed_over_remarks,
            *self._warnings,
        ]
        return " ".join(filter(None, sentences))

    @property
    def _waiting(self) -> int:
        kept = () if self.request.replaces else self._existing
        return sum(task.target not in kept for task in self.batch.tasks[len(self.outcomes) :])

    @property
    def is_complete(self) -> bool:
        return len(self.outcomes) == len(self.batch.tasks)

    @property
    def seconds_left(self) -> float | None:
        """It is None until a file is done. The first may have waited for the compiler."""
        times = self._times[1:] if self._times[2:] else self._times[:]
        if not times[1:]:
            return None
        usual = (times[-1] - times[0]) / (len(times) - 1)
        return max(usual * self._waiting - min(time.perf_counter() - times[-1], usual), 0)

    def work(self, progress: Progress | None) -> None:
        def report(done: float) -> None:
            if progress is not None:
                progress(int(_TICKS_PER_FILE * done), _TICKS_PER_FILE * len(self.batch.tasks))

        if self._waiting or not self.outdated:  # A recipe that makes no file describes none.
            self.request.save_recipe()
        self._times = [time.perf_counter()]
        try:
            with zarr_settled():
                for outcome in run_batch(self.batch, report, len(self.outcomes)):
                    remarks = [*map(for_window, outcome.remarks)]
                    problems = [*map(for_window, outcome.problems)]
                    self.outcomes.append(outcome._replace(remarks=remarks, problems=problems))
                    self._times += [time.perf_counter()] * (outcome.status != "skipped")
            if self.request.recipe_number > 1 and all(x.status == "written" for x in self.outcomes):
                self.request.recipe_file.replace(replace(self.request, recipe_number=1).recipe_file)
        finally:
            write_report(self.request.report_file, self.batch, self.outcomes, self.methods)

    @property
    def methods(self) -> str:
        return methods_of_batch(self.batch.settings, self.outcomes)
