"""The types that Numba and LLVM hand to the code that emits a kernel's instructions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite.ir import IRBuilder, Value
from numba.core.base import BaseContext
from numba.core.typing import Signature

#: Emits a call's instructions, given its arguments' values.
Emitter: TypeAlias = Callable[[BaseContext, IRBuilder, Signature, Sequence[Value]], Value]
#: What a primitive makes of its arguments' types; None if it does not take them.
Typed: TypeAlias = tuple[Signature, Emitter] | None
