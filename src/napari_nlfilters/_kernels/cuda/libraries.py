"""CuPy, and the parts of it that the whole-plane functions use."""

import cupy as xp
from cupyx.scipy import fft

__all__ = ["fft", "xp"]
