"""What a page's tags say of its samples: their colours, polarity, depth and size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from tifffile import PHOTOMETRIC, TiffPage

from ..._kernels import Array
from ..color import INVERTED, WIDEN, with_colormap
from ..picture import COLOR_COUNTS, Channel, ColorModel, Picture, Samples, UnreadableError
from ..raw_metadata import Directory, Flavour, RawMetadata, Storage
from ..units import Spacing, usable
from .directories import Code, bytes_of, read_directory, values_of
from .pages import JPEG, Page, joined
from .tags import SEGMENTS, PageTags, descriptive

MODELS: dict[int, ColorModel] = {
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
    PHOTOMETRIC.YCBCR: "ycbcr",
    PHOTOMETRIC.CIELAB: "lab",
    PHOTOMETRIC.ICCLAB: "lab",
}
_UNSUPPORTED = (PHOTOMETRIC.ITULAB, PHOTOMETRIC.LOGL, PHOTOMETRIC.LOGLUV)
_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}
# Any other compression is lossy or rare, and gives way to Deflate.
_COMPRESSIONS = {
    **{1: "none", 5: "lzw", 32773: "packbits", 34925: "lzma", 50000: "zstd"},
    **dict.fromkeys((2, 3, 4), "group4"),
    **dict.fromkeys((8, 32946), "deflate"),
}
_INK_SET, _NOT_CMYK = 332, 2


class Run(NamedTuple):
    """The pages of one image."""

    pages: Sequence[Page]
    shape: tuple[int, ...]
    axes: str
    #: The pages of each coarser level, if they are not the pages' own subpages.
    levels: Sequence[Sequence[Page]] = ()

    @classmethod
    def of(cls, pages: Sequence[Page]) -> Run:
        key, outer = pages[0].key, (len(pages),) * (len(pages) > 1)
        return cls(pages, outer + tuple(key.shape), "I" * len(outer) + key.axes)


def directory_of(page: Page) -> Directory:
    with page.path.open("rb") as file:
        return read_directory(file, page.offset or None, SEGMENTS)


def is_level_of(level: Page, page: Page) -> bool:
    """Whether it is the same picture, only smaller."""
    (rows, columns), (all_rows, all_columns) = level.shape[2:4], page.shape[2:4]
    is_alike = (level.dtype, level.key.axes) == (page.dtype, page.key.axes)
    is_alike &= level.key.samplesperpixel == page.key.samplesperpixel
    # Each side may have been rounded, once for each halving.
    has_same_aspect = abs(rows * all_columns - columns * all_rows) <= 2 * (all_rows + all_columns)
    return is_alike and has_same_aspect and rows * columns < all_rows * all_columns


def _levels(run: Run) -> Sequence[Sequence[Page]]:
    nested = zip(*(page.subpages for page in run.pages), strict=False)
    return run.levels or [level for level in nested if is_level_of(level[0], run.pages[0])]


def resolution(directory: Directory, units: dict[str, str] | None = None) -> dict[str, Spacing]:
    """`units` overrule the tag's own."""
    own = _RESOLUTION_UNITS.get(int((values_of(directory, Code.RESOLUTION_UNIT) or [2])[0]))
    found = {}
    for axis, code in (("X", Code.X_RESOLUTION), ("Y", Code.Y_RESOLUTION)):
        for count in filter(None, values_of(directory, code)[:1]):
            step = Spacing.of(1 / count, (units or {}).get(axis) or own)
            if step.unit or step.size != 1:
                found[axis] = step
    return usable(found)


def colormap(directory: Directory) -> Array | None:
    """As (n, 3) uint16."""
    values = np.array(values_of(directory, Code.COLORMAP)).astype(np.uint16)
    if not values.size or values.size % 3:
        return None
    return values.reshape(3, -1).T * (WIDEN if values.max() < 256 else 1)  # Some write 8 bits.


def _samples(key: TiffPage, directory: Directory) -> Samples:
    model, count = MODELS.get(key.photometric, "grey"), key.samplesperpixel
    if model == "ycbcr" and key.compression in JPEG and key.planarconfig == 1:
        model = "rgb"  # The decoder converts it.
    if count < COLOR_COUNTS[model] or values_of(directory, _INK_SET) == [_NOT_CMYK]:
        model = "grey"
    codes = dict(zip(range(count - 1, 0, -1), reversed(key.extrasamples), strict=False))
    alpha = tuple(sorted(n for n, code in codes.items() if code and n >= COLOR_COUNTS[model]))
    return Samples(model, alpha, any(codes[n] == 1 for n in alpha))


