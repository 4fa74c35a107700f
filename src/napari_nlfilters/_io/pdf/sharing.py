"""Pages that show different parts of one scan, as the two halves of a spread do."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pikepdf

from .scans import Scan, cut_to, sheet_of, shown_part

#: A page with this entry has shared its scan with one that has since been given its own.
PART = "/NLFiltersPart"
#: Two parts differ if an edge does so by this share of the scan.
_APART = 0.05


def _content(scan: Scan) -> bytes:
    """Some programs that split a page copy its image."""
    images = (layer.image for layer in scan.layers if layer.image is not None)
    return b"".join(hashlib.sha256(own.read_raw_bytes()).digest() for own in images)


def with_parts_cut(pdf: pikepdf.Pdf, scans: Sequence[Scan | str]) -> list[Scan | str]:
    """Return the pages' scans, of which the shared ones are cut to what each page shows."""
    found = {number: own for number, own in enumerate(scans) if isinstance(own, Scan)}
    pages = [*pdf.pages]
    sheets = {number: sheet_of(pages[number]) for number in found}
    parts = {number: shown_part(own, sheets[number]) for number, own in found.items()}
    partial = {n for n, part in parts.items() if abs(part - (0, 0, 1, 1)).max() > _APART}
    shapes, users = {tuple(sorted(found[n].shape)) for n in partial}, defaultdict(list)
    for number, scan in found.items():
        if tuple(sorted(scan.shape)) in shapes and (content := _content(scan)):
            users[content].append(number)
    shared = {number for number in found if PART in pages[number].obj}
    for numbers in users.values():
        if np.ptp([parts[number] for number in numbers], axis=0).max() > _APART:
            shared.update(numbers)
    shared &= partial
    return [
        cut_to(found[number], sheets[number]) if number in shared else scan
        for number, scan in enumerate(scans)
    ]
