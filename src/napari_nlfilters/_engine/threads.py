"""One pool of threads, shared by all calls."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any


def thread_count() -> int:
    """``NLFILTERS_THREADS``, or else the number of cores that this process may use."""
    if setting := os.environ.get("NLFILTERS_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"NLFILTERS_THREADS is {setting!r}; set it to 1 or more, or unset it.")
        return int(setting)
    # A Dask worker runs as many tasks as it has been given cores.
    if (worker := sys.modules.get("distributed.worker")) and hasattr(worker.thread_state, "key"):
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count(), os.cpu_count() or 1), "nlfilters")


#: The threads that are in `run_all`. They share the cores, as when Dask runs several chunks.
_callers: list[int] = []

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_callers.clear)


def _submit(work: Callable[[], None], stop: threading.Event) -> Future[None]:
    pool = _pool()
    try:
        return pool.submit(work)
    except BaseException:
        # Ctrl-C can strike after a thread has started but before the pool knows of it. Nothing
        # would then wake that thread, and the process could not exit.
        stop.set()
        _pool.cache_clear()
        pool.shutdown(wait=False)
        raise


def run_all(
    work: Callable[[Any], int], items: Iterable[Any], threads: int, advance: Callable[[int], None]
) -> None:
    """Call `work` on each item, and `advance` with the amounts that it returns.

    The caller works too, so a busy pool slows a call but cannot block it. Only the caller's
    thread runs `advance`. After an exception, no item starts and none is still running.
    """
    remaining, lock, stop = iter(items), threading.Lock(), threading.Event()
    finished: list[int] = []

    def report() -> None:
        advance(sum(finished.pop() for _ in range(len(finished))))

    def drain(after_each: Callable[[], None] = lambda: None) -> None:
        try:
            while not stop.is_set():
                with lock:
                    item = next(remaining, None)
                if item is None:
                    return
                finished.append(work(item))
                after_each()
        except BaseException:
            stop.set()
            raise

    helpers = []
    _callers.append(threading.get_ident())
    try:
        if len(_callers) > 1:
            threads = min(threads, thread_count() // len(set(_callers)))
        helpers += [_submit(drain, stop) for _ in range(threads - 1)]
        drain(report)
    finally:
        _callers.remove(threading.get_ident())
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in filter(None, errors):
        raise error
    report()
