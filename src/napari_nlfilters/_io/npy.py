"""NumPy's .npy files. They have no room for axes, sizes or a recipe."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._engine import MappedArray
from .color import without_palette
from .keeping import WritePlan, not_among
from .picture import Document, Picture, unnamed
from .views import slabs


def read(path: Path) -> Document:
    try:
        array = np.lib.format.open_memmap(path, "r")
    except ValueError as error:
        if "Python objects" in str(error):
            raise NotImplementedError("it holds Python objects") from error
        raise
    return Document([unnamed(MappedArray.of(array))])


def plan(given: Picture) -> WritePlan:
    picture = without_palette(given)

    def write(path: Path) -> None:
        with path.open("wb") as file:
            header = {"descr": picture.dtype.str, "fortran_order": False, "shape": picture.shape}
            np.lib.format.write_array_header_1_0(file, header)
            for slab in slabs(picture.data):
                file.write(np.ascontiguousarray(slab).data)

    return WritePlan(write, not_among((), given), picture.nbytes)
