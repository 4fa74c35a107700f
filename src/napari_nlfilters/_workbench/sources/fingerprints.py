"""Noticing that a layer's data has changed, and keeping what was measured on it until then."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._engine import is_lazy, pieces, slices
from ..._kernels import Array
from .source import Source

_KEPT_IMAGES = 32
_lock = threading.Lock()
#: By the images' fingerprints. Those of some arrays are only their identity, which an array made
#: later could have too, so each entry knows whether its arrays are still there.
_known: dict[object, tuple[list[weakref.ref[Any]], dict[str, Any]]] = {}


def fingerprint(data: Array) -> str:
    """Return a text that is equal for an array and its copies, and differs once it is edited.

    Samples that are not in memory are not read. Dask names each computation, and other such arrays
    are known only by their identity.
    """
    if isinstance(data, Sequence):  # The levels of a pyramid.
        data = data[0]
    data = data.variable.data if hasattr(data, "variable") else data
    if hasattr(data, "dask"):
        return str(data.name)
    if is_lazy(data) or isinstance(data, np.memmap) or not isinstance(data, np.ndarray):
        return f"array {id(data)}"
    from imagecodecs import deflate_crc32  # It is several times as fast as that of zlib.

    checksums = (
        deflate_crc32(np.ascontiguousarray(data[slices(box)]).reshape(-1).view(np.uint8))
        for box in pieces(data.shape)
    )
    return f"{data.shape} {data.dtype.name} {hash(tuple(checksums)):x}"


def memory_for(sources: Sequence[Source]) -> dict[str, Any]:
    """Return the measurements on these images as they are now. It reads those in memory."""
    arrays = [source.image.source for source in sources]
    key = tuple((fingerprint(a), s.spec) for a, s in zip(arrays, sources, strict=True))
    with _lock:
        references, memory = _known.pop(key, ([], {}))
        memory = memory if all(own() is not None for own in references) else {}
        try:
            _known[key] = [*map(weakref.ref, arrays)], memory
        except TypeError:
            return {}
        for oldest in list(_known)[:-_KEPT_IMAGES]:
            del _known[oldest]
    return memory