def _brightness(white: int, is_inverted: bool, alpha: tuple[int, ...], stored: Array) -> Array:
    values = stored
    if is_inverted:
        values = ~stored if stored.dtype == bool else white - stored
        values[..., list(alpha)] = stored[..., list(alpha)]
    # Fewer than 8 bits are spread over 8, where every operation expects white.
    return (
        ((values.astype(int) * 255 + white // 2) // white).astype("u1")
        if 1 < white < 255
        else values
    )


def flip_chroma_sign(lab: Array) -> Array:
    """Between signed a and b, which would wrap around in a window, and offset ones."""
    flipped = lab.copy()
    flipped[..., 1:3] ^= 1 << (8 * lab.dtype.itemsize - 1)
    return flipped


def _interpreted(picture: Picture, key: TiffPage, directory: Directory) -> Picture:
    """With the stored numbers turned into what filters should see."""
    is_imagej, kind = picture.storage.flavour == "imagej", picture.dtype.kind
    bits, colors = picture.storage.bits, colormap(directory)
    is_inverted = key.photometric == PHOTOMETRIC.MINISWHITE
    if colors is not None and is_imagej:
        return replace(picture, channels=[Channel(lut=colors)])
    if colors is not None and key.photometric == PHOTOMETRIC.PALETTE:
        if kind == "b":
            picture = picture.converted(partial(np.asarray, dtype=np.uint8))
            picture = replace(picture, storage=picture.storage._replace(bits=1))
        if key.samplesperpixel > 1:
            return replace(picture, channels=[Channel(lut=colors)])
        return with_colormap(picture, colors)
    if is_inverted and kind != "b" and (is_imagej or kind != "u"):
        # These are measurements, which are only shown inverted.
        return replace(picture, channels=[Channel(lut=INVERTED)])
    if key.photometric == PHOTOMETRIC.CIELAB and picture.samples.model == "lab" and kind == "u":
        return picture.converted(flip_chroma_sign, per_pixel=True)
    if bits and bits > 8:
        picture = replace(picture, channels=[Channel(limits=(0, 2**bits - 1))])
    if is_inverted or (bits and bits < 8):
        alpha = picture.samples.alpha
        convert = partial(_brightness, 2**key.bitspersample - 1, is_inverted, alpha)
        storage = picture.storage._replace(is_inverted=is_inverted)
        return replace(picture.converted(convert, bool(alpha)), storage=storage)
    return picture


def _storage(run: Run, flavour: Flavour, directory: Directory, samples: Samples) -> Storage:
    key, dtype = run.pages[0].key, run.pages[0].dtype
    bits = key.bitspersample
    is_packed = dtype.kind == "u" and isinstance(bits, int) and bits < 16 and bits != 8
    is_decoded = key.photometric == PHOTOMETRIC.YCBCR and samples.model != "ycbcr"
    return Storage(
        flavour,
        _COMPRESSIONS.get(key.compression, "deflate"),
        has_predictor=key.predictor != 1 or key.compression not in _COMPRESSIONS,
        tile=(key.tilelength, key.tilewidth) if key.is_tiled else None,
        bits=bits if is_packed else None,
        photometric=None if is_decoded else int(key.photometric),
        subfile_type=int((values_of(directory, Code.SUBFILE_TYPE) or [0])[0]),
        has_pyramid_as_pages=bool(run.levels),
        unwritten_compression="" if key.compression in _COMPRESSIONS else key.compression.name,
    )


def picture_of(run: Run, flavour: Flavour, directory: Directory) -> Picture:
    """All that the first page's `directory` says, but for its description."""
    key = run.pages[0].key
    if key.photometric in _UNSUPPORTED:
        raise UnreadableError(
            f"its colour model, {key.photometric.name}, is not supported; save it as RGB."
        )
    has_plane = "Y" in run.axes and "X" in run.axes
    levels = []
    for level in _levels(run) if has_plane else ():
        sides = dict(zip("YX", level[0].shape[2:4], strict=True))
        shape = tuple(sides.get(axis, n) for axis, n in zip(run.axes, run.shape, strict=True))
        levels.append(joined(level, shape))
    samples = _samples(key, directory) if "S" in run.axes else Samples()
    # ImageJ and OME readers pay no heed to the orientation.
    is_turned = flavour == "plain" and has_plane
    first = descriptive(directory, is_turned)
    first.pop(Code.DESCRIPTION, None)
    first = first if run.pages[0].offset else {}
    names = [page.name for page in run.pages]
    picture = Picture(
        joined(run.pages, run.shape),
        run.axes,
        spacing=resolution(directory),
        samples=samples,
        pyramid=levels,
        plane_names=names if any(names) else (),
        icc_profile=bytes_of(directory, Code.ICC),
        is_aside=run.pages[0].is_reduced or key.photometric == PHOTOMETRIC.MASK,
        storage=_storage(run, flavour, directory, samples),
        raw_metadata=RawMetadata(
            PageTags(first, [(p.path, p.offset) for p in run.pages], is_turned)
        ),
    )
    picture = _interpreted(picture, key, directory)
    if picture.channels:
        picture = replace(picture, channels=[*picture.channels] * picture.length("C"))
    orientation = values_of(directory, Code.ORIENTATION)
    return picture.upright(int(orientation[0])) if is_turned and orientation else picture


def acquired(outer: Sequence[int], planes: int) -> tuple[int, ...]:
    """The largest whole part of a stack of this shape that its first planes fill."""
    shape = list(outer)
    for axis in range(len(shape)):
        inner = int(np.prod(shape[axis + 1 :]))
        shape[axis] = min(max(planes // inner, 1), shape[axis])
        if planes >= inner:
            break
    return tuple(shape)


def stopped_early(found: int, planned: int) -> str:
    return f"it stops after {found:,} of the {planned:,} planes that its header announces"
