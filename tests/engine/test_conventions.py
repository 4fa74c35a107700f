"""Input types, axes, colour and iterations."""

import numpy as np
import pytest
from catalog import ALL, OPERATIONS, repeatable
from images import MODES, assert_close, assert_same, random_image, scene

import napari_nlfilters as nl


def test_any_byte_order_strides_or_flags():
    image = random_image((40, 50), "uint16")
    expected = nl.median(image)
    frozen = image.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + image.tobytes(), "uint16", offset=1).reshape(image.shape)
    flipped, spaced = image[::-1].copy()[::-1], np.repeat(image, 2, axis=1)[:, ::2]
    for variant in (
        image.astype(">u2"),
        np.asfortranarray(image),
        frozen,
        unaligned,
        flipped,
        spaced,
    ):
        assert_same(nl.median(variant), expected)


@pytest.mark.parametrize("name", ALL)
def test_the_input_is_neither_changed_nor_returned(name):
    image = scene((20, 37))[1].astype("float32")
    before = image.copy()
    assert not np.shares_memory(getattr(nl, name)(image, **repeatable(name)), image)
    assert_same(image, before)


def test_radius_zero_copies():
    image = random_image((5, 6), "uint16")
    assert nl.median(image, 0) is not image
    assert_same(nl.median(image, 0), image)


def test_xarray_keeps_its_coordinates_and_names_its_axes():
    import xarray

    data = random_image((4, 9, 10), "uint16")
    image = xarray.DataArray(data, {"t": [0, 2, 4, 6]}, ("t", "y", "x"), "cells", {"unit": "µm"})
    xarray.testing.assert_identical(
        nl.median(image, axes="t"), image.copy(data=nl.median(data, axes=0))
    )
    assert nl.diffusion_steps(image, (0, 1)).dims == ("iteration", "t", "y", "x")


def test_other_axes_are_filtered_plane_by_plane():
    stack = random_image((2, 3, 9, 10), "uint16")
    assert_same(nl.median(stack), np.array([[nl.median(plane) for plane in row] for row in stack]))
    assert_same(
        nl.median(stack, (1, 1, 1)), np.array([nl.median(v, axes=(0, 1, 2)) for v in stack])
    )
    volumes = [nl.median(stack[:, c], (1, 1, 1)) for c in range(3)]
    assert_same(nl.median(stack, (1, 1, 1), channel_axis=1), np.stack(volumes, 1))


def test_radii_and_weights_follow_the_order_of_axes():
    stack = random_image((9, 2, 10), "uint16")
    assert_same(nl.mean(stack, (3, 1), axes=(2, 0)), nl.mean(stack, (1, 0, 3)))
    weights = np.array([[1, 5, 0], [2, 1, 3]])
    assert_same(
        nl.weighted_mean(stack, weights, axes=(2, 0)),
        nl.weighted_mean(stack, weights.T, axes=(0, 2)),
    )


@pytest.mark.parametrize(
    ("shape", "is_rgb"), [((31, 31, 3), True), ((30, 31, 3), False), ((31, 31, 5), False)]
)
def test_rgb_is_guessed_as_napari_does(shape, is_rgb):
    image = random_image(shape, "uint8")
    assert_same(
        nl.median(image), nl.median(image, axes=(0, 1) if is_rgb else (1, 2), channel_axis=None)
    )


@pytest.mark.parametrize(
    "name", ["median", "add_gaussian_noise", "equalize_histogram", "anisotropic_diffusion"]
)
def test_alpha_passes_through(name):
    image = random_image((32, 33, 4), "uint8")
    result = getattr(nl, name)(image)
    assert_same(result[..., 3], image[..., 3])
    assert not np.array_equal(result[..., 2], image[..., 2])


def test_a_named_channel_axis_has_no_alpha():
    image = random_image((32, 33, 4), "uint8")
    assert_same(nl.median(image, channel_axis=-1)[..., 3], nl.median(image[..., 3]))
    assert_same(nl.median(image[:5, :5], channel_axis="rgb")[..., 3], image[:5, :5, 3])


def test_defaults_are_resolved_for_each_channel():
    channels = [scene(noise=noise)[1] for noise in (0.01, 0.1)]
    expected = np.stack([nl.sigma_filter(channel) for channel in channels])
    assert_same(nl.sigma_filter(np.stack(channels), channel_axis=0), expected)


def test_intensity_is_filtered_and_hue_kept(backend):
    image = random_image((32, 33, 4), "uint8") // 4
    image[3, 3, :3] = 0
    intensity = image[..., :3].sum(axis=2, keepdims=True) / 3
    filtered = nl.median(intensity[..., 0], iterations=2)[..., None]
    expected = np.where(
        intensity > 0, image[..., :3] * filtered / np.maximum(intensity, 0.1), filtered
    )
    result = nl.median(image, color="intensity", iterations=2, backend=backend)
    assert_close(result[..., :3], expected, 1e-12)
    assert_same(result[..., 3], image[..., 3])


@pytest.mark.parametrize("name", [n for n in ALL if "color" in OPERATIONS[n].options])
def test_the_intensity_of_a_grey_picture_is_that_picture(name):
    grey = scene((32, 37))[1].clip(0.05, 1)
    function, arguments = getattr(nl, name), repeatable(name)
    result = function(np.stack([grey] * 3, -1), color="intensity", **arguments)
    assert_close(result[..., 1], function((grey + grey + grey) / 3, **arguments), 1e-9)


@pytest.mark.parametrize("mode", MODES)
def test_iterations_repeat_the_filter(mode, backend):
    image = expected = random_image((11, 37), "uint16")
    for _ in range(3):
        expected = nl.mean(expected, 2, mode=mode, cval=500)
    assert_same(nl.mean(image, 2, mode=mode, cval=500, iterations=3, backend=backend), expected)


@pytest.mark.parametrize("name", ["time", "z"])
def test_a_named_dimension_of_four_is_no_alpha(name):
    import xarray

    data = random_image((32, 33, 4), "uint8")
    result = nl.median(xarray.DataArray(data, dims=("y", "x", name)))
    assert_same(result.values, nl.median(data, axes=(0, 1), channel_axis=None))
