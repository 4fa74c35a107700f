"""What Suggest offers for a layer, or for each channel of an image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from napari.components import ViewerModel
from napari.layers import Layer

from ..._engine import Box, ImageSpec, Progress, Remark, share_of, warning
from ..._kernels import Array
from ..._recipes import ImageWithSpec, plane_axes, spatial_axes, with_fit_source
from ..applying.chain import Chain
from ..axes.choices import axis_titles
from ..sources.regions import region_mask
from ..sources.source import channel_of
from .thumbnails import thumbnails

if TYPE_CHECKING:
    from ..._denoiser import Suggestion

_FOR_ALL = "The best for each channel"
#: Whether the user says that there is noise, and the mask of a region that holds nothing else.
_Known: TypeAlias = tuple[bool, Callable[[Box], Array] | None]


class Offer(NamedTuple):
    suggestion: Suggestion
    #: The same with a float32 result.
    unrounded: Suggestion
    #: RGB bytes of the busiest part of the view, one for each pixel of the image.
    thumbnail: Array | None = None
    #: Whether it has steps for the image's other channels too.
    is_for_all: bool = False


class Offers(NamedTuple):
    #: The best comes first.
    offers: list[Offer]
    #: In dB, if it is worth a word.
    rounding_cost: float
    #: Which channel of its file they are for, if the layer holds only one.
    channel: int | None = None


def _stack_axis(spec: ImageSpec, letters: str) -> int | None:
    """Return the axis along which planes may be alike, by the first of the letters that fits."""
    first = min(spatial_axes(spec.letters)[-2:])  # The denoiser's stack lies before its plane.
    leading = (axis for axis in plane_axes(spec.letters) if axis < first)
    found = [axis for axis in leading if spec.shape[axis] > 1 and spec.letters[axis] in letters]
    return min(found, key=lambda axis: (letters.index(spec.letters[axis]), -axis), default=None)


def _naming(file: str, own: Suggestion, keeps: str) -> Suggestion:
    """Return the suggestion with the file that its noise model comes from."""
    steps = [with_fit_source(step, file) for step in own]
    named = type(own)(
        steps, own.title, own.expected_error, own.expected_gain, own.noise, own.remarks
    )
    named.keeps = keeps
    return named


def _search(
    given: ImageWithSpec,
    file: str,
    letters: str,
    progress: Progress | None,
    lists_all: bool,
    known: _Known,
) -> Offers:
    from ..._denoiser import Advice  # Too slow to import as the dock opens.

    image, spec = given
    stack, plane = _stack_axis(spec, letters), spatial_axes(spec.letters)[-2:]
    axes = plane if stack is None else [stack, *plane]
    arguments = image, None, axes, spec.channel_axis, progress, lists_all, True
    advice = Advice(*arguments, *known, spec.rounded_dtype)
    unrounded = {own.title: own for own in advice.suggestions("float32")}
    found = []
    for own in advice.suggestions():
        keeps = unrounded[own.title].keeps  # That takes a while, so it is done here and once.
        found.append(Offer(_naming(file, own, keeps), _naming(file, unrounded[own.title], keeps)))
    return Offers(found, advice.rounding_cost, spec.channel and spec.channel[0])


def _joined(found: Sequence[Offers], is_unrounded: bool) -> Suggestion:
    """Return one suggestion, whose remarks say what was found and chosen for each channel."""
    from ..._denoiser import Suggestion

    steps, remarks, chosen = [], [], []
    for (best, *_), _, channel in sorted(found, key=lambda own: own.channel or 0):
        chosen.append(own := best.unrounded if is_unrounded else best.suggestion)
        steps += [step | ({} if channel is None else {"channels": [channel]}) for step in own]
        start = "Found" if channel is None else f"Channel {channel + 1} has"
        remarks += [f"{start} {own.noise}: {own.title if own else 'no filter'}.", *own.remarks]
        remarks += filter(None, [own.keeps])
    error = sum(own.expected_error for own in chosen) / len(chosen)
    gain = sum(own.expected_gain for own in chosen) / len(chosen)
    return Suggestion(steps, _FOR_ALL, error, gain, chosen[0].noise, dict.fromkeys(remarks))


def _with_stack_second(found: list[Offer], axis: str) -> list[Offer]:
    """Planes that may be frames in time are mixed only if the user picks that."""
    for offer in found:
        for suggestion in (offer.suggestion, offer.unrounded):
            suggestion.title = suggestion.title.replace(" in 3-D", f" across {axis}")
    spans_it = any(len(step.get("axes", ())) == 3 for step in found[0].suggestion)
    return [found[1], found[0], *found[2:]] if spans_it and found[1:] else found


def offers(
    viewer: ViewerModel,
    chains: Sequence[Chain],
    lists_all: bool,
    across_time: bool = False,
    assume_noise: bool = False,
    noise_region: Layer | None = None,
) -> Callable[[Progress | None], Offers]:
    """Return work that fits a denoiser to what each chain gives. The chains are channels.

    The first offer has the best steps for each. With `lists_all`, the first chain's own choices
    follow, each with a thumbnail, and the first offer is left out if there is no other channel.
    """
    filterings, layer = [chain.filtering(goes_on=True) for chain in chains], chains[0].source
    masks = [
        None if noise_region is None else region_mask(viewer, own.source, noise_region)
        for own in chains
    ]
    spec, letters = filterings[0].source.spec, "TZ" if across_time else "Z"
    stack = _stack_axis(spec, "ZTQ")
    depth = None if stack is None else stack % len(spec.axes)
    draw, titles = thumbnails(viewer, layer, depth), axis_titles(viewer, layer)

    def work(progress: Progress | None) -> Offers:
        found = []
        for number, filtering in enumerate(filterings):
            is_listed, share = lists_all and not number, share_of(progress, number, len(chains))
            given = filtering.plan.described
            known = assume_noise, masks[number]
            file = Path(origin.path).name if (origin := filtering.source.origin) else ""
            along = "ZTQ" if is_listed else letters
            found.append(_search(given, file, along, share, is_listed, known))
        listed = []
        if lists_all:
            pictures = zip(
                found[0].offers, draw([x.suggestion for x in found[0].offers]), strict=True
            )
            listed = [offer._replace(thumbnail=picture) for offer, picture in pictures]
            if depth is not None and spec.letters[depth] != "Z":
                listed = _with_stack_second(listed, titles[depth])
            found[0] = found[0]._replace(offers=listed)
            if not (found[1:] and any(own.offers[0].suggestion for own in found)):
                return found[0]
        for_all = Offer(
            _joined(found, False), _joined(found, True), found[0].offers[0].thumbnail, True
        )
        return Offers([for_all, *listed], max(own.rounding_cost for own in found))

    return work


def best_for_chains(found: Offers, chains: Sequence[Chain]) -> tuple[Suggestion, list[Remark]]:
    """Return the steps to add to the chains for which `offers` was asked, and what to say."""
    from ..._denoiser import remarks_of

    best = found.offers[0].unrounded if found.rounding_cost else found.offers[0].suggestion
    remarks = [*remarks_of(best), *([] if best else [Remark("No step was added.")])]
    filtered = {number for step in best for number in step.get("channels", ())}
    numbers = [own[0] for own in (channel_of(x.source) for x in chains) if own]
    if filtered and (left := [str(n + 1) for n in sorted({*numbers} - filtered)]):
        text = f"Suggest has added no filter for channel {', '.join(left)}."
        remarks.append(warning(f"{text} If that is noisy, add a filter for it yourself."))
    return best, remarks
