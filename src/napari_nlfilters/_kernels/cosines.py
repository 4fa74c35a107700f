"""The cosine basis, and the noise in each of its coefficients."""

from __future__ import annotations

import numpy as np

from .tile import Array


def cosine_basis(size: int) -> Array:
    """The orthonormal DCT-II, one frequency to a row."""
    frequency, place = np.ogrid[:size, :size]
    return np.cos(np.pi * frequency * (place + 0.5) / size) * np.sqrt((2 - (frequency == 0)) / size)


def noise_spectrum(size: int, correlation: float) -> Array:
    """Each coefficient's variance, for unit noise with this correlation between neighbours."""
    basis = cosine_basis(size)
    return 1 + 2 * correlation * (basis[:, 1:] * basis[:, :-1]).sum(axis=1)
