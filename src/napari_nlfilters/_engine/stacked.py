"""Several pending images of one shape, seen as one with a new first axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._kernels.tile import Array

if TYPE_CHECKING:
    from .pending import Pending


@dataclass(frozen=True, eq=False)
class Stacked:
    parts: tuple[Pending, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.parts), *self.parts[0].shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.parts[0].dtype

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        return np.stack([part[index[1:]] for part in self.parts[index[0]]])
