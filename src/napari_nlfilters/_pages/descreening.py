"""Taking the dot screens out of a halftone picture, and leaving the rest of the page alone."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import fft, ndimage

from .._engine import Doubt, PageResult, blurred, filtered, white_deviation
from .._kernels import Array, Plane, assign, even_pieces, portable as kernels
from .comparing import doubts_on
from .dots import Dots
from .levels import cell_means, colors_of, interpolated, sparse
from .pictures import find_pictures
from .screens import Screen, find_screens

#: A large page is done in parts of at most this side, each with a margin of so many dots.
_PART, _MARGIN_DOTS = 1024, 16
#: The cutoff of the tone in each round of fitting, as a share of the screen's frequency.
_TONE_CUTOFFS = 0.45, 0.55, 0.6
#: A screen cannot show detail that is finer than this many times its frequency.
_FINEST = 1.3
#: In cycles per pixel: the width of the notches that take what the model has missed.
_NOTCH = 0.012
#: This share of the dots' amplitude is left as noise.
_LEFT_OF_DOTS = 0.09
#: A place is screened if the lattices' waves have this share of the power of its detail.
_SCREENED = 0.15
#: Gaps of up to so many dots lie within one picture.
_BRIDGED_DOTS = 25
_NO_SCREEN = "Descreen leaves a page as it is, because it finds no dot screen there."
_GONE = "Descreen removes marks that may be print. If they are, leave this step out for the page."


class _Spectrum:
    """Filters over a part, whose border is continued as in a mirror."""

    def __init__(self, shape: tuple[int, ...], margin: int) -> None:
        sides = [fft.next_fast_len(length + 2 * margin, True) for length in shape]
        self._pads = [(margin, side - n - margin) for side, n in zip(sides, shape, strict=True)]
        self._inner = tuple(slice(margin, margin + length) for length in shape)
        self._sides = sides
        self.down = fft.fftfreq(sides[0]).astype(np.float32)[:, None]
        self.across = fft.rfftfreq(sides[1]).astype(np.float32)
        self.radii = np.hypot(self.down, self.across)

    def low_pass(self, cutoff: float, order: int) -> Array:
        return 1 / (1 + (self.radii / np.float32(cutoff)) ** order)

    def notches(self, screens: list[Screen]) -> Array:
        gain, orders = np.ones(self.radii.shape, np.float32), np.argwhere(np.ones((5, 5))) - 2

        def bell(rates: Array, place: float) -> Array:
            return np.exp(
                -0.5 * (((rates - place + 0.5) % 1 - 0.5) / _NOTCH) ** 2, dtype=np.float32
            )

        for screen in screens:
            for y, x in screen.harmonics(orders):
                if np.hypot(y, x) > max(0.6 * screen.frequency, 4 * _NOTCH):
                    gain *= 1 - bell(self.down, y) * bell(self.across, x)
        return gain

    def filtered(self, values: Array, gain: Array) -> Array:
        spectrum = fft.rfft2(np.pad(values, self._pads, "symmetric")) * gain
        return fft.irfft2(spectrum, self._sides)[self._inner]


def _screened(strengths: list[Array], detail: Array, side: int) -> Array:
    """Return for each cell whether the lattices' waves make up much of the detail there."""
    power = ndimage.gaussian_filter(cell_means(detail**2, side), 2)
    return ndimage.binary_opening(
        sum(own**2 for own in strengths) > _SCREENED * power, iterations=2
    )


def _as_pictures(cells: Array) -> Array:
    """Join the screened cells over the places where a picture is busy, or pure paper or ink."""
    joined = ndimage.grey_closing(np.pad(cells, _BRIDGED_DOTS, "edge"), _BRIDGED_DOTS)
    inner = np.s_[_BRIDGED_DOTS:-_BRIDGED_DOTS]
    return ndimage.maximum_filter(joined[inner, inner], 5)


