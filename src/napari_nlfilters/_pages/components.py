"""The connected marks of ink on a page, and which of them are letters."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from .._kernels import Array

#: A letter is at least so many pixels long, and at most this share of the page.
_SMALLEST_LETTER, _LARGEST_LETTER = 5, 0.25


def _ranges(starts: Array, lengths: Array) -> Array:
    """Return the numbers of all these ranges, one range after another."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def _connected(starts: Array, stops: Array, row: int) -> tuple[int, Array]:
    """Return the number of marks, and each run's. Runs are given by their places in a flat page."""
    first = np.searchsorted(stops, starts + row)
    counts = np.searchsorted(starts, stops + row, "right") - first
    links = np.ones(counts.sum(), np.int8), _ranges(first, counts), np.append(0, np.cumsum(counts))
    return connected_components(sparse.csr_array(links, (len(starts),) * 2), directed=False)


def _usual(sizes: Array) -> float:
    """Return their median with each weighted by itself, or 0 if there are none."""
    if not sizes.size:
        return 0.0
    return float(np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf"))


class Components:
    """Marks are made of the runs of ink along the rows. Runs that touch at a corner are joined."""

    def __init__(self, ink: Array) -> None:
        self.shape = height, width = ink.shape
        padded = np.zeros((height, width + 1), bool)
        padded[:, :width] = ink
        flat = padded.ravel()
        changes = np.flatnonzero(flat[1:] != flat[:-1]) + 1
        changes = np.append(0, changes) if flat[0] else changes
        #: For each run: its row, its first column, its length, and the number of its mark.
        self.rows, self.starts = np.divmod(changes[::2], width + 1)
        self.lengths = changes[1::2] - changes[::2]
        self.count, self.numbers = _connected(changes[::2], changes[1::2], width + 1)

    def sums(self, per_run: Array) -> Array:
        return np.bincount(self.numbers, per_run, self.count)

    def means(self, values: Array) -> Array:
        """Return for each mark the mean of these pixels along the middle of its runs."""
        middles = values[self.rows, self.starts + self.lengths // 2]
        return self.sums(middles * self.lengths) / self.areas

    def places(self, side: float) -> tuple[Array, ...]:
        """Return the row and the column of the square of this side that holds each mark."""
        return (*((self.boxes[:2] + self.boxes[2:]) // (2 * side)).astype(int),)

    def grid(self, per_mark: Array, side: float) -> Array:
        """Return the sum over the marks in each square of this side."""
        sums = np.zeros([int(length // side) + 1 for length in self.shape])
        np.add.at(sums, self.places(side), per_mark)
        return sums

    def around(self, grid: Array, side: float) -> Array:
        """Return for each mark the sum of the nine squares around it."""
        return ndimage.correlate(grid, np.ones((3, 3)), mode="constant")[self.places(side)]

    @cached_property
    def areas(self) -> Array:
        return self.sums(self.lengths)

    @cached_property
    def run_counts(self) -> Array:
        return np.bincount(self.numbers, minlength=self.count)

    @cached_property
    def boxes(self) -> Array:
        """The top, left, bottom and right of each mark. The last two lie just outside it."""
        sides = self.rows, self.starts, self.rows + 1, self.starts + self.lengths
        found = np.zeros((4, self.count), np.intp)
        found[:2] = max(self.shape)
        for number, (own, side) in enumerate(zip(found, sides, strict=True)):
            (np.minimum if number < 2 else np.maximum).at(own, self.numbers, side)
        return found

    @cached_property
    def extents(self) -> Array:
        """The longer side of each mark's box."""
        return (self.boxes[2:] - self.boxes[:2]).max(axis=0)

    @cached_property
    def widths(self) -> Array:
        """The shorter side of each mark's box."""
        return (self.boxes[2:] - self.boxes[:2]).min(axis=0)

    @property
    def are_inside(self) -> Array:
        """Whether each mark keeps off the page's edge."""
        return (self.boxes[:2] > 0).all(axis=0) & (self.shape > self.boxes[2:].T).all(axis=1)

    @cached_property
    def letter_size(self) -> float:
        """The extent of a usual letter, or 0 if there is none. Dirt and pictures barely count."""
        extents = self.extents
        fitting = extents[
            (extents >= _SMALLEST_LETTER) & (extents <= _LARGEST_LETTER * max(self.shape))
        ]
        return _usual(fitting)

    @cached_property
    def are_letters(self) -> Array:
        size = self.letter_size
        return (self.extents >= max(0.45 * size, _SMALLEST_LETTER)) & (self.extents <= 6 * size)

    @cached_property
    def letter_height(self) -> float:
        """The shorter side of a usual letter, which stays the same if letters join to words."""
        return _usual(self.widths[self.are_letters])

    def pixels(self, chosen: Array | None = None) -> tuple[Array, Array]:
        """Return the row and the column of each pixel of the chosen marks, run after run."""
        runs = slice(None) if chosen is None else chosen[self.numbers]
        lengths = self.lengths[runs]
        return np.repeat(self.rows[runs], lengths), _ranges(self.starts[runs], lengths)
