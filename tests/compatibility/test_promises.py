"""Programs written against a release, and recipes stored with it, keep working."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import stored_results
import tifffile
from images import assert_same

import napari_nlfilters as nl
from napari_nlfilters._io.reading import read_document

HERE = Path(__file__).parent
SOURCE = (np.arange(24 * 32).reshape(24, 32) ** 2 % 600 + np.arange(32) * 100).astype("uint16")


def test_the_public_api_is_the_pinned_one():
    script = runpy.run_path(HERE.parents[1] / "scripts" / "pin_api.py")
    pinned = (HERE / "api.txt").read_text("utf-8")
    assert script["api"]().splitlines() == pinned.splitlines(), "see docs/releasing.md"


@pytest.fixture(scope="module")
def arrays():
    return stored_results.stored()


@pytest.mark.parametrize("name", stored_results.NAMES)
def test_each_operation_gives_its_stored_result(name, arrays):
    assert name in arrays, "run scripts/regenerate.py"
    (image, result), expected = stored_results.input_and_result(name, arrays), arrays[name]
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    assert expected.dtype != image.dtype or not np.array_equal(expected, image), "it did nothing"
    # Processors round differently, which can also put a few pixels on a threshold's other side.
    slack = {"f": 1e-4 * np.nanmax(np.abs(expected)), "b": 0}.get(expected.dtype.kind, 1)
    differences = np.abs(np.nan_to_num(result.astype(float)) - np.nan_to_num(expected))
    assert np.mean(differences > slack) <= 0.001
    assert expected.dtype.kind == "f" or np.mean(differences > 0) <= 0.02


@pytest.mark.parametrize("stored", ["format-1.json", "format-1.tif"])
def test_a_format_1_recipe_gives_its_stored_result(stored):
    assert_same(nl.Recipe.load(HERE / stored)(SOURCE), tifffile.imread(HERE / "format-1.tif"))


@pytest.mark.parametrize("stored", ["format-2.json", "format-2.tif"])
def test_a_format_2_recipe_gives_its_stored_result(stored):
    recipe, stack = (
        nl.Recipe.load(HERE / stored),
        np.stack([[SOURCE + z, SOURCE.T.reshape(24, 32)] for z in (0, 9, 70)]),
    )
    inputs = {"dark": SOURCE % 7, "flat": 2000 + stack[0] // 4}
    result = recipe(stack.astype("uint16"), inputs=inputs, channel_axis=1)
    assert_same(result, tifffile.imread(HERE / "format-2.tif"))
    assert recipe.inputs["dark"]["file"] == "dark.tif"


@pytest.mark.parametrize("stored", ["format-3.json", "format-3.tif"])
def test_a_format_3_recipe_gives_its_stored_result(stored):
    recipe, stack = (
        nl.Recipe.load(HERE / stored),
        SOURCE + np.arange(6, dtype="uint16")[:, None, None],
    )
    assert_same(recipe(stack), tifffile.imread(HERE / "format-3.tif"))
    assert [step.get("planes") for step in recipe] == [[0, 3], "not 1-2", None]
    assert "no dot screen" in recipe.warnings[0]


@pytest.mark.parametrize("stored", ["format-4.json", "format-4.tif"])
def test_a_format_4_recipe_gives_its_stored_result(stored):
    recipe = nl.Recipe.load(HERE / stored)
    differences = abs(recipe(SOURCE).astype(int) - tifffile.imread(HERE / "format-4.tif"))
    assert differences.max() <= 1
    assert recipe.steps[0]["fitted_on"] == "Cells 01.tif"


@pytest.mark.parametrize("path", sorted((HERE / "results").iterdir()), ids=lambda path: path.name)
def test_each_kind_of_result_that_release_0_1_wrote_opens_whole(path):
    (picture,) = read_document(path).pictures
    (step,) = nl.Recipe.load(path)
    assert (step["op"], step["radius"]) == ("median", [1] * len(picture.axes.replace("C", "")))
    if path.stem != "a":
        stack = (np.arange(2 * 2 * 6 * 8).reshape(2, 2, 6, 8) ** 2 % 200).astype("uint8")
        assert_same(picture.whole(), nl.Recipe([step])(stack, channel_axis=1))
        assert (picture.axes, picture.spacing["Z"]) == ("ZCYX", (0.4, "µm"))
        assert [channel.name for channel in picture.channels] == ["A", "B"]


def test_a_format_3_record_of_several_images_gives_its_stored_result(tmp_path):
    stored = HERE / "format-3.ome.tif"
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for image in (SOURCE, SOURCE // 9):
            file.write(image, metadata={"axes": "YX"})
    nl.filter_file(tmp_path / "a.ome.tif", tmp_path / "b.ome.tif", stored, strict=True)
    for number in range(2):
        found, expected = (
            tifffile.imread(x, series=number) for x in (tmp_path / "b.ome.tif", stored)
        )
        assert_same(found, expected)
