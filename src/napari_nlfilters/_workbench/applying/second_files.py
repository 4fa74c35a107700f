"""A second image that is read from its file, and never becomes a layer."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from napari.components import ViewerModel
from napari.layers import Layer

from ..._engine import Remark, note, same_grid
from ..._recipes import file_record
from ...recipe import Recipe
from ..sources.source import Source, SourceFile
from .second_layers import InputLayers, file_of, recorded_layers


def second_file(name: str, path: Path) -> Source:
    """It holds all the file's channels and frames, as it does for the command."""
    from ..._batch import input_from_file  # Too slow to import as the dock opens.

    (image, spec), record, _ = input_from_file(name, path)
    file = SourceFile(path.absolute(), record)
    return Source(image, spec, same_grid(image.ndim), name=path.name, file=file)


def recorded_images(
    viewer: ViewerModel, recipe: Recipe, source: Layer, recipe_file: Path | None
) -> tuple[InputLayers, list[Remark]]:
    """Return the second images that a recipe names, and notes on the files that were taken.

    They are open layers, or else files that lie beside the image or the recipe.
    """
    found, remarks = recorded_layers(viewer, recipe, source), []
    folders = [own.parent for own in (file_of(source), recipe_file) if own]
    for name, known in recipe.inputs.items():
        for folder in folders if "file" in known else ():
            path = folder / Path(known["file"]).name
            with suppress(OSError, ValueError):  # The step then asks for its image.
                if name not in found and known.get("sha256") in (None, file_record(path)["sha256"]):
                    found[name] = second_file(name, path)
                    remarks.append(note(f"The image for {name!r} is {path}."))
    return found, remarks
