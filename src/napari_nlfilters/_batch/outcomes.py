"""What became of each file of a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from .._io import Spacing
from .targets import Task


class Thumbnails(NamedTuple):
    """One plane before and after, and the residual if there is one, side by side in one JPEG."""

    jpeg: bytes
    #: The title of each, with the values that it spans.
    captions: Sequence[str]


class MarkedPage(NamedTuple):
    warning: str
    thumbnails: Thumbnails


class ChannelFigures(NamedTuple):
    #: It is empty for the only channel.
    name: str
    #: The deviation of the source's noise from pixel to pixel.
    noise: float
    mean_before: float
    mean_after: float
    #: The share of the source's samples that have its highest value.
    saturated: float
    thumbnails: Thumbnails | None
    #: Whether greys became black and white. The mean after is then the share of white.
    is_mask: bool = False
    #: Whether all samples of the result are equal.
    ends_blank: bool = False

    @property
    def change(self) -> float:
        """That of the mean, in percent."""
        before = 0 if self.is_mask else self.mean_before
        return 100 * (self.mean_after - before) / abs(before) if before else float("nan")


class FileOutcome(NamedTuple):
    task: Task
    status: Literal["written", "skipped", "failed"]
    remarks: Sequence[str]
    #: Why it failed, or else its warnings.
    problems: Sequence[str] = ()
    #: What was chosen for it, if it had no recipe.
    chosen_filter: str = ""
    #: The source's axes, shape and type, and its figures. They are found only for a report.
    layout: str = ""
    axes: str = ""
    spacing: Mapping[str, Spacing] | None = None
    channels: Sequence[ChannelFigures] = ()
    #: Whether its result was kept although this batch would not give it.
    is_of_another_run: bool = False
    #: Whether its source was a result itself.
    has_earlier_steps: bool = False
    #: The pages with warnings. They are drawn only for a report.
    marked_pages: Sequence[MarkedPage] = ()
    #: How many frames of each second image were averaged. It is known only if it was written.
    frames: Mapping[str, int] | None = None
    #: Those of the source. They are found only for a report.
    channel_names: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.task.source.place.as_posix()


def tally(outcomes: Sequence[FileOutcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    return f"{counts['written']} written, {counts['skipped']} skipped, {counts['failed']} failed."
