"""`cupy.RawKernel` for the host: g++ builds the source behind shim.h."""

import ctypes
import hashlib
import os
import re
import subprocess
import threading
from functools import cache
from pathlib import Path

import numpy as np

SHIM = Path(__file__).with_name("shim.h")
BUILDS = Path(__file__).with_name("__pycache__") / "kernels"
_one_at_a_time = threading.Lock()


@cache
def _library(code, sanitize):
    exports = "".join(f"EXPORT({name})\n" for name in re.findall(r"^KERNEL\((\w+)", code, re.M))
    text = f"{SHIM.read_text()}\n{code}\n{exports}"
    path = BUILDS / f"{hashlib.sha256(f'{sanitize}{text}'.encode()).hexdigest()[:20]}.so"
    if not path.exists():
        BUILDS.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        flags = ["-std=c++17", "-ffp-contract=off", "-shared", "-fPIC"] + [
            "-fsanitize=address"
        ] * sanitize
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        subprocess.run(
            ["g++", *flags, "-xc++", "-", "-o", draft],
            input=text.encode(),
            env=environment,
            check=True,
        )
        draft.replace(path)
    return ctypes.CDLL(path)


def launch(code, name, grid, block, arguments, shared_mem, sanitize):
    """`arguments` are NumPy scalars and structs, None, and (array,) for device memory."""
    library, declared = _library(code, sanitize), ctypes.create_string_buffer(999)
    getattr(library, f"signature_{name}")(declared)
    values = []
    for argument, kind in zip(arguments, declared.value.decode().split(), strict=True):
        if argument is None:
            given, value = f"*{kind[1:]}", np.zeros(1, np.uintp)
        elif isinstance(argument, tuple):
            (array,) = argument
            assert array.shape[-1] == 1 or array.strides[-1] == array.itemsize, (
                "rows must be contiguous"
            )
            given, value = f"*{array.dtype.str[1:]}", np.array([array.ctypes.data], np.uintp)
        else:
            assert argument.size == 1, "a host array was passed to a kernel"
            given, value = argument.dtype.str[1:], np.array(argument)
        assert given == kind, f"{name} takes {declared.value.decode()}, but got {given} for {kind}"
        values.append(value)
    assert 0 < grid[0] < 2**31
    assert block[0] * block[1] <= 1024
    assert shared_mem <= 48 * 1024
    pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
    with _one_at_a_time:
        getattr(library, f"launch_{name}")(*grid, *block, shared_mem, pointers)
