"""The figures of a file and its result, for a report."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .._engine import (
    Box,
    Composite,
    Cut,
    Pending,
    curvature,
    middle_span,
    pieces,
    robust_deviation,
    shifted,
)
from .._io import Document, Picture, Spacing, on_grid, read_box, read_document, without_palette
from .._kernels import Array
from .._recipes import PlanOptions, described_picture, only_reshapes, plan
from .._system import explain
from .axes_option import Axes, with_option
from .outcomes import ChannelFigures, FileOutcome
from .settings import Settings
from .thumbnails import SIDE, thumbnails

_FAULTS = (OSError, ValueError, TypeError, ArithmeticError, MemoryError, RuntimeError)
_MOST_CHANNELS, _MOST_WITH_THUMBNAILS = 64, 4
#: The thumbnail of a larger plane shows its middle. The noise is measured in fewer pixels still.
_SHOWN_SIDE, _NOISE_SIDE = 8192, 384


def _first_picture(document: Document) -> Picture:
    return without_palette(next(own for own in document.loaded().pictures if not own.is_aside))


def _channel_count(picture: Picture) -> int:
    """A spectrum is measured as a whole."""
    return picture.length("C") if picture.length("C") <= _MOST_CHANNELS else 1


def _plane(
    read: Callable[[Box], Array], letters: str, shape: tuple[int, ...], channel: int, side: int
) -> Array:
    """Return the middle of the middle plane as (y, x), or as (y, x, 3) for colors."""

    def span(letter: str, length: int) -> tuple[int, int]:
        if letter == "S":
            return 0, 3 if length >= 3 else 1
        if letter == "C" and channel < length <= _MOST_CHANNELS:
            return channel, channel + 1
        return middle_span(length, side if letter in "YX" else 1)

    part = read(tuple(map(span, letters, shape)))
    kept = [letters.index(letter) for letter in "YXS" if letter in letters]
    sides = [part.shape[letters.index(a)] if a in letters else 1 for a in "YXS"]
    part = np.moveaxis(part, kept, range(len(kept))).reshape(sides)
    return part if sides[2] == 3 else part[..., 0]


def _own_plane(picture: Picture, channel: int, side: int) -> Array:
    return _plane(
        lambda box: read_box(picture.data, box), picture.axes, picture.shape, channel, side
    )


def _thinned(plane: Array) -> Array:
    """Pixels are left out and not averaged, as averaging would hide the noise."""
    step = math.ceil(max(plane.shape[:2]) / SIDE)
    return plane[::step, ::step].astype(np.float32)


class _Sums(NamedTuple):
    mean: float
    saturated: float


def _sums(picture: Picture, channel: int, tick: Callable[[], None]) -> _Sums:
    """They cover all of a channel's samples but alpha, and those that are not finite."""
    spans = [(0, length) for length in picture.shape]
    if _channel_count(picture) > 1:
        spans[picture.axes.index("C")] = channel, channel + 1
    if picture.samples.alpha and "S" in picture.axes:
        spans[picture.axes.index("S")] = 0, min(picture.samples.alpha) or picture.length("S")
    total, count, top, at_top = 0.0, 0, -math.inf, 0
    for piece in pieces(tuple(stop - start for start, stop in spans)):
        tick()
        values = read_box(picture.data, shifted(piece, spans))
        values = values[np.isfinite(values)] if values.dtype.kind == "f" else values
        if values.size:
            total, count = total + float(values.sum(dtype=float)), count + values.size
            if (highest := values.max().item()) >= top:
                top, at_top = (
                    highest,
                    at_top * (highest == top) + np.count_nonzero(values == highest),
                )
    return _Sums(total / count, at_top / count) if count else _Sums(math.nan, 0.0)


def _noise(picture: Picture, channel: int) -> float:
    plane = _own_plane(picture, channel, _NOISE_SIDE).astype(np.float32)
    # Neighbouring differences share their pixels, so a quarter of them says nearly as much.
    differences = curvature(plane)
    return robust_deviation(differences[::2, ::2] if differences.size > 2**14 else differences)


def _on_result_grid(picture: Picture, settings: Settings, chosen: Axes) -> tuple[Pending, str]:
    """Return the source as it is projected, binned and cut, to take the result from it."""
    source = described_picture(picture)
    if steps := [step for step in settings.recipe or () if only_reshapes(step)]:
        with suppress(ValueError):
            found = plan(steps, source, PlanOptions(axes=chosen, follows_letters=True))
            return found.result, found.spec.letters
    return source.image, picture.axes


