"""The methods of `threshold` give scikit-image's values."""

import dask.array as da
import numpy as np
import pytest
from images import assert_same, scene
from skimage import filters

import napari_nlfilters as nl
from napari_nlfilters._cli.steps import parse_step

METHODS = ["otsu", "li", "triangle", "yen", "isodata", "mean"]
STACK = np.stack([scene((60, 70))[1].clip(0, 1) ** power for power in (1, 2, 3)])


def found(image, method):
    (step,) = nl.Recipe([{"op": "threshold", "method": method}]).resolve(image)
    return step["value"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("dtype", "span", "offset"),
    [
        ("u1", 255, 0),
        ("u2", 65535, 0),
        (">u2", 900, 3000),
        ("i2", 900, -500),
        ("f4", 7, -2),
        ("f8", 1, 0),
    ],
)
def test_the_value_is_that_of_scikit_image(method, dtype, span, offset):
    image = (STACK * span + offset).astype(dtype)
    expected = getattr(filters, f"threshold_{method}")(image.astype(image.dtype.newbyteorder("=")))
    # Otsu's bins for floats have always been placed in float64.
    is_rounded = method == "otsu" and image.dtype.kind == "f"
    for given in (image, da.from_array(image, (1, 25, 40))):
        assert found(given, method) == (pytest.approx(expected, 1e-6) if is_rounded else expected)
        assert_same(np.asarray(nl.threshold(given, method=method)), image > expected)


@pytest.mark.parametrize("method", METHODS[1:])
def test_odd_samples(method):
    image = STACK[0].copy()
    image[0, :3] = np.nan, np.inf, 1e30
    assert found(image, method) == getattr(filters, f"threshold_{method}")(image.ravel()[3:])
    levels = (STACK[0] * 60000).astype("i8")
    expected = getattr(filters, f"threshold_{method}")(levels - levels.min()) + levels.min()
    assert found(levels + 2**40, method) == pytest.approx(expected + 2**40, abs=0.01)
    assert found((levels - 30000).astype("i2"), method) == pytest.approx(expected - 30000)
    for blank in (np.full((5, 5), 7), np.full((5, 5), np.nan), np.zeros((0, 5))):
        assert not nl.threshold(blank, method=method).any()
    assert_same(nl.threshold(STACK > 0.4, method=method), STACK > 0.4)


def test_a_value_takes_the_place_of_the_method():
    recipe = nl.Recipe([{"op": "threshold", "method": "li"}]).resolve(STACK)
    assert_same(nl.Recipe.from_json(recipe.to_json())(STACK), nl.threshold(STACK, method="li"))
    assert_same(nl.threshold(STACK, 0.3, "yen"), STACK > 0.3)
    assert "otsu" not in nl.Recipe([{"op": "threshold", "value": 3}]).to_methods().lower()
    assert "Zack" in nl.Recipe([{"op": "threshold", "method": "triangle"}]).to_methods()


def test_the_words_of_the_command():
    assert parse_step("threshold:method=Otsu")["method"] == "otsu"
    assert parse_step("threshold:value=otsu")["value"] is None
    with pytest.raises(ValueError, match="Did you mean 'triangle'"):
        nl.threshold(STACK, method="triangel")
