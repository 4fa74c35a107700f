"""Which files of a batch deserve a look, and why."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .outcomes import ChannelFigures, FileOutcome

#: Fewer files do not show what is usual.
_FEWEST = 4
#: In robust deviations from the median of the files.
_FAR = 5
_MAD_TO_DEVIATION = 1.4826


class Finding(NamedTuple):
    outcome: FileOutcome
    #: It is empty if the file is like the others.
    reasons: list[str]

    @property
    def cells(self) -> list[str]:
        """For a table: the file's name, its outcome, its noise, and its means before and after."""
        outcome = self.outcome
        state = {"skipped": "kept"}.get(outcome.status, outcome.status)
        state += ", stands out" * (bool(self.reasons) and outcome.status != "failed")
        figures = [(own.noise, own.mean_before, own.mean_after) for own in outcome.channels]
        columns = [" / ".join(map(rounded, own)) for own in zip(*figures, strict=True)]
        return [outcome.name, state, *(columns or [""] * 3)]


class _Figure(NamedTuple):
    title: str
    unit: str
    of: Callable[[ChannelFigures], float]
    #: Gives the least difference from the usual value that matters, however alike the others are.
    matters: Callable[[float], float]


_FIGURES = (
    _Figure("the noise", "", lambda own: own.noise, lambda usual: 0.25 * usual),
    _Figure("the mean before", "", lambda own: own.mean_before, lambda usual: 0.25 * abs(usual)),
    _Figure("the change of the mean", "%", lambda own: own.change, lambda x: 2 + 0.25 * abs(x)),
    _Figure(
        "the white share",
        "%",
        lambda own: 100 * own.mean_after if own.is_mask else math.nan,
        lambda usual: 1 + min(usual, 100 - usual) / 2,
    ),
    _Figure("the saturated share", "%", lambda own: round(100 * own.saturated, 1), lambda _: 1),
)


def rounded(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _unusual_figures(outcomes: Sequence[FileOutcome]) -> Iterator[tuple[int, str]]:
    """Yield a file's number and a reason. A channel is compared with that of files like its own."""
    groups: dict[tuple[int, int], list[tuple[int, ChannelFigures]]] = {}
    for number, outcome in enumerate(outcomes):
        for place, channel in enumerate(outcome.channels):
            groups.setdefault((place, len(outcome.channels)), []).append((number, channel))
    for members in groups.values():
        for figure in _FIGURES:
            values = np.array([figure.of(channel) for _, channel in members])
            if len(known := values[np.isfinite(values)]) < _FEWEST:
                continue
            usual = float(np.median(known))
            spread = _MAD_TO_DEVIATION * float(np.median(np.abs(known - usual)))
            limit = max(_FAR * spread, figure.matters(usual))
            for (number, channel), value in zip(members, values.tolist(), strict=True):
                if abs(value - usual) > limit:
                    where = f"in channel {channel.name}, " if channel.name else ""
                    own, most = (f"{x:.3g}" if abs(x) < 1e3 else f"{x:.0f}" for x in (value, usual))
                    text = f"{own}{figure.unit}, where most files have about {most}{figure.unit}"
                    yield number, f"{where}{figure.title} is {text}"


def _minority(values: Sequence[str], title: str) -> Iterator[tuple[int, str]]:
    """Yield the files that differ where at least four of five agree."""
    counts = Counter(filter(None, values))
    for usual, count in counts.most_common(1):
        if count >= 0.8 * counts.total():
            for number, own in enumerate(values):
                if own not in ("", usual):
                    yield number, f"its {title} is {own}, where most files have {usual}"


def _reordered(orders: Sequence[tuple[str, ...]]) -> Iterator[tuple[int, str]]:
    """Steps count channels, so those of such a file get the steps of others."""
    counts = Counter(orders)
    for number, own in enumerate(orders):
        usual = max((x for x in counts if sorted(x) == sorted(own)), key=counts.__getitem__)
        if own != usual:
            order = f"{', '.join(own)}, where other files have {', '.join(usual)}"
            yield number, f"its channels are in the order {order}"


def findings(outcomes: Sequence[FileOutcome]) -> list[Finding]:
    """Return all files: those that failed, have warnings, or stand out, and then the rest."""
    found = [Finding(outcome, list(outcome.problems)) for outcome in outcomes]
    for outcome, reasons in found:
        if any(own.saturated == 1 or math.isnan(own.mean_before) for own in outcome.channels):
            reasons.append(
                "one of its channels is blank" if outcome.channels[1:] else "it is blank"
            )
        elif blank := [own.name for own in outcome.channels if own.ends_blank]:
            reasons.append("its result is blank" + f" in channel {', '.join(blank)}" * any(blank))
    for number, reason in (
        *_minority([outcome.layout for outcome in outcomes], "shape"),
        *_minority([outcome.chosen_filter for outcome in outcomes], "filter"),
        *_reordered([(*outcome.channel_names,) for outcome in outcomes]),
        *_unusual_figures(outcomes),
    ):
        found[number].reasons.append(reason)
    return sorted(
        found,
        key=lambda own: (own.outcome.status != "failed", not own.outcome.problems, not own.reasons),
    )


def auto_warning(outcomes: Sequence[FileOutcome]) -> str:
    """Return what to know if several files have each had a filter chosen, and else nothing."""
    chosen = [outcome for outcome in outcomes if outcome.chosen_filter]
    if len(chosen) < 2:
        return ""
    counts = Counter(outcome.chosen_filter for outcome in chosen)
    kinds = "; ".join(f"{count} × {title}" for title, count in counts.most_common())
    usual = [own for own in chosen if own.chosen_filter == counts.most_common(1)[0][0]]
    usual.sort(key=lambda own: own.channels[0].noise if own.channels else 0)
    return (
        f"With --auto, each file got a filter that was fitted to its own noise ({kinds}). "
        "Different filters or strengths can look like a difference between the samples. To compare "
        "the files, fit once and use that on all: add --fit-on with a typical file, such as "
        f"{usual[len(usual) // 2].task.source.path}."
    )
