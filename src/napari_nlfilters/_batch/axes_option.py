"""The option --axes, which renames a file's axes or chooses those to filter along."""

from __future__ import annotations

from typing import TypeAlias

from .._declaring import parse_axes
from .._io import Picture

#: The axes to filter along, by letter or number; None leaves the choice to each step.
Axes: TypeAlias = list[str] | list[int] | None


def idle_option_remark(picture: Picture, option: str | None) -> str | None:
    """Whoever names the three axes that a stack has already most likely wants a 3-D filter."""
    given = parse_axes(option) if option else ()
    if "".join(map(str, given or ())) != picture.axes or picture.axes not in ("ZYX", "TYX"):
        return None
    return (
        f"naming the axes {picture.axes} changed nothing, as the file has them already; to filter "
        "along all three, give the axes as 0,1,2"
    )


def with_option(picture: Picture, option: str | None) -> tuple[Picture, Axes]:
    """The picture renamed if the option names all its axes; else with those to filter."""
    given = parse_axes(option) if option else None
    if given is None or not isinstance(given[0], str):
        return picture, given
    letters = "".join(given)
    has_repeats = any(letters.count(axis) > 1 for axis in set(letters) - {"Q"})
    if len(letters) == len(picture.axes) and not has_repeats:
        return picture.renamed(letters), None
    if not set(letters) < set(picture.axes):
        raise ValueError(
            f"--axes got {option!r}, but the file has the axes {picture.axes} and the shape "
            f"{picture.shape}; give one letter for each axis, or some of those letters."
        )
    return picture, given


def renames(picture: Picture, option: str | None) -> bool:
    """Return whether the option gives the picture's axes other names."""
    letters = "".join(map(str, (parse_axes(option) if option else None) or ()))
    return letters.isalpha() and len(letters) == len(picture.axes) and letters != picture.axes
