"""A chain of operations as data."""

from __future__ import annotations

import copy
import json
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from . import _recipe_text
from ._catalogue import find_operation
from ._declaring import Options
from ._engine import Arguments, ImageLike, Pending, deliver, to_pending
from ._files import replacing
from ._io import is_image, read_document

__all__ = ["Recipe"]

_FORMAT = 1
_RUN_OPTIONS = ("axes", "channel_axis", "backend", "progress")


def _plain(value: Any) -> Any:
    """A value as JSON would give it back."""
    if isinstance(value, (np.ndarray, np.generic)):
        return _plain(value.tolist())
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # JSON has one kind of number, and some writers give 2 as 2.0.
    if isinstance(value, (list, tuple, range)):
        return [_plain(item) for item in value]
    if isinstance(value, (np.dtype, type)):
        return np.dtype(value).name
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**31))
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    raise TypeError(f"a recipe cannot hold {value!r}; give numbers, text or lists of them.")


def _checked_step(step: Any) -> Arguments:
    if isinstance(step, str):
        step = {"op": step}
    if isinstance(step, Mapping):
        step = _recipe_text.with_lower_case_keys(step.items())
    if not isinstance(step, Mapping) or "op" not in step:
        raise TypeError(f'got {step!r}; give a step such as {{"op": "median", "radius": 2}}.')
    plain = _recipe_text.in_usual_case({name: _plain(value) for name, value in step.items()})
    if not isinstance(plain.get("enabled", True), bool):
        raise TypeError(f"enabled got {plain['enabled']!r}; give true or false.")
    find_operation(plain["op"]).check_without_image(_arguments(plain))
    return {"op": plain["op"]} | {k: v for k, v in plain.items() if (k, v) != ("enabled", True)}


def _arguments(step: Mapping[str, Any]) -> Arguments:
    return {name: value for name, value in step.items() if name not in ("op", "enabled")}


