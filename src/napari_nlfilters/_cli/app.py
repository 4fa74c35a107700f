"""The commands and their options."""

import os
import re
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand, TyperGroup

from .._batch import (
    Settings,
    check_report_path,
    expanded,
    fitted_on,
    methods_for,
    plan_batch,
    read_any,
    read_inputs,
)
from .._catalogue import find_operation, operations
from .._declaring import BACKENDS, Choice, Operation, SampleType
from .._io import COMPRESSIONS, extension, read_document, without_palette, zarr_settled
from .._recipes import described_picture
from .._system import printable
from ..recipe import Recipe
from . import steps
from .batch import run_in_terminal
from .output import FAILED, console, survive_any_encoding, tell, usage_errors
from .steps import parse_step


class _WithLiteralArguments(TyperGroup):
    """On Windows, Typer would expand each argument as a pattern, even the name of a result."""

    def main(self, *args: Any, **options: Any) -> Any:
        options["windows_expand_args"] = False
        return super().main(*args, **options)


survive_any_encoding()
app = typer.Typer(
    cls=_WithLiteralArguments,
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


class _KeepingItsWords(TyperCommand):
    """Where a word stood is lost once the line is parsed."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["words"] = list(args)
        return super().parse_args(ctx, args)


@app.command(cls=_KeepingItsWords)
def apply(
    context: typer.Context,
    inputs: Annotated[list[str], Argument(metavar="INPUT...", help="Files, folders or patterns.")],
    output: Annotated[Path, Option("--output", "-o", help="A file for one input, or a folder.")],
    step: Annotated[
        list[str] | None,
        Option("--step", "-s", help="A step, such as median:radius=2. Repeat it for a chain."),
    ] = None,
    recipe: Annotated[
        Path | None,
        Option(help="A saved recipe, or an image that records one. It runs before any --step."),
    ] = None,
    named: Annotated[
        list[str] | None,
        Option(
            "--input",
            "-i",
            metavar="NAME=FILE",
            help="A second image that the steps refer to, such as dark=dark.tif. Repeatable.",
        ),
    ] = None,
    auto: Annotated[
        bool, Option("--auto", help="Choose the steps for each file from its noise.")
    ] = False,
    dtype: Annotated[
        str | None,
        Option(help="The type of the results. With float32, --auto and averages are not rounded."),
    ] = None,
    axes: Annotated[
        str | None,
        Option(
            help="The axes to filter along, as numbers (0,1,2) or as some of the file's letters. "
            "A letter for every axis only renames the axes, so a ZYX file needs 0,1,2 for 3-D."
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(help="The extension for results in a folder; by default each input's own."),
    ] = None,
    compression: Annotated[
        str | None,
        Option(
            help=f"For TIFF, Zarr and PDF: {', '.join(COMPRESSIONS)}. By default it is the "
            "input's own, if that is lossless. Only PDF takes jpeg."
        ),
    ] = None,
    series: Annotated[
        int | None,
        Option(min=0, help="Take only this image, counted from 0, of a file with several."),
    ] = None,
    stack: Annotated[
        bool,
        Option("--stack", help="Read files whose names differ only in numbers as one stack."),
    ] = False,
    recursive: Annotated[bool, Option("--recursive", "-r", help="Look in subfolders too.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace existing files.")] = False,
    skip_existing: Annotated[
        bool, Option("--skip-existing", help="Skip inputs whose result exists, to resume a batch.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Fail a file that gets a warning, and write nothing for it.")
    ] = False,
    backend: Annotated[str, Option(help="auto, cpu or gpu.")] = "auto",
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Compute on this Dask cluster, whose workers must see the same paths.",
        ),
    ] = None,
    fit_on: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="As --auto, but choose the steps once, from this file's noise."
        ),
    ] = None,
    report: Annotated[
        Path | None,
        Option(
            metavar="FILE.html",
            help="Write a page with pictures and figures for each file, and a CSV file beside it.",
        ),
    ] = None,
) -> None:
    """Filter images into new files. Exits with 1 if any failed, and with 2 on bad usage."""
    output, recipe = output.expanduser(), recipe and recipe.expanduser()
    auto = auto or fit_on is not None
    with ExitStack() as cleanup:
        with usage_errors():
            if not (step or recipe or auto):
                raise ValueError(
                    "There is nothing to do; give --step median:radius=2, --recipe FILE or --auto."
                )
            if auto and (step or recipe):
                option = "--auto" if fit_on is None else "--fit-on"
                raise ValueError(
                    f"{option} chooses the steps itself; leave out --step and --recipe."
                )
            if overwrite and skip_existing:
                raise ValueError("--overwrite and --skip-existing contradict each other; give one.")
            steps.check_no_strays(inputs, context.meta["words"])
            paths = steps.parse_inputs(named or [])
            chain = Recipe.load(recipe) if recipe else Recipe()
            chain += Recipe(
                steps.with_inputs_by_name(parse_step(text), paths) for text in step or ()
            )
            named_inputs, warnings = read_inputs(chain, paths)
            warnings += filter(None, map(steps.decimal_comma_warning, step or ()))
            for warning in warnings:
                tell(f"Warning: {warning}")
            if warnings and strict:
                tell("Nothing was written, because of --strict.")
                raise typer.Exit(FAILED)
            if dtype is not None:
                dtype = SampleType().check("--dtype", dtype.lower())
            if compression is not None:
                compression = Choice(COMPRESSIONS).check("--compression", compression.lower())
            settings = Settings(
                None if auto else chain,
                axes,
                series,
                BACKENDS.check("--backend", backend.lower()),
                overwrite,
                skip_existing,
                compression,
                cleanup.enter_context(_connect(scheduler)) if scheduler else None,
                dtype,
                named_inputs,
                measures=report is not None,
                is_strict=strict,
            )
            if report is not None:
                check_report_path(report := report.expanduser(), overwrite)
        if fit_on is not None:
            with usage_errors(fit_on):
                settings, remarks = fitted_on(fit_on.expanduser(), settings)
            tell("; ".join([f"Fitted on {fit_on}", *remarks]))
        with usage_errors():
            batch = plan_batch(inputs, output, settings, format, recursive, stack)
        for path in batch.left_out:
            tell(f"{path} is a named input, so it is not filtered itself.")
        # As an exception, a polite kill lets the half-written file be removed.
        cleanup.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
        )
        cleanup.enter_context(zarr_settled(should_cancel=True))
        went_well = run_in_terminal(batch, report)
    if not went_well:
        raise typer.Exit(FAILED)


@app.command()
def methods(
    recipe: Annotated[Path, Argument(help="A result that records its steps, or a saved recipe.")],
    image: Annotated[
        Path | None, Option(help="An unfiltered image, whose pixel size gives the physical units.")
    ] = None,
) -> None:
    """Print a paragraph for the methods section of a paper, with its references."""
    with usage_errors():
        loaded = Recipe.load(recipe.expanduser())
    with usage_errors(image or ""):
        document = image and read_any(image.expanduser(), None)
    text = methods_for(loaded, document) if document else loaded.to_methods()
    console().print("\n".join(map(printable, text.splitlines())))


@app.command()
def shading(
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Files or folders, a field of view in each.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The file for the shading.")],
    dark: Annotated[
        str | None, Option(help="A dark frame, or the camera's offset as a number.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Estimate the uneven illumination of many fields of view, for correct_flat_field."""
    from .._batch import write_shading

    is_number = dark is not None and re.fullmatch(r"-?\d+(\.\d*)?", dark)
    level = None if dark is None else float(dark) if is_number else Path(dark).expanduser()
    with usage_errors():
        remarks = write_shading(inputs, output.expanduser(), level, overwrite)
    tell(" ".join([f"Wrote {output}.", *remarks]))


def _shown_default(operation: Operation, name: str) -> object:
    if name in operation.second_images:
        return "INPUT"
    default = operation.parameters[name].default
    return "auto" if default is None else default


@app.command("list")
def list_operations(
    name: Annotated[str | None, Argument(help="Explain this operation.")] = None,
) -> None:
    """List the operations, or explain one."""
    out, family = console(), None
    if name is not None:
        with usage_errors():
            out.print(find_operation(parse_step(name)["op"]).help.docstring())
        return
    for operation in operations().values():
        if operation.family != family:
            out.print(f"\n{(family := operation.family)}", style="bold")
        settings = ",".join(
            f"{key}={_shown_default(operation, key)}" for key in operation.parameters
        )
        out.print(f"  {operation.name}:{settings.replace(' ', '')}\n      {operation.help.summary}")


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

    with usage_errors(reference):
        picture = without_palette(read_document(reference).pictures[0])
    with usage_errors():
        if output is not None and (extension(output) or (output.exists() and not overwrite)):
            raise ValueError(
                f"{output} exists or names an image; give a new .csv file, or --overwrite."
            )
        noises = list(map(parse_step, noise or ["add_gaussian_noise", "add_salt_and_pepper"]))
        filters = list(
            map(parse_step, filter or ["mean", "median", "bilateral", "adaptive_median"])
        )
        table = comparison.compare(
            described_picture(picture).image,
            noises,
            filters,
            seed=seed,
            channel_axis=picture.channel_axis,
        )
        ranked = table.sort_values(["noise", "strength", "psnr"], ascending=[True, True, False])
        console().print(
            ranked.drop(columns="recipe").to_string(index=False, float_format="{:.4g}".format)
        )
        if output is not None:
            write_csv(table, output)


@app.command()
def view(files: Annotated[list[Path] | None, Argument(help="Images to open.")] = None) -> None:
    """Open napari with the docks."""
    documents = []
    for path in (match for given in files or [] for match in expanded(given)):
        with usage_errors(path):
            documents.append((path, read_document(path)))
    with usage_errors():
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

    open_viewer(documents)
    napari.run()


@app.command()
def warm(
    dtype: Annotated[
        list[str] | None,
        Option(help="A type of sample; repeatable. By default uint8, uint16 and float32."),
    ] = None,
) -> None:
    """Compile the filters now, so that no later call waits: for a cluster or a container."""
    from .warming import fill_cache

    with usage_errors():
        folder = fill_cache(dtype or ["uint8", "uint16", "float32"])
    console().print(f"The compiled filters are in {folder}.")


@app.command()
def info(
    check: Annotated[
        bool,
        typer.Option("--check", help="Run every operation on the GPU and the CPU, and compare."),
    ] = False,
) -> None:
    """Show the versions and the backend."""
    from .info import report

    raise typer.Exit(not report(check))
