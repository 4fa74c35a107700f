"""Openings, top-hats, backgrounds and total variation, against their definitions and SciPy."""

import dask.array as da
import numpy as np
import pytest
import reference
from images import DTYPES, MODES, assert_close, assert_same, random_image, scene
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

import napari_nlfilters as nl

LOPSIDED = np.array([[1, 1, 0, 1], [0, 1, 1, 0]], bool)


@pytest.mark.parametrize("mode", MODES[:5])
@pytest.mark.parametrize("footprint", [LOPSIDED, np.ones((3, 5), bool)])
def test_openings_and_top_hats_equal_scipys(footprint, mode, backend):
    image, options = random_image((21, 40), "uint16"), {"footprint": footprint, "mode": mode}
    opened, closed = (f(image, **options) for f in (ndimage.grey_opening, ndimage.grey_closing))
    options["backend"] = backend
    assert_same(nl.opening(image, **options), opened)
    assert_same(nl.closing(image, **options), closed)
    assert_same(nl.top_hat(image, **options), image - np.minimum(opened, image))
    assert_same(nl.top_hat(image, which="dark", **options), np.maximum(closed, image) - image)


@pytest.mark.parametrize("dtype", [dtype for dtype in DTYPES if "float" not in dtype])
@pytest.mark.parametrize("is_light", [False, True])
def test_a_difference_of_integers_clips_and_never_wraps(dtype, is_light):
    image = random_image((9, 20), dtype)
    white = (1 if dtype == "bool" else np.iinfo(dtype).max) * is_light
    exact = image.astype(object) - nl.median(image).astype(object) + white
    result = nl.subtract_background(image, 1, "median", is_light)
    assert_same(result, reference.stored(exact, dtype))


def test_a_light_background_becomes_the_white_that_is_given():
    image = np.array([900, 900, 300, 900, 900], "uint16")
    result = nl.subtract_background(image, 1, "opening", True, white=4095)
    assert result.tolist() == [4095, 4095, 3495, 4095, 4095]


