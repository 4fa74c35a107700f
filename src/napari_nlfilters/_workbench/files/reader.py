"""The reader that napari is offered: a file's pictures as layers, one for each channel."""

from __future__ import annotations

import itertools
import os
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from napari.utils.notifications import show_info, show_warning

from ..._engine import Axis, to_pending
from ..._io import (
    GREY,
    INVERTED,
    PDF,
    Channel,
    Document,
    Picture,
    Pixels,
    Samples,
    Stack,
    Watched,
    as_rgb,
    format_to_write,
    in_bytes,
    is_image,
    is_tint,
    looks_like,
    numbered_groups,
    read_box,
    read_document,
    read_numbered,
    set_members,
    split_name,
    stack_name,
    tint,
    with_pages_stacked,
)
from ..._kernels import Array
from ..._recipes import counted_on, record_for_channel, sampled_range
from ..._system import natural_key, printable, recover
from ...recipe import Recipe
from ..applying.provenance import History, entry_for, record_of
from ..sources.fingerprints import fingerprint
from ..sources.layer_axes import axis_labels_for
from ..sources.origin import ORIGIN, Origin, calibration, remember, stamp_of
from ..sources.source import RECORD
from .page_slider import expect_book

if TYPE_CHECKING:
    from napari.types import FullLayerData

#: A larger file is read only as it is viewed.
_IN_MEMORY_BYTES = 2**29
#: The same for a PDF, whose pages are slow to decode.
_DECODED_BYTES = 2**26
_MOST_PICTURES, _MOST_CHANNELS = 24, 64
_COLORS = {
    **{"magenta": (255, 0, 255), "green": (0, 255, 0), "cyan": (0, 255, 255)},
    **{"yellow": (255, 255, 0), "red": (255, 0, 0), "blue": (0, 0, 255)},
}
_NAMED_LUTS = {"gray": GREY, "gray_r": INVERTED} | {n: tint(c) for n, c in _COLORS.items()}


def _colormap(lut: Array) -> str | dict[str, object]:
    if name := next((n for n, known in _NAMED_LUTS.items() if looks_like(lut, known)), None):
        return name
    colors = in_bytes(lut)
    if is_tint(lut):
        return {"name": f"#{colors[-1].tobytes().hex()}", "colors": colors[[0, -1]] / 255}
    return {"name": f"table {zlib.crc32(colors.tobytes()):08x}", "colors": colors / 255}


def _in_display_order(letters: Sequence[str]) -> list[str]:
    places = {"R": 0, "T": 1, "Z": 3, "Y": 4, "X": 5, "S": 6}
    return sorted(letters, key=lambda axis: places.get(axis, 2))


def _for_display(given: Picture) -> Picture:
    """With time first and z last among its sliders, and S only if napari can show it as RGB."""
    picture = as_rgb(given)
    count, samples = picture.length("S"), picture.samples
    if count == 2 and samples.alpha == (1,):
        picture = picture.converted(partial(np.take, indices=[0, 0, 0, 1], axis=-1), True)
        picture = replace(picture, samples=Samples.usual(4))
    outer = _in_display_order([axis for axis in picture.axes if axis not in "YXS"])
    return picture.in_order("".join(outer) + "YX" + "S" * (picture.length("S") > 1))


def _channels(picture: Picture) -> Iterator[tuple[Picture, Channel]]:
    is_rgb = picture.length("S") in (3, 4) and picture.samples == Samples.usual(picture.length("S"))
    split = [
        n for n, axis in enumerate(picture.axes) if axis == "C" or (axis == "S" and not is_rgb)
    ]
    if np.prod([picture.shape[n] for n in split]) > _MOST_CHANNELS:  # A spectrum gets a slider.
        split = []
    kept = [n for n in range(len(picture.axes)) if n not in split]
    for place in itertools.product(*(range(picture.shape[n]) for n in split)):
        fixed = dict(zip(split, place, strict=True))
        number = fixed.get(picture.axes.find("C"), 0)
        channel = picture.channels[number] if picture.channels else Channel()
        yield picture.viewed(kept, "".join(picture.axes[n] for n in kept), fixed), channel


