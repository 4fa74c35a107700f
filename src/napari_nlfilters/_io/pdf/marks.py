"""Which pages of a PDF its record is about. Other programs add, remove and reorder pages."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Collection

import pikepdf

from ..picture import RECIPE_KEY
from .content import entry_of

#: A page's mark has two words. The first names the record. The second is the page's rotation, or
#: says that the page is not stored as it was computed.
MARK, _ALTERED = f"/{RECIPE_KEY}", "altered"
LOST_RECORD = json.dumps(
    {
        "format": 2,
        "incomplete": ["A page was moved or taken from another result, so its steps are lost."],
        "steps": [],
    }
)


def _marks(recipe: str, count: int) -> list[str]:
    """If some steps are only for certain pages, a mark holds only at its own place."""
    digest = hashlib.sha256(recipe.encode()).hexdigest()[:16]
    names_pages = re.search(r'"(planes|images)": *[\[{]', recipe)
    return [f"{digest}/{number}" if names_pages else digest for number in range(count)]


def _rotation(page: pikepdf.Page) -> str:
    return str(page.obj.get("/Rotate", 0))


def is_altered(page: pikepdf.Page) -> bool:
    return str(page.obj.get(MARK, "")).partition(" ")[2] not in ("", _rotation(page))


def set_marks(pdf: pikepdf.Pdf, recipe: str, altered: Collection[int]) -> None:
    for number, mark in enumerate(_marks(recipe, len(pdf.pages))):
        page = pdf.pages[number]
        state = _ALTERED if is_altered(page) or number in altered else _rotation(page)
        page.obj[MARK] = f"{mark} {state}"


def page_recipes(pdf: pikepdf.Pdf) -> list[str | None]:
    stored = entry_of(pdf.trailer, "/Info", MARK)
    recipe = None if stored is None else str(stored)
    found = [str(page.obj.get(MARK, "")).partition(" ")[0] for page in pdf.pages]
    if not any(found):  # Earlier versions set no marks.
        return [recipe] * len(found)
    pairs = zip(found, _marks(recipe or "", len(found)), strict=True)
    return [recipe if own == mark else LOST_RECORD if own else None for own, mark in pairs]