def test_the_running_median_leaves_what_blinks():
    movie = np.broadcast_to(random_image((6, 7), "uint16") // 2, (40, 6, 7)).copy()
    blinks = np.zeros_like(movie)
    blinks[0, 1, 1] = blinks[17:20, 4, 5] = 500
    result = nl.subtract_background(movie + blinks, 7, "median", axes=0, mode="reflect")
    assert_same(result, blinks)


@pytest.mark.parametrize(
    ("shape", "axes", "radius"),
    [
        ((30, 41), (0, 1), 4),
        ((37, 70), (0, 1), 14.5),
        ((3, 75), (0, 1), 40),
        ((23, 2, 26), (0, 2), 12),
        ((200,), (0,), 150),
    ],
)
@pytest.mark.parametrize(("dtype", "is_light"), [("uint16", False), ("float32", True)])
def test_the_ball_matches_its_definition(shape, axes, radius, dtype, is_light, backend):
    image = random_image(shape, dtype, texture="ties")
    arguments = {"light_background": is_light, "axes": axes, "backend": backend}
    found = nl.estimate_background(image, radius, **arguments)
    taken = nl.subtract_background(image, radius, **arguments)
    plane, sign = np.s_[:, 1] if len(shape) == 3 else ..., -1 if is_light else 1
    exact = sign * reference.rolling_ball(sign * image[plane].astype(float), radius)
    assert_close(found[plane], exact, 1e-5)
    assert_close(taken[plane], image[plane] - exact, 1e-5)


@pytest.mark.parametrize("radius", [3, 12, 35])
def test_the_ball_passes_over_gaps_and_gives_the_same_bits_in_any_chunks(radius):
    image = random_image((330, 420), "float32")
    whole = nl.subtract_background(image, radius)
    image[5:25, 8:30], image[2, 2] = np.nan, -np.inf
    result = nl.subtract_background(image, radius)
    assert_same(np.isfinite(result), np.isfinite(image))
    assert_same(result[130:], whole[130:])
    assert_same(nl.subtract_background(da.from_array(image, (97, 133)), radius).compute(), result)


@pytest.mark.parametrize("method", ["rolling_ball", "opening"])
def test_alpha_keeps_its_background(method):
    image = random_image((32, 33, 4), "uint8")
    result = nl.subtract_background(image, 12, method)
    assert_same(result[..., 3], image[..., 3])
    assert_same(result[..., 1], nl.subtract_background(image[..., 1], 12, method))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"op": "subtract_background", "footprint": "disk"}, "only if method is 'opening'"),
        ({"op": "subtract_background", "white": 9}, "only if light_background"),
        ({"op": "subtract_background", "radius": [1, 1, 1]}, 'method="opening"'),
        ({"op": "subtract_background", "radius": 2.5, "method": "median"}, 'footprint="imagej"'),
        ({"op": "median", "radius": 1.5}, 'footprint="imagej"'),
        ({"op": "hybrid_median", "radius": 1.5}, "whole number .* 4095.$"),
        ({"op": "remove_stripes", "axes": 0}, "works on planes"),
        ({"op": "binarize", "axes": [0, 1, 2]}, "works on planes"),
    ],
)
def test_what_makes_no_sense_is_refused(step, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nl.Recipe([step])(np.zeros((3, 20, 20), "uint8"))


def test_fractional_radii_squeeze_along_an_axis_that_has_less():
    dot = np.pad([[[True]]], 4)
    flat = nl.maximum(dot, (0, 2.5, 2.5), footprint="imagej")
    assert_same(flat, nl.maximum(dot, 3, footprint="disk"))
    assert nl.maximum(dot, (1, 2.5, 2.5), footprint="imagej").any((1, 2)).sum() == 3


@pytest.mark.parametrize("radius", [2, 12, 25])
@pytest.mark.parametrize(("dtype", "offset"), [("uint16", 65000), ("float32", 1e7), ("f8", 1e12)])
def test_an_offset_costs_the_variance_nothing(dtype, offset, radius):
    small = random_image((60, 70), "uint8", texture="ties") // 20
    windows = np.lib.stride_tricks.sliding_window_view(small, (2 * radius + 1,) * 2)
    for level in (0, offset):
        result = nl.variance((small + np.float64(level)).astype(dtype), radius)
        inner = result[radius:-radius, radius:-radius]
        np.testing.assert_allclose(
            inner, windows.var((2, 3)), 2 * np.finfo(result.dtype).eps + 1e-12
        )


@pytest.mark.parametrize(("shape", "weight"), [((40, 50), 8), ((40, 50), 25), ((6, 14, 15), 8)])
def test_total_variation_converges_to_scikit_images(shape, weight, backend):
    image = (scene((shape[-2] * (len(shape) * 5 - 9), shape[-1]))[1] * 250).reshape(shape)
    exact = denoise_tv_chambolle(image, weight, eps=0, max_num_iter=10_000)
    options = {"axes": range(len(shape)), "backend": backend}
    result = nl.total_variation(image.astype("float32"), weight, **options)
    assert np.sqrt(np.mean((result - exact) ** 2)) < 0.01 * 10
    assert abs(nl.total_variation(image, weight, tolerance=1e-4, **options) - exact).max() < 0.1


def test_total_variation_keeps_the_mean_and_ignores_the_number_of_threads(monkeypatch):
    image = scene((700, 600))[1].astype("float32")
    image[300:305, 77] = np.nan
    results = []
    for threads in "15":
        monkeypatch.setenv("NLFILTERS_THREADS", threads)
        results.append(nl.total_variation(image))
    assert_same(*results)
    assert np.nanmean(results[0], dtype=float) == pytest.approx(
        np.nanmean(image, dtype=float), 1e-6
    )
