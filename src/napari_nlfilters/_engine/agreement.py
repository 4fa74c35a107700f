"""How close the GPU's result must be to the CPU's."""

from __future__ import annotations

import numpy as np

from .._kernels import Array


def agree(found: Array, expected: Array) -> bool:
    """Within one level, or 1e-5 of the range."""
    wanted, kind = expected.astype(float), expected.dtype.kind
    tolerance = 1e-5 * np.abs(wanted).max() + (kind in "iu")
    rounding = np.finfo(expected.dtype).eps if kind == "f" else 0
    return np.allclose(found.astype(float), wanted, rounding, tolerance, equal_nan=True)
