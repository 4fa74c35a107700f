"""CuPy, and the parts of it that the whole-plane functions use."""

import cupy as xp
from cupyx.scipy import fft, ndimage

__all__ = ["fft", "ndimage", "xp"]
