"""Opening a Zarr array so that a cut Blosc chunk is refused. Blosc would read beyond its end."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import zarr
from zarr.storage import LocalStore

from ..picture import UnreadableError
from .stores import METADATA_FILES

#: A Blosc chunk starts with this header, whose last number is the whole chunk's length.
_HEADER = struct.Struct("<12xI")


class _BloscStore(LocalStore):
    def _checked(self, key: str, content: Any) -> Any:
        if content is None or key in METADATA_FILES:
            return content
        data = content.as_numpy_array()
        if len(data) < _HEADER.size or _HEADER.unpack_from(data)[0] > len(data):
            raise UnreadableError(
                f"its chunk {key} is truncated or damaged; copy it again from its source."
            )
        return content

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        return self._checked(key, await super().get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Any:
        return self._checked(key, super().get_sync(key, **options))


def open_array(store: Path, path: str) -> zarr.Array:
    folder = store.absolute() / path
    array = zarr.open_array(folder, mode="r")
    # A shard's index has a checksum of its own.
    if array.shards or not array.compressors or "blosc" not in repr(array.compressors[-1]).lower():
        return array
    zarr_format = array.metadata.zarr_format
    return zarr.open_array(_BloscStore(folder, read_only=True), mode="r", zarr_format=zarr_format)
