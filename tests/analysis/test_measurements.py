import doctest

import numpy as np
import pandas as pd
import pytest
from images import assert_same, random_image, scene
from skimage import measure, metrics

import napari_nlfilters as nl
from napari_nlfilters.analysis._export import write_csv

CLEAN, NOISY = ((image * 4000).astype("uint16") for image in scene())
DOCUMENTED = (
    "residual mse mae psnr ssim line_profile histogram region_statistics compare Recipe "
    "estimate_noise suggest denoise"
).split()


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_runs(name):
    test = doctest.DocTestParser().get_doctest(
        getattr(nl, name).__doc__, {"nl": nl, "np": np}, name, "", 0
    )
    assert tuple(doctest.DocTestRunner().run(test)) == (0, len(test.examples))
    assert test.examples


def test_figures_equal_scikit_images():
    assert nl.mse(CLEAN, NOISY) == pytest.approx(metrics.mean_squared_error(CLEAN, NOISY))
    assert nl.mae(CLEAN, NOISY) == pytest.approx(np.abs(CLEAN - NOISY.astype(float)).mean())
    assert nl.psnr(CLEAN, NOISY) == pytest.approx(
        metrics.peak_signal_noise_ratio(CLEAN, NOISY, data_range=4095)
    )
    assert nl.psnr(CLEAN, CLEAN) == np.inf
    assert nl.ssim(CLEAN, NOISY) == pytest.approx(
        metrics.structural_similarity(CLEAN, NOISY, data_range=4095)
    )


def test_ssim_of_color_volumes_and_large_planes():
    a, b = (random_image((33, 34, 3), "uint8", seed) for seed in (0, 1))
    assert nl.ssim(a, b) == pytest.approx(metrics.structural_similarity(a, b, channel_axis=2))
    a, b = (random_image((8, 9, 10), "uint8", seed) for seed in (0, 1))
    assert nl.ssim(a, b, axes=(0, 1, 2)) == pytest.approx(metrics.structural_similarity(a, b))
    a, b = (random_image((2100, 2050), "uint8", seed) for seed in (0, 1))
    assert nl.ssim(a, b) == pytest.approx(metrics.structural_similarity(a, b))


def test_nan_is_left_out():
    a, b = CLEAN.astype(float), NOISY.astype(float)
    b[:, :20] = np.nan
    assert nl.mse(a, b) == pytest.approx(nl.mse(a[:, 20:], b[:, 20:]))
    levels = {"value_range": (0, 4095)}
    assert nl.ssim(a, b, **levels) == pytest.approx(nl.ssim(a[:, 20:], b[:, 20:], **levels))
    assert nl.histogram(b).counts.sum() == nl.region_statistics(b).count == b[:, 20:].size


def test_the_residual_of_32_bit_data_is_exact():
    assert_same(nl.residual(np.uint32([2**32 - 2]), np.uint32([2**32 - 1])), np.array([-1.0]))


@pytest.mark.parametrize("function", [nl.residual, nl.mse, nl.psnr, nl.ssim])
def test_shapes_must_match(function):
    with pytest.raises(ValueError, match=r"\(96, 112\) and .* \(1, 112\)"):
        function(CLEAN, CLEAN[:1])


@pytest.mark.parametrize("width", [1, 4])
def test_a_profile_equals_scikit_images(width):
    expected = measure.profile_line(NOISY.astype(float), (10.5, 7), (80, 99.2), width, order=1)
    distance, values = nl.line_profile(NOISY, [(10.5, 7), (80, 99.2)], width)
    np.testing.assert_allclose(values, expected)
    assert distance[-1] == pytest.approx(np.hypot(69.5, 92.2))


def test_a_path_through_a_color_stack_in_physical_units():
    stack = random_image((2, 40, 700, 3), "uint8")
    distance, values = nl.line_profile(
        stack, [(1, 5, 0), (1, 5, 699), (1, 42, 699)], spacing=(9, 2, 0.5)
    )
    np.testing.assert_allclose(values[:-3], np.vstack([stack[1, 5], stack[1, 6:, 699]]))
    assert np.isnan(values[-3:]).all()
    assert distance[-1] == pytest.approx(699 * 0.5 + 37 * 2)


def test_integer_bins_hold_equally_many_levels():
    counts, edges = nl.histogram(np.arange(32768, 33768, dtype="uint16"))
    assert set(counts) == {4}
    assert edges[0] == 32767.5


def test_statistics_of_each_color_in_a_mask():
    image, mask = random_image((2, 40, 41, 4), "uint16"), random_image((40, 41), "bool")
    inside = image[:, mask, :3].reshape(-1, 3)
    found = nl.region_statistics(image, mask)
    np.testing.assert_allclose(
        found[:4], [inside.mean(0), inside.std(0), inside.min(0), inside.max(0)]
    )
    assert nl.histogram(image, mask=mask).counts.sum(axis=1).tolist() == [len(inside)] * 3
    assert nl.region_statistics(CLEAN, np.zeros(CLEAN.shape)).count == 0


def test_statistics_of_large_offset_data():
    image = random_image((3, 2000, 1000), "uint8").astype("uint32") + 4_000_000_000
    assert nl.region_statistics(image).deviation == pytest.approx((image - 4_000_000_000).std())


def test_compare_sweeps_strengths_and_iterations():
    noises = [("add_salt_and_pepper", {"density": [0.1, 0.3]}), "add_gaussian_noise"]
    filters = {"twice": {"op": "median", "iterations": [1, 2]}, "own": lambda image: image}
    table = nl.compare(CLEAN, noises, filters, seed=4)
    assert table["filter"].tolist() == ["twice", "twice", "own"] * 3
    row = table.iloc[4]
    result = nl.median(nl.add_salt_and_pepper(CLEAN, 0.3, seed=4), iterations=2)
    assert (row["strength"], row["iterations"], row["psnr"]) == (0.3, 2, nl.psnr(CLEAN, result))
    assert_same(nl.Recipe.from_json(row["recipe"])(CLEAN), result)
    assert table.iloc[-1]["psnr"] == table.iloc[-1]["noisy_psnr"]
    assert table.iloc[-1]["strength"] > 0


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_csv(pd.DataFrame({"=a": ["-b", "µ"], "n": [-1, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8").splitlines() == ["\ufeff'=a,n", "'-b,-1", "µ,2"]
