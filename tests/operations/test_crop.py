"""`crop` on arrays and in recipes."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from images import assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._recipes import worded_ranges

STACK = random_image((6, 3, 36, 40), "uint16")
RGBA = random_image((36, 40, 4), "uint8")


@pytest.mark.parametrize(
    ("arguments", "index"),
    [
        (([(2, 9), (5, None)],), np.s_[..., 2:9, 5:]),
        (([(-9, -2)],), np.s_[..., -9:-2]),
        (((1, 4), 0), np.s_[1:4]),
        (([slice(1, 99), None], (-1, 0)), np.s_[..., 1:99]),
        ((np.array([[1, 2], [0, 2], [3, 4], [5, 9]]),), np.s_[1:2, :2, 3:4, 5:9]),
        (([(None, None)],), np.s_[:]),
    ],
)
def test_it_keeps_what_a_slice_keeps(arguments, index):
    result = nl.crop(STACK, *arguments)
    assert_same(result, STACK[index])
    assert not np.shares_memory(result, STACK)
    lazy = nl.crop(da.from_array(STACK, (2, 1, 10, 13)), *arguments)
    assert_same(lazy.compute(), STACK[index])


def test_the_default_axes_hold_no_channels():
    assert_same(nl.crop(RGBA, [(1, 5), (2, 9)]), RGBA[1:5, 2:9])
    assert_same(nl.crop(RGBA, [(1, 3)], axes=-1), RGBA[..., 1:3])
    assert_same(nl.crop(STACK, [(1, 3), (0, 5), (0, 6)], channel_axis=1), STACK[1:3, :, :5, :6])


def test_coordinates_follow():
    coords = {"z": np.arange(6) * 0.4, "c": [*"abc"], "x": np.arange(40) * 0.1}
    image = xr.DataArray(STACK, coords, [*"zcyx"])
    assert nl.crop(image, [(1, 3), (2, 6)], ["c", "x"]).identical(image[:, 1:3, :, 2:6])
    assert nl.crop(image, [(1, 3), (0, 5), (2, 6)]).identical(image[1:3, :, :5, 2:6])
    binned = nl.Recipe([{"op": "crop", "ranges": [[3, 9]]}, "bin_pixels"])(image)
    assert np.allclose(binned.x, [0.35, 0.55, 0.75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([(9, 3)],), "keep nothing along axis 3"),
        (([(6, 9)], 0), "the samples 0 to 5"),
        (([(1.5, 3)],), "pair of whole numbers"),
        (([slice(0, 9, 2)],), "pair of whole numbers"),
        (([(0, 1)] * 5,), "Give fewer pairs"),
        (([(0, 1)], (0, 1)), "1 pair.s. for 2 axes"),
        (([(0, 1)] * 2, (0, -4)), "an axis twice"),
    ],
)
def test_bad_ranges_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nl.crop(STACK, *arguments)


def crop(ranges, axes):
    return {"op": "crop", "ranges": ranges, "axes": axes}


def test_the_words_name_the_last_sample_that_is_kept():
    step = crop([[3, 11], [1, None], [None, -2]], ["z", -3, -1]) | {"image_axes": "ZCYX"}
    words = "planes 3 to 10, channels 2 to the last, columns 0 to 2 before the last"
    assert worded_ranges(step) == words


def test_a_second_image_is_cut_alike():
    dark, flat = STACK[:, 0] // 50, STACK[0] + 1.0
    steps = [
        crop([[1, 4], [1, 3], [5, 30]], [0, 1, 2]),
        crop([[2, 9], [3, 20]], [2, 3]),
        {"op": "combine", "other": {"input": "flat"}, "how": "divide", "channels": [1]},
        {"op": "combine", "other": {"input": "source"}},
    ]
    part = np.s_[1:4, 1:3, 7:14, 3:20]
    expected = STACK[part].astype("f4")
    expected[:, 1] = nl.combine(STACK[part][:, 1], flat[2, 7:14, 3:20], "divide")
    result = nl.Recipe(steps)(STACK, inputs={"flat": flat}, channel_axis=1)
    assert np.allclose(result, expected - STACK[part])
    # As many dark frames as planes are still all averaged.
    steps = [crop([[1, 4], [5, 30]], [0, 1]), {"op": "correct_flat_field", "dark": {"input": "d"}}]
    expected = nl.correct_flat_field(STACK[:, 1], dark=dark)[1:4, 5:30]
    assert_same(nl.Recipe(steps)(STACK[:, 1], inputs={"d": dark}), expected)


def test_a_crop_neither_makes_nor_unmakes_colors():
    cube = random_image((33, 34, 35), "uint8")
    result = nl.Recipe([crop([[0, 3]], -1), "median"])(cube)
    assert_same(result, nl.median(cube[..., :3], channel_axis=None))
    result = nl.Recipe([crop([[0, 9], [1, 3]], [0, 2]), "median"])(RGBA)
    assert_same(result, nl.median(RGBA[:9, :, 1:3], channel_axis=-1))
