"""How long a step may take on a GPU."""

from __future__ import annotations

from .._kernels import portable
from .steps import Step
from .tiled import TiledStep

# An estimate for a modest card; it has not been tuned on a device.
_GPU_VISITS_PER_NANOSECOND = 300


def gpu_nanoseconds(step: Step, itemsize: int) -> float:
    """For each sample."""
    visits = 100.0
    if isinstance(step, TiledStep):
        visits = portable.gpu_visits(step.kernel, step.parameters, itemsize)
    return visits / _GPU_VISITS_PER_NANOSECOND
