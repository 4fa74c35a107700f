"""The parts of SciPy that the whole-plane functions use."""

from scipy import fft, ndimage

__all__ = ["fft", "ndimage"]
