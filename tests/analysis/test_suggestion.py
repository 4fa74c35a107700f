import dask.array as da
import numpy as np
import pytest
from images import assert_same
from scipy import ndimage
from skimage import data, restoration

import napari_nlfilters as nl

CAMERA = data.camera()
# 12 bits over an offset, clear of black and white.
CLEAN = CAMERA[100:356, 150:406].astype("uint16") * 10 + 500


def test_gaussian_deviation():
    estimate = nl.estimate_noise(nl.add_gaussian_noise(CLEAN, 100, seed=0))
    assert (estimate.kind, estimate.gain, estimate.impulse_density) == ("gaussian", 0, 0)
    assert estimate.deviation == pytest.approx(100, rel=0.05)


def test_poisson_gain_and_offset():
    estimate = nl.estimate_noise(nl.add_poisson_noise(CLEAN, 20, offset=400, seed=0))
    assert estimate.kind == "poisson"
    assert (estimate.gain, estimate.offset) == (
        pytest.approx(20, rel=0.08),
        pytest.approx(400, abs=50),
    )


def test_few_photons_are_not_pepper():
    assert (
        nl.estimate_noise(nl.add_poisson_noise(CAMERA // 4 * np.uint16(4), 200, seed=0)).kind
        == "poisson"
    )


def test_a_mixture():
    estimate = nl.estimate_noise(
        nl.add_salt_and_pepper(nl.add_gaussian_noise(CLEAN, 100, seed=0), 0.05, seed=0)
    )
    assert estimate.kind == "salt and pepper + gaussian"
    assert (estimate.salt_and_pepper, estimate.deviation) == pytest.approx((0.05, 100), rel=0.08)


def test_random_impulses():
    estimate = nl.estimate_noise(nl.add_impulse_noise(CAMERA, 0.1, "replace", seed=0))
    assert "impulses" in estimate.kind
    assert estimate.impulse_density == pytest.approx(0.1, rel=0.25)


def test_a_hot_pixel_goes_and_nothing_else_changes():
    image = CLEAN.copy()
    image[40, 200] = 60000
    best = nl.suggest(image)[0]
    assert best.noise.kind == "hot pixels"
    assert np.argwhere(best(image) != image).tolist() == [[40, 200]]


def test_correlated_noise_is_measured_and_smoothed_enough(rng):
    noisy = CLEAN + ndimage.correlate1d(
        rng.normal(0, 150, CLEAN.shape), np.array([1, 0.4]) / np.hypot(1, 0.4)
    )
    best = nl.suggest(noisy)[0]
    assert best.noise.correlation == pytest.approx((0, 0.4 / 1.16), abs=0.06)
    assert best.expected_error == pytest.approx(nl.mse(CLEAN, best(noisy)), rel=0.3)


@pytest.mark.parametrize(
    ("name", "strength", "gain"),
    [
        ("add_gaussian_noise", 200, 8),
        ("add_poisson_noise", 30, 8),
        ("add_impulse_noise", 0.1, 12),
        ("add_periodic_noise", 200, 25),
    ],
)
def test_the_blind_choice_is_close_to_the_informed_one(name, strength, gain):
    noisy = getattr(nl, name)(CLEAN, strength, seed=0)
    blind, informed = nl.denoise(noisy), nl.suggest(noisy, CLEAN)[0](noisy)
    assert blind.dtype == noisy.dtype
    assert nl.psnr(CLEAN, blind) > max(nl.psnr(CLEAN, noisy) + gain, nl.psnr(CLEAN, informed) - 0.6)


def test_the_mean_of_a_faint_image_is_kept():
    noisy = nl.add_poisson_noise(CAMERA[100:356, 150:406] / 100, 1, seed=0).astype("uint8")
    for suggestion in nl.suggest(noisy):
        assert suggestion(noisy).mean() == pytest.approx(noisy.mean(), rel=0.01)


@pytest.mark.parametrize(
    "image",
    [
        CAMERA,
        data.chelsea(),
        np.zeros((40, 40)),
        np.ones((1, 1)),
        np.full((9, 9), np.nan),
    ],
)
def test_a_clean_image_is_left_alone(image):
    (only,) = nl.suggest(image)
    assert (len(only), "clean" in only.title) == (0, True)
    assert_same(nl.denoise(image), image)


def test_the_steps_of_an_integer_ramp_are_no_pattern():
    y = np.indices((167, 439))[0]
    ramp = np.rint(0.58 * y * (y >= 20)).astype("uint8")
    assert not len(nl.suggest(ramp)[0])


def test_it_is_deterministic_and_the_same_on_lazy_channels_with_gaps():
    noisy = nl.add_gaussian_noise(
        np.stack([CLEAN[:128, :128]] * 2).astype("float32"), (50, 200), seed=0, channel_axis=0
    )
    noisy[0, 5, 5] = np.nan
    result = nl.denoise(da.from_array(noisy, 50), channel_axis=0).compute()
    assert_same(result, nl.denoise(noisy, channel_axis=0))
    assert all(
        nl.mse(CLEAN[:128, :128], a) < nl.mse(CLEAN[:128, :128], b) / 2
        for a, b in zip(result, noisy, strict=True)
    )


def test_a_signal_is_denoised(rng):
    clean = np.sin(np.arange(3000) / 40)
    assert nl.mse(clean, nl.denoise(clean + rng.normal(0, 0.2, 3000))) < 0.01


def test_the_search_can_be_cancelled():
    def cancel(done, total):
        if done > total / 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nl.suggest(nl.add_gaussian_noise(CLEAN, 100, seed=0), progress=cancel)


@pytest.mark.parametrize("density", [0.02, 0.5, 0.9])
def test_remove_impulses_beats_inpainting_and_spares_the_rest(density):
    clean = CLEAN[:128, :128]
    noisy = nl.add_salt_and_pepper(clean, density, seed=0)
    result, is_hit = nl.remove_impulses(noisy), noisy != clean
    assert_same(result[~is_hit], clean[~is_hit])
    assert (
        nl.psnr(clean, result)
        > nl.psnr(clean, restoration.inpaint_biharmonic(noisy.astype(float), is_hit)) - 0.1
    )


def test_remove_impulses_in_3d_is_biharmonic():
    clean = ndimage.gaussian_filter(np.random.default_rng(0).normal(0.5, 1, (12, 14, 16)), 2)
    noisy = nl.add_salt_and_pepper(clean, 0.3, seed=0)
    expected = restoration.inpaint_biharmonic(noisy, noisy != clean)
    inner = np.s_[3:-3, 3:-3, 3:-3]
    np.testing.assert_allclose(
        nl.remove_impulses(noisy, axes=(0, 1, 2))[inner], expected[inner], atol=2e-3
    )


@pytest.mark.parametrize("density", [0, 0.05, 0.5])
def test_black_and_saturated_areas_are_not_noise(density):
    clean = CAMERA[:200, :200] // 2 + 60
    clean[20:80, 20:80], clean[110:170, 100:160] = 255, 0
    result = nl.remove_impulses(nl.add_salt_and_pepper(clean, density, seed=0))
    assert (result[26:74, 26:74] == 255).all()
    assert (result[116:164, 106:154] == 0).all()
    assert density or np.array_equal(result, clean)


@pytest.mark.parametrize("photons", [0.3, 2, 50])
def test_the_inverse_anscombe_transform_is_unbiased(photons, backend):
    camera = {"gain": 4, "offset": 100, "sigma": 3, "backend": backend}
    level = 100 + 4 * photons
    noisy = nl.add_gaussian_noise(
        nl.add_poisson_noise(np.full(200_000, level), 4, offset=100, seed=0), 3, seed=0
    )
    stabilised = nl.anscombe(noisy, **camera)
    assert photons < 2 or stabilised.std() == pytest.approx(1, abs=0.06)
    assert nl.inverse_anscombe([stabilised.mean()], **camera)[0] == pytest.approx(level, abs=0.25)
