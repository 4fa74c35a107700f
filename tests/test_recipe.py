import json

import numpy as np
import pytest
from images import assert_same, random_image, scene

import napari_nlfilters as nl

STEPS = [
    {"op": "add_gaussian_noise", "sigma": 9, "seed": 3},
    {"op": "median", "radius": [2, 1], "mode": "wrap"},
    {"op": "maximum", "enabled": False},
    {"op": "sigma_filter"},
    {"op": "weighted_mean", "weights": [[1, 2], [3, 4]]},
]
IMAGE = (scene()[1] * 200).astype("uint16")


def test_a_recipe_equals_its_calls():
    expected = nl.median(nl.add_gaussian_noise(IMAGE, 9, seed=3), (2, 1), mode="wrap")
    assert_same(
        nl.Recipe(STEPS)(IMAGE), nl.weighted_mean(nl.sigma_filter(expected), [[1, 2], [3, 4]])
    )


def test_an_empty_recipe_copies():
    assert nl.Recipe()(IMAGE) is not IMAGE
    assert_same(nl.Recipe()(IMAGE), IMAGE)


def test_python_code_gives_the_same_result():
    recipe = nl.Recipe(
        [
            *STEPS,
            {"op": "convert", "dtype": np.float32},
            {"op": "mean", "mode": "constant", "cval": np.nan},
        ]
    )
    variables = {"image": IMAGE}
    exec(recipe.to_python(), variables)
    assert_same(variables["result"], recipe(IMAGE))


def test_resolving_records_levels_ranges_and_seeds():
    resolved = nl.Recipe(["add_salt_and_pepper", "bilateral"]).resolve(IMAGE)
    noise, bilateral = resolved
    assert noise["value_range"] == [0, 255]
    assert bilateral["sigma_range"] > 0
    assert resolved.resolve(IMAGE * 2) == resolved
    assert_same(resolved(IMAGE), nl.bilateral(nl.add_salt_and_pepper(IMAGE, seed=noise["seed"])))


def test_options_apply_to_steps_that_lack_them():
    stack = random_image((5, 2, 9), "uint16")
    recipe = nl.Recipe(["median", {"op": "mean", "axes": [2]}])
    assert_same(recipe(stack, axes=(0, 2)), nl.mean(nl.median(stack, axes=(0, 2)), axes=2))
    stacked = nl.Recipe([{"op": "diffusion_steps", "at": [0]}, "median"])
    assert_same(stacked(stack, axes=(0, 2))[0], nl.median(stack, axes=(0, 2)))


def test_saving_and_loading(tmp_path):
    recipe = nl.Recipe(
        [*STEPS, {"op": "median", "footprint": np.eye(3, dtype=bool), "radius": np.int64(1)}]
    )
    recipe.save(tmp_path / "é.json")
    assert json.loads((tmp_path / "é.json").read_text())["format"] == 2
    assert nl.Recipe.load(tmp_path / "é.json") == recipe
    assert [path.name for path in tmp_path.iterdir()] == ["é.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_from_windows_editors(tmp_path, encoding):
    (tmp_path / "r.json").write_bytes(
        nl.Recipe(STEPS).to_json().replace("\n", "\r\n").encode(encoding)
    )
    assert nl.Recipe.load(tmp_path / "r.json") == nl.Recipe(STEPS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 5, "steps": []}', "format 5.*Upgrade"),
        ('{"format": "1", "steps": []}', "should be a number from 1"),
        ('{"format": 1, "steps": [{"op": "medain"}]}', "Step 1.*'medain'. Did you mean 'median'"),
        ('{"format": 1, "steps": [{"op": "__import__"}]}', "no operation '__import__'"),
        (
            '{"format": 1, "steps": ["mean", {"op": "median", "size": 3}]}',
            "Step 2.*no parameter 'size'",
        ),
        ('{"format": 1, "steps": [{"op": "median", "radius": "2"}]}', "radius got '2'"),
        (
            '{"format": 1, "steps": [{"op": "median", "radius": 1, "radius": 2}]}',
            "'radius' is given twice",
        ),
        ('{"format": 1, "steps": [{"radius": 2}]}', "give a step such as"),
        ('{"format": 1, "steps": 5}', "list of steps"),
        ('{"format": 1,\n "steps": [}', "line 2"),
        ('{"format": 1, "steps": [{"op": "median", "mode": null}]}', "mode got None"),
        ('{"format": 1, "steps": [{"op": "median", "footprint": "disc"}]}', "Did you mean 'disk'"),
        ("[]", "no recipe"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(ValueError, match=f"r.json: .*{message}"):
        nl.Recipe.load(tmp_path / "r.json")


def test_whole_numbers_may_have_a_point():
    text = '{"format": 1.0, "steps": [{"op": "median", "radius": [2.0, 1.0]}]}'
    assert_same(nl.Recipe.from_json(text)(IMAGE), nl.median(IMAGE, (2, 1)))