class _Channel:
    """One color of a part of the page."""

    def __init__(self, scan: Array, screens: list[Screen], spectrum: _Spectrum, side: int) -> None:
        self._scan, self._screens, self._spectrum = scan, screens, spectrum
        self._frequency = min(screen.frequency for screen in screens)
        self._tone = spectrum.filtered(scan, spectrum.low_pass(0.45 * self._frequency, 8))
        detail = scan - self._tone
        self._models = [Dots(screen, detail, side) for screen in screens]
        self.screened = _screened([model.strength for model in self._models], detail, side)

    def without_dots(self, weights: Array, notches: Array) -> Array:
        spectrum, tone, rest = self._spectrum, self._tone, self._scan
        patterns = [np.zeros_like(rest) for _ in self._models]
        for cutoff in _TONE_CUTOFFS:
            if rest is not self._scan:
                tone = spectrum.filtered(rest, spectrum.low_pass(cutoff * self._frequency, 8))
            for number, model in enumerate(self._models):
                own = rest + patterns[number]
                patterns[number] = model.pattern(own - tone, tone, weights)
                rest = own - patterns[number]
        smooth = spectrum.filtered(rest, spectrum.low_pass(_FINEST * self._frequency, 4) * notches)
        leftover = _LEFT_OF_DOTS * np.hypot.reduce([screen.amplitude for screen in self._screens])
        noise = float(np.hypot(0.7 * white_deviation([rest]), leftover))
        return filtered(smooth, kernels.threshold_blocks, 7, sigma=noise, threshold=2.7)


def _descreened(part: Array, screens: list[list[Screen]]) -> Array | None:
    """Return a (y, x, color) part without its dots, or None if it has none."""
    every = [screen for own in screens for screen in own]
    period = 1 / min(screen.frequency for screen in every)
    side, (height, width) = max(round(period), 3), part.shape[:2]
    spectrum = _Spectrum((height, width), round(3 * period))
    channels = {
        number: _Channel(part[..., number], own, spectrum, side)
        for number, own in enumerate(screens)
        if own
    }
    cells = _as_pictures(np.any([channel.screened for channel in channels.values()], axis=0))
    if not cells.any():
        return None
    weights = interpolated(cells.astype(np.float32), side, width)(slice(0, height))
    result = part.copy()
    for number, channel in channels.items():
        smooth = channel.without_dots(weights, spectrum.notches(screens[number]))
        result[..., number] += weights * (smooth - part[..., number])
    return result


def screens_of(colors: Array) -> list[list[Screen]]:
    """Return the screens of each color, with amplitudes as shares of the page's span."""
    low, high = np.percentile(sparse(colors).astype(float), (0.1, 99.9))
    return [find_screens(colors[..., n], low, high - low) for n in range(colors.shape[2])]


def has_screen(plane: Plane) -> bool:
    return any(screens_of(colors_of(plane)))


def descreen(plane: Plane) -> PageResult:
    colors = colors_of(plane)
    if colors.dtype == bool:
        return PageResult(colors)
    if not any(screens := screens_of(colors)):
        # In a book, most pages have no picture, and need no look.
        return PageResult(colors, [Doubt(_NO_SCREEN, is_warning=bool(find_pictures(colors)))])
    low, high = np.percentile(sparse(colors).astype(float), (0.1, 99.9))
    margin = round(_MARGIN_DOTS / min(screen.frequency for own in screens for screen in own))
    result, (least, greatest) = colors.copy(), plane.ends()

    def clean(box: tuple[tuple[int, int], ...]) -> None:
        wider = tuple(slice(max(start - margin, 0), stop + margin) for start, stop in box)
        inner = tuple(
            slice(a - own.start, b - own.start) for (a, b), own in zip(box, wider, strict=True)
        )
        given = ((colors[wider] - low) / (high - low)).astype(np.float32)
        if (part := _descreened(given, screens)) is not None:
            change = (part[inner] - given[inner]).astype(float) * (high - low)
            assign(result[wider][inner], (colors[wider][inner] + change).clip(least, greatest))

    plane.each(clean, [*itertools.product(*(even_pieces(0, n, _PART) for n in colors.shape[:2]))])
    # The dots are marks too, and are meant to go.
    sigma = margin / _MARGIN_DOTS * 0.6
    calm = [blurred(own.astype(np.float32), sigma) for own in np.moveaxis(colors, 2, 0)[:2]]
    return PageResult(result, doubts_on(np.stack(calm, axis=2), result, _GONE))
