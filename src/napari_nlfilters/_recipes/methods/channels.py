"""The channels that a step meets, by the names and numbers that they have in the raw image."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..._engine import Arguments
from ..binding import channel_range
from ..steps import IMAGE_AXES, enabled, reshapes
from .values import with_and


class KnownChannels(NamedTuple):
    #: One for each channel, which may be empty. There are none if their number is not known.
    names: tuple[str, ...] = ()
    #: How many channels before the first a crop has left out.
    skipped: int = 0

    def after(self, step: Arguments) -> KnownChannels:
        if (kept := channel_range(step)) is None:
            return self
        start = kept.indices(len(self.names))[0] if self.names else max(kept.start or 0, 0)
        return KnownChannels(self.names[kept], self.skipped + start)

    def are_all(self, numbers: Sequence[int]) -> bool:
        return sorted(numbers) == [*range(len(self.names))]

    def worded(self, numbers: Sequence[int]) -> str:
        """Return "the DAPI and GFP channels", or else "channels 1 and 2"."""
        noun = "channels" if numbers[1:] else "channel"
        names = [self.names[n].strip() if n < len(self.names) else "" for n in numbers]
        if all(self._tells_apart(name) for name in names):
            return f"the {with_and(names)} {noun}"
        return f"{noun} {with_and([str(self.skipped + n + 1) for n in numbers])}"

    def _tells_apart(self, name: str) -> bool:
        """Some writers call each channel "Channel 0", or give it only a number."""
        is_own = not name.isdigit() and "channel" not in name.casefold()
        return bool(name) and is_own and [own.strip() for own in self.names].count(name) == 1


def names_before(steps: Sequence[Arguments], names: Sequence[str]) -> Sequence[str]:
    """Return the names of a source's channels, from those of the result of these recorded steps."""
    for step in reversed(enabled(steps)):
        if (kept := channel_range(step)) is None:
            if _may_merge_channels(step):
                return ()
        elif min(kept.start or 0, kept.stop or 0) < 0:
            return ()
        else:  # The empty name at the end stands for any number of channels.
            names = [*[""] * (kept.start or 0), *names, *[""] * (kept.stop is not None)]
    return names


def _may_merge_channels(step: Arguments) -> bool:
    axis, letters = step.get("axis"), step.get(IMAGE_AXES, "")
    return reshapes([step]) and isinstance(axis, int) and letters[axis:][:1] in ("C", "")