def _kept_part(picture: Picture, image: Pending) -> Picture:
    """Return the part of the source that a crop has left in this image of it."""
    box = [(0, length) for length in picture.shape]
    stages = [image]
    while isinstance(stages[-1].source, Composite):  # A later projection hides the axis of a cut.
        stages.append(stages[-1].source.parts[0])
    for stage in reversed(stages):
        for place, length in zip(stage.grid_on(), stage.shape, strict=True):
            if place.source is not None and place.cut is not None:
                box[place.source] = place.cut, place.cut + length * place.step
    part = Cut((Pending(picture.data),), tuple(box))
    return picture if part.shape == picture.shape else on_grid(picture, part.grid, Pending(part))[0]


class SourceFigures(NamedTuple):
    """They are found before the result is written, which may replace the source."""

    layout: str
    axes: str
    spacing: Mapping[str, Spacing]
    #: They lack the mean after and the thumbnails.
    channels: list[ChannelFigures]
    planes: list[Array]
    has_more_images: bool
    dtype: np.dtype[np.generic]
    channel_names: Sequence[str]

    @classmethod
    def of(cls, document: Document, settings: Settings, tick: Callable[[], None]) -> SourceFigures:
        picture, chosen = _first_picture(document), None
        with suppress(ValueError):  # The option may be meant for the file's other images.
            picture, chosen = with_option(picture, settings.axes)
        image, letters = _on_result_grid(picture, settings, chosen)
        part = _kept_part(picture, image)
        count, names = _channel_count(part), [*part.channel_names]
        names = names if len(names) == count and all(names) else [str(n + 1) for n in range(count)]
        channels = []
        for number, name in enumerate(names):
            mean, saturated = _sums(part, number, tick)
            noise = _noise(part, number)
            channels.append(
                ChannelFigures(name * (count > 1), noise, mean, math.nan, saturated, None)
            )
        planes = [
            _thinned(
                _plane(
                    lambda box: image.read(box, lambda *_: tick()),
                    letters,
                    image.shape,
                    number,
                    _SHOWN_SIDE,
                )
            )
            for number in range(min(count, _MOST_WITH_THUMBNAILS))
        ]
        layout = f"{picture.axes} {' × '.join(map(str, picture.shape))}, {picture.dtype}"
        return cls(
            layout,
            picture.axes,
            picture.spacing,
            channels,
            planes,
            sum(not p.is_aside for p in document.pictures) > 1,
            picture.dtype,
            picture.channel_names,
        )


def _with_figures(
    outcome: FileOutcome, source: SourceFigures, result: Picture, tick: Callable[[], None]
) -> FileOutcome:
    channels, is_comparable = [], _channel_count(result) == len(source.channels)
    is_mask = result.dtype == bool and source.dtype != bool
    for number, own in enumerate(source.channels):
        if is_comparable:
            mean, at_top = _sums(result, number, tick)
            own = own._replace(mean_after=mean, is_mask=is_mask, ends_blank=at_top == 1)
        if number < len(source.planes):
            after = _thinned(_own_plane(result, number, _SHOWN_SIDE))
            own = own._replace(thumbnails=thumbnails(source.planes[number], after, not is_mask))
        channels.append(own)
    remarks = ["the report's means are those of its first image"] * source.has_more_images
    return outcome._replace(
        layout=source.layout,
        axes=source.axes,
        spacing=source.spacing,
        channel_names=source.channel_names,
        channels=channels,
        remarks=[*outcome.remarks, *remarks],
    )


def source_figures(
    read: Callable[[], Document], settings: Settings, tick: Callable[[], None]
) -> SourceFigures | Exception:
    """A file that cannot be measured is still filtered, so the error is returned."""
    try:
        with np.errstate(all="ignore"):
            return SourceFigures.of(read(), settings, tick)
    except _FAULTS as error:
        return error


def measured(
    outcome: FileOutcome,
    source: SourceFigures | Exception,
    result: Picture | None = None,
    tick: Callable[[], None] = lambda: None,
) -> FileOutcome:
    """Return the outcome with its figures, or with the reason why it has none.

    Unless the result is given, it is read from its file.
    """
    try:
        if isinstance(source, Exception):
            raise source
        with np.errstate(all="ignore"):
            result = result or _first_picture(read_document(outcome.task.target))
            if result.raw_metadata.pdf and result.dtype == bool and source.dtype == np.uint8:
                # A PDF stores a page of black and white with one bit, whatever its type was.
                result = result.converted(partial(np.multiply, np.uint8(255)))
            return _with_figures(outcome, source, without_palette(result), tick)
    except _FAULTS as error:
        problem = f"it could not be measured: {explain(error)}"
        return outcome._replace(problems=[*outcome.problems, problem])
