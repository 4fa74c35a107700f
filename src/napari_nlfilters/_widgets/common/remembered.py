"""The docks' last settings, in a file beside napari's own."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari.settings import get_settings

from ..._system import replacing


def settings_path() -> Path | None:
    """None where napari keeps no settings either."""
    own = get_settings().config_path
    return Path(own).with_name("nlfilters.json") if own else None


def recall() -> dict[str, Any]:
    with suppress(OSError, ValueError):
        found = (path := settings_path()) and json.loads(path.read_text("utf-8"))
        if isinstance(found, dict):
            return found
    return {}


def remember(settings: dict[str, Any]) -> None:
    """The other settings stay. Those that cannot be kept are no reason to interrupt the user."""
    with suppress(OSError):
        if (path := settings_path()) and (known := recall()) != known | settings:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_text(json.dumps(known | settings, indent=1), "utf-8")
