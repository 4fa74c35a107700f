"""Compile a Numba kernel once for each combination of argument types, and cache it on disk."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite.ir import IRBuilder, Value
from numba.core import types
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Context, Signature
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from .codegen import Typed
from .pipeline import DirectCache, HelperCompiler, KernelCompiler, collector_paused

# Kernels allocate nothing, so Numba's reference counting would only slow their inner loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_compiling = threading.Lock()


class Constant(NamedTuple):
    """An argument that is compiled into the kernel, where `value_of` gives it if it is an int."""

    value: Any


class _ConstantType(types.Opaque):
    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"Constant({value!r})")


register_model(_ConstantType)(models.OpaqueModel)


@unbox(_ConstantType)
def _unbox_constant(kind: types.Type, value: Value, unboxing: Any) -> NativeValue:
    return NativeValue(unboxing.context.get_dummy_value())


@intrinsic
def _value_of(typing: Context, constant: _ConstantType) -> Typed:
    return types.int64(constant), lambda context, *_: context.get_constant(
        types.int64, constant.value
    )


value_of: Callable[[Constant], int] = _value_of


@intrinsic
def _call_kernel(
    typing: Context, address: types.Type, array: types.Array, number: types.Type
) -> Typed:
    kinds = array, types.int64, _ConstantType(None)

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        convention = context.call_conv
        pointer = convention.get_function_type(types.none, kinds).as_pointer()
        arguments = *values[1:], context.get_dummy_value()
        status, _ = convention.call_function(
            builder, builder.inttoptr(values[0], pointer), types.none, kinds, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, array, types.int64), emit


#: Inside a kernel, runs another of (array, int, `Constant`), given its `Kernel.address`.
call_kernel: Callable[[int, Any, int], None] = _call_kernel


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a helper that kernels can call at no cost."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    return numba.njit(**options, **_OPTIONS)(function)


class _Variant(NamedTuple):
    entry_point: Callable[..., Any]
    compiled: CompileResult
    #: Keeps the machine code alive.
    dispatcher: Dispatcher


class Kernel:
    """A serial function that runs without the GIL.

    3-D array arguments may have any strides; all others must be C-contiguous. `helpers` become
    globals of the function, which lets one loop serve many bodies and still be cached.
    """

    def __init__(self, function: Any, **helpers: Callable[..., object]) -> None:
        self._function = function
        self._helpers = helpers
        self._compiled: dict[object, _Variant] = {}

    def __call__(self, *arguments: object) -> Any:
        return self._variant(arguments).entry_point(*arguments)

    def pinned(self) -> Callable[..., Any]:
        """For a loop whose calls all have the same types. It looks for their variant only once."""
        found: list[_Variant] = []

        def call(*arguments: object) -> Any:
            if not found:
                found.append(self._variant(arguments))
            return found[0].entry_point(*arguments)

        return call

    def address(self, *arguments: object) -> int:
        """Where the machine code for such arguments is, in this process."""
        compiled = self._variant(arguments).compiled
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def _variant(self, arguments: tuple[object, ...]) -> _Variant:
        key = _key(arguments)
        if key not in self._compiled:
            with _compiling, collector_paused():
                if key not in self._compiled:
                    self._compiled[key] = self._compile(arguments)
        return self._compiled[key]

    def _compile(self, arguments: tuple[object, ...]) -> _Variant:
        signature = tuple(_numba_type(argument) for argument in arguments)
        names = [helper.__qualname__ for helper in self._helpers.values()]
        recipe = repr((signature, names, numba.config.BOUNDSCHECK, _sources_digest()))
        original = self._function
        function = FunctionType(original.__code__, original.__globals__ | self._helpers)
        # Numba names its cache files after the function. One name per variant keeps processes
        # from racing for a shared index, and an edit to any helper from loading stale code.
        digest = hashlib.sha256(recipe.encode()).hexdigest()[:16]
        function.__qualname__ = f"{original.__name__}_{digest}"
        dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
        with suppress(RuntimeError):  # No folder is writable: compile in each process.
            dispatcher._cache = DirectCache(function)
        try:
            dispatcher.compile(signature)
        except Exception:
            # A full disk or a damaged cache file must not stop the filter. A real compile
            # error comes again.
            if signature not in dispatcher.overloads:
                dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
                dispatcher.compile(signature)
        result = dispatcher.overloads[signature]
        return _Variant(result.entry_point, result, dispatcher)


def _key(value: object) -> object:
    if type(value) is np.ndarray:
        return value.dtype
    if type(value) is Constant:
        return value
    return (type(value), *map(_key, value)) if isinstance(value, tuple) else type(value)


def _numba_type(value: object) -> types.Type:
    if isinstance(value, Constant):
        return _ConstantType(value.value)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_numba_type(item) for item in value], type(value))
    if isinstance(value, np.ndarray):
        layout = "A" if value.ndim == 3 else "C"
        return types.Array(numba.from_dtype(value.dtype), value.ndim, layout)
    return types.int64 if type(value) is int else numba.typeof(value)


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
