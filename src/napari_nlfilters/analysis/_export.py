"""Tables and the summary figure as files."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._kernels import Array
from .._system import as_spreadsheet_text, replacing
from .metrics import psnr, residual
from .statistics import histogram


class ScanLine(NamedTuple):
    """A line through two planes."""

    title: str
    #: Its (y, x) vertices.
    vertices: Array
    label: str
    distance: Array
    values: list[Array]


def write_csv(table: Any, path: str | Path) -> None:
    """With a byte-order mark, without which Excel garbles µm and accents."""
    with replacing(Path(path)) as draft:
        table.map(as_spreadsheet_text).rename(columns=as_spreadsheet_text).to_csv(
            draft, index=False, encoding="utf-8-sig"
        )


def _zooms(first: Array) -> list[tuple[slice, slice]]:
    """The most varied and the flattest of a grid of squares: detail to keep, and noise to lose."""
    side = max(min(first.shape[:2]) // 6, min(*first.shape[:2], 16))
    squares = [
        (slice(y, y + side), slice(x, x + side))
        for y in range(0, first.shape[0] - side + 1, side)
        for x in range(0, first.shape[1] - side + 1, side)
    ]
    spreads = np.array([np.nan_to_num(first[square].astype(float)).std() for square in squares])
    return [squares[spreads.argmax()], squares[np.where(spreads > 0, spreads, np.inf).argmin()]]


def write_figure(
    path: str | Path,
    planes: tuple[Array, Array],
    names: tuple[str, str],
    limits: Any,
    scan: ScanLine,
) -> None:
    """Two (y, x[, RGB]) planes: the second whole, two zooms, a scan line and their errors."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    errors = residual(*planes)
    grey = [plane if plane.ndim == 2 else plane.mean(axis=2) for plane in (*planes, errors)]
    reach = float(np.percentile(np.abs(np.nan_to_num(grey[2], posinf=0, neginf=0)), 99.5)) or 1.0
    first, second = (name.replace("$", r"\$") for name in names)
    figure = Figure(figsize=(13, 8), layout="constrained")
    panels = figure.subplot_mosaic("WWabc;WWdef;SSSHH")

    def show(key: str, title: str, data: Array) -> None:
        shade = (data.astype(float) - limits[0]) / (limits[1] - limits[0])
        panels[key].imshow(np.nan_to_num(shade).clip(0, 1), cmap="gray", vmin=0, vmax=1)
        panels[key].set(title=title, xticks=[], yticks=[])

    show("W", second, planes[1])
    panels["W"].plot(*scan.vertices.T[::-1], "--", color="gold", lw=1, scalex=False, scaley=False)
    for keys, square, color in zip(
        ("abc", "def"), _zooms(grey[1]), ("tomato", "deepskyblue"), strict=True
    ):
        corner, side = (
            (square[1].start - 0.5, square[0].start - 0.5),
            square[0].stop - square[0].start,
        )
        panels["W"].add_patch(
            Rectangle(corner, side, side, fill=False, edgecolor=color, linewidth=2)
        )
        for key, name, plane in zip(keys, (first, second), planes, strict=False):
            show(key, name, plane[square])
        shown = panels[keys[2]].imshow(grey[2][square], cmap="RdBu_r", vmin=-reach, vmax=reach)
        panels[keys[2]].set(title="residual", xticks=[], yticks=[])
        figure.colorbar(shown, ax=panels[keys[2]], shrink=0.8)
        for key in keys:
            panels[key].spines[:].set(color=color, linewidth=2)
    lines = [
        panels["S"].plot(scan.distance, values, color=color)[0]
        for values, color in zip(scan.values, ("0.7", "C0"), strict=True)
    ]
    panels["S"].legend(
        lines,
        [f" {first}", f" {second}"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
    )
    panels["S"].set(xlabel=scan.label, ylabel="value")
    panels["S"].set_title(scan.title, loc="left")
    panels["H"].stairs(*histogram(errors, 101, channel_axis=None), fill=True)
    peak = psnr(*planes) if np.ptp(np.nan_to_num(planes[0]).astype(float)) else np.nan
    panels["H"].set(title=f"Errors, PSNR {peak:.2f} dB", xlabel="residual", yscale="symlog")
    with replacing(Path(path)) as draft:
        figure.savefig(draft, format=Path(path).suffix[1:].lower() or "png", dpi=120)
