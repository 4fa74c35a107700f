"""Which pages of a TIFF make which image. Every page ends up in one."""

from __future__ import annotations

import itertools
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from tifffile import TiffFile, TiffPageSeries

from ..._system import is_half_replaced
from ..limits import check_plausible
from ..picture import RECIPE_KEY, Document, Picture, UnreadableError, check_series
from ..raw_metadata import Json
from . import imagej, instruments, ome_reading, ome_sets, plain
from .directories import Code
from .integrity import check_whole
from .meaning import Run, acquired, directory_of, is_level_of, picture_of, stopped_early
from .pages import Page, Scanner
from .tags import UNPORTABLE, is_free_text


@contextmanager
def _opened(path: Path) -> Iterator[Scanner]:
    def drop(record: logging.LogRecord) -> bool:
        return False  # What matters of its complaints is found, and worded, here.

    logger = logging.getLogger("tifffile")
    logger.addFilter(drop)
    try:
        with warnings.catch_warnings(action="ignore"), TiffFile(path) as tiff:
            if not tiff.pages:
                raise UnreadableError(
                    "it holds no image, so it is probably truncated; copy it again from its source."
                )
            check_whole(tiff)
            yield Scanner(path, tiff)
    finally:
        logger.removeFilter(drop)


def _free_text(page: Page) -> str:
    return next(filter(is_free_text, page.descriptions), "")


def _stacks(pages: Sequence[Page]) -> list[Run]:
    """Neighbours that look alike are a stack, and what is marked as reduced is its pyramid."""
    runs: list[Run] = []
    for _, alike in itertools.groupby(pages, lambda page: page.look):
        _add_run(runs, Run.of(list(alike)))
    return runs


def _add_run(runs: list[Run], run: Run) -> None:
    page = run.pages[0]
    if runs and page.is_reduced and len(run.pages) == len(runs[-1].pages):
        finest, levels = runs[-1].pages[0], runs[-1].levels
        if is_level_of(page, levels[-1][0] if levels else finest) and not finest.subpages:
            runs[-1] = runs[-1]._replace(levels=[*levels, run.pages])
            return
    runs.append(run)


