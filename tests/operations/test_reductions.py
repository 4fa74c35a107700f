"""Projection and binning."""

import warnings

import dask.array as da
import numpy as np
import pytest
from images import DTYPES, assert_close, assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._engine import reduced

METHODS = ["max", "min", "mean", "sum", "median", "std"]


def expected_of(method, image, axis):
    with warnings.catch_warnings(action="ignore"):
        result = getattr(np, f"nan{method}")(image.astype(float), axis=axis)
    return np.where(np.isnan(image.astype(float)).all(axis), np.nan, result)


@pytest.fixture
def small_slabs(monkeypatch):
    for name, value in [("_SLAB_SAMPLES", 900), ("_RESULT_SAMPLES", 500), ("_MEDIAN_BYTES", 9000)]:
        monkeypatch.setattr(reduced, name, value)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_each_projection_of_each_type(dtype, method, backend):
    image = random_image((6, 31, 37), dtype, gaps=0.3)
    for axis in (0, 1, -1):
        result = nl.project(image, method, axis, backend=backend)
        is_float = method in ("mean", "sum", "std")
        assert result.dtype == (np.result_type(dtype, "float32") if is_float else dtype)
        assert_close(result, expected_of(method, image, axis), 1e-7)


@pytest.mark.parametrize("count", [1, 2, 7, 40, 300])
def test_the_median_of_any_count_rounds_half_up(count):
    image = random_image((count, 5, 37), "uint16")
    assert_same(nl.project(image, "median"), np.floor(np.median(image, 0) + 0.5).astype("uint16"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("group", [None, 4])
def test_how_the_planes_are_read_changes_no_bit(method, group, request):
    image = random_image((2, 12, 33, 37), "float32", gaps=0.1)
    image[0, :, 3, 4] = np.nan
    whole = nl.project(image, method, 1, group)
    grouped = image.reshape(2, -1, group or 12, 33, 37)
    assert_close(whole, expected_of(method, grouped, 2).reshape(whole.shape), 1e-6)
    request.getfixturevalue("small_slabs")
    lazy = nl.project(da.from_array(image, (1, 5, 9, 37)), method, 1, group)
    assert_same(lazy.compute(), whole)
    assert_same(lazy[1, ..., 3:9, 5].compute(), whole[1, ..., 3:9, 5])


class Counted:
    """A lazy array that notes the size of each read."""

    chunks = None

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.reads = array, array.shape, array.dtype, []

    def __getitem__(self, index):
        self.reads.append(self.array[index].size)
        return self.array[index]


@pytest.mark.parametrize("method", ["mean", "median"])
@pytest.mark.parametrize("before", ["median", "equalize_histogram"])
def test_a_long_stack_is_read_in_bounded_parts(method, before, small_slabs):
    image = Counted(random_image((90, 20, 20), "uint8"))
    recipe = nl.Recipe([before, {"op": "project", "method": method}, "mean"])
    assert_same(recipe(image).compute(), recipe(image.array))
    assert max(image.reads) <= 1000


def test_a_deviation_loses_nothing_to_an_offset():
    image = random_image((9, 40, 40), "uint8").astype(float)
    assert_close(nl.project(image + 1e12, "std"), image.std(0), 1e-12)


def test_a_long_projection_reports_and_can_be_cancelled(small_slabs):
    image, shares = random_image((40, 20, 20), "uint8"), []
    recipe = nl.Recipe(["median", "project", "mean"])
    recipe(image, progress=lambda done, total: shares.append(done / total))
    assert shares == sorted(shares)
    assert (shares[-1], len({share for share in shares if share < 0.5}) > 5) == (1, True)


@pytest.mark.parametrize("dtype", ["bool", "uint16", "int64", "float32"])
@pytest.mark.parametrize("method", ["mean", "sum"])
def test_binning_drops_a_remainder(dtype, method, backend, small_slabs):
    image = random_image((3, 23, 37), dtype, gaps=0.4)
    blocks = image[:, :22, :36].reshape(3, 11, 2, 12, 3).swapaxes(2, 3).reshape(3, 11, 12, 6)
    result = nl.bin_pixels(image, (2, 3), method, backend=backend)
    assert_close(result, expected_of(method, blocks, -1), 1e-7)
    lazy = nl.bin_pixels(da.from_array(image, 5), (2, 3), method)
    assert_same(lazy.compute(), nl.bin_pixels(image, (2, 3), method))


def test_alpha_is_never_summed():
    rgba = np.full((2, 64, 64, 4), 200, "uint8")
    assert nl.bin_pixels(rgba, method="sum")[0, 0, 0].tolist() == [800, 800, 800, 200]
    assert nl.project(rgba, "std")[0, 0].tolist() == [0, 0, 0, 200]
    assert nl.project(rgba + np.array([0, 0, 0, 50], "uint8"), axis=-1).max() == 200


def test_a_small_binned_color_image_is_still_one():
    image = random_image((40, 40, 3), "uint8")
    expected = nl.median(nl.bin_pixels(image), channel_axis="rgb")
    assert_same(nl.Recipe(["bin_pixels", "median"])(image), expected)


def test_xarray_coordinates_follow():
    import xarray

    coords = {"z": [0, 5, 10], "x": np.arange(7) * 0.5, "y": list("abcd"), "well": "B2"}
    image = xarray.DataArray(random_image((3, 4, 7), "uint8"), coords, ("z", "y", "x"), "cells")
    xarray.testing.assert_identical(nl.project(image, axis="z"), image.max("z"))
    binned = nl.bin_pixels(image)
    assert binned.x.values.tolist() == [0.25, 1.25, 2.25]
    assert (binned.y.values.tolist(), binned.z.size, binned.name) == (["a", "c"], 3, "cells")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda image: nl.project(image, group=4), "has 6 planes.*such as 2 or 3"),
        (lambda image: nl.project(image, axis=3), "axis got 3.*axes 0 to 2"),
        (lambda image: nl.project(image[0, 0]), "would leave no image"),
        (lambda image: nl.project(image[:0]), "would leave no image"),
        (lambda image: nl.bin_pixels(image, 9), "no room for one such block"),
    ],
)
def test_what_cannot_be_reduced_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.ones((6, 8, 8)))
