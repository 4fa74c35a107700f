"""The process that compiles. It reads tasks, answers with the kernels that each left on order,
and ends the moment that its input closes, as when its parent dies."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from contextlib import suppress

from .._kernels import order_with


def _read(tasks: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    # Numba's debugging switches print, which must not get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read, args=[tasks], daemon=True).start()
    orders: list[bytes] = []
    order_with(orders.append)
    while True:
        task = pickle.loads(tasks.get())
        with suppress(TypeError, ValueError):  # Not every operation takes every type.
            task.run()
        pickle.dump(orders, answers)
        answers.flush()
        orders.clear()


if __name__ == "__main__":
    main()
