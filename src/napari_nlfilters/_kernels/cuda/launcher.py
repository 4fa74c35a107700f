"""Compiles and starts CUDA kernels, and keeps their small tables on the device."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib import resources
from typing import Any, NamedTuple

import cupy
import numpy as np
from numpy.typing import DTypeLike

from ..cache import short_digest
from ..tile import Array, Tile, Window
from ..values import float_for

THREADS = 256
#: What every device offers a block without being asked for more.
SHARED_BYTES = 48 * 1024
#: About how many instructions it takes to read one member of a window, and to use it.
VISIT_INSTRUCTIONS = 12
# Without fused multiply-adds that the source does not ask for, ties fall as on the CPU.
OPTIONS = ("--std=c++17", "--fmad=false")
# A slow multiprocessor takes half a second for these, and a watchdog resets the card after two.
_INSTRUCTIONS_A_LAUNCH = 4e9

_C_TYPES = {
    "u1": "unsigned char",
    "i1": "signed char",
    "u2": "unsigned short",
    "i2": "short",
    "u4": "unsigned int",
    "i4": "int",
    "u8": "unsigned long long",
    "i8": "long long",
    "f4": "float",
    "f8": "double",
}
#: `Geometry` of pixel.cuh.
_GEOMETRY = np.dtype("3i8, 2i8, 3i4, 3i4, 3i4, i4, i4", align=True)

# They are apart from other arrays, as a table would keep a large block from being freed.
_table_memory = cupy.cuda.MemoryPool()


class Card(NamedTuple):
    #: The compute capability, such as 86.
    architecture: int
    multiprocessors: int
    #: The most shared memory that a block can ask for.
    shared_bytes: int
    has_watchdog: bool


@cache
def _card(device: int) -> Card:
    known = cupy.cuda.Device(device).attributes
    return Card(
        int(cupy.cuda.Device(device).compute_capability),
        known["MultiProcessorCount"],
        max(known["MaxSharedMemoryPerBlockOptin"], SHARED_BYTES),
        bool(known["KernelExecTimeout"]) or sys.platform == "win32",
    )


def card() -> Card:
    """Return what the current device can do."""
    return _card(cupy.cuda.runtime.getDevice())


def c_type(dtype: DTypeLike) -> str:
    return _C_TYPES[np.dtype(dtype).str[1:]]


def defined(**macros: object) -> str:
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())


def source(file: str, sample: DTypeLike, result: DTypeLike, definitions: str = "") -> str:
    types = {"Sample": sample, "Result": result, "Real": float_for(sample)}
    head = "".join(f"typedef {c_type(dtype)} {name};\n" for name, dtype in types.items())
    folder, names = resources.files(__package__), ("common.cuh", "pixel.cuh", "views.cuh")
    texts = ((folder / name).read_text("utf-8") for name in (*names, f"{file}.cu"))
    return head + definitions + "\n".join(texts)


def source_digest() -> str:
    """Return a name for this version of the kernels."""
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    return short_digest(b"".join(file.read_bytes() for file in files if file.is_file()))


@cache
def compiled(name: str, sample: DTypeLike, result: DTypeLike, definitions: str = "") -> Any:
    """Return the kernel that is named as in ``"file.kernel"``, for these types."""
    file, function = name.split(".")
    return cupy.RawKernel(source(file, sample, result, definitions), function, OPTIONS)


@lru_cache(maxsize=1024)
def _uploaded(data: bytes, dtype: DTypeLike, user: tuple[int, ...]) -> Array:
    with cupy.cuda.using_allocator(_table_memory.malloc):
        return cupy.asarray(np.frombuffer(data, dtype).copy())


def table(values: Any, dtype: DTypeLike) -> Array:
    """Return small constants on the device. Those that come again are uploaded once.

    Each stream has its own copy, as only a stream's own work is sure to come after the upload and
    before the memory is used again.
    """
    stream = cupy.cuda.get_current_stream().ptr
    thread = threading.get_ident() if stream == cupy.cuda.runtime.streamPerThread else 0
    user = cupy.cuda.runtime.getDevice(), stream, thread
    return _uploaded(np.asarray(values, dtype).tobytes(), np.dtype(dtype), user)


def by_value(data: bytes) -> Array:
    """Return a struct as a NumPy array of one element, which CuPy passes by value."""
    return np.frombuffer(data, f"V{len(data)}")


def scratch(size: int, dtype: DTypeLike) -> Array:
    return cupy.zeros(size, dtype)


def start(
    kernel: Any,
    blocks: int,
    arguments: Sequence[Any],
    instructions: float,
    shared_bytes: int = 0,
    threads: tuple[int, ...] = (THREADS,),
    most_blocks: int = 2**31 - 1,
) -> None:
    """Run a kernel whose blocks each take about that many instructions, in one launch or several.

    Its first parameter is the number of the launch's first block.
    """
    if (own := card()).has_watchdog:
        allowed = own.multiprocessors * max(int(_INSTRUCTIONS_A_LAUNCH / instructions), 1)
        most_blocks = min(most_blocks, allowed)
    for first in range(0, blocks, most_blocks):
        grid = (min(most_blocks, blocks - first),)
        kernel(grid, threads, (np.int32(first), *arguments), shared_mem=shared_bytes)


def count_pieces(shape: Sequence[int], sides: Sequence[int]) -> int:
    return math.prod(-(-length // side) for length, side in zip(shape, sides, strict=True))


class Launch:
    """A grid with one thread for each pixel of a tile.

    With `stage`, blocks copy their reach to shared memory if it fits.
    """

    def __init__(self, tile: Tile, reach: Window, stage: bool = False) -> None:
        self._tile, self._reach = tile, reach
        rows = 8 if tile.shape[1] >= 8 else 1
        self._block = THREADS // rows, rows
        width, height = self._block[0] + reach.shape[2] - 1, rows + reach.shape[1] - 1
        needed = reach.shape[0] * height * width * (tile.dtype.itemsize + (tile.valid is not None))
        self._shared = needed if stage and needed <= SHARED_BYTES else 0
        self._strides = (height * width, width, 1) if self._shared else (*tile.strides, 1)

    def offsets(self, steps: Array) -> Array:
        return table(steps @ self._strides, np.int32)

    def __call__(
        self,
        name: str,
        out: Array,
        arguments: Sequence[Any] = (),
        steps: Array = None,
        definitions: str = "",
        passes: int = 1,
    ) -> None:
        """Run ``"file.kernel"`` over the window's members, or over other (z, y, x) `steps`.

        A thread goes through them up to `passes` times.
        """
        tile, reach = self._tile, self._reach
        steps = reach.steps if steps is None else steps
        out_strides = [stride // out.itemsize for stride in out.strides[:2]]
        sizes = tile.shape, reach.before, reach.shape, len(steps), self._shared > 0
        geometry = np.array([(tile.grid, out_strides, *sizes)], _GEOMETRY)
        start(
            compiled(name, tile.dtype, out.dtype, definitions),
            count_pieces(tile.shape, (1, *self._block[::-1])),
            (tile.flat, tile.valid, out, self.offsets(steps), geometry, *arguments),
            THREADS * max(len(steps), 1) * passes * VISIT_INSTRUCTIONS,
            self._shared,
            self._block,
        )


def bisections(itemsize: int) -> int:
    """The most passes that finding one rank takes."""
    return 8 * itemsize + 2
