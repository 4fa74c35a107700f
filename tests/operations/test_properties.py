"""What must hold whatever the implementation."""

import doctest
import inspect
import pickle

import numpy as np
import pytest
from catalog import ALL, NOISES, OPERATIONS, SAME_SIZE, repeatable
from images import assert_close, assert_same, random_image, scene

import napari_nlfilters as nl

CHANGING = {
    *NOISES,
    "clean_scan",
    "binarize",
    "subtract_background",
    "top_hat",
    "variance",
    "threshold",
    "diffusion_steps",
    "convert",
    "anscombe",
    "combine",
    "difference_of_gaussians",
    "project",
    "bin_pixels",
    "inverse_anscombe",
}
SELECTING = [name for name in ALL if OPERATIONS[name].effect({}) == "selects"]
#: They are not offered for labels, but they too give only values of the image.
SELECTING += ["adaptive_median", "improved_median", "remove_outliers", "switching_median"]
DENOISING = (
    "modified_trimmed_mean sigma_filter hybrid_mean_median hybrid_mean_distance_weighted_median "
    "bilateral anisotropic_diffusion non_local_means wiener wavelet_denoise dct_denoise"
    " camera_denoise total_variation guided_filter"
).split()
SCALES = {
    "8-bit": ("uint8", 255, 0),
    "12-in-16-bit": ("uint16", 4095, 0),
    "offset": ("uint16", 4095, 32768),
    "float": ("float32", 1, 0),
    "tiny float": ("float32", 1e-9, 0),
}


@pytest.mark.parametrize("name", ALL)
def test_the_docstring_is_complete_and_its_example_runs(name):
    function = getattr(nl, name)
    assert all(OPERATIONS[name].help.parameters[p] for p in inspect.signature(function).parameters)
    test = doctest.DocTestParser().get_doctest(function.__doc__, {"nl": nl, "np": np}, name, "", 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted
    assert not outcome.failed
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", [name for name in ALL if name not in CHANGING])
@pytest.mark.parametrize("value", [np.uint16(65535), np.uint16(0), np.float32(0.3)])
def test_a_constant_image_is_unchanged(name, value):
    image = np.full((20, 37), value)
    assert_same(getattr(nl, name)(image), image)


@pytest.mark.parametrize("name", SAME_SIZE)
@pytest.mark.parametrize("shape", [(0, 4), (1, 1), (1,), (2, 0, 3)])
def test_degenerate_shapes(name, shape):
    result = getattr(nl, name)(np.ones(shape, "uint16"), **repeatable(name))
    assert result.shape[-len(shape) :] == shape


@pytest.mark.parametrize("name", SELECTING)
def test_a_selecting_filter_returns_only_input_values(name):
    image = random_image((20, 37), "float32")
    image[3, 4], image[9, 9] = np.inf, -np.inf
    assert np.isin(getattr(nl, name)(image), image).all()


@pytest.mark.parametrize("name", [n for n in SAME_SIZE if n not in ("fill_missing", "threshold")])
def test_nan_stays_and_does_not_spread(name):
    image = scene((24, 37))[1].astype("float32")
    image[0, 0] = image[7, 8:11] = np.nan
    result = getattr(nl, name)(image, **repeatable(name))
    assert_same(np.isnan(result), np.broadcast_to(np.isnan(image), result.shape))
    assert np.isnan(getattr(nl, name)(image * np.nan, **repeatable(name))).all()


@pytest.mark.parametrize("name", DENOISING)
def test_defaults_work_alike_on_all_scales(name):
    clean, noisy = scene()
    gains = []
    for dtype, span, offset in SCALES.values():
        image = (noisy * span + offset + (0.5 if dtype != "float32" else 0)).astype(dtype)
        result = (getattr(nl, name)(image).astype(float) - offset) / span
        gains.append(10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((result - clean) ** 2)))
    assert min(gains) > 3
    assert max(gains) - min(gains) < 0.3


