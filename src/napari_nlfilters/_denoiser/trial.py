"""Steps with the error that they should leave."""

from __future__ import annotations

from typing import NamedTuple

from .candidates import Steps


class Trial(NamedTuple):
    error: float
    title: str
    steps: Steps

    def then(self, later: Trial) -> Trial:
        """Both sets of steps, with the later one's error."""
        title = " + ".join(filter(None, [self.title, later.title]))
        return Trial(later.error, title, self.steps + later.steps)


NOTHING = Trial(0.0, "", [])
