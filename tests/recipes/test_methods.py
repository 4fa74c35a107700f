import re

import numpy as np
import pytest
import tifffile
from experiment import write_all
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._catalogue import operations
from napari_nlfilters._cli.app import app
from napari_nlfilters._recipes.methods import clauses

VOXEL = {"z": (0.4, "um"), "y": (0.1, "µm"), "x": (0.1, "micrometer")}
DARK, FLAT = {"input": "dark"}, {"input": "flat"}
MODEL = {"op": "camera_denoise", "curve": [[0, 1]], "fitted_on": "A.tif"}


def paragraph(steps, *calibration):
    return nl.Recipe(steps).to_methods(*calibration).split("\n")[0]


def command(*words):
    return " ".join(CliRunner().invoke(app, words).output.split())


def test_it_has_the_version_each_step_and_its_reference():
    steps = [{"op": "median", "radius": 2}, {"op": "mean", "enabled": False}, "gaussian", "project"]
    text, references = nl.Recipe(steps).to_methods(VOXEL, "ZYX").split("\n\nReferences\n")
    assert text == (
        f"Images were processed with napari-nlfilters (version {nl.__version__}) as follows. A "
        "median filter (Tukey, 1977) was applied with a window of 5 × 5 pixels (0.5 × 0.5 µm). "
        "Images were then smoothed with a Gaussian filter (Gonzalez and Woods, 2018), using a σ of "
        "1 pixel (0.1 µm). Finally, maximum-intensity projections were computed along z. The "
        "complete parameters are recorded in the processing recipe."
    )
    assert [line[:6] for line in references.splitlines()] == ["Gonzal", "Tukey,"]


@pytest.mark.parametrize(
    ("steps", "axes", "expected"),
    [
        ([{"op": "gaussian", "sigma": [1, 2, 2]}], "ZYX", "1 × 2 × 2 voxels (0.4 × 0.2 × 0.2 µm)"),
        ([{"op": "mean", "axes": [-3, -2, -1]}], "ZCYX", "along z, y and x"),
        ([{"op": "gaussian", "sigma": [1, 2, 2]}], "", "a σ of 1 × 2 × 2 pixels."),
        (["bin_pixels", "gaussian"], "YX", "a σ of 1 pixel (0.2 µm)"),
        (
            [*({"op": "bin_pixels", "channels": [n]} for n in (0, 1)), "gaussian"],
            "CYX",
            "a σ of 1 pixel (0.2 µm)",
        ),
        ([{"op": "mean", "axes": [0]}], "TYX", "along time with a window of 3 frames."),
    ],
)
def test_sizes_are_physical_only_along_known_axes(steps, axes, expected):
    assert expected in paragraph(steps, VOXEL, axes)


@pytest.mark.parametrize(
    ("step", "said", "unsaid"),
    [
        ({"op": "correct_flat_field", "dark": 100}, "offset of 100 grey levels", "illumination"),
        ({"op": "correct_flat_field", "flat": FLAT}, "dividing by a flat-field image,", "dark"),
        ({"op": "correct_drift", "channel": 1}, "cross-correlation in channel 2", "whole"),
        ({"op": "correct_drift", "whole_pixels": True}, "whole-pixel", "interpolation"),
        ({"op": "correct_drift", "shifts": [[0, 0]]}, "beforehand", "correlation"),
        ({"op": "correct_drift", "shifts": [[0, 0]], "measured": True}, "measured", "beforehand"),
        ({"op": "correct_bleaching", "method": "ratio"}, "ratio of its mean", "exponential"),
        ({"op": "subtract_background"}, "rolling-ball method (Sternberg", "window"),
        ({"op": "subtract_background", "method": "median"}, "running median", "Sternberg"),
        ({"op": "threshold", "value": 3}, "threshold of 3 grey levels", "Otsu"),
        ({"op": "wavelet_denoise", "method": "VisuShrink"}, "Donoho", "Chang"),
        ({"op": "median", "footprint": "disk"}, "circular window radius of 1 pixel", "3 × 3"),
        ({"op": "median", "iterations": 2, "mode": "wrap"}, "borders and 2 iterations", "wrap"),
        ({"op": "median", "planes": "2-4"}, "On planes 3 to 5 (counted from 1), a", "page"),
        ({"op": "deskew", "angle": 2}, "rotated clockwise by 2°", "measured"),
        ({"op": "camera_denoise", "fitted_on": "A.tif"}, "automatically", "A.tif"),
        ({"op": "camera_denoise", "sigma": 0}, "unfiltered", "reduced"),
        ({"op": "camera_denoise", "sigma": [3, 4]}, "3 and 4 grey levels, respectively", "×"),
    ],
)
def test_it_says_only_what_the_step_does(step, said, unsaid):
    assert said in (text := paragraph([step]))
    assert unsaid not in text