class Recipe:
    """Operations to run one after another. A recipe never changes; ``+`` joins two.

    Parameters
    ----------
    steps
        Each is an operation's name, or a mapping of ``"op"`` to the name and of parameters to
        their values. ``"enabled": False`` keeps a step but skips it.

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
                self._steps.append(_checked_step(step))
            except (TypeError, ValueError) as error:
                raise type(error)(f"Step {number}: {error}") from None

    @property
    def steps(self) -> list[Arguments]:
        """A copy of the steps."""
        return copy.deepcopy(self._steps)

    def __iter__(self) -> Iterator[Arguments]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self._steps)

    def __add__(self, other: Recipe) -> Recipe:
        return Recipe([*self, *other])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> str:
        return json.dumps(self._steps, sort_keys=True)

    def __repr__(self) -> str:
        return f"Recipe({self._steps!r})"

    def __str__(self) -> str:
        return (
            " → ".join(f"{step['op']}({_keywords(step)})" for step in self._active()) or "nothing"
        )

    def _active(self) -> list[Arguments]:
        return [step for step in self._steps if step.get("enabled", True)]

    @overload
    def __call__(self, image: NDArray[Any], **options: Unpack[Options]) -> NDArray[Any]: ...
    @overload
    def __call__(self, image: ImageLike, **options: Unpack[Options]) -> Any: ...
    def __call__(self, image: ImageLike, **options: Unpack[Options]) -> Any:
        """Run the steps, with the same result as calling them in turn.

        `axes` and `channel_axis` apply to the steps that do not give their own. A step that
        `suggest` has fitted to other noise than this image's logs a warning.
        """
        # Only an image in memory is checked, as a lazy one must not be read yet.
        remarks: list[str] | None = [] if isinstance(image, np.ndarray) else None
        result = self._plan(to_pending(image), options, remarks)[0]
        for remark in remarks or ():
            logging.getLogger("napari_nlfilters").warning(remark)
        return deliver(result, image, options.get("progress"))

    def resolve(self, image: ImageLike, **options: Unpack[Options]) -> Recipe:
        """This recipe with the noise levels, value ranges and seeds that `image` would get."""
        return self._plan(to_pending(image), options)[1]

    def _plan(
        self, image: Pending, options: Mapping[str, Any], remarks: list[str] | None = None
    ) -> tuple[Pending, Recipe]:
        """`remarks`, if given, gets a sentence for each parameter that does not suit the image."""
        if unknown := set(options) - set(_RUN_OPTIONS):
            raise TypeError(
                f"A recipe takes only {', '.join(_RUN_OPTIONS)}; put {unknown.pop()!r} in a step."
            )
        resolved = []
        for step in self._steps:
            found: Arguments = {}
            if step.get("enabled", True):
                planned = find_operation(step["op"]).plan(image, {**options, **_arguments(step)})
                if planned.result.ndim > image.ndim:
                    options = _from_the_end(options, image.ndim)
                image, found, checks = planned
                if remarks is not None:
                    remarks += [remark for check in checks for remark in check()]
            resolved.append(step | found)
        return image, Recipe(resolved)

    def to_dict(self) -> dict[str, Any]:
        return {"format": _FORMAT, "steps": self.steps}

    @classmethod
    def from_dict(cls, document: Any) -> Recipe:
        if isinstance(document, Mapping):
            document = _recipe_text.with_lower_case_keys(document.items())
        if not isinstance(document, Mapping) or not {"format", "steps"} <= set(document):
            raise ValueError('This is no recipe; one looks like {"format": 1, "steps": [...]}.')
        version = (
            _plain(document["format"])
            if isinstance(document["format"], float)
            else document["format"]
        )
        if type(version) is not int or version < 1:
            raise ValueError(f'"format" is {version!r}; it should be the number {_FORMAT}.')
        if version > _FORMAT:
            raise ValueError(
                f"The recipe has format {version}, but this napari-nlfilters reads up to format "
                f"{_FORMAT}. Upgrade napari-nlfilters."
            )
        if unknown := set(document) - {"format", "steps"}:
            raise ValueError(
                f'The recipe has an unknown entry {unknown.pop()!r}; keep only "format" and '
                '"steps".'
            )
        try:
            return cls(document["steps"])
        except TypeError as error:
            raise ValueError(str(error)) from None

    def to_json(self) -> str:
        """JSON with one step on each line."""
        lines = ",".join(f"\n    {json.dumps(step)}" for step in self._steps)
        return f'{{\n  "format": {_FORMAT},\n  "steps": [{lines}\n  ]\n}}\n'

    @classmethod
    def from_json(cls, text: str | bytes) -> Recipe:
        """Bytes may be UTF-8, -16 or -32, with or without a byte-order mark."""
        return cls.from_dict(_recipe_text.parse(text))

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(Path(path)) as draft:
            draft.write_text(self.to_json(), encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Recipe:
        """Read a saved recipe, or the one that ``nlfilters apply`` recorded in an image.

        No code in the file is ever run.
        """
        try:
            if not is_image(Path(path)):
                return cls.from_json(Path(path).read_bytes())
            if (recorded := read_document(Path(path)).recipe) is None:
                raise ValueError(
                    "This image records no recipe; give a result of `nlfilters apply`."
                )
            return cls.from_json(recorded)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def to_python(self) -> str:
        """Source code that turns a variable ``image`` into ``result``."""
        lines = ["import napari_nlfilters as nl", "", "result = image"]
        for step in self._steps:
            call = (
                f"result = nl.{step['op']}({', '.join(filter(None, ['result', _keywords(step)]))})"
            )
            lines.append(call if step.get("enabled", True) else f"# {call}")
        return "\n".join(lines) + "\n"


def _from_the_end(options: Mapping[str, Any], ndim: int) -> Arguments:
    """Options that name the same axes after a step has put a new one in front."""

    def moved(axis: Any) -> Any:
        if isinstance(axis, (list, tuple, range)):
            return [moved(item) for item in axis]
        return axis % ndim - ndim if isinstance(axis, int) else axis

    return {name: moved(value) for name, value in options.items()}


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return (
        f'float("{value}")' if isinstance(value, float) and not np.isfinite(value) else repr(value)
    )


def _keywords(step: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_literal(value)}" for name, value in _arguments(step).items())
