"""Which of an image's axes a step means: by their names, by their numbers, or by default."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from .._catalogue import find_operation
from .._declaring import OneAxis, Ranges
from .._engine import (
    UNKNOWN,
    Arguments,
    ImageSpec,
    Remark,
    axis_number,
    letter_of,
    looks_like_rgb,
    note,
    resolve_layout,
    warning,
)
from .planes import Planes, plane_axes
from .steps import AUTOMATIC, FITTED_ON, IMAGE_AXES, plain

_WORDS = {"T": "time", "Z": "z", "Y": "y", "X": "x", "C": "the channels", "S": "the colors"}
_NO_AXES = ("auto", "rgb")


def _word(letter: str) -> str:
    return _WORDS.get(letter, "an unnamed axis")


def _axis_keys(step: Arguments) -> list[str]:
    """Return the step's arguments that hold one axis or a list of them."""
    keys = ["axes", "channel_axis", *find_operation(step["op"]).names_of(OneAxis)]
    return [key for key in keys if step.get(key) is not None and step[key] not in _NO_AXES]


def _with_axes_mapped(step: Arguments, function: Callable[[Any], Any]) -> Arguments:
    return step | {
        key: [*map(function, step[key])] if isinstance(step[key], list) else function(step[key])
        for key in _axis_keys(step)
    }


def channel_number(spec: ImageSpec, names: Sequence[Hashable] = ()) -> int | None:
    """Return the axis that the filters take for the channels, counted from the end."""
    axis = resolve_layout(spec.shape, None, spec.channel_axis, axis_names=names).channel_axis
    return None if axis is None else axis - len(spec.axes)


def _free_axes(letters: str, left_out: Sequence[int | None] = ()) -> list[int]:
    return [n for n in range(-len(letters), 0) if letters[n] not in "CS" and n not in left_out]


def _placeholders(spec: ImageSpec) -> list[int]:
    return [n for n in range(-len(spec.axes), 0) if spec.axes[n].is_placeholder]


def spatial_axes(letters: str, left_out: Sequence[int] = ()) -> list[int]:
    """Return the axes that a window may span, counted from the end, with z, y and x last."""
    return sorted(_free_axes(letters, left_out), key=lambda axis: "ZYX".find(letters[axis]))


def recounted(
    step: Arguments,
    letters: str,
    left_out: Sequence[int | None] = (),
    remarks: list[Remark] | None = None,
) -> Arguments:
    """Return a step that has ``image_axes``, with its axes counted on an image with these letters.

    An axis keeps its letter. Those whose letter is not in both images are paired from the last.
    The axes that are `left_out` are never taken for one.
    """
    old, title = step[IMAGE_AXES], find_operation(step["op"]).title
    shared = {x for x in old if x != UNKNOWN and old.count(x) == letters.count(x) == 1}
    old_rest = [axis for axis in _free_axes(old) if old[axis] not in shared]
    new_rest = [axis for axis in _free_axes(letters, left_out) if letters[axis] not in shared]
    pairs = dict(zip(reversed(old_rest), reversed(new_rest), strict=False))

    def moved(axis: Any) -> Any:
        if not isinstance(axis, int) or not -len(old) <= axis < len(old):
            return axis
        axis, letter = axis % len(old) - len(old), old[axis]
        if letter in shared:
            return letters.index(letter) - len(letters)
        channels = [n for n in range(-len(letters), 0) if letters[n] in "CS"]
        if letter in "CS" and channels:
            return channels[-1]
        if axis not in pairs:
            raise ValueError(
                f"{title} was set to work along {_word(letter)} of an image with the axes {old}, "
                f"which an image with the axes {letters} lacks. Change the step's axes."
            )
        found = letters[pairs[axis]]
        if remarks is not None and letter != found and UNKNOWN not in (letter, found):
            text = f"There is no {_word(letter)}, so {title} takes {_word(found)} for it."
            remarks.append(warning(f"{text} If that is not meant, change the step's axes."))
        return pairs[axis]

    if "planes" in step:
        step = step | {"planes": Planes.parse(step["planes"]).recounted(old, letters, moved).value}
    return _with_axes_mapped(step, moved) | {IMAGE_AXES: letters}


def letters_with_channels(spec: ImageSpec, names: Sequence[Hashable] = ()) -> str:
    """Return the letters, with the axis marked that the filters take for the channels."""
    letters, axis = list(spec.letters), channel_number(spec, names)
    if axis is not None and letters[axis] not in "CS":
        letters[axis] = "S" if spec.channel_axis in _NO_AXES else "C"
    return "".join(letters)


