"""Slow, obvious versions of the filters, written from their definitions one pixel at a time.

Integers are exact fractions here, so that rounding is tested to the last level.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import fft, interpolate, ndimage

NUMPY_MODES = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect", "wrap": "wrap"}


def footprint_steps(footprint, radii):
    """The steps from the centre to each member, in row order."""
    if not isinstance(footprint, str):
        centre = np.array(np.shape(footprint)) // 2
        return [tuple(step) for step in (np.argwhere(footprint) - centre).tolist()]

    def inside(step):
        distance = sum(Fraction(s * s, r * r) for s, r in zip(step, radii, strict=True) if r)
        return {
            "square": True,
            "disk": distance <= 1,
            "imagej": distance <= 1 + Fraction(1, max(*radii, 1) ** 2),
            "cross": np.count_nonzero(step) <= 1,
        }[footprint]

    return [step for step in itertools.product(*(range(-r, r + 1) for r in radii)) if inside(step)]


class Extended:
    """An image that can be read beyond its border; a missing sample is None."""

    def __init__(self, image, mode, cval, margin):
        exact = Fraction if image.dtype.kind != "f" else float
        values = [None if v != v else exact(v) for v in image.ravel().tolist()]
        numbers = np.arange(image.size).reshape(image.shape)
        if mode in NUMPY_MODES:
            numbers = np.pad(numbers, margin, NUMPY_MODES[mode])
        else:
            numbers = np.pad(numbers, margin, constant_values=image.size)
            values.append(exact(cval) if mode == "constant" else None)
        self.values, self.margin = np.array(values, object)[numbers], margin

    def at(self, place, step):
        return self.values[tuple(p + s + self.margin for p, s in zip(place, step, strict=True))]


class Pixel:
    def __init__(self, image, place, steps):
        self.image, self.place, self.steps, self.size = image, place, steps, len(steps)
        self.centre = image.at(place, [0] * len(place))
        self.members = {s: v for s in steps if (v := image.at(place, s)) is not None}
        self.sorted = sorted(self.members.values())

    def using(self, steps):
        return Pixel(self.image, self.place, steps)

    def moved(self, step):
        return Pixel(self.image, tuple(np.add(self.place, step)), self.steps)

    def shrunk(self, count):
        return count * len(self.sorted) // self.size


def apply(function, image, steps, mode="nearest", cval=0, margin=None, **parameters):
    """Unrounded results, as an array of objects. All axes of the image are filtered."""
    result = np.empty(image.shape, object)
    if image.size:
        extended = Extended(image, mode, cval, margin or 2 * int(np.abs(steps).max()) + 1)
    for place in np.ndindex(image.shape):
        pixel = Pixel(extended, place, steps)
        stays = not pixel.sorted or (pixel.centre is None and function is not fill_missing)
        value = pixel.centre if stays else function(pixel, **parameters)
        result[place] = math.nan if value is None else value
    return result


def stored(values, dtype):
    """Rounded half up and clipped."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return np.array(values, float).astype(dtype)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    flat = [min(max(math.floor(Fraction(v) + Fraction(1, 2)), low), high) for v in values.ravel()]
    return np.array(flat, dtype).reshape(values.shape)


def average(values, weights=None):
    weights = weights or [1] * len(values)
    return sum(v * w for v, w in zip(values, weights, strict=True)) / sum(weights)


def spread_of(values):
    return average([(value - average(values)) ** 2 for value in values])


