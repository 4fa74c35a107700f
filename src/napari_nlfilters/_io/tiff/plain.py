"""The JSON description that tifffile writes, and what we add to it."""

from __future__ import annotations

import json
from dataclasses import replace

from ..picture import RECIPE_KEY, Channel, Picture
from ..raw_metadata import Json
from ..units import Spacing, usable
from .pages import Page

_SPACING, _CHANNELS, _LIMITS = "nlfilters_spacing", "nlfilters_channels", "nlfilters_limits"
_UNDERSTOOD = {"shape", "axes", "name", "truncated", RECIPE_KEY, _SPACING, _CHANNELS, _LIMITS}


def parse(description: str) -> Json | None:
    if not description.startswith("{"):
        return None
    try:
        entries: Json = json.loads(description)
        return entries if all(type(n) is int and n > 0 for n in entries["shape"]) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def entries_of(page: Page) -> Json | None:
    return next(filter(None, map(parse, page.descriptions)), None)


def described(picture: Picture, entries: Json) -> Picture:
    channels = list(picture.channels) or [Channel()] * picture.length("C")
    if len(names := entries.get(_CHANNELS, ())) == len(channels):
        channels = [c._replace(name=name) for c, name in zip(channels, names, strict=True)]
    if len(limits := entries.get(_LIMITS, ())) == len(channels):
        pairs = zip(channels, limits, strict=True)
        channels = [c._replace(limits=pair and tuple(pair)) for c, pair in pairs]
    spacing = usable({axis: Spacing.of(*pair) for axis, pair in entries.get(_SPACING, {}).items()})
    others = {key: value for key, value in entries.items() if key not in _UNDERSTOOD}
    return replace(
        picture,
        name=str(entries.get("name", "")),
        spacing={**picture.spacing, **spacing},
        channels=channels,
        recipe=entries.get(RECIPE_KEY),
        raw_metadata=replace(picture.raw_metadata, json=others),
    )


def description(picture: Picture) -> str:
    names = [channel.name for channel in picture.channels]
    limits = [channel.limits for channel in picture.channels]
    ours = {
        "shape": picture.shape,
        "axes": picture.axes,
        "name": picture.name,
        RECIPE_KEY: picture.recipe,
        _SPACING: dict(picture.spacing),
        _CHANNELS: any(names) and names,
        _LIMITS: any(limits) and limits,
    }
    return json.dumps(
        {key: value for key, value in ours.items() if value} | picture.raw_metadata.json
    )