@pytest.mark.parametrize(
    ("kind", "cutoff"), [("lowpass", 0.2), ("highpass", 0.02), ("bandstop", [0.02, 0.2])]
)
def test_the_cutoff_that_is_told_is_the_default(rng, kind, cutoff):
    unset, image = {"op": "frequency_filter", "kind": kind}, rng.random((16, 16))
    given = unset | {"cutoff": cutoff}
    assert paragraph([unset]) == paragraph([given])
    np.testing.assert_array_equal(nl.Recipe([unset])(image), nl.Recipe([given])(image))


def test_steps_that_differ_by_channel_share_a_sentence_and_keep_their_order():
    steps = [
        MODEL | {"sigma": 11, "axes": [-3, -2, -1], "channels": [0]},
        {"op": "remove_hot_pixels", "threshold": 30, "channels": [2]},
        MODEL | {"sigma": 8.5, "channels": [2]},
    ]
    assert (
        "In channel 3, hot pixels were removed with a threshold of 30 grey levels. In channels 1 "
        "and 3, noise was then reduced by adaptive discrete cosine transform filtering (Yu and "
        "Sapiro, 2011), using a noise model fitted to A.tif and an assumed noise standard "
        "deviation of 11 and 8.5 grey levels, respectively; this was done along z, y and x in "
        "channel 1 and plane by plane in channel 3."
    ) in paragraph(steps, VOXEL, "ZYX")
    crossed = [("minimum", 0), ("maximum", 0), ("maximum", 1), ("minimum", 1)]
    text = paragraph({"op": op, "channels": [n]} for op, n in crossed)
    assert re.findall(r"channels? ([\d and]+), a (m..)", text) == [
        ("1", "min"),
        ("1 and 2", "max"),
        ("2", "min"),
    ]


def test_a_page_with_its_own_setting_is_an_exception_in_the_same_sentence():
    own = {"op": "binarize", "sensitivity": 0.7, "planes": [2]}
    assert "of 0.4 (0.7 on page 3)." in paragraph([{"op": "binarize", "planes": "not 2"}, own])
    assert "On all but page 2" in paragraph([{"op": "binarize", "planes": "not 1"}, own])


def test_rounding_is_denied_only_if_no_step_before_the_last_rounds():
    waiting = {"op": "mean", "unrounded": True}
    assert "not rounded" in paragraph([waiting, waiting, "mean"])
    assert "not rounded" not in paragraph([waiting, "mean", "mean"])


def test_each_operation_gets_whole_sentences_and_each_work_is_cited_in_one_way():
    works = {text for own in operations().values() for text in own.help.references}
    starts = [re.match(r".+? \((\d{4}|n\.d\.)\)\. ", text)[0] for text in works]
    assert len(set(starts)) == len(works) > 20
    for operation in operations().values():
        text, _, references = nl.Recipe([operation.example]).to_methods().partition("\n\n")
        assert not re.search(r"[:_{}\0]|None|True|False|  ", text), text
        assert re.search(r"\. [A-Z].* (was|were) .*\. The complete", text), text
        assert bool(references) == bool(re.search(r", (\d{4}|n\.d\.)\)", text)), text


def test_an_operation_without_words_of_its_own_still_tells_its_arguments(monkeypatch):
    monkeypatch.delitem(clauses._CLAUSES, "correct_drift")
    text = paragraph([{"op": "correct_drift", "whole_pixels": True, "region": {"input": "a"}}])
    assert 'the option "whole pixels" enabled and a second image as the' in text


