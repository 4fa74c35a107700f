"""The commands and their options."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option

from .. import __version__
from .._engine.backends import INSTALL_HINT, device_status
from .._engine.threads import thread_count
from .._io import formats
from ..operations._declaration import BACKENDS
from ..operations._registry import find_operation, operations
from ..recipe import Recipe
from . import targets
from .batch import Settings, as_pending, filter_file
from .steps import parse_step

app = typer.Typer(
    help="Remove noise from image files.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "token_normalize_func": lambda word: word.lower().replace("_", "-"),
    },
)
_FAILED, _BAD_USAGE = 1, 2


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f' ({error.filename})' if error.filename else ''}."
    return str(error) or type(error).__name__


@contextmanager
def _usage_errors(subject: object = "") -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OSError) as error:
        _console(stderr=True).print(f"Error: {subject}{': ' if subject else ''}{_explain(error)}")
        raise typer.Exit(_BAD_USAGE) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask\'s cluster client: pip install "napari-nlfilters[cluster]".'
        ) from None
    try:
        return Client(address, timeout=10)
    except OSError:
        raise ValueError(
            f"No Dask scheduler answers at {address}; check that it is running."
        ) from None


def _run_tasks(tasks: list[targets.Task], settings: Settings, skip_existing: bool) -> int:
    """Gives the number that failed."""
    console, failed, skipped = _console(stderr=True), 0, 0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        line = bar.add_task("Filtering", total=len(tasks))

        def report(number: int, share: float) -> None:
            bar.update(line, completed=number + share)

        for number, task in enumerate(tasks):
            if skip_existing and task.target.exists():
                skipped += 1
                continue
            try:
                remarks = filter_file(task, settings, partial(report, number))
            except Exception as error:  # Whatever is wrong with one file, the others go on.
                failed += 1
                console.print(f"Failed: {task.source}: {_explain(error)}")
            else:
                console.print("; ".join([f"{task.source} -> {task.target}", *remarks]))
    console.print(f"{len(tasks) - failed - skipped} written, {skipped} skipped, {failed} failed.")
    return failed


@app.command()
def apply(
    inputs: Annotated[list[str], Argument(metavar="INPUT...", help="Files, folders or patterns.")],
    output: Annotated[Path, Option("--output", "-o", help="A file for one input, or a folder.")],
    step: Annotated[
        list[str] | None,
        Option("--step", "-s", help="Such as median:radius=2,mode=reflect. Repeat it for a chain."),
    ] = None,
    recipe: Annotated[
        Path | None,
        Option(help="A saved recipe, or an image that records one. It runs before any --step."),
    ] = None,
    auto: Annotated[
        bool, Option("--auto", help="Choose the steps for each file from its noise.")
    ] = False,
    axes: Annotated[
        str | None,
        Option(
            help="A letter for each axis (ZCYX) renames the file's axes. Fewer letters "
            "(ZYX), or numbers, are the axes to filter along."
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(help="The extension for results in a folder; by default each input's own."),
    ] = None,
    series: Annotated[int, Option(min=0, help="Which image to take from a file with several.")] = 0,
    recursive: Annotated[bool, Option("--recursive", "-r", help="Look in subfolders too.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace existing files.")] = False,
    skip_existing: Annotated[
        bool, Option("--skip-existing", help="Skip inputs whose result exists, to resume a batch.")
    ] = False,
    backend: Annotated[str, Option(help="auto, cpu or gpu.")] = "auto",
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Compute on this Dask cluster, whose workers must see the same paths.",
        ),
    ] = None,
) -> None:
    """Filter images into new files. Exits with 1 if any failed, and with 2 on bad usage."""
    with ExitStack() as stack:
        with _usage_errors():
            if not (step or recipe or auto):
                raise ValueError(
                    "There is nothing to do; give --step median:radius=2, --recipe FILE or --auto."
                )
            if auto and (step or recipe):
                raise ValueError("--auto chooses the steps itself; leave out --step and --recipe.")
            if overwrite and skip_existing:
                raise ValueError("--overwrite and --skip-existing contradict each other; give one.")
            steps = (Recipe.load(recipe) if recipe else Recipe()) + Recipe(
                map(parse_step, step or [])
            )
            tasks = targets.plan(inputs, output, format, recursive)
            chosen = BACKENDS.check("--backend", backend.lower())
            client = stack.enter_context(_connect(scheduler)) if scheduler else None
        # As an exception, a polite kill lets the half-written file be removed.
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
        )
        if _run_tasks(
            tasks,
            Settings(None if auto else steps, axes, series, chosen, overwrite, client),
            skip_existing,
        ):
            raise typer.Exit(_FAILED)


@app.command("list")
def list_operations(
    name: Annotated[str | None, Argument(help="Explain this operation.")] = None,
) -> None:
    """List the operations, or explain one."""
    console, family = _console(), None
    if name is not None:
        with _usage_errors():
            console.print(find_operation(parse_step(name)["op"]).help.docstring())
        return
    for operation in operations().values():
        if operation.family != family:
            console.print(f"\n{(family := operation.family)}", style="bold")
        settings = ",".join(
            f"{key}={'auto' if p.default is None else p.default}"
            for key, p in operation.parameters.items()
        )
        console.print(
            f"  {operation.name}:{settings.replace(' ', '')}\n      {operation.help.summary}"
        )


@app.command()
def compare(
    reference: Annotated[Path, Argument(help="A clean image.")],
    noise: Annotated[
        list[str] | None, Option(help="Such as add_salt_and_pepper:density=0.1,0.3. Repeatable.")
    ] = None,
    filter: Annotated[
        list[str] | None,
        Option("--filter", "--step", help="Such as median:radius=2,iterations=1,5. Repeatable."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also write the table to this CSV file.")
    ] = None,
    seed: int = 0,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing CSV file.")] = False,
) -> None:
    """Add noise to a clean image, and rank filters by the error that they leave."""
    from ..analysis import comparison
    from ..analysis._export import write_csv

    with _usage_errors(reference):
        picture = formats.read(reference)
    with _usage_errors():
        if output is not None and (
            formats.extension(output) or (output.exists() and not overwrite)
        ):
            raise ValueError(
                f"{output} exists or names an image; give a new .csv file, or --overwrite."
            )
        noises = list(map(parse_step, noise or ["add_gaussian_noise", "add_salt_and_pepper"]))
        filters = list(
            map(parse_step, filter or ["mean", "median", "bilateral", "adaptive_median"])
        )
        table = comparison.compare(
            as_pending(picture), noises, filters, seed=seed, channel_axis=picture.channel_axis
        )
        ranked = table.sort_values(["noise", "strength", "psnr"], ascending=[True, True, False])
        _console().print(
            ranked.drop(columns="recipe").to_string(index=False, float_format="{:.4g}".format)
        )
        if output is not None:
            write_csv(table, output)


@app.command()
def view(files: Annotated[list[Path] | None, Argument(help="Images to open.")] = None) -> None:
    """Open napari with the docks."""
    pictures = []
    for path in files or []:
        with _usage_errors(path):
            pictures.append((path, formats.read(path)))
    with _usage_errors():
        if sys.platform == "linux" and not (
            os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        ):
            raise ValueError("There is no display for napari; `nlfilters apply` works without one.")
        try:
            import qtpy  # noqa: F401
        except ImportError:
            raise ValueError('napari needs Qt: pip install "napari-nlfilters[all]".') from None
    import napari

    from .viewing import open_viewer

    open_viewer(pictures)
    napari.run()


@app.command()
def info() -> None:
    """Show the versions and the backend."""
    console, status = _console(), device_status()
    console.print(f"napari-nlfilters {__version__}\nPython {sys.version.split()[0]}")
    for package in ("napari", "numpy", "numba", "dask", "zarr", "tifffile"):
        console.print(f"{package} {metadata.version(package)}")
    console.print(f"CPU backend: {thread_count()} threads")
    console.print(f"GPU backend: {status.reason}." + ("" if status.on_gpu else f" {INSTALL_HINT}"))
