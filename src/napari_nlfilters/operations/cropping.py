"""Keeping a part of an image."""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

from .._declaring import Ends, Input, RangeAxes, Ranges, RunOptions, operation
from .._engine import Cut, Pending, letter_of
from ._steps import RESHAPING


def _default_axes(image: Input, count: int) -> list[int]:
    names, shape = image.pending.axis_names, image.pending.shape
    named = {axis for axis, name in enumerate(names) if letter_of(name) == "C"}
    free = [a for a in range(len(shape)) if a not in (*named, image.layout.channel_axis)]
    if count > len(free):
        raise ValueError(
            f"ranges got {count} pairs, but {image.title} has the shape {shape}, with {len(free)} "
            "axes that hold no channels. Give fewer pairs, or name their axes."
        )
    return free[-count:]


def _reaches_beyond(ends: Ends, length: int) -> bool:
    return any(abs(end or 0) > length for end in ends)


def _span(image: Input, axis: int, ends: Ends) -> tuple[int, int]:
    length, names = image.pending.shape[axis], image.pending.axis_names
    is_named = names and names[axis] != "Q"
    along = f"along {str(names[axis]).lower()}" if is_named else f"along axis {axis}"
    start, stop, _ = slice(*ends).indices(length)
    if start >= stop and length:
        raise ValueError(
            f"Crop would keep nothing {along}, where {image.title} has the samples 0 to "
            f"{length - 1}. Give a range that starts among those, and before its end."
        )
    if _reaches_beyond(ends, length):
        image.warn(
            f"The range {along} reaches beyond the image, so Crop keeps only {start} to "
            f"{stop - 1}. Leave an end open to keep all that each image has."
        )
    return start, stop


@operation(RESHAPING, reshapes=True, effect="selects", noun="cropping")
def crop(
    image: Input,
    ranges: Annotated[Sequence[Sequence[int | None] | int | None] | None, Ranges()] = None,
    axes: Annotated[int | str | Sequence[int | str] | None, RangeAxes()] = None,
    **options: Unpack[RunOptions],
) -> Pending:
    """Keep a part of the image: a rectangle, or some of its planes, frames or channels.

    To project only some planes of a stack, crop it along z first.

    Parameters
    ----------
    ranges
        One ``(start, stop)`` for each axis, as in a Python slice: they are counted from 0, stop is
        left out, and None is the image's end. In a terminal, write ``crop:ranges=3:11,axes=z``.
    axes
        The axes of the ranges, by their numbers or names. Any axis may be named, also that of the
        channels. The default is the last axes that hold no channels.

    Returns
    -------
    array
        The result is a smaller array with the same axes and type. A range that keeps nothing is an
        error.

    Notes
    -----
    In a layer or a file, the origin, the frame times and the channels' names follow. A second image
    of a later step, such as a flat field, is cut in the same way. Correct the flat field first, as
    it is otherwise divided by its mean within the crop. The docks ask for the first and
    the last sample to keep, or take them from a drawn rectangle. Only the Chain dock cuts
    channels that are layers of their own, and no dock cuts colors. A cropped PDF is written anew,
    without its text and links.

    Examples
    --------
    >>> nl.crop(np.arange(12).reshape(3, 4), [(1, 3), (2, None)])
    array([[ 6,  7],
           [10, 11]])
    """
    pairs: Any = ranges
    numbers: Any = axes
    box = [(0, length) for length in image.pending.shape]
    if pairs is None:
        image.warn("Crop keeps all of the image. Give it the ranges to keep.")
        return image.pending
    if numbers is None:
        numbers = _default_axes(image, len(pairs))
    if len(numbers) != len(pairs):
        raise ValueError(
            f"ranges got {len(pairs)} pair(s) for {len(numbers)} axes; give one (start, stop) for "
            "each axis."
        )
    for axis, ends in zip(numbers, pairs, strict=True):
        box[axis] = _span(image, axis, ends)
    lengths = [image.pending.shape[axis] for axis in numbers]
    if any(_reaches_beyond(*own) for own in zip(pairs, lengths, strict=True)):
        image.resolved["ranges"] = [
            [*box[axis]] for axis in numbers
        ]  # A record says what was kept.
    return image.pending.made_into(Cut((image.pending,), tuple(box)))
