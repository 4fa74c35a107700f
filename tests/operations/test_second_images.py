"""The operations that take a second image, and the two that are made of Gaussians."""

import logging
import math
from fractions import Fraction

import dask.array as da
import numpy as np
import pytest
from images import DTYPES, MODES, assert_close, assert_same, random_image, scene
from scipy import ndimage
from skimage import filters

import napari_nlfilters as nl
from napari_nlfilters._engine import Pending

HOW = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "minimum": min,
    "maximum": max,
    "mean": lambda a, b: Fraction(a + b, 2),
    "difference": lambda a, b: abs(a - b),
}


@pytest.mark.parametrize("dtype", [name for name in DTYPES if "float" not in name])
@pytest.mark.parametrize("other_type", ["uint8", "int16", "uint64", "int64"])
def test_integers_combine_exactly_and_never_wrap(dtype, other_type, backend):
    image = random_image((6, 37), dtype, texture="clipped")
    other = random_image((6, 37), other_type, 1) >> np.arange(37, dtype="u1") % 8
    low, high = (0, 1) if dtype == "bool" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    pairs = list(zip(map(int, image.ravel()), map(int, other.ravel()), strict=True))
    for how, function in HOW.items():
        exact = [min(max(math.floor(function(*p) + Fraction(1, 2)), low), high) for p in pairs]
        expected = np.array(exact, dtype).reshape(image.shape)
        assert_same(nl.combine(image, other, how, backend=backend), expected)


def test_floats_numbers_and_division(backend):
    image, other = np.array([[6, 9, 200, 7]], "uint8"), np.array([0, 2, 0.5, np.nan])
    assert_same(
        nl.combine(image, other, "divide", backend=backend),
        np.array([[np.nan, 4.5, 400, np.nan]], "float32"),
    )
    assert nl.combine(image, other, "multiply", backend=backend).tolist() == [[0, 18, 100, 7]]
    assert nl.combine(image, 2.5, backend=backend).tolist() == [[4, 7, 198, 5]]
    assert nl.combine(np.array([2**63 + 1], "u8"), 2, backend=backend).tolist() == [2**63 - 1]


@pytest.mark.parametrize(
    ("shape", "channel_axis", "other_shape", "spread"),
    [
        ((4, 2, 9, 11), 1, (9, 11), np.s_[...]),
        ((4, 2, 9, 11), 1, (2, 9, 11), np.s_[...]),
        ((4, 2, 9, 11), 1, (4, 9, 11), np.s_[:, None]),
        ((2, 4, 9, 11), 0, (2, 9, 11), np.s_[:, None]),
        ((4, 9, 11), None, (4, 1, 1), np.s_[...]),
        ((32, 33, 3), "auto", (32, 33), np.s_[..., None]),
    ],
)
def test_a_second_image_is_repeated_along_the_axes_that_it_lacks(
    shape, channel_axis, other_shape, spread
):
    image, other = random_image(shape, "float32"), random_image(other_shape, "float32", 1)
    for given in (other, da.from_array(other, 3), other.astype(">f4")):
        assert_same(nl.combine(image, given, channel_axis=channel_axis), image - other[spread])
    lazy = nl.combine(da.from_array(image, 5), other, channel_axis=channel_axis)
    assert_same(lazy.compute(), image - other[spread])


def test_axes_are_matched_by_name_and_alpha_stays():
    import xarray

    image = xarray.DataArray(random_image((3, 3, 5, 6), "float32"), dims=("time", "c", "y", "x"))
    other = xarray.DataArray(random_image((6, 3), "float32", 1), dims=("X", "t"))
    assert_same(nl.combine(image, other).values, image.values - other.values.T[:, None, None])
    rgba = random_image((32, 33, 4), "uint8")
    for second in (rgba, rgba[..., :3]):
        result = nl.combine(rgba, second)
        assert not result[..., :3].any()
        assert_same(result[..., 3], rgba[..., 3])


def test_a_misfit_names_both_shapes():
    with pytest.raises(ValueError, match=r"dark has the shape \(8, 9\).*image .*\(3, 9, 8\)"):
        nl.correct_flat_field(np.ones((3, 9, 8)), dark=np.ones((8, 9)))
    with pytest.raises(TypeError, match="needs a second image or a number; give it as other"):
        nl.combine(np.ones(3))
    with pytest.raises(ValueError, match="not swapped"):
        nl.correct_flat_field(np.ones(3), flat=np.ones(3), dark=np.full(3, 9))