def channel_axis_as_recorded(step: Arguments, spec: ImageSpec) -> int | None:
    """Return the channel axis that a step was recorded with, if an array could well have it."""
    letters = step.get(IMAGE_AXES, "")
    is_unsaid = spec.channel_axis == "auto" and not spec.letters.strip(UNKNOWN)
    if (
        is_unsaid
        and len(letters) == len(spec.axes)
        and "C" in letters[:-2]
        and not looks_like_rgb(spec.shape)
    ):
        return letters.index("C") - len(letters)
    return None


def _by_name(axis: Any, spec: ImageSpec, names: Sequence[Hashable]) -> Any:
    if not isinstance(axis, str) or axis in names:
        return axis
    letter = axis.upper() if len(axis) == 1 else letter_of(axis)
    if letter in names:
        return letter
    is_clear = letter != UNKNOWN and spec.letters.count(letter) == 1
    return spec.letters.index(letter) - len(spec.axes) if is_clear else axis


def _with_default_axes(step: Arguments, spec: ImageSpec, remarks: list[Remark]) -> Arguments:
    """No window mixes channels, and one that spans three axes takes z before any other."""
    operation, letters, channel = find_operation(step["op"]), spec.letters, channel_number(spec)
    count, spatial = operation.axis_count(step) or 2, spatial_axes(letters, _placeholders(spec))
    if len(spatial) < count > 2:
        raise ValueError(
            f"{step['op']} is set to span {count} axes, but {spec.title} has the axes {letters} "
            f"and the shape {spec.shape}, and channels never mix. Give it two sizes, or name the "
            "axes rightly: with --axes in the command, or by the layer's axis labels."
        )
    if count > 2 and letters[spatial[-3]] == "T":
        remarks.append(note("It has no z, so the window spans time."))
    usual = [axis for axis in range(-len(letters), 0) if axis != channel]
    return step if spatial[-count:] == usual[-count:] else step | {"axes": spatial[-count:]}


def _counted_without_channels(step: Arguments, spec: ImageSpec) -> Arguments:
    """Axes that include the channels were counted in napari, on a layer with one channel."""
    axes, channel = step["axes"], spec.channel_axis
    free = [axis for axis in range(-len(spec.axes), 0) if axis != channel]
    if not isinstance(axes, list) or channel not in axes:
        return step
    are_from_the_end = all(isinstance(axis, int) and -len(free) <= axis < 0 for axis in axes)
    return step | {"axes": [free[axis] for axis in axes]} if are_from_the_end else step


def _range_places(step: Arguments) -> dict[str, int]:
    """Return the place of each of a crop's ranges, by the letter of its axis if that is known."""
    axes, letters = step.get("axes"), dict(enumerate(step.get(IMAGE_AXES, "")))
    if not find_operation(step["op"]).takes_ranges or None in (axes, step.get("ranges")):
        return {}
    return {
        letters.get(axis % (len(letters) or 1), "") if isinstance(axis, int) else letter_of(axis): n
        for n, axis in enumerate(axes if isinstance(axes, list) else [axes])
    }


def channel_range(step: Arguments) -> slice | None:
    """Return the channels that the step keeps, if it says that it keeps only some."""
    if (place := _range_places(step).get("C")) is None:
        return None
    return next((slice(*x) for x in Ranges().check("ranges", step["ranges"])[place:]), None)


def without_channel_range(step: Arguments) -> Arguments:
    if not cuts_channels(step):
        return step
    place, axes = _range_places(step)["C"], step["axes"]
    pairs = [*map(list, Ranges().check("ranges", step["ranges"]))]
    kept = {"ranges": pairs, "axes": axes if isinstance(axes, list) else [axes]}
    return step | {name: own[:place] + own[place + 1 :] or None for name, own in kept.items()}


def cuts_channels(step: Arguments) -> bool:
    return channel_range(step) is not None


def _with_range_axes(
    step: Arguments,
    spec: ImageSpec,
    names: Sequence[Hashable],
    follows_letters: bool,
    remarks: list[Remark],
) -> Arguments:
    """The axes that were chosen for the windows of a recipe say nothing about a crop."""
    if IMAGE_AXES in step:
        step = recounted(step, letters_with_channels(spec, names), _placeholders(spec), remarks)
    if follows_letters and step.get("axes") is None and step.get("ranges") is not None:
        count = len(Ranges().check("ranges", step["ranges"]))
        free = _free_axes(letters_with_channels(spec, names), _placeholders(spec))
        if count > len(free):
            raise ValueError(
                f"ranges got {count} pairs, but {spec.title} has the axes {spec.letters}, of which "
                f"{len(free)} can be meant. Give fewer pairs, or name their axes."
            )
        step = step | {"axes": free[-count:]}
    return _with_axes_mapped(step, lambda axis: _by_name(axis, spec, names))


