"""A chain of operations as data."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from . import _recipes
from ._declaring import RUN_OPTIONS, Options, second_pending
from ._engine import (
    UNKNOWN,
    Arguments,
    ImageLike,
    deliver,
    letter_of,
    log_remarks,
    measuring_with,
    share_of,
    to_pending,
)
from ._io import Picture, Spacing, is_image, read_document
from ._recipes import FORMAT, ImageWithSpec, Plan, PlanOptions, Record
from ._system import replacing

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Recipe"]

_ENTRIES: dict[int, tuple[str, ...]] = {
    1: ("format", "steps"),
    2: ("format", "steps", "version", "inputs", "incomplete"),
}
_ENTRIES[3] = _ENTRIES[4] = (*_ENTRIES[2], "warnings", "runs")
_Inputs: TypeAlias = Mapping[str, ImageLike] | None


class Recipe:
    """A list of operations that run one after another.

    A recipe cannot be changed, but ``+`` joins two recipes into a new one. Two recipes are equal if
    they have the same steps, whether or not their defaults are written out.

    Parameters
    ----------
    steps
        Each step is the name of an operation, or a dictionary with the name under ``"op"`` and the
        parameters under their names. ``"enabled": False`` keeps a step but skips it.
        ``"channels": [0, 2]`` limits it to those channels, and ``"planes": [0, 3]`` to those
        planes or pages. ``"unrounded": True`` leaves the rounding of integers to the next step. A
        second image is given as ``{"input": "dark"}``, and the name ``"source"`` stands for the
        recipe's own image.

    Examples
    --------
    >>> recipe = nl.Recipe([{"op": "median", "radius": 2}, "mean"])
    >>> recipe(np.array([3, 3, 90, 3, 3]))
    array([3, 3, 3, 3, 3])
    """

    def __init__(self, steps: Iterable[str | Mapping[str, Any]] = ()) -> None:
        if isinstance(steps, (str, Mapping)) or not isinstance(steps, Iterable):
            raise TypeError(f"steps got {steps!r}; give a list of steps.")
        self._steps = []
        for number, step in enumerate(steps, 1):
            try:
                self._steps.append(_recipes.checked_step(step))
            except (TypeError, ValueError) as error:
                raise type(error)(f"Step {number}: {error}") from None
        self._record = Record(self._steps, version=None)
        #: That of the image which it was run on, if it was loaded from a result.
        self._spacing: Mapping[str, Spacing] = {}
        self._channel_names: Sequence[str] = ()

    @property
    def steps(self) -> list[Arguments]:
        """A copy of the steps, as a list of dictionaries."""
        return copy.deepcopy(self._steps)

    @property
    def inputs(self) -> dict[str, dict[str, str]]:
        """The named inputs that the steps need, each with any recorded file name and checksum."""
        return {
            name: dict(self._record.inputs.get(name, {})) for name in self._record.needed_inputs
        }

    @property
    def version(self) -> str | None:
        """The version of this package that recorded the recipe in a result, or else None."""
        return self._record.version

    @property
    def incomplete(self) -> list[str]:
        """The reasons why the recipe alone does not give the result that records it, if any."""
        return list(self._record.incomplete)

    @property
    def warnings(self) -> list[str]:
        """The warnings that the steps gave when they made the result that records the recipe."""
        return list(dict.fromkeys(self._record.warnings))

    def __iter__(self) -> Iterator[Arguments]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self._steps)

    def __add__(self, other: Recipe) -> Recipe:
        both = Recipe([*self, *other])
        records = [own._record for own in (other, self) if isinstance(own, Recipe)]
        inputs = {name: known for record in records for name, known in record.inputs.items()}
        incomplete = [reason for record in records for reason in record.incomplete]
        both._record = replace(
            both._record, inputs=inputs, incomplete=incomplete, runs=self._record.runs
        )
        return both

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> str:
        return json.dumps([*map(_recipes.essentials, self._steps)], sort_keys=True)

    def __repr__(self) -> str:
        return f"Recipe({self._steps!r})"

    def __str__(self) -> str:
        calls = (
            f"{step['op']}({_recipes.keywords_of(step)})" for step in _recipes.enabled(self._steps)
        )
        return " → ".join(calls) or "nothing"

    @overload
    def __call__(
        self, image: NDArray[Any], *, inputs: _Inputs = None, **options: Unpack[Options]
    ) -> NDArray[Any]: ...

    @overload
    def __call__(
        self, image: ImageLike, *, inputs: _Inputs = None, **options: Unpack[Options]
    ) -> Any: ...

    def __call__(
        self, image: ImageLike, *, inputs: _Inputs = None, **options: Unpack[Options]
    ) -> Any:
        """Run the steps on an image. The result is the same as that of calling them in turn.

        `inputs` holds an image for each name that the steps refer to. `axes` and `channel_axis`
        apply to the steps that do not give their own. Notes and warnings are logged on
        ``napari_nlfilters``, at the levels INFO and WARNING.
        """
        progress = options.get("progress")
        is_shared = callable(progress) and _recipes.measures(self._steps)
        with measuring_with(share_of(progress, 0, 2) if is_shared else None):
            plan = self._planned(image, inputs, options)
        is_in_memory = isinstance(plan.source.image.original, np.ndarray)
        log_remarks([*_recipes.gaps_of(self.incomplete), *plan.checked(None, is_in_memory)])
        plan.tell_page_doubts(lambda doubts, *_: log_remarks(own.remark for own in doubts))
        return deliver(plan.result, image, share_of(progress, 1, 2) if is_shared else progress)

    def resolve(
        self, image: ImageLike, *, inputs: _Inputs = None, **options: Unpack[Options]
    ) -> Recipe:
        """Return a copy with the noise levels, value ranges and seeds that `image` would get."""
        return Recipe(self._planned(image, inputs, options).resolved)

    def _planned(self, image: ImageLike, inputs: _Inputs, options: Options) -> Plan:
        return _recipes.plan(self._steps, *self._bound_to(image, inputs, options))

    def _bound_to(
        self, image: ImageLike, inputs: _Inputs, options: Options
    ) -> tuple[ImageWithSpec, PlanOptions]:
        if unknown := set(options) - set(RUN_OPTIONS):
            raise TypeError(
                f"A recipe takes only inputs, {', '.join(RUN_OPTIONS)}; put {unknown.pop()!r} in a "
                "step."
            )
        if not isinstance(inputs, Mapping | None):
            raise TypeError(
                f"inputs got a {type(inputs).__name__}; give a dict of names and images."
            )
        if not (options.get("progress") is None or callable(options["progress"])):
            raise TypeError(
                f"progress got {options['progress']!r}; give a function of (done, total)."
            )
        named: dict[Any, ImageWithSpec] = {}
        for name, other in (inputs or {}).items():
            title = f"the input {name!r}"
            named[str(name).lower()] = ImageWithSpec.of_array(
                second_pending(other, title), title=title
            )
        source = ImageWithSpec.of_array(to_pending(image), options.get("channel_axis", "auto"))
        return source, PlanOptions(named, options.get("axes"), options.get("backend", "auto"))

    def to_dict(self) -> dict[str, Any]:
        """Return the recipe as plain dictionaries and lists, as they are stored in JSON."""
        return copy.deepcopy(self._record.to_dict())

    @classmethod
    def from_dict(cls, document: Any) -> Recipe:
        """Read what `to_dict` gives, in the current format or in an earlier one."""
        if isinstance(document, Mapping):
            document = _recipes.with_lower_case_keys(document.items())
        if not isinstance(document, Mapping) or not {"format", "steps"} <= set(document):
            raise ValueError('This is no recipe; one looks like {"format": 2, "steps": [...]}.')
        number = document["format"]
        number = _recipes.plain(number) if isinstance(number, float) else number
        if type(number) is not int or number < 1:
            raise ValueError(f'"format" is {number!r}; it should be a number from 1 to {FORMAT}.')
        if number > FORMAT:
            raise ValueError(
                f"The recipe has format {number}, but this napari-nlfilters reads up to format "
                f"{FORMAT}. Upgrade napari-nlfilters."
            )
        if unknown := set(document) - set(_ENTRIES[number]):
            known = ", ".join(f'"{entry}"' for entry in _ENTRIES[number])
            raise ValueError(
                f"The recipe has an unknown entry {unknown.pop()!r}; keep only {known}."
            )
        try:
            recipe = cls(document["steps"])
        except TypeError as error:
            raise ValueError(str(error)) from None
        if number == 1:
            recipe._steps[:] = map(_recipes.from_format_1, recipe._steps)
        recipe._record = Record.from_entries(recipe._steps, document)
        return recipe

    def to_json(self) -> str:
        """Return the recipe as JSON, with one step on each line."""
        entries = self.to_dict()
        steps = ",".join(f"\n    {json.dumps(step)}" for step in entries.pop("steps"))
        head = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in entries.items())
        return f'{{\n{head}  "steps": [{steps}\n  ]\n}}\n'

    @classmethod
    def from_json(cls, text: str | bytes) -> Recipe:
        """Read a recipe from JSON. Bytes may be UTF-8, UTF-16 or UTF-32."""
        return cls.from_dict(_recipes.parse(text))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe to a JSON file."""
        with replacing(Path(path)) as draft:
            draft.write_text(self.to_json(), encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Recipe:
        """Read a saved recipe, or the recipe that is recorded in a result file.

        No code in the file is ever run.
        """
        try:
            if not is_image(Path(path)):
                return cls.from_json(Path(path).read_bytes())
            document = read_document(Path(path))
            if document.recipe is None:
                raise ValueError(
                    "This image records no recipe; give a result of `nlfilters apply`."
                )
            recipe = _recorded_in(document.numbered().pictures)
            result = next((own for own in document.pictures if own.recipe), document.pictures[0])
            recipe._spacing = _recipes.spacing_before(recipe._steps, result.spacing)
            recipe._channel_names = _recipes.names_before(recipe._steps, result.channel_names)
            return recipe
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def to_python(self) -> str:
        """Return Python code that computes ``result`` from a variable ``image``."""
        return _recipes.as_python(self._steps)

    def to_methods(
        self,
        spacing: Mapping[str, tuple[float, str]] | None = None,
        axes: str = "",
        *,
        recovery: pd.DataFrame | None = None,
        channels: Sequence[str] = (),
    ) -> str:
        """Return a paragraph for the methods section of a paper, and its references.

        Parameters
        ----------
        spacing
            The size of a pixel and its unit along each axis, such as
            ``{"y": (0.1, "µm"), "x": (0.1, "µm")}``. With it, sizes are also given in those units.
            A recipe that was loaded from a result takes it from that file.
        axes
            A letter for each axis of the image, such as "ZYX", for the steps that give numbers.
        recovery
            A table that `recovery` has given for this recipe. The text then quotes it.
        channels
            The names of all the image's channels. A recipe that was loaded from a result takes
            them from that file.

        Examples
        --------
        >>> recipe = nl.Recipe([{"op": "gaussian", "sigma": 2}])
        >>> text = recipe.to_methods({"y": (0.1, "µm"), "x": (0.1, "µm")})
        >>> "a σ of 2 pixels (0.2 µm)" in text
        True
        """
        try:
            sides = {letter_of(axis): Spacing.of(*own) for axis, own in (spacing or {}).items()}
        except (AttributeError, TypeError, ValueError):
            raise TypeError(
                f'spacing got {spacing!r}; give a dict such as {{"x": (0.1, "µm")}}.'
            ) from None
        sides.pop(UNKNOWN, None)
        tested = "" if recovery is None else _recipes.recovery_in_methods(recovery, self._steps)
        if isinstance(channels, str) or not all(isinstance(name, str) for name in channels):
            raise TypeError(f'channels got {channels!r}; give a list such as ["DAPI", "GFP"].')
        named = _recipes.KnownChannels((*channels,) or (*self._channel_names,))
        source = _recipes.KnownAxes(axes.upper(), sides or self._spacing, named)
        return _recipes.methods_text(self._record, source, tested)


def _recorded_in(pictures: Iterable[Picture]) -> Recipe:
    """Return one recipe for all the images of a file."""
    parsed = cache(lambda text: Recipe.from_json(text)._record if text else Record(version=None))
    images = [(own.place, parsed(own.recipe)) for own in pictures if not own.is_aside]
    return Recipe.from_dict(_recipes.record_for_file(images).to_dict())
