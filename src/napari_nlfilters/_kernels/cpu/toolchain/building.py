"""The two ways to turn a function into machine code: a lean one, and Numba's own if that fails."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import FunctionType
from typing import Any, NamedTuple

import numba

from ...cache import kernels_version
from ...waiting import compiling

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_NO_JIT = (
    "NUMBA_DISABLE_JIT is set, but these filters are made of vector instructions, which have no "
    "form in Python. Unset it."
)

_helpers: set[Callable[..., Any]] = set()
#: Each helper's compiled form, by whether that is lean.
_dispatchers: dict[tuple[Callable[..., Any], bool], Any] = {}
_is_lean = True


class Variant(NamedTuple):
    entry_point: Callable[..., Any]
    compiled: Any
    #: Keeps the machine code alive.
    dispatcher: Any


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a helper that kernels can call at no cost."""
    _helpers.add(function)
    return function


def is_lean() -> bool:
    """Whether kernels go into this package's cache, where other processes can put them too."""
    return _is_lean


def _bound(function: Any, given: Mapping[str, Any], options: dict[str, Any]) -> Any:
    """A copy that sees its helpers compiled with these options."""
    names = function.__globals__ | given
    for name in function.__code__.co_names:
        if isinstance(helper := names.get(name), FunctionType) and helper in _helpers:
            if (key := (helper, _is_lean)) not in _dispatchers:
                _dispatchers[key] = numba.njit(**options)(_bound(helper, {}, options))
            names[name] = _dispatchers[key]
    return FunctionType(function.__code__, names)


def _compiled(function: Any, name: str, signature: tuple[Any, ...], **options: Any) -> Variant:
    # The machine code's symbols come from this name, and kernels may share a function.
    function.__qualname__ = name.replace("-", "_")
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    with compiling():
        dispatcher.compile(signature)
    result = dispatcher.overloads[signature]
    return Variant(result.entry_point, result, dispatcher)


def _lean(
    function: Any, given: Mapping[str, Any], name: str, signature: tuple[Any, ...]
) -> Variant:
    from . import storing

    if (stored := storing.load(name)) is not None:
        return Variant(stored.entry_point, stored, None)
    from .pipeline import HelperCompiler, KernelCompiler

    # Kernels allocate nothing, so Numba's reference counting would only slow their inner loops.
    private = {"_nrt": False, "no_cfunc_wrapper": True}
    inlined = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    function = _bound(function, given, _OPTIONS | private | inlined)
    variant = _compiled(function, name, signature, pipeline_class=KernelCompiler, **private)
    storing.save(name, variant.compiled)
    return variant


def _stock(
    function: Any, given: Mapping[str, Any], name: str, signature: tuple[Any, ...]
) -> Variant:
    function = _bound(function, given, _OPTIONS | {"forceinline": True})
    # Numba's cache would not notice that a helper has changed.
    name = f"{name}-{kernels_version()}"
    with suppress(Exception):  # There may be no folder for its cache, or a damaged file in it.
        return _compiled(function, name, signature, cache=True)
    return _compiled(function, name, signature)


def build(
    function: Any, given: Mapping[str, Any], name: str, signature: tuple[Any, ...]
) -> Variant:
    """`given` are further globals of the function, and `name` is that of its file in the cache."""
    global _is_lean
    if numba.config.DISABLE_JIT:
        raise ValueError(_NO_JIT)
    if _is_lean:
        try:
            return _lean(function, given, name, signature)
        except Exception as error:  # A private part of Numba may have changed in any way.
            _is_lean = False
            logging.getLogger("napari_nlfilters").info(
                "Numba %s compiles the kernels its own, slower way: %r", numba.__version__, error
            )
    return _stock(function, given, name, signature)
