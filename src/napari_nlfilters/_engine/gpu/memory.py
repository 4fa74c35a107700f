"""The device memory that a call works in. It goes back to the card when the call ends."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Lock

import cupy

#: So much is kept for the next call, as asking the driver takes longer than a small filter.
KEPT_BYTES = 64 * 2**20

# A pool of our own, so that the caller's keeps what it has, and gains nothing but the result.
pool = cupy.cuda.MemoryPool()
#: For each device, how many calls are working on it.
_calls: Counter[int] = Counter()
_lock = Lock()


def free_bytes() -> int:
    return cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()


def make_room() -> None:
    for own in (pool, cupy.get_default_memory_pool()):
        own.free_all_blocks()


@contextmanager
def workspace() -> Iterator[None]:
    """In this thread, new arrays come from the pool. Results must be allocated before."""
    device, plans = cupy.cuda.runtime.getDevice(), cupy.fft.config.get_plan_cache()
    held = plans.get_curr_memsize()
    with _lock:
        _calls[device] += 1
    try:
        with cupy.cuda.using_allocator(pool.malloc):
            yield
    finally:
        with _lock:
            _calls[device] -= 1
            is_last = not _calls[device]
        # After some faults CUDA refuses every call, and the caller has met that already.
        with suppress(cupy.cuda.runtime.CUDARuntimeError):
            if plans.get_curr_memsize() != held:  # Each plan keeps a work area.
                plans.clear()
            if is_last and pool.total_bytes() > KEPT_BYTES:
                pool.free_all_blocks()