class _Reader:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner, self.tiff, self.path = scanner, scanner.tiff, scanner.path
        self.first = scanner.page(self.tiff.pages.first)
        self._pages: dict[Path, Sequence[Page]] = {}
        self.files, self.remarks, self.unread = [self.path], list[str](), list[str]()

    def pages_of(self, path: Path) -> Sequence[Page]:
        if path == self.path and path not in self._pages:
            self._pages[path] = self.scanner.pages() if len(self.tiff.pages) > 1 else [self.first]
        elif path not in self._pages:
            with _opened(path) as other:
                self._pages[path] = other.pages()
        return self._pages[path]

    def document(self, series: int | None) -> Document:
        pictures, lines = self._ome(), imagej.lines_of(self.first)
        kind = None if plain.entries_of(self.first) else instruments.kind_of(self.tiff)
        if not pictures and lines is not None:
            pictures = self._imagej(lines)
        elif not pictures and kind:
            pictures = self._from_instrument(kind)
        left_out: list[str] = []
        if not pictures and series is not None:
            pictures, left_out, series = *self._numbered(series), None
        pictures = pictures or self._plain(self.pages_of(self.path))
        if all(picture.is_aside for picture in pictures):
            pictures = [replace(picture, is_aside=False) for picture in pictures]
        if UNPORTABLE.intersection(self.tiff.pages.first.tags.keys()):
            self.unread.append("the private tags of the program that wrote it")
        return Document(pictures, self.files, self.unread, left_out, self.remarks).only(series)

    def _numbered(self, number: int) -> tuple[list[Picture], list[str]]:
        """One series as tifffile counts them, which is what `--series` has always meant."""
        found = self.tiff.series
        check_series(number, len(found))
        frames = [frame for level in found[number].levels for frame in level.pages]
        wanted = {frame.offset for frame in frames if frame is not None}
        pages = [page for page in self.pages_of(self.path) if page.offset in wanted]
        others = [f"series {n} {other.shape}" for n, other in enumerate(found) if n != number]
        return self._plain(pages), others

    def _blocks(self) -> Json:
        blocks = self.tiff.pages.first.tags.valueof(Code.IMAGEJ)
        return blocks if isinstance(blocks, dict) else {}

    def _ome(self) -> list[Picture]:
        description = next(filter(ome_sets.starts_as_ome, self.first.descriptions), None)
        if description is None:
            return []
        root, pictures = ome_sets.parse(description), []
        if root is not None:
            found = ome_sets.OmeSet(self.path, root)
            if found.files[1:] and is_half_replaced(found.files):
                raise UnreadableError(
                    "another run is replacing the files of its set, or was stopped while doing so; "
                    "wait for it, or open the set on that computer, which restores it."
                )
            pictures = ome_reading.pictures(found, self.pages_of, self.remarks)
        if not pictures:
            self.unread.append("its OME-XML, which is damaged or does not match its pages")
            self.remarks.append("its OME-XML cannot be used, so its axes and sizes are unknown")
            return []
        self.files = found.files
        # Micro-Manager, and we, describe the file to ImageJ as well.
        if (lines := imagej.lines_of(self.first)) is not None and len(pictures) == 1:
            directory = directory_of(self.first)
            pictures = [imagej.described(pictures[0], lines, self._blocks(), directory)]
        used = {
            place for p in pictures if p.raw_metadata.ome for place in p.raw_metadata.ome.planes
        }
        for path in self.files:
            pages = enumerate(self.pages_of(path))
            pictures += self._plain([page for n, page in pages if (path, n) not in used])
        return pictures

    def _declared(
        self, pages: Sequence[Page] | None, outer: dict[str, int] | dict[int, int]
    ) -> tuple[Sequence[Page], tuple[int, ...], Sequence[Page]]:
        """The pages of a stack whose lengths the header gives, its true lengths, and what follows.

        None stands for all pages, which a raw stack spares us from parsing.
        """
        first, planned = self.first if pages is None else pages[0], math.prod(outer.values())
        count = len(self.tiff.pages if pages is None else pages)
        if first.is_raw and planned > 1 and count == 1:  # Above 4 GB only one page is listed.
            check_plausible(first.starts[0] + planned * first.nbytes, self.tiff.filehandle.size, 1)
            return [first], tuple(outer.values()), []
        if pages is None and first.is_raw and count == planned > 1:
            last = self.scanner.page(self.tiff.pages[-1].aspage())
            is_plain = not (last.name or last.descriptions or last.subpages)
            if is_plain and last.starts[0] == first.starts[0] + (count - 1) * first.nbytes:
                return [first], tuple(outer.values()), []
        pages = self.pages_of(self.path) if pages is None else pages
        kind = first.shape, first.dtype
        alike = list(itertools.takewhile(lambda p: (p.shape, p.dtype) == kind, pages[:planned]))
        if len(alike) < planned:
            self.remarks.append(stopped_early(len(alike), planned))
        lengths = acquired(list(outer.values()), len(alike))
        return pages[: math.prod(lengths)], lengths, pages[math.prod(lengths) :]

    def _imagej(self, lines: dict[str, str]) -> list[Picture]:
        outer = imagej.stack_axes(lines, self.first, len(self.tiff.pages))
        if not outer and (count := len(_stacks(self.pages_of(self.path))[0].pages)) > 1:
            outer = {"I": count}
        pages, lengths, rest = self._declared(None, outer)
        key, directory = self.first.key, directory_of(self.first)
        run = Run(pages, (*lengths, *key.shape), "".join(outer) + key.axes)
        picture = replace(picture_of(run, "imagej", directory), description=_free_text(self.first))
        return [imagej.described(picture, lines, self._blocks(), directory), *self._plain(rest)]

    def _shaped(self, pages: Sequence[Page], entries: Json) -> tuple[Run, Sequence[Page]] | None:
        """The run that starts with a JSON description, and the pages after it."""
        key, shape = pages[0].key, tuple(entries["shape"])
        splits = [n for n in range(len(shape)) if math.prod(shape[n:]) == math.prod(key.shape)]
        if not splits:
            return None
        inner, own = shape[splits[-1] :], list(zip(key.axes, key.shape, strict=True))
        given = pages[:1] if entries.get("truncated") else pages
        found, outer, rest = self._declared(given, dict(enumerate(shape[: splits[-1]])))
        shape, axes = outer + inner, entries.get("axes")
        if not isinstance(axes, str) or len(axes) != len(shape):
            # From the end, lengths that the page has too take the page's names.
            letters = [own.pop()[0] if own and own[-1][1] == n else "Q" for n in reversed(shape)]
            axes = "".join(reversed(letters))
        return Run(found, shape, axes.upper()), [*rest, *pages[len(given) :]]

    def _runs(self, pages: Sequence[Page]) -> list[Run]:
        runs: list[Run] = []
        while pages:
            entries = plain.entries_of(pages[0])
            if entries and not _is_appended(pages) and (found := self._shaped(pages, entries)):
                _add_run(runs, found[0])
                pages = found[1]
                continue
            starts = (n for n in range(1, len(pages)) if _starts_an_image(pages[n]))
            count = next(starts, len(pages))
            for run in _stacks(pages[:count]):
                _add_run(runs, run)
            pages = pages[count:]
        for run in list(runs):  # A raw photograph's first page is only its thumbnail.
            nested = (sub for p in run.pages for sub in p.subpages if not is_level_of(sub, p))
            runs += [Run.of([sub]) for sub in nested]
        return runs

    def _plain(self, pages: Sequence[Page]) -> list[Picture]:
        return [_plain_picture(run) for run in self._runs(pages)]

    def _indexed_pages(self, series: TiffPageSeries) -> list[Page]:
        """Return the pages of an NDTiff, whose index says only where their samples are."""
        by_start = {page.starts[0]: page for page in self.pages_of(self.path)}
        frames = list(series.pages)
        if missing := sum(frame is None for frame in frames):
            self.remarks.append(f"{missing} of its {len(frames)} planes were not taken, and are 0")
        blank = self.first.blank()
        return [blank if frame is None else by_start[frame.dataoffsets[0]] for frame in frames]

    def _series(self, series: TiffPageSeries) -> Run:
        levels = []
        for level in series.levels:
            frames = [level.keyframe] if level.is_truncated else list(level.pages)
            is_elsewhere = any(f is not None and f.parent is not self.tiff for f in frames)
            if is_elsewhere or (any(f is None for f in frames) and not self.tiff.is_ndtiff):
                raise UnreadableError("some of its planes are missing or in other files.")
            levels.append([self.scanner.frame(frame) for frame in frames if frame is not None])
        if self.tiff.is_ndtiff:
            levels[0] = self._indexed_pages(series)
        elif not self.tiff.is_lsm:  # Its tags are wrong until tifffile has mended them.
            levels[0][0] = self.scanner.page(series.pages[0].aspage())
        if series.is_truncated:
            check_plausible(levels[0][0].starts[0] + series.nbytes, self.tiff.filehandle.size, 1)
        return Run(levels[0], tuple(series.shape), series.axes, levels[1:])

    def _from_instrument(self, kind: str) -> list[Picture]:
        found, pictures = list(self.tiff.series), []
        if kind == "lsm" and found[1:]:
            found = found[:1]
            self.unread.append("its thumbnails")
        for series in found:
            run = self._series(series)
            picture = _plain_picture(run)
            picture = replace(
                instruments.described(picture, self.tiff, kind, run.pages),
                name=series.name,
                is_aside=series.name.lower() in instruments.ASIDES,
            )
            # These have channels, sizes and names that only OME can tell other programs.
            storage = picture.storage._replace(flavour=None) if kind == "lsm" else picture.storage
            pictures.append(replace(picture, storage=storage))
        return pictures


