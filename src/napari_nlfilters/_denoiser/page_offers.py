"""The recipes for a scanned page. They are offered beside the best one, and never in its place."""

from __future__ import annotations

from .. import _pages
from .._engine import middle_span, pages_of, sliced
from .candidates import Steps
from .survey import Survey

_SEEN_SIDE, _LEAST_SIDE = 3600, 48
_STRAIGHT: Steps = [{"op": "remove_borders"}, {"op": "deskew"}]


def _findings(survey: Survey) -> _pages.PageFindings:
    """Look at the middle of the middle plane."""
    image, layout = survey.image, survey.layout
    if len(layout.axes) != 2 or min(layout.shape[axis] for axis in layout.axes) < _LEAST_SIDE:
        return _pages.PageFindings()
    for axis, length in enumerate(layout.shape):
        if axis != layout.channel_axis and length > (
            side := _SEEN_SIDE if axis in layout.axes else 1
        ):
            image = sliced(image, axis, *middle_span(length, side))
    page = pages_of(image, layout)[0]()
    return _pages.PageFindings() if page is None else _pages.examine_page(page)


def page_offers(survey: Survey) -> dict[str, Steps]:
    """Return the recipes by their titles."""
    found, offers = _findings(survey), {}
    first: Steps = []
    if found.has_screen and survey.image.dtype != bool:
        first = offers["Descreen"] = [{"op": "descreen"}]
    if found.has_print and found.is_two_level:
        offers["Remove specks"] = [{"op": "remove_specks"}]
        offers["Clean page"] = [*_STRAIGHT, {"op": "remove_specks"}]
    elif found.has_print:
        steps = [{"op": "binarize", "pictures": "keep"}, {"op": "remove_specks"}]
        offers["Clean page in black and white"] = [*first, *_STRAIGHT, *steps]
        offers["Clean page with its shades"] = [*first, *_STRAIGHT, {"op": "whiten_paper"}]
    return offers
