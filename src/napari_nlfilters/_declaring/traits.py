"""What an operation declares about its result, so that no front end has to know it by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

from .._engine import Arguments

#: What an operation does to the values.
#:
#: - "selects": the result has only values that the image has, so it suits labels.
#: - "smooths": it estimates the same picture, and is not meant to give new colors.
#: - "adds noise" and "adjusts": the values change, but stay within the same black and white.
#: - "rescales": they lie in another range, so the image's contrast limits do not fit.
#: - "masks": the result says yes or no.
MakingValues: TypeAlias = Literal["smooths", "adds noise", "adjusts", "rescales", "masks"]
Effect: TypeAlias = Literal["selects"] | MakingValues


class Family(NamedTuple):
    """A group of operations in the reference."""

    title: str
    #: That of its operations, unless they declare their own. Each must itself claim "selects".
    effect: MakingValues
    #: Whether they may remove noise from one image, so that they can be ranked by their error.
    is_comparable: bool = True
    #: Whether the levels of their results may be measured, which those of a cleaned page are not.
    is_measured: bool = True
    #: Whether they check each page as they compute it.
    checks_pages: bool = False


class Traits(TypedDict, total=False):
    #: Why it lacks an option, or a mode, that a user might expect.
    without: Mapping[str, str]
    #: For an argument that only counts if another has one of some values: that one, and those.
    only_with: Mapping[str, tuple[str, tuple[Any, ...]]]
    joint_color: bool
    #: The body looks at the samples, other than to resolve a default.
    inspects_data: bool
    #: It may depend on the arguments, which the function gets with all defaults filled in.
    effect: Effect | Callable[[Arguments], Effect]
    #: Gives the step that takes its place on labels, where it could otherwise average two.
    on_labels: Callable[[Arguments], Arguments]
    #: It smooths, but its result can lie beyond all the samples around it.
    overshoots: bool
    #: Says whether its result has only black and white, and the same in all colors.
    gives_two_levels: Callable[[Arguments], bool]
    #: If the image is like that, so is the result. That holds anyway if it only selects values.
    keeps_two_levels: bool
    #: It may turn the picture, so that what lies on a PDF's scan must be turned too.
    turns: bool
    #: The parameter for a pixel's height over its width, which a file or a layer can give.
    takes_aspect: str
    #: The second image that it divides by its own mean, which a crop would change.
    divides_by_mean_of: str
    #: The result has another shape than the image.
    reshapes: bool
    #: The flag under which the result is only a part of the image.
    crops_with: str
    #: The arguments with which its panel starts, where they are not the function's defaults.
    starts_with: Mapping[str, Any]
    #: It only prepares for other steps, so a result is not named after it.
    is_preparatory: bool
    #: The flag under which its result depends on a sample's place in the whole array.
    #: A seed has that effect too, and need not be named.
    depends_on_place: str
    #: The arguments with which it takes a running median along time.
    over_time: Mapping[str, Any]
    #: The parameter that says how many samples become one along each filtered axis.
    coarsens: str
    #: The second image in which it measures what all channels share, and the parameter that says
    #: in which channel. Where each channel is an image of its own, it is given that channel.
    shared_through: tuple[str, str]
    #: What a methods section calls it. By default that is like "a median filter".
    noun: str
    #: Gives the numbers of the docstring's references that apply, if not all do for all arguments.
    cites: Callable[[Arguments], list[int]]