@pytest.mark.parametrize("dtype", ["uint16", "uint32"])
def test_sums_are_exact_at_the_top_of_the_range(dtype):
    small = random_image((20, 37), dtype, texture="ties")
    shift = np.iinfo(dtype).max - 100
    for name, parameters in [
        ("mean", {"radius": 2}),
        ("mean", {"radius": 40}),
        ("trimmed_mean", {"radius": 2}),
        ("hybrid_mean_median", {"variance_threshold": 1100}),
    ]:
        function = getattr(nl, name)
        assert_same(function(small + shift, **parameters), function(small, **parameters) + shift)


@pytest.mark.parametrize(("dtype", "size"), [("uint16", 30), ("uint16", 32), ("uint8", 254)])
def test_the_mean_rounds_every_possible_sum_exactly(dtype, size):
    sums = np.arange(np.iinfo(dtype).max * size + 1)
    ramp = (np.arange(sums.size + size) // size).clip(0, np.iinfo(dtype).max).astype(dtype)
    result = nl.mean(ramp, footprint=np.ones(size, bool))[size // 2 :][: sums.size]
    assert_same(result, ((2 * sums + size) // (2 * size)).astype(dtype))


def test_special_cases_coincide():
    image = random_image((20, 37), "uint16")
    for same_as_mean in (
        nl.alpha_trimmed_mean(image, 2, 0),
        nl.winsorized_mean(image, 2, 0, 0),
        nl.k_nearest_mean(image, 2, 25),
        nl.sigma_filter(image, 2, 1e6),
        nl.contraharmonic_mean(image, 2, 0),
        nl.weighted_mean(image, np.ones((5, 5))),
        nl.savitzky_golay(image, 2, 0),
    ):
        assert_same(same_as_mean, nl.mean(image, 2))
    for same_as_median in (
        nl.alpha_trimmed_mean(image, 2, 0.5),
        nl.weighted_median(image, np.full((5, 5), 0.1)),
        nl.center_weighted_median(image, 2, 1),
        nl.hybrid_mean_median(image, 2, 0),
        nl.remove_outliers(image, 2, 0),
    ):
        assert_same(same_as_median, nl.median(image, 2))


def test_diffusion_conserves_the_mean():
    image = scene()[1]
    image[40:44, 50] = np.nan
    assert np.nanmean(nl.anisotropic_diffusion(image, 35, 0.2)) == pytest.approx(
        np.nanmean(image), 1e-13
    )


def test_diffusion_steps_stacks_the_iterations():
    image = (scene()[1] * 255).astype("uint8")
    expected = [nl.anisotropic_diffusion(image, count) for count in (0, 5, 20, 100)]
    assert_same(nl.diffusion_steps(image), np.stack(expected))
    totals = []
    shuffled = nl.diffusion_steps(
        image, (20, 5, 20), progress=lambda _, total: totals.append(total)
    )
    assert_same(shuffled, np.stack([expected[2], expected[1], expected[2]]))
    assert totals[-1] == 3 * image.size  # Passes of 5, 10 and 5 iterations.


def test_an_infinity_stays_inside_its_windows():
    image = np.zeros((40, 60), "float32")
    image[20, 30] = np.inf
    assert np.isinf(nl.mean(image, 9)).sum() == 19**2
    assert not nl.trimmed_mean(image).any()
    assert_same(nl.bilateral(image), image)


def test_the_float_below_a_half_rounds_down():
    for dtype in ("float32", "float64"):
        halves = np.array([0.5, 1.5, 254.5], dtype)
        assert nl.convert(halves, "uint8").tolist() == [1, 2, 255]
        assert nl.convert(np.nextafter(halves, 0), "uint8").tolist() == [0, 1, 254]


def test_conversion_rounds_half_up_and_clips():
    values = np.array([-1e30, -1.5, -0.5, 0.5, 2.5, 1e30, np.nan])
    assert nl.convert(values, "int8").tolist() == [-128, -1, 0, 1, 3, 127, 0]
    assert nl.convert(values, np.uint64).tolist() == [0, 0, 0, 1, 3, 2**64 - 1, 0]
    assert nl.convert(np.array([-5, 2**40]), "uint16").tolist() == [0, 65535]
    rgba = np.full((31, 31, 4), 255, "uint8")
    assert_close(nl.convert(rgba, "float32", rescale=True), np.ones(rgba.shape), 0)