def corrected(image, flat, dark):
    signal = flat - np.asarray(dark, float)
    return (image - np.asarray(dark, float)) / (signal / signal.mean((-2, -1), keepdims=True))


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32"])
def test_flat_field_follows_its_formula_for_each_channel(dtype, backend, rng):
    image = rng.integers(0, 200, (3, 2, 20, 37)).astype(dtype)
    flats = rng.integers(60, 120, (5, 2, 20, 37), "u2") * np.array([1, 9], "u2")[:, None, None]
    darks = rng.integers(5, 15, (4, 20, 37), "u2")
    options = {"channel_axis": 1, "backend": backend}
    for flat, dark in ((flats[0], darks[0]), (flats[0], 7.5), (flats, darks)):
        result = nl.correct_flat_field(image, flat, dark, **options)
        means = (flats.mean(0), darks.mean(0)) if flat is flats else (flat, dark)
        assert result.dtype == dtype
        assert_close(result, corrected(image, *means), 1e-12)
    shading = flats[0] / 100
    assert_close(
        nl.correct_flat_field(image, None, 3, shading, **options), (image - 3.0) / shading, 1e-12
    )
    assert_same(nl.correct_flat_field(image, dark=darks[0], **options), nl.combine(image, darks[0]))


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_dead_pixels_give_no_infinities(dtype, backend):
    flat = np.array([[10, 5, np.nan, np.inf, 10.01, 1000, 1000, 1000]])
    dark = np.array([[10, 10, 10, 10, 10, 10, np.nan, 10]])
    result = nl.correct_flat_field(np.full((1, 8), 110, dtype), flat, dark, backend=backend)
    assert np.isfinite(result).all()
    assert result[0, :4].tolist() == [100] * 4
    assert result[0, 5] == result[0, 6]


def test_frames_that_may_be_channels_are_warned_of(caplog):
    image, flat = np.ones((2, 8, 9)), np.ones((2, 8, 9))
    with caplog.at_level(logging.WARNING):
        nl.correct_flat_field(image, flat, channel_axis=0)
        assert not caplog.text
        nl.correct_flat_field(image, flat)
    assert "If they are channels" in caplog.text


def guided(image, guide, radius, sigma, mode):
    def mean(values):
        if mode == "ignore":
            return ndimage.generic_filter(
                values, np.nanmean, 2 * radius + 1, mode="constant", cval=np.nan
            )
        return ndimage.uniform_filter(values, 2 * radius + 1, mode=mode)

    image, guide = image.astype(float), guide.astype(float)
    variance = mean(guide * guide) - mean(guide) ** 2
    slope = (mean(guide * image) - mean(guide) * mean(image)) / (variance + sigma**2)
    return mean(slope) * guide + mean(mean(image) - slope * mean(guide))


@pytest.mark.parametrize("mode", [mode for mode in MODES if mode != "constant"])
@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_the_guided_filter_follows_its_paper(mode, dtype, backend):
    image, guide = ((3000 * scene((19, 37), seed=seed)[1]).astype(dtype) for seed in (0, 1))
    for given, radius in ((None, 2), (guide, 3)):
        result = nl.guided_filter(image, given, radius, 200, mode=mode, backend=backend)
        expected = guided(image, image if given is None else given, radius, 200, mode)
        assert_close(result, expected, 1e-6)


@pytest.mark.parametrize("mode", MODES)
def test_a_part_of_a_guided_image_equals_that_part_of_the_whole(mode):
    image, guide = scene((50, 70))[1], scene((50, 70), seed=1)[1]
    image[4, 5] = guide[30, 60] = np.nan
    whole = nl.guided_filter(image, guide, mode=mode, iterations=2)
    assert_same(np.isnan(whole), np.isnan(image))
    assert whole[30, 60] == image[30, 60]
    pending = nl.guided_filter(Pending(image), da.from_array(guide, 16), mode=mode, iterations=2)
    for part in (np.s_[0:9, 0:70], np.s_[19:20, 13:36], np.s_[49:50, 69:70]):
        assert_same(pending[part], whole[part])


def test_the_default_strength_is_in_the_guides_levels():
    clean, noisy = scene()
    guide = scene(noise=0.01, seed=1)[1]
    result = nl.guided_filter(noisy, guide)
    assert nl.mse(clean, result) < nl.mse(clean, noisy) / 10
    assert_close(nl.guided_filter(noisy, 1000 * guide), result, 1e-3)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("mode", ["nearest", "reflect", "wrap"])
def test_sharpening_and_the_difference_of_gaussians(dtype, mode, backend):
    image = (3000 * scene((23, 37))[1]).astype(dtype)
    real, options = image.astype(float), {"mode": mode, "backend": backend}
    sharpened = real + 2.5 * (real - ndimage.gaussian_filter(real, (1, 2), mode=mode))
    assert_close(nl.unsharp_mask(image, (1, 2), 2.5, **options), sharpened, 1e-6)
    for sigmas in ((1.5,), (0.7, 3)):
        result = nl.difference_of_gaussians(image, *sigmas, **options)
        assert result.dtype == "float32"
        expected = filters.difference_of_gaussians(real, *sigmas, mode=mode)
        assert_close(result, expected, 1e-6, least_size=3000)
