"""Ranking the operations for what a user has typed.

Each word counts by how rare it is among the operations, and by where an operation has it.
"""

from __future__ import annotations

import difflib
import math
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from .._declaring import Choice, Operation
from .finding import Match, letters_of, operations
from .other_names import OTHER_NAMES
from .purposes import COMMON, PURPOSES
from .user_words import USER_WORDS

_FILLERS = frozenset(
    "a an and are as at be by can do for from get how i image images in into is it its make me my "
    "of on only or some that the this to using want with".split()
)
_SAME = dict.fromkeys(("rid", "eliminate", "reduce", "reduction", "removal", "suppress"), "remove")
_SAME |= {
    "fix": "correct",
    "max": "maximum",
    "min": "minimum",
    "automatic": "auto",
    "average": "mean",
}
_ENDING = re.compile(
    r"(?<=...)(i[sz](ations?|ing|e[drs]?)|at(ions?|ing|e[ds]?)|ions?|ment|ing|e[drs]?|s|y)$"
)
_OWN, _USUAL, _OTHER, _SUMMARY, _DESCRIPTION = 1.0, 0.95, 0.8, 0.45, 0.25
#: What is less than this share as good as the best is left out.
_WEAKEST = 0.25
_ADDING = {"add", "simul", "synthetic"}


class _Name(NamedTuple):
    match: Match
    letters: str
    words: frozenset[str]
    weight: float


def _stem(word: str) -> str:
    stem = _ENDING.sub("", _SAME.get(word, word))
    return re.sub(r"(?<=..)(.)\1$", r"\1", stem)


def _words(text: str) -> frozenset[str]:
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())
    return frozenset(_stem(word) for word in parts if word not in _FILLERS)


@cache
def _names() -> list[_Name]:
    found = []
    for name, operation in operations().items():
        texts = dict.fromkeys(USER_WORDS.get(name, ()), _USUAL) | {
            operation.title: _OWN,
            name: _OWN,
        }
        found += [(Match(operation, None), text, weight) for text, weight in texts.items()]
    found += [(Match(operations()[x.step["op"]], x), x.name, _OTHER) for x in OTHER_NAMES]
    return [_Name(match, letters_of(text), _words(text), weight) for match, text, weight in found]


@cache
def _vocabulary() -> dict[Operation, dict[str, float]]:
    purposes = {name: own.title for own in PURPOSES for name in own.operations}
    found = {
        own: dict.fromkeys(_words(f"{own.help.description} {purposes[name]}"), _DESCRIPTION)
        | dict.fromkeys(_words(own.help.summary), _SUMMARY)
        for name, own in operations().items()
    }
    for name in sorted(_names(), key=lambda name: name.weight):
        found[name.match.operation] |= dict.fromkeys(name.words, name.weight)
    return found


@cache
def _rarity() -> dict[str, float]:
    uses: Counter[str] = Counter()
    for words in _vocabulary().values():
        uses.update(words)  # It adds their weights.
    return {word: math.log(1 + len(operations()) / max(n, 1)) for word, n in uses.items()}


def _readings(word: str) -> dict[str, float]:
    """Return the known words that a typed one may stand for, each with how sure that is."""
    known = _rarity()
    found = {own: 0.6 for own in known if len(word) > 2 and own.startswith(word)}
    if word in known:
        return dict.fromkeys(found, 0.3) | {word: 1.0}
    # It may be misspelled, or be joined from several, as MATLAB's names are.
    if not word.startswith(("de", "un")):  # Deconvolution is no convolution.
        found |= {own: 0.6 for own in known if len(own) > 3 and own in word}
    alike = [own for own in known if own[0] == word[0] and len(word) > 4]
    close = difflib.get_close_matches(word, alike, cutoff=0.8)
    return found | dict.fromkeys(close, 0.7)


def _fit(name: _Name, text: str, typed: dict[str, float]) -> float:
    """Return how well one whole name fits the text."""
    wanted = letters_of(text)
    if name.letters == wanted:
        return 100 * name.weight
    is_said = bool(name.words) and all(typed.get(word, 0) > 0.5 for word in name.words)
    score = 0.6 * sum(_rarity()[word] * typed[word] for word in name.words) if is_said else 0
    if name.letters.startswith(wanted):
        score += 4
    elif all(letters_of(word) in name.letters for word in text.split()):
        score += 1.5
    return score * name.weight


def _with_options(match: Match, words: frozenset[str]) -> Match:
    """Who asks for an average projection must not get the maximum."""
    options = []
    for name in () if match.other else match.operation.positional:
        kind, default = match.operation.parameters[name]
        offered = kind.options if isinstance(kind, Choice) else ()
        said = [option for option in offered if _words(option) and _words(option) <= words]
        options += [(name, own) for own in said if len(said) == 1 and own != default]
    return match._replace(options=tuple(options))


def search_operations(text: str) -> list[Match]:
    """The best first. Most operations come again under other names only at the end."""
    if not letters_of(text):
        return []
    words, rarity = _words(text), _rarity()
    readings = [*map(_readings, words)]
    typed = dict(sorted((pair for own in readings for pair in own.items()), key=lambda x: x[1]))
    fits = sorted(((_fit(x, text, typed), x.match) for x in _names()), key=lambda x: -x[0])
    named = [(fit, match) for fit, match in fits if fit]
    best = {match.operation: (fit, match) for fit, match in reversed(named)}
    scored = []
    for operation, known in _vocabulary().items():
        score, match = best.get(operation, (0, Match(operation, None)))
        for own in readings:
            score += max((sure * known.get(x, 0) * rarity[x] for x, sure in own.items()), default=0)
        # Who names a noise mostly wants to be rid of it.
        if operation.effect({}) == "adds noise" and not words & _ADDING:
            score *= 0.3 if words & {"remov", "deno", "correct"} else 0.8
        scored.append((score * (1.1 if operation.name in COMMON else 1), match))
    scored.sort(key=lambda pair: -pair[0])
    least = _WEAKEST * min(scored[0][0], 6)
    first = [_with_options(match, words) for score, match in scored if score > least]
    others = [match for _, match in named if match.other and match not in first]
    # Who types another program's name for the best one may want that program's settings.
    twins = [
        own
        for own in others
        if own.other and own.operation is first[0].operation and own.step != first[0].step
        if letters_of(own.other.name).startswith(letters_of(text))
    ][:1]
    return first[:1] + twins + first[1:] + [own for own in others if own not in twins]
