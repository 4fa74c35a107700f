"""Compiling, beside napari, what the user is likely to want next."""

from __future__ import annotations

import os
import sys
import threading
from contextlib import suppress
from functools import cache

from .._engine import thread_count
from .._kernels import cache_folder, cpu, set_background_compiler, sharing_the_gil
from .pool import CompilerPool
from .tasks import CompileRequest, Filter, SearchTask, Urgency, for_first_use

# Each takes some 300 MB while it lives.
_MOST_HELPERS = 2
_REHEARSAL_SIDE = 96
_starting = threading.Lock()
_rehearsed: set[str] = set()


@cache
def _pool() -> CompilerPool | None:
    with sharing_the_gil():
        for name in dir(cpu):  # Importing the kernels would otherwise delay the first preview.
            getattr(cpu, name)
        cpu.target()
    if cache_folder() is None or getattr(sys, "frozen", False) or not sys.executable:
        return None
    pool = CompilerPool(
        min(thread_count(), _MOST_HELPERS), True, lambda: set_background_compiler(None)
    )
    set_background_compiler(
        lambda content: pool.add([(Urgency.REQUESTED, CompileRequest(content))])
    )
    if hasattr(os, "register_at_fork"):  # A forked child has none of the pool's threads.
        os.register_at_fork(after_in_child=lambda: set_background_compiler(None))
    return pool


def _add(dtype: str, op: str) -> None:
    with _starting:
        if pool := _pool():
            pool.add([(Urgency.CHOSEN, Filter(dtype, op)), *for_first_use(dtype)])
    if pool and dtype not in _rehearsed:
        _rehearsed.add(dtype)
        # Loading its kernels and modules would make the first Suggest take twice as long.
        rehearsal = SearchTask(dtype, "shot", _REHEARSAL_SIDE)
        if pool.wait_for(SearchTask(dtype, "shot")):
            with sharing_the_gil(), suppress(TypeError, ValueError, RuntimeError):
                rehearsal.run()


@cache
def compile_ahead(dtype: str, op: str) -> None:
    """Start on that operation for that type of sample, and go on to the others. Returns at once."""
    if os.environ.get("NLFILTERS_COMPILE_AHEAD") != "0":
        threading.Thread(target=_add, args=(dtype, op), name="nlfilters ahead").start()
