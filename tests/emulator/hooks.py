"""Puts the emulated runtime in place of the real one, under CuPy."""

import ctypes
import math
import traceback

import numpy as np
import scipy.fft

#: Bytes after each array that no kernel may touch.
_GUARD_BYTES = 64
_FFTS = "rfft irfft fftn ifftn".split()
#: C code keeps the addresses of these.
_callbacks = []


def _c_type(declaration):
    if declaration.startswith("PyObject"):
        return ctypes.py_object
    is_wide = "*" in declaration or declaration in ("intptr_t", "size_t")
    return ctypes.c_ssize_t if is_wide else ctypes.c_int


def _replace(module, name, method, runtime):
    """CuPy's compiled modules take these functions from a table of capsules, when imported."""
    capsule, api = ctypes.py_object(module.__pyx_capi__[name]), ctypes.pythonapi
    api.PyCapsule_GetName.restype = ctypes.c_char_p
    result, _, listed = api.PyCapsule_GetName(capsule).decode().rstrip(")").partition("(")
    # Cython adds arguments of its own at the end, which the callback need not take.
    parameters = [p for p in listed.split(", ") if p != "void" and "__pyx" not in p]

    def call(*arguments):
        with runtime.lock:
            return method(*arguments)

    def call_from_c(*arguments):
        try:
            return call(*arguments)
        except Exception:  # It cannot be raised through C.
            runtime.faults.append(traceback.format_exc())
            return 0

    _callbacks.append(ctypes.PYFUNCTYPE(*map(_c_type, [result.strip(), *parameters]))(call_from_c))
    api.PyCapsule_SetPointer(capsule, ctypes.cast(_callbacks[-1], ctypes.c_void_p))
    setattr(module, name, call)


def _guard_arrays(cupy, runtime):
    class GuardedPool(cupy.cuda.MemoryPool):
        def malloc(self, size):
            memory = super().malloc(size and size + _GUARD_BYTES)
            if size:
                stream = cupy.cuda.get_current_stream().ptr
                runtime.mark_usable(memory.ptr, size, memory.mem.size - size, stream)
            return memory

    cupy.cuda.MemoryPool, cupy._default_memory_pool = GuardedPool, GuardedPool()
    cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)


def _check_arguments(cupy, runtime):
    """CUDA takes the bytes of any argument for those of the parameter."""

    class CheckedKernel(cupy.RawKernel):
        def __call__(self, grid, block, arguments, **options):
            parameters = runtime.handles[self.kernel.ptr].parameters
            for argument, parameter in zip(arguments, parameters, strict=True):
                is_pointer = argument is None or isinstance(argument, cupy.ndarray)
                dtype = np.dtype("u8") if is_pointer else argument.dtype
                fits = parameter.type[0] == "b" or (parameter.type[0] == "f") == (dtype.kind == "f")
                if not fits or dtype.itemsize != parameter.bytes:
                    raise TypeError(f"{parameter.name} got {dtype}.")
            super().__call__(grid, block, arguments, **options)

    cupy.RawKernel = CheckedKernel


def _replace_libraries(cupy):
    """Thrust and cuFFT have no PTX, so NumPy and SciPy do their work."""
    import cupyx.scipy.fft

    def through_host(function):
        def call(array, *arguments, **options):
            return cupy.asarray(function(array.get(), *arguments, **options))

        return call

    def sort_rows(dtype, address, keys, shape, is_descending=False):
        assert not is_descending
        cupy.cuda.get_current_stream().synchronize()
        memory = ctypes.c_char * (math.prod(shape) * np.dtype(dtype).itemsize)
        np.ndarray(shape, dtype, memory.from_address(address)).sort()

    cupy.cuda.thrust.sort = sort_rows
    for name in _FFTS:
        setattr(cupyx.scipy.fft, name, through_host(getattr(scipy.fft, name)))


def put_under_cupy(runtime):
    from cupy_backends.cuda.api import driver, runtime as cuda_runtime

    for module in (cuda_runtime, driver):
        for name in module.__pyx_capi__.keys() & vars(type(runtime)):
            _replace(module, name, getattr(runtime, name), runtime)
    import cupy

    _guard_arrays(cupy, runtime)
    _check_arguments(cupy, runtime)
    _replace_libraries(cupy)
