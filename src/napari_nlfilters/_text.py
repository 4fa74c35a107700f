"""Names from files and users, made safe for a terminal or for XML."""

from __future__ import annotations

import re
from collections.abc import Sequence

# Control characters, halves of characters from undecodable file names, and non-characters.
_UNSAFE = "\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff"
# These move the cursor, or turn the rest of the line around.
_MISLEADING = "\t\n\r\u2028\u2029\u202a-\u202e\u2066-\u2069"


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
