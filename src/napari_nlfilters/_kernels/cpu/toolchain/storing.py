"""Machine code as files. Numba's own cache takes 0.7 s to import what only compiling needs."""

from __future__ import annotations

import pickle

from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from ...cache import fetch, store


def load(name: str) -> CompileResult | None:
    if (data := fetch(name)) is None:
        return None
    with global_compiler_lock:
        return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(data))


def save(name: str, result: CompileResult) -> None:
    # Such code holds addresses of this process.
    if not result.library.has_dynamic_globals:
        with global_compiler_lock:
            store(name, dumps(result._reduce()))
