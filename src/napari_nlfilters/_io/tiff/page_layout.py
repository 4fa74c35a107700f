"""One picture as TIFF pages: the numbers that are stored, and the tags that give their meaning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from tifffile import PHOTOMETRIC

from ..._engine import pyramid_index, pyramid_indices
from ..._kernels import Array
from ..._system import without_controls
from ..color import GREY, INVERTED, WIDEN, in_bytes, is_tint, looks_like
from ..picture import COLOR_COUNTS, Picture
from ..raw_metadata import Flavour, Tag
from ..views import slabs
from . import directories
from .directories import LONG, UNDEFINED, Code, Container, Field, numbers, rational, short
from .encoding import Encoding, Segments
from .meaning import MODELS, flip_chroma_sign
from .tags import QUOTING_VALUES, is_free_text

_SAMPLE_FORMATS = {"b": 1, "u": 1, "i": 2, "f": 3}
_RESOLUTION_UNITS = {"in": 2, "cm": 3}
_PYRAMID_TILE = (256, 256)
_REDUCED = 1


def _colormap(colors: Array, length: int) -> Tag:
    table = np.zeros((3, length), np.uint16)
    table[:, : len(colors)] = colors[:length, :3].T
    return Tag(directories.SHORT, table.astype("<u2").tobytes())


class PageLayout:
    """The picture's axes end in YX, YXS or SYX."""

    def __init__(
        self, picture: Picture, flavour: Flavour, is_for_imagej: bool, has_own_order: bool = True
    ) -> None:
        """`has_own_order` says that the pages are those of the input, whose tags they take."""
        self.picture, self.flavour, self.is_for_imagej = picture, flavour, is_for_imagej
        storage, dtype = picture.storage, picture.dtype
        self.is_planar = picture.axes.endswith("SYX")
        self.outer = picture.shape[: picture.axes.index("Y") - self.is_planar]
        self.count = math.prod(self.outer)
        own_bits = storage.bits if flavour == "plain" else None
        self.bits = 1 if dtype.kind == "b" else own_bits or 8 * dtype.itemsize
        self.is_inverted = storage.is_inverted and not is_for_imagej
        tags = picture.raw_metadata.tags
        self._tags = tags if has_own_order and len(tags) == self.count else tags[:1]
        #: They and `first_entries` go on the first page.
        self.descriptions: Sequence[str] = ()
        self.first_entries: Sequence[Field] = ()

    @cached_property
    def encodings(self) -> list[Encoding]:
        """The full size, and then each level of the pyramid."""
        picture, storage = self.picture, self.picture.storage
        y, levels = picture.axes.index("Y"), () if self.flavour == "imagej" else picture.pyramid
        sides = dict.fromkeys(data.shape[y : y + 2] for data in (picture.data, *levels))
        tile = None if self.flavour == "imagej" else storage.tile
        if (tile and any(side % 16 for side in tile)) or (levels and not storage.flavour):
            tile = _PYRAMID_TILE
        can_predict = self.bits >= 8 * picture.dtype.itemsize and not (
            self.is_for_imagej and picture.dtype.kind == "f"
        )
        can_predict &= storage.compression in ("deflate", "lzw", "zstd", "lzma")
        predictor = 1 + (storage.has_predictor and can_predict) * (1 + (picture.dtype.kind == "f"))
        samples = 1 if self.is_planar else picture.length("S")
        return [
            Encoding((rows, columns, samples), self.bits, storage.compression, predictor, tile)
            for rows, columns in sides
        ]

    @property
    def raw_bytes(self) -> int:
        planes = self.count * (self.picture.length("S") if self.is_planar else 1)
        total = 0
        for encoding in self.encodings:
            sides = zip(encoding.shape, encoding.tile or (1, 1), strict=False)
            rows, columns = (math.ceil(n / side) * side for n, side in sides)
            total += rows * math.ceil(columns * encoding.shape[2] * self.bits / 8)
        return planes * total

    def _look(self, channel: int) -> tuple[int, Tag | None]:
        """The photometric interpretation and the colour map."""
        picture, own = self.picture, self.picture.storage.photometric
        model, kind = picture.samples.model, picture.dtype.kind
        if model != "grey":
            codes = [code for code, name in MODELS.items() if name == model]
            return own if own in codes else codes[0], None
        if picture.palette is not None:
            return PHOTOMETRIC.PALETTE, _colormap(picture.palette, 2**self.bits)
        lut = picture.channels[channel].lut if picture.channels else None
        is_alone, is_byte = len(picture.channels) == 1, picture.dtype == np.uint8
        if self.flavour == "imagej" and not is_alone:
            table = picture.raw_metadata.imagej and picture.raw_metadata.imagej.colormap
            return (
                PHOTOMETRIC.PALETTE if table and is_byte else PHOTOMETRIC.MINISBLACK,
                table or None,
            )
        if lut is not None and (own == PHOTOMETRIC.PALETTE or not looks_like(lut, GREY)):
            if looks_like(lut, INVERTED) and (self.flavour == "imagej" or kind in "if"):
                return PHOTOMETRIC.MINISWHITE, None
            needs_table = self.flavour != "ome" or own == PHOTOMETRIC.PALETTE or not is_tint(lut)
            if kind == "u" and len(lut) == 2**self.bits and needs_table:
                return PHOTOMETRIC.PALETTE, _colormap(lut, len(lut))
            if self.is_for_imagej and is_alone:
                return PHOTOMETRIC.MINISBLACK, _colormap(in_bytes(lut) * WIDEN, 256)
        if self.is_inverted:
            return PHOTOMETRIC.MINISWHITE, None
        # Masks, raw sensor data and inks other than CMYK.
        is_special = own is not None and own > PHOTOMETRIC.PALETTE
        is_special &= own not in MODELS or own == PHOTOMETRIC.SEPARATED
        return own if own and is_special else PHOTOMETRIC.MINISBLACK, None

    @cached_property
    def _looks(self) -> list[tuple[int, Tag | None]]:
        return [self._look(channel) for channel in range(self.picture.length("C"))]

    @property
    def has_all_luts(self) -> bool:
        """Whether each channel's table is in its pages, or is no more than a colour."""
        return all(
            channel.lut is None
            or looks_like(channel.lut, GREY)
            or (self.flavour == "ome" and is_tint(channel.lut))
            or (
                look[0] != PHOTOMETRIC.MINISBLACK
                and (self.flavour == "ome" or look == self._looks[0])
            )
            for channel, look in zip(self.picture.channels, self._looks, strict=False)
        )

    def _stored(self, rows: Array) -> Array:
        picture, white = self.picture, 2**self.bits - 1
        if self._looks[0][0] == PHOTOMETRIC.CIELAB and picture.dtype.kind == "u":
            return flip_chroma_sign(rows)
        if picture.dtype.kind == "u" and self.bits < 8 and picture.palette is None:
            rows = ((rows.astype(np.uint16) * white + 127) // 255).astype(np.uint8)
        elif picture.dtype.kind == "u" and self.bits % 8:
            rows = np.minimum(rows, white)
        if not self.is_inverted:
            return rows
        stored = ~rows if rows.dtype == bool else white - rows
        stored[..., list(picture.samples.alpha)] = rows[..., list(picture.samples.alpha)]
        return stored

    def write_samples(self, container: Container) -> list[Segments]:
        full, *coarser = levels = [Segments(container, encoding) for encoding in self.encodings]
        (height, width, samples), done = full.encoding.shape, 0
        for slab in slabs(self.picture.data, 1 + self.picture.axes.endswith("S")):
            full.add(rows := self._stored(slab.reshape(-1, width, samples)))
            for level in coarser:
                down, across, _ = level.encoding.shape
                places = np.arange(done, done + len(rows)) % height
                taken = np.isin(places, pyramid_indices(height, down))
                level.add(rows[:, pyramid_index(width, across)][taken])
            done += len(rows)
        return levels

    def _extra_samples(self) -> tuple[int, ...]:
        samples, count = self.picture.samples, self.picture.length("S")
        alpha = 1 if samples.is_premultiplied else 2
        return tuple(
            alpha * (n in samples.alpha) for n in range(COLOR_COUNTS[samples.model], count)
        )

    def _resolution(self, level: Encoding) -> list[Field]:
        steps = [self.picture.spacing.get(axis) for axis in "YX"]
        counts, unit = [1.0, 1.0], ""
        if steps[0] and steps[1]:
            unit = steps[1].unit
            if not self.is_for_imagej and steps[1].is_length and unit != "in":
                unit = "cm"
            sizes = [
                s.size if self.is_for_imagej else s.in_unit(unit) for s in (steps[0], steps[1])
            ]
            sides = zip(level.shape, self.encodings[0].shape, sizes, strict=False)
            counts = [n / full / size for n, full, size in sides]
        down, across = map(rational, counts)
        if not (down and across):
            return []
        code = short(_RESOLUTION_UNITS.get(unit, 1))
        return [
            (Code.Y_RESOLUTION, down),
            (Code.X_RESOLUTION, across),
            (Code.RESOLUTION_UNIT, code),
        ]

    @cached_property
    def _common(self) -> dict[Encoding, list[Field]]:
        picture, count = self.picture, self.picture.length("S")
        entries: list[Field] = [
            (Code.BITS, short(*[self.bits] * count)),
            (Code.SAMPLES, short(count)),
        ]
        if (code := _SAMPLE_FORMATS[picture.dtype.kind]) != 1:
            entries.append((Code.SAMPLE_FORMAT, short(*[code] * count)))
        if count > 1:
            entries.append((Code.PLANAR, short(1 + self.is_planar)))
        if extra := self._extra_samples():
            entries.append((Code.EXTRA_SAMPLES, short(*extra)))
        if picture.samples.model == "ycbcr":
            entries.append((Code.SUBSAMPLING, short(1, 1)))
        if picture.icc_profile:
            entries.append((Code.ICC, Tag(UNDEFINED, picture.icc_profile)))
        return {level: entries + self._resolution(level) for level in self.encodings}

    def _descriptive(self, page: int) -> list[Field]:
        picture = self.picture
        tags = dict(self._tags[page]) if page < len(self._tags) else {}
        own = directories.decoded(directories.bytes_of(tags, Code.DESCRIPTION))
        texts = [own] * is_free_text(own) if page else self.descriptions
        outdated = {
            Code.DESCRIPTION,
            *(() if picture.raw_metadata.has_same_type else QUOTING_VALUES),
        }
        entries: list[Field] = [(code, tag) for code, tag in tags.items() if code not in outdated]
        entries += [(Code.DESCRIPTION, directories.text(text)) for text in texts if text]
        if len(picture.plane_names) == self.count and picture.plane_names[page]:
            name = without_controls(picture.plane_names[page])
            entries.append((Code.PAGE_NAME, directories.text(name)))
        return entries if page else [*entries, *self.first_entries]

    def entries(self, page: int, level: Segments, pages: int | None = None) -> list[Field]:
        """`pages` is how many `level` holds, if not all."""
        axes, is_full = self.picture.axes, level.encoding == self.encodings[0]
        channel = np.unravel_index(page, self.outer)[axes.index("C")] if "C" in axes else 0
        photometric, colormap = self._looks[channel]
        entries = level.entries(page, pages or self.count) + self._common[level.encoding]
        entries.append((Code.PHOTOMETRIC, short(photometric)))
        if colormap:
            entries.append((Code.COLORMAP, colormap))
        if kind := self.picture.storage.subfile_type if is_full else _REDUCED:
            entries.append((Code.SUBFILE_TYPE, numbers(LONG, [kind])))
        return entries + self._descriptive(page) if is_full else entries