def _starts_an_image(page: Page) -> bool:
    """Whether its JSON description says more than that it is one more plane."""
    entries = plain.entries_of(page)
    return entries is not None and (
        math.prod(entries["shape"]) != math.prod(page.shape)
        or bool(entries.keys() & {"name", RECIPE_KEY})
    )


def _is_appended(pages: Sequence[Page]) -> bool:
    """Whether they start with a stack that was written one plane at a time."""
    pair = pages[:2]
    return len(pair) == 2 and pair[0].look == pair[1].look and not any(map(_starts_an_image, pair))


def _plain_picture(run: Run) -> Picture:
    first = run.pages[0]
    directory, entries = directory_of(first), plain.entries_of(first)
    picture = picture_of(run, "plain", directory)
    spacing = instruments.pixel_size(directory) or picture.spacing
    picture = replace(picture, spacing=spacing, description=_free_text(first))
    if entries is None:
        return picture
    if "axes" not in entries and first.key.planarconfig == 2:
        # Unasked, tifffile stores any four planes as RGBA.
        picture = replace(picture, samples=picture.samples._replace(alpha=()))
    return plain.described(picture, entries)


def read(path: Path, series: int | None = None) -> Document:
    with _opened(path) as scanner:
        return _Reader(scanner).document(series)
