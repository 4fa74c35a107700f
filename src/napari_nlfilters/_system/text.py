"""Names from files and users, made safe for a terminal, a spreadsheet or XML."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

# Control characters, halves of characters from undecodable file names, and non-characters.
_UNSAFE = "\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff"
# These move the cursor, or turn the rest of the line around.
_MISLEADING = "\t\n\r\u2028\u2029\u202a-\u202e\u2066-\u2069"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def without_controls(text: str) -> str:
    """Text that XML and UTF-8 can hold. Line breaks and tabs stay."""
    return re.sub(f"[{_UNSAFE}]", "", text)


def printable(text: object) -> str:
    """One line, with what a terminal would act on spelled out."""
    return re.sub(f"[{_UNSAFE}{_MISLEADING}]", lambda match: ascii(match[0])[1:-1], str(text))


def listed(names: Sequence[object], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def natural_key(name: str) -> list[tuple[str, int]]:
    """Sorts slice_2 before slice_10."""
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)(\d{0,18})", name)]


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f' ({error.filename})' if error.filename else ''}."
    return str(error) or type(error).__name__


def as_spreadsheet_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reworded(message: str, replacements: Mapping[str, str]) -> str:
    """Return the message with each pattern replaced, in turn."""
    for pattern, replacement in replacements.items():
        message = re.sub(pattern, replacement, message)
    return message
