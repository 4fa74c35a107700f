"""The steps' sentences in their order, with those joined that differ only by channel or page."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import __version__
from ..._catalogue import find_operation
from ..._declaring import GreyLevel
from ..._engine import Arguments
from ..planes import Planes
from ..records import Record
from ..split_channels import step_for_channel
from ..steps import IMAGES, UNROUNDED, enabled
from .axes import KnownAxes, runs_of
from .channels import KnownChannels
from .clauses import clause_of
from .settings import Setting, settings_of
from .terms import ALONG, COUNTED_FROM_1, Terms
from .values import with_and

_ROUNDED_ONCE = "Intermediate results were not rounded."
_CLOSING = "The complete parameters are recorded in the processing recipe."


class _Sentence(NamedTuple):
    clause: str
    #: What takes the place of `ALONG` in the clause, for each of its channels.
    axes: tuple[str, ...]
    settings: tuple[Setting, ...]
    #: Those that it is limited to, counted from 0.
    channels: tuple[int, ...]
    known_channels: KnownChannels
    images: tuple[int, ...]
    planes: Planes | None
    plane_word: str
    references: tuple[str, ...]

    @property
    def frame(self) -> _Sentence:
        """All but its channels, its axes and the values of its settings."""
        blank = tuple(own._replace(value="") for own in self.settings)
        return self._replace(axes=(), settings=blank, channels=())

    @property
    def worded_planes(self) -> str:
        if self.planes is None:
            return ""
        text = self.planes.worded(1, self.plane_word)
        return text if self.plane_word == "page" else text + COUNTED_FROM_1


def _sentence(step: Arguments, channel: int | None, known: KnownAxes, record: Record) -> _Sentence:
    terms = Terms(step, known, record)
    clause = clause_of(terms)
    return _Sentence(
        clause,
        (terms.worded_axes if ALONG in clause else "",),
        tuple(settings_of(terms)),
        () if channel is None else (channel,),
        known.channels,
        tuple(step.get(IMAGES, ())),
        Planes.parse(step["planes"]) if "planes" in step else None,
        "page" if terms.operation.checks_pages else "plane",
        tuple(terms.references),
    )


def _split_by_channel(step: Arguments) -> list[Arguments]:
    """Return a step for each channel, if this one has another grey level for each."""
    names = find_operation(step["op"]).names_of(GreyLevel)
    count = max((len(step[n]) for n in names if np.unique(step.get(n) or 0).size > 1), default=0)
    numbers = step.get("channels", range(count))
    # The values for joint colors are not those of the channels.
    if not count or len(numbers) != count or step.get("color", "channels") != "channels":
        return [step]
    return [(step_for_channel(step, n, count) or {}) | {"channels": [n]} for n in numbers]


def _for_channels(versions: Sequence[_Sentence]) -> _Sentence:
    same, differing = [], []
    for own in zip(*(version.settings for version in versions), strict=True):
        if len(set(own)) == 1:
            same.append(own[0])
        else:
            values = f"{with_and([x.value for x in own])} {own[0].unit}".strip()
            differing.append(Setting(own[0].label, f"{values}, respectively"))
    channels = tuple(number for version in versions for number in version.channels)
    axes = tuple(own for version in versions for own in version.axes)
    if versions[0].known_channels.are_all(channels) and not differing and len({*axes}) == 1:
        channels = ()
    return versions[0]._replace(axes=axes, settings=(*same, *differing), channels=channels)


def _across_channels(queues: list[list[_Sentence]]) -> Iterator[_Sentence]:
    """Yield each channel's sentences in their order, and those that are alike as one."""
    while queues := [queue for queue in queues if queue]:
        heads = [queue[0].frame for queue in queues]
        # A step waits if another channel will reach the same one later.
        later = {x.frame for queue in queues for x in queue[1:] if x.frame != queue[0].frame}
        frame = next((head for head in heads if head not in later), heads[0])
        yield _for_channels([queue.pop(0) for queue in queues if queue[0].frame == frame])


