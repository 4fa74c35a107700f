"""Rounding and clipping must not change what is measured without a word."""

import dask.array as da
import numpy as np
import pytest
from catalog import OPERATIONS, SAME_SIZE, repeatable
from images import assert_same
from skimage import data

import napari_nlfilters as nl

DARK = {"op": "correct_flat_field", "dark": 100}


@pytest.fixture
def faint(rng):
    """A ground of 0.2 photons beside a bright nucleus."""
    light = np.full((128, 128), 0.2)
    light[70:, 70:] = 200
    return rng.poisson(light).astype("uint16")


@pytest.mark.parametrize("run", [nl.gaussian, nl.mean, nl.Recipe(["gaussian"])])
def test_rounding_a_faint_ground_away_is_warned_of_each_time(faint, run, caplog):
    for _ in range(2):
        caplog.clear()
        assert run(faint)[:60].mean() < 0.1
        assert "changes the mean of dim regions. Convert to float32 first." in caplog.text
    caplog.clear()
    run(faint.astype("float32")), run(faint + 50)
    assert not caplog.text


def test_clipping_a_dark_corrected_channel_is_warned_of(rng, caplog):
    raw = rng.normal(102, 4, (3, 64, 64)).round().astype("uint16")
    nl.correct_flat_field(raw + 30, dark=100)
    assert not caplog.text
    nl.Recipe([DARK])(raw)
    assert "Correct flat field clips values at 0" in caplog.text


def test_a_few_pixels_that_newly_saturate_are_found_in_a_large_image(rng, caplog):
    image = rng.integers(40, 80, (1500, 1500), "uint8")
    image[900:903, 400:403], image[5:9, 5:9] = 200, 255
    nl.combine(image, 50, "add")
    assert not caplog.text
    nl.combine(image, 70, "add")
    assert "clips values at 255 in uint8, so that pixels saturate" in caplog.text


@pytest.mark.parametrize("name", [name for name in SAME_SIZE if OPERATIONS[name].is_measured])
def test_no_operation_saturates_in_silence(name, rng, caplog):
    y, x = np.mgrid[:48, :48]
    image = np.where((y // 6 + x // 6) % 2, 254, rng.integers(30, 60, y.shape)).astype("uint8")
    recipe = nl.Recipe([{"op": name} | repeatable(name)]).resolve(image)
    result = recipe(image)
    said, exact = caplog.text, recipe(image.astype("float32"))
    saturates = result.dtype == "uint8" and np.count_nonzero(exact > 256) >= 3
    assert ("saturate" in said) == saturates


def test_ordinary_photographs_and_lazy_images_get_no_warning(faint, caplog):
    for photo in (data.camera(), data.astronaut(), data.coins(), data.text()):
        nl.gaussian(photo, 2), nl.mean(photo), nl.bilateral(photo)
    nl.gaussian(da.from_array(faint))
    assert not caplog.text


@pytest.mark.parametrize("ground", [0.1, 0.3])
def test_denoise_keeps_the_mean_of_each_brightness_in_integers(rng, ground):
    distances = np.hypot(*(np.mgrid[:256, :256] % 128 - 64))
    counts = rng.poisson(np.where(distances < 20, 200, ground)).astype("uint16")
    result = nl.denoise(counts)
    for region in (distances < 16, distances > 28):
        assert result[region].mean() == pytest.approx(counts[region].mean(), rel=0.05)


def test_unrounded_steps_round_once_and_keep_black_and_white(rng):
    raw = rng.normal(102, 4, (2, 40, 40)).round().astype("uint16")
    steps = [DARK, {"op": "gaussian", "sigma": 2}, {"op": "adjust_gamma", "gamma": 0.9}]
    once = nl.Recipe([*(step | {"unrounded": True} for step in steps[:2]), steps[2]])
    floats = nl.Recipe([*steps[:2], steps[2] | {"value_range": [0, 255]}])(raw.astype("float32"))
    assert_same(once(raw), nl.convert(floats, "uint16"))
    assert once(raw).mean() < 0.95 * nl.Recipe(steps)(raw).mean()
    scope = {"image": raw}
    exec(once.to_python(), scope)
    assert_same(scope["result"], once(raw))
    assert (once.to_dict()["format"], nl.Recipe.from_json(once.to_json())) == (3, once)


@pytest.mark.parametrize("last", [{"enabled": False}, {"channels": [0]}, {"planes": [0]}])
def test_a_last_step_that_is_left_out_still_rounds(rng, last):
    raw = rng.integers(0, 200, (2, 2, 20, 20), "uint8")
    result = nl.Recipe([{"op": "mean", "unrounded": True}, {"op": "median"} | last])(
        raw, channel_axis=1
    )
    assert_same(result[1, 1], nl.mean(raw[1, 1]))


def test_a_flat_field_that_is_given_as_shading_is_scaled_with_a_warning(caplog):
    shading = np.tile(np.linspace(0.6, 1.4, 32), (32, 1))
    image = np.rint(1000 * shading).astype("uint16")
    assert np.ptp(nl.correct_flat_field(image, shading=shading)) <= 2
    assert not caplog.text
    np.testing.assert_allclose(nl.correct_flat_field(image, shading=30000 * shading), 1000, atol=1)
    assert "give it as flat" in caplog.text


@pytest.mark.parametrize("dtype", ["int32", "int64", "float64"])
def test_the_guided_filter_is_exact_on_a_large_offset(rng, dtype):
    image, guide = rng.integers(0, 60, (2, 30, 30)).astype(dtype)
    for own, raised in ((None, None), (guide, guide + 10**9)):
        result = nl.guided_filter(image + 2 * 10**9, raised, sigma_range=10) - 2 * 10**9
        expected = nl.guided_filter(image.astype("float32"), own, sigma_range=10)
        np.testing.assert_allclose(result, expected, atol=0.51)


def test_a_step_still_dithers_if_the_one_that_would_round_is_off(rng):
    frames = rng.poisson(0.3, (40, 48, 48)).astype("uint8")
    steps = [{"op": "movie_denoise", "unrounded": True}, {"op": "median", "enabled": False}]
    assert nl.Recipe(steps)(frames).mean() == pytest.approx(0.3, rel=0.05)


def test_a_short_event_that_saturates_is_found(rng, caplog):
    light = np.full((40, 64, 64), 30.0)
    light[28:32, 20:30, 20:30] = 330
    frames = rng.poisson(light * np.exp(-np.arange(40) / 30)[:, None, None]).astype("uint8")
    nl.correct_bleaching(frames)
    assert "pixels saturate" in caplog.text


def test_converting_a_lazy_image_warns_of_clipping(caplog):
    nl.convert(da.full((3, 40, 40), 300.0), "uint8")
    assert "clips values at 255" in caplog.text