def _array(data: Pixels, sliders: int, files: Sequence[Path] | None) -> object:
    """Lazy if `files` are given."""
    if files is None:
        return np.array(read_box(data), order="C")
    from ..._engine import to_dask

    return to_dask(to_pending(Watched(data, files)), sliders)


def _limits(picture: Picture, channel: Channel, coarsest: object) -> tuple[float, float]:
    if channel.limits or picture.dtype in (np.uint8, bool):
        return channel.limits or (0, 255 if picture.dtype == np.uint8 else 1)
    return sampled_range(to_pending(coarsest), -1 if picture.axes.endswith("S") else None)


def _entry(picture: Picture, shown: Picture, own: Origin, name: str) -> dict[str, object]:
    """Return the metadata with the file's recipe, as it applies to the channel that is `shown`."""
    if picture.recipe is None:
        return {}
    try:
        record = record_of(Recipe.from_json(picture.recipe))
    except ValueError as error:
        show_warning(f"The recipe in {name} cannot be used: {error}")
        return {}

    def on_layer(letters: str) -> str:
        split = "" if own.channel is None else "".join({"C", "S"} - set(shown.axes))
        return "".join(_in_display_order([axis for axis in letters if axis not in split]))

    record = replace(
        record, steps=[counted_on(step, picture.axes, on_layer) for step in record.steps]
    )
    if own.channel is not None:
        record = record_for_channel(record, own.channel, own.channels)
    entry = entry_for(History(record, ""), len(record.steps), False)
    known = {"fingerprint": own.fingerprint, "shape": [*own.shape]}
    return {RECORD: {"source": name, "source_id": "", **entry, **known}}


def _layers(
    given: Picture, title: str, origin: Origin, files: Sequence[Path] | None
) -> Iterator[FullLayerData]:
    channels, group = list(_channels(_for_display(given))), uuid.uuid4().hex
    for number, (picture, channel) in enumerate(channels):
        is_rgb = picture.axes.endswith("S") and picture.shape[-1] in (3, 4)
        axes, is_one_of_several = picture.axes[: len(picture.axes) - is_rgb], len(channels) > 1
        by_size = {np.prod(level.shape): level for level in (*picture.pyramid, picture.data)}
        levels = [_array(by_size[n], len(axes) - 2, files) for n in sorted(by_size, reverse=True)]
        own = origin._replace(
            axes=tuple(map(Axis, picture.shape, picture.axes)), fingerprint=fingerprint(levels[0])
        )
        own = (
            own._replace(channel=number, group=group, channels=len(channels))
            if is_one_of_several
            else own
        )
        record = _entry(given, picture, own, Path(origin.path).name)
        name = channel.name or f"channel {number + 1}"
        options = {
            "name": printable(f"{title} {name}" if is_one_of_several else title),
            "rgb": is_rgb,
            "multiscale": len(levels) > 1,
            "axis_labels": axis_labels_for(axes),
            "contrast_limits": _limits(picture, channel, levels[-1]),
            "metadata": {ORIGIN: own._asdict(), **record},
            **calibration(picture, axes),
        }
        if is_one_of_several:
            options |= {"blending": "additive", "colormap": [*_COLORS][number % len(_COLORS)]}
        if channel.lut is not None and not is_rgb:
            options["colormap"] = _colormap(channel.lut)
        yield levels if levels[1:] else levels[0], options, "image"


def _manageable(pictures: Sequence[Picture], name: str) -> Sequence[Picture]:
    """The wells of a plate, say, go along one slider."""
    if len(pictures) <= _MOST_PICTURES:
        return pictures
    kinds = {
        (p.axes, p.dtype, p.palette is None, *(x.shape for x in (p.data, *p.pyramid)))
        for p in pictures
    }
    if len(kinds) > 1 or pictures[0].palette is not None:
        show_warning(
            f"{name} has {len(pictures)} images, of which the first {_MOST_PICTURES} are open. "
            "`nlfilters apply` filters all of them."
        )
        return pictures[:_MOST_PICTURES]
    sizes = zip(*((picture.data, *picture.pyramid) for picture in pictures), strict=True)
    data, *levels = (Stack(parts, (len(parts),)) for parts in sizes)
    return [replace(pictures[0], data=data, pyramid=levels, axes=f"R{pictures[0].axes}", name="")]