def _with_exception(first: _Sentence, second: _Sentence) -> _Sentence | None:
    """Return one sentence for a step on some planes, and a like one on all others."""
    if first.planes is None or second.planes is None or first.channels != second.channels:
        return None
    rule, exception = (first, second) if first.planes.is_inverted else (second, first)
    rest = Planes(first.planes.parts, True), Planes(first.planes.parts, False)
    is_alike = rule.frame._replace(planes=None) == exception.frame._replace(planes=None)
    if (rule.planes, exception.planes) != rest or not is_alike or rule.axes != exception.axes:
        return None
    place = f"on {exception.worded_planes}"
    settings = [
        own if own == other else Setting(f"{own} ({f'{other.value} {other.unit}'.strip()} {place})")
        for own, other in zip(rule.settings, exception.settings, strict=True)
    ]
    return rule._replace(settings=tuple(settings), planes=None)


def _sentences(record: Record, known: KnownAxes) -> list[_Sentence]:
    found: list[_Sentence] = []
    for run in runs_of([own for step in record.steps for own in _split_by_channel(step)]):
        queues, start = [], known
        for channel, steps in run.items():
            queue, known = list[_Sentence](), start
            for step in steps:
                queue.append(_sentence(step, channel, known, record))
                if queue[1:] and (both := _with_exception(*queue[-2:])):
                    queue[-2:] = [both]
                known = known.after(step)
            queues.append(queue)
        found += _across_channels(queues)
    return found


def _numbered(noun: str, numbers: Sequence[int]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {with_and([str(n + 1) for n in numbers])}"


def _axes_by_channel(sentence: _Sentence) -> str:
    channels: dict[str, list[int]] = {}
    for axes, number in zip(sentence.axes, sentence.channels, strict=True):
        channels.setdefault(axes.strip() or "plane by plane", []).append(number)
    worded = sentence.known_channels.worded
    return with_and([f"{axes} in {worded(own)}" for axes, own in channels.items()])


def _text(sentence: _Sentence, number: int, count: int) -> str:
    places = [
        sentence.channels and f"in {sentence.known_channels.worded(sentence.channels)}",
        sentence.planes and f"on {sentence.worded_planes}",
        sentence.images and f"in {_numbered('image', sentence.images)} of the file",
    ]
    place = " ".join(own for own in places if isinstance(own, str))
    has_same_axes = len(set(sentence.axes)) == 1
    text = sentence.clause.replace(ALONG, sentence.axes[0] if has_same_axes else "")
    if sentence.settings:
        listed = with_and([*map(str, sentence.settings)])
        listed = listed.replace("respectively and ", "respectively, and ")
        is_short = re.search(r" (with|by) |,", re.sub(r"\(.*?\)", "", text)) is None
        text += f" with {listed}" if is_short else f", using {listed}"
    if not has_same_axes:
        text += f"; this was done {_axes_by_channel(sentence)}"
    if number == 1:
        text = re.sub(r"\b(was|were)\b", r"\1 then", text, count=1)
    text = f"{place}, {text}" if place else text
    text = f"finally, {text}" if number == count - 1 > 1 and not place else text
    return f"{text[0].upper()}{text[1:]}."


def _is_rounded_once(steps: Sequence[Arguments]) -> bool:
    """Return whether each step leaves the rounding to a later one, if its channel has one."""
    steps = enabled(steps)
    numbers = {number for step in steps for number in step.get("channels", ())}
    own = ([x for x in steps if n in x.get("channels", [n])] for n in (*numbers, -1))
    earlier = [step for chosen in own for step in chosen[:-1]]
    return bool(earlier) and all(UNROUNDED in x and "dtype" not in x for x in earlier)


def methods_text(record: Record, source: KnownAxes, last_words: str = "") -> str:
    sentences = _sentences(record, source)
    software = f"napari-nlfilters (version {record.version or __version__})"
    paragraph = [
        f"Images were processed with {software}{' as follows' * bool(sentences[1:])}.",
        *(_text(own, number, len(sentences)) for number, own in enumerate(sentences)),
        *[_ROUNDED_ONCE] * _is_rounded_once(record.steps),
        last_words,
        _CLOSING if sentences else "No filter was applied.",
        *(f"[This description is incomplete. {reason}]" for reason in record.incomplete),
    ]
    references = sorted({text for own in sentences for text in own.references})
    listed = "\n".join(["References", *references]) if references else ""
    return "\n\n".join(filter(None, [" ".join(filter(None, paragraph)), listed]))