def bound(
    step: Arguments,
    spec: ImageSpec,
    names: Sequence[Hashable],
    axes: Any,
    follows_letters: bool,
    remarks: list[Remark],
) -> Arguments:
    """Return the step with its axes as this image has them. `axes` serves if it gives none.

    An array in Python has the default axes of the functions. Files and layers say what their axes
    are, and with `follows_letters` the default follows from that.
    """
    operation = find_operation(step["op"])
    if operation.takes_ranges:
        return _with_range_axes(step, spec, names, follows_letters, remarks)
    if is_recorded := IMAGE_AXES in step:
        step = recounted(step, letters_with_channels(spec, names), _placeholders(spec), remarks)
    if operation.takes("axes") and axes is not None and "axes" not in step:
        step = step | {"axes": list(axes) if isinstance(axes, tuple | range) else axes}
    step = _with_axes_mapped(step, lambda axis: _by_name(axis, spec, names))
    if not follows_letters:
        return step
    for name in operation.names_of(OneAxis):
        default = operation.parameters[name].default
        if default is not None and name not in step and (letter := spec.letters[default]) in "TCYX":
            text = f"{operation.title} has no {name}, so it runs along {_word(letter)}."
            is_odd = letter != "T" and plane_axes(spec.letters)
            advice = f"{text} If that is not meant, give it one, such as {name}=z."
            remarks.append(warning(advice) if is_odd else note(text))
    if "channel_axis" in step or not operation.takes("axes"):
        return step
    if step.get("axes") is None:
        return _with_default_axes(step, spec, remarks)
    return step if is_recorded else _counted_without_channels(step, spec)


def as_recorded(step: Arguments, spec: ImageSpec, names: Sequence[Hashable]) -> Arguments:
    """Return a bound step with its axes as numbers, and with the letters that explain them."""
    all_letters = letters_with_channels(spec, names)
    kept = [n for n, axis in enumerate(spec.axes) if not axis.is_placeholder]
    letters = "".join(all_letters[n] for n in kept)

    def counted(axis: Any) -> int:
        number = axis_number("axes", axis, spec.shape, names)
        if number not in kept:
            raise ValueError(
                f"{spec.title} is a projection along its axis {axis!r}; choose other axes."
            )
        return kept.index(number) - len(kept)

    step = {
        key: value for key, value in _with_axes_mapped(step, counted).items() if key != IMAGE_AXES
    }
    operation, free = find_operation(step["op"]), _free_axes(letters)
    # Of several axes beside the plane, only z is sure to be the default in a file too.
    is_open = operation.axis_count(step) == 3 and len(free) > 3 and letters[free[-3]] != "Z"
    if is_open and operation.takes("axes") and step.get("axes") is None:
        step |= {"axes": free[-3:]}
    if "planes" in step:
        planes = Planes.parse(step["planes"]).recounted(all_letters, letters, counted, spec.shape)
        step |= {"planes": planes.value}
    return step | {IMAGE_AXES: letters}


def with_letters(step: Arguments, spec: ImageSpec) -> Arguments:
    """Return a step that counts its axes with the letters that explain them, if those are known.

    The same numbers would mean other axes in a file that also has channels.
    """
    values = [step[key] if isinstance(step[key], list) else [step[key]] for key in _axis_keys(step)]
    has_numbers = any(isinstance(axis, int) for own in values for axis in own)
    if IMAGE_AXES in step or not has_numbers or not spec.letters.strip(UNKNOWN + "YXS"):
        return step
    try:
        return as_recorded(_with_axes_mapped(step, lambda own: _by_name(own, spec, ())), spec, ())
    except ValueError:  # It is reported when the step is used.
        return step


def counted_on(step: Arguments, old: str, letters: Callable[[str], str]) -> Arguments:
    """Return a recorded step as counted on the axes that `letters` makes of its own.

    A step that does not say what it was counted on is taken to be counted on `old`.
    """
    if IMAGE_AXES not in step and not _axis_keys(step) and "planes" not in step:
        return step
    step = step | {IMAGE_AXES: step.get(IMAGE_AXES, old)}
    try:
        return recounted(step, letters(step[IMAGE_AXES]))
    except ValueError:  # It works along an axis that has gone, and still explains itself.
        return step


def essentials(step: Arguments) -> Arguments:
    """Return the step without what changes nothing: its defaults, and letters for no numbers."""
    defaults = {name: plain(value) for name, value in find_operation(step["op"]).defaults.items()}
    needless = (AUTOMATIC, FITTED_ON, *[IMAGE_AXES] * (not _axis_keys(step)))
    return {
        name: value
        for name, value in step.items()
        if name not in needless and not (name in defaults and value == defaults[name])
    }
