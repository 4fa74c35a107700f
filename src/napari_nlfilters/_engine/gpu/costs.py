"""How much work steps are for a GPU."""

from __future__ import annotations

from collections.abc import Sequence

from ..._kernels import DType, cuda, triple
from ..borders import kernel_dtype
from ..nested import leaves
from ..steps import Step, for_channel
from ..tiled import TiledStep


def cost_of(steps: Sequence[Step], dtype: DType) -> cuda.Cost:
    """Return the cost of one sample, of an image of that type."""
    instructions = in_float64 = 0.0
    for step in leaves(steps):
        own = cuda.cost_of_plane(step.kernel)
        if isinstance(step, TiledStep):
            sides = [step.layout.shape[axis] or 1 for axis in step.layout.kernel_axes]
            shape = triple([1] * (3 - len(sides)) + sides)
            given = for_channel(step.parameters, 0)
            own = cuda.cost_of(step.kernel, given, shape, kernel_dtype(dtype))
        instructions, in_float64 = instructions + own[0], in_float64 + own[1]
        dtype = step.dtype
    return cuda.Cost(instructions, in_float64)
