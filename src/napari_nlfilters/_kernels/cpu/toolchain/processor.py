"""The processor that Numba compiles for."""

from __future__ import annotations

import platform
import sys
from contextlib import suppress
from functools import cache

import llvmlite
import numba
from llvmlite import binding as llvm

from ...cache import short_digest


def _features() -> str:
    if numba.config.CPU_FEATURES is not None:
        return numba.config.CPU_FEATURES
    with suppress(RuntimeError):  # LLVM cannot ask every system.
        listed = llvm.get_host_cpu_features().flatten()
        return listed if numba.config.ENABLE_AVX else listed.replace("+avx", "-avx")
    return ""


_FEATURES = _features()
IS_AMD = "+sse4a" in _FEATURES
IS_ARM = platform.machine().lower() in ("aarch64", "arm64")
_HAS_AVX512 = "+avx512bw" in _FEATURES and "+avx512dq" in _FEATURES
VECTOR_BYTES = 64 if _HAS_AVX512 else 32 if "+avx2" in _FEATURES else 16


@cache
def target() -> str:
    """Names the processor and the compiler, as machines that differ may share a folder."""
    versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
    name = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    described = versions, llvm.get_process_triple(), name, _FEATURES, settings
    return short_digest(repr(described).encode())