def test_the_command_takes_the_units_from_a_result_or_an_image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all()
    recipe = nl.Recipe(["median", "bin_pixels", "gaussian", {"op": "project", "axis": "Z"}])
    recipe.save("recipe.json")
    nl.filter_file("cells.tif", "out.tif", recipe)
    for words in (["out.tif"], ["recipe.json", "--image", "cells.tif"]):
        text = command("methods", *words)
        assert "3 × 3 pixels (0.3 × 0.3 µm)" in text
        assert "σ of 1 pixel (0.2 µm)" in text
        assert "projections were computed along z" in text
    assert "µm" not in command("methods", "recipe.json")
    assert CliRunner().invoke(app, ["methods", "cells.tif"]).exit_code == 2


def test_the_name_of_that_file_needs_format_4_and_changes_nothing_else():
    named, plain = nl.Recipe([MODEL]), nl.Recipe([MODEL | {"fitted_on": None}])
    assert [own.to_dict()["format"] for own in (named, plain)] == [4, 2]
    assert named == plain
    with pytest.raises(TypeError, match="give the name of a file"):
        nl.Recipe([MODEL | {"fitted_on": 3}])


def on(number, step):
    return step | {"channels": [number]}


def crop(ranges, axes):
    return {"op": "crop", "ranges": ranges, "axes": axes}


MEAN, NAMES = {"op": "mean"}, ["DAPI", "GFP", "RFP"]


@pytest.mark.parametrize(
    ("steps", "names", "expected"),
    [
        ([on(0, MEAN), on(2, MEAN)], NAMES, "In the DAPI and RFP channels, a mean"),
        ([on(1, MEAN)], ["Channel 0", "Channel 1"], "In channel 2, a mean"),
        ([on(1, MEAN)], ["GFP", "GFP"], "In channel 2, a mean"),
        ([on(n, MEAN) for n in range(3)], NAMES, "). A mean filter"),
        ([crop([[1, 3]], "c"), on(0, MEAN)], NAMES, "GFP and RFP channels. In the GFP channel,"),
        ([crop([[1, 3]], "c"), on(0, MEAN)], [], "2 to 3 (counted from 1). In channel 2,"),
        ([crop([[2, 6], [1, 2]], ["z", "c"])], NAMES, "GFP channel and z-planes 3 to 6 (counted"),
        ([crop([[2, 10], [None, -1]], ["t", "z"])], [], "frames 3 to 10 and all but the last z-"),
        ([MEAN | {"planes": "t1/z0-2"}], [], "On z-planes 1 to 3 of frame 2 (counted from 1),"),
        ([{"op": "correct_drift", "channel": 1}], NAMES, "in the GFP channel and corrected"),
        (
            [{"op": "threshold", "method": "yen", "value": [5, 7, 9]}],
            NAMES,
            "with a threshold of 5, 7 and 9 grey levels, respectively.",
        ),
    ],
)
def test_channels_and_planes_are_named_as_the_raw_image_has_them(steps, names, expected):
    assert expected in nl.Recipe(steps).to_methods(channels=names)


@pytest.mark.parametrize("given", [{}, {"value": 500}])
def test_a_threshold_is_put_down_to_a_method_only_if_that_found_it(tmp_path, given):
    source, result = tmp_path / "in.tif", tmp_path / "out.tif"
    tifffile.imwrite(source, np.arange(900, dtype=np.uint16).reshape(30, 30))
    recipe = nl.Recipe([{"op": "threshold", "method": "yen", **given}])
    nl.filter_file(source, result, recipe)
    for own in (recipe, nl.Recipe.load(result)):
        assert ("Yen" in own.to_methods()) == (not given)


def test_a_result_names_the_channels_that_its_crop_has_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all()
    nl.filter_file("cells.tif", "out.tif", nl.Recipe([on(1, MEAN), crop([[1, 2]], "c")]))
    text = command("methods", "out.tif")
    assert "In the RFP channel, a mean" in text
    assert "cropped to the RFP channel." in text
