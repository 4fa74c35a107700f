"""Several ways to find a shading in the blocks of many tiles, and the error of each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._kernels import Array

DEGREE = 4
#: In blocks. The median of slopes that are not smoothed is much less certain.
_BLUR = 1
TERMS = [(i, j) for i, j in itertools.product(range(DEGREE + 1), repeat=2) if 0 < i + j <= DEGREE]
#: The error is found from how much so many groups of tiles in a row differ.
_GROUPS = 8
#: Two ways may always differ by this share.
MOST_DIFFERENCE = 0.04
#: One of them shows a stronger shading if it does so by that share and so many errors.
_SURELY = 3.5
#: Between these quantiles, the tiles at each place show the ground, the objects on it, or both.
_RANKS = ((0.055, 0.3), (0.3, 0.7), (0.7, 0.95), (0, 1))
#: The terms of the degrees 3 and 4 count if their power is so many times that of the error.
_HIGHER = 1.7
#: The terms that make a vignette oval are usually about as large as this.
_OVAL = 0.02


def blurred(logs: Array) -> Array:
    is_known, sigmas = ~np.isnan(logs), (0, _BLUR, _BLUR)
    sums, weights = (
        ndimage.gaussian_filter(own, sigmas, mode="nearest")
        for own in (np.nan_to_num(logs), is_known.astype(float))
    )
    return np.divide(sums, weights, np.full_like(logs, np.nan), where=is_known)


def mean_of_ranks(values: Array, low: float, high: float) -> Array:
    """Return the mean between two quantiles along the first axis. NaN is left out."""
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    ranks = np.arange(len(values)).reshape(-1, *[1] * counts.ndim)
    weights = (np.minimum(ranks + 1, high * counts) - np.maximum(ranks, low * counts)).clip(0)
    means = (np.where(weights > 0, ordered, 0) * weights).sum(axis=0) / weights.sum(axis=0)
    return np.where(counts >= len(values) / 4, means, np.nan)


def _robust_fit(rows: Array, targets: Array) -> Array:
    """Return the terms, which are NaN if most targets are unknown. Dust counts little."""
    is_known = np.isfinite(targets)
    if is_known.sum() < 4 * rows.shape[1]:
        return np.full(rows.shape[1], np.nan)
    rows, targets, weights = rows[is_known], targets[is_known], np.ones(is_known.sum())
    for _ in range(3):
        weighted = rows.T * weights
        terms = np.linalg.solve(weighted @ rows + 1e-6 * np.eye(len(weighted)), weighted @ targets)
        errors = abs(targets - rows @ terms)
        weights = 1 / (1 + (errors / (4 * np.median(errors) + 1e-12)) ** 2)
    return terms


class Estimate(NamedTuple):
    terms: Array
    #: How the terms change if some tiles are left out, or some places, which have the camera's
    #: pattern; and with what is unknown of all tiles. The squares of the rows add up to a variance.
    by_tiles: Array
    by_places: Array
    by_unknowns: Array


class Ways:
    """Several ways to find the shading. Each rests on another assumption about the tiles."""

    def __init__(self, is_shown: Array, bases: list[Array]) -> None:
        self._is_shown = is_shown
        self._surfaces = np.array([np.outer(bases[0][:, i], bases[1][:, j]) for i, j in TERMS])
        flat = self._surfaces.reshape(len(TERMS), -1)
        # The polynomials are blurred as the tiles are, so that the blur adds no error.
        smooth = blurred(np.where(is_shown, self._surfaces, np.nan))
        slopes = np.hstack([np.diff(smooth, axis=a).reshape(len(TERMS), -1) for a in (1, 2)])
        levels = np.column_stack([*flat, np.ones(flat.shape[1])])
        self._rows = [np.nan_to_num(slopes.T), *[levels] * len(_RANKS)]
        columns = np.indices(is_shown.shape)[1]
        self._columns = [np.hstack([columns[1:].ravel(), columns[:, 1:].ravel()])]
        self._columns += [columns.ravel()] * len(_RANKS)

    def targets(self, tiles: Array) -> list[Array]:
        """Return what each way fits: the slopes that most tiles have, and levels at some ranks."""
        smooth = blurred(np.log(np.where(tiles > 0, tiles, np.nan)))
        slopes = [mean_of_ranks(np.diff(smooth, axis=axis), 0.35, 0.65).ravel() for axis in (1, 2)]
        flat, found = tiles.reshape(len(tiles), -1), [np.hstack(slopes)]
        for low, high in _RANKS:
            # Each tile has a brightness of its own, and an empty one would add only noise.
            own = mean_of_ranks((flat / mean_of_ranks(flat, 0.1, 0.9).clip(1e-30)).T, low, high)
            is_lit = own > 0.1 * np.nanquantile(own.clip(0), 0.75)
            levels = mean_of_ranks(flat[is_lit] / own[is_lit, None], low, high)
            is_clear = (levels > 0).sum() > 0.9 * self._is_shown.sum()
            found.append(np.log(np.where((levels > 0) & is_clear, levels, np.nan)))
        return found

    def terms(self, targets: list[Array]) -> Array:
        """Return (way, degree, term), for the degrees 2 and 4."""
        found, is_low = np.zeros((len(targets), 2, len(TERMS))), np.sum(TERMS, axis=1) <= 2
        for way, rows, own in zip(found, self._rows, targets, strict=True):
            for terms, is_used in zip(way, (is_low, is_low | True), strict=True):
                columns = [*np.flatnonzero(is_used), *range(len(TERMS), rows.shape[1])]
                terms[is_used] = _robust_fit(rows[:, columns], own)[: is_used.sum()]
        return found

    def field(self, terms: Array) -> Array:
        """Return the logarithm at the places that the tiles show, less its mean."""
        logs = terms @ self._surfaces[:, self._is_shown]
        return logs - logs.mean(axis=-1, keepdims=True)

    def _scatter(self, without_one: Iterable[list[Array]]) -> Array:
        terms = np.array([*map(self.terms, without_one)])
        return (terms - terms.mean(axis=0)) * np.sqrt(1 - 1 / len(terms))

    def errors(self, found: Estimate) -> Array:
        """Return the standard error of the field at each place."""
        tiles, places, unknown = (np.linalg.norm(self.field(own), axis=0) for own in found[1:])
        return np.hypot(np.maximum(tiles, places), unknown)

    def is_stronger(self, one: Estimate, other: Estimate) -> bool:
        """Return whether it clearly shows more of the other's shading.

        Light that the optics did not shade, or a wrong dark level, flattens only the dim parts.
        """
        field = self.field(other.terms)
        excess, *rows = (
            self.field(a - b) @ field / (field @ field + 1e-30)
            for a, b in zip(one, other, strict=True)
        )
        tiles, places, unknown = map(np.linalg.norm, rows)
        error = np.hypot(max(tiles, places), unknown)
        return bool((excess - _SURELY * error) * abs(field).max() > MOST_DIFFERENCE)

    def estimates(self, tiles: Array, others: Iterable[Array]) -> list[Estimate]:
        """Return that of each way which has one.

        The `others` are the tiles as they might have been, within what is not known of them.
        """
        terms = self.terms(targets := self.targets(tiles))
        groups = np.array_split(np.arange(len(tiles)), _GROUPS)
        pairs = [*zip(self._columns, targets, strict=True)]
        every = Estimate(
            terms,
            self._scatter(self.targets(np.delete(tiles, own, 0)) for own in groups),
            self._scatter(
                [np.where(columns % _GROUPS == n, np.nan, own) for columns, own in pairs]
                for n in range(_GROUPS)
            ),
            np.array([self.terms(self.targets(own)) - terms for own in others]),
        )
        found = []
        for way in range(len(terms)):
            low, high = (Estimate(*(own[..., way, n, :] for own in every)) for n in (0, 1))
            # The higher terms are left out unless the tiles show them.
            excess = np.mean(self.field(high.terms - low.terms) ** 2)
            found.append(high if excess > _HIGHER * np.mean(self.errors(high) ** 2) else low)
        return [own for own in found if all(np.isfinite(part).all() for part in own)]


def rounder(found: Estimate, shape: tuple[int, ...]) -> Estimate:
    """A vignette is nearly round, so it is taken for oval only as far as the tiles show that."""
    down, across = np.square(shape) / np.hypot(*np.square(shape))
    for terms in ({(1, 1): 1}, {(2, 0): across, (0, 2): -down}):
        oval = np.array([terms.get(own, 0) for own in TERMS])
        tiles, places, unknown = (np.sum((own @ oval) ** 2) for own in found[1:])
        variance = max(tiles, places) + unknown
        expected = max(_OVAL**2, (found.terms @ oval) ** 2 / 2 - variance)
        lost = variance / (variance + expected)
        found = Estimate(*(own - lost * np.multiply.outer(own @ oval, oval) for own in found))
    return found
