"""Turns a PTX module into a shared library."""

import ctypes
import hashlib
import itertools
import os
import subprocess
import threading
from functools import cache, cached_property
from pathlib import Path

import platformdirs

from . import ptx
from .instructions import WAITING, Translator, bits_of, c_name

_HERE = Path(__file__).parent
CACHE = platformdirs.user_cache_path("napari-nlfilters-emulator", appauthor=False)
_FLAGS = "-w -shared -fPIC -fwrapv -fno-strict-aliasing -ffp-contract=off -U_FORTIFY_SOURCE".split()
# A module's own tables are in global memory too, but no call has allocated them.
_PRELUDE = """#include "machine.h"
static struct {{ {} }} tables = {{ {} }};
INLINE void* global_memory(u64 address, int size, enum Access access) {{
    if (address - (u64)&tables < sizeof tables) return (void*)address;
    return device_memory(address, size, access);
}}
"""
_ALIGNED = "__attribute__((aligned(16)))"
_MOVES = ("ld", "st", "mov", "selp")


@cache
def _version():
    sources = [*_HERE.glob("machine.*"), *map(_HERE.joinpath, ("ptx.py", "instructions.py"))]
    return b"".join(path.read_bytes() for path in [*sorted(sources), Path(__file__)])


def _built(key, make_source, *flags):
    path = CACHE / f"{hashlib.sha256(_version() + key.encode()).hexdigest()[:24]}.so"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        command = ["gcc", *_FLAGS, *flags, f"-I{_HERE}", "-xc", "-", "-o", draft, "-lm"]
        subprocess.run(command, input=make_source().encode(), check=True)
        draft.replace(path)
    return path


@cache
def machine():
    path = _built("machine", (_HERE / "machine.c").read_text, "-O2", "-Wl,-Bsymbolic-functions")
    return ctypes.PyDLL(path, ctypes.RTLD_GLOBAL)


def _is_float64(instruction):
    return "f64" in instruction.modifiers and instruction.name not in _MOVES


def _straight_runs(body):
    """Cut a body into runs that a thread goes through whole, if it enters them."""
    run = []
    for item in body:
        if isinstance(item, ptx.Label):
            yield from (run, [item])
            run = []
            continue
        run.append(item)
        if isinstance(item, ptx.Instruction) and item.name in ("bra", "ret"):
            yield run
            run = []
    yield run


class Module:
    def __init__(self, text):
        self._text = text
        self._variables, functions = ptx.parse(text)
        self.functions = {function.name: function for function in functions}
        statements = [item for function in functions for item in function.body]
        self.waits = any(isinstance(s, ptx.Instruction) and s.name in WAITING for s in statements)
        declared = [*self._variables, *(s for s in statements if isinstance(s, ptx.Variable))]
        shared = sorted((v for v in declared if v.space == "shared"), key=lambda v: not v.length)
        self._addresses, self.static_shared_bytes = {}, 0
        for variable in shared:  # What the launch adds comes last.
            self._addresses[variable.name] = str(self.static_shared_bytes)
            self.static_shared_bytes += -(-variable.bytes // 16) * 16
        self._sites = itertools.count(1)

    def entry(self, name):
        return self._library[name]

    @cached_property
    def _library(self):
        machine()
        return ctypes.CDLL(_built(self._text, self._source, "-Og"))

    def _source(self):
        tables = [variable for variable in self._variables if variable.space != "shared"]
        self._addresses |= {v.name: f"(u64)tables.{c_name(v.name)}" for v in tables}
        fields = (f"u{ptx.width(v.type)} {c_name(v.name)}[{v.length}] {_ALIGNED};" for v in tables)
        values = (f"{{{', '.join(map(bits_of, v.values))}}}" for v in tables)
        lines = [_PRELUDE.format("".join(fields), ", ".join(values))]
        lines += [f"void {name}(char** arguments);" for name in self.functions]
        for function in self.functions.values():
            lines += self._function(function)
        return "\n".join(lines)

    def _function(self, function):
        own = {p.name: f"(u64)arguments[{n}]" for n, p in enumerate(function.parameters)}
        addresses = self._addresses | own
        linkage = "" if function.is_kernel else '__attribute__((visibility("hidden")))'
        yield f"{linkage} void {function.name}(char** arguments) {{ int carry;"
        for run in _straight_runs(function.body):
            if instructions := [item for item in run if isinstance(item, ptx.Instruction)]:
                yield f"machine.instructions += {len(instructions)};"
                yield f"machine.float64_instructions += {sum(map(_is_float64, instructions))};"
            for item in run:
                yield self._statement(item, addresses)
        yield "}"

    def _statement(self, item, addresses):
        match item:
            case ptx.Instruction():
                return Translator(item, addresses, next(self._sites)).translate()
            case ptx.Label(name):
                return f"label{c_name(name)}:;"
            case ptx.Registers(names):
                return f"Register {', '.join(map(c_name, names))};"
            case ptx.Variable(space="shared"):
                return ""
            case ptx.Variable(name=name):
                addresses[name] = f"(u64){c_name(name)}"
                return f"char {c_name(name)}[{item.bytes}] {_ALIGNED};"
        return item
