"""Timing calls in another process, which has Numba's settings for another processor."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .measuring import photograph

#: Numba's settings for a processor with AVX2 and no AVX-512.
AVX2 = dict(
    line.split("=") for line in (Path(__file__).parents[1] / "scripts/avx2.env").read_text().split()
)
_SERVER = """
import sys, time, zlib, numpy as np, napari_nlfilters as nl
images = dict(np.load(sys.argv[1]))
for line in sys.stdin:
    start = time.perf_counter()
    result = eval(f"nl.{line}", {"nl": nl}, images)
    seconds = time.perf_counter() - start
    print(seconds, zlib.crc32(result), flush=True)
"""

#: Runs a call such as ``median(uint16, 7)``, and gives its seconds and a checksum of its result.
Timer = Callable[[str], tuple[float, str]]


@contextmanager
def timer(**environment: str) -> Iterator[Timer]:
    with tempfile.TemporaryDirectory() as folder:
        images = {dtype: photograph(dtype) for dtype in ("uint8", "uint16", "float32")}
        np.savez(path := Path(folder, "images.npz"), **images)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", _SERVER, path]
        with subprocess.Popen(command, env=os.environ | environment, **pipes) as server:

            def run(call: str) -> tuple[float, str]:
                print(call, file=server.stdin, flush=True)
                seconds, checksum = server.stdout.readline().split()
                return float(seconds), checksum

            yield run
