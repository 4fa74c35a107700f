"""The part of SciPy that the whole-plane functions use."""

from scipy import fft

__all__ = ["fft"]
