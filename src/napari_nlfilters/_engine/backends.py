"""The choice of processor."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]


def kernels_for(backend: Backend) -> Any:
    if backend == "gpu":
        raise ValueError('backend got "gpu", but there are no GPU kernels; use "auto" or "cpu".')
    from .._kernels import cpu

    return cpu
