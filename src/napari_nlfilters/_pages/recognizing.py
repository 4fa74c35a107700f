"""Whether an image is a page of print, for Suggest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import Plane
from .components import Components
from .descreening import has_screen
from .levels import colors_of, sparse, two_levels
from .lines import line_angle
from .skew import print_of

#: On a page, print covers less than this share, and the paper is the lighter part.
_MOST_INK = 0.45


class PageFindings(NamedTuple):
    has_print: bool = False
    is_two_level: bool = False
    has_screen: bool = False


def examine_page(plane: Plane) -> PageFindings:
    colors = colors_of(plane)
    some = sparse(colors).astype(float).mean(axis=2)
    darkest, middle, lightest = np.percentile(some, (0.2, 50, 99.8))
    has_print = False
    if middle - darkest > 0.5 * (lightest - middle):  # Fluorescence is light on a dark ground.
        ink = print_of(plane, colors)
        has_print = bool(ink.mean() < _MOST_INK) and line_angle(Components(ink)) is not None
    return PageFindings(has_print, two_levels(colors) is not None, has_screen(plane))
