"""A contiguous array in a file, as a lazy array."""

from __future__ import annotations

import mmap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import Array, DType


@dataclass(frozen=True)
class MappedArray:
    """It pickles as its path, and no page of the file stays in memory after a read."""

    path: str
    offset: int
    shape: tuple[int, ...]
    dtype: DType
    order: Any = "C"
    chunks = None

    @classmethod
    def of(cls, array: Any) -> Any:
        """The same samples, if the array is a whole read-only map of a file; else the array."""
        is_whole_file = isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap)
        if not is_whole_file or array.mode != "r" or array.filename is None:
            return array
        order = "C" if array.flags.c_contiguous else "F"
        return cls(str(array.filename), array.offset, array.shape, array.dtype, order)

    def __getitem__(self, index: Any) -> Array:
        return np.asarray(
            np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)[index]
        )
