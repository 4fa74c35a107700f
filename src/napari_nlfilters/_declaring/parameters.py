"""The kinds of parameter. A kind checks a value, and tells a panel which control to offer."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Annotated, Any, Protocol, TypeAlias

import numpy as np

from .._engine import Layout, Pending, Remark, axis_number
from .footprints import MAX_RADIUS


class Subject(Protocol):
    """What a kind may know of the call whose argument it checks."""

    operation: str
    pending: Pending
    layout: Layout
    #: What messages call the image.
    title: str
    remarks: list[Remark]
    #: For each second image, which axis of the first each of its own runs along.
    pairs: dict[str, dict[int, int]]
    #: The values found for parameters that were left at None.
    resolved: dict[str, object]


def did_you_mean(word: object, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def is_sequence(value: Any) -> bool:
    return isinstance(value, (list, tuple, range)) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


class Kind:
    def check(self, name: str, value: Any, image: Subject) -> Any:
        """The value as the operation's body wants it."""
        raise NotImplementedError

    def axis_count(self, value: Any) -> int | None:
        """How many filtered axes the value implies, if it does."""
        return None


@dataclass(frozen=True)
class Number(Kind):
    low: float = -math.inf
    high: float = math.inf
    #: Where a slider ends, if not at the limits.
    slider: tuple[float, float] | None = None
    integer: bool = False
    #: Whether `low` itself is refused.
    above: bool = False
    #: What a panel shows while it is left at None.
    unset: str = "auto"
    #: Whether it is a size in pixels, which a methods section also gives in physical units.
    is_length: bool = field(default=False, kw_only=True)

    def wanted(self) -> str:
        noun = "a whole number" if self.integer else "a finite number"
        if self.low == -math.inf:
            return noun
        lower = f"above {self.low:g}" if self.above else f"of at least {self.low:g}"
        return f"{noun} {lower}" + (f" and at most {self.high:g}" if self.high < math.inf else "")

    def scalar(self, name: str, value: Any) -> Any:
        if isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Integral if self.integer else Real):
            raise TypeError(f"{name} got {value!r}; give {self.wanted()}.")
        number: Any = value
        fits = self.low <= number <= self.high and abs(number) < math.inf
        if not fits or (self.above and number == self.low):
            raise ValueError(f"{name} got {value!r}; give {self.wanted()}.")
        return int(number) if self.integer else float(number)

    def check(self, name: str, value: Any, image: Subject) -> Any:
        return self.scalar(name, value)


@dataclass(frozen=True)
class PerAxis(Number):
    """One number, or one for each filtered axis."""

    def axis_count(self, value: Any) -> int | None:
        return len(value) if is_sequence(value) and 1 <= len(value) <= 3 else None

    def check(self, name: str, value: Any, image: Subject) -> tuple[Any, ...]:
        count = len(image.layout.axes)
        if not is_sequence(value):
            return (self.scalar(name, value),) * count
        if len(value) != count:
            raise ValueError(
                f"{name} got {len(value)} values for {count} filtered axes; give one number, or "
                "one for each of one to three axes."
            )
        return tuple(self.scalar(name, item) for item in value)


@dataclass(frozen=True)
class Radii(PerAxis):
    """Whole numbers, except where `Operation` finds that the window is ImageJ's."""

    low: float = 0
    high: float = MAX_RADIUS
    slider: tuple[float, float] | None = (0, 31)
    integer: bool = True
    is_length: bool = field(default=True, kw_only=True)

    def wanted(self) -> str:
        return super().wanted() + (
            ', or a fraction with footprint="imagej"' if self.integer else ""
        )


@dataclass(frozen=True)
class Numbers(Number):
    """One number, or a list of them."""

    def check(self, name: str, value: Any, image: Subject) -> tuple[Any, ...]:
        return tuple(self.scalar(name, item) for item in (value if is_sequence(value) else [value]))


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]

    def check(self, name: str, value: Any, image: Subject | None = None) -> Any:
        if not isinstance(value, str) or value not in self.options:
            error = ValueError if isinstance(value, str) else TypeError
            listed = ", ".join(map(repr, self.options))
            raise error(
                f"{name} got {value!r}; give one of {listed}.{did_you_mean(value, self.options)}"
            )
        return value


@dataclass(frozen=True)
class SampleType(Choice):
    options: tuple[str, ...] = (
        *(f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)),
        *("float16", "float32", "float64", "bool"),
    )

    def check(self, name: str, value: Any, image: Subject | None = None) -> Any:
        with suppress(TypeError, ValueError):
            value = value if value is None else np.dtype(value).name
        return super().check(name, value)


class Flag(Kind):
    def check(self, name: str, value: Any, image: Subject | None = None) -> bool:
        if not isinstance(value, (bool, np.bool_)):
            raise TypeError(f"{name} got {value!r}; give True or False.")
        return bool(value)


class Weights(Kind):
    """An array with one axis for each filtered axis."""

    def axis_count(self, value: Any) -> int | None:
        depth = 0
        while is_sequence(value) and len(value):
            depth, value = depth + 1, value[0]
        return depth if 1 <= depth <= 3 else None

    def check(self, name: str, value: Any, image: Subject) -> Any:
        count = len(image.layout.axes)
        try:
            array = np.array(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise TypeError(f"{name} got {value!r}; give a rectangular array of numbers.") from None
        if array.ndim != count or array.size == 0:
            raise ValueError(
                f"{name} has shape {array.shape}; give a non-empty array with one axis for each "
                f"of the {count} filtered axes."
            )
        if not np.isfinite(array).all():
            raise ValueError(f"{name} holds NaN or infinity; give finite numbers.")
        return array


class OneAxis(Kind):
    """Any one axis of the image, by its number or its name."""

    def check(self, name: str, value: Any, image: Subject) -> int:
        return axis_number(name, value, image.pending.shape, image.pending.axis_names)


class FrameAxis(OneAxis):
    """The axis along which the frames of a series follow one another, which is usually time."""


class Range(Kind):
    def check(self, name: str, value: Any, image: Subject | None = None) -> tuple[Any, Any]:
        if not is_sequence(value) or len(value) != 2:
            raise TypeError(f"{name} got {value!r}; give a pair (black, white), or None.")
        black, white = (Number(integer=isinstance(v, Integral)).scalar(name, v) for v in value)
        if black > white:
            raise ValueError(f"{name} got {value!r}; give black first, then white.")
        return black, white


@dataclass(frozen=True)
class RandomSeed(Number):
    low: float = 0
    integer: bool = True

    def check(self, name: str, value: Any, image: Subject) -> int:
        """A key for the kernels. Similar seeds, and different operations, get unrelated keys."""
        if value is None or isinstance(value, np.random.Generator):
            value = image.resolved[name] = int(np.random.default_rng(value).integers(2**31))
        entropy = np.random.SeedSequence([*image.operation.encode(), self.scalar(name, value)])
        return int(entropy.generate_state(1, np.uint64)[0] >> np.uint64(1))


RADII = PerAxis(0, MAX_RADIUS, slider=(0, 31), integer=True, is_length=True)
Radius: TypeAlias = Annotated[float | Sequence[float], Radii()]
Fraction: TypeAlias = Annotated[float, Number(0, 1)]
CenterWeight: TypeAlias = Annotated[float, Number(0, slider=(0.1, 15), above=True)]
GreyLevels: TypeAlias = float | Sequence[float] | None
ValueRange: TypeAlias = Annotated[tuple[float, float] | None, Range()]
Seed: TypeAlias = Annotated[int | np.random.Generator | None, RandomSeed()]
