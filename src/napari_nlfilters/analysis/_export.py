"""Tables as files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._system import as_spreadsheet_text, replacing


def write_csv(table: Any, path: str | Path) -> None:
    """With a byte-order mark, without which Excel garbles µm and accents."""
    with replacing(Path(path)) as draft:
        table.map(as_spreadsheet_text).rename(columns=as_spreadsheet_text).to_csv(
            draft, index=False, encoding="utf-8-sig"
        )
