"""Units of length and time, and how each format spells them."""

from __future__ import annotations

import math
from typing import NamedTuple

_PREFIXES = {
    "Y": ("yotta", 24),
    "Z": ("zetta", 21),
    "E": ("exa", 18),
    "P": ("peta", 15),
    "T": ("tera", 12),
    "G": ("giga", 9),
    "M": ("mega", 6),
    "k": ("kilo", 3),
    "h": ("hecto", 2),
    "": ("", 0),
    "d": ("deci", -1),
    "c": ("centi", -2),
    "m": ("milli", -3),
    "µ": ("micro", -6),
    "n": ("nano", -9),
    "p": ("pico", -12),
    "f": ("femto", -15),
    "a": ("atto", -18),
    "z": ("zepto", -21),
    "y": ("yocto", -24),
}


class _Unit(NamedTuple):
    #: As OME-Zarr and napari write it.
    name: str
    #: In metres or seconds.
    size: float


def _prefixed(symbol: str, name: str) -> dict[str, _Unit]:
    return {
        short + symbol: _Unit(long + name, float(f"1e{power}"))
        for short, (long, power) in _PREFIXES.items()
    }


# By the symbols of OME-XML.
_LENGTHS = _prefixed("m", "meter") | {
    "Å": _Unit("angstrom", 1e-10),
    "in": _Unit("inch", 0.0254),
    "ft": _Unit("foot", 0.3048),
    "yd": _Unit("yard", 0.9144),
    "mi": _Unit("mile", 1609.344),
    "pc": _Unit("parsec", 3.0856775814913673e16),
}
_TIMES = _prefixed("s", "second") | {
    "min": _Unit("minute", 60),
    "h": _Unit("hour", 3600),
    "d": _Unit("day", 86400),
}
_UNITS = _LENGTHS | _TIMES
_SPELLINGS = {
    **{unit.name: symbol for symbol, unit in _UNITS.items()},
    **{unit.name.replace("meter", "metre"): symbol for symbol, unit in _LENGTHS.items()},
    **dict.fromkeys(("um", "µm", "\u03bcm", "micron"), "µm"),
    **dict.fromkeys(("å", "ångström"), "Å"),
    **dict.fromkeys(("us", "usec", "\u03bcs"), "µs"),
    **dict.fromkeys(("pixel", "px", "reference frame"), ""),
    **{"inches": "in", "sec": "s", "msec": "ms", "min": "min", "hr": "h"},
}


class Spacing(NamedTuple):
    """The step from one sample to the next along an axis."""

    size: float
    #: As OME-XML writes it, if it knows it; empty if the file names none.
    unit: str

    @classmethod
    def of(cls, size: float | str, unit: object) -> Spacing:
        word = str(unit or "").strip()
        if word not in _UNITS:
            word = _SPELLINGS.get(
                word.lower(), _SPELLINGS.get(word.lower().removesuffix("s"), word)
            )
        return cls(float(size), word)

    @property
    def is_usable(self) -> bool:
        return 0 < self.size < math.inf

    @property
    def is_length(self) -> bool:
        return self.unit in _LENGTHS

    @property
    def long_unit(self) -> str:
        """Empty if the unit is unknown."""
        return _UNITS[self.unit].name if self.unit in _UNITS else ""

    def suits(self, axis: str) -> bool:
        """Whether the unit is a known one of the kind that this axis measures."""
        return self.unit in (_TIMES if axis == "T" else _LENGTHS)

    def in_unit(self, unit: str) -> float:
        """The bare size if the units cannot be converted."""
        for kind in (_LENGTHS, _TIMES):
            if self.unit != unit and self.unit in kind and unit in kind:
                # Rounded, so that 1e-7 m is 0.1 µm and not 0.09999999999999999.
                return float(f"{self.size * kind[self.unit].size / kind[unit].size:.15g}")
        return self.size

    def to(self, unit: str) -> Spacing:
        return Spacing(self.in_unit(unit), unit)


def usable(spacing: dict[str, Spacing]) -> dict[str, Spacing]:
    """Without the zeros and NaNs with which files say that they do not know."""
    return {axis: step for axis, step in spacing.items() if step.is_usable}


def from_metres(sizes: dict[str, float]) -> dict[str, Spacing]:
    return usable({axis: Spacing(float(size), "m").to("µm") for axis, size in sizes.items()})
