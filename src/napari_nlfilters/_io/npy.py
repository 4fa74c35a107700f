"""NumPy's .npy files. They have no room for axes, sizes or a recipe."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._engine.mapped import MappedArray
from .picture import Output, Picture, guess_axes


def read(path: Path, series: int) -> Picture:
    data = np.lib.format.open_memmap(path, "r")
    return Picture(MappedArray.of(data), guess_axes(data.shape))


def write(path: Path, output: Output) -> None:
    picture = output.picture
    with path.open("wb") as file:
        header = {"descr": picture.dtype.str, "fortran_order": False, "shape": picture.shape}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in output.slabs():
            file.write(np.ascontiguousarray(slab).data)
