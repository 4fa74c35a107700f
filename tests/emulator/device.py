"""The CUDA runtime and driver of two emulated cards.

A stream does its work only when something waits for it. So a result that is read too early, or a
pinned buffer that is filled again too early, gives wrong values here, as it may on a real card.
"""

import ctypes
import itertools
import mmap
import threading
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from .translation import Module, machine


class Card(NamedTuple):
    name: str
    architecture: int
    multiprocessors: int
    shared_bytes: int
    has_watchdog: bool


CARDS = (
    Card("Emulated sm_90", 90, 132, 227 * 1024, False),
    Card("Emulated sm_75", 75, 16, 64 * 1024, True),
)
_DEFAULT_SHARED_BYTES = 48 * 1024
_ARENA_BYTES, _MEMORY_BYTES = 2**38, 2**33
_HOST_TO_DEVICE, _DEVICE_TO_HOST = 1, 2
_NOT_READY, _MOST_DYNAMIC_SHARED = 600, 8
#: What memory holds before it is written.
_POISON = 0xA5


@dataclass
class Launch:
    kernel: str
    stream: int
    #: The PTX instructions that all its threads ran, and those of them that work on float64.
    instructions: int = 0
    float64_instructions: int = 0


class Copy(NamedTuple):
    is_upload: bool
    bytes: int
    stream: int
    is_pinned: bool


@dataclass
class _Kernel:
    module: Module
    name: str
    most_shared_bytes: int = _DEFAULT_SHARED_BYTES

    @property
    def parameters(self):
        return self.module.functions[self.name].parameters


