"""Real CuPy and real NVRTC, on a GPU that this package emulates. It needs Linux and gcc.

NVRTC compiles each kernel to PTX, `translation` turns that into C, and `machine.c` runs it.
`device` stands in for the CUDA runtime. The emulator finds wrong results and the faults that
`machine.c` lists, and it counts instructions. It says nothing about time.
"""

import os
import sys
from functools import cache


@cache
def install():
    """Put the emulator under CuPy for the rest of this process, and return its `Runtime`."""
    if "cupy" in sys.modules:
        raise RuntimeError("The emulator must be installed before CuPy is imported.")
    from .translation import CACHE

    # CUB is precompiled for real cards, so CuPy has to use its own reductions.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(CACHE))
    from .device import Runtime
    from .hooks import put_under_cupy

    runtime = Runtime()
    put_under_cupy(runtime)
    return runtime
