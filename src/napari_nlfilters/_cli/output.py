"""Text for a terminal or a pipe, whatever a file is called and whatever the encoding."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from .._system import explain, printable

if TYPE_CHECKING:
    from rich.console import Console

FAILED, BAD_USAGE = 1, 2
_IN_ASCII = {"→": "->", "×": "x", "σ": "sigma", "≤": "<=", "≥": ">=", "≈": "~", "−": "-", "µ": "u"}


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(c) or ascii(c)[1:-1] for c in missing), error.end


def survive_any_encoding() -> None:
    """A pipe on Windows is cp1252, which lacks most of Unicode."""
    codecs.register_error("nlfilters", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="nlfilters")


def console(stderr: bool = False) -> Console:
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def tell(text: object, through: Console | None = None) -> None:
    """One line on standard error."""
    if through is not None and through.is_terminal:  # It keeps the line above the progress bar.
        through.print(printable(text))
    else:
        print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def usage_errors(subject: object = "") -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OSError) as error:
        tell(f"Error: {subject}{': ' if subject else ''}{explain(error)}")
        raise typer.Exit(BAD_USAGE) from None
