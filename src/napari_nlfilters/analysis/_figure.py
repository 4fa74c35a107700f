"""A figure for a paper, with a row for each channel: before, after and their residual.

All parts are placed in millimetres, so that no long name or odd shape makes two of them meet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._kernels import Array, ValueBounds
from .._system import replacing

_FORMATS = ("png", "pdf", "svg")
#: In millimetres, as journals allow it for a figure across a page.
_WIDTH, _HEIGHT = 180, 225
_MARGIN, _GAP, _LINE, _BAR, _BAR_ROOM, _LEAST_ROW, _LEAST_COLUMN = 2, 1.5, 3.6, 2, 15, 14, 27
_MM_PER_INCH, _DPI, _POINTS = 25.4, 600, 8
#: PDF and SVG hold a plane pixel for pixel up to this side.
_MOST_EMBEDDED = 4096
#: Those after DejaVu Sans, which matplotlib brings, have the Asian scripts.
_FONTS = (
    "Arial",
    "Liberation Sans",
    "DejaVu Sans",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Noto Sans CJK JP",
)


class Panel(NamedTuple):
    #: (y, x), or (y, x, RGB).
    values: Array
    #: The values that get the two ends of `colors`, or black and white for RGB.
    limits: ValueBounds
    #: A table of RGB from 0 to 1. It is None for RGB values.
    colors: Array | None = None
    #: Whether its colors are explained beside it.
    has_bar: bool = False

    @property
    def shades(self) -> Array:
        """From 0 to 1. A missing value counts as 0."""
        low, high = map(float, self.limits)
        values = np.nan_to_num(self.values.astype(float), posinf=high, neginf=low)
        return ((values - low) / (high - low or 1)).clip(0, 1).astype(np.float32)

    @property
    def pixels(self) -> Array:
        if self.colors is None:
            return (255 * self.shades).round().astype(np.uint8)
        table = (255 * self.colors).round().astype(np.uint8)
        return table[(self.shades * (len(table) - 1)).round().astype(int)]


class Row(NamedTuple):
    name: str
    panels: Sequence[Panel]
    #: The RGB that it has in the merge, if there is one.
    color: Sequence[float] | None = None


class PixelSize(NamedTuple):
    width: float = 1.0
    unit: str = "pixels"
    #: Its height over its width.
    aspect: float = 1.0


def format_of(path: str | Path) -> str:
    if (kind := Path(path).suffix[1:].lower()) not in _FORMATS:
        raise ValueError(
            f"A figure cannot be {Path(path).name}; end its name in .png, .pdf or .svg."
        )
    return kind


def _round_below(limit: float) -> float:
    power = 10.0 ** math.floor(math.log10(limit))
    return max(n * power for n in (1, 2, 5) if n == 1 or n * power <= limit)


def _number(value: float) -> str:
    return (f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}").replace("-", "−")


def _wrapped(text: str, width: float) -> list[str]:
    """Return lines of at most this many millimetres. A word is cut if it alone is longer."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    def fits(line: str) -> bool:
        points = text_to_path.get_text_width_height_descent(line, FontProperties(), False)[0]
        return bool(points / 72 * _MM_PER_INCH <= width)

    lines, rest = [], " ".join(text.split())
    while rest:
        end = len(rest)
        if not fits(rest):
            end = max(next(n for n in range(len(rest)) if not fits(rest[: n + 1])), 1)
            end = rest.rfind(" ", end // 2, end + 1) + 1 or end
        lines.append(rest[:end].rstrip())
        rest = rest[end:]
    return lines


class _Sheet:
    """Places are counted in millimetres from the top left."""

    def __init__(self, width: float, height: float, is_vector: bool) -> None:
        from matplotlib.figure import Figure

        self.figure = Figure(figsize=(width / _MM_PER_INCH, height / _MM_PER_INCH))
        self._width, self._height, self._is_vector = width, height, is_vector

    def _box(self, x: float, y: float, width: float, height: float) -> tuple[float, ...]:
        bottom = 1 - (y + height) / self._height
        return x / self._width, bottom, width / self._width, height / self._height

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(*self._box(x, y, 0, 0)[:2], text, **{"va": "baseline"} | style)

    def block(self, box: Sequence[float], color: Any) -> None:
        from matplotlib.patches import Rectangle

        x, y, width, height = self._box(*box)
        self.figure.add_artist(Rectangle((x, y), width, height, facecolor=color, linewidth=0))

    def picture(self, box: Sequence[float], pixels: Array) -> None:
        # Enlarged pixels must stay sharp, or the figure would hide the noise.
        is_enlarged = pixels.shape[1] <= box[2] / _MM_PER_INCH * _DPI
        is_embedded = self._is_vector and max(pixels.shape) <= _MOST_EMBEDDED
        how = "none" if is_embedded else "nearest" if is_enlarged else "antialiased"
        axes = self.figure.add_axes(self._box(*box), xticks=[], yticks=[])
        axes.imshow(pixels, aspect="auto", interpolation=how)
        axes.spines[:].set(linewidth=0.3, color="0.4")

    def color_bar(self, x: float, y: float, height: float, panel: Panel) -> None:
        low, high = panel.limits
        ramp = panel._replace(values=np.linspace(high, low, 256)[:, None])
        self.picture((x, y, _BAR, height), ramp.pixels)
        marks = [(high, 0, "top"), (low, height, "bottom"), (0, height / 2, "center")]
        for value, down, side in marks[: 2 + (low == -high)]:
            self.text(x + _BAR + 0.8, y + down, _number(value), va=side, size=_POINTS - 1)


def _drawn(
    headings: Sequence[str], rows: Sequence[Row], pixel: PixelSize, caption: str, is_vector: bool
) -> Any:
    down, across = rows[0].panels[0].values.shape[:2]
    ratio, columns = down * pixel.aspect / across, range(len(headings))
    rooms = [_BAR_ROOM if any(row.panels[n].has_bar for row in rows) else _GAP for n in columns]
    indent = _LINE * any(row.color is not None for row in rows)

    def cell_for(text_lines: int) -> float:
        height = (_HEIGHT - 2 * _MARGIN - _LINE * (text_lines + 4)) / len(rows) - 2 * _GAP
        widest = (_WIDTH - 2 * _MARGIN - sum(rooms)) / len(headings)
        return min(widest, max(height, _LEAST_ROW) / ratio)

    # A narrow picture still gets a column that is wide enough for its heading.
    column = max(cell_for(len(rows)), _LEAST_COLUMN)
    width = 2 * _MARGIN + len(headings) * column + sum(rooms)
    names = [_wrapped(row.name, width - 2 * _MARGIN - indent - 2) for row in rows]
    footer = _wrapped(caption, width - 2 * _MARGIN - 2)
    side = min(cell_for(sum(map(len, names)) + len(footer)), column)
    tall, lefts = side * ratio, [_MARGIN + n * column + sum(rooms[:n]) for n in columns]
    lefts = [left + (column - side) / 2 for left in lefts]
    row_height, top = max(tall, _LEAST_ROW), _MARGIN + 2 * _LINE
    used = sum(len(own) * _LINE + row_height + 2 * _GAP for own in names)
    sheet = _Sheet(width, top + used + (1 + len(footer)) * _LINE + _MARGIN, is_vector)

    for left, heading in zip(lefts, headings, strict=True):
        for number, line in enumerate(heading.splitlines()):
            style = {"size": _POINTS - 1} if number else {"weight": "bold", "size": _POINTS + 1}
            sheet.text(
                left + side / 2, _MARGIN + (number + 0.8) * _LINE, line, ha="center", **style
            )
    for row, lines in zip(rows, names, strict=True):
        if row.color is not None:
            sheet.block((_MARGIN, top + 1.2, 2.4, 2.4), row.color)
        for line in lines:
            top += _LINE
            sheet.text(_MARGIN + indent * (row.color is not None), top - 0.2, line)
        top += _GAP
        for left, panel in zip(lefts, row.panels, strict=True):
            sheet.picture((left, top + (row_height - tall) / 2, side, tall), panel.pixels)
            if panel.has_bar:
                sheet.color_bar(left + side + 1, top, row_height, panel)
        top += row_height + _GAP

    for number, line in enumerate(footer, 1):
        sheet.text(_MARGIN, top + 2.7 + number * _LINE, line)
    length = _round_below(across * pixel.width / 3)
    length = max(length, 1) if pixel.unit == "pixels" else length
    bar, unit = side * length / (across * pixel.width), pixel.unit
    top -= (row_height - tall) / 2
    sheet.block((lefts[0], top + 0.9, bar, 0.9), "black")
    label = "1 pixel" if (length, unit) == (1, "pixels") else f"{length:g} {unit}"
    sheet.text(lefts[0] + bar + _GAP, top + 2.3, label)
    return sheet.figure


def write_figure(
    path: str | Path, headings: Sequence[str], rows: Sequence[Row], pixel: PixelSize, caption: str
) -> None:
    """All panels have one shape. A heading may have a second, smaller line.

    The caption stands under the scale bar.
    """
    from matplotlib import font_manager, rc_context

    kind, installed = format_of(path), font_manager.fontManager.get_font_names()
    style = {
        "font.family": [*(name for name in _FONTS if name in installed), "sans-serif"],
        "font.size": _POINTS,
        "text.parse_math": False,
        "text.usetex": False,
        "savefig.bbox": None,
        # Text stays text, which a journal's typesetter can edit.
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
    }
    with rc_context(style), replacing(Path(path)) as draft:
        figure = _drawn(headings, rows, pixel, caption, kind != "png")
        figure.savefig(draft, format=kind, dpi=_DPI, facecolor="white")
