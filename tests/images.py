"""Test images, and the comparison of results."""

import numpy as np

DTYPES = "bool uint8 int8 uint16 int16 uint32 int32 uint64 int64 float16 float32 float64".split()
MODES = ("nearest", "reflect", "mirror", "wrap", "constant", "ignore")


def random_image(shape, dtype, seed=0, texture="wide", gaps=0.0):
    """`texture` is "wide" (all values), "clipped" (most at the ends), "ties" or "constant"."""
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "b":
        return rng.random(shape) < (0.5 if texture != "constant" else 1)
    if texture in ("ties", "constant"):
        image = (
            rng.integers(0, 6, shape) * 20 if texture == "ties" else np.full(shape, 77)
        ).astype(dtype)
    elif dtype.kind == "f":
        image = rng.normal(0, 100, shape).astype(dtype)
    else:
        image = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    if texture == "clipped":
        ends = (-500, 500) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        chance = rng.random(shape)
        image[chance < 0.15], image[chance > 0.35] = ends
    if dtype.kind == "f":
        image[rng.random(shape) < gaps] = np.nan
    return image


def scene(shape=(96, 112), noise=0.04, seed=0):
    """A clean picture between 0.2 and 0.8, and the same with Gaussian noise."""
    y, x = np.indices(shape) / np.array(shape)[:, None, None]
    clean = 0.25 + 0.1 * x + 0.4 * ((y - 0.5) ** 2 + (x - 0.4) ** 2 < 0.08)
    return clean, clean + np.random.default_rng(seed).normal(0, noise, shape)


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def assert_close(actual, exact, tolerance, least_size=1):
    """`actual` is a rounding of something within `tolerance` × the data's size of `exact`."""
    exact = np.array(exact, float)
    slack = tolerance * np.abs(exact[np.isfinite(exact)]).max(initial=least_size)
    if actual.dtype.kind == "f":
        np.testing.assert_allclose(actual, exact, rtol=np.finfo(actual.dtype).eps, atol=slack)
    else:
        low, high = (
            (0, 1)
            if actual.dtype == bool
            else (np.iinfo(actual.dtype).min, np.iinfo(actual.dtype).max)
        )
        np.testing.assert_allclose(
            actual.astype(float), exact.clip(low, high), rtol=0, atol=0.5 + slack
        )
