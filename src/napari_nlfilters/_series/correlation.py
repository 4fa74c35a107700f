"""Finding how far one picture lies from another, from their spectra."""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .._kernels import Array

#: The band-pass keeps what lies between two Gaussian blurs whose widths differ by this factor.
_BAND_RATIO = 4
#: Above this many cycles for each width of the finer blur, the band-pass leaves nothing.
_CUTOFF = 0.36
_NEWTON_STEPS = 3
#: A jump by more than this share of the frame needs a peak that is so many times the next highest.
_CLOSE, _CLEAR = 0.08, 1.6
#: A smaller move needs a smaller lead, or else this correlation coefficient.
_AHEAD, _ALIKE = 1.15, 0.4
#: Pictures with nothing in common reach a score of about 4.5 by chance. A grating has a low score
#: even with itself, so a coefficient as high as the second figure will also do.
_LEAST_SCORE, _SAME = 5.5, 0.85
#: A nearer peak with this share of the highest one's height is taken instead.
_AS_HIGH = 0.85


class Correlation(NamedTuple):
    shift: Array
    #: The height of the correlation's peak, in standard deviations of the correlation.
    score: float
    #: Whether the two pictures surely show the same thing.
    is_sure: bool


class Band:
    """The spatial frequencies of a band-pass. Only those are kept of a picture's spectrum."""

    def __init__(self, shape: tuple[int, ...], width: float) -> None:
        self.shape, self.width = shape, width
        halves = [max(int(_CUTOFF / width * length), 4) for length in shape]
        #: The correlation is computed on a coarser grid, of this shape.
        self._grid = [
            min(fft.next_fast_len(2 * h, True), n) for h, n in zip(halves, shape, strict=True)
        ]
        cycles = [np.rint(fft.fftfreq(side) * side).astype(int) for side in self._grid[:-1]]
        cycles.append(np.arange(self._grid[-1] // 2 + 1))
        self._places = np.ix_(*cycles)
        self._angles = [2 * np.pi * own / length for own, length in zip(cycles, shape, strict=True)]
        squares = reduce(np.add.outer, [own**2 for own in self._angles]) * width**2 / 2
        self._gain = (np.exp(-squares) - np.exp(-squares * _BAND_RATIO**2)).astype(np.float32)
        # Half of the spectrum stands for all of it, but its first column has no twin.
        self._twins = np.where(cycles[-1] == 0, 1, 2).astype(np.float32)

    def picture(self, spectrum: Array) -> Array:
        """Return the band of a real FFT as a picture on the coarser grid."""
        return fft.irfftn(spectrum[self._places] * self._gain, self._grid)

    def on_grid(self, values: Array) -> Array:
        pairs = zip(self._grid, self.shape, strict=True)
        return values[np.ix_(*(np.arange(count) * length // count for count, length in pairs))]

    def of(self, picture: Array) -> Array:
        """Return its spectrum, scaled so that a bright frame counts as any other."""
        band = fft.rfftn(picture) * (self._gain > 0.01)
        norm = float(np.linalg.norm(band))
        return band / np.float32(norm) if 0 < norm < np.inf else np.zeros_like(band)

    def slope_power(self, power: Array) -> float:
        """Return how much of a power spectrum the slopes of the band's pictures have."""
        squares = reduce(np.add.outer, [own**2 for own in self._angles])
        return float((power[self._places] * self._gain**2 * squares).sum())

    @property
    def derivatives(self) -> list[Array]:
        """The factors that turn a picture's spectrum into that of its slope along each axis."""
        return [(1j * own).astype(np.complex64) for own in np.ix_(*self._angles)]

    def moved_back(self, band: Array, shift: Array) -> Array:
        for axis, (angles, by) in enumerate(zip(self._angles, shift, strict=True)):
            turn = np.exp(1j * angles * by).astype(np.complex64)
            band = band * turn.reshape(-1, *[1] * (band.ndim - 1 - axis))
        return band

    def _derivatives(self, cross: Array, shift: Array) -> Array:
        """Return the correlation's derivatives at a shift, of the orders 0 to 2 along each axis."""
        for axis in reversed(range(cross.ndim)):
            angles = self._angles[axis]
            waves = np.exp(1j * angles * shift[axis]) * (1j * angles) ** np.arange(3)[:, None]
            waves = waves * self._twins if axis == cross.ndim - 1 else waves
            cross = np.tensordot(waves.astype(np.complex64), cross, (1, -1))
        return cross.real.astype(float)

    def _climbed(self, cross: Array, shift: Array) -> tuple[Array, float]:
        """Return the nearest peak of the correlation, and its height."""
        units, height = np.eye(cross.ndim, dtype=int), 0.0
        for _ in range(_NEWTON_STEPS):
            table = self._derivatives(cross, shift)
            height = table.flat[0]
            slope = np.array([table[*unit] for unit in units])
            bends, directions = np.linalg.eigh([[table[*(a + b)] for a in units] for b in units])
            if bends[0] >= 0:
                break
            # Along a direction in which the picture does not change, the shift stays as it is.
            steps = np.divide(
                directions.T @ slope, -bends, np.zeros(len(bends)), where=bends < 1e-3 * bends[0]
            )
            shift = shift + (step := np.clip(directions @ steps, -self.width, self.width))
            if np.abs(step).max() < 0.02 * self.width:
                break
        return shift, height

    def _distances(self, shift: Array) -> list[Array]:
        """Return how far each place of the correlation lies from a shift, which is periodic."""
        return [
            (np.arange(count) * side / count - own + side / 2) % side - side / 2
            for count, side, own in zip(self._grid, self.shape, shift, strict=True)
        ]

    def _best_peak(self, cross: Array, near: Array) -> tuple[Array, float, float]:
        """Return its place, its height, and how many times as high as any other it is."""
        surface, distances = fft.irfftn(cross, self._grid), self._distances(near)

        def climbed(place: Any) -> tuple[Array, float]:
            return self._climbed(
                cross, near + [own[n] for own, n in zip(distances, place, strict=True)]
            )

        shift, height = climbed(np.unravel_index(surface.argmax(), surface.shape))
        others, top = surface.copy(), float(surface.max())
        others[
            np.ix_(*(abs(own) <= _BAND_RATIO * self.width for own in self._distances(shift)))
        ] = 0
        lead = top / max(float(others.max()), 1e-30)
        if lead <= _CLEAR:
            # A regular pattern has many peaks of one height, and then the nearest is the right one.
            places = np.argwhere(surface >= top / 2)
            far = sum(own[n] ** 2 for own, n in zip(distances, places.T, strict=True))
            nearest = climbed(places[np.argmin(far)])
            shift, height = nearest if nearest[1] > _AS_HIGH * height else (shift, height)
        return shift, height, lead

    def match(
        self, band: Array, template: Array, near: Array, searches: bool = True
    ) -> Correlation:
        """Return how far a picture lies from the template.

        Without `searches`, only the peak next to the shift `near` is found.
        """
        cross = band * template.conj()
        deviation = np.sqrt(2) * float(np.linalg.norm(cross))
        if not deviation:
            return Correlation(near, 0.0, False)
        shift, height, lead = (
            self._best_peak(cross, near) if searches else (*self._climbed(cross, near), np.inf)
        )
        # Unrelated pictures of a few spots each have many peaks, where two spots happen to meet.
        is_jump = (
            np.abs(shift - near) > np.maximum(_CLOSE * np.array(self.shape), 2 * self.width)
        ).any()
        likeness = height / (2 * float(np.linalg.norm(band) * np.linalg.norm(template)))
        is_single = lead > _CLEAR or (not is_jump and (lead > _AHEAD or likeness > _ALIKE))
        score = height / deviation
        return Correlation(
            shift, score * is_single, is_single and (score >= _LEAST_SCORE or likeness > _SAME)
        )
