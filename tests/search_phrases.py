"""The phrases of search_phrases.tsv, in two halves. Tune the search only on the first."""

import hashlib
from pathlib import Path

from napari_nlfilters._catalogue import search_operations


def read(name):
    lines = Path(__file__).with_name(name).read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return [(phrase, steps.split()) for _, phrase, steps in rows]


def misses(phrases):
    """Those whose right step is not in the first three rows of the list."""
    return [
        phrase
        for phrase, steps in phrases
        if not {match.operation.name for match in search_operations(phrase)[:3]} & set(steps)
    ]


_SHUFFLED = sorted(read("search_phrases.tsv"), key=lambda x: hashlib.sha256(x[0].encode()).digest())
TUNING, KEPT_ASIDE = _SHUFFLED[::2], _SHUFFLED[1::2]
