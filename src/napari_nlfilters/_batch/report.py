"""The report of a batch: one HTML page that needs no other file, and its figures as CSV."""

from __future__ import annotations

import base64
import csv
import html
import itertools
import math
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._system import as_spreadsheet_text, printable, replacing
from .outcomes import ChannelFigures, FileOutcome, MarkedPage, Thumbnails, tally
from .running import Batch
from .standing_out import Finding, auto_warning, findings, rounded

_COLUMNS = (
    *("file", "result", "status", "channel", "noise", "mean_before", "mean_after"),
    *("change_percent", "saturated_percent", "filter", "stands_out", "remarks"),
)
_SHOWN_LETTERS = 240
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="napari-nlfilters">
"""
# The policy keeps a browser from loading or running anything, whatever a name holds.
_REST_OF_HEAD = """\
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Batch report</title>
<style>
:root { color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif }
body { max-width: 76em; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
article { display: flex; flex-wrap: wrap; gap: .5em 1.5em; padding: .7em 0;
  border-top: 1px solid #8886; break-inside: avoid }
article > div:first-child { flex: 1 1 22em }
h3, article p, article ul { margin: 0 0 .3em }
figure { margin: 0 0 .3em; width: min(36em, 90vw) }
img { display: block; width: 100%; max-height: 24em; object-fit: contain;
  image-rendering: pixelated }
figcaption { display: flex; font-size: 80% }
figcaption span { flex: 1; text-align: center }
td, th { padding: 0 1.2em 0 0; text-align: left; font-variant-numeric: tabular-nums }
th, .minor { font-weight: normal; opacity: .7 }
.problem { border-left: 4px solid #e08a00; padding: .2em .7em; list-style: none }
.failed .problem { border-color: #d33 }
.page, .page figure { width: 100% }
.page img { max-height: none; width: auto; max-width: 100%; image-rendering: auto }
.files td { vertical-align: top; border-top: 1px solid #8884 }
.files td:not(:last-child) { white-space: nowrap }
.methods { white-space: pre-wrap }
</style></head><body>
"""
_LEGEND = (
    "The means cover all that is kept of a channel. The noise is the deviation between pixels in "
    "the middle of the source. The pictures show the middle plane, with pixels left out so that "
    "the noise stays visible. The residual is before minus after, from blue for the lowest value "
    "to red for the highest. If the steps project or bin, the picture before is projected or "
    "binned too. The mean of a mask is the share of its pixels that are white."
)


def _text(value: object) -> str:
    return html.escape(printable(value))


def _figure(thumbnails: Thumbnails | None, name: str = "") -> str:
    if thumbnails is None:
        return ""
    data, (first, *rest) = base64.b64encode(thumbnails.jpeg).decode(), thumbnails.captions
    titles = f"{name}: {first}" if name else first, *rest
    captions = "".join(f"<span>{_text(title)}</span>" for title in titles)
    return (
        f'<figure><img alt="before and after" src="data:image/jpeg;base64,{data}">'
        f"<figcaption>{captions}</figcaption></figure>"
    )


def _marked_pages(pages: Sequence[MarkedPage]) -> str:
    return "".join(
        f'<div class="page"><p>{_text(own.warning)}</p>{_figure(own.thumbnails)}</div>'
        for own in pages
    )


def _table(channels: Sequence[ChannelFigures]) -> str:
    rows = [["channel", "noise", "mean before", "mean after", "change"]]
    for own in channels:
        change = "" if math.isnan(own.change) else f"{own.change:+.1f}%"
        rows.append([own.name, *map(rounded, (own.noise, own.mean_before, own.mean_after)), change])
    lines = (
        "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row[not channels[1:] :])
        for tag, row in zip(["th", *["td"] * len(channels)], rows, strict=True)
    )
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>" if channels else ""


def _entry(number: int, finding: Finding) -> str:
    outcome, reasons = finding
    state = {"written": "Written to {}", "skipped": "Kept as it was: {}", "failed": "Failed"}
    facts = filter(None, [state[outcome.status].format(outcome.task.target.name), outcome.layout])
    remarks, warnings = outcome.remarks, () if outcome.status == "failed" else outcome.problems
    items = "".join(
        f"<li>{'<b>Warning:</b> ' * (own in warnings)}{_text(own[0].upper() + own[1:])}</li>"
        for own in reasons
    )
    parts = [
        f'<h3>{_text(outcome.name)}</h3><p class="minor">{_text("; ".join(facts))}</p>',
        f'<ul class="problem">{items}</ul>' if reasons else "",
        _table(outcome.channels),
        f'<p class="minor">{_text("; ".join(remarks))}</p>' if remarks else "",
    ]
    text, figures = "".join(parts), "".join(_figure(x.thumbnails, x.name) for x in outcome.channels)
    pages = _marked_pages(outcome.marked_pages)
    start = f'<article id="file-{number}" class="{outcome.status}">'
    return f"{start}<div>{text}</div><div>{figures}</div>{pages}</article>"


def _overview(found: Sequence[Finding]) -> Iterator[str]:
    """Yield a table with a row for each file, which leads to its pictures."""
    titles = "file", "outcome", "noise", "mean before", "mean after", "why to look"
    yield f'<table class="files"><tr>{"".join(f"<th>{own}</th>" for own in titles)}</tr>'
    for number, finding in enumerate(found):
        name, *cells = finding.cells
        link = f'<a href="#file-{number}">{_text(name)}</a>'
        reasons = "; ".join(own.removesuffix(".") for own in finding.reasons)
        reasons = textwrap.shorten(reasons, _SHOWN_LETTERS, placeholder="…")
        yield f"<tr><td>{'</td><td>'.join([link, *map(_text, [*cells, reasons])])}</td></tr>"
    yield "</table>"


def _page(batch: Batch, found: Sequence[Finding], methods: str) -> Iterator[str]:
    outcomes, unusual = [own.outcome for own in found], [own for own in found if own.reasons]
    yield f"{_HEAD}{_REST_OF_HEAD}<h1>Batch report</h1><p>{tally(outcomes)}</p>"
    waiting = len(batch.tasks) - len(found)
    warnings = [
        f"The batch was stopped before {waiting} of its files." * bool(waiting),
        *batch.passed_over_remarks,
        auto_warning(outcomes),
    ]
    yield from (f'<p class="problem">{_text(warning)}</p>' for warning in warnings if warning)
    yield from _overview(found)
    yield f'<p class="minor">{_LEGEND}</p><h2>Files that stand out: {len(unusual)}</h2>'
    yield from itertools.starmap(_entry, enumerate(unusual))
    yield f"<h2>The other files: {len(found) - len(unusual)}</h2>"
    yield from itertools.starmap(_entry, enumerate(found[len(unusual) :], len(unusual)))
    if methods:
        yield '<h2>Methods</h2><p class="methods">'
        yield from map(_text, methods.splitlines())
        yield "</p>"
    yield "</body></html>"


def _rows(finding: Finding) -> Iterator[list[object]]:
    outcome, reasons = finding
    target = "" if outcome.status == "failed" else outcome.task.target.name
    for own in outcome.channels or [
        ChannelFigures("", math.nan, math.nan, math.nan, math.nan, None)
    ]:
        numbers = own.noise, own.mean_before, own.mean_after, own.change, 100 * own.saturated
        cells = [
            *(outcome.name, target, outcome.status, own.name),
            *("" if math.isnan(number) else float(f"{number:.8g}") for number in numbers),
            *(outcome.chosen_filter, "; ".join(reasons), "; ".join(outcome.remarks)),
        ]
        yield [as_spreadsheet_text(printable(x)) if isinstance(x, str) else x for x in cells]


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(400).startswith((_HEAD, ",".join(_COLUMNS)))


def check_report_path(path: Path, overwrite: bool) -> None:
    """An earlier report may be replaced, as it can be made again from the results."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--report got {path}; give a name that ends in .html.")
    for own in filter(os.path.lexists, (path, path.with_suffix(".csv"))):
        if own.is_dir() or not (overwrite or _is_report(own)):
            raise FileExistsError(
                f"{own} exists and is not a report; rename it, or give the report another name."
            )


def write_report(path: Path, batch: Batch, outcomes: Sequence[FileOutcome], methods: str) -> None:
    """Write the page, and the table beside it with the extension .csv."""
    found = findings(outcomes)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text("\n".join(_page(batch, found, methods)), encoding="utf-8")
    # Without a byte-order mark, Excel garbles µm and accents.
    with (
        replacing(path.with_suffix(".csv")) as draft,
        draft.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        csv.writer(file).writerows([_COLUMNS, *(row for own in found for row in _rows(own))])