def _with_own_sliders(pictures: Sequence[Picture]) -> Sequence[Picture]:
    """napari lines axes up from the last, which would put one image's time on another's z."""
    stack = next((picture for picture in pictures if "Z" in picture.axes), None)
    if stack is None:
        return pictures
    step = {axis: size for axis, size in stack.spacing.items() if axis == "Z"}
    return [
        replace(picture.in_order("Z" + picture.axes), spacing={**picture.spacing, **step})
        if "T" in picture.axes and "Z" not in picture.axes
        else picture
        for picture in pictures
    ]


def layers_of(document: Document, path: Path) -> list[FullLayerData]:
    """Of several images, the last is shown, as that is the one that napari selects."""
    title, origin = (
        split_name(path)[0],
        Origin(os.path.abspath(path), stamp_of(path)),
    )
    document = with_pages_stacked(document)
    main = [picture for picture in document.pictures if not picture.is_aside]
    remember(origin.path, origin.stamp, main)
    pictures, layers = _with_own_sliders(_manageable(main, path.name)), list["FullLayerData"]()
    limit = _DECODED_BYTES if main[0].raw_metadata.pdf else _IN_MEMORY_BYTES
    is_large = sum(picture.nbytes for picture in pictures) > limit
    for number, picture in enumerate(pictures):
        name = f"{title} {picture.name or number + 1}" if pictures[1:] else title
        files, shown = document.files if is_large else None, {"visible": picture is pictures[-1]}
        found = _layers(picture, name, origin._replace(series=number), files)
        layers += [(data, {**options, **shown}, kind) for data, options, kind in found]
    if main[0].pages.total:
        expect_book([options["metadata"][ORIGIN] for _, options, _ in layers])
    remarks = [
        *document.remarks,
        *["thumbnails and labels are not opened"] * (main != [*document.pictures]),
    ]
    for remark in dict.fromkeys(remarks):
        show_info(f"{title}: {remark}.")
    for text in document.warnings:
        show_warning(f"{title}: {text}")
    return layers


def _stack_in(path: str | Sequence[str]) -> list[Path] | None:
    """The numbered files that a folder or a list holds, if they make one stack."""
    given = Path(path).iterdir() if isinstance(path, str) else map(Path, path)
    found = [p for p in given if is_image(p) and not p.name.startswith(".")]
    found = [p for p in found if format_to_write(p) is not PDF]
    groups = numbered_groups(sorted(found, key=lambda p: natural_key(p.name)))
    return groups[0] if len(groups) == 1 else None


def _open(paths: Sequence[Path], _: object = None) -> list[FullLayerData]:
    recover(paths[0].resolve().parent)
    try:
        if paths[1:] and set_members(paths[0]) == [paths[0]]:
            # Under the stack's name, so that it is not taken for what its first file holds.
            return layers_of(read_numbered(paths), paths[0] / stack_name(paths))
        return layers_of(read_document(paths[0]), paths[0])
    except ValueError as error:
        raise ValueError(f"{paths[0].name}: {error}") from error


def get_reader(path: str | Sequence[str]) -> Callable[[object], list[FullLayerData]] | None:
    given = [os.fspath(path)] if isinstance(path, (str, os.PathLike)) else [*map(os.fspath, path)]
    given = [*map(os.path.abspath, given)]  # A lazy layer outlives the working folder.
    if not all(map(os.path.exists, given)):
        return None
    if len(given) == 1 and is_image(Path(given[0])):
        return partial(_open, [Path(given[0])])
    is_folder = len(given) == 1 and os.path.isdir(given[0])
    paths = _stack_in(given[0] if is_folder else given)
    return partial(_open, paths) if paths else None
