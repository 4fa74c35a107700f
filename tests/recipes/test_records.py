"""What a result records, and the command's named inputs."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from experiment import DARK, FLAT, opened, picture, save, stack, write, write_all
from images import assert_same
from napari.layers import _layer_actions as actions

import napari_nlfilters as nl
from napari_nlfilters._catalogue import find_operation

INPUTS = "--input dark=dark.tif --input flat=flat.tif"


@pytest.fixture(autouse=True)
def _files(_plugins):
    write_all()


def test_a_record_holds_every_parameter_the_version_and_the_inputs(run):
    run(f"apply cells.tif -o out.tif -s correct_flat_field -s gaussian:channels=1 {INPUTS}")
    document = json.loads(picture("out.tif").recipe)
    assert (document["format"], document["version"]) == (3, nl.__version__)
    assert document["inputs"] == {
        name: {
            "file": f"{name}.tif",
            "sha256": hashlib.sha256(Path(f"{name}.tif").read_bytes()).hexdigest(),
        }
        for name in ("flat", "dark")
    }
    assert document["steps"][1] == {
        **{"op": "gaussian", "sigma": 1, "radius": None, "mode": "nearest", "cval": 0},
        **{"iterations": 1, "color": "channels", "channels": [1], "image_axes": "ZCYX"},
    }
    expected = nl.correct_flat_field(stack(), FLAT, DARK, channel_axis=1)
    expected[:, 1] = nl.gaussian(expected[:, 1])
    assert_same(picture("out.tif").whole(), expected)


def test_missing_changed_and_endangered_inputs(run):
    run(f"apply cells.tif -o out.tif -s correct_flat_field {INPUTS}")
    told = run("apply next.tif -o b.tif --recipe out.tif --input dark=dark.tif", 2)
    assert "--input flat=FILE. It was recorded with flat.tif" in told
    assert "Warning" not in run(f"apply next.tif -o b.tif --recipe out.tif {INPUTS}")
    write("dark.tif", DARK + 1, "YX")
    assert "'dark' has another checksum" in run(
        f"apply next.tif -o c.tif --recipe out.tif {INPUTS}"
    )
    assert "replace the named input" in run(
        f"apply next.tif -o dark.tif --overwrite --recipe out.tif {INPUTS}", 2
    )
    told = run(f"apply . -o results --recipe out.tif {INPUTS}")
    assert "dark.tif is a named input" in told
    assert not {"dark.tif", "flat.tif"} & {path.name for path in Path("results").iterdir()}


def test_a_misfit_in_shape_or_scale_names_both_files(run):
    write("small.tif", DARK[1:], "YX")
    told = run("apply cells.tif -o a.tif -s combine --input other=small.tif", 1)
    assert "small.tif has the shape (35, 40)" in told
    assert "(4, 2, 36, 40)" in told
    run("apply dark.tif -o coarse.tif -s bin_pixels")
    write("fine.tif", DARK[:18, :20], "YX")
    told = run("apply fine.tif -o a.tif -s combine --input other=coarse.tif", 1)
    assert "coarse.tif, 0.2 µm × 0.2 µm, does not fit that of the file, 0.1 µm" in told


@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".ome.zarr"])
def test_a_projected_and_binned_file_is_calibrated(ending, run):
    run(f"apply cells.tif -o source{ending} -s median")
    run(f"apply source{ending} -o out{ending} -s project:axis=z,group=2 -s bin_pixels:factor=2,4")
    out = picture(f"out{ending}")
    assert [out.length(axis) for axis in "ZCYX"] == [2, 2, 18, 10]
    assert [out.spacing[axis].size for axis in "ZYX"] == pytest.approx([0.8, 0.2, 0.4])
    assert [out.origin[axis] for axis in "ZYX"] == pytest.approx([0.2, 0.05, 0.15])
    run(f"apply source{ending} -o flat-out{ending} -s project:axis=z")
    out = picture(f"flat-out{ending}")
    assert (out.length("Z"), [channel.name for channel in out.channels]) == (1, ["GFP", "RFP"])


def test_a_recorded_axis_keeps_its_meaning_on_other_files(run):
    image = stack(outer=(3, 4))
    write("both.tif", image, "TZCYX")
    run("apply cells.tif -o out.tif -s project")
    run("apply both.tif -o again.tif --recipe out.tif")
    assert_same(picture("again.tif").whole(), image.max(1))
    assert "axes YX lacks" in run("apply dark.tif -o no.tif --recipe out.tif", 1)
    assert "Project a stack" in run("apply dark.tif -o no.tif -s project", 1)
    assert "runs along time" in run("apply both.tif -o first.tif -s project")


def test_python_filters_a_file_as_the_command_does(run):
    steps = [{"op": "correct_flat_field", "dark": {"input": "dark"}}, "project"]
    run("apply cells.tif -o command.tif -s correct_flat_field -s project -i dark=dark.tif")
    assert nl.filter_file("cells.tif", "python.tif", steps, inputs={"dark": "dark.tif"}) == []
    assert Path("python.tif").read_bytes() == Path("command.tif").read_bytes()
    with pytest.raises(FileExistsError, match="pass overwrite=True to replace it"):
        nl.filter_file("cells.tif", "python.tif", "command.tif", inputs={"dark": DARK})
    with pytest.raises(ValueError, match=r"inputs=\{'dark': path\}"):
        nl.filter_file("cells.tif", "other.tif", "command.tif")


CHANGES = {
    "projection": lambda viewer, layer: actions._project(viewer.layers),
    "conversion": lambda viewer, layer: setattr(layer, "data", layer.data.astype("float32")),
    "new data": lambda viewer, layer: setattr(layer, "data", layer.data[:, ::-1]),
    "edit": lambda viewer, layer: layer.data.__setitem__((1, 2, 3), 0),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("when", ["before", "between", "after"])
def test_another_change_makes_the_record_incomplete(change, when, run):
    viewer, (layer, _) = opened("cells.tif")
    for moment in ("before", "between", "after"):
        if moment == when:
            viewer.layers.selection.active = layer
            CHANGES[change](viewer, layer)
            layer = viewer.layers.selection.active
        if moment != "after":
            layer = nl.layers.apply(viewer, layer, "mean")
    assert "incomplete" in save(viewer, [layer], "out.tif")
    recipe = nl.Recipe.load("out.tif")
    assert (len(recipe), len(recipe.incomplete)) == (2, 1)
    assert "Warning: The recipe is incomplete" in run("apply next.tif -o b.tif --recipe out.tif")


def test_a_duplicate_an_undo_and_reopening_keep_the_record_complete():
    viewer, (layer, _) = opened("cells.tif")
    nl.layers.apply(viewer, layer, "median", in_place=True)
    nl.layers.apply(viewer, layer, "mean", in_place=True, current_plane=True)
    nl.layers.undo(layer)
    viewer.layers.selection.active = layer
    actions._duplicate_layer(viewer.layers)
    save(viewer, [viewer.layers.selection.active], "one.tif")
    _, (again,) = opened("one.tif", viewer=viewer)
    save(viewer, [nl.layers.apply(viewer, again, "minimum")], "two.tif")
    recipe = nl.Recipe.load("two.tif")
    assert ([step["op"] for step in recipe], recipe.incomplete) == (["median", "minimum"], [])


def test_source_means_the_raw_data_however_many_layers_lie_between(run):
    viewer, (first, second) = opened("cells.tif")
    smooth = nl.layers.apply(viewer, first, "gaussian")
    ratio = nl.layers.apply(viewer, smooth, "combine", other=second, how="divide")
    result = nl.layers.apply(viewer, ratio, "combine", other=first, how="multiply")
    save(viewer, [result], "out.tif")
    assert nl.Recipe.load("out.tif").inputs == {}
    run("apply cells.tif -o again.tif --recipe out.tif")
    assert_same(picture("again.tif").whole()[:, 0], result.data)


def test_an_input_that_is_no_file_is_recorded_by_its_pixels(run):
    viewer, (layer, _), (dark,) = opened("cells.tif", "dark.tif")
    smooth = nl.layers.apply(viewer, dark, "median")
    save(viewer, [nl.layers.apply(viewer, layer, "combine", other=smooth)], "out.tif")
    digest = hashlib.sha256(smooth.data.tobytes()).hexdigest()
    assert nl.Recipe.load("out.tif").inputs == {
        "other": {"layer": smooth.name, "pixels_sha256": digest}
    }
    save(viewer, [smooth], "smooth.tif")
    assert "Warning" not in run("apply next.tif -o a.tif --recipe out.tif -i other=smooth.tif")
    assert "another checksum" in run("apply next.tif -o b.tif --recipe out.tif -i other=dark.tif")


def test_format_1_keeps_its_pixels_after_a_default_changes(monkeypatch):
    image, steps = stack()[0, 0], '"steps": [{"op": "gaussian"}]}'
    expected, parameters = nl.gaussian(image), find_operation("gaussian").parameters
    assert nl.Recipe.from_json('{"format": 1, ' + steps) == nl.Recipe(["gaussian"])
    monkeypatch.setitem(parameters, "sigma", parameters["sigma"]._replace(default=3.0))
    assert_same(nl.Recipe.from_json('{"format": 1, ' + steps)(image), expected)
    assert not np.array_equal(nl.Recipe.from_json('{"format": 2, ' + steps)(image), expected)


def test_channels_keep_their_own_types_until_a_step_takes_them_all():
    image = stack()
    steps = [{"op": "variance", "channels": [0]}, {"op": "mean", "channels": [1]}]
    expected = np.stack([nl.variance(image[:, 0]), nl.mean(image[:, 1])], 1)
    assert_same(nl.Recipe(steps)(image, channel_axis=1), expected)
    with pytest.raises(ValueError, match=r"has 1 channel.*say which axis"):
        nl.Recipe(steps)(image)
    with pytest.raises(ValueError, match="for all channels alike"):
        nl.Recipe([{"op": "project", "channels": [0]}])(image, channel_axis=1)


def test_python_code_takes_inputs_and_channels():
    image = np.stack([DARK, FLAT[0], FLAT[1]], -1)
    recipe = nl.Recipe(
        [
            {"op": "combine", "other": {"input": "Dark"}},
            {"op": "guided_filter", "guide": {"input": "source", "channel": 1}, "channels": [0, 2]},
        ]
    )
    variables = {"image": image, "inputs": {"dark": DARK}}
    exec(recipe.to_python(), variables)
    assert_same(variables["result"], recipe(image, inputs={"DARK": DARK}))


@pytest.mark.parametrize("saved", [[1], [0, 1], [1, 2], [0, 1, 2]])
@pytest.mark.parametrize("operation", ["median", "sigma_filter", "add_gaussian_noise"])
def test_some_channels_replay_or_are_marked(run, operation, saved):
    write("three.tif", np.concatenate([stack(), stack(1)[:, :1] // 3], axis=1), "ZCYX")
    viewer, layers = opened("three.tif")
    arguments = {"sigma": 20, "seed": 1} if "noise" in operation else {}
    results = [nl.layers.apply(viewer, layers[n], operation, **arguments) for n in saved]
    save(viewer, results, "saved.tif")
    if nl.Recipe.load("saved.tif").incomplete:
        assert operation != "median"
        assert len(saved) < 3
        return
    run("apply three.tif -o again.tif --recipe saved.tif")
    assert_same(picture("again.tif").whole()[:, saved].squeeze(), picture("saved.tif").whole())


@pytest.mark.parametrize("is_own_source", [False, True])
def test_layers_that_are_no_channels_of_one_source_are_marked(run, is_own_source):
    write("other.tif", DARK + 1, "YX")
    viewer, (first,), (second,) = opened("dark.tif", "other.tif")
    other = first if is_own_source else nl.layers.apply(viewer, second, "median")
    save(viewer, [other, nl.layers.apply(viewer, first, "median")], "saved.tif")
    assert "one source" in nl.Recipe.load("saved.tif").incomplete[0]


def test_a_second_image_that_no_file_holds_is_named_on_saving(run):
    viewer, (layer,) = opened("dark.tif")
    smooth = nl.layers.apply(viewer, layer, "median")
    result = nl.layers.apply(viewer, layer, "combine", other=smooth)
    assert "also save 'dark median'" in str(save(viewer, [result], "saved.tif"))
