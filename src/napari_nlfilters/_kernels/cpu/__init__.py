"""The Numba kernels. Each is serial and releases the GIL; the engine supplies the threads."""

import numpy as xp

from .random import uniform
from .reduction import window_extreme, window_sum
from .selection import select, select_pair

__all__ = ["select", "select_pair", "uniform", "window_extreme", "window_sum", "xp"]