def median(p):
    low, high = p.sorted[(len(p.sorted) - 1) // 2], p.sorted[len(p.sorted) // 2]
    return low if low == high else low / 2 + high / 2


def rank_filter(p, rank):
    return p.sorted[p.shrunk(rank % p.size)]


def percentile(p, percent):
    return p.sorted[min(int(len(p.sorted) * percent / 100), len(p.sorted) - 1)]


def minimum(p):
    return p.sorted[0]


def maximum(p):
    return p.sorted[-1]


def mean(p):
    return average(p.sorted)


def variance(p):
    return spread_of(p.sorted)


def majority(p):
    return max(p.sorted, key=lambda value: (p.sorted.count(value), value == p.centre, -value))


def _weight_at(weights, step):
    return Fraction(
        np.asarray(weights)[tuple(np.add(step, np.array(np.shape(weights)) // 2))].item()
    )


def _weighted_median(p, weight):
    pairs = sorted((value, weight(step)) for step, value in p.members.items())
    half = sum(w for _, w in pairs) / 2
    running = itertools.accumulate(w for _, w in pairs)
    return next(v for (v, _), total in zip(pairs, running, strict=True) if total >= half - 1e-11)


def weighted_median(p, weights):
    return _weighted_median(p, lambda step: _weight_at(weights, step))


def distance_weighted_median(p, center_weight=1.5):
    return _weighted_median(p, lambda step: 1 / math.hypot(*step) if any(step) else center_weight)


def center_weighted_median(p, center_weight):
    return _weighted_median(p, lambda step: 1 if any(step) else center_weight)


def hybrid_median(p):
    spanned = np.any(p.steps, axis=0)
    cross = [step for step in p.steps if np.count_nonzero(step) <= 1]
    diagonals = [step for step in p.steps if len(set(np.abs(step)[spanned])) <= 1]
    return sorted([median(p.using(cross)), median(p.using(diagonals)), p.centre])[1]


def maximum_likelihood(p):
    def cost(step):
        return sum((value - p.members[step]) ** 2 for value in p.moved(step).sorted)

    return p.members[min(p.members, key=cost)]


def clean_scan(p, threshold, value_range):
    return value_range[rank_filter(p, p.size // 2) > threshold]


def trimmed_mean(p, low, high):
    return average(p.sorted[p.shrunk(low) : len(p.sorted) - p.shrunk(high)])


def alpha_trimmed_mean(p, alpha):
    cut = math.floor(Fraction(str(alpha)) * len(p.sorted))
    return average(p.sorted[cut : len(p.sorted) - cut] or [median(p)])


def winsorized_mean(p, low, high):
    least, most = p.sorted[p.shrunk(low)], p.sorted[-1 - p.shrunk(high)]
    return average([min(max(value, least), most) for value in p.sorted])


def modified_trimmed_mean(p, tolerance):
    return average([v for v in p.sorted if abs(v - median(p)) <= tolerance] or [median(p)])


def sigma_filter(p, sigma):
    return average([v for v in p.sorted if abs(v - p.centre) <= 2 * sigma] or [p.centre])


def k_nearest_mean(p, k):
    return average(sorted(p.sorted, key=lambda v: (abs(v - p.centre), v))[: max(p.shrunk(k), 1)])


def symmetric_nearest_mean(p):
    chosen = []
    for step in p.steps[: p.size // 2]:
        pair = [p.members[s] for s in (step, tuple(-x for x in step)) if s in p.members]
        if pair:
            nearest = min(abs(value - p.centre) for value in pair)
            chosen.append(average([value for value in pair if abs(value - p.centre) == nearest]))
    return average(chosen or [p.centre])


def hybrid_mean_median(p, variance_threshold):
    return median(p) if spread_of(p.sorted) >= variance_threshold else mean(p)


def hybrid_mean_distance_weighted_median(p, variance_threshold):
    return distance_weighted_median(p) if spread_of(p.sorted) >= variance_threshold else mean(p)


def contraharmonic_mean(p, order):
    try:
        return average(p.sorted, [float(value) ** order for value in p.sorted])
    except ZeroDivisionError:
        return 0


def adaptive_median(p, footprint):
    limits = np.abs(p.steps).max(axis=0).tolist()
    for radius in range(1, max(limits) + 1):
        window = p.using(footprint_steps(footprint, [min(radius, limit) for limit in limits]))
        if minimum(window) < median(window) < maximum(window):
            return p.centre if minimum(window) < p.centre < maximum(window) else median(window)
    return median(p)


def improved_median(p, value_range):
    black, white = value_range
    low, high = minimum(p), maximum(p)
    if black < low < p.centre < high < white:
        return p.centre
    if low < median(p) < high and black < median(p) < white:
        return median(p)
    gap = max(itertools.pairwise(p.sorted), key=lambda pair: pair[1] - pair[0], default=[low])
    return min(gap, key=lambda value: abs(value - (black + white) / 2))


def remove_outliers(p, threshold, which):
    excess = p.centre - median(p)
    size = {"both": abs(excess), "bright": excess, "dark": -excess}[which]
    return median(p) if size > threshold else p.centre


def switching_median(p, threshold, tolerance):
    lower, upper = (len(p.sorted) - 1) // 2, len(p.sorted) // 2
    bands = [(p.sorted[lower - lower * k // 4], p.sorted[upper + lower * k // 4]) for k in range(4)]
    allowance = tolerance * (bands[2][1] - bands[2][0]) / 2
    for (low, high), share in zip(bands, (1, 5 / 8, 1 / 4, 1 / 8), strict=True):
        if max(low - p.centre, p.centre - high) > allowance + share * threshold:
            return median(p)
    return p.centre


def fill_missing(p):
    return median(p) if p.centre is None else p.centre


def bilateral(p, sigma_spatial, sigma_range):
    weights = [
        math.exp(-((math.hypot(*s) / sigma_spatial) ** 2 + ((v - p.centre) / sigma_range) ** 2) / 2)
        for s, v in p.members.items()
    ]
    return average(list(p.members.values()), weights)


def non_local_means(p, patch_radius, strength):
    own = p.using(footprint_steps("square", [patch_radius] * len(p.place)))

    def weight(step):
        other = own.moved(step).members
        distance = average([float(v - other[s]) ** 2 for s, v in own.members.items() if s in other])
        return math.exp(-max(distance - 2 * strength**2, 0) / (0.8 * strength) ** 2)

    return average(list(p.members.values()), [weight(step) for step in p.members])


def wiener(p, noise_variance):
    spread = spread_of(p.sorted)
    kept = 1 - noise_variance / spread if spread > noise_variance else 0
    return mean(p) + kept * (p.centre - mean(p))


def weighted_mean(p, weights):
    return average(list(p.members.values()), [_weight_at(weights, step) for step in p.members])


def gaussian(p, sigma):
    weights = [math.exp(-((math.hypot(*step) / sigma) ** 2) / 2) for step in p.members]
    return average(list(p.members.values()), weights)


def diffusion(image, iterations, kappa, step, conductance, spacing):
    values = image.astype(float)
    sides = np.divide(spacing, min(spacing))
    for _ in range(iterations):
        change = np.zeros(values.shape)
        for axis, side in enumerate(sides):
            difference = np.nan_to_num(np.diff(values, axis=axis))
            slope = (difference / side / kappa) ** 2
            flux = difference * (
                np.exp(-slope) if conductance == "exponential" else 1 / (1 + slope)
            )
            change += np.diff(flux, axis=axis, prepend=0, append=0) / side**2
        values = values + step * change
    return values


def dct_denoise(image, sigma, size, wiener, correlation, mode):
    margin, basis = 2 * size, fft.dct(np.eye(size), axis=0, norm="ortho")
    fill = {"constant_values": np.nan} if mode == "ignore" else {"mode": NUMPY_MODES[mode]}
    padded, neighbours = (
        np.pad(image.astype(float), margin, **fill),
        np.eye(size, k=1) + np.eye(size, k=-1),
    )
    spectra = [np.diag(basis @ (np.eye(size) + c * neighbours) @ basis.T) for c in correlation]
    variances, pilot = sigma**2 * math.prod(np.ix_(*spectra)), None
    for _ in range(1 + wiener):
        totals, weights = np.zeros(padded.shape), np.zeros(padded.shape)
        for corner in np.ndindex(*np.subtract(padded.shape, size - 1)):
            block = tuple(slice(start, start + size) for start in corner)
            if np.isnan(padded[block]).any():
                continue
            spectrum = fft.dctn(padded[block], norm="ortho")
            guide = spectrum**2 if pilot is None else fft.dctn(pilot[block], norm="ortho") ** 2
            gain = (
                1.0 * (guide > 2.7**2 * variances) if pilot is None else guide / (guide + variances)
            )
            gain.flat[0] = 1
            totals[block] += fft.idctn(gain * spectrum, norm="ortho") / (gain**2).sum()
            weights[block] += 1 / (gain**2).sum()
        pilot = np.where(weights > 0, totals / np.maximum(weights, 1e-9), padded)
    return pilot[(slice(margin, -margin),) * image.ndim]


def rolling_ball(image, radius):
    """A dark background, as ImageJ's documentation and source describe it."""
    size = sum(radius > limit for limit in (10, 30, 100))
    factor, small = 2**size, max(radius / 2**size, 1)
    half = math.floor(small - int((24, 24, 32, 40)[size] * small) // 100 + 0.5)
    steps = np.indices([2 * half + 1] * image.ndim) - half
    ball = np.sqrt(np.maximum(small**2 - (steps**2).sum(axis=0), 0))
    values = ndimage.uniform_filter(image, 3, mode="nearest")
    for axis, length in enumerate(image.shape):
        values = np.minimum.reduceat(values, range(0, length, factor), axis)
    values = np.pad(values, half, constant_values=np.inf)
    centres = ndimage.grey_erosion(values, structure=ball, mode="nearest")
    values = ndimage.grey_dilation(centres, structure=ball)[(slice(half, -half),) * image.ndim]
    for axis, length in enumerate(image.shape):
        middles = (np.arange(values.shape[axis]) + 0.5) * factor - 0.5
        degree = min(len(middles) - 1, 1)
        values = interpolate.make_interp_spline(middles, values, degree, axis=axis)(range(length))
    return values