class Runtime:
    """The methods in camel case have the names and the arguments of CuPy's wrappers of CUDA."""

    def __init__(self):
        #: What has happened, for tests to look at and to clear. A memset counts as a launch.
        self.launches, self.copies, self.faults = [], [], []
        self.free_bytes = _MEMORY_BYTES
        #: The size of each allocation, by its address.
        self.allocated, self._pinned = {}, {}
        self.lock, self._local = threading.RLock(), threading.local()
        self._machine, self._numbers = machine(), itertools.count(10)
        self._machine.reserve_arena.restype = ctypes.c_size_t
        self._machine.launch.restype = ctypes.c_char_p
        self._unused = self._machine.reserve_arena(ctypes.c_size_t(_ARENA_BYTES))
        self._queues, self._events, self.handles = defaultdict(deque), {}, {}

    def _queue(self, stream):
        return self._queues[self.getDevice(), stream]

    def _handle(self, thing):
        self.handles[number := next(self._numbers)] = thing
        return number

    def mark_usable(self, address, size, guard, stream):
        """From this point of the stream on, kernels may use `size` bytes, but not the `guard`."""
        owner = self.getDevice() + 1

        def mark():
            ctypes.memset(address, _POISON, size)
            for start, length, own in ((address, size, owner), (address + size, guard, 0)):
                self._machine.set_owner(ctypes.c_size_t(start), ctypes.c_size_t(length), own)

        with self.lock:
            self._queue(stream).append(mark)

    # Devices.

    def getDevice(self):
        return getattr(self._local, "device", 0)

    def setDevice(self, device):
        self._local.device = device

    def getDeviceCount(self):
        return len(CARDS)

    def getDeviceProperties(self, device):
        return {"name": CARDS[device].name.encode(), "warpSize": 32}

    def deviceGetAttribute(self, attribute, device):
        card = CARDS[device]
        major, minor = divmod(card.architecture, 10)
        known = {1: 1024, 8: _DEFAULT_SHARED_BYTES, 10: 32, 16: card.multiprocessors}
        known |= {17: card.has_watchdog, 75: major, 76: minor, 97: card.shared_bytes}
        return int(known.get(attribute, 0))

    def driverGetVersion(self):
        return 13000

    def _ensure_context(self):
        pass

    runtimeGetVersion, ctxGetDevice = driverGetVersion, getDevice

    # Memory.

    def memGetInfo(self):
        return self.free_bytes, _MEMORY_BYTES

    def malloc(self, size):
        address = self._unused
        self._unused += (size // mmap.PAGESIZE + 2) * mmap.PAGESIZE
        self.allocated[address] = size
        return address

    def free(self, address):
        self.deviceSynchronize()
        self._machine.release(*map(ctypes.c_size_t, (address, self.allocated.pop(address))))

    def hostAlloc(self, size, flags):
        pages = mmap.mmap(-1, size)
        self._pinned[address := ctypes.addressof(ctypes.c_char.from_buffer(pages))] = pages
        return address

    def freeHost(self, address):
        self.deviceSynchronize()
        del self._pinned[address]

    def pointerGetMemoryType(self, address):
        """It is 1 for pinned memory, and 0 for other memory of the host."""
        pinned = self._pinned.copy().items()
        return int(any(start <= address < start + len(pages) for start, pages in pinned))

    def memcpyAsync(self, target, source, size, kind, stream):
        is_upload, is_pinned = kind == _HOST_TO_DEVICE, True
        if kind in (_HOST_TO_DEVICE, _DEVICE_TO_HOST):
            is_pinned = bool(self.pointerGetMemoryType(source if is_upload else target))
            self.copies.append(Copy(is_upload, size, stream, is_pinned))
        else:
            self.launches.append(Launch("copy", stream))
        self._queue(stream).append(lambda: ctypes.memmove(target, source, size))
        if not is_pinned:
            self.streamSynchronize(stream)

    def memcpy(self, target, source, size, kind):
        self.memcpyAsync(target, source, size, kind, 0)
        self.streamSynchronize(0)

    def memsetAsync(self, address, value, size, stream=0):
        self.launches.append(Launch("memset", stream))
        self._queue(stream).append(lambda: ctypes.memset(address, value, size))

    def memset(self, address, value, size):
        self.memsetAsync(address, value, size)

    # Streams and events.

    def _run(self, queue, is_enough=lambda: False):
        # Freeing memory waits for all streams, and Python may do that in the middle of a task.
        if getattr(self._local, "is_running", False):
            return
        self._local.is_running = True
        try:
            while queue and not is_enough():
                queue.popleft()()
        finally:
            self._local.is_running = False

    def streamSynchronize(self, stream):
        self._run(self._queue(stream))

    def deviceSynchronize(self):
        for queue in list(self._queues.values()):
            self._run(queue)

    def streamCreateWithPriority(self, flags, priority):
        return next(self._numbers)

    def streamIsCapturing(self, stream):
        return 0

    def eventCreateWithFlags(self, flags):
        return next(self._numbers)

    def eventRecord(self, event, stream):
        self._events[event] = queue = self._queue(stream)
        queue.append(lambda: self._events.pop(event, None))

    def eventQuery(self, event):
        return _NOT_READY if event in self._events else 0

    def eventSynchronize(self, event):
        self._run(self._events.get(event), lambda: event not in self._events)

    def streamWaitEvent(self, stream, event):
        self.eventSynchronize(event)

    def eventDestroy(self, handle):
        pass

    streamDestroy = moduleUnload = eventDestroy

    # Kernels.

    def moduleLoadData(self, image):
        return self._handle(Module(image.rstrip(b"\0").decode()))

    def moduleGetFunction(self, module, name):
        return self._handle(_Kernel(self.handles[module], name))

    def funcGetAttribute(self, attribute, kernel):
        return self.handles[kernel].most_shared_bytes if attribute == _MOST_DYNAMIC_SHARED else 1024

    def funcSetAttribute(self, kernel, attribute, value):
        own = self.handles[kernel]
        assert attribute == _MOST_DYNAMIC_SHARED
        assert value + own.module.static_shared_bytes <= CARDS[self.getDevice()].shared_bytes
        own.most_shared_bytes = value + own.module.static_shared_bytes

    def launchKernel(self, handle, gx, gy, gz, bx, by, bz, shared, stream, addresses, extra):
        kernel, device = self.handles[handle], self.getDevice()
        shared += kernel.module.static_shared_bytes
        assert bx * by * bz <= 1024, "a block has too many threads"
        assert gx < 2**31, "the grid is too long"
        assert max(gy, gz) < 2**16, "the grid is too high"
        assert shared <= kernel.most_shared_bytes, "a block asks for too much shared memory"
        given = (ctypes.c_size_t * len(kernel.parameters)).from_address(addresses)
        values = [
            ctypes.create_string_buffer(ctypes.string_at(address, parameter.bytes))
            for address, parameter in zip(given, kernel.parameters, strict=True)
        ]
        entry, record = kernel.module.entry(kernel.name), Launch(kernel.name, stream)

        def run():
            arguments = (ctypes.c_size_t * len(values))(*map(ctypes.addressof, values))
            sides, waits = (ctypes.c_uint * 6)(gx, gy, gz, bx, by, bz), kernel.module.waits
            if fault := self._machine.launch(entry, arguments, sides, shared, waits, device):
                self.faults.append(f"In {kernel.name}, {fault.decode()}.")
            counts = (ctypes.c_uint64 * 2).in_dll(self._machine, "machine")
            record.instructions, record.float64_instructions = counts

        self.launches.append(record)
        self._queue(stream).append(run)
