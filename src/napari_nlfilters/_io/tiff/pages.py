"""The pages of a TIFF, each a lazy array that decodes only the strips or tiles that are wanted."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from tifffile import TiffFile, TiffFrame, TiffPage

from ..._engine import Box, MappedArray, run_all, thread_count
from ..._kernels import Array
from ..limits import check_plausible
from ..picture import UnreadableError
from ..views import Pixels, Stack, View, box_shape, full_box, paste, read_box, reshaped
from .directories import Code, decoded

_BEST_RATIO = 50_000
JPEG = (6, 7, 33007, 34892)
# Pages that differ in one of these do not make a stack.
_LOOK_TAGS = (
    Code.ORIENTATION,
    Code.X_RESOLUTION,
    Code.Y_RESOLUTION,
    Code.RESOLUTION_UNIT,
    Code.COLORMAP,
    Code.ICC,
)


def _unpack_subsampled(page: TiffPage, data: bytes, index: int, **_: object) -> tuple[Array]:
    """YCbCr in blocks that share their chroma, which tifffile reads only inside JPEG."""
    across, down = page.subsampling or (2, 2)
    width = page.tilewidth or page.imagewidth
    raw = np.frombuffer(tifffile.TIFF.DECOMPRESSORS[page.compression](data), np.uint8)
    row = math.ceil(width / across), across * down + 2
    blocks = raw[: len(raw) - len(raw) % math.prod(row)].reshape(-1, *row)
    luma = blocks[..., :-2].reshape(*blocks.shape[:2], down, across).swapaxes(1, 2)
    chroma = blocks[..., -2:].repeat(down, 0).repeat(across, 1)
    return (np.dstack([luma.reshape(chroma.shape[:2]), chroma])[None, :, :width],)


def _decoder(page: TiffPage) -> Callable[..., Sequence[Array]]:
    is_plain = page.compression not in JPEG and page.predictor == page.planarconfig == 1
    if page.is_subsampled and is_plain and page.bitspersample == 8:
        return partial(_unpack_subsampled, page)
    return partial(page.decode, jpegheader=page.jpegheader)


class Coding:
    """How some pages are stored, and what tifffile says of the first of them."""

    def __init__(self, path: Path, page: TiffPage) -> None:
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise UnreadableError(
                f"its compression, {getattr(page.compression, 'name', page.compression)}, is not "
                "supported; save it again uncompressed, or with LZW or Deflate."
            )
        if page.dtype is None or page.dtype.kind not in "biuf":
            raise UnreadableError(
                f"its samples ({page.dtype or f'{page.bitspersample} bits'}) are of no type that "
                "can be filtered; save them as integers or floats."
            )
        self.path, self.page, self.decode = path, page, _decoder(page)
        self.stored_dtype = page.dtype.newbyteorder(page.parent.byteorder)

    def __reduce__(self) -> tuple[Callable[[Path, int], Coding], tuple[Path, int]]:
        return _coding_at, (self.path, self.page.offset)


def _coding_at(path: Path, offset: int) -> Coding:
    with TiffFile(path) as tiff:
        tiff.filehandle.seek(offset)
        return Coding(path, TiffPage(tiff, index=0))


class Page(View):
    """Its axes are those of any TIFF page: separate samples, depth, y, x and adjacent samples."""

    def __init__(self, path: Path, page: TiffPage | TiffFrame, coding: Coding) -> None:
        key = coding.page
        self.path, self.offset, self.coding = path, page.offset, coding
        self.shape, self.dtype = tuple(key.shaped), np.dtype(key.dtype)
        self.starts, self.sizes = page.dataoffsets, page.databytecounts
        self.tables, self.is_raw = page.jpegtables, page.keyframe.is_final and self._has_no_gaps()
        #: Pages with the same one may be stacked.
        self.look: Hashable = None
        self.name = ""
        self.descriptions: tuple[str, ...] = ()
        self.is_reduced = False
        self.subpages: Sequence[Page] = ()

        file_size = page.parent.filehandle.size
        claimed = math.prod(self.shape) * int(np.min(key.bitspersample)) / 8
        is_bare = key.compression == 1 and not key.is_subsampled and all(self.sizes)
        check_plausible(claimed, file_size, 1 if is_bare else _BEST_RATIO)
        ends = map(sum, zip(self.starts, self.sizes, strict=False))
        check_plausible(self.starts[0] + claimed if self.is_raw else max(ends), file_size, 1)

    def _has_no_gaps(self) -> bool:
        ends = [start + size for start, size in zip(self.starts, self.sizes, strict=False)]
        return bool(self.starts[0]) and ends[:-1] == list(self.starts[1:])

    def blank(self) -> Page:
        """Return a page of zeros like this one, for a plane that was never taken."""
        page = copy.copy(self)
        page.offset, page.is_raw = 0, False
        page.starts = page.sizes = (0,) * len(self.starts)
        return page

    @property
    def key(self) -> TiffPage:
        return self.coding.page

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def mapped(self, shape: tuple[int, ...]) -> MappedArray:
        """An array that starts with this page, which must be raw."""
        return MappedArray(str(self.path), self.starts[0], shape, self.coding.stored_dtype)

    def read(self, box: Box) -> Array:
        if self.is_raw:
            return read_box(self.mapped(self.shape), box)
        key, out = self.key, np.empty(box_shape(box), self.dtype)
        tile = key.tiledepth, key.tilelength, key.tilewidth
        sides = (1, *(tile if key.is_tiled else (1, key.rowsperstrip, key.imagewidth)))
        counts = [math.ceil(n / side) for n, side in zip(self.shape, sides, strict=False)]
        wanted = [range(a // s, math.ceil(b / s)) for (a, b), s in zip(box, sides, strict=False)]
        if math.prod(counts) > min(len(self.starts), len(self.sizes)):
            raise UnreadableError("it lacks some strips or tiles; copy it again from its source.")

        def decode(place: tuple[int, ...]) -> int:
            number = int(np.ravel_multi_index(place, counts))
            corner = [index * side for index, side in zip(place, sides, strict=True)] + [0]
            paste(out, box, self._segment(number, sides, corner), corner)
            return 0

        threads = thread_count() if out.nbytes > 2**20 else 1
        run_all(decode, itertools.product(*wanted), threads, lambda _: None)
        return out

    def _segment(self, number: int, sides: tuple[int, ...], corner: list[int]) -> Array:
        full = (*sides, self.shape[-1])
        needed = [min(s, n - c) for s, n, c in zip(full, self.shape, corner, strict=True)]
        if not (self.starts[number] and self.sizes[number]):  # A sparse file leaves some out.
            return np.full(needed, self.key.nodata, self.dtype)
        with self.path.open("rb") as file:
            file.seek(self.starts[number])
            data = file.read(self.sizes[number])
        try:
            part = self.coding.decode(data, number, jpegtables=self.tables)[0][None]
            return part[tuple(slice(*span) for span in full_box(needed))].reshape(needed)
        except (ValueError, RuntimeError) as error:
            raise UnreadableError(
                f"a part of it cannot be decoded ({error}); copy it again from its source."
            ) from error


class Scanner:
    """Makes the pages of one open file."""

    def __init__(self, path: Path, tiff: TiffFile) -> None:
        self.path, self.tiff = path, tiff
        self._codings: dict[int, Coding] = {}

    def frame(self, page: TiffPage | TiffFrame) -> Page:
        """With only what it takes to read the samples."""
        key = page.keyframe
        if key.hash not in self._codings:
            self._codings[key.hash] = Coding(self.path, key)
        return Page(self.path, page, self._codings[key.hash])

    def page(self, source: TiffPage, is_nested: bool = False) -> Page:
        page, tags = self.frame(source), source.tags
        looks = [np.asarray(tags.valueof(code, 0)).tobytes() for code in _LOOK_TAGS]
        meaning = source.bitspersample, source.photometric, tuple(source.extrasamples)
        page.look = hash((page.shape, page.dtype, *meaning, source.subfiletype & ~2, *looks))
        name = tags.valueof(Code.PAGE_NAME, "")
        page.name = decoded(name) if isinstance(name, bytes) else str(name)
        page.descriptions = tuple(filter(None, (source.description, source.description1)))
        page.is_reduced = bool(source.is_reduced)
        if source.subifds and not is_nested:
            page.subpages = [self.page(sub.aspage(), True) for sub in source.pages if sub.shape]
        return page

    def pages(self) -> list[Page]:
        return [self.page(page.aspage()) for page in self.tiff.pages]


def joined(pages: Sequence[Page], shape: tuple[int, ...]) -> Pixels:
    """One array of the pages' samples. A lone raw page may stand for all that follow it."""
    first = pages[0]
    follow = all(
        page.is_raw
        and (page.path, page.starts[0]) == (first.path, first.starts[0] + n * page.nbytes)
        for n, page in enumerate(pages)
    )
    if follow:
        return first.mapped(shape)
    outer = next(
        (shape[:n] for n in range(len(shape) + 1) if math.prod(shape[:n]) == len(pages)),
        (len(pages),),
    )
    return reshaped(Stack(pages, outer), shape)
