"""One step of a recipe as plain data: checking it, and reading its parts."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._catalogue import find_operation
from .._declaring import Number, Reference
from .._engine import Arguments, is_cupy
from .planes import Planes
from .text import in_usual_case, with_lower_case_keys

#: The letters of the image's axes on which the step's axis numbers are counted.
IMAGE_AXES = "image_axes"
#: A record says by this that the step's tables were measured on its own image, and fit no other.
MEASURED = "measured"
#: The images or pages of a file that a step is for, and how many that file has.
IMAGES, IMAGE_COUNT = "images", "image_count"
#: In the record of one image among several, the names of the values that the step found itself.
AUTOMATIC = "automatic"
#: A step with this key leaves the rounding to a later one.
UNROUNDED = "unrounded"
#: The name of the file to which the step's noise model was fitted. It needs format 4.
FITTED_ON = "fitted_on"
#: These keys need format 3 or later.
NEWER_KEYS = frozenset(("planes", UNROUNDED, IMAGES, IMAGE_COUNT, AUTOMATIC, FITTED_ON))
#: What a step may hold beside the arguments of its operation.
_OWN_KEYS = ("op", "enabled", "channels", IMAGE_AXES, MEASURED, *NEWER_KEYS)


def plain(value: Any) -> Any:
    """Return a value as JSON would give it back."""
    if isinstance(value, (np.ndarray, np.generic)) or is_cupy(value):
        return plain(value.tolist())
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # JSON has one kind of number, and some writers give 2 as 2.0.
    if isinstance(value, (list, tuple, range)):
        return [plain(item) for item in value]
    if isinstance(value, (np.dtype, type)):
        return np.dtype(value).name
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**31))
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    raise TypeError(f"a recipe cannot hold {value!r}; give numbers, text or lists of them.")


def _plain_argument(op: object, name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return Reference.parse(name, {key: plain(item) for key, item in value.items()}).to_dict()
    if getattr(value, "ndim", 0) and name in find_operation(str(op).lower()).second_images:
        raise TypeError(
            f'{name} got an image, which a recipe cannot hold. Write {{"input": "{name}"}}, and '
            f'give the image when the recipe runs, as in recipe(image, inputs={{"{name}": array}}).'
        )
    return plain(value)


def _checked_numbers(name: str, value: Any) -> list[int]:
    listed = value if isinstance(value, list) else [value]
    numbers = [Number(0, integer=True).scalar(name, number) for number in listed]
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(
            f"{name} got {value!r}; give one or more different {name[:-1]} numbers, counted from 0."
        )
    return numbers


def checked_step(step: Any) -> Arguments:
    if isinstance(step, str):
        step = {"op": step}
    if isinstance(step, Mapping):
        step = with_lower_case_keys(step.items())
    if not isinstance(step, Mapping) or "op" not in step:
        raise TypeError(f'got {step!r}; give a step such as {{"op": "median", "radius": 2}}.')
    own = in_usual_case({k: _plain_argument(step["op"], k, value) for k, value in step.items()})
    for name in ("enabled", MEASURED, UNROUNDED):
        if not isinstance(own.get(name, True), bool):
            raise TypeError(f"{name} got {own[name]!r}; give true or false.")
    if not own.get(UNROUNDED):
        own.pop(UNROUNDED, None)
    for name in ("channels", IMAGES):
        if own.get(name) is None:
            own.pop(name, None)
        else:
            own[name] = _checked_numbers(name, own[name])
    if not isinstance(own.get(AUTOMATIC, []), list):
        raise TypeError(f"{AUTOMATIC} got {own[AUTOMATIC]!r}; give a list of names.")
    if not isinstance(own.get(FITTED_ON), str | None):
        raise TypeError(f"{FITTED_ON} got {own[FITTED_ON]!r}; give the name of a file.")
    if not own.get(FITTED_ON):
        own.pop(FITTED_ON, None)
    if own.get("planes") is None:
        own.pop("planes", None)
    elif (operation := find_operation(own["op"])).changes_shape(own):
        raise ValueError(f"{operation.name} changes the image's shape, so it takes no planes.")
    else:
        own["planes"] = Planes.parse(own["planes"]).value
    if IMAGE_AXES in own:
        if not (isinstance(letters := own[IMAGE_AXES], str) and letters.isalpha()):
            raise TypeError(f'{IMAGE_AXES} got {letters!r}; give letters such as "ZCYX".')
        own[IMAGE_AXES] = letters.upper()
    find_operation(own["op"]).check_without_image(arguments_of(own))
    return {"op": own["op"]} | {k: v for k, v in own.items() if (k, v) != ("enabled", True)}


def arguments_of(step: Mapping[str, Any]) -> Arguments:
    """Return what the step passes to its operation."""
    own = without_measured(step)
    return {name: value for name, value in own.items() if name not in _OWN_KEYS}


def without_measured(step: Mapping[str, Any]) -> Arguments:
    """Return a recorded step as it is run again, which measures anew."""
    names = find_operation(step["op"]).measured if step.get(MEASURED) else ()
    return {name: value for name, value in step.items() if name not in (*names, MEASURED)}


def measures(steps: Iterable[Arguments]) -> bool:
    """Return whether planning these steps takes a pass over the whole image."""
    return any(find_operation(step["op"]).measures(arguments_of(step)) for step in enabled(steps))


def measures_for_all(recorded: Iterable[Arguments]) -> bool:
    """Return whether a step has measured in one channel what it applies to all."""
    return any(find_operation(x["op"]).shared_through for x in recorded if x.get(MEASURED))


def is_enabled(step: Mapping[str, Any]) -> bool:
    return bool(step.get("enabled", True))


def enabled(steps: Iterable[Arguments]) -> list[Arguments]:
    return list(filter(is_enabled, steps))


def references_of(step: Mapping[str, Any]) -> dict[str, Reference]:
    """Return the named inputs that the step takes, by the parameters that take them."""
    return {k: Reference.parse(k, value) for k, value in step.items() if isinstance(value, Mapping)}


def input_names(steps: Iterable[Arguments]) -> list[str]:
    """Return the names of the inputs that the steps refer to, in the order of their first use."""
    return list(dict.fromkeys(own.name for step in steps for own in references_of(step).values()))


def with_inputs_renamed(step: Arguments, names: Mapping[str, str]) -> Arguments:
    return step | {
        parameter: own._replace(name=names.get(own.name, own.name)).to_dict()
        for parameter, own in references_of(step).items()
    }


def with_fit_source(step: Arguments, file: str) -> Arguments:
    """Return a suggested step that names this file, if it holds a noise model."""
    has_model = any(step.get(name) is not None for name in find_operation(step["op"]).fitted)
    return step | {FITTED_ON: file} if has_model and file else step


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    used, number = set(taken), 2
    name = wanted
    while name in used:
        name, number = f"{wanted}{number}", number + 1
    return name


def reshapes(steps: Iterable[Arguments]) -> bool:
    """Return whether the result has another shape than the image, whatever that is."""
    return any(find_operation(step["op"]).changes_shape(step) for step in enabled(steps))


def turns(steps: Iterable[Arguments]) -> bool:
    return any(find_operation(step["op"]).turns for step in enabled(steps))


def is_fitted(step: Arguments) -> bool:
    """Return whether it holds tables that Suggest has fitted to an image."""
    return any(step.get(name) is not None for name in find_operation(step["op"]).fitted)


def checks_pages(steps: Iterable[Arguments]) -> bool:
    return any(find_operation(step["op"]).checks_pages for step in enabled(steps))


def only_reshapes(step: Arguments) -> bool:
    """Return whether it projects or bins, and so can be planned without a pass over the image."""
    return reshapes([step]) and not find_operation(step["op"]).measured


def effects_of(steps: Iterable[Arguments]) -> set[str]:
    return {find_operation(step["op"]).effect(step) for step in enabled(steps)}


def end_in_two_levels(steps: Iterable[Arguments], beside_pictures: bool = False) -> bool:
    """Return whether the result has only black and white, and the same in all colors."""
    for step in reversed(enabled(steps)):
        operation = find_operation(step["op"])
        if step.keys() & {"channels", "planes", IMAGES}:
            return False
        if operation.gives_two_levels({} if beside_pictures else step):
            return True
        selects = operation.effect(step) == "selects" and step.get("mode") not in (
            "ignore",
            "constant",
        )
        if not (selects or operation.keeps_two_levels):
            return False
    return False


def title_of(steps: Iterable[Arguments]) -> str:
    """Return the steps' names, without those that only prepare for others."""
    operations = [find_operation(step["op"]) for step in enabled(steps)]
    main = [operation for operation in operations if not operation.is_preparatory]
    return ", ".join(operation.name for operation in main or operations) or "copy"


def keep_type_and_shape(steps: Sequence[Arguments]) -> bool:
    """Return whether these steps are sure to, whatever the image."""
    keeps_levels = effects_of(steps) <= {"selects", "smooths", "adds noise"}
    return keeps_levels and not reshapes(steps) and not any(UNROUNDED in step for step in steps)


def stays_in_plane(step: Arguments) -> bool:
    """Return whether a plane's result surely depends on no other plane."""
    operation = find_operation(step["op"])
    return "axes" not in step and (operation.axis_count(step) or 2) == 2 and not operation.measured


def ends_channel_run(steps: Sequence[Arguments], number: int) -> bool:
    """Return whether the later steps give the same on this step's result as in one recipe.

    They may not while steps for single channels follow one another, as each channel then has a
    type and a shape of its own.
    """
    done, later = enabled(steps[: number + 1]), enabled(steps[number + 1 :])
    run = list(itertools.takewhile(lambda step: "channels" in step, reversed(done)))
    # The channels that the run has not reached yet are as the step before it has left them.
    waits = bool(run) and any(UNROUNDED in step for step in done[-len(run) - 1 :][:1])
    return not later or "channels" not in later[0] or (keep_type_and_shape(run) and not waits)
