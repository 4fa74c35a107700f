"""The operations that were used last, which the lists of all docks offer first."""

from __future__ import annotations

from ..._catalogue import operations
from . import remembered

_KEY, _MOST = "recent", 5
#: They serve where napari keeps no settings.
_unsaved: list[str] = []


def recent_operations() -> list[str]:
    """The newest first."""
    names = remembered.recall().get(_KEY) if remembered.settings_path() else _unsaved
    return [x for x in map(str, names) if x in operations()] if isinstance(names, list) else []


def note_use(name: str) -> None:
    _unsaved[:] = [*dict.fromkeys([name, *recent_operations()])][:_MOST]
    remembered.remember({_KEY: [*_unsaved]})
