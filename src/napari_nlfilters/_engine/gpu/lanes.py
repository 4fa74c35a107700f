"""Copies between the host and the device.

A lane is a stream with a pinned buffer. One thread takes a part through it from start to end, and
several lanes run at once. So one part's copies overlap another's kernels, and several cores share
the copying into and out of the buffers.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import cupy
import numpy as np

from ..._kernels import Array, DType
from ..blocks import Block, Region, region_shape

#: Pinned memory cannot be paged out, so a lane keeps no more. A larger part is copied unpinned.
_MOST_PINNED_BYTES = 32 * 2**20


class Lane:
    def __init__(self) -> None:
        self.stream = cupy.cuda.Stream(non_blocking=True)
        self._buffer = np.empty(0, np.uint8)

    def _staging(self, shape: tuple[int, ...], dtype: DType) -> Array:
        """Return an array on the host that the card can copy at the speed of the bus."""
        size = math.prod(shape) * dtype.itemsize
        if size > _MOST_PINNED_BYTES:
            return np.empty(shape, dtype)
        if size > self._buffer.size:
            self.stream.synchronize()  # The card may still be reading the old buffer.
            pinned = cupy.cuda.PinnedMemory(1 << (size - 1).bit_length())
            self._buffer = np.frombuffer(cupy.cuda.PinnedMemoryPointer(pinned, 0), np.uint8)
        return self._buffer[:size].view(dtype).reshape(shape)

    def upload(self, source: Block, region: Region) -> Block:
        """Start the copy. The next use of the lane must be `download`, which waits for it."""
        shape, dtype = region_shape(region), source.data.dtype.newbyteorder("=")
        staged, data = Block(self._staging(shape, dtype), region), cupy.empty(shape, dtype)
        staged.fill_from(source)
        data.set(staged.data)
        return Block(data, region)

    def download(self, result: Array, target: Array) -> None:
        target[...] = result.get(out=self._staging(result.shape, result.dtype))


#: By device. Pinning memory takes milliseconds, so lanes are kept.
_idle: defaultdict[int, list[Lane]] = defaultdict(list)


@contextmanager
def borrowed_lane() -> Iterator[Lane]:
    """Within it, the lane's stream is this thread's current one."""
    idle = _idle[cupy.cuda.runtime.getDevice()]
    try:
        lane = idle.pop()
    except IndexError:
        lane = Lane()
    try:
        with lane.stream:
            yield lane
    finally:
        idle.append(lane)
