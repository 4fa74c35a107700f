"""Data that is odd but ordinary: no-data values, gaps, empty channels and empty canvases."""

import dask.array as da
import numpy as np
import pytest
from images import assert_same
from scipy import ndimage

import napari_nlfilters as nl

RAMP = np.tile(np.linspace(400, 1200, 200), (200, 1))


def error(image, clean=RAMP):
    return np.sqrt(np.nanmean((image - clean) ** 2))


@pytest.mark.parametrize(
    "value", [-3.4e38, np.finfo("f4").min, 9.97e36, 9.969209968386869e36, 1e20]
)
@pytest.mark.parametrize("name", ["denoise", "total_variation", "dct_denoise", "bilateral"])
@pytest.mark.parametrize("width", [1, 30])
def test_no_data_values_are_missing(name, value, width, rng):
    noisy = np.pad(rng.normal(RAMP, 40), width, constant_values=value).astype("float32")
    noisy[100, 100] = value
    is_missing, function = noisy == np.float32(value), getattr(nl, name)
    result = function(noisy)
    assert_same(result[is_missing], noisy[is_missing])
    assert_same(result[~is_missing], function(np.where(is_missing, np.nan, noisy))[~is_missing])
    assert error(result[~is_missing], np.pad(RAMP, width)[~is_missing]) < 20


@pytest.mark.parametrize("value", [-9999, 1e12, -1e25, 1e33])
def test_any_other_huge_border_does_no_harm(value, rng):
    noisy = np.pad(rng.normal(RAMP, 40), 20, constant_values=value).astype("float32")
    assert error(nl.denoise(noisy)[20:-20, 20:-20]) < 41


@pytest.mark.parametrize("weight", [1e6, 1e30, 1e300])
@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_total_variation_with_an_absurd_weight_gives_the_mean(weight, dtype, rng):
    image = rng.normal(RAMP[:30, :40], 40).astype(dtype)
    np.testing.assert_allclose(nl.total_variation(image, weight), image.mean(), atol=1.5)


@pytest.mark.parametrize("channel_axis", [0, -1])
@pytest.mark.parametrize("level", [0.0, 7.3])
def test_a_constant_channel_passes_through(channel_axis, level, rng):
    channels = [rng.normal(RAMP, 40), np.full(RAMP.shape, level), rng.normal(RAMP, 20)]
    noisy = np.stack(channels, channel_axis)
    for suggestion in nl.suggest(noisy, channel_axis=channel_axis):
        first, second, third = np.moveaxis(suggestion(noisy), channel_axis, 0)
        assert_same(second, channels[1])
        assert max(error(first), error(third)) < 10


@pytest.mark.parametrize("gaps", ["scattered", "rows", "bands"])
def test_gaps_do_not_stop_denoising(gaps, rng):
    noisy, rows = rng.normal(RAMP, 40), np.arange(200)
    where = {"scattered": rng.random(RAMP.shape) < 0.02, "rows": rows % 8 == 0}
    noisy[where.get(gaps, rows % 16 < 4)] = np.nan
    best = nl.suggest(noisy)[0]
    assert best.noise.kind == "gaussian"
    assert_same(np.isnan(best(noisy)), np.isnan(noisy))
    assert error(best(noisy)) < 20


@pytest.mark.parametrize("noise", [0, 1, 30])
@pytest.mark.parametrize("side", [64, 256])
def test_hot_pixels_in_a_stack_can_be_removed_alone(noise, side, rng):
    beads = ndimage.gaussian_filter(1.0 * (rng.random((side, side)) < 0.002), 3)
    stack = rng.normal(200 + 3000 * beads / beads.max(), noise, (6, side, side)).astype("uint16")
    hot = np.arange(6)[:, None], *rng.integers(0, side, (2, 6, 12))
    noisy = stack.copy()
    noisy[hot] = 30_000 + stack[hot]
    found = {suggestion.title: suggestion for suggestion in nl.suggest(noisy, axes=(0, 1, 2))}
    result = found["Remove hot pixels"](noisy)
    assert_same(result != noisy, stack != noisy)
    for suggestion in found.values():
        assert error(suggestion(noisy), 1.0 * stack) < 5 + 1.5 * noise, suggestion.title


@pytest.mark.parametrize("mode", ["nearest", "reflect", "mirror", "ignore"])
@pytest.mark.parametrize("axes", [(1, 2), (0, 1, 2)])
def test_hot_pixels_in_the_corners_are_removed(mode, axes, backend, rng):
    image = rng.normal(500, 5, (5, 40, 50)).astype("uint16")
    image[::4, ::39, ::49] = image[2, 0, 20] = 4000
    result = nl.remove_hot_pixels(image, mode=mode, axes=axes, backend=backend)
    assert_same(result != image, image == 4000)
    assert abs(result - 500.0).max() < 30
    lazy = da.from_array(image, (2, 13, 49))
    assert_same(nl.remove_hot_pixels(lazy, mode=mode, axes=axes).compute(), result)


@pytest.mark.parametrize("side", [700, 3000])
@pytest.mark.parametrize("name", ["bilateral", "wavelet_denoise"])
def test_automatic_levels_come_from_the_picture_on_an_empty_canvas(name, side, rng):
    tile = rng.normal(RAMP, 40).astype("uint16")
    canvas = np.zeros((side, side), "uint16")
    canvas[:200, -200:] = tile
    (on_canvas,), (alone,) = (nl.Recipe([name]).resolve(image) for image in (canvas, tile))
    level = "sigma" if name == "wavelet_denoise" else "sigma_range"
    assert on_canvas[level] == pytest.approx(alone[level], rel=0.06)


def test_a_fitted_step_says_when_it_is_run_on_other_noise(rng, caplog):
    loud, quiet = rng.normal(20 * RAMP, 2400), rng.normal(RAMP, 18)
    saved = nl.Recipe.from_json(nl.suggest(loud)[0].to_json())
    saved(rng.normal(20 * RAMP, 2400))
    assert caplog.messages == []
    saved(np.stack([loud, quiet]), channel_axis=0)
    (message,) = caplog.messages
    assert "times more noise than channel 2 of 2 has" in message
    nl.suggest(quiet)[0](loud)
    assert "times less noise than this image has" in caplog.messages[1]
